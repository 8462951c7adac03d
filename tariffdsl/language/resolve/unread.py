"""Finds a user's definitions that nothing reads, where that shows a forgotten `amend` or a misspelt name."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tariffdsl.base.errors import did_you_mean, fix, nearest
from tariffdsl.language.load.loader import Loaded
from tariffdsl.language.model.rulebook import Hiding, Reference
from tariffdsl.language.resolve.binding import Binding
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Problem, Span

AMEND_OR_OWN = fix("to replace that one, write `amend` before this; if both are meant, write `own`", "", ["amend "])


class _Defined(NamedTuple):
    name: Span
    # Every version's, since each may read other definitions.
    statements: list[ast.Statement]


def _definitions(binding: Binding) -> Iterator[_Defined]:
    for latest in binding.linked.values.entries.values():
        versions = latest.versions()
        yield _Defined(versions[-1].name.span, [version.statement for version in versions])
    for season in binding.linked.seasons.entries.values():
        yield _Defined(season.name.span, [season])


def _unread(definitions: list[_Defined], references: Iterable[Reference]) -> list[_Defined]:
    """Those that nothing names but one another. A balance or a history does its work unread."""
    names = {each.name for each in definitions}
    readers: dict[Span, list[Span]] = {name: [] for name in names}
    for reference in references:
        if reference.definition in names:
            readers[reference.definition].append(reference.span)
    unread = [each for each in definitions if not _is_carried(each.statements[0])]
    while True:
        spans = [statement.span for each in unread for statement in each.statements]
        still = [each for each in unread if all(_lies_in(reader, spans) for reader in readers[each.name])]
        if len(still) == len(unread):
            return unread
        unread = still


def _is_carried(statement: ast.Statement) -> bool:
    return isinstance(statement, ast.Input) and statement.carrying is not None


def _lies_in(span: Span, spans: list[Span]) -> bool:
    return any(other.holds(span) for other in spans)


def unread_definitions(binding: Binding, loaded: Loaded, hidings: tuple[Hiding, ...]) -> Iterator[Problem]:
    hidden = {hiding.name: hiding.hidden for hiding in hidings}
    contracts = loaded.contracts
    if not hidden and not contracts:
        return
    own = [
        each for each in _definitions(binding) if not loaded.files[each.name.source].is_library or each.name in hidden
    ]
    others = [name for name in binding.linked.values.names() if name not in {each.name.text for each in own}]
    remarks = [check.span for check in binding.linked.checks if check.kind != "require"]
    outside_remarks = (reference for reference in binding.references if not _lies_in(reference.span, remarks))
    wholly_unread = {each.name for each in _unread(own, binding.references)}
    for name, statements in _unread(own, outside_remarks):
        if statements[-1].is_own or binding.is_unparsed(name.text):
            continue
        if name in hidden:
            readers = "nothing reads" if name in wholly_unread else "only a remark reads"
            message = f"{readers} this {name.text}: it hides the one at {hidden[name].place}, which is still used"
            yield Problem(name, message, AMEND_OR_OWN, "warning")
        elif name in wholly_unread and name.source in contracts:
            match = nearest(name.text, others)
            # A bill names an unread input when it is given, so only one that looks misspelt is warned of here.
            if match or not isinstance(statements[-1], ast.Input):
                hint = (
                    f"{did_you_mean(name.text, match)} Then write `amend` before it"
                    if match
                    else "use it, or remove it"
                )
                yield Problem(name, f"nothing reads {name.text}, so it changes no bill", hint, "warning")
