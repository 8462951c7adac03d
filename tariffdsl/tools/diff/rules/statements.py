"""Compares charges, conditions, inputs, balances and VAT."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import TypeVar

from tariffdsl.language.model import tree
from tariffdsl.language.model.rulebook import Charge, Check, Movement
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import one_line
from tariffdsl.tools.diff.findings import Change, Finding, Topic
from tariffdsl.tools.diff.rules import forms
from tariffdsl.tools.diff.rules.forms import Form, phrase, sentence, words
from tariffdsl.tools.diff.rules.pair import Pair
from tariffdsl.tools.diff.rules.reader import Reader, Scope

_Item = TypeVar("_Item")


def names_in(old: Mapping[_Item, object], new: Mapping[_Item, object]) -> list[_Item]:
    return list(dict.fromkeys([*new, *old]))


def _clause(word: str, node: tree.Formula | None, reader: Reader, scope: Scope) -> Form | None:
    """Read an optional part of a statement, such as its `when`. One that is always true says nothing."""
    form = reader.read(node, scope) if node else forms.TRUE
    return None if form.value is True else sentence(word, form)


def _is_never(when: tree.Formula | None, reader: Reader, scope: Scope) -> bool:
    return reader.condition(when, scope).value is False


def _charge_form(charge: Charge | None, reader: Reader, *, with_figure: bool = True) -> Form | None:
    """Read a charge, or return None where it cannot apply. Its figure is its rate, or else its amount."""
    scope = reader.zone_scope(charge.loops) if charge else {}
    if charge is None or _is_never(charge.when, reader, scope):
        return None
    quantity = reader.read(charge.quantity, scope) if with_figure or charge.rate else None
    return sentence(
        charge.statement.kind,
        reader.read(charge.label, scope),
        reader.loops(charge.loops, scope),
        _clause("when", charge.when, reader, scope),
        phrase("→ ", quantity) if quantity else None,
        _clause("at", charge.rate, reader, scope) if with_figure else None,
    )


def _charge_figure(charge: Charge, reader: Reader) -> Form | None:
    scope = reader.zone_scope(charge.loops)
    return None if _is_never(charge.when, reader, scope) else reader.read(charge.rate or charge.quantity, scope)


def _groups_billed(charge: Charge | None, reader: Reader) -> list[str]:
    if charge is None:
        return []
    when = charge.when
    return [group for group in reader.groups if when is None or reader.side.value_of(when, group, {}) is not False]


def _charge_text(charge: Charge | None, reader: Reader) -> str:
    form = _charge_form(charge, reader)
    return form.text if form else "a charge that never applies"


def _charge_findings(pair: Pair, name: str, old: Charge | None, new: Charge | None) -> Iterator[Finding]:
    before = _groups_billed(old, pair.old_reader)
    after = _groups_billed(new, pair.new_reader)
    if stopped := [group for group in before if group not in after]:
        yield Change(Topic.CHARGES, name, _charge_text(old, pair.old_reader), None, pair.limited_to(stopped))
    if started := [group for group in after if group not in before]:
        yield Change(Topic.CHARGES, name, None, _charge_text(new, pair.new_reader), pair.limited_to(started))
    if old and new:
        yield from _changed_charge(pair.among([group for group in before if group in after]), name, old, new)


def _changed_charge(kept: Pair, name: str, old: Charge, new: Charge) -> Iterator[Finding]:
    """A charge in which only a written rate or amount differs gives a figure. Any other is shown whole."""
    old_terms = partial(_charge_form, old, with_figure=False)
    new_terms = partial(_charge_form, new, with_figure=False)
    if bool(old.rate) == bool(new.rate) and not kept.changes(Topic.CHARGES, name, old_terms, new_terms, by_zone=True):
        old_figure = partial(_charge_figure, old)
        new_figure = partial(_charge_figure, new)
        figures = kept.findings(Topic.CHARGES, name, (), old_figure, new_figure, by_zone=True)
        if not any(isinstance(each, Change) for each in figures):
            yield from figures
            return
    yield from kept.changes(Topic.CHARGES, name, partial(_charge_form, old), partial(_charge_form, new), by_zone=True)


def _movement_form(movement: Movement, reader: Reader) -> Form | None:
    if _is_never(movement.when, reader, {}):
        return None
    return sentence(
        movement.kind,
        reader.loops([movement.loop] if movement.loop else [], {}),
        _clause("when", movement.when, reader, {}),
        _clause("→", movement.amount, reader, {}),
        _clause("usable from", movement.usable_from, reader, {}),
        _clause("until", movement.until, reader, {}),
        _clause("refunding", movement.refunding, reader, {}),
    )


def _movements_form(name: str, reader: Reader) -> Form | None:
    """A balance's movements are read together, since their order matters."""
    own = [each for each in reader.side.book.movements if each.carried is reader.side.inputs.get(name)]
    found = [form for movement in own if (form := _movement_form(movement, reader))]
    return phrase(*found, separator="; ") if found else None


def charge_findings(pair: Pair) -> Iterator[Finding]:
    """Compare the charges, and what is done to each balance."""
    for name in names_in(pair.old.charges, pair.new.charges):
        yield from _charge_findings(pair, name, pair.old.charges.get(name), pair.new.charges.get(name))
    for name in names_in(pair.old.inputs, pair.new.inputs):
        movements = partial(_movements_form, name)
        yield from pair.changes(Topic.CHARGES, f"movements of {name}", movements, movements)


def _check_form(check: Check | None, reader: Reader) -> Form | None:
    """Read a `require`, a `warn` or a `note`, or return None where it cannot speak."""
    if check is None or not check.dates.holds(reader.side.day) or _is_never(check.when, reader, {}):
        return None
    condition = reader.read(check.condition, {}) if check.condition else None
    if condition and condition.value is True:
        return None
    message = reader.read(check.message, {})
    terms = [reader.loops(check.loops, {}), _clause("when", check.when, reader, {})]
    return sentence(condition, *terms, "else", message) if condition else sentence(message, *terms)


def _unmatched_checks(reader: Reader, other: Reader) -> list[Check]:
    others = {
        (each.statement.kind, form.meaning) for each in other.side.book.checks if (form := _check_form(each, other))
    }
    own = [(each, _check_form(each, reader)) for each in reader.side.book.checks]
    return [check for check, form in own if form and (check.statement.kind, form.meaning) not in others]


def _are_versions_of_one(old: Check, new: Check) -> bool:
    """Conditions have no names, so two are paired if they keep either their message or their test."""
    before = old.statement
    after = new.statement
    has_same_test = (before.condition, before.when) == (after.condition, after.when)
    return before.kind == after.kind and (before.message == after.message or has_same_test)


def condition_changes(pair: Pair) -> Iterator[Change]:
    """Compare the refusals, warnings and notes."""
    dropped = _unmatched_checks(pair.old_reader, pair.new_reader)
    for new in _unmatched_checks(pair.new_reader, pair.old_reader):
        old = next((check for check in dropped if _are_versions_of_one(check, new)), None)
        if old:
            dropped.remove(old)
        kind = new.statement.kind
        yield from pair.changes(Topic.CONDITIONS, kind, partial(_check_form, old), partial(_check_form, new))
    for old in dropped:
        kind = old.statement.kind
        yield from pair.changes(Topic.CONDITIONS, kind, partial(_check_form, old), partial(_check_form, None))


def _declared_meaning(declared: ast.Declared) -> Hashable:
    fields = frozenset((field.name, _declared_meaning(field.declared), field.default) for field in declared.fields)
    choices = frozenset(declared.choices)
    return (
        declared.kind,
        declared.unit,
        declared.signed,
        declared.zoning,
        declared.named_zones,
        choices,
        fields,
        declared.usual,
    )


def _carrying_form(carrying: ast.Carrying) -> Form:
    lasting = f"for {carrying.months} months" if carrying.months else None
    return sentence(f'"{carrying.label}"', lasting, carrying.joined_by and f"joined by {carrying.joined_by}")


def _input_form(name: str, reader: Reader) -> Form | None:
    if (input := reader.side.inputs.get(name)) is None:
        return None
    statement = input.statement
    return sentence(
        Form(one_line(input.declared.span.text), _declared_meaning(input.declared)),
        statement.scope and f"per {statement.scope}",
        "by first days" if statement.by_first_days else None,
        "yielding" if statement.yields else None,
        statement.carrying and _carrying_form(statement.carrying),
        _clause("when", input.when, reader, {}),
        sentence("=", reader.read(input.default, {})) if input.default else None,
    )


def input_changes(pair: Pair) -> Iterator[Change]:
    """Compare each input's type and default."""
    for name in names_in(pair.old.inputs, pair.new.inputs):
        read = partial(_input_form, name)
        yield from pair.changes(Topic.INPUTS, name, read, read)


def _rounding_form(unit: str, conditions: tuple[tree.Formula | None, ...], reader: Reader) -> Form | None:
    holds = forms.joined_by_logic([reader.condition(when, {}) for when in conditions], decisive=True)
    if holds.value is None:
        return phrase(f", rounded on each {unit} when ", holds)
    return words(f", rounded on each {unit}") if holds.value else None


def _vat_form(reader: Reader) -> Form | None:
    if (vat := reader.side.book.vat) is None:
        return None
    roundings = [_rounding_form("line", vat.by_line, reader), _rounding_form("tariff", vat.by_tariff, reader)]
    return phrase("included at " if vat.is_included else "added at ", reader.read(vat.rate, {}), *roundings)


def vat_changes(pair: Pair) -> list[Change]:
    return pair.changes(Topic.VAT, "vat", _vat_form, _vat_form)
