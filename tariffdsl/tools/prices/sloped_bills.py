"""Bills one load with slopes, and gathers the slope of each charge and balance."""

from collections.abc import Collection
from typing import NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.base.exact import ONE, ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY, MONEY, Dimension
from tariffdsl.engine.accounts.account import Account, Contract, is_per_bill, with_inputs, with_meter
from tariffdsl.engine.billing import Billing, Run
from tariffdsl.engine.state.bill import Heading
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.language.model.tree import Input
from tariffdsl.tools.prices.comparisons import Comparison
from tariffdsl.tools.prices.evaluation import SlopedReadings, exact_amount
from tariffdsl.tools.prices.grid import Grid
from tariffdsl.tools.prices.loads import Load
from tariffdsl.tools.prices.plans import SlopedPlans
from tariffdsl.tools.prices.slopes import Slope, combined, slope_of

# A charge is known by its tariff and its id.
ChargeKey = tuple[str, str]


class SlopedBill(NamedTuple):
    """The bill for one load."""

    account: Account
    run: Run
    # The slopes are without VAT.
    slopes: dict[ChargeKey, Slope]
    headings: dict[ChargeKey, Heading]
    compared: dict[Heading, set[Comparison]]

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


def _is_energy_of_a_bill(input: Input) -> bool:
    return is_per_bill(input) and input.type.dimension == ENERGY


def _without(contract: Contract, name: str) -> Contract:
    kept = with_inputs(contract, {own: value for own, value in contract.inputs.items() if own != name})
    return kept._replace(keys={own: key for own, key in contract.keys.items() if own != name})


class LoadBiller:
    """Bills loads for one account, or for one part of an invoice."""

    def __init__(self, account: Account, grid: Grid, invoice: Period) -> None:
        self.account = account
        self._grid = grid
        self.invoice = invoice
        self.plans = SlopedPlans()
        # For each tariff, these are the inputs that some load has read.
        self.read: dict[str, set[str]] = {}
        # These inputs stand in for interval data, so the rules refuse them beside it.
        self.set_aside: list[str] = []
        # A typed total would not grow with the load, as the import before balancing must.
        self._set_aside(RAW_ENERGY)

    def _set_aside(self, name: str) -> bool:
        """Drop an energy that was typed for a bill from readings, and tell whether there was one."""
        contracts = self.account.contracts
        is_typed = any(name in each.inputs and _is_energy_of_a_bill(each.book.inputs[name]) for each in contracts)
        if not is_typed:
            return False
        kept = [_without(each, name) for each in contracts]
        self.account = self.account._replace(contracts=kept)
        self.set_aside.append(name)
        return True

    def first(self, load: Load, varied: Collection[str]) -> SlopedBill:
        """Bill a load, without the typed figures that the rules refuse beside any interval data."""
        try:
            return self.of(load, varied)
        except InputError as error:
            if self.account.meter or not self._passes_without_meter(error) or not self._set_aside(error.key):
                raise
        return self.first(load, varied)

    def _passes_without_meter(self, error: InputError) -> bool:
        """Tell whether a bill from the typed readings would be spared this refusal."""
        try:
            list(Billing(self.account, SlopedPlans()).runs())
        except InputError as own:
            return str(own) != str(error)
        return True

    def of(self, load: Load, varied: Collection[str], plans: SlopedPlans | None = None) -> SlopedBill:
        """Bill a load, with slopes for the meter's series that are named."""
        account = with_meter(self.account, load.as_meter(self._grid, self.account.meter))
        contracts = [each._replace(readings=SlopedReadings(each, varied)) for each in account.contracts]
        account = account._replace(contracts=contracts)
        plans = plans or self.plans
        try:
            (run,) = Billing(account, plans).runs([self.invoice])
        finally:
            compared = plans.take_comparisons()
        for frame in run.frames:
            self.read.setdefault(frame.tariff, set()).update(frame.read)
        net_share = 1 / (1 + run.tax.rate) if run.tax.is_included else ONE
        parts: dict[ChargeKey, list[tuple[Slope, Rational]]] = {}
        headings = {}
        for line in run.draft.lines + run.settlement:
            key = line.heading.tariff, line.heading.id
            share = ZERO if line.heading.kind == "settle" else net_share
            parts.setdefault(key, []).append((slope_of(exact_amount(line)), share))
            headings[key] = line.heading
        return SlopedBill(account, run, {key: combined(own) for key, own in parts.items()}, headings, compared)
