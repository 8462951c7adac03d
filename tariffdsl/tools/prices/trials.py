"""Bills one load with slopes, and gathers the slope of each charge and balance."""

from collections.abc import Collection
from typing import NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import ONE, ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY, MONEY, Dimension
from tariffdsl.engine.accounts.account import Account, is_per_bill, with_inputs, with_meter
from tariffdsl.engine.billing import Billing, Run
from tariffdsl.engine.state.bill import Heading
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.tools.prices.evaluation import SlopedPlans, SlopedReadings, exact_amount
from tariffdsl.tools.prices.grid import Grid
from tariffdsl.tools.prices.loads import Load
from tariffdsl.tools.prices.slopes import Slope, combined, slope_of

# A charge is known by its tariff and its id.
ChargeKey = tuple[str, str]


class Trial(NamedTuple):
    """The bill for one load."""

    account: Account
    run: Run
    # The slopes are without VAT.
    slopes: dict[ChargeKey, Slope]
    headings: dict[ChargeKey, Heading]

    @property
    def with_vat(self) -> Rational:
        return 1 + self.run.tax.rate

    @property
    def adds_to_balances(self) -> bool:
        return any(any(each.ledger.added.values()) for each in self.run.carried.values() if each.ledger)

    def _added_to_balances(self, dimension: Dimension) -> Slope:
        ledgers = (each.ledger for each in self.run.carried.values() if each.unit.dimension == dimension)
        amounts = (amount for ledger in ledgers if ledger for amount in ledger.added.values())
        return combined((slope_of(amount), ONE) for amount in amounts)

    @property
    def credited(self) -> Slope:
        """Return the slope of the money that is added to balances."""
        return self._added_to_balances(MONEY)

    @property
    def stored(self) -> Slope:
        """Return the slope of the energy that is added to balances."""
        return self._added_to_balances(ENERGY)


class Trials:
    """Bills loads for one account, or for one part of an invoice."""

    def __init__(self, account: Account, grid: Grid, invoice: Period) -> None:
        self._account = account
        self._grid = grid
        self._invoice = invoice
        self.plans = SlopedPlans()
        # These inputs stand in for interval data, so the rules refuse them beside it.
        self.set_aside: list[str] = []
        # A typed total would not grow with the load, as the import before balancing must.
        self._set_aside(RAW_ENERGY)

    def _set_aside(self, name: str) -> bool:
        """Drop a figure that was typed for a bill from readings, and tell whether there was one."""
        contracts = self._account.contracts
        is_typed = any(name in each.inputs and is_per_bill(each.book.inputs[name]) for each in contracts)
        if not is_typed:
            return False
        kept = [with_inputs(each, {key: each.inputs[key] for key in each.inputs if key != name}) for each in contracts]
        self._account = self._account._replace(contracts=kept)
        self.set_aside.append(name)
        return True

    def first(self, load: Load, varied: Collection[str]) -> Trial:
        """Bill a load, without the typed figures that the rules refuse beside any interval data."""
        try:
            return self.of(load, varied)
        except InputError as error:
            if self._account.meter or not self._passes_without_meter(error) or not self._set_aside(error.key):
                raise
        return self.first(load, varied)

    def _passes_without_meter(self, error: InputError) -> bool:
        """Tell whether a bill from the typed readings would be spared this refusal."""
        try:
            list(Billing(self._account, SlopedPlans()).runs())
        except InputError as own:
            return str(own) != str(error)
        return True

    def of(self, load: Load, varied: Collection[str], plans: SlopedPlans | None = None) -> Trial:
        """Bill a load, with slopes for the meter's series that are named."""
        account = with_meter(self._account, load.as_meter(self._grid, self._account.meter))
        contracts = [each._replace(readings=SlopedReadings(each, varied)) for each in account.contracts]
        account = account._replace(contracts=contracts)
        (run,) = Billing(account, plans or self.plans).runs([self._invoice])
        net_share = 1 / (1 + run.tax.rate) if run.tax.is_included else ONE
        parts: dict[ChargeKey, list[tuple[Slope, Rational]]] = {}
        headings = {}
        for line in run.draft.lines + run.settlement:
            key = line.heading.tariff, line.heading.id
            share = ZERO if line.heading.kind == "settle" else net_share
            parts.setdefault(key, []).append((slope_of(exact_amount(line)), share))
            headings[key] = line.heading
        return Trial(account, run, {key: combined(own) for key, own in parts.items()}, headings)
