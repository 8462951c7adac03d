"""Bills every candidate, and keeps the reason for each that is left out."""

from collections.abc import Iterator, Sequence

from tariffdsl.base.errors import InputError, TariffError
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tools.compare.candidates import (
    Variations,
    all_groups,
    candidates_of,
    is_as_typed,
    refuse_hours_of_no_group,
)
from tariffdsl.tools.compare.eligibility import Customer, refuse_lost_group
from tariffdsl.tools.compare.offers import Offer, books_of
from tariffdsl.tools.compare.scenarios import Candidate, Scenario, ScenarioRunner


class Evaluation:
    """Bills the input as it stands and then each candidate, when it is constructed."""

    def __init__(
        self, offers: Sequence[Offer], raw: InputFile, variations: Variations, earlier: EarlierBill | None
    ) -> None:
        self.offers = offers
        self.raw = raw
        self.named = books_of(offers)
        self.ranks_contracts = len(offers) > 1
        # With nothing else to compare, every group that the customer may choose is a candidate.
        self.picks_groups = not variations and not self.ranks_contracts
        self.varied = all_groups(self.named, raw) if self.picks_groups else variations
        refuse_hours_of_no_group(self.named, raw, self.varied)
        candidates = candidates_of(offers, self.varied)
        self.runner = ScenarioRunner(offers, raw, earlier)
        self.current = self._bill_current()
        self.customer = Customer(self.current.account) if self.current else None
        self.billed: list[Scenario] = []
        self.left_out: list[tuple[str, str]] = []
        for candidate in candidates:
            try:
                self.billed.append(self._bill(candidate))
            except TariffError as error:
                self.left_out.append((candidate.name, str(error)))
        if not self.billed:
            raise self._nothing_billed()
        if self.picks_groups and self.current:
            self.left_out += self._unsupported_groups()

    def _bill_current(self) -> Scenario | None:
        try:
            return self.runner.bill(Candidate(self.offers[0], {}))
        except TariffError as error:
            lacks_varied = isinstance(error, InputError) and error.key in self.varied and error.key not in self.raw
            if lacks_varied or self.ranks_contracts:
                return None
            raise

    def is_current(self, candidate: Candidate) -> bool:
        return self.current is not None and is_as_typed(candidate, self.offers[0], self.raw)

    def _bill(self, candidate: Candidate) -> Scenario:
        if self.picks_groups and self.customer and (obstacle := self.customer.obstacle_to(candidate.values["group"])):
            raise TariffError(obstacle)
        scenario = self.runner.bill(candidate)
        is_as_now = candidate.offer is self.offers[0] and self.runner.is_own_group(scenario.account.group)
        if self.ranks_contracts and not (is_as_now and self.current):
            refuse_lost_group(scenario.account, self.named)
        return scenario

    def _nothing_billed(self) -> TariffError:
        if self.ranks_contracts:
            reasons = {reason: name for name, reason in reversed(self.left_out)}
            lines = [f"with {name}: {reason}" for reason, name in reversed(reasons.items())]
            return TariffError("none of the contracts can be billed", "\n".join(lines))
        name, reason = self.left_out[0]
        return TariffError("none of the values can be billed", f"with {name}: {reason}")

    def _unsupported_groups(self) -> Iterator[tuple[str, str]]:
        for book in self.named:
            for (kind, name), statement in book.unsupported.items():
                if kind == "group":
                    yield name, statement.reason.words
