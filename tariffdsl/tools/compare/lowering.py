"""Warns where the advice is to lower an input, and the tariff may charge for that."""

from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.exact import Rational, polish
from tariffdsl.engine.accounts.account import Account
from tariffdsl.language.model.rulebook import Lowering, Rulebook
from tariffdsl.language.model.tree import Input, Literal
from tariffdsl.tools.compare.results import saving_text
from tariffdsl.tools.compare.scenarios import Scenario, ScenarioRunner


class _Risk(NamedTuple):
    book: Rulebook
    lowering: Lowering


def _value_in(account: Account, input: Input) -> Rational | None:
    typed = [each.inputs[input.name] for each in account.contracts if input.name in each.inputs]
    default = input.default.value if isinstance(input.default, Literal) else None
    value = typed[0] if typed else default
    return value if isinstance(value, Rational) else None


class Lowerings:
    """Applies the tariffs' `lowering` statements to a ranking."""

    def __init__(self, runner: ScenarioRunner, current: Scenario | None, varied: Collection[str], cost: str) -> None:
        self._runner = runner
        self._current = current
        self._cost = cost
        self._varied = {name.rpartition(".")[2] for name in varied}

    def _may_lower(self, scenario: Scenario, input: Input) -> bool:
        value = _value_in(scenario.account, input)
        present = _value_in(self._current.account, input) if self._current else None
        if present is None:
            # With no present value, any that is tried may be a lower one.
            return input.name in self._varied
        return value is not None and value < present

    def _risks(self, scenario: Scenario) -> Iterator[_Risk]:
        for contract in scenario.account.contracts:
            for lowering in contract.book.lowerings:
                flag = lowering.flag
                is_settled = flag.is_hidden or flag.name in self._varied or contract.inputs.get(flag.name)
                if not is_settled and self._may_lower(scenario, lowering.input):
                    yield _Risk(contract.book, lowering)

    def _cost_with_flags(self, scenario: Scenario) -> Decimal:
        flags = [(book, lowering.flag.name) for book, lowering in self._risks(scenario)]
        flagged = self._runner.bill(scenario.candidate, flags) if flags else scenario
        return flagged.total(self._cost)

    def _winner_text(self, ranked: Sequence[Scenario]) -> str:
        """Every option that lowers the input would have the flag, so all are ranked again."""
        winner = min(ranked, key=self._cost_with_flags)
        if self._current and self._current.total(self._cost) < self._cost_with_flags(winner):
            return "It is then cheapest to change nothing."
        if winner is ranked[0]:
            return "It is still the cheapest."
        return f"The cheapest is then {winner.candidate.name}, at {polish(self._cost_with_flags(winner))} zł."

    def _outcome(self, ranked: Sequence[Scenario]) -> str | None:
        """Say what the cheapest option would cost with the flags set. Returns None if they change nothing."""
        best = ranked[0]
        try:
            cost = self._cost_with_flags(best)
            if cost == best.total(self._cost):
                return None
            winner = self._winner_text(ranked)
        except TariffError as error:
            return f"What it would then cost cannot be told: {error}"
        text = f"With that, {best.candidate.name} comes to {polish(cost)} zł"
        if self._current:
            text += f", and {saving_text(self._current.total(self._cost) - cost)}"
        return f"{text}. {winner}"

    def warnings(self, ranked: Sequence[Scenario]) -> list[str]:
        """Warn if the cheapest option lowers an input, and the flag that this may set changes its cost."""
        risks = list(self._risks(ranked[0]))
        outcome = self._outcome(ranked) if risks else None
        if outcome is None:
            return []
        return [" ".join([*map(_risk_text, risks), outcome])]


def _risk_text(risk: _Risk) -> str:
    lowering = risk.lowering
    flag = lowering.flag
    meaning = f": {flag.statement.description}" if flag.statement.description else ""
    return f"Lowering {lowering.input.name} may set {flag.name}{meaning} {risk.book.cited(lowering.clause)}."
