"""Builds the nodes of declarations, tables, charges and the other statements."""

from typing import Any, NamedTuple

from attrs import evolve
from lark import Token, Tree

from tariffdsl.base.errors import BadValueError, suggestion
from tariffdsl.base.typed import parse_number
from tariffdsl.base.units import MONTHS, PLAIN, Unit, base_unit, parse_unit
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_carrying import CarryingBuilder, Loops
from tariffdsl.language.syntax.build_expressions import read_at
from tariffdsl.language.syntax.build_hours import check_level_rows
from tariffdsl.language.syntax.expressions import Expression, ListOf, Name, Node, Text
from tariffdsl.language.syntax.source import Span, fault, one_line
from tariffdsl.language.syntax.statements import AnyStatement, Dates, Declared, DeclaredKind, Field

TYPE_WORDS: dict[str, DeclaredKind] = {
    "number": "quantity",
    "count": "count",
    "flag": "flag",
    "date": "date",
    "zone": "zone",
    "zone_hours": "zone_hours",
}


class _Scope(NamedTuple):
    per: str
    by_first_days: bool


def _words(text: Text | None) -> str:
    return text.words if text else ""


class StatementBuilder(CarryingBuilder):
    """Builds any statement. Apart from `statement`, each public method builds the grammar rule of its name."""

    def statement(self, tree: Tree[Token]) -> AnyStatement:
        """Build the node for the chunk's parse tree."""
        built: AnyStatement = self._build(tree)
        chunk = self._chunk
        return evolve(built, span=chunk.span, clause=chunk.clause, amends=chunk.text.startswith("amend"))

    def only(self, span: Span, child: Node) -> Node:
        return child

    def own(self, span: Span, statement: AnyStatement) -> AnyStatement:
        defines = ast.Let | ast.Table | ast.Input | ast.Window | ast.Season | ast.Charge | ast.Service
        if not isinstance(statement, defines):
            raise fault(span, "this kind of statement hides nothing", "leave out `own`")
        return evolve(statement, is_own=True)

    def title(self, span: Span, _word: Token, text: Text) -> AnyStatement:
        return ast.Setting(span, "tariff", text)

    def setting(self, span: Span, word: Token, value: Expression) -> AnyStatement:
        return ast.Setting(span, str(word), value)

    def dates(self, span: Span, start: Any, end: Any) -> Dates:
        if end and end.value < start.value:
            raise fault(span, "these dates end before they begin", "put the earlier date first")
        return Dates(start.value, end.value if end else None)

    def dates_until(self, span: Span, end: Any) -> Dates:
        return Dates(None, end.value)

    def validity(self, span: Span, dates: Dates) -> AnyStatement:
        return ast.Validity(span, dates)

    def vat(self, span: Span, word: Token, rate: Expression) -> AnyStatement:
        return ast.Vat(span, word == "included", rate)

    def vat_rounding(self, span: Span, word: Token, when: Expression | None) -> AnyStatement:
        return ast.VatRounding(span, word == "line", when)

    def edition(
        self, span: Span, start: Any, end: Any, groups: tuple[Name, ...] | None, without: tuple[Name, ...] | None
    ) -> AnyStatement:
        return ast.Edition(span, self.dates(span, start, end), groups or (), without or ())

    def use(self, span: Span, path: Text) -> AnyStatement:
        return ast.Use(span, path)

    def replacement(self, span: Span, path: Text) -> AnyStatement:
        return ast.Replacement(span, path)

    def example_file(self, span: Span, _word: Token, path: Text) -> AnyStatement:
        return ast.ExampleFile(span, path)

    def citation(self, span: Span, names: tuple[Name, ...]) -> AnyStatement:
        return ast.Citation(span, names)

    def removal(self, span: Span, charge: Name) -> AnyStatement:
        return ast.Removal(span, charge)

    def service_removal(self, span: Span, service: Name) -> AnyStatement:
        return ast.Removal(span, service, is_of_service=True)

    def group(self, span: Span, names: tuple[Name, ...], zones: tuple[Name, ...]) -> AnyStatement:
        return ast.Group(span, names, zones)

    def service(self, span: Span, name: Name, charges: tuple[Name, ...] | None) -> AnyStatement:
        return ast.Service(span, name, charges or ())

    def application(self, span: Span, input: Name, services: tuple[Name, ...]) -> AnyStatement:
        return ast.Application(span, input, services)

    def customers(self, span: Span, *kinds: Text) -> tuple[str, ...]:
        return tuple(kind.words for kind in kinds)

    def reservation(
        self, span: Span, groups: tuple[Name, ...], customers: tuple[str, ...], exclusively: Token | None
    ) -> AnyStatement:
        return ast.Reservation(span, groups, customers, is_exclusive=exclusively is not None)

    def qualification(self, span: Span, customers: Text, when: Expression | None) -> AnyStatement:
        return ast.Qualification(span, customers.words, when)

    def lowering(self, span: Span, input: Name, flag: Name) -> AnyStatement:
        return ast.Lowering(span, input, flag)

    def unsupported(self, span: Span, kind: Token, names: tuple[Name, ...], reason: Text) -> AnyStatement:
        return ast.Unsupported(span, str(kind), names, reason)

    def season(self, span: Span, name: Name, *parts: frozenset[tuple[int, int]]) -> AnyStatement:
        return ast.Season(span, name, frozenset().union(*parts))

    def window(self, span: Span, name: Name, dates: Dates | None, times: ast.Times) -> AnyStatement:
        if times.minutes is None:
            raise fault(times.span, "`otherwise` belongs in a list of zones", "give the window's hours, or `all day`")
        inside = ast.ZoneRow(times.span, False, Name(name.span, "inside"), times, None)
        outside = ast.ZoneRow(times.span, False, Name(name.span, "outside"), ast.Times(span, None, None, ()), None)
        return ast.Window(span, name, dates or Dates(), (inside, outside), has_zones=False)

    def zones(
        self, span: Span, _word: Token, groups: tuple[Name, ...], dates: Dates | None, *rows: ast.ZoneRow
    ) -> AnyStatement:
        check_level_rows(rows)
        return ast.Zones(span, groups, dates or Dates(), rows)

    def named_zones(
        self, span: Span, _word: Token, name: Name, dates: Dates | None, *rows: ast.ZoneRow
    ) -> AnyStatement:
        for row in rows:
            if row.level:
                raise fault(row.span, "only the zones of a group can follow a series", "write: zones for GROUP")
            if row.condition:
                raise fault(row.condition.span, "only the zones of a group take `if`", "put it in the charge's `when`")
        return ast.Window(span, name, dates or Dates(), rows, has_zones=True)

    def seldom_given(self, span: Span, inputs: tuple[Name, ...], when: Expression | None) -> AnyStatement:
        return ast.SeldomGiven(span, inputs, when)

    def label(self, span: Span, name: Name, text: Text) -> tuple[Name, Text]:
        return name, text

    def labels(self, span: Span, *labels: tuple[Name, Text]) -> AnyStatement:
        return ast.Labels(span, labels)

    def input_label(self, span: Span, *parts: Any) -> tuple[tuple[Name, ...], Text]:
        *steps, text = parts
        if not text.words.strip():
            raise fault(text.span, "this label is empty", "write what a form should call it")
        # A choice that is a number is kept as a name, so that no tool takes it for one of the tariff's figures.
        path = tuple(step if isinstance(step, Name) else Name(step.span, one_line(step.span.text)) for step in steps)
        return path, text

    def input_labels(self, span: Span, *rows: tuple[tuple[Name, ...], Text]) -> AnyStatement:
        return ast.InputLabels(span, rows)

    def wordings(self, span: Span, *texts: Text) -> tuple[str, ...]:
        for text in texts:
            if not any(map(str.isalnum, text.words)):
                raise fault(text.span, "this text has no words", "write it as the invoice prints it")
        return tuple(text.words for text in texts)

    def printed_charge(self, span: Span, names: tuple[Name, ...], wordings: tuple[str, ...]) -> AnyStatement:
        return ast.PrintedNames(span, "charge", names, wordings)

    def printed_zone(self, span: Span, names: tuple[Name, ...], wordings: tuple[str, ...]) -> AnyStatement:
        return ast.PrintedNames(span, "zone", names, wordings)

    def printed_with(self, span: Span, wordings: tuple[str, ...]) -> AnyStatement:
        return ast.PrintedNames(span, "with", (), wordings)

    def type_name(self, span: Span, *words: Token) -> Declared:
        word = "".join(words)
        if word in TYPE_WORDS:
            return Declared(span, TYPE_WORDS[word], base_unit(PLAIN))
        try:
            return Declared(span, "quantity", parse_unit(word))
        except BadValueError as error:
            types = suggestion(word, TYPE_WORDS)
            hint = error.hint or types.reworded(f"{types} (or a unit such as kWh)")
            raise fault(span, f"{word} is not a type or a unit", hint) from None

    def usual(self, span: Span, *tokens: Token) -> ast.Usual:
        low, high = (read_at(span, parse_number, str(digits)) for digits in tokens)
        if high < low:
            raise fault(span, "this range ends before it begins", "put the smaller number first")
        return ast.Usual(low, high)

    def usual_end(self, span: Span, word: Token, digits: Token) -> ast.Usual:
        end = read_at(span, parse_number, str(digits))
        return ast.Usual(end, None) if word == "from" else ast.Usual(None, end)

    def simple_type(
        self, span: Span, signed: Token | None, named: Declared, zoning: str | None, usual: ast.Usual | None
    ) -> Declared:
        if usual and named.kind not in ("quantity", "count"):
            raise fault(span, f"a {named.kind} has no usual range", "only a number or a unit has")
        if (signed or zoning) and named.kind != "quantity":
            raise fault(span, f"a {named.kind} cannot be signed or by zone", "only a number or a unit can")
        return evolve(named, span=span, signed=signed is not None, zoning=zoning, usual=usual)

    def type_by_named_zones(
        self, span: Span, signed: Token | None, named: Declared, zones: Name, usual: ast.Usual | None
    ) -> Declared:
        return evolve(self.simple_type(span, signed, named, "zone", usual), named_zones=zones)

    def choice_type(self, span: Span, choices: ListOf) -> Declared:
        return Declared(span, "choice", choices=choices.items)

    def series_type(self, span: Span, named: Declared) -> Declared:
        if named.kind != "quantity":
            raise fault(span, "a series holds prices or levels", "write: series of zł/MWh, or: series of number")
        return Declared(span, "series", named.unit)

    def record_type(self, span: Span, *fields: Field) -> Declared:
        return Declared(span, "record", fields=fields)

    def list_type(self, span: Span, record: Declared) -> Declared:
        return Declared(span, "list", fields=record.fields)

    def field(self, span: Span, name: Name, declared: Declared, default: Expression | None) -> Field:
        return Field(span, name, declared, default)

    def zoning(self, span: Span, single: Token | None) -> str:
        return str(single or "zone")

    def scope(self, span: Span, word: Token, first: Token | None) -> _Scope:
        return _Scope(str(word), by_first_days=first is not None)

    def input(
        self,
        span: Span,
        name: Name,
        declared: Declared,
        scope: _Scope | None,
        default: Expression | None,
        description: Text | None,
    ) -> AnyStatement:
        per, by_first_days = scope or (None, False)
        is_months = declared.unit is not None and declared.unit.dimension == MONTHS and not declared.zoning
        if by_first_days and not is_months:
            raise fault(declared.span, "only months can be shared by first days", "leave out `by first days`")
        return ast.Input(span, name, declared, per, default, _words(description), by_first_days=by_first_days)

    def yielding(self, span: Span, statement: AnyStatement) -> AnyStatement:
        if not isinstance(statement, ast.Input | ast.Let | ast.Table | ast.Charge | ast.Group | ast.Use):
            raise fault(span, "this kind of statement cannot yield its name", "leave out `yielding`")
        return evolve(statement, yields=True)

    def needs(self, span: Span, name: Name, declared: Declared, description: Text | None) -> AnyStatement:
        return ast.Needs(span, name, declared, _words(description))

    def parameters(self, span: Span, *fields: Field) -> tuple[Field, ...]:
        return fields

    def zone_parameter(self, span: Span) -> tuple[Field, ...]:
        return ()

    def let(
        self, span: Span, name: Name, fields: tuple[Field, ...] | None, dates: Dates | None, body: Expression
    ) -> AnyStatement:
        return ast.Let(span, name, by_zone=fields == (), parameters=fields or (), dates=dates or Dates(), body=body)

    def key(self, span: Span, name: Name, digits: Token | None, unit: Unit | None, fixed: Expression | None) -> Node:
        step = read_at(span, parse_number, str(digits), unit) if digits else None
        if step == 0:
            raise fault(span, "a step cannot be zero", "leave it out if the key takes any value")
        return ast.Key(span, name, step, fixed)

    def cell(self, span: Span, *items: Expression) -> Node:
        return items[0] if len(items) == 1 else ListOf(span, items)

    def other_keys(self, span: Span) -> Node:
        return ast.Mark(span, "otherwise")

    def between(self, span: Span, above: Token | None, low: Expression, below: Token | None, high: Expression) -> Node:
        return ast.Range(span, low, high, includes_low=above is None, includes_high=below is None)

    def at_least(self, span: Span, word: Token, low: Expression) -> Node:
        return ast.Range(span, low, None, includes_low=word == "from")

    def at_most(self, span: Span, word: Token, high: Expression) -> Node:
        return ast.Range(span, None, high, includes_high=word == "up")

    def row(self, span: Span, *cells: Any) -> Node:
        return ast.Row(span, cells)

    def unit_row(self, span: Span, *units: Unit | None) -> tuple[Unit | None, ...]:
        return (None, *units)

    def table_body(self, span: Span, *parts: Any) -> ast.Table:
        keys = tuple(part for part in parts if isinstance(part, ast.Key))
        unit, *lines = parts[len(keys) :]
        rows = tuple(line for line in lines if isinstance(line, ast.Row))
        unit_rows = [line for line in lines if isinstance(line, tuple)]
        if len(unit_rows) > 1 or not rows:
            raise fault(span, "a table takes rows of values and at most one row of units", "split it into two tables")
        return ast.Table(span, None, Dates(), keys, unit, unit_rows[0] if unit_rows else (), rows)

    def table(self, span: Span, name: Name | None, dates: Dates | None, body: ast.Table) -> AnyStatement:
        return evolve(body, name=name, dates=dates or Dates())

    def tables(self, span: Span, dates: Dates | None, body: ast.Table) -> AnyStatement:
        return self.table(span, None, dates, body)

    def charge(
        self,
        span: Span,
        kind: Token,
        name: Name,
        label: Text,
        loops: Loops,
        when: Expression | None,
        quantity: Expression,
        rate: Expression | None,
    ) -> AnyStatement:
        return ast.Charge(span, str(kind), name, label, loops or (), when, quantity, rate)

    def require(
        self, span: Span, condition: Expression, loops: Loops, when: Expression | None, message: Text
    ) -> AnyStatement:
        return ast.Check(span, "require", condition, loops or (), when, message)

    def remark(self, span: Span, kind: Token, message: Text, loops: Loops, when: Expression | None) -> AnyStatement:
        return ast.Check(span, str(kind), None, loops or (), when, message)
