"""Bills an account under all the tariffs of an invoice."""

from tariffdsl.engine.accounts.account import Account, plan_for
from tariffdsl.engine.billing import Billing, Planner, naming_missing_inputs
from tariffdsl.engine.parts import bills_in_parts
from tariffdsl.engine.state.bill import Bill


def bills_of(account: Account, planner: Planner = plan_for) -> list[Bill]:
    """Return a bill for each of the account's periods. A refusal for a missing input names the others too."""
    if account.parts:
        return bills_in_parts(account, planner)
    with naming_missing_inputs(account):
        return Billing(account, planner).bills()
