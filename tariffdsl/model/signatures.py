"""What the operators and built-in functions take, and what they give."""

from collections.abc import Callable

from tariffdsl.base.units import DAYS, ENERGY, HOURS, MONEY, MONTHS, POWER, REACTIVE_ENERGY, Dimension, product
from tariffdsl.model.types import DATE, FLAG, NUMBER, UNKNOWN, Type, quantity

METERED = {
    "energy": ENERGY,
    "reactive_inductive": REACTIVE_ENERGY,
    "reactive_capacitive": REACTIVE_ENERGY,
    "export": ENERGY,
}
MAX_POWER = "max_power"
FROM_METER = METERED | {MAX_POWER: POWER}

PERIOD = Type(
    "period",
    fields=(
        ("from", DATE),
        ("to", DATE),
        ("days", quantity(DAYS)),
        ("months", quantity(MONTHS)),
        ("month_starts", quantity(MONTHS)),
        ("months_touched", quantity(MONTHS)),
    ),
)
METER = Type("meter", fields=(("interval", quantity(HOURS)),))
_NUMERIC = ("quantity", "series")


def _numeric(dimension: Dimension, *operands: Type) -> Type | None:
    if any(operand.kind not in _NUMERIC for operand in operands):
        return None
    kind = "series" if any(operand.kind == "series" for operand in operands) else "quantity"
    return Type(kind, dimension, is_percentage=any(operand.is_percentage for operand in operands))


def _alike(*operands: Type) -> Type | None:
    dimension = operands[0].dimension
    return _numeric(dimension, *operands) if all(operand.dimension == dimension for operand in operands) else None


def operation_type(operator: str, left: Type, right: Type) -> Type | None:
    """None where the operator does not take these operands."""
    if operator in ("and", "or"):
        return FLAG if left == right == FLAG else None
    if operator in ("+", "-"):
        if left == DATE and right.kind == "quantity" and right.dimension in (DAYS, MONTHS):
            return DATE
        return quantity(DAYS) if operator == "-" and left == right == DATE else _alike(left, right)
    if operator == "*":
        return _numeric(product(left.dimension, right.dimension), left, right)
    if operator == "/":
        return _numeric(product(left.dimension, right.dimension, -1), left, right) if right.kind != "series" else None
    if operator in ("in", "not in"):
        return FLAG if (left.kind, right.kind) == ("choice", "choices") else None
    comparable = ("quantity", "date", "choice", "flag") if operator in ("=", "!=") else ("quantity", "date")
    return FLAG if left.kind in comparable and left.fits(right) else None


def _extreme(*values: Type) -> Type | None:
    return DATE if all(value == DATE for value in values) else _alike(*values)


def _scalars(*values: Type) -> Type | None:
    return _alike(*values) if all(value.kind == "quantity" for value in values) else None


def _root(value: Type) -> Type | None:
    is_square = value.kind == "quantity" and not any(power % 2 for power in value.dimension)
    return value._replace(dimension=tuple(power // 2 for power in value.dimension)) if is_square else None


def _sum(values: Type) -> Type | None:
    return values._replace(kind="quantity") if values.kind in ("zoned", "series") else None


def _sum_largest(series: Type, count: Type) -> Type | None:
    return series._replace(kind="quantity") if series.kind == "series" and count == NUMBER else None


def _peaks(series: Type) -> Type | None:
    return Type("series", POWER) if series.fits(Type("series", ENERGY)) else None


# Name: how it is called, its number of arguments (None for two or more), and its type.
FUNCTIONS: dict[str, tuple[str, int | None, Callable[..., Type | None]]] = {
    "min": ("min(a, b, ...), all in one kind of unit", None, _extreme),
    "max": ("max(a, b, ...), all in one kind of unit", None, _extreme),
    "abs": ("abs(value)", 1, _scalars),
    "round": ("round(value, step), such as round(x, 1 kWh)", 2, _scalars),
    "round_down": ("round_down(value, step), such as round_down(x, 1 kW)", 2, _scalars),
    "round_up": ("round_up(value, step), such as round_up(x, 1 kW)", 2, _scalars),
    "sqrt": ("sqrt(number)", 1, _root),
    "sum": ("sum(values by zone), sum(series) or sum(value for each ...)", 1, _sum),
    "since": ("since(date)", 1, lambda day: FLAG if day == DATE else None),
    "as_of": ("as_of(value, date)", 2, lambda value, day: value if day == DATE else None),
    "zoned": ("zoned(input by zone)", 1, lambda values: FLAG if values.kind == "zoned" else None),
    "metered": ("metered(energy), or another input that a meter file supplies", 1, lambda _: FLAG),
    "intervals": ("intervals(energy) or intervals(energy[zone])", 1, lambda read: Type("series", read.dimension)),
    "hourly_peaks": ("hourly_peaks(intervals(energy))", 1, _peaks),
    "during": ("during(series, window)", 2, lambda a, b: a if (a.kind, b.kind) == ("series", "window") else None),
    "sum_largest": ("sum_largest(series, 10)", 2, _sum_largest),
}
AGGREGATES = ("sum", "min", "max", "any", "all")


def call_type(name: str, arguments: list[Type]) -> Type | None:
    _, count, result = FUNCTIONS[name]
    if (len(arguments) < 2) if count is None else (len(arguments) != count):
        return None
    return UNKNOWN if UNKNOWN in arguments else result(*arguments)


def operation_fault(operator: str, left: Type, right: Type) -> tuple[str, str]:
    """The message and the hint for operands that do not fit."""
    message = {
        "+": f"cannot add {right} to {left}",
        "-": f"cannot subtract {right} from {left}",
        "*": f"cannot multiply {left} by {right}",
        "/": f"cannot divide {left} by {right}",
        "and": f"`and` joins conditions, not {left} and {right}",
        "or": f"`or` joins conditions, not {left} and {right}",
    }.get(operator, f"cannot compare {left} with {right}")
    return message, mismatch_hint(left, right)


def mismatch_hint(left: Type, right: Type) -> str:
    if "zoned" in (left.kind, right.kind):
        return "take one zone with name[zone], or all of them with sum(name)"
    if {left.dimension, right.dimension} == {ENERGY, REACTIVE_ENERGY}:
        return "where the tariff treats kvarh as kWh, say so with `as kWh`"
    if left.dimension == product(MONEY, MONTHS, -1) and right.dimension == MONEY:
        return "for a monthly fee, write: period.months at the fee"
    if left.kind == right.kind == "quantity" and NUMBER in (left, right):
        return f"give the number its unit, such as {right if left == NUMBER else left}"
    return "check the units on both sides" if left.kind == right.kind == "quantity" else "check what each side is"
