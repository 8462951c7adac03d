"""Files each statement under its name, applying amendments and refusing second definitions."""

from datetime import date
from typing import TypeVar, assert_never

from attrs import evolve, frozen

from tariffdsl.base.errors import fix, suggestion
from tariffdsl.model import editions
from tariffdsl.model.grid import Grid, grids_of
from tariffdsl.model.loader import Loaded
from tariffdsl.model.namespace import Namespace
from tariffdsl.model.supplied import BUILT_IN_VALUES, ENGINE_KEYS
from tariffdsl.syntax import statements as ast
from tariffdsl.syntax.expressions import Expression, Name, Text
from tariffdsl.syntax.source import Problem, RuleError, Source, Span, fault

_Statement = TypeVar("_Statement", bound=ast.Statement)
_Entry = TypeVar("_Entry", "Definition", ast.Season, ast.Charge)
_Named = TypeVar("_Named", ast.Season, ast.Charge)


@frozen(eq=False)
class Definition:
    """An input, a window, or one version of a `let` or a table. These share one set of names."""

    name: Name
    statement: ast.Input | ast.Window | ast.Let | ast.Table
    grid: Grid[Expression] | None = None
    earlier: "Definition | None" = None
    # The days of its edition, if it is one's figure or states a used file's rule again.
    edition: ast.Dates | None = None

    @property
    def span(self) -> Span:
        return self.statement.span

    def versions(self) -> list["Definition"]:
        """This version and the earlier ones, latest first."""
        found = [self]
        while (earlier := found[-1].earlier) is not None:
            found.append(earlier)
        return found


class Linked:
    """A tariff's statements, filed. Their formulas are still as they were parsed."""

    def __init__(self, loaded: Loaded) -> None:
        self.root, self._files = loaded.root, loaded.files
        self.problems: list[Problem] = []
        # The names of the tables that could not be read.
        self.unread: set[str] = set()
        self.values = Namespace[Definition](loaded.files)
        self.seasons = Namespace[ast.Season](loaded.files)
        self.charges = Namespace[ast.Charge](loaded.files)
        # Where each amendment names what it replaces, and where that was defined.
        self.amended: list[tuple[Span, Span]] = []
        self.settings: dict[str, ast.Setting] = {}
        self.validity: ast.Validity | None = None
        self.vat: ast.Vat | None = None
        self.groups: dict[str, ast.Group] = {}
        self.schedules: dict[str, ast.Zones] = {}
        self.reservations: list[ast.Reservation] = []
        self.unsupported: dict[tuple[str, str], ast.Unsupported] = {}
        self.labels: dict[str, str] = {}
        self.needs = [each for each in loaded.statements if isinstance(each, ast.Needs)]
        self.checks: list[ast.Check] = []
        self.examples: list[ast.Example] = []
        self.vat_roundings: list[ast.VatRounding] = []
        self.movements: list[ast.Movement] = []
        self.editions = editions.in_order(loaded.statements)
        self.problems += editions.edition_faults(self.editions)
        self._edition_days = editions.days_by_file(self.editions)
        self._needed = {(needs.name.name, needs.span.source) for needs in self.needs}
        for statement in loaded.statements:
            try:
                self._add(statement)
            except RuleError as error:
                self.problems += error.problems
                self.unread.update(_table_names(statement))

    @property
    def dates(self) -> ast.Dates:
        """Those of `valid`, or else of all the editions."""
        if self.validity:
            return self.validity.dates
        return ast.Dates(self.editions[0].dates.start, self.editions[-1].dates.end) if self.editions else ast.Dates()

    def word(self, setting: str) -> str | None:
        """A setting that is a name or a text."""
        value = self.settings[setting].value if setting in self.settings else None
        if isinstance(value, Text):
            return value.words
        return value.name if isinstance(value, Name) else None

    def is_bundled(self, span: Span) -> bool:
        return self._files[span.source].is_bundled

    def is_needed(self, name: Name) -> bool:
        return (name.name, name.span.source) in self._needed

    def value(self, name: Name) -> Definition | None:
        source = name.span.source
        found = self.values.find(name.name, source, is_needed=self.is_needed(name))
        if found is None and any((name.name, used) in self._needed for used in self._files[source].used):
            # What a used file needs is there for this one too.
            return self.values.find(name.name, source, is_needed=True)
        return found

    def _add(self, statement: ast.AnyStatement) -> None:
        match statement:
            case ast.Let() | ast.Input() | ast.Window():
                self._add_value(Definition(statement.name, statement))
            case ast.Table():
                for name, grid in grids_of(statement):
                    self._add_value(Definition(name, statement, grid))
            case ast.Season():
                self._replace(self.seasons, statement)
            case ast.Charge():
                self._replace(self.charges, statement)
            case ast.Removal():
                self._remove(statement.charge)
            case ast.Group():
                for name in statement.names:
                    _put(self.groups, name, statement)
            case ast.Zones():
                for name in statement.groups:
                    # Hours may be amended where the tariff printed none.
                    _put(self.schedules, name, statement, may_be_new=True)
            case ast.Setting() | ast.Validity() | ast.Vat():
                self._add_setting(statement)
            case (
                ast.Use()
                | ast.Citation()
                | ast.Needs()
                | ast.Unsupported()
                | ast.Labels()
                | ast.Reservation()
                | ast.Check()
                | ast.Example()
                | ast.Edition()
                | ast.VatRounding()
                | ast.Movement()
            ):
                self._add_unnamed(statement)
            case _:
                assert_never(statement)

    def _add_setting(self, statement: ast.Setting | ast.Validity | ast.Vat) -> None:
        if isinstance(statement, ast.Validity):
            self.validity = _successor("valid", statement.span, self.validity, statement, may_be_new=True)
        elif isinstance(statement, ast.Vat):
            self.vat = _successor("vat", statement.span, self.vat, statement)
        elif statement.name != "tariff":
            _put(self.settings, Name(statement.span, statement.name), statement, may_be_new=True)
        elif statement.span.source is not self.root:
            self.settings.setdefault("tariff", statement)
        elif (earlier := self.settings.get("tariff")) and earlier.span.source is self.root:
            raise _defined_twice("the title", statement.span, earlier.span)
        else:
            self.settings["tariff"] = statement

    def _add_unnamed(self, statement: ast.Statement) -> None:
        if statement.amends:
            raise fault(statement.span, "this kind of statement cannot be amended", "leave out `amend`")
        if isinstance(statement, ast.Unsupported):
            self.unsupported.update({(statement.kind, name.name): statement for name in statement.names})
        elif isinstance(statement, ast.Labels):
            self.labels.update({name.name: text.words for name, text in statement.labels})
        elif isinstance(statement, ast.Reservation):
            self.reservations.append(statement)
        elif isinstance(statement, ast.Check):
            self.checks.append(statement)
        elif isinstance(statement, ast.VatRounding):
            self.vat_roundings.append(statement)
        elif isinstance(statement, ast.Movement):
            self.movements.append(statement)
        elif isinstance(statement, ast.Example):
            self.examples.append(statement)

    def _home_for(self, names: Namespace[_Entry], name: Name, amends: bool) -> Source:
        """Where a definition is filed: in place of what it amends, or else in its own file."""
        source = name.span.source
        home = names.home_of(name.name, source, is_needed=self.is_needed(name))
        if amends:
            if home is None:
                raise _nothing_to_amend(name.name, name.span)
            self.amended.append((name.span, names.entries[name.name, home].name.span))
            return home
        if home is not None and names.entries[name.name, home].span.source is source:
            # The file has amended it, so it cannot hide it too.
            return home
        if rival := names.rival(name.name, source):
            raise _defined_twice(name.name, name.span, rival.span)
        return source

    def _replace(self, names: Namespace[_Named], statement: _Named) -> None:
        name = statement.name
        home = self._home_for(names, name, statement.amends)
        earlier = names.entries.get((name.name, home))
        names.put(name.name, home, _successor(name.name, name.span, earlier, statement))

    def _remove(self, name: Name) -> None:
        home = self.charges.home_of(name.name, name.span.source)
        if home is None:
            known = self.charges.names()
            hint = suggestion(name.name, known) if known else "put the `use` line first"
            raise fault(name.span, f"there is no charge {name.name} above", hint)
        self.charges.remove(name.name, home)

    def _add_value(self, new: Definition) -> None:
        name = new.name
        if name.name in ENGINE_KEYS or name.name in BUILT_IN_VALUES:
            raise fault(name.span, f"{name.name} is built in", "give it another name")
        statement, days = new.statement, self._edition_days.get(name.span.source)
        if days is not None and isinstance(statement, ast.Let | ast.Table) and not statement.amends:
            if self._restate(evolve(new, edition=days), statement):
                return
            new = evolve(new, edition=days) if editions.is_figure(statement) else new
        home = self._home_for(self.values, name, statement.amends)
        earlier = self.values.entries.get((name.name, home))
        self.values.put(name.name, home, _following(earlier, new) if earlier else new)

    def _restate(self, new: Definition, statement: ast.Let | ast.Table) -> bool:
        """An edition's rule is a version of a used file's rule of the same name, if there is one."""
        name = new.name
        if (home := self.values.home_of(name.name, name.span.source)) is None:
            return False
        earlier = self.values.entries[name.name, home]
        if earlier.span.source is name.span.source or not isinstance(earlier.statement, ast.Let | ast.Table):
            return False
        _check_form(name, earlier.statement, statement)
        self.amended.append((name.span, earlier.name.span))
        self.values.put(name.name, home, evolve(new, earlier=earlier))
        return True


def _table_names(statement: ast.Statement) -> list[str]:
    if not isinstance(statement, ast.Table):
        return []
    names = [statement.name] if statement.name else statement.rows[0].cells
    return [name.name for name in names if isinstance(name, Name)]


def _defined_twice(name: str, span: Span, earlier: Span) -> RuleError:
    hint = fix("give it another name, or write `amend` before it to replace the first", "", ["amend "])
    return fault(span, f"{name} is already defined at {earlier.place}", hint)


def _nothing_to_amend(name: str, span: Span) -> RuleError:
    return fault(span, f"there is no {name} above to amend", "check its name, and put the `use` line first")


def _successor(
    name: str, span: Span, earlier: ast.Statement | None, statement: _Statement, may_be_new: bool = False
) -> _Statement:
    if earlier and not statement.amends:
        raise _defined_twice(name, span, earlier.span)
    if statement.amends and not earlier and not may_be_new:
        raise _nothing_to_amend(name, span)
    return statement


def _put(named: dict[str, _Statement], name: Name, statement: _Statement, may_be_new: bool = False) -> None:
    named[name.name] = _successor(name.name, name.span, named.get(name.name), statement, may_be_new)


def _following(earlier: Definition, new: Definition) -> Definition:
    """What a name stands for once it has a second statement."""
    name, first, second = new.name, earlier.statement, new.statement
    if isinstance(first, ast.Let | ast.Table) and isinstance(second, ast.Let | ast.Table):
        _check_form(name, first, second)
        is_same_layer = first.span.source is second.span.source and first.amends == second.amends
        if earlier.grid and new.grid and is_same_layer and first.dates == second.dates:
            # A table may be written in pieces, as the document prints it.
            return evolve(earlier, grid=earlier.grid._replace(cells=earlier.grid.cells + new.grid.cells))
        _check_order(name, first, second, is_same_layer)
        return evolve(new, earlier=earlier)
    if type(first) is not type(second):
        raise fault(name.span, f"{name.name} is already defined at {earlier.name.span.place}", "give it another name")
    _successor(name.name, name.span, first, second)
    return new


def _form(statement: ast.Let | ast.Table) -> object:
    if isinstance(statement, ast.Table):
        return [key.name for key in statement.keys]
    return statement.by_zone, [parameter.declared for parameter in statement.parameters]


def _check_form(name: Name, first: ast.Let | ast.Table, second: ast.Let | ast.Table) -> None:
    if _form(first) == _form(second):
        return
    if not second.amends and isinstance(second, ast.Let) and second.dates == first.dates:
        raise _defined_twice(name.name, name.span, first.span)
    hint = "give it the same keys or parameters, in the same order"
    if type(first) is not type(second):
        hint = "amend a table with a table, whose cells may be formulas, and a `let` with a `let`"
    raise fault(name.span, f"{name.name} has another form at {first.span.place}", hint)


def _check_order(name: Name, first: ast.Let | ast.Table, second: ast.Let | ast.Table, is_same_layer: bool) -> None:
    start = second.dates.start
    if not second.amends and (start is None or not is_same_layer):
        raise _defined_twice(name.name, name.span, first.span)
    # An amendment may cut into the days of the one above it.
    taken_to = first.dates.start if second.amends else first.dates.end or first.dates.start
    if is_same_layer and start and start <= (taken_to or date.min):
        message = f"this version of {name.name} begins on {start}, but the one above is {first.dates}"
        raise fault(name.span, message, "write the versions in order of date, with no day in two of them")
