"""Finds a contract's charges that change when a bill of several months is worked out month by month."""

from collections.abc import Collection, Iterator

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import ENERGY
from tariffdsl.engine.accounts.account import Contract
from tariffdsl.engine.charges.charging import portions_of
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.bill import Entry
from tariffdsl.engine.state.frame import Draft, Frame
from tariffdsl.language.model.rulebook import Charge
from tariffdsl.language.model.tree import EachZone


def _whole_quantities(contract: Contract, period: Period, charges: list[Charge]) -> dict[int, Rational]:
    """Returns, by position, what charges would come to if the period were worked out in one piece."""
    book, readings = contract.book, contract.readings
    frame = Frame(book.name, contract.inputs | readings.by_period((period,))[0], period, readings, Draft([], []))
    quantities: dict[int, Rational] = {}
    for planned in Plan(Compiler(book, contract.shape), charges, checks=(), movements=()).charges:
        position = planned.heading.position
        quantities.setdefault(position, ZERO)
        for portion in portions_of(planned, frame):
            quantities[position] += portion.quantity
    return quantities


def repeated_by_month(
    contract: Contract, period: Period, lines: list[Entry], carried: Collection[str]
) -> Iterator[str]:
    """Warn of a contract's fee for each bill, or threshold for the period, that now applies each month."""
    charges = [charge for charge in contract.book.contract_charges() if _is_for_whole_period(charge, carried)]
    try:
        whole = _whole_quantities(contract, period, charges) if charges else {}
    except TariffError:
        return
    own = [line for line in lines if line.heading.tariff == contract.book.name]
    for position, quantity in whole.items():
        charge = contract.book.all_charges[position]
        by_month = sum((line.quantity for line in own if line.heading.position == position), ZERO)
        # Each month's energy may have been rounded to whole kWh in each zone.
        rounding = len(period.by_month) * len(contract.shape.zones) if charge.quantity.type.dimension == ENERGY else 0
        if abs(by_month - quantity) > rounding:
            yield (
                f"{charge.statement.span.place}: this bill is worked out month by month, and so {charge.name} comes "
                "to another amount than for the whole period; if that is meant, write `for each month` in it."
            )


def _is_for_whole_period(charge: Charge, carried: Collection[str]) -> bool:
    has_own_loop = any(not isinstance(loop, EachZone) for loop in charge.loops)
    rests_on_bill = bool(charge.basis.charges) or any(input.name in carried for input in charge.basis.inputs)
    return not has_own_loop and not rests_on_bill
