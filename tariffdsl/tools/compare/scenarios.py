"""Bills the input under one offer, with some of its values changed."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.exact import money
from tariffdsl.base.text import plain
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.account import Account
from tariffdsl.engine.accounts.file_cache import SharedFiles
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.state.bill import Bill
from tariffdsl.inputs.documents import InputFile, with_content
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.values import name_among
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.tools.compare import group_inputs
from tariffdsl.tools.compare.offer_inputs import for_offer
from tariffdsl.tools.compare.offers import Offer, books_of, refuse_unfit

# Flags to set, each with the tariff that has it.
Flags = Sequence[tuple[Rulebook, str]]


class Candidate(NamedTuple):
    """An offer, with one value for each varied input that it takes."""

    offer: Offer
    values: dict[str, str]

    @property
    def name(self) -> str:
        return " / ".join(filter(None, [self.offer.name, *self.values.values()]))


class Scenario(NamedTuple):
    """A candidate that has been billed."""

    candidate: Candidate
    account: Account
    bills: list[Bill]
    # What was typed for the current group's zones, and was used for another group's.
    borrowed: list[str]

    def total(self, name: str) -> Decimal:
        """Sum one of the totals, such as `gross`, over the bills."""
        return sum((getattr(bill, name) for bill in self.bills), money(0))


def _group_in(named: request.Books, raw: request.Raw) -> str:
    """Return the input's group, or "". It is not checked here, since one of the alternatives may lack it."""
    written = plain(str(raw.get("group") or "")).replace(" ", "")
    return name_among(written, [group for book in named for group in book.groups]) or written


class ScenarioRunner:
    """Bills candidates, and reads the meter and price files only once for each offer."""

    def __init__(self, offers: Sequence[Offer], raw: InputFile, earlier: EarlierBill | None) -> None:
        self._raw = raw
        self._earlier = earlier
        self._named = books_of(offers)
        self._has_alternatives = len(offers) > 1
        self._files = {offer: SharedFiles(offer.books) for offer in offers}
        self.own_group = _group_in(self._named, raw)
        # The groups that did not get the hours which were typed for the current one.
        self.denied_hours: set[str] = set()

    def group_of(self, candidate: Candidate) -> str:
        return request.read_group(candidate.offer.books, {**self._raw, **candidate.values})

    def is_own_group(self, group: str) -> bool:
        """With no group in the input, what is typed there is for any."""
        return not self.own_group or self.own_group.casefold() == group.casefold()

    def _inputs(self, candidate: Candidate, group: str) -> InputFile:
        books = candidate.offer.books
        inputs = self._raw
        if not self.is_own_group(group) and group_inputs.typed_hours(self._named, inputs):
            inputs = with_content(inputs, group_inputs.without_hours(self._named, inputs))
            self.denied_hours.add(group)
        inputs = inputs.changed(candidate.values)
        if self._has_alternatives:
            inputs = with_content(inputs, for_offer(books, self._named, inputs))
        return inputs

    def _borrowed(self, books: request.Books, own: request.ForGroup, group: str) -> list[str]:
        if self.is_own_group(group):
            return []
        by_zone = group_inputs.typed_by_zone(books, own.raw, own.keys)
        group_inputs.refuse_other_hours(books, by_zone, self.own_group, group)
        return [each.key for each in by_zone] + group_inputs.stored_by_zone(books, self._earlier)

    def bill(self, candidate: Candidate, flags: Flags = ()) -> Scenario:
        """Bill a candidate, with the given flags set."""
        books = candidate.offer.books
        refuse_unfit(candidate.offer, self._named)
        group = self.group_of(candidate)
        typed = self._inputs(candidate, group)
        own = request.for_group(books, typed)
        borrowed = self._borrowed(books, own, group)
        inputs = with_content(typed, own.raw)
        for book, flag in flags:
            inputs[book.name] = {**inputs.get(book.name, {}), flag: True}
        self._files[candidate.offer].load_into(inputs, lambda key: typed.folder_for(own.keys.get(key, key)))
        # Readings cannot be split into months, but they are enough to rank contracts on one bill.
        is_monthly = inputs.get("meter") is not None or not self._has_alternatives
        account = read_account(books, inputs, monthly=is_monthly, earlier=self._earlier)
        has_zones = len(account.contracts[0].shape.zones) > 1
        return Scenario(candidate, account, bills_of(account), borrowed if has_zones else [])
