"""Files each statement in the rulebook, applying amendments and refusing second definitions."""

from datetime import date
from typing import TypeVar

from tariffdsl.base.errors import suggestion
from tariffdsl.model.grid import Grid, grids_of
from tariffdsl.model.rulebook import BUILT_IN_VALUES, ENGINE_KEYS, Rule, Rulebook
from tariffdsl.syntax import statements as ast
from tariffdsl.syntax.expressions import Name
from tariffdsl.syntax.source import RuleError, Span, fault

_Statement = TypeVar("_Statement", bound=ast.Statement)


def link(book: Rulebook, statements: list[ast.Statement]) -> set[str]:
    """Returns the names of the tables that could not be read."""
    unread: set[str] = set()
    for statement in statements:
        try:
            _add(book, statement)
        except RuleError as error:
            book.problems += error.problems
            if isinstance(statement, ast.Table):
                names = [statement.name] if statement.name else statement.rows[0].cells
                unread.update(name.name for name in names if isinstance(name, Name))
    return unread


def _add(book: Rulebook, statement: ast.Statement) -> None:
    match statement:
        case ast.Let():
            _add_rule(book, statement.name, statement, None)
        case ast.Table():
            for name, grid in grids_of(statement):
                _add_rule(book, name, statement, grid)
        case ast.Input():
            _claim(book, statement.name, book.inputs)
            _put(book.inputs, statement.name, statement)
        case ast.Window():
            _claim(book, statement.name, book.windows)
            _put(book.windows, statement.name, statement)
        case ast.Season():
            _put(book.seasons, statement.name, statement)
        case ast.Charge():
            _put(book.charges, statement.name, statement)
        case ast.Removal(charge=name):
            if book.charges.pop(name.name, None) is None:
                raise fault(
                    name.span,
                    f"there is no charge {name.name} above",
                    suggestion(name.name, book.charges) if book.charges else "put the `use` line first",
                )
        case ast.Group():
            for name in statement.names:
                _put(book.groups, name, statement)
        case ast.Zones():
            for name in statement.groups:
                # Hours may be amended where the tariff printed none.
                _put(book.schedules, name, statement, may_be_new=True)
        case _:
            _add_unnamed(book, statement)


def _add_unnamed(book: Rulebook, statement: ast.Statement) -> None:
    match statement:
        case ast.Setting(name="tariff") if statement.span.source is book.files[0].source:
            if (earlier := book.settings.get("tariff")) and earlier.span.source is statement.span.source:
                raise _defined_twice("the title", statement.span, earlier)
            book.settings["tariff"] = statement
        case ast.Setting(name="tariff"):
            book.settings.setdefault("tariff", statement)
        case ast.Setting():
            _put(book.settings, Name(statement.span, statement.name), statement, may_be_new=True)
        case ast.Validity():
            book.validity = _successor("valid", statement.span, book.validity, statement, may_be_new=True)
        case ast.Vat():
            book.vat = _successor("vat", statement.span, book.vat, statement)
        case _ if statement.amends:
            raise fault(statement.span, "this kind of statement cannot be amended", "leave out `amend`")
        case ast.Unsupported():
            book.unsupported.update({(statement.kind, name.name): statement for name in statement.names})
        case ast.Labels():
            book.labels.update({name.name: text.words for name, text in statement.labels})
        case ast.Reservation():
            book.reservations.append(statement)
        case ast.Needs():
            book.needs.append(statement)
        case ast.Check():
            book.checks.append(statement)
        case ast.Example():
            book.examples.append(statement)


def _defined_twice(name: str, span: Span, earlier: ast.Statement) -> RuleError:
    hint = "give it another name, or write `amend` before it to replace the first"
    return fault(span, f"{name} is already defined at {earlier.span.place}", hint)


def _successor(
    name: str, span: Span, earlier: ast.Statement | None, statement: _Statement, may_be_new: bool = False
) -> _Statement:
    if earlier and not statement.amends:
        raise _defined_twice(name, span, earlier)
    if statement.amends and not earlier and not may_be_new:
        raise fault(span, f"there is no {name} above to amend", "check its name, and put the `use` line first")
    return statement


def _put(named: dict[str, _Statement], name: Name, statement: _Statement, may_be_new: bool = False) -> None:
    named[name.name] = _successor(name.name, name.span, named.get(name.name), statement, may_be_new)


def _claim(book: Rulebook, name: Name, home: object) -> None:
    """Inputs, windows and rules share one set of names."""
    if name.name in ENGINE_KEYS or name.name in BUILT_IN_VALUES:
        raise fault(name.span, f"{name.name} is built in", "give it another name")
    for named in (book.inputs, book.windows, book.rules):
        if named is not home and name.name in named:
            earlier = named[name.name].name.span
            message = f"{name.name} is already defined at {earlier.place}"
            raise fault(name.span, message, "give it another name")


def _shape(statement: ast.Let | ast.Table) -> object:
    if isinstance(statement, ast.Table):
        return [key.name for key in statement.keys]
    return statement.by_zone, [parameter.declared for parameter in statement.parameters]


def _add_rule(book: Rulebook, name: Name, statement: ast.Let | ast.Table, grid: Grid | None) -> None:
    _claim(book, name, book.rules)
    earlier = book.rules.get(name.name)
    if earlier is None:
        book.rules[name.name] = Rule(name, _successor(name.name, name.span, None, statement), grid, None)
        return
    first = earlier.statement
    if _shape(first) != _shape(statement):
        if not statement.amends and not grid and statement.dates == first.dates:
            raise _defined_twice(name.name, name.span, first)
        hint = "give it the same keys or parameters, in the same order"
        if type(first) is not type(statement):
            hint = "amend a table with a table, whose cells may be formulas, and a `let` with a `let`"
        raise fault(name.span, f"{name.name} has another form at {first.span.place}", hint)
    is_same_layer = first.span.source is statement.span.source and first.amends == statement.amends
    if grid and earlier.grid and is_same_layer and first.dates == statement.dates:
        # A table may be written in pieces, as the document prints it.
        earlier.grid.cells.extend(grid.cells)
        return
    start = statement.dates.start
    if not statement.amends and (start is None or not is_same_layer):
        raise _defined_twice(name.name, name.span, first)
    if (
        is_same_layer
        and start
        and start <= ((not statement.amends and first.dates.end) or first.dates.start or date.min)
    ):
        message = f"this version of {name.name} begins on {start}, but the one above is {first.dates}"
        raise fault(name.span, message, "write the versions in order of date, with no day in two of them")
    book.rules[name.name] = Rule(name, statement, grid, earlier)
