"""Turns the steps of an evaluation into workings: each formula, the same with its values, and their sources."""

from collections.abc import Collection, Iterator

from attrs import evolve, frozen

from tariffdsl.base.exact import EXACT_PLACES, Rational
from tariffdsl.engine.compile.lookups import value_text
from tariffdsl.engine.diagnostics.tracing import CellTaken, InputRead, LetRead, Step
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import Takes
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.tree import Node
from tariffdsl.language.model.types import Type, quantity
from tariffdsl.language.syntax.source import ASIDES, one_line

_SHOWN_KINDS = ("quantity", "zoned", "flag", "date", "choice")
_FIELDS = {
    "opening": "what {} opened with",
    "added": "what was added to {}",
    "drawn": "what {} gave of what was asked of it",
    "refunded": "what expired of {} and is refunded",
    "lost": "what expired of {} and is lost",
    "closing": "what is left of {}",
}


@frozen(eq=False)
class Working:
    """One value in an explanation. `kind` is value, cell, input, balance, term or condition."""

    kind: str
    name: str
    value: str
    formula: str = ""
    with_values: str = ""
    source: str = ""
    clause: str = ""
    place: str = ""
    children: tuple["Working", ...] = ()


def shown(value: Value, type: Type) -> str:
    """Format a value for an explanation, and mark a rounded number with ≈."""
    if type.kind == "series":
        return f"{len(value.values)} values"
    if type.kind == "list":
        return f"{len(value)} item{'s' * (len(value) != 1)}"
    if type.kind == "record":
        fields = (f"{name}: {shown(value[name], field)}" for name, field in type.fields if name in value)
        return "{" + ", ".join(fields) + "}"
    if type.kind == "choices":
        return f"[{', '.join(sorted(value))}]"
    is_rounded = isinstance(value, Rational) and 10**EXACT_PLACES % value.denominator
    return ("≈" if is_rounded else "") + value_text(value, type)


def _is_written_out(node: Node, *, is_inner: bool) -> bool:
    """Tell whether a node is shown with the values of its parts, and not as its own value."""
    if isinstance(node, tree.BuiltInCall):
        takes_values = all(takes in (Takes.VALUE, Takes.LENGTH) for takes in node.built_in.takes)
        return takes_values and not (is_inner and node.type.kind == "flag")
    return isinstance(node, tree.Operation | tree.Logic | tree.Power | tree.Cast | tree.Negation)


def with_values(step: Step, *, is_inner: bool = False) -> str:
    """Write a step's formula with values in place of its names."""
    node = step.subject
    assert isinstance(node, Node)
    parts = [child for child in step.children if isinstance(child.subject, Node)]
    if isinstance(node, tree.Conditional):
        return with_values(parts[-1], is_inner=is_inner)
    if not _is_written_out(node, is_inner=is_inner):
        return shown(step.value, node.type) if node.type.kind in _SHOWN_KINDS else one_line(node.span.text)
    text = ""
    done = node.span.start
    for part in parts:
        assert isinstance(part.subject, Node)
        source, start, end = part.subject.span
        if source is node.span.source and done <= start and end <= node.span.end:
            text += ASIDES.sub("", source.text[done:start]) + with_values(part, is_inner=True)
            done = end
    return " ".join((text + ASIDES.sub("", node.span.source.text[done : node.span.end])).split())


def result(step: Step) -> str:
    """Format the value that a step gave."""
    assert isinstance(step.subject, Node)
    return shown(step.value, step.subject.type)


class WorkingBuilder:
    """Builds each step's working once, however many other steps read it."""

    def __init__(self, carried: Collection[str]) -> None:
        self._carried = carried
        self._cache: dict[Step, Working] = {}

    def sources(self, *steps: Step) -> tuple[Working, ...]:
        """List the named values, cells and inputs that the steps read directly, each once."""
        found = {}
        for step in steps:
            for working in self._read_by(step):
                found[working.name, working.value, working.place] = working
        return tuple(found.values())

    def _read_by(self, step: Step) -> Iterator[Working]:
        if isinstance(step.subject, tree.BalanceField):
            yield self._balance_field(step, step.subject)
            return
        if isinstance(step.subject, Node):
            for child in step.children:
                yield from self._read_by(child)
            return
        if step not in self._cache:
            self._cache[step] = self._working(step, step.subject)
        yield self._cache[step]

    def _balance_field(self, step: Step, node: tree.BalanceField) -> Working:
        name = node.balance.name
        statement = node.balance.statement
        source = f"this bill carries no {name}"
        if name in self._carried:
            source = f"{_FIELDS[node.name].format(name)}; see --line {name}"
        working = Working("balance", f"{name}.{node.name}", result(step), source=source)
        return evolve(working, clause=statement.clause, place=statement.span.place)

    def term(self, step: Step, name: str) -> Working:
        assert isinstance(step.subject, Node)
        formula = one_line(step.subject.span.text)
        return Working("term", name, result(step), formula, with_values(step), children=self.sources(step))

    def condition(self, step: Step, name: str) -> Working:
        assert isinstance(step.subject, Node)
        formula = one_line(step.subject.span.text)
        value = str(step.value).lower()
        return Working("condition", name, value, formula, with_values(step), children=self.sources(step))

    def _working(self, step: Step, subject: LetRead | CellTaken | InputRead) -> Working:
        match subject:
            case InputRead():
                return self._input(step, subject)
            case LetRead():
                return self._let(step, subject)
            case CellTaken():
                return self._cell(step, subject)

    def _with_formula(self, working: Working, step: Step, node: Node) -> Working:
        is_constant = isinstance(node, tree.Literal) and node.type.kind != "choice"
        if is_constant or not step.children:
            return working
        body = step.children[0]
        return evolve(
            working, formula=one_line(node.span.text), with_values=with_values(body), children=self.sources(body)
        )

    def _input(self, step: Step, subject: InputRead) -> Working:
        input = subject.input
        statement = input.statement
        working = Working("input", input.name, shown(step.value, input.type), source=subject.source)
        if statement.carrying and step.value:
            measure = dict(input.type.fields)["value"]
            months = (f"{month['from']:%Y-%m}: {shown(month['value'], measure)}" for month in step.value)
            working = evolve(working, value=f"{{{', '.join(months)}}}")
        return evolve(
            working, clause=statement.clause, place=statement.span.place, children=self.sources(*step.children)
        )

    def _let(self, step: Step, subject: LetRead) -> Working:
        rule = subject.rule
        name = rule.name
        assert not isinstance(rule.body, Grid)
        if rule.is_by_zone:
            name += f"[{subject.zone}]"
        elif rule.locals:
            name += f"({', '.join(local.name for local in rule.locals)})"
        working = Working("value", name, shown(step.value, rule.body.type), source=str(rule.dates))
        working = evolve(working, clause=rule.statement.clause, place=rule.statement.span.place)
        return self._with_formula(working, step, rule.body)

    def _cell(self, step: Step, subject: CellTaken) -> Working:
        rule, cell = subject
        assert cell.value is not None
        keys = "; ".join(one_line(selector.span.text) for selector in cell.selectors)
        value = shown(step.value, quantity(cell.unit.dimension) if cell.unit else cell.value.type)
        source = ", ".join(filter(None, (f"table row at {cell.span.place}", str(rule.dates))))
        working = Working(
            "cell", f"{rule.name}[{keys}]", value, source=source, clause=cell.clause, place=cell.span.place
        )
        return self._with_formula(working, step, cell.value)
