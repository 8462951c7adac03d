"""Prices each interval of a billing input."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.base.exact import ONE
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY, MONEY, MONTHS
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.reading import naming_part, read_account
from tariffdsl.engine.accounts.request import Books, Raw, listed_groups
from tariffdsl.engine.state.bill import Heading
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.language.model.supplied import ENERGY_INPUT, MAX_POWER, RAW_ENERGY
from tariffdsl.meters.data.clock import HOUR, QUARTER, bounds_of
from tariffdsl.meters.data.intervals import Column, Meter
from tariffdsl.tools.prices.evaluation import SlopedReadings
from tariffdsl.tools.prices.grid import Grid, added, are_equal, product, texts_of, times
from tariffdsl.tools.prices.loads import EXPORT, can_turn, huge_uses, load_of, steady, tiny_use, with_trace
from tariffdsl.tools.prices.plans import SlopedPlans
from tariffdsl.tools.prices.remarks import joined_remarks, remarks_on
from tariffdsl.tools.prices.result import CHARGES, ZONES, LeftOut, Prices
from tariffdsl.tools.prices.sloped_bills import ChargeKey, LoadBiller, SlopedBill
from tariffdsl.tools.prices.slopes import BY_PEAK, NoSlope, Slope, combined, slope_of


def _lack_of_price(slope: Slope) -> NoSlope | None:
    return next((part for part in slope if isinstance(part, NoSlope)), None)


def _net_slope(bill: SlopedBill) -> Slope:
    return combined((slope, ONE) for slope in bill.slopes.values() if not _lack_of_price(slope))


class _Pricing:
    """Prices one account, or one part of an invoice."""

    def __init__(self, account: Account, step: int, invoice: Period) -> None:
        timezone = account.contracts[0].book.timezone
        self._account = account
        self._grid = grid = Grid(*bounds_of(account.periods[0], timezone), step, timezone)
        self._biller = LoadBiller(account, grid, invoice)
        self._load = load_of(account, grid)
        self.left_out: list[LeftOut] = []
        self.assumptions: list[str] = []
        self._energy = with_trace(grid, self._load.columns[ENERGY_INPUT])
        self._bill = self._biller.first(self._load.taking(self._energy, grid), [ENERGY_INPUT])
        self._others = self._other_bills()
        bounds = grid.bounds_text()
        self.columns: dict[str, list[Any]] = {"start": bounds[:-1], "end": bounds[1:]}
        self._add_zones()
        self._add_prices()
        has_export = self._add_export_prices()
        if account.meter:
            self._add_costs(account.meter, has_export=has_export and EXPORT in account.meter.columns)
        self.remarks = remarks_on(self._biller, self._bill, self._others)

    def _other_bills(self) -> list[SlopedBill]:
        """Bill a tiny use and the largest that the rules accept."""
        found = []
        for uses in ([tiny_use(self._grid)], huge_uses(self._grid)):
            for use in uses:
                with suppress(TariffError):
                    found.append(self._biller.of(self._load.taking(use, self._grid), [ENERGY_INPUT]))
                    break
        return found

    def _add_zones(self) -> None:
        """The zone is that of the tariff which has the group. Each tariff's is added where they differ."""
        account = self._bill.account
        zones = {}
        for contract in sorted(account.contracts, key=lambda each: account.group not in listed_groups(each.book)):
            readings = contract.readings
            assert isinstance(readings, SlopedReadings)
            zones[contract.book.name] = [readings.timing.zones[number] for number in readings.zone_numbers.tolist()]
        first, *others = zones.values()
        self.columns["zone"] = first
        if any(other != first for other in others):
            self.columns |= {ZONES + tariff: own for tariff, own in zones.items()}

    def _price_in(self, bill: SlopedBill, key: ChargeKey) -> Column:
        return self._grid.column_of(bill.slopes.get(key, {}), ENERGY_INPUT)

    def _reason_for(self, heading: Heading) -> str:
        if heading.kind == "settle":
            return "It is settled after VAT, apart from the price."
        if lacking := self._biller.plans.lacking.get((heading.tariff, heading.id)):
            return f"It rests on the energy, but cannot be priced without {lacking}."
        if heading.dimension == MONTHS:
            return "It is billed by the month."
        book = next(each.book for each in self._account.contracts if each.book.name == heading.tariff)
        if any(input.name == MAX_POWER for input in book.all_charges[heading.position].basis.inputs):
            return BY_PEAK.reason
        return "It does not grow with each kWh taken."

    def _with_limits(self) -> dict[ChargeKey, Heading]:
        """Return the charges that made a comparison which another use would turn."""
        return {
            (heading.tariff, heading.id): heading
            for heading, comparisons in self._bill.compared.items()
            if any(can_turn(each, self._grid, self._energy) for each in comparisons)
        }

    def _charge_prices(self) -> dict[str, list[Column]]:
        """Return the prices of the charges with each id, and name the charges that have none."""
        bills = [self._bill, *self._others]
        headings = {key: heading for bill in bills for key, heading in bill.headings.items()}
        with_limits = self._with_limits()
        headings |= self._biller.plans.fees | with_limits
        prices: dict[str, list[Column]] = {}
        by_use = []
        for key, heading in headings.items():
            price = self._price_in(self._bill, key)
            is_steady = all(are_equal(price, self._price_in(other, key)) for other in self._others)
            has_price = price.values.any()
            if key in with_limits and (has_price or heading.dimension in (ENERGY, MONEY)):
                is_steady = False
            lacks = (_lack_of_price(bill.slopes.get(key, {})) for bill in ([self._bill] if has_price else bills))
            if lack := next(filter(None, lacks), None):
                reason = lack.reason.replace("It", "Part of it", 1) + " All of it is left out."
                self.left_out.append(LeftOut(heading.tariff, heading.id, reason if has_price else lack.reason))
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
        lines = (line for line in self._bill.run.draft.lines if line.heading == heading)
        return any(line.rate == 0 and slope_of(line.quantity) for line in lines)

    def _add_prices(self) -> None:
        charges = {name: added(own) for name, own in self._charge_prices().items()}
        net = added([self._grid.zeros(), *charges.values()])
        self.columns |= {"net": texts_of(net), "gross": texts_of(times(net, self._bill.with_vat))}
        self.columns |= {CHARGES + name: texts_of(price) for name, price in charges.items()}

    def _is_read(self, name: str, account: Account) -> bool:
        plans = (self._biller.plans(contract.book, contract.shape) for contract in account.contracts)
        return any(name in plan.compiler.inputs_read for plan in plans)

    def _add_export_prices(self) -> bool:
        """Add what an exported kWh earns and stores, and tell whether the rules give anything for it."""
        contracts = self._bill.account.contracts
        if not self._is_read(EXPORT, self._bill.account):
            return False
        grid = self._grid
        load = self._load.taking(grid.zeros(), grid).with_series(EXPORT, with_trace(grid, steady(grid)))
        try:
            bill = self._biller.of(load, [EXPORT])
        except TariffError as error:
            self.left_out.append(LeftOut(contracts[-1].book.name, EXPORT, f"Its price is not known: {error}"))
            for contract in contracts:
                # The export might have gone on to read any of these, so none of them is called unused.
                plan = self._biller.plans(contract.book, contract.shape)
                self._biller.read[contract.book.name] |= plan.compiler.inputs_read
            return True
        earned = combined([(bill.credited, ONE), (_net_slope(bill), -bill.with_vat)])
        columns = {
            "export_earns": grid.column_of(earned, EXPORT),
            "export_stores": grid.column_of(bill.stored, EXPORT),
        }
        found = {name: texts_of(column) for name, column in columns.items() if column.values.any()}
        if not found and not bill.run.carried:
            return False
        if not found and bill.adds_to_balances:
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

    def _bill_as_metered(self, meter: Meter, names: list[str]) -> SlopedBill:
        """Import and export may offset each other, so the slopes of a cost are those of the load as it was metered."""
        if names == [ENERGY_INPUT] and not self._bill.run.carried:
            return self._bill
        if RAW_ENERGY in names:
            self._load = self._load.with_series(RAW_ENERGY, self._grid.metered(meter, RAW_ENERGY))
        load = self._load if EXPORT in names else self._load.with_series(EXPORT, self._grid.zeros())
        for name in {ENERGY_INPUT, RAW_ENERGY}.intersection(names):
            load = load.with_series(name, with_trace(self._grid, load.columns[name]))
        return self._biller.of(load, names, SlopedPlans(before_balances=True))

    def _add_costs(self, meter: Meter, *, has_export: bool) -> None:
        metered = self._load.columns
        has_raw = RAW_ENERGY in meter.columns and self._is_read(RAW_ENERGY, self._biller.account)
        names = [ENERGY_INPUT] + [RAW_ENERGY] * has_raw + [EXPORT] * has_export
        columns = {"energy": metered[ENERGY_INPUT]}
        earned = {}
        try:
            bill = self._bill_as_metered(meter, names)
        except TariffError as error:
            self.left_out.append(
                LeftOut(self._account.contracts[-1].book.name, "net_cost", f"It is not known: {error}")
            )
        else:
            net = self._worth(_net_slope(bill), names)
            columns |= {"net_cost": net, "gross_cost": times(net, bill.with_vat)}
            if has_export and "export_earns" in self.columns:
                earned = {"earned": self._worth(bill.credited, names)}
        if has_export:
            columns["exported"] = metered[EXPORT]
        self.columns |= {name: texts_of(column) for name, column in (columns | earned).items()}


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


def prices_of(books: Books, inputs: Raw, earlier: EarlierBill | None = None) -> Prices:
    """Work out the price of one more kWh in each hour, or in each quarter-hour if a file in the input has those."""
    whole = read_account(books, inputs, monthly=False, earlier=earlier)
    (period,) = whole.periods
    accounts = [part.account for part in whole.parts] or [whole]
    step = QUARTER if any(map(_has_short_intervals, accounts)) else HOUR
    pricings = [] if whole.parts else [_Pricing(whole, step, period)]
    for part in whole.parts:
        with naming_part(part.key, part.own_keys, books):
            pricings.append(_Pricing(part.account, step, period))
    remarks = joined_remarks([pricing.remarks for pricing in pricings])
    return Prices(
        group=whole.group,
        start=period.start,
        end=period.end,
        left_out=_distinct(pricing.left_out for pricing in pricings),
        assumptions=_distinct(pricing.assumptions for pricing in pricings),
        warnings=tuple(remarks.warnings),
        notes=tuple(remarks.notes),
        columns=_joined(pricings),
        timezone=books[0].timezone,
    )
