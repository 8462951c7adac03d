"""Ranks the candidates by the sums of their bills."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import polish
from tariffdsl.engine.accounts import request
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.tools.compare.candidates import Variations
from tariffdsl.tools.compare.eligibility import Customer
from tariffdsl.tools.compare.evaluation import Evaluation
from tariffdsl.tools.compare.group_inputs import typed_hours
from tariffdsl.tools.compare.lowering import Lowerings
from tariffdsl.tools.compare.offer_inputs import refuse_unknown_keys, sharing_notes
from tariffdsl.tools.compare.offers import Offer, books_of, offers_text
from tariffdsl.tools.compare.remarks import Remarks, borrowing_warnings, overruled_warnings
from tariffdsl.tools.compare.results import Comparison, Option
from tariffdsl.tools.compare.scenarios import Scenario

_GROUP_NOTE = "You can switch groups only once in 12 months, so compare a whole year where you can."
_SAME_GROUP_NOTE = "The contracts are ranked in the input's group; to try others too, name them with --vary group=..."
_UNSPENT_NOTE = "The ranking is by what is paid. What is left unspent is not counted, since it may expire."


class _Report:
    """Ranks the billed candidates, and writes the warnings and notes about them."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self._current = evaluation.current
        self._carries = any(scenario.bills[-1].balances for scenario in evaluation.billed)
        self._cost = "due" if self._carries else "gross"
        self._ranked = sorted(evaluation.billed, key=self._sort_key)
        present = [self._current] if self._current else []
        self._leading = [*present, self._ranked[0]]
        self._remarks = Remarks([*present, *evaluation.billed], self._qualifying_keys())

    def _sort_key(self, scenario: Scenario) -> tuple[Decimal, bool]:
        """A tie goes to the current option, since changing would gain nothing."""
        return scenario.total(self._cost), not self._evaluation.is_current(scenario.candidate)

    def _qualifying_keys(self) -> set[str]:
        customer = self._evaluation.customer
        if customer is None:
            return set()
        return {key for scenario in self._ranked for key in customer.keys_that_open(scenario.account.group)}

    def _option(self, scenario: Scenario) -> Option:
        candidate = scenario.candidate
        return Option(
            name=candidate.name,
            values=candidate.values,
            net=scenario.total("net"),
            gross=scenario.total("gross"),
            saving=self._current.total(self._cost) - scenario.total(self._cost) if self._current else None,
            is_current=self._evaluation.is_current(candidate),
            due=scenario.total("due"),
            tariffs=candidate.offer.labels,
            warnings=self._remarks.warnings_of(scenario),
            last_bill=scenario.bills[-1],
        )

    def _heading(self) -> str:
        bills = self._ranked[0].bills
        count = f"{len(bills)} monthly bill{'s' * (len(bills) > 1)}"
        if len(self._ranked[0].account.periods[0].by_month) > 1:
            count = "1 bill"
        heading = f"{offers_text(self._evaluation.offers)}, {bills[0].start} to {bills[-1].end}, {count}"
        if self._current is None:
            return heading
        return f"{heading}; now {polish(self._current.total(self._cost))} zł {'paid' if self._carries else 'gross'}"

    def _reserved_warnings(self) -> Iterator[str]:
        """A reservation rests on a guess at who the customer is, so a group that the user names is ranked anyway."""
        evaluation = self._evaluation
        if self._current is None or evaluation.picks_groups or "group" not in evaluation.varied:
            return
        for scenario in self._ranked:
            group = scenario.account.group
            customer = Customer(scenario.account._replace(group=self._current.account.group))
            if obstacle := customer.obstacle_to(group):
                yield f"{group} is ranked because it was named, but may not be open to this customer: {obstacle}."

    def _warnings(self) -> list[str]:
        evaluation = self._evaluation
        lowerings = Lowerings(evaluation.runner, self._current, evaluation.varied, self._cost)
        return [
            *lowerings.warnings(self._ranked),
            *dict.fromkeys(self._reserved_warnings()),
            *borrowing_warnings(self._ranked, evaluation.runner.own_group),
            *overruled_warnings(evaluation.named, evaluation.raw, evaluation.varied),
            *self._remarks.all_warnings(self._leading, self._ranked),
        ]

    def _notes(self) -> Iterator[str]:
        evaluation = self._evaluation
        yield from self._remarks.notes_of(*self._leading)
        if evaluation.runner.denied_hours:
            keys = listing(each.key for each in typed_hours(evaluation.named, evaluation.raw))
            others = listing(sorted(evaluation.runner.denied_hours), "or")
            yield (
                f"The hours in {keys} are those of {evaluation.runner.own_group}, and were not passed on to {others}. "
                "A table with a group's name can give it its own."
            )
        if evaluation.ranks_contracts:
            yield from sharing_notes(evaluation.offers, evaluation.raw)
        if "group" in evaluation.varied:
            yield _GROUP_NOTE
        elif evaluation.ranks_contracts:
            yield _SAME_GROUP_NOTE
        if self._carries:
            yield _UNSPENT_NOTE

    def comparison(self) -> Comparison:
        evaluation = self._evaluation
        options = {id(scenario): self._option(scenario) for scenario in evaluation.billed}
        subjects = ["contract", *evaluation.varied] if evaluation.ranks_contracts else evaluation.varied
        return Comparison(
            subject=" / ".join(subjects),
            heading=self._heading(),
            options=list(options.values()),
            ranked=[options[id(scenario)] for scenario in self._ranked],
            left_out=evaluation.left_out,
            warnings=self._warnings(),
            notes=list(self._notes()),
            carries=self._carries,
        )


def compare(
    offers: Sequence[Offer], raw: InputFile, variations: Variations, earlier: EarlierBill | None = None
) -> Comparison:
    """Bill and rank every offer with every combination of the varied values. The first offer is the current one."""
    named = books_of(offers)
    for name in variations:
        request.refuse_unknown_setting(named, name, f"--vary {name}")
    if len(offers) > 1:
        first_values = {name: values[0] for name, values in variations.items()}
        refuse_unknown_keys(named, raw.changed(first_values))
    return _Report(Evaluation(offers, raw, variations, earlier)).comparison()
