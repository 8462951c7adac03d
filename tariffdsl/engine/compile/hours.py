"""Works out a tariff's zone hours for one shape of account."""

from tariffdsl.engine.compile.compiler import TOP, Compiler
from tariffdsl.engine.compile.input_forms import not_settled
from tariffdsl.engine.compile.lookups import value_text
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model import tree
from tariffdsl.language.model.hours import Hours
from tariffdsl.language.model.schedule import Timing


def _settled(compiler: Compiler, node: tree.Formula) -> Value:
    code = compiler.compile(node, TOP)
    if not code.is_constant:
        raise not_settled(compiler.book, compiler.shape, node, "zone hours")
    return code.value


def own_timing(compiler: Compiler) -> tuple[Timing, str]:
    """Return the tariff's hours for the group (no claims if it prints none), and the choices behind them."""
    timing, choices = timing_of(compiler, compiler.book.schedules.get(compiler.shape.group))
    return timing.as_on(compiler.book.day), choices


def timing_of(compiler: Compiler, hours: Hours | None) -> tuple[Timing, str]:
    """Settle the conditions of some hours' rows, and also return the choices behind them."""
    book, shape = compiler.book, compiler.shape
    clock = _settled(compiler, book.clock) if book.clock else "local"
    rows = hours.dated_rows() if hours else []
    claims = tuple(row.claim for row in rows if row.condition is None or _settled(compiler, row.condition))
    nodes = tree.walk(*(row.condition for row in rows))
    choices = ""
    inputs = {node.input.name: node for node in nodes if isinstance(node, tree.InputValue)}
    for name, node in inputs.items():
        if (answer := compiler.compile(node, TOP)).is_constant:
            choices += f", with {name} = {value_text(answer.value, node.type)}"
    place = hours.place if hours else book.name
    borrowings = hours.borrowings() if hours else ()
    return Timing(shape.zones, claims, clock, book.timezone, book.country, place, borrowings), choices
