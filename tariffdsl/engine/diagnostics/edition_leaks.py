"""Finds the statements of an added edition that have no dates, and so also change the other editions' bills."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import SINCE
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import Edition, Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Problem, Source, Span

_IF_MEANT = "if it is meant for all days, move it to a file with no `edition`"
_RULE_NODES = tree.RuleValue | tree.RuleInZone | tree.FunctionCall | tree.TableCell


class Leak(NamedTuple):
    edition: Edition
    problem: Problem


def _formulas(version: tree.Rule) -> list[tree.Formula | None]:
    return [cell.value for cell in version.body.cells] if isinstance(version.body, Grid) else [version.body]


def _names_a_date(source: Source, *formulas: tree.Formula | None) -> bool:
    """Tell whether formulas have a `since` or a dated rule, there or in the rules of their own file."""
    pending = list(formulas)
    seen = set()
    while pending:
        for node in tree.walk(pending.pop()):
            if isinstance(node, tree.BuiltInCall) and node.built_in is SINCE:
                return True
            if isinstance(node, _RULE_NODES) and node.rule.name_span.source is source and node.rule not in seen:
                if node.rule.statement.dates != ast.ANY_DAY:
                    return True
                seen.add(node.rule)
                pending += _formulas(node.rule)
    return False


def _undated(book: Rulebook, edition: Edition) -> Iterator[tuple[Span, str]]:
    """Yield each statement that holds on all days, with how to keep it to the edition's."""
    source = edition.span.source
    for version in book.versions():
        statement = version.statement
        is_undated = statement.span.source is source and statement.amends and statement.dates == ast.ANY_DAY
        if is_undated and not _names_a_date(source, *_formulas(version)):
            yield version.name_span, f"write {edition.dates} after its name"
    start = edition.dates.start
    for charge in book.all_charges:
        is_own = charge.statement.span.source is source
        if is_own and not _names_a_date(source, charge.when, charge.quantity, charge.rate):
            yield charge.statement.name.span, f"make it depend on since({start})"
    for each in book.loaded.files[source].parsed.statements:
        if isinstance(each, ast.Removal) and not each.is_of_service:
            yield each.name.span, f"amend the charge instead, so that it depends on since({start})"
        elif isinstance(each, ast.Season) and each.amends:
            yield each.name.span, "give the new season another name, and state the zones again with it"
        elif isinstance(each, ast.Setting) and each.amends and each.name == "clock":
            yield each.span, "give each edition's bills their own input for the clock"
        elif isinstance(each, ast.Vat) and book.vat and not _names_a_date(source, book.vat.rate):
            yield each.span, f"make it depend on since({start})"


@lru_cache(maxsize=64)
def edition_leaks(book: Rulebook) -> list[Leak]:
    """List what an added edition changes on days that are not its own."""
    leaks = []
    for edition in book.editions:
        if not edition.is_added:
            continue
        for span, advice in _undated(book, edition):
            message = f"this has no dates, so it also changes the bills of days outside its edition, {edition.dates}"
            leaks.append(Leak(edition, Problem(span, message, f"{advice}; {_IF_MEANT}", "warning")))
    return leaks
