"""The types of values in formulas."""

from typing import Literal, NamedTuple

from tariffdsl.base.errors import listing
from tariffdsl.base.units import PERCENT, PLAIN, Dimension, base_unit
from tariffdsl.language.syntax.expressions import Constant, Name
from tariffdsl.language.syntax.statements import Declared

Kind = Literal[
    "quantity", "zoned", "series", "flag", "date", "choice", "choices", "record", "list", "window", "zone_hours",
    "text", "period", "meter", "charges", "seasons", "balance", "named_zones", "unknown",
]  # fmt: skip


class Type(NamedTuple):
    """The type of a value in a formula. Its kind is "unknown" after an error."""

    kind: Kind
    dimension: Dimension = PLAIN
    choices: frozenset[str] | None = None  # None where any name could occur
    fields: tuple[tuple[str, "Type"], ...] = ()
    is_percentage: bool = False

    def __str__(self) -> str:
        unit = base_unit(self.dimension).name or "a plain number"
        if self.kind == "choice" and self.choices:
            return listing(sorted(self.choices), "or") if len(self.choices) <= 6 else "a name"
        return {
            "quantity": unit,
            "zoned": f"{unit} by zone",
            "series": f"a series of {unit}",
            "choice": "a name",
            "choices": "a list of names",
            "zone_hours": "zone hours",
            "named_zones": "a set of zones",
        }.get(self.kind, f"a {self.kind}")

    def fits(self, other: "Type") -> bool:
        """Tell whether two types have the same kind, dimension and fields. UNKNOWN fits anything."""
        if UNKNOWN in (self, other):
            return True
        own, others = dict(self.fields), dict(other.fields)
        has_same_fields = own.keys() == others.keys() and all(own[name].fits(others[name]) for name in own)
        return (self.kind, self.dimension) == (other.kind, other.dimension) and has_same_fields

    def merged(self, other: "Type") -> "Type":
        """Return the type of a value that may be of either type."""
        if self == UNKNOWN:
            return other
        choices = None if self.choices is None or other.choices is None else self.choices | other.choices
        return self._replace(choices=choices, is_percentage=self.is_percentage or other.is_percentage)


UNKNOWN = Type("unknown")
FLAG = Type("flag")
DATE = Type("date")
NUMBER = Type("quantity")
NAME = Type("choice")

BALANCE_FIELDS = ("opening", "added", "drawn", "refunded", "lost", "closing")


def quantity(dimension: Dimension) -> Type:
    return Type("quantity", dimension)


def type_of_constant(constant: Constant) -> Type:
    if isinstance(constant.value, bool):
        return FLAG
    if not hasattr(constant.value, "places"):
        return DATE
    return Type("quantity", constant.unit.dimension if constant.unit else PLAIN, is_percentage=constant.unit == PERCENT)


def type_of_declared(declared: Declared) -> Type:
    dimension = declared.unit.dimension if declared.unit else PLAIN
    if declared.kind == "quantity" or declared.kind == "count":
        return Type("zoned" if declared.zoning else "quantity", dimension, is_percentage=declared.unit == PERCENT)
    if declared.kind == "balance":
        flow = Type("zoned" if declared.zoning else "quantity", dimension)
        return Type("balance", dimension, fields=tuple((name, flow) for name in BALANCE_FIELDS))
    if declared.kind == "history":
        value = Type("quantity", dimension, is_percentage=declared.unit == PERCENT)
        return Type("list", fields=(("from", DATE), ("to", DATE), ("value", value)))
    if declared.kind == "choice":
        first = declared.choices[0]
        if isinstance(first, Constant):
            return type_of_constant(first)
        return Type("choice", choices=frozenset(name.name for name in declared.choices if isinstance(name, Name)))
    fields = tuple((field.name.name, type_of_declared(field.declared)) for field in declared.fields)
    return NAME if declared.kind == "zone" else Type(declared.kind, dimension, fields=fields)
