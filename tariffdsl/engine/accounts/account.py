"""Reads one billing input, and makes it ready for each tariff of an invoice."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

from tariffdsl.base.errors import InputError, TariffError, listing
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period, monthly_periods
from tariffdsl.base.units import ENERGY, HOURS, MONTHS, REACTIVE_ENERGY
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.hours import own_timing
from tariffdsl.engine.compile.input_forms import missing_input, sample_of
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.readings import Consumed, Inputs, Readings
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.carried import read_carried
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.plausibility import is_bare, unusual_numbers
from tariffdsl.inputs.values import TOTAL, is_table_by_zone, named_parts, read_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.schedule import Timing
from tariffdsl.language.model.supplied import FROM_METER, MAX_POWER, RAW_ENERGY
from tariffdsl.language.model.tree import Input
from tariffdsl.language.model.types import Type

if TYPE_CHECKING:
    from tariffdsl.meters.data.intervals import Meter

_ZONED_ENERGY = Type("zoned", ENERGY)
_CLOCK_NAMES = {"local": "civil time", "winter": "winter time all year"}


class Contract(NamedTuple):
    """An account under one tariff."""

    book: Rulebook
    shape: Shape
    inputs: Inputs
    readings: Readings
    # The key that each input was typed under.
    keys: dict[str, str]


class Account(NamedTuple):
    """A billing input that has been checked, with a contract for each tariff of the invoice."""

    group: str
    periods: tuple[Period, ...]
    contracts: list[Contract]
    notes: list[str]
    warnings: list[str]
    meter: "Meter | None"
    earlier: EarlierBill | None
    # An invoice in parts has an account for each. Its own contracts are those of the first.
    parts: tuple["AccountPart", ...] = ()


class AccountPart(NamedTuple):
    """One part of an invoice."""

    account: Account
    # It is typed under this key, such as parts[2], and gives these inputs itself.
    key: str
    own_keys: frozenset[str]


@lru_cache(maxsize=512)
def plan_for(book: Rulebook, shape: Shape) -> Plan:
    """Compile a tariff for one shape of account. Accounts of the same shape share the cached plan."""
    return Plan(Compiler(book, shape))


@lru_cache(maxsize=512)
def _timing_for(book: Rulebook, shape: Shape) -> tuple[Timing, str]:
    return own_timing(Compiler(book, shape, book.dates))


def is_per_bill(input: Input) -> bool:
    """Tell whether an input belongs to one bill, as energy does, and is not a term of the contract."""
    return input.statement.scope is not None or input.name in FROM_METER


@lru_cache(maxsize=64)
def consumed_inputs(book: Rulebook) -> Consumed:
    declared = {name: each.declared for name, each in book.inputs.items() if is_per_bill(each)}
    dimensions = {name: each.unit.dimension for name, each in declared.items() if each.kind == "quantity" and each.unit}
    return Consumed(
        with_energy=tuple(name for name in dimensions if dimensions[name] in (ENERGY, REACTIVE_ENERGY)),
        with_days=tuple(name for name in dimensions if dimensions[name] == HOURS and not declared[name].zoning),
        with_months=tuple(name for name in dimensions if dimensions[name] == MONTHS and not declared[name].zoning),
        by_first_days=tuple(name for name in dimensions if book.inputs[name].statement.by_first_days),
    )


def _read_by_named_zones(input: Input, value: object, key: str, days: Period) -> dict[str, Rational]:
    """Read a value for each zone of these days. The result is empty if the days are not divided into zones."""
    among = input.among
    assert among is not None and input.declared.named_zones is not None
    name = input.declared.named_zones.name
    for day in among.first_days:
        if days.start < day <= days.end:
            raise InputError(key, f"{name} change on {day}", "bill the days on each side apart, or use a meter file")
    zones = among.zones_during(days.start, days.end)
    if isinstance(value, Mapping) and is_table_by_zone(value):
        if len(zones) == 1 and zones[0] not in value:
            return {}
        named_parts(value, zones, key, f"zone in {name}")
    typed = read_value(input.declared, value, key, zones)
    return {zone: typed.get(zone, ZERO) for zone in among.zones}


def _read_inputs(
    book: Rulebook, given: request.TariffInputs, raw: Raw, zones: tuple[str, ...], period: Period, notes: list[str]
) -> Inputs:
    inputs: Inputs = {}
    for name, (key, value) in given.items():
        declared = book.inputs[name].declared
        if declared.kind == "series":
            from tariffdsl.meters.read.sources import intervals_from

            assert declared.unit is not None
            inputs[name] = intervals_from(value, key, request.folder_for(raw, key), book.timezone, True, declared.unit)
            notes += inputs[name].notes
        elif value is not None and book.inputs[name].statement.carrying:
            inputs[name] = read_carried(book.inputs[name].statement, value, key, zones)
        elif value is not None and book.inputs[name].among:
            if by_zone := _read_by_named_zones(book.inputs[name], value, key, book.days_of_rules(period)):
                inputs[name] = by_zone
            else:
                notes.append(f"{key} is not used, since {book.name} has no such zones on these days.")
        elif value is not None and (read := read_value(declared, value, key, zones)) != []:
            inputs[name] = read
    return inputs


def _supplied_by(meter: "Meter", book: Rulebook, inputs: Inputs) -> frozenset[str]:
    names = [name for name in meter.columns if name != RAW_ENERGY]
    for name in names:
        if name in inputs:
            raise InputError(name, f"the meter file {meter.name} gives this too", "remove one of them")
    if RAW_ENERGY in meter.columns and RAW_ENERGY in book.inputs and book.inputs[RAW_ENERGY].type == _ZONED_ENERGY:
        names.append(RAW_ENERGY)
    return frozenset([name for name in (*names, MAX_POWER) if name in book.inputs and name not in inputs])


def _shape_of(
    book: Rulebook, group: str, zones: tuple[str, ...], inputs: Inputs, meter: "Meter | None", bare: frozenset[str]
) -> Shape:
    chosen = [(name, value) for name, value in inputs.items() if book.inputs[name].declared.kind in ("flag", "choice")]
    choices = tuple(sorted(chosen))
    totals = frozenset([name for name, value in inputs.items() if type(value) is dict and TOTAL in value])
    if meter is None:
        return Shape(group, zones, frozenset(inputs), choices, bare=bare, totals=totals)
    supplied = _supplied_by(meter, book, inputs)
    return Shape(group, zones, supplied.union(inputs, ["meter"]), choices, supplied, bare=bare, totals=totals)


class _Hours(NamedTuple):
    book: Rulebook
    timing: Timing
    # These words tell a note what chose the hours.
    choices: str


def _own_hours(contract: Contract) -> _Hours:
    book = contract.book
    timing, choices = _timing_for(book, contract.shape)
    if book.hours_input and (name := book.hours_input.name) in contract.inputs:
        if timing.claims and all(claim.level for claim in timing.claims):
            cause = f"in {book.name}, the zones of {contract.shape.group} follow announced levels and have no hours"
            raise InputError(name, cause, "remove it, or give it only to the tariff that has such hours")
        return _Hours(book, timing._replace(claims=contract.inputs[name], borrowings=()), f", with the hours of {name}")
    hours = book.schedules.get(contract.shape.group)
    if hours and hours.series:
        timing = timing._replace(series=tuple((input.name, _levels_of(contract, input)) for input in hours.series))
    return _Hours(book, timing, choices)


def _levels_of(contract: Contract, input: Input) -> object:
    """Return a series of levels. Without it, return the refusal, since only some days' zones may follow it."""
    if input.is_hidden or input.name not in contract.inputs:
        return missing_input(contract.book, input, contract.shape.zones)
    return contract.inputs[input.name]


def _timings(contracts: list[Contract], notes: list[str]) -> list[Timing]:
    """A contract's hours come first, then the tariff's own, then those of another tariff on the invoice."""
    own = [_own_hours(contract) for contract in contracts]
    fallback = next((hours for hours in own if hours.timing.claims), own[0])
    timings: list[Timing] = []
    for hours in own:
        book = hours.book
        source, timing, choices = hours if hours.timing.claims else fallback
        if len(timing.zones) > 1 and not timing.claims:
            raise _no_hours(book, contracts[0].shape)
        if timing.series and all(claim.level for claim in timing.claims):
            names = listing(name for name, _ in timing.series)
            whose = "" if source is book else f", as {source.name} does"
            notes.append(f"{book.name} takes each interval's zone from the levels in {names}{whose}.")
        elif source is book and (timing.claims or not timings):
            notes.append(
                f"{book.name} reads interval data on the {timing.clock} clock ({_CLOCK_NAMES[timing.clock]}){choices}."
            )
        elif timing.claims:
            notes.append(f"{book.name} takes its zone hours and clock from {source.name}.")
        timings.append(timing)
    return timings


def _no_hours(book: Rulebook, shape: Shape) -> TariffError:
    cause = f"{book.name} has no zone hours for {shape.group}, so interval data cannot be put in zones"
    hint = "bill it together with the distributor's rule file"
    input = book.hours_input
    if input is None:
        return InputError("meter", cause, hint)
    form = sample_of(input.declared, shape.zones)
    return InputError(input.name, cause, f"{hint}, or give the contract's {input.name} = {form}")


def _refuse_repeating(book: Rulebook, inputs: Inputs) -> None:
    for name, value in inputs.items():
        if is_per_bill(book.inputs[name]) and value:
            is_once = book.inputs[name].statement.scope == "invoice"
            raise InputError(
                name,
                "this belongs to a single bill, so it cannot be repeated for each month",
                "bill its month by itself" if is_once else "use a meter file, or bill each month by itself",
            )


def _read_meter(raw: Raw, period: Period, timezone: str) -> "Meter":
    # This import is lazy, so that a bill with no meter file does not load NumPy.
    from tariffdsl.meters.read.sources import intervals_from

    meter = intervals_from(raw["meter"], "meter", request.folder_for(raw, "meter"), timezone, False)
    return meter.within(period, timezone)


def read_plain_account(books: Books, raw: Raw, *, monthly: bool, earlier: EarlierBill | None = None) -> Account:
    """Check a billing input that has no parts against the tariffs, and read its files."""
    # A tariff that lacks the group often lacks its inputs too, and the group is the cause.
    given_group = None if raw.get("group") is None else request.read_group(books, raw)
    by_tariff, notes = request.inputs_for_group(books, raw)
    notes += request.pinned_notes(books)
    group = given_group or request.read_group(books, raw)
    zones = request.read_zones(books, group, by_tariff)
    period = request.read_period(books, raw)
    periods = monthly_periods(period) if monthly else (period,)
    meter = None if raw.get("meter") is None else _read_meter(raw, period, books[0].timezone)
    contracts = []
    warnings: list[str] = []
    for book, given in zip(books, by_tariff, strict=True):
        inputs = _read_inputs(book, given, raw, zones, period, notes)
        if len(periods) > 1:
            _refuse_repeating(book, inputs)
        interim = inputs.get(book.readings_input.name, []) if book.readings_input else []
        readings = Readings(consumed_inputs(book), interim)
        if meter is None:
            readings.check(inputs, period)
        keys = {name: key for name, (key, _) in given.items() if name in inputs}
        request.refuse_beyond_editions(book, group, period, keys)
        bare = set()
        for name in inputs:
            declared = book.inputs[name].declared
            key, written = given[name]
            if declared.kind == "series":
                warnings += inputs[name].warnings
            warnings += unusual_numbers(declared, written, key)
            if is_bare(declared, written):
                bare.add(name)
        shape = _shape_of(book, group, zones, inputs, meter, frozenset(bare))
        contracts.append(Contract(book, shape, inputs, readings, keys))
    account = Account(group, periods, contracts, notes, warnings, meter, earlier)
    return account if meter is None else _with_interval_data(account, meter)


def _with_interval_data(account: Account, meter: "Meter") -> Account:
    from tariffdsl.engine.state.interval_readings import IntervalReadings

    account.notes.extend(meter.notes)
    account.warnings.extend(meter.warnings)
    if any(contract.readings.interim for contract in account.contracts):
        account.warnings.append("Readings inside the period are not used, since there is interval data.")
    contracts = [
        each._replace(readings=IntervalReadings(each.readings.consumed, meter, each.shape.metered, timing))
        for each, timing in zip(account.contracts, _timings(account.contracts, account.notes), strict=True)
    ]
    return account._replace(contracts=contracts)


def with_meter(account: Account, meter: "Meter") -> Account:
    """Return the same account with other interval data, which replaces any figures typed for its series."""
    contracts = []
    for each in account.contracts:
        inputs = {name: value for name, value in each.inputs.items() if name not in meter.columns}
        shape = _shape_of(
            each.book, account.group, each.shape.zones, inputs, meter, each.shape.bare.intersection(inputs)
        )
        contracts.append(each._replace(shape=shape, inputs=inputs, readings=Readings(each.readings.consumed, [])))
    changed = account._replace(contracts=contracts, meter=meter, notes=[*account.notes], warnings=[*account.warnings])
    return _with_interval_data(changed, meter)


def inputs_by_month(contract: Contract, period: Period) -> list[Inputs]:
    """Return the inputs of each month of one bill. What is billed once falls on the last month."""
    book = contract.book
    months = period.by_month
    once = {name for name in contract.inputs if book.inputs[name].statement.scope == "invoice"}
    shared = {name for name in contract.readings.consumed.with_months if name in contract.inputs}
    _refuse_repeating(book, {name: value for name, value in contract.inputs.items() if name not in once | shared})
    found = []
    for month in months:
        share_of = partial(contract.readings.consumed.months_in, month, period)
        inputs = contract.inputs | {name: share_of(name, contract.inputs[name]) for name in shared}
        found.append(inputs if month is months[-1] else {name: inputs[name] for name in inputs if name not in once})
    return found


def with_inputs(contract: Contract, inputs: Inputs) -> Contract:
    """Return the same contract, with some of its inputs changed or left out."""
    shape = contract.shape
    dropped = contract.inputs.keys() - inputs.keys()
    choices = tuple((name, value) for name, value in shape.choices if name not in dropped)
    shape = shape._replace(given=(shape.given or frozenset()) - dropped, choices=choices, bare=shape.bare - dropped)
    return contract._replace(shape=shape, inputs=inputs)
