"""All that an audit finds. Whatever the invoice states is compared, or is named as not compared."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import InputError
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill
from tariffdsl.ksef.model import StatedSum
from tariffdsl.output.balances import FLOWS
from tariffdsl.output.bill_data import bill_data
from tariffdsl.tools.audit.amounts import Comparison, read_amount
from tariffdsl.tools.audit.balances import compared_balances
from tariffdsl.tools.audit.comparison import AMOUNT_KEYS, compared_amounts
from tariffdsl.tools.audit.details import HEADING, Detail, Details, amount_detail, heading_details, unmatched_keys
from tariffdsl.tools.audit.sums import Sum, checked, own_sums


class Findings(NamedTuple):
    amounts: list[Comparison]
    differing_amounts: list[Comparison]
    details: list[Detail]
    not_compared: list[str]
    sums: list[Sum]
    remarks: list[str]
    tolerance: Decimal
    # These rows bill something, and were compared with nothing.
    unchecked: Sequence[str] = ()

    @property
    def wrong_sums(self) -> list[Sum]:
        return [each for each in self.sums if each.differs]

    @property
    def sentences(self) -> list[str]:
        """List a sentence for each line that differs, each sum that does not add up and each unchecked row."""
        of_lines = [each.sentence for each in self.amounts if each.sentence]
        of_rows = [f"Nothing was compared with {row}. Check it by hand." for row in self.unchecked]
        return [*of_lines, *(each.figures.sentence for each in self.wrong_sums), *of_rows]

    @property
    def differing_details(self) -> list[Detail]:
        return [detail for detail in self.details if detail.differs]

    @property
    def agrees(self) -> bool:
        return not (self.differing_amounts or self.differing_details or self.wrong_sums or self.unchecked)


def _sections(bill: Bill, sections: object, tolerance: Decimal) -> Details:
    if not isinstance(sections, list):
        return Details([], ["sections"])
    found = Details([], [])
    by_tariff = {section.tariff: section for section in bill.sections}
    for number, stated in enumerate(sections, 1):
        key = f"sections[{number}]"
        ours = by_tariff.get(str(stated.get("tariff"))) if isinstance(stated, Mapping) else None
        if ours is None:
            found.not_compared.append(key)
            continue
        rest = dict(stated)
        if (subtotal := rest.pop("subtotal", None)) is not None:
            amount = Comparison(key, "", read_amount(subtotal, f"{key}.subtotal"), ours.subtotal, "")
            found.compared.append(amount_detail(f"{ours.tariff}: subtotal", amount, tolerance))
        words = {"tariff": ours.tariff, "title": ours.title}
        found.not_compared.extend(f"{key}.{name}" for name in unmatched_keys(rest, words))
    return found


def _ledgers(bill: Bill, books: Books, ledgers: object, tolerance: Decimal) -> Details:
    if not isinstance(ledgers, Mapping):
        return Details([], ["ledgers"])
    found = Details([], [])
    our_ledgers = bill_data(bill).get("ledgers", {})
    for name, stated in ledgers.items():
        key = f"ledgers.{name}"
        if name not in our_ledgers or not isinstance(stated, Mapping):
            found.not_compared.append(key)
            continue
        flows = {flow: amount for flow, amount in stated.items() if flow in FLOWS}
        try:
            amounts = compared_balances(bill, books, {"balances": {name: flows}}, is_stored=False)
        except InputError as error:
            raise InputError(error.key.replace("balances", "ledgers", 1), error.cause, error.hint) from None
        found.compared.extend(amount_detail(each.name, each, tolerance) for each in amounts if each.theirs is not None)
        rest = {field: value for field, value in stated.items() if field not in FLOWS}
        found.not_compared.extend(f"{key}.{field}" for field in unmatched_keys(rest, our_ledgers[name]))
    return found


def audit(
    bill: Bill,
    books: Books,
    invoice: Mapping[str, Any],
    tolerance: Decimal,
    *,
    account: Account | None = None,
    is_complete: bool = False,
    remarks: Sequence[str] = (),
    sums: Sequence[StatedSum] | None = None,
    unchecked: Sequence[str] = (),
) -> Findings:
    """Compare an invoice with our bill. Amounts in złoty may differ by `tolerance`.

    With the bill's `account`, a wrong rate is looked for among the tariff's other rates. `is_complete` says that the
    invoice lists all its lines. `remarks` are the caller's own, and are shown with the findings. A caller that
    has added up the rows itself gives its `sums`, and names the billed rows that it left out as `unchecked`.
    """
    compared = compared_amounts(bill, books, invoice, tolerance, account, is_complete=is_complete)
    compared_keys = {"format", "sections", "ledgers", *HEADING, *AMOUNT_KEYS}
    rest = {key: value for key, value in invoice.items() if key not in compared_keys}
    parts = [
        Details(list(heading_details(bill, invoice)), []),
        compared.details,
        _sections(bill, invoice.get("sections") or [], tolerance),
        _ledgers(bill, books, invoice.get("ledgers") or {}, tolerance),
        Details([], unmatched_keys(rest, bill_data(bill))),
    ]
    has_all_lines = is_complete or compared.has_all_lines
    of_totals = own_sums(invoice, bill, compared.pairs, tolerance, is_complete=has_all_lines, adds_lines=sums is None)
    return Findings(
        compared.amounts,
        [amount for amount in compared.amounts if amount.differs(tolerance)],
        [detail for part in parts for detail in part.compared],
        [key for part in parts for key in part.not_compared],
        [*(checked(each, tolerance) for each in sums or ()), *of_totals],
        [*remarks, *compared.remarks],
        tolerance,
        unchecked,
    )
