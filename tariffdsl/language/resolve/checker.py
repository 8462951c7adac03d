"""Loads a rule file, and resolves and checks every statement into a rulebook."""

import os
from types import MappingProxyType

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError, suggestion
from tariffdsl.language.link.linker import Linked
from tariffdsl.language.load.loader import Loaded, Texts, find_rules, load_files, split_day
from tariffdsl.language.model.rulebook import Hiding, Reference, Rulebook, Word
from tariffdsl.language.model.types import type_of_declared
from tariffdsl.language.resolve.binding import TOP, Binding
from tariffdsl.language.resolve.declaration_faults import check_declarations
from tariffdsl.language.resolve.definitions import Binder
from tariffdsl.language.resolve.movements import movements_of
from tariffdsl.language.resolve.repeated_errors import without_repeats
from tariffdsl.language.resolve.services import services_of
from tariffdsl.language.resolve.statements import StatementBinder
from tariffdsl.language.resolve.unread import unread_definitions
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import RuleError, Span, fault, in_order

_DATA_SUFFIXES = (".toml", ".json", ".csv", ".xlsx")


def read_rulebook(name: str | os.PathLike[str], *, with_examples: bool = False, texts: Texts | None = None) -> Rulebook:
    """Read a rulebook, listing its problems in it instead of raising them."""
    rules, day = split_day(name)
    path = find_rules(rules)
    book = resolved(load_files(path, with_examples=with_examples, texts=texts), path.stem)
    return book.at(day) if day and not book.problems else book


def resolved(loaded: Loaded, name: str) -> Rulebook:
    return _Checker(loaded).rulebook(name)


def load_rulebook(name: str | os.PathLike[str], *, with_examples: bool = False) -> Rulebook:
    """Read a rulebook that can bill, or raise its problems."""
    book = read_rulebook(name, with_examples=with_examples)
    if book.problems and book.files[0].path.suffix.lower() in _DATA_SUFFIXES:
        raise TariffError("this is not a rule file", "name the rule files first, and the input last", place=name)
    if book.problems:
        raise RuleError(*book.problems)
    if not book.is_tariff:
        start = Span(book.files[0].parsed.source, 0, 0)
        raise fault(start, "this file is not a tariff", 'begin it with: tariff "Its title"')
    return book


def _need_hint(needs: ast.Needs) -> str:
    name = needs.name.name + "[zone]" * bool(needs.declared.zoning)
    return f"add to it: let {name} = ..., or an input of that name"


class _Checker:
    def __init__(self, loaded: Loaded) -> None:
        linked = Linked(loaded)
        self._loaded = loaded
        self._linked = linked
        self._problems = [*loaded.problems, *linked.problems]
        self._binding = Binding(linked)
        self._binder = Binder(self._binding)

    def rulebook(self, name: str) -> Rulebook:
        linked = self._linked
        binding = self._binding
        binder = self._binder
        check_declarations(binding)
        self._resolve_definitions()
        definitions = linked.values.entries.values()
        inputs = [binder.inputs[each] for each in definitions if each in binder.inputs]
        statements = StatementBinder(binder)
        charges = statements.charges()
        services = services_of(binding, charges)
        visible = linked.charges.visible()
        hidings = self._hidings()
        return Rulebook(
            name=name,
            loaded=self._loaded,
            files=tuple(self._loaded.files.values()),
            words=MappingProxyType(self._words()),
            dates=linked.dates,
            editions=statements.editions(),
            gaps=linked.gaps,
            seldom_given=statements.seldom_given(),
            groups=MappingProxyType(linked.groups),
            reservations=tuple(linked.reservations),
            qualifications=statements.qualifications(),
            lowerings=statements.lowerings(),
            services=MappingProxyType({each.name: each for each in services if not each.has_lapsed}),
            lapsed_services=tuple(each.name for each in services if each.has_lapsed),
            applications=statements.applications(),
            unsupported=MappingProxyType(linked.unsupported),
            labels=MappingProxyType(linked.labels),
            printed_names=self._printed_names(),
            inputs=MappingProxyType({each.name: each for each in inputs if not each.is_hidden}),
            all_inputs=tuple(inputs),
            rules=tuple(binder.rules[each] for each in definitions if each in binder.rules),
            windows=tuple(binder.windows[each] for each in definitions if each in binder.windows),
            seasons=tuple(linked.seasons.entries.values()),
            charges=MappingProxyType({each.name: each for each in charges if visible[each.name] is each.statement}),
            all_charges=charges,
            checks=statements.checks(),
            movements=movements_of(binder, inputs),
            vat=statements.vat(),
            clock=statements.clock(),
            schedules=MappingProxyType(statements.schedules()),
            hours_input=statements.hours_input(),
            readings_input=statements.readings_input(),
            examples=tuple(linked.examples),
            amendments=tuple(Reference(*pair) for pair in linked.amended),
            hidings=hidings,
            # These come last, since all the calls above add to them.
            locals=tuple(binding.locals),
            references=tuple(dict.fromkeys(binding.references)),
            problems=without_repeats([*self._problems, *binding.problems]),
            warnings=tuple(in_order([*binding.warnings, *unread_definitions(binding, self._loaded, hidings)])),
            unparsed_names=frozenset(linked.unparsed) if linked.is_whole else None,
        )

    def _words(self) -> dict[str, Word]:
        settings = self._linked.settings
        named = [name for name in ("tariff", "timezone", "holidays") if name in settings]
        return {name: Word(self._linked.word(name) or "", settings[name].value.span) for name in named}

    def _printed_names(self) -> tuple[ast.PrintedNames, ...]:
        """A shared file may name charges that a tariff lacks. In the tariff's own file, that is a slip."""
        linked = self._linked
        known = linked.charges.names()
        for each in linked.printed_names:
            if each.kind == "charge" and each.span.source is linked.root and "tariff" in linked.settings:
                for name in each.names:
                    if name.name not in known and not linked.is_unparsed(name.name):
                        self._binding.report(name.span, f"there is no charge {name.name}", suggestion(name.name, known))
        return tuple(linked.printed_names)

    def _hidings(self) -> tuple[Hiding, ...]:
        linked = self._linked
        found = []
        for latest, hidden in linked.values.hidings():
            first = latest.versions()[-1]
            found.append(Hiding(first.name.span, hidden.name.span, first.statement.is_own))
        named: list[tuple[ast.Season, ast.Season] | tuple[ast.Charge, ast.Charge]]
        named = [*linked.seasons.hidings(), *linked.charges.hidings()]
        for own, other in named:
            # An amendment takes the place of a statement that may have said `own`.
            found.append(Hiding(own.name.span, other.name.span, own.is_own or own.amends))
        return tuple(found)

    def _resolve_definitions(self) -> None:
        binder = self._binder
        for definition in self._linked.values.entries.values():
            span = definition.name.span
            try:
                if isinstance(definition.statement, ast.Input):
                    binder.input(definition, span)
                elif isinstance(definition.statement, ast.Window):
                    binder.hours(definition)
                else:
                    binder.rule(definition, span)
            except RecursionError:
                hint = f"a value can rest on a chain of at most {limits.NAME_DEPTH} others"
                self._binding.report(span, "this formula is nested too deeply", hint)
                binder.give_up()
                return
        for needs in self._linked.needs:
            self._check_need(needs)

    def _check_need(self, needs: ast.Needs) -> None:
        binding = self._binding
        name = needs.name.name
        wanted = type_of_declared(needs.declared)
        if (definition := self._linked.value(needs.name)) is None:
            if "tariff" in self._linked.settings and not binding.is_unparsed(name):
                binding.report_unknown(needs.name, f"the tariff does not define {name}", _need_hint(needs))
        elif not (found := self._binder.bind(needs.name, TOP).type).fits(wanted):
            message = f"{name} is {found}, but {needs.span.source.name} needs {wanted}"
            binding.report(definition.name.span, message, "check its unit")
