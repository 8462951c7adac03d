"""The built-in functions. Each is one entry: how it is called, what it takes and gives, and how it is worked out."""

import operator
from collections.abc import Callable, Sequence
from datetime import date
from enum import Enum, auto
from functools import reduce
from math import ceil, floor
from typing import Any, NamedTuple, Protocol

from attrs import frozen

from tariffdsl.base.errors import BadValueError, listing
from tariffdsl.base.exact import ZERO, Rational, round_to, square_root, within_limit
from tariffdsl.base.period import month_end, month_start
from tariffdsl.base.units import ENERGY, HOURS, MONEY, POWER
from tariffdsl.language.model.changes import NEVER, ON_ANY_DAY, Changes, Season
from tariffdsl.language.model.operators import alike
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.types import DATE, FLAG, NUMBER, Type, quantity

# This stands for the meters' Series, which the language package may not import.
Series = Any
LENGTHS = ("hour", "day", "month")
QUARTERS_NOTE = (
    "The meter's intervals do not add up to quarters of an hour, "
    "so each was spread evenly to find the 15-minute average power."
)
_SPREAD_NOTE = (
    "The meter's intervals are longer than those of the prices, so each one's energy was spread evenly over it."
)


class Takes(Enum):
    """What stands in the place of an argument."""

    VALUE = auto()
    # The formula is passed unevaluated, as a function of the Billing.
    FORMULA = auto()
    # All the arguments are passed as one set: the positions of those charges, or the days of those seasons.
    CHARGES = auto()
    SEASONS = auto()
    # Both pass a Source. METERED names any input that a meter file supplies, and SERIES a series or one zone of it.
    METERED = auto()
    SERIES = auto()
    # The argument is one of the LENGTHS.
    LENGTH = auto()
    # The argument names any input, and is passed as a Source.
    INPUT = auto()


class Source(NamedTuple):
    """An input that is passed to a built-in by reference."""

    name: str
    zone: str | None
    is_supplied: bool
    is_bare: bool
    is_total: bool


class Billing(Protocol):
    """The bill that is being made."""

    def is_since(self, day: date) -> bool: ...
    def is_in(self, season: Season) -> bool: ...
    def on(self, day: date) -> "Billing": ...
    def billed(self, charges: frozenset[int]) -> Rational: ...
    def vat_on(self, charges: frozenset[int]) -> Rational: ...
    def intervals(self, source: Source) -> Series: ...
    def remark_on_hours(self, timing: Timing) -> None: ...
    def warn(self, text: str) -> None: ...
    def note(self, text: str) -> None: ...


def _no_changes(*constants: object) -> Changes:
    return NEVER


@frozen(eq=False)
class BuiltIn:
    """One overload of a built-in function. A call uses the first overload whose `result` accepts its types."""

    form: str
    description: str
    takes: tuple[Takes, ...]
    result: Callable[..., Type | None]
    evaluate: Callable[..., Any]
    # This raises BadValueError for a last argument that has no result. A constant is checked only once.
    check_last: Callable[[Any], None] | None = None
    # Its last argument may stand any number of times.
    repeats: bool = False
    # A Billing is passed before its arguments.
    sees_bill: bool = False
    # This gives the days on which the value changes by itself. It gets None for an argument that is not a constant.
    changes: Callable[..., Changes] = _no_changes

    @property
    def name(self) -> str:
        return self.form.partition("(")[0]


def edge_warning(subject: str, times: list[str]) -> str:
    """Word the warning for hours that begin or end inside a meter's interval."""
    return (
        f"{subject} begins or ends at {listing(times)}, inside an interval of the data, which cannot show on which "
        "side the energy was taken. The first minute of each interval or step decides."
    )


def _scalars(*values: Type) -> Type | None:
    return alike(*values) if all(value.kind == "quantity" for value in values) else None


def _scalars_or_dates(*values: Type) -> Type | None:
    return DATE if all(value == DATE for value in values) else _scalars(*values)


def _one_of_kind(kind: str) -> Callable[[Type], Type | None]:
    """Make the typing rule of a function that reduces all the zones, or all the intervals, to one value."""
    return lambda values: values._replace(kind="quantity") if values.kind == kind else None


def _date_type(day: Type) -> Type | None:
    return DATE if day == DATE else None


def _root_type(value: Type) -> Type | None:
    is_square = value.kind == "quantity" and not any(power % 2 for power in value.dimension)
    return value._replace(dimension=tuple(power // 2 for power in value.dimension)) if is_square else None


def _largest_type(series: Type, count: Type) -> Type | None:
    return _one_of_kind("series")(series) if count == NUMBER else None


def _peaks_type(series: Type) -> Type | None:
    return Type("series", POWER) if series.fits(Type("series", ENERGY)) else None


def _during_type(series: Type, window: Type) -> Type | None:
    return series if (series.kind, window.kind) == ("series", "window") else None


def _round_down(value: Rational, step: Rational) -> Rational:
    return floor(value / step) * step


def _round_up(value: Rational, step: Rational) -> Rational:
    return ceil(value / step) * step


def _require_step(step: Rational) -> None:
    if step <= 0:
        raise BadValueError("the step of rounding must be above zero")


def _require_root(value: Rational) -> None:
    if value < 0:
        raise BadValueError("a negative number has no square root")


def _require_count(count: Rational) -> None:
    if count.denominator != 1 or count < 1:
        raise BadValueError("the count must be a whole number, 1 or more")


def total(values: dict[str | None, Rational]) -> Rational:
    """Add up the values of all the zones."""
    return reduce(operator.add, values.values())


def _bounding(name: str) -> Callable[..., Series]:
    def bounded(*values: Rational | Series) -> Series:
        series = next(value for value in values if not isinstance(value, Rational))
        for value in values:
            series = series.bounded(name, value)
        return series

    return bounded


def _noting_spread(billing: Billing, series: Series) -> Series:
    if series.was_spread:
        billing.note(_SPREAD_NOTE)
    return series


def _during(billing: Billing, series: Series, window: Timing) -> Series:
    if edges := series.edges_inside(window):
        billing.warn(edge_warning(f"The window at {window.place}", edges))
    billing.remark_on_hours(window)
    return series.only_in(window, window.zones[0])


def _hourly_peaks(billing: Billing, energy: Series) -> Series:
    if energy.straddles_quarters:
        billing.note(QUARTERS_NOTE)
    return energy.hourly_peaks()


def _over_all(aggregation: str, description: str) -> BuiltIn:
    def evaluate(billing: Billing, series: Series) -> Any:
        return _noting_spread(billing, series).over_all(aggregation)

    return BuiltIn(f"{aggregation}(series)", description, _ONE, _one_of_kind("series"), evaluate, sees_bill=True)


def _by_length(aggregation: str, noun: str) -> BuiltIn:
    return BuiltIn(
        f"{aggregation}_by(series, day)",
        f"A series of the {noun} of each `hour`, `day` or `month`.",
        (Takes.VALUE, Takes.LENGTH),
        lambda series, length: series if series.kind == "series" else None,
        lambda series, length: series.grouped(aggregation, length),
    )


def _on_that_day(day: date | None) -> Changes:
    return ON_ANY_DAY if day is None else Changes(frozenset([day]))


def _as_seasons_turn(days: Season) -> Changes:
    return Changes(seasons=frozenset([days]))


_ONE = (Takes.VALUE,)
_TWO = (Takes.VALUE, Takes.VALUE)
BUILT_INS = (
    BuiltIn(
        "round(value, step)",
        "The nearest multiple of the step, such as `1 kWh`; a half goes away from zero.",
        _TWO,
        _scalars,
        round_to,
        check_last=_require_step,
    ),
    BuiltIn(
        "round_down(value, step)",
        "The multiple of the step at or below the value.",
        _TWO,
        _scalars,
        _round_down,
        check_last=_require_step,
    ),
    BuiltIn(
        "round_up(value, step)",
        "The multiple of the step at or above the value.",
        _TWO,
        _scalars,
        _round_up,
        check_last=_require_step,
    ),
    BuiltIn(
        "min(a, b, ...)",
        "The least of some values in one kind of unit, or dates.",
        _TWO,
        _scalars_or_dates,
        min,
        repeats=True,
    ),
    BuiltIn(
        "max(a, b, ...)",
        "The greatest of some values in one kind of unit, or dates.",
        _TWO,
        _scalars_or_dates,
        max,
        repeats=True,
    ),
    BuiltIn("abs(value)", "The value without its sign.", _ONE, _scalars, abs),
    BuiltIn(
        "sqrt(number)",
        "Exact if the root is rational, and otherwise right to 40 places.",
        _ONE,
        _root_type,
        square_root,
        check_last=_require_root,
    ),
    BuiltIn("sum(values by zone)", "All the zones together.", _ONE, _one_of_kind("zoned"), total),
    BuiltIn(
        "zoned(input)",
        "Whether it was given by zone and not as a total.",
        _ONE,
        lambda values: FLAG if values.kind == "zoned" else None,
        lambda values: None not in values,
    ),
    BuiltIn(
        "totalled(input)",
        "Whether it was typed as one total for several zones. Unlike `zoned`, it can follow `for each zone if`.",
        (Takes.INPUT,),
        lambda source: FLAG,
        lambda source: source.is_total,
    ),
    BuiltIn(
        "bare(input)",
        "Whether it was typed as a number with no unit, or holds one.",
        (Takes.INPUT,),
        lambda source: FLAG,
        lambda source: source.is_bare,
    ),
    BuiltIn(
        "since(date)",
        "Whether that date has come. It splits a line where the answer changes.",
        _ONE,
        lambda day: FLAG if day == DATE else None,
        lambda billing, day: billing.is_since(day),
        sees_bill=True,
        changes=_on_that_day,
    ),
    BuiltIn(
        "in_season(season, ...)",
        "Whether it is one of those seasons or months. It splits a line where the answer changes.",
        (Takes.SEASONS,),
        lambda seasons: FLAG,
        lambda billing, days: billing.is_in(days),
        sees_bill=True,
        changes=_as_seasons_turn,
    ),
    BuiltIn(
        "as_of(value, date)",
        "The value with the rates in force on that day, which may be outside `valid`.",
        (Takes.FORMULA, Takes.VALUE),
        lambda value, day: value if day == DATE else None,
        lambda billing, formula, day: formula(billing.on(day)),
        sees_bill=True,
    ),
    BuiltIn(
        "billed(charge, ...)",
        "The sum of the rounded lines of those charges.",
        (Takes.CHARGES,),
        lambda charges: quantity(MONEY),
        lambda billing, charges: billing.billed(charges),
        sees_bill=True,
    ),
    BuiltIn(
        "vat_on(charge, ...)",
        "The VAT of those charges' lines, rounded as the invoice's is. It cannot be used in a `charge` or a `credit`.",
        (Takes.CHARGES,),
        lambda charges: quantity(MONEY),
        lambda billing, charges: billing.vat_on(charges),
        sees_bill=True,
    ),
    BuiltIn("month_start(date)", "The first day of its month.", _ONE, _date_type, month_start),
    BuiltIn("month_end(date)", "The last day of its month.", _ONE, _date_type, month_end),
    BuiltIn("year_end(date)", "The last day of its year.", _ONE, _date_type, lambda day: date(day.year, 12, 31)),
    BuiltIn(
        "count(list)",
        "How many items it has.",
        _ONE,
        lambda items: NUMBER if items.kind == "list" else None,
        lambda items: Rational(len(items)),
    ),
    BuiltIn(
        "metered(max_power)",
        "Whether the meter file, and not the user, gave this input.",
        (Takes.METERED,),
        lambda source: FLAG,
        lambda source: source.is_supplied,
    ),
    BuiltIn(
        "intervals(energy)",
        "The meter's series; `intervals(energy[zone])` is its part in one zone.",
        (Takes.SERIES,),
        lambda source: Type("series", source.dimension),
        lambda billing, source: billing.intervals(source),
        sees_bill=True,
    ),
    BuiltIn(
        "during(series, window)",
        "The series, with zero outside the window.",
        _TWO,
        _during_type,
        _during,
        sees_bill=True,
    ),
    BuiltIn(
        "hourly_peaks(series)",
        "For each hour, the largest 15-minute average power of a series of energy.",
        _ONE,
        _peaks_type,
        _hourly_peaks,
        sees_bill=True,
    ),
    BuiltIn(
        "min(series, b, ...)", "For each interval, the least of them.", _TWO, alike, _bounding("min"), repeats=True
    ),
    BuiltIn(
        "max(series, b, ...)", "For each interval, the greatest of them.", _TWO, alike, _bounding("max"), repeats=True
    ),
    _over_all("sum", "The sum of all its values."),
    _over_all("mean", "The mean of its values."),
    _over_all("min", "The least of its values."),
    _over_all("max", "The greatest of its values."),
    _by_length("sum", "sum"),
    _by_length("mean", "mean"),
    _by_length("max", "greatest value"),
    BuiltIn(
        "duration(series)",
        "The hours that it has values for.",
        _ONE,
        lambda series: quantity(HOURS) if series.kind == "series" else None,
        lambda series: series.duration(),
    ),
    BuiltIn(
        "sum_largest(series, count)",
        "The sum of so many of its largest values.",
        _TWO,
        _largest_type,
        lambda billing, series, count: _noting_spread(billing, series).total_of_largest(count),
        check_last=_require_count,
        sees_bill=True,
    ),
)
BY_NAME: dict[str, list[BuiltIn]] = {}
for _entry in BUILT_INS:
    BY_NAME.setdefault(_entry.name, []).append(_entry)
# The compiler can fold this one into a constant, as it does with a rule's own dates.
(SINCE,) = BY_NAME["since"]


@frozen(eq=False)
class Aggregator:
    """A function that combines the values of a `for each`."""

    name: str
    description: str
    kind: str
    combine: Callable[[Sequence[Any]], Any]

    @property
    def form(self) -> str:
        return f"{self.name}(X for each ...)"


def _added_up(values: Sequence[Rational]) -> Rational:
    subtotal = ZERO
    for value in values:
        subtotal = within_limit(subtotal + value)
    return subtotal


def _mean(values: Sequence[Rational]) -> Rational:
    return _added_up(values) / len(values)


def _nonempty(name: str, combine: Callable[[Sequence[Rational]], Rational]) -> Callable[[Sequence[Rational]], Rational]:
    def combined(values: Sequence[Rational]) -> Rational:
        if not values:
            raise BadValueError(f"there is nothing to take the {name} of")
        return combine(values)

    return combined


SUM = Aggregator("sum", "The sum of the values; zero if there are none.", "quantity", _added_up)
AGGREGATORS = {
    each.name: each
    for each in (
        SUM,
        Aggregator("min", "The least of the values.", "quantity", _nonempty("min", min)),
        Aggregator("max", "The greatest of the values.", "quantity", _nonempty("max", max)),
        Aggregator("mean", "The mean of the values.", "quantity", _nonempty("mean", _mean)),
        Aggregator("any", "Whether the condition holds at least once.", "flag", any),
        Aggregator("all", "Whether the condition always holds.", "flag", all),
    )
}
