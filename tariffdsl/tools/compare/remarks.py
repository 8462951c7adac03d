"""Gathers the warnings and notes of a comparison's bills."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from tariffdsl.base.errors import listing
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.engine.diagnostics.unused import is_remark_on
from tariffdsl.engine.state.bill import unused_inputs
from tariffdsl.tools.compare.offer_inputs import is_group_table, table_owners
from tariffdsl.tools.compare.trials import Trial

_MOST_NAMED = 6


def _names_text(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMED:
        distinct[_MOST_NAMED - 1 :] = [f"{len(distinct) - _MOST_NAMED + 1} more"]
    return listing(distinct)


def _keys_that_count(trial: Trial) -> set[str]:
    typed = {key for contract in trial.account.contracts for key in contract.keys.values()}
    return {key for key in typed if any(key not in unused_inputs(bill) for bill in trial.bills)}


class Remarks:
    """An input that counts anywhere in the comparison is not said to change nothing."""

    def __init__(self, trials: Sequence[Trial], opening_keys: set[str]) -> None:
        self._counting = opening_keys.union(*map(_keys_that_count, trials))

    def _kept(self, remarks: Iterable[str]) -> list[str]:
        distinct = dict.fromkeys(remarks)
        return [text for text in distinct if not any(is_remark_on(key, text) for key in self._counting)]

    def notes_of(self, *trials: Trial) -> list[str]:
        return self._kept(text for trial in trials for bill in trial.bills for text in bill.notes)

    def warnings_of(self, *trials: Trial) -> list[str]:
        return self._kept(text for trial in trials for bill in trial.bills for text in bill.warnings)

    def all_warnings(self, leading: Sequence[Trial], ranked: Sequence[Trial]) -> list[str]:
        """Those of the leading options, and then those of the others, with their names."""
        warnings = self.warnings_of(*leading)
        names: dict[str, list[str]] = {}
        for trial in ranked:
            for text in self.warnings_of(trial):
                if text not in warnings:
                    names.setdefault(text, []).append(trial.candidate.name)
        return warnings + [f"With {_names_text(each)}: {text}" for text, each in names.items()]


def borrowing_warnings(ranked: Sequence[Trial], own_group: str) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for trial in ranked:
        for key in trial.borrowed:
            groups.setdefault(key, []).append(trial.account.group)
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
    """A value in a group's or a tariff's table wins over one that is varied at the top."""
    for name in varied:
        for table in _tables_with(name.partition(".")[0], books, raw):
            yield f"What stands under [{table}] wins over --vary {name}; to vary that, write --vary {table}.{name}."
