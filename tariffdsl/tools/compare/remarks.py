"""Gathers the warnings and notes of a comparison's bills."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from tariffdsl.base.errors import listing
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.engine.diagnostics.unused import is_remark_on
from tariffdsl.engine.state.bill import unused_inputs
from tariffdsl.tools.compare.offer_inputs import is_group_table, table_owners
from tariffdsl.tools.compare.scenarios import Scenario

_MOST_NAMED = 6


def _names_text(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMED:
        distinct[_MOST_NAMED - 1 :] = [f"{len(distinct) - _MOST_NAMED + 1} more"]
    return listing(distinct)


def _used_keys(scenario: Scenario) -> set[str]:
    typed = {key for contract in scenario.account.contracts for key in contract.keys.values()}
    return {key for key in typed if any(key not in unused_inputs(bill) for bill in scenario.bills)}


class Remarks:
    """Collects the bills' remarks, but drops "changes nothing" for an input that any of the scenarios uses."""

    def __init__(self, scenarios: Sequence[Scenario], qualifying_keys: set[str]) -> None:
        self._used = qualifying_keys.union(*map(_used_keys, scenarios))

    def _kept(self, remarks: Iterable[str]) -> list[str]:
        distinct = dict.fromkeys(remarks)
        return [text for text in distinct if not any(is_remark_on(key, text) for key in self._used)]

    def notes_of(self, *scenarios: Scenario) -> list[str]:
        return self._kept(text for scenario in scenarios for bill in scenario.bills for text in bill.notes)

    def warnings_of(self, *scenarios: Scenario) -> list[str]:
        return self._kept(text for scenario in scenarios for bill in scenario.bills for text in bill.warnings)

    def all_warnings(self, leading: Sequence[Scenario], ranked: Sequence[Scenario]) -> list[str]:
        """List the warnings of the leading options, and then those of the others with the options' names."""
        warnings = self.warnings_of(*leading)
        names: dict[str, list[str]] = {}
        for scenario in ranked:
            for text in self.warnings_of(scenario):
                if text not in warnings:
                    names.setdefault(text, []).append(scenario.candidate.name)
        return warnings + [f"With {_names_text(each)}: {text}" for text, each in names.items()]


def borrowing_warnings(ranked: Sequence[Scenario], own_group: str) -> Iterator[str]:
    """Warn of the groups that were billed with inputs typed for the current group's zones."""
    groups: dict[str, list[str]] = {}
    for scenario in ranked:
        for key in scenario.borrowed:
            groups.setdefault(key, []).append(scenario.account.group)
    for key, names in groups.items():
        yield (
            f"{_names_text(names)} got {key}, which is for the zones of {own_group}. "
            f"If that is not right, type each group's own, as under [{names[0]}]."
        )


def _tables_with(name: str, books: Books, raw: Raw) -> Iterator[str]:
    for key, value in raw.items():
        is_of_group = is_group_table(books, key, value)
        if (is_of_group or table_owners(books, key, value)) and name in value:
            yield key
        if is_of_group:
            yield from (f"{key}.{table}" for table in _tables_with(name, books, value))


def overruled_warnings(books: Books, raw: Raw, varied: Collection[str]) -> Iterator[str]:
    """Warn where a value in a group's or a tariff's table overrides one that is varied at the top."""
    for name in varied:
        for table in _tables_with(name.partition(".")[0], books, raw):
            yield f"What stands under [{table}] wins over --vary {name}; to vary that, write --vary {table}.{name}."
