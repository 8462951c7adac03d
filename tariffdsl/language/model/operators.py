"""The typing rules of the operators, and the messages for operands that do not fit."""

from tariffdsl.base.units import DAYS, ENERGY, MONEY, MONTHS, REACTIVE_ENERGY, Dimension, product
from tariffdsl.language.model.types import DATE, FLAG, NUMBER, Kind, Type, quantity

_NUMERIC = ("quantity", "series")


def _numeric(dimension: Dimension, *operands: Type) -> Type | None:
    if any(operand.kind not in _NUMERIC for operand in operands):
        return None
    kind: Kind = "series" if any(operand.kind == "series" for operand in operands) else "quantity"
    return Type(kind, dimension, is_percentage=any(operand.is_percentage for operand in operands))


def alike(*operands: Type) -> Type | None:
    """Return the common type of numbers or series of one dimension, or None if they have none."""
    dimension = operands[0].dimension
    return _numeric(dimension, *operands) if all(operand.dimension == dimension for operand in operands) else None


def operation_type(operator: str, left: Type, right: Type) -> Type | None:
    """Return the type of the result, or None if the operator does not take these operands."""
    if operator in ("and", "or"):
        return FLAG if left == right == FLAG else None
    if operator in ("+", "-"):
        if left == DATE and right.kind == "quantity" and right.dimension in (DAYS, MONTHS):
            return DATE
        return quantity(DAYS) if operator == "-" and left == right == DATE else alike(left, right)
    if operator == "*":
        return _numeric(product(left.dimension, right.dimension), left, right)
    if operator == "/":
        return _numeric(product(left.dimension, right.dimension, -1), left, right) if right.kind != "series" else None
    if operator in ("in", "not in"):
        return FLAG if (left.kind, right.kind) == ("choice", "choices") else None
    comparable = ("quantity", "date", "choice", "flag") if operator in ("=", "!=") else ("quantity", "date")
    return FLAG if left.kind in comparable and left.fits(right) else None


def operation_fault(operator: str, left: Type, right: Type) -> tuple[str, str]:
    """Return the message and the hint for operands that do not fit."""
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
    """Suggest how to make two types fit."""
    if "zoned" in (left.kind, right.kind):
        return "take one zone with name[zone], or all of them with sum(name)"
    if {left.dimension, right.dimension} == {ENERGY, REACTIVE_ENERGY}:
        return "where the tariff treats kvarh as kWh, say so with `as kWh`"
    if left.dimension == product(MONEY, MONTHS, -1) and right.dimension == MONEY:
        return "for a monthly fee, write: period.months at the fee"
    if left.kind == right.kind == "quantity" and NUMBER in (left, right):
        return f"give the number its unit, such as {right if left == NUMBER else left}"
    return "check the units on both sides" if left.kind == right.kind == "quantity" else "check what each side is"
