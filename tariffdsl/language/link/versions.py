"""The versions of a name, and the checks that a second statement may follow the first."""

from collections.abc import Collection
from datetime import date
from typing import TypeGuard, TypeVar

from attrs import evolve, frozen

from tariffdsl.base.errors import fix
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Expression, Name
from tariffdsl.language.syntax.source import Problem, RuleError, Source, Span, fault

_Statement = TypeVar("_Statement", bound=ast.Statement)
_Hours = ast.Zones | ast.Window
_Dated = ast.Let | ast.Table | _Hours


@frozen(eq=False)
class Definition:
    """An input, or one version of a `let`, a table or a window. These share one set of names."""

    name: Name
    statement: ast.Input | ast.Window | ast.Let | ast.Table
    grid: Grid[Expression] | None = None
    earlier: "Definition | None" = None
    # These are its edition's days. They are set for a figure, and for a rule that restates a used file's.
    edition: ast.Dates | None = None

    @property
    def span(self) -> Span:
        return self.statement.span

    def versions(self) -> list["Definition"]:
        """List this version and the earlier ones, latest first."""
        found = [self]
        while (earlier := found[-1].earlier) is not None:
            found.append(earlier)
        return found


class NotAboveError(RuleError):
    """There is nothing of this name to amend or remove."""

    def __init__(self, name: str, problem: Problem) -> None:
        super().__init__(problem)
        self.name = name


def defined_twice(name: str, span: Span, earlier: Span) -> RuleError:
    hint = fix("give it another name, or write `amend` before it to replace the first", "", ["amend "])
    return fault(span, f"{name} is already defined at {earlier.place}", hint)


def name_taken(name: Name, earlier: Definition) -> RuleError:
    return fault(name.span, f"{name.name} is already defined at {earlier.name.span.place}", "give it another name")


def nothing_to_amend(name: str, span: Span) -> RuleError:
    hint = "check its name, and put the `use` line first"
    return NotAboveError(name, Problem(span, f"there is no {name} above to amend", hint))


def successor(
    name: str, span: Span, earlier: ast.Statement | None, statement: _Statement, may_be_new: bool = False
) -> _Statement:
    """Return the statement, after checking that `amend` marks it if it replaces another, and not otherwise."""
    if earlier and not statement.amends:
        raise defined_twice(name, span, earlier.span)
    if statement.amends and not earlier and not may_be_new:
        raise nothing_to_amend(name, span)
    return statement


def put_named(named: dict[str, _Statement], name: Name, statement: _Statement, may_be_new: bool = False) -> None:
    named[name.name] = successor(name.name, name.span, named.get(name.name), statement, may_be_new)


def merged(earlier: Definition, new: Definition) -> Definition:
    """Combine a name's definition with a second statement for it: a piece of a table, a version or an amendment."""
    name = new.name
    first = earlier.statement
    second = new.statement
    if isinstance(first, ast.Let | ast.Table) and isinstance(second, ast.Let | ast.Table):
        check_signature(name, first, second)
        is_same_layer = first.span.source is second.span.source and first.amends == second.amends
        if earlier.grid and new.grid and is_same_layer and first.dates == second.dates:
            # A table may be written in pieces, as the document prints it.
            return evolve(earlier, grid=earlier.grid._replace(cells=earlier.grid.cells + new.grid.cells))
        _check_order(name, first, second, is_same_layer)
        return evolve(new, earlier=earlier)
    if type(first) is not type(second):
        raise name_taken(name, earlier)
    successor(name.name, name.span, first, second)
    return new


def _signature(statement: ast.Let | ast.Table) -> object:
    if isinstance(statement, ast.Table):
        return [key.name for key in statement.keys]
    return statement.by_zone, [parameter.declared for parameter in statement.parameters]


def check_signature(name: Name, first: ast.Let | ast.Table, second: ast.Let | ast.Table) -> None:
    if _signature(first) == _signature(second):
        return
    if not second.amends and isinstance(second, ast.Let) and second.dates == first.dates:
        raise defined_twice(name.name, name.span, first.span)
    hint = "give it the same keys or parameters, in the same order"
    if type(first) is not type(second):
        hint = "amend a table with a table, whose cells may be formulas, and a `let` with a `let`"
    raise fault(name.span, f"{name.name} has another form at {first.span.place}", hint)


def _check_order(name: Name, first: _Dated, second: _Dated, is_same_layer: bool) -> None:
    start = second.dates.start
    if not second.amends and (start is None or not is_same_layer):
        raise defined_twice(name.name, name.span, first.span)
    # An amendment may cut into the days of the one above it.
    taken_to = first.dates.start if second.amends else first.dates.end or first.dates.start
    if is_same_layer and start and start <= (taken_to or date.min):
        message = f"this version of {name.name} begins on {start}, but the one above is {first.dates}"
        raise fault(name.span, message, "write the versions in order of date, with no day in two of them")


def is_same_table(first: ast.Let | ast.Table, second: ast.Let | ast.Table) -> bool:
    return isinstance(first, ast.Table) and _signature(first) == _signature(second)


def is_same_kind_of_hours(first: ast.Statement, second: ast.Window) -> TypeGuard[ast.Window]:
    return isinstance(first, ast.Window) and first.has_zones == second.has_zones


def keeps_earlier_hours(name: Name, first: _Hours, second: _Hours, added_editions: Collection[Source]) -> bool:
    """Tell whether a second statement of some hours is a version of them, or replaces them on all days."""
    is_same_file = first.span.source is second.span.source
    is_of_edition = second.span.source in added_editions
    if second.amends:
        return is_of_edition or second.dates != ast.ANY_DAY
    if is_same_file or not is_of_edition:
        _check_order(name, first, second, is_same_layer=is_same_file)
    return True
