"""Prices each interval of a billing input."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.exact import ONE
from tariffdsl.base.period import Period
from tariffdsl.base.units import MONTHS
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.reading import naming_part, read_account
from tariffdsl.engine.accounts.request import Books, Raw, listed_groups
from tariffdsl.engine.state.bill import Heading
from tariffdsl.language.model.supplied import ENERGY_INPUT, MAX_POWER
from tariffdsl.meters.data.clock import HOUR, QUARTER, bounds_of
from tariffdsl.meters.data.intervals import Column, Meter
from tariffdsl.tools.prices.evaluation import SlopedPlans, SlopedReadings
from tariffdsl.tools.prices.grid import Grid, added, are_equal, product, texts_of, times
from tariffdsl.tools.prices.loads import EXPORT, Load, load_of, other_uses, steady, with_trace
from tariffdsl.tools.prices.result import CHARGES, ZONES, LeftOut, Prices
from tariffdsl.tools.prices.slopes import BY_PEAK, NoSlope, Slope, combined, slope_of
from tariffdsl.tools.prices.trials import ChargeKey, Trial, Trials


def _lack_of_price(slope: Slope) -> NoSlope | None:
    return next((part for part in slope if isinstance(part, NoSlope)), None)


def _net_slope(trial: Trial) -> Slope:
    return combined((slope, ONE) for slope in trial.slopes.values() if not _lack_of_price(slope))


class _Pricing:
    """Prices one account, or one part of an invoice."""

    def __init__(self, account: Account, step: int, invoice: Period) -> None:
        timezone = account.contracts[0].book.timezone
        self._account = account
        self._grid = grid = Grid(*bounds_of(account.periods[0], timezone), step, timezone)
        self._trials = Trials(account, grid, invoice)
        self._load = load_of(account, grid)
        self.left_out: list[LeftOut] = []
        self.assumptions: list[str] = []
        self._trial = self._trials.first(
            self._taking(with_trace(grid, self._load.columns[ENERGY_INPUT])), [ENERGY_INPUT]
        )
        self._others = self._other_trials()
        bounds = grid.bounds_text()
        self.columns: dict[str, list[Any]] = {"start": bounds[:-1], "end": bounds[1:]}
        self._add_zones()
        self._add_prices()
        has_export = self._add_export_prices()
        if account.meter:
            self._add_costs(has_export=has_export and EXPORT in account.meter.columns)

    def _taking(self, energy: Column) -> Load:
        return self._load.with_series(ENERGY_INPUT, energy).with_series(EXPORT, self._grid.zeros())

    def _other_trials(self) -> list[Trial]:
        found = []
        for use in other_uses(self._grid):
            # The rules may refuse a use that no customer of this group has.
            with suppress(TariffError):
                found.append(self._trials.of(self._taking(use), [ENERGY_INPUT]))
        return found

    def _add_zones(self) -> None:
        """The zone is that of the tariff which has the group. Each tariff's is added where they differ."""
        account = self._trial.account
        zones = {}
        for contract in sorted(account.contracts, key=lambda each: account.group not in listed_groups(each.book)):
            readings = contract.readings
            assert isinstance(readings, SlopedReadings)
            zones[contract.book.name] = [readings.timing.zones[number] for number in readings.zone_numbers.tolist()]
        first, *others = zones.values()
        self.columns["zone"] = first
        if any(other != first for other in others):
            self.columns |= {ZONES + tariff: own for tariff, own in zones.items()}

    def _price_in(self, trial: Trial, key: ChargeKey) -> Column:
        return self._grid.column_of(trial.slopes.get(key, {}), ENERGY_INPUT)

    def _reason_for(self, heading: Heading) -> str:
        if heading.kind == "settle":
            return "It is settled after VAT, apart from the price."
        if heading.dimension == MONTHS:
            return "It is billed by the month."
        book = next(each.book for each in self._account.contracts if each.book.name == heading.tariff)
        if any(input.name == MAX_POWER for input in book.all_charges[heading.position].basis.inputs):
            return BY_PEAK.reason
        return "It does not grow with each kWh taken."

    def _charge_prices(self) -> dict[str, list[Column]]:
        """Return the prices of the charges with each id, and name the charges that have none."""
        trials = [self._trial, *self._others]
        headings = {key: heading for trial in trials for key, heading in trial.headings.items()}
        headings |= self._trials.plans.fees
        prices: dict[str, list[Column]] = {}
        by_use = []
        for key, heading in headings.items():
            price = self._price_in(self._trial, key)
            is_steady = all(are_equal(price, self._price_in(other, key)) for other in self._others)
            has_price = price.values.any()
            lacks = (_lack_of_price(trial.slopes.get(key, {})) for trial in ([self._trial] if has_price else trials))
            if lack := next(filter(None, lacks), None):
                self.left_out.append(LeftOut(heading.tariff, heading.id, lack.reason))
            elif is_steady and not has_price and not self._is_per_kwh(heading):
                self.left_out.append(LeftOut(heading.tariff, heading.id, self._reason_for(heading)))
            else:
                prices.setdefault(heading.id, []).append(price)
                by_use += [] if is_steady else [heading.id]
        if by_use:
            self.assumptions.append(
                f"The price of {listing(dict.fromkeys(by_use))} depends on use. It is that of one more kWh on one bill "
                f"for {self._account.periods[0]}, with {self._load.description}."
            )
        return prices

    def _is_per_kwh(self, heading: Heading) -> bool:
        """Tell a charge on energy whose rate is zero from a fee."""
        lines = (line for line in self._trial.run.draft.lines if line.heading == heading)
        return any(line.rate == 0 and slope_of(line.quantity) for line in lines)

    def _add_prices(self) -> None:
        charges = {name: added(own) for name, own in self._charge_prices().items()}
        net = added([self._grid.zeros(), *charges.values()])
        self.columns |= {"net": texts_of(net), "gross": texts_of(times(net, self._trial.with_vat))}
        self.columns |= {CHARGES + name: texts_of(price) for name, price in charges.items()}

    def _add_export_prices(self) -> bool:
        """Add what an exported kWh earns and stores, and tell whether the rules give anything for it."""
        contracts = self._trial.account.contracts
        plans = (self._trials.plans(contract.book, contract.shape) for contract in contracts)
        if not any(EXPORT in plan.compiler.inputs_read for plan in plans):
            return False
        grid = self._grid
        load = self._taking(grid.zeros()).with_series(EXPORT, with_trace(grid, steady(grid)))
        try:
            trial = self._trials.of(load, [EXPORT])
        except TariffError as error:
            self.left_out.append(LeftOut(contracts[-1].book.name, EXPORT, f"Its price is not known: {error}"))
            return True
        earned = combined([(trial.credited, ONE), (_net_slope(trial), -trial.with_vat)])
        columns = {
            "export_earns": grid.column_of(earned, EXPORT),
            "export_stores": grid.column_of(trial.stored, EXPORT),
        }
        found = {name: texts_of(column) for name, column in columns.items() if column.values.any()}
        if not found and not trial.run.carried:
            return False
        if not found and trial.adds_to_balances:
            reason = "What it adds to a balance is given as one amount, so it has no price per kWh."
            self.left_out.append(LeftOut(contracts[-1].book.name, EXPORT, reason))
            return True
        if not found:
            found = {"export_earns": texts_of(grid.zeros())}
        self.columns |= found
        self.assumptions.append(
            "A kWh that is taken is priced as on a bill with no export, and one that is exported as on a bill with "
            "no import. What it adds to a balance counts in full."
        )
        return True

    def _worth(self, slope: Slope, names: list[str]) -> Column:
        return added(product(self._grid.column_of(slope, name), self._load.columns[name]) for name in names)

    def _add_costs(self, *, has_export: bool) -> None:
        """Import and export may offset each other, so with both the slopes are those of the load as it was metered."""
        energy = self._load.columns[ENERGY_INPUT]
        names = [ENERGY_INPUT, EXPORT] if has_export else [ENERGY_INPUT]
        trial = self._trial
        if has_export:
            load = self._load.with_series(ENERGY_INPUT, with_trace(self._grid, energy))
            trial = self._trials.of(load, names, SlopedPlans(before_balances=True))
        net = self._worth(_net_slope(trial), names)
        columns = {"energy": energy, "net_cost": net, "gross_cost": times(net, trial.with_vat)}
        if has_export:
            columns["exported"] = self._load.columns[EXPORT]
        if has_export and "export_earns" in self.columns:
            columns["earned"] = self._worth(trial.credited, names)
        self.columns |= {name: texts_of(column) for name, column in columns.items()}

    def warnings(self) -> list[str]:
        """Keep the warnings that hold whatever the load, since the others are about a load that was assumed."""
        warnings = self._trial.run.draft.warnings
        return [text for text in warnings if all(text in other.run.draft.warnings for other in self._others)]

    def notes(self) -> list[str]:
        notes = self._trial.run.draft.notes.copy()
        if set_aside := self._trials.set_aside:
            notes.append(f"Prices make no use of {listing(set_aside)}, which stands in for interval data.")
        return notes


def _has_short_intervals(account: Account) -> bool:
    values = [account.meter, *(value for contract in account.contracts for value in contract.inputs.values())]
    start, end = bounds_of(account.periods[0], account.contracts[0].book.timezone)
    files = (value for value in values if isinstance(value, Meter))
    return any((file.lengths[(file.starts >= start) & (file.starts < end)] < HOUR).any() for file in files)


def _joined(pricings: list[_Pricing]) -> dict[str, list[Any]]:
    """Join the parts' columns. A charge that a part lacks costs nothing there."""
    names = dict.fromkeys(name for pricing in pricings for name in pricing.columns)
    found: dict[str, list[Any]] = {name: [] for name in sorted(names, key=lambda name: "." in name)}
    for name, cells in found.items():
        absent = "0" if name.startswith(CHARGES) else None
        for pricing in pricings:
            cells += pricing.columns.get(name) or [absent] * len(pricing.columns["start"])
    return found


def _distinct(lists: Iterable[list[Any]]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(item for items in lists for item in items))


def prices_of(books: Books, inputs: Raw) -> Prices:
    """Work out the price of one more kWh in each hour, or in each quarter-hour if a file in the input has those."""
    whole = read_account(books, inputs, monthly=False)
    (period,) = whole.periods
    accounts = [part.account for part in whole.parts] or [whole]
    step = QUARTER if any(map(_has_short_intervals, accounts)) else HOUR
    pricings = [] if whole.parts else [_Pricing(whole, step, period)]
    for part in whole.parts:
        with naming_part(part.key, part.own_keys, books):
            pricings.append(_Pricing(part.account, step, period))
    return Prices(
        group=whole.group,
        start=period.start,
        end=period.end,
        left_out=_distinct(pricing.left_out for pricing in pricings),
        assumptions=_distinct(pricing.assumptions for pricing in pricings),
        warnings=_distinct(pricing.warnings() for pricing in pricings),
        notes=_distinct(pricing.notes() for pricing in pricings),
        columns=_joined(pricings),
        timezone=books[0].timezone,
    )
