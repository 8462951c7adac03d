"""Compares all the rules of two sides, each on its day."""

from collections.abc import Iterator
from functools import partial

from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.syntax.source import one_line
from tariffdsl.language.syntax.statements import Let
from tariffdsl.tools.diff.findings import Figure, Finding, Topic
from tariffdsl.tools.diff.rules.forms import Form
from tariffdsl.tools.diff.rules.hours import hours_changes
from tariffdsl.tools.diff.rules.pair import Pair
from tariffdsl.tools.diff.rules.reader import Reader
from tariffdsl.tools.diff.rules.settings import group_changes, setting_changes
from tariffdsl.tools.diff.rules.sides import Side
from tariffdsl.tools.diff.rules.statements import (
    charge_findings,
    condition_changes,
    input_changes,
    names_in,
    vat_changes,
)
from tariffdsl.tools.diff.rules.tables import have_the_same_keys, table_findings


def _let_form(rule: tree.Rule | None, reader: Reader) -> Form | None:
    if rule is None:
        return None
    form = reader.let(rule, reader.zone_argument() if rule.is_by_zone else [])
    parameters = rule.statement.parameters if isinstance(rule.statement, Let) else ()
    if form is None or not parameters:
        return form
    # Calls pass their arguments by position, so the order of the parameters is part of the meaning.
    head = ", ".join(one_line(each.span.text) for each in parameters)
    return form._replace(text=f"({head}) = {form.text}", meaning=(parameters, form.meaning))


def _is_table(rule: tree.Rule | None) -> bool:
    return rule is not None and isinstance(rule.body, Grid)


def _are_alike(old: tree.Rule, new: tree.Rule) -> bool:
    if _is_table(old) and _is_table(new):
        return have_the_same_keys(old, new)
    return not _is_table(old) and not _is_table(new)


def _rule_findings(pair: Pair, name: str, old: tree.Rule | None, new: tree.Rule | None) -> list[Finding]:
    if old and new and not _are_alike(old, new):
        return [*_rule_findings(pair, name, old, None), *_rule_findings(pair, name, None, new)]
    if not (old and new) and any(rule and rule.type.kind == "choices" for rule in (old, new)):
        # Naming a list is layout. Wherever it is used, its members are compared.
        return []
    if _is_table(old or new):
        return table_findings(pair, name, old, new)
    by_zone = any(rule and rule.is_by_zone for rule in (old, new))
    return pair.findings(Topic.FORMULAS, name, (), partial(_let_form, old), partial(_let_form, new), by_zone=by_zone)


def _not_asked_of(partial_side: Side, other: Side, pair: Pair) -> set[str]:
    """Name the rules that an edition for some groups or inputs need not state, since no bill of its own reads them."""
    if not (partial_side.lacking_groups or partial_side.absent_inputs):
        return set()
    reached = other.rules_reached(pair.shared_groups, partial_side.absent_inputs | other.absent_inputs)
    return {name for name, rule in other.rules.items() if rule.name not in reached}


def _value_findings(pair: Pair) -> Iterator[Finding]:
    not_asked_of_old = _not_asked_of(pair.old, pair.new, pair)
    not_asked_of_new = _not_asked_of(pair.new, pair.old, pair)
    for name in names_in(pair.old.rules, pair.new.rules):
        for finding in _rule_findings(pair, name, pair.old.rules.get(name), pair.new.rules.get(name)):
            is_old_excused = finding.old is None and name in not_asked_of_old
            is_new_excused = finding.new is None and name in not_asked_of_new
            if not (isinstance(finding, Figure) and (is_old_excused or is_new_excused)):
                yield finding


def findings_between(old: Side, new: Side) -> list[Finding]:
    """List all that differs between two sides."""
    pair = Pair(old, new)
    comparisons = (
        _value_findings,
        hours_changes,
        charge_findings,
        condition_changes,
        input_changes,
        vat_changes,
        group_changes,
        setting_changes,
    )
    return [finding for compare in comparisons for finding in compare(pair)]
