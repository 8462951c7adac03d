"""Loads a rule file into a rulebook, and checks the names, types and units of every statement."""

import os
from itertools import takewhile
from pathlib import Path

from tariffdsl.base import limits
from tariffdsl.base.errors import suggestion
from tariffdsl.base.units import ENERGY, MONEY, base_unit, product
from tariffdsl.model import signatures
from tariffdsl.model.formula_types import TOP, FormulaTypes
from tariffdsl.model.linker import link
from tariffdsl.model.loader import Loader, find_rules
from tariffdsl.model.rulebook import ANY_GROUP, Rule, Rulebook
from tariffdsl.model.schedule import CLOCKS, season_days
from tariffdsl.model.table_faults import heading_faults, overlaps
from tariffdsl.model.types import DATE, FLAG, NUMBER, UNKNOWN, Type, quantity, type_of_constant, type_of_declared
from tariffdsl.syntax import statements as ast
from tariffdsl.syntax.build_hours import MONTH_NAMES
from tariffdsl.syntax.expressions import Constant, Name
from tariffdsl.syntax.source import RuleError, Span


def read_rulebook(name: str | os.PathLike[str], *, with_examples: bool = False) -> Rulebook:
    """A rulebook with its problems listed, not raised."""
    path = find_rules(name)
    loader = Loader(path, with_examples=with_examples)
    book = Rulebook(Path(path).stem, loader.files)
    book.problems += loader.problems
    unread = link(book, loader.statements).union(*(file.unread_names for file in book.files))
    is_whole = loader.is_complete and len(book.problems) < limits.REPORTED_PROBLEMS
    _Checker(book, unread if is_whole else None).check()
    return book


def load_rulebook(name: str | os.PathLike[str], *, with_examples: bool = False) -> Rulebook:
    """A rulebook that can bill."""
    book = read_rulebook(name, with_examples=with_examples)
    if not book.problems and not book.is_tariff:
        book.report(Span(book.files[0].source, 0, 0), "this file is not a tariff", 'begin it with: tariff "Its title"')
    if book.problems:
        raise RuleError(*book.problems)
    return book


class _Checker:
    def __init__(self, book: Rulebook, unread: set[str] | None) -> None:
        self._book, self._unread = book, unread
        self._types = FormulaTypes(book, self._choice_names(), unread)

    def _is_unread(self, name: str) -> bool:
        return self._unread is None or name in self._unread

    def _choice_names(self) -> set[str]:
        """Every bare name that is a value: groups, zones, choices and the headings of tables."""
        book = self._book
        names = {*CLOCKS, *book.groups, *book.zone_names()}
        pending = [declaration.declared for declaration in book.inputs.values()] + [
            needs.declared for needs in book.needs
        ]
        for rule in book.versions():
            if isinstance(rule.statement, ast.Let):
                pending += [parameter.declared for parameter in rule.statement.parameters]
            for position in range(len(rule.grid.keys)) if rule.grid else ():
                assert rule.grid is not None
                names.update(*(cell.selectors[position].type.choices or () for cell in rule.grid.cells))
        while pending:
            declared = pending.pop()
            pending += [field.declared for field in declared.fields]
            names.update(choice.name for choice in declared.choices if isinstance(choice, Name))
            self._check_declared(declared)
        return names

    def _check_declared(self, declared: ast.Declared) -> None:
        kinds = {type_of_constant(item) if isinstance(item, Constant) else type(item) for item in declared.choices}
        is_numbers = len(kinds) == 1 and getattr(next(iter(kinds)), "kind", None) == "quantity"
        if kinds and kinds != {Name} and not is_numbers:
            self._book.report(declared.span, "choices must be all names or all numbers", "write: one of [low, medium]")
        if declared.kind == "series" and declared.unit and declared.unit.dimension != product(MONEY, ENERGY, -1):
            self._book.report(declared.span, "a series input holds prices of energy", "write: series of zł/MWh")
        names = [field.name.name for field in declared.fields]
        for position, field in enumerate(declared.fields):
            if field.name.name in names[:position]:
                self._book.report(field.span, f"the field {field.name.name} stands twice", "remove one")
            if (
                field.default
                and not isinstance(field.default, Constant)
                and field.default not in field.declared.choices
            ):
                self._book.report(field.default.span, "a field's default cannot be a formula", "write the value itself")
            if field.declared.kind in ("series", "zone_hours"):
                self._book.report(field.span, "a field cannot be of this type", "make it an input of its own")

    def check(self) -> None:
        book = self._book
        at = Span(book.files[0].source, 0, 0)
        definitions: list[ast.Input | Rule] = [*book.inputs.values(), *book.rules.values()]
        statements: list[ast.Charge | ast.Check] = [*book.charges.values(), *book.checks]
        try:
            for definition in definitions:
                at = definition.name.span
                self._types.result_of(definition, definition.name)
            for statement in statements:
                at = statement.span
                self._check_line_or_check(statement)
            self._check_settings()
            self._check_schedules()
        except RecursionError:
            hint = f"a value can rest on a chain of at most {limits.NAME_DEPTH} others"
            book.report(at, "this formula is nested too deeply", hint)
            return
        book.is_typed = True
        self._check_metered_inputs()
        self._check_needs()
        self._check_tables()

    def _check_line_or_check(self, statement: ast.Charge | ast.Check) -> None:
        types, is_charge = self._types, isinstance(statement, ast.Charge)
        scope = types.inside(statement.loop, TOP, months_allowed=is_charge)
        if isinstance(statement, ast.Charge) and not statement.is_monthly:
            scope = scope._replace(charges_above=self._charges_above(statement))
        if statement.when:
            types.expect(statement.when, FLAG, scope, "a condition")
        if isinstance(statement, ast.Check):
            types.infer(statement.message, scope)
            if statement.condition:
                types.expect(statement.condition, FLAG, scope, "a condition")
            return
        types.infer(statement.label, scope)
        if statement.rate is None:
            types.expect(statement.quantity, quantity(MONEY), scope, "an amount with no `at`")
            return
        amount, rate = types.infer(statement.quantity, scope), types.infer(statement.rate, scope)
        result = signatures.operation_type("*", amount, rate)
        if UNKNOWN not in (amount, rate) and not (result and result.fits(quantity(MONEY))):
            hint = f"a rate for {amount} is in {base_unit(product(MONEY, amount.dimension, -1)).name}"
            if not amount.kind == rate.kind == "quantity":
                hint = signatures.mismatch_hint(amount, rate)
            span = statement.quantity.span._replace(end=statement.rate.span.end)
            self._book.report(span, f"{amount} at {rate} is not an amount in zł", hint)

    def _charges_above(self, charge: ast.Charge) -> tuple[str, ...]:
        """Settlement comes after every line, wherever it is written."""
        charges = self._book.charges.values()
        earlier = charges if charge.kind == "settle" else takewhile(lambda other: other is not charge, charges)
        return tuple(other.name.name for other in earlier if other.kind != "settle")

    def _check_settings(self) -> None:
        book = self._book
        if book.vat:
            self._types.expect(book.vat.rate, NUMBER, TOP, "the VAT rate")
        if "clock" in book.settings:
            self._types.expect(
                book.settings["clock"].value, Type("choice", choices=frozenset(CLOCKS)), TOP, "the clock"
            )
        self._check_named_input("zones", Type("zone_hours"), "zone_hours")
        readings = Type("list", fields=(("date", DATE), ("energy", Type("zoned", ENERGY))))
        self._check_named_input("split", readings, "list of { date: date, energy: kWh by zone }")
        if book.is_tariff:
            title = book.settings["tariff"].span
            if not book.vat and not self._is_unread("vat"):
                book.report(
                    title, "this tariff says nothing of VAT", 'add: use "common/vat.tar", or: vat included at 22 %'
                )
            if not book.groups and not self._is_unread("group"):
                book.report(title, "this tariff has no groups", "add a line such as: group G11 with all_day")

    def _check_named_input(self, setting: str, wanted: Type, form: str) -> None:
        book = self._book
        if (name := book.word(setting)) and not self._is_unread(name):
            book.used_names.add(name)
            if name not in book.inputs or type_of_declared(book.inputs[name].declared) != wanted:
                book.report(
                    book.settings[setting].value.span, f"{name} is not such an input", f"declare: input {name}: {form}"
                )

    def _check_schedules(self) -> None:
        book = self._book
        for group in book.groups.values():
            if len({zone.name for zone in group.zones}) < len(group.zones):
                book.report(group.span, "a zone stands twice in this group", "name each zone once")
        for reserved in (name for reservation in book.reservations for name in reservation.groups):
            if reserved.name not in book.groups and not self._is_unread(reserved.name):
                book.report(reserved.span, f"unknown group {reserved.name}", suggestion(reserved.name, book.groups))
        for window in book.windows.values():
            self._check_seasons(window.times)
        for name, schedule in book.schedules.items():
            zones = book.zones_of(name) if name in book.groups and name != ANY_GROUP else ()
            if not zones and book.is_tariff and not self._is_unread(name):
                span = next(group.span for group in schedule.groups if group.name == name)
                book.report(span, f"unknown group {name}", suggestion(name, book.groups))
            for row in schedule.rows:
                self._check_seasons(row.times)
                if zones and row.zone.name not in zones:
                    book.report(row.zone.span, f"{name} has no zone {row.zone.name}", suggestion(row.zone.name, zones))
                if row.condition:
                    self._types.expect(row.condition, FLAG, TOP, "a condition")

    def _check_seasons(self, times: ast.Times) -> None:
        book = self._book
        for season in times.seasons:
            book.used_names.add(season.name)
            if season_days(book, season.name) is None and not self._is_unread(season.name):
                book.report(
                    season.span, f"unknown season {season.name}", suggestion(season.name, [*book.seasons, *MONTH_NAMES])
                )

    def _check_metered_inputs(self) -> None:
        for name, dimension in signatures.FROM_METER.items():
            wanted = Type("zoned" if name in signatures.METERED else "quantity", dimension)
            if (declaration := self._book.inputs.get(name)) and not type_of_declared(declaration.declared).fits(wanted):
                message = f"a meter file supplies {name}, so it must be {wanted}"
                self._book.report(declaration.declared.span, message, f"write: input {name}: {wanted}")

    def _check_needs(self) -> None:
        book = self._book
        for needs in book.needs:
            name, wanted = needs.name.name, type_of_declared(needs.declared)
            definition = book.rules.get(name) or book.inputs.get(name)
            book.used_names.add(name)
            if definition is None:
                if book.is_tariff and not self._is_unread(name):
                    book.report(needs.name.span, f"the tariff does not define {name}", f"add to it: let {name} = ...")
            elif not (found := self._types.infer(Name(definition.name.span, name), TOP)).fits(wanted):
                message = f"{name} is {found}, but {needs.span.source.name} needs {wanted}"
                book.report(definition.name.span, message, "check its unit")

    def _check_tables(self) -> None:
        book = self._book
        declared = {name: type_of_declared(declaration.declared) for name, declaration in book.inputs.items()}
        if not self._is_unread("group"):
            declared |= {"group": self._types.group, "zone": self._types.zone}
        for rule in book.versions():
            if rule.grid:
                book.problems += heading_faults(rule.grid, declared) or overlaps(rule.grid)
