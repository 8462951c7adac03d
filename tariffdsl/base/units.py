"""Units and their dimensions. Values are computed in base units: zł, kW, kvar, h, day, month, A and km."""

from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from tariffdsl.base.errors import BadValueError, did_you_mean, nearest, quoted
from tariffdsl.base.exact import ONE, Rational, decimal_of

Dimension = tuple[int, ...]

_BASES = ("zł", "kW", "kvar", "h", "day", "month", "A", "km")
PLAIN: Dimension = (0,) * len(_BASES)


def _dimension(*bases: str) -> Dimension:
    return tuple(bases.count(base) for base in _BASES)


MONEY, POWER, HOURS, DAYS, MONTHS = (_dimension(base) for base in ("zł", "kW", "h", "day", "month"))
REACTIVE_POWER = _dimension("kvar")
ENERGY, REACTIVE_ENERGY = _dimension("kW", "h"), _dimension("kvar", "h")


@lru_cache(maxsize=1024)
def product(left: Dimension, right: Dimension, exponent: int = 1) -> Dimension:
    """Return the dimension of left × right^exponent."""
    return tuple(a + exponent * b for a, b in zip(left, right, strict=True))


class Unit(NamedTuple):
    name: str
    dimension: Dimension
    factor: Rational = ONE

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def is_money(self) -> bool:
        """Tell whether this is the unit of an amount or a price."""
        return self.dimension[0] > 0


def _prefixed(name: str, dimension: Dimension) -> list[Unit]:
    factors = {"": Rational(1, 1000), "k": ONE, "M": Rational(1000), "G": Rational(10**6)}
    return [Unit(prefix + name, dimension, factor) for prefix, factor in factors.items()]


PERCENT = Unit("%", PLAIN, Rational(1, 100))
_UNITS = [
    PERCENT,
    Unit("zł", MONEY),
    Unit("gr", MONEY, Rational(1, 100)),
    *_prefixed("W", POWER),
    *_prefixed("Wh", ENERGY),
    *_prefixed("var", REACTIVE_POWER),
    *_prefixed("varh", REACTIVE_ENERGY),
    Unit("h", HOURS),
    Unit("min", HOURS, Rational(1, 60)),
    Unit("day", DAYS),
    Unit("month", MONTHS),
    Unit("year", MONTHS, Rational(12)),
    Unit("A", _dimension("A")),
    Unit("km", _dimension("km")),
]
UNIT_NAMES = tuple(unit.name for unit in _UNITS)
_OTHER_SPELLINGS = {
    "zł": "zl pln",
    "h": "hour hours godz godz.",
    "day": "days dzień dni",
    "month": "months m-c m-ce m-cy mies mies. miesiąc miesiące miesięcy",
    "year": "years rok",
}
_BY_SPELLING = {
    spelling.casefold(): unit
    for unit in _UNITS
    for spelling in [unit.name, *_OTHER_SPELLINGS.get(unit.name, "").split()]
}
UNIT_SPELLINGS = tuple(_BY_SPELLING)


def _named_unit(word: str) -> Unit:
    if (unit := _BY_SPELLING.get(word.casefold())) is None:
        match = "m-c" if word in ("m", "mc") else nearest(word, (known.name for known in _UNITS))
        raise BadValueError(f"{quoted(word)} is not a unit", did_you_mean(word, match) if match else "")
    return unit


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """Parse a unit such as `kWh`, `zł/kW/month` or `kW·month`, in any letter case."""
    above, *below = text.split("/", 4)
    first, *multipliers = (_named_unit(word.strip()) for word in above.split("·", 4))
    name, dimension, factor = first
    for multiplier in multipliers:
        name = f"{name}·{multiplier.name}"
        factor *= multiplier.factor
        dimension = product(dimension, multiplier.dimension)
    for divisor in (_named_unit(word.strip()) for word in below):
        name = f"{name}/{divisor.name}"
        factor /= divisor.factor
        dimension = product(dimension, divisor.dimension, -1)
    return Unit(name, dimension, factor)


@lru_cache(maxsize=256)
def base_unit(dimension: Dimension) -> Unit:
    """Return the unit that values of this dimension are computed in."""
    powers = {"zł": 0, "kWh": 0, "kvarh": 0} | dict(zip(_BASES, dimension, strict=True))
    for power in ("kW", "kvar"):
        while powers[power] * powers["h"] > 0:
            sign = 1 if powers[power] > 0 else -1
            powers[power] -= sign
            powers["h"] -= sign
            powers[power + "h"] += sign
    written = {name: name if abs(power) == 1 else f"{name}^{abs(power)}" for name, power in powers.items()}
    above = "·".join(written[name] for name, power in powers.items() if power > 0)
    below = "".join(f"/{written[name]}" for name, power in powers.items() if power < 0)
    return Unit((above or "1") + below if below else above, dimension)


@lru_cache(maxsize=256)
def priced_unit(rate: Unit) -> Unit:
    """Return the unit that a rate is a price of: MW·month for zł/MW/month."""
    divisors = rate.name.split("/")[1:]
    dimension = product(MONEY, rate.dimension, -1)
    if rate.factor == 1 or not divisors:
        return base_unit(dimension)
    return Unit("·".join(divisors), dimension, parse_unit(rate.name.split("/")[0]).factor / rate.factor)


class Printed(Rational):
    """A number in base units that remembers how it was written, so that a bill can quote a price as printed."""

    unit: Unit | None = None
    places: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Printed, (self.numerator, self.denominator), vars(self)


def printed(number: Rational, unit: Unit | None, places: int) -> Printed:
    scaled = number * (unit.factor if unit else ONE)
    # A batch's column of numbers remembers the same two things.
    value = Printed(scaled) if isinstance(scaled, Rational) else scaled
    value.unit = unit
    value.places = places
    return value


def unprinted(value: Rational) -> Rational:
    """Forget how a number was written, as all arithmetic does."""
    return +value


def in_own_unit(value: Rational, dimension: Dimension) -> tuple[Decimal, Unit]:
    """Return a value as it was written, or in base units if it was computed."""
    if not isinstance(value, Printed):
        unit = base_unit(dimension)
        return decimal_of(value, 2 * unit.is_money), unit
    unit = value.unit if value.unit and value.unit.dimension == dimension else base_unit(dimension)
    return decimal_of(Rational(value) / unit.factor, max(value.places, 2 * unit.is_money)), unit


def quantity_text(value: Rational, dimension: Dimension) -> str:
    number, unit = in_own_unit(value, dimension)
    plural = "s" if unit.name in ("day", "month", "year") and number != 1 else ""
    return f"{number:f} {unit.name}{plural}".rstrip()
