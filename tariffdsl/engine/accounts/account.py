"""One billing input, made ready for each tariff of an invoice."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.base.period import Period, monthly_periods
from tariffdsl.base.typed import kind_of
from tariffdsl.base.units import ENERGY, HOURS, MONTHS, REACTIVE_ENERGY
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.hours import own_timing
from tariffdsl.engine.compile.input_forms import sample_of
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.readings import Consumed, Inputs, Readings
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.carried import read_carried
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.plausibility import is_bare, unusual_numbers
from tariffdsl.inputs.values import read_value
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
    group: str
    periods: tuple[Period, ...]
    contracts: list[Contract]
    notes: list[str]
    warnings: list[str]
    meter: "Meter | None"
    earlier: EarlierBill | None


@lru_cache(maxsize=512)
def plan_for(book: Rulebook, shape: Shape) -> Plan:
    return Plan(Compiler(book, shape))


@lru_cache(maxsize=512)
def _timing_for(book: Rulebook, shape: Shape) -> tuple[Timing, str]:
    return own_timing(Compiler(book, shape, book.dates))


def is_per_bill(input: Input) -> bool:
    return input.statement.scope is not None or input.name in FROM_METER


@lru_cache(maxsize=64)
def _consumed_inputs(book: Rulebook) -> Consumed:
    declared = {name: each.declared for name, each in book.inputs.items() if is_per_bill(each)}
    dimensions = {name: each.unit.dimension for name, each in declared.items() if each.kind == "quantity" and each.unit}
    return Consumed(
        with_energy=tuple(name for name in dimensions if dimensions[name] in (ENERGY, REACTIVE_ENERGY)),
        with_days=tuple(name for name in dimensions if dimensions[name] == HOURS and not declared[name].zoning),
        with_months=tuple(name for name in dimensions if dimensions[name] == MONTHS and not declared[name].zoning),
    )


def _read_inputs(book: Rulebook, share: request.Share, raw: Raw, zones: tuple[str, ...], notes: list[str]) -> Inputs:
    inputs: Inputs = {}
    for name, (key, value) in share.items():
        declared = book.inputs[name].declared
        if declared.kind == "series":
            from tariffdsl.meters.read.sources import intervals_from

            assert declared.unit is not None
            inputs[name] = intervals_from(value, key, request.folder_for(raw, key), book.timezone, True, declared.unit)
            notes += inputs[name].notes
        elif value is not None and book.inputs[name].statement.carrying:
            inputs[name] = read_carried(book.inputs[name].statement, value, key, zones)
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
    return frozenset(name for name in (*names, MAX_POWER) if name in book.inputs and name not in inputs)


def _shape_of(book: Rulebook, group: str, zones: tuple[str, ...], inputs: Inputs, meter: "Meter | None") -> Shape:
    choices = tuple(sorted(item for item in inputs.items() if book.inputs[item[0]].declared.kind in ("flag", "choice")))
    if meter is None:
        return Shape(group, zones, frozenset(inputs), choices)
    supplied = _supplied_by(meter, book, inputs)
    return Shape(group, zones, supplied.union(inputs, ["meter"]), choices, supplied)


def _timings(contracts: list[Contract], notes: list[str]) -> list[Timing]:
    """A contract's hours come first, then the tariff's own, then those of another tariff on the invoice."""
    own = []
    for book, shape, inputs, _, _ in contracts:
        timing, choices = _timing_for(book, shape)
        if book.hours_input and (name := book.hours_input.name) in inputs:
            timing, choices = timing._replace(claims=inputs[name]), f", with the hours of {name}"
        own.append((book, timing, choices))
    lender = next((found for found in own if found[1].claims), own[0])
    timings: list[Timing] = []
    for book, timing, choices in own:
        source, timing, choices = (book, timing, choices) if timing.claims else lender
        if len(timing.zones) > 1 and not timing.claims:
            raise _no_hours(book, contracts[0].shape)
        if source is book and (timing.claims or not timings):
            notes.append(
                f"{book.name} reads interval data on the {timing.clock} clock ({_CLOCK_NAMES[timing.clock]}){choices}."
            )
        elif timing.claims:
            notes.append(f"{book.name} takes its zone hours and clock from {source.name}.")
        timings.append(timing)
    return timings


def _no_hours(book: Rulebook, shape: Shape) -> TariffError:
    cause = f"{book.name} has no zone hours for {shape.group}, so interval data cannot be put in zones"
    hint, input = "bill it together with the distributor's rule file", book.hours_input
    if input is None:
        return InputError("meter", cause, hint)
    form = sample_of(input.declared, shape.zones)
    return InputError(input.name, cause, f"{hint}, or give the contract's {input.name} = {form}")


def _refuse_repeating(book: Rulebook, inputs: Inputs) -> None:
    for name, value in inputs.items():
        if is_per_bill(book.inputs[name]) and value:
            raise InputError(
                name,
                "this belongs to a single bill, so it cannot be repeated for each month",
                "use a meter file, or bill each month by itself",
            )


def read_account(books: Books, raw: Raw, *, monthly: bool, earlier: EarlierBill | None = None) -> Account:
    if not isinstance(raw, Mapping):
        raise TariffError(f"a billing input is a mapping of names to values, not {kind_of(raw)}")
    raw = request.with_visible_keys(raw)
    if raw.get("group") is not None:
        # A tariff that lacks the group often lacks its inputs too, and the group is the cause.
        request.read_group(books, raw)
    shares, notes = request.shares_for_group(books, raw)
    group = request.read_group(books, raw)
    zones, period = request.read_zones(books, group, shares), request.read_period(books, raw)
    periods = monthly_periods(period) if monthly else (period,)
    meter = None
    if raw.get("meter") is not None:
        from tariffdsl.meters.data.clock import bounds_of
        from tariffdsl.meters.read.sources import intervals_from

        meter = intervals_from(raw["meter"], "meter", request.folder_for(raw, "meter"), books[0].timezone, False)
        meter = meter.within(*bounds_of(period, books[0].timezone)) if meter.partial else meter
    contracts = []
    warnings: list[str] = []
    for book, share in zip(books, shares, strict=True):
        inputs = _read_inputs(book, share, raw, zones, notes)
        if len(periods) > 1:
            _refuse_repeating(book, inputs)
        readings = Readings(
            _consumed_inputs(book), inputs.get(book.readings_input.name, []) if book.readings_input else []
        )
        if meter is None:
            readings.check(inputs, period)
        keys = {name: share[name][0] for name in inputs}
        request.refuse_beyond_editions(book, group, period, keys)
        for name in inputs:
            warnings += inputs[name].warnings if book.inputs[name].declared.kind == "series" else ()
            warnings += unusual_numbers(book.inputs[name].declared, share[name][1], keys[name])
        bare = frozenset(name for name in inputs if is_bare(book.inputs[name].declared, share[name][1]))
        shape = _shape_of(book, group, zones, inputs, meter)._replace(bare=bare)
        contracts.append(Contract(book, shape, inputs, readings, keys))
    if meter is None:
        return Account(group, periods, contracts, notes, warnings, None, earlier)
    return _with_interval_data(Account(group, periods, contracts, notes, warnings, meter, earlier), meter)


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


def inputs_by_month(contract: Contract, period: Period) -> list[Inputs]:
    """For a bill that is worked out month by month. What is billed once falls on its last month."""
    book, months = contract.book, period.by_month
    once = {name for name in contract.inputs if book.inputs[name].statement.scope == "invoice"}
    shared = {name for name in contract.readings.consumed.with_months if name in contract.inputs}
    _refuse_repeating(book, {name: value for name, value in contract.inputs.items() if name not in once | shared})
    found = []
    for month in months:
        inputs = contract.inputs | {name: contract.inputs[name] * month.months / period.months for name in shared}
        found.append(inputs if month is months[-1] else {name: inputs[name] for name in inputs if name not in once})
    return found


def with_inputs(contract: Contract, inputs: Inputs) -> Contract:
    """The same contract, with some of its inputs changed or left out."""
    shape, dropped = contract.shape, contract.inputs.keys() - inputs.keys()
    choices = tuple(choice for choice in shape.choices if choice[0] not in dropped)
    shape = shape._replace(given=(shape.given or frozenset()) - dropped, choices=choices, bare=shape.bare - dropped)
    return contract._replace(shape=shape, inputs=inputs)
