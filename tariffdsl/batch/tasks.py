"""Bills some of a batch's accounts, from what can be sent to any process or machine."""

import pickle
import zlib
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.batch.account_bills import bill_rows
from tariffdsl.batch.accounts.rows import AccountRow, RowFormat, account_rows
from tariffdsl.batch.results.closing import opened_with
from tariffdsl.batch.results.recording import Recorder
from tariffdsl.batch.results.records import Recorded
from tariffdsl.engine.accounts.file_cache import SharedFiles
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.language.resolve.checker import resolved
from tariffdsl.tables.frames import GivenFrame
from tariffdsl.tables.rows import Row

if TYPE_CHECKING:
    from tariffdsl.meters.data.intervals import Meter

ReadMeters = Callable[[], Mapping[int, "Meter | TariffError"]]


class Rules:
    """Rulebooks that are pickled as parsed text, so a worker needs no rule file. Each worker resolves them once."""

    def __init__(self, books: Books) -> None:
        self.books = books

    @cached_property
    def _packed(self) -> bytes:
        return zlib.compress(pickle.dumps([(book.loaded, book.name) for book in self.books]), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Rules:
    return Rules(tuple(resolved(loaded, name) for loaded, name in pickle.loads(zlib.decompress(packed))))


class Terms(NamedTuple):
    """What all the accounts of a batch have in common."""

    rules: Rules
    row_format: RowFormat
    # Where the paths in the table of accounts start.
    folder: Path
    meter_path: Path | GivenFrame | None
    monthly: bool
    with_lines: bool
    meter_options: Mapping[str, object] = {}

    def folder_for(self, key: str) -> Path:
        """Return the folder where an input's paths start, which is the working folder if it is set for all."""
        set_for_all = (*self.row_format.settings, *self.row_format.values)
        is_set = any(name.partition(".")[0] == key for name, _ in set_for_all)
        return Path() if is_set else self.folder


class Biller:
    """Bills one account after another, and collects the results."""

    def __init__(self, terms: Terms, earlier: dict[str, EarlierBill] | None) -> None:
        self._terms = terms
        self._earlier = earlier
        self._files = SharedFiles(terms.rules.books)
        self.recorder = Recorder(with_lines=terms.with_lines)

    def _with_files(self, row: AccountRow) -> AccountRow:
        try:
            self._files.load_into(row.inputs, self._terms.folder_for)
        except TariffError as error:
            return row._replace(fault=row.fault or error)
        return row

    def _without_meter(self, error: TariffError) -> TariffError:
        path = self._terms.meter_path
        if not (path and isinstance(error, MissingInputError) and error.key in ("energy", "meter")):
            return error
        return TariffError(f"{path} has no rows for this account", str(error))

    def bill(self, written: list[Row], meter: "Meter | TariffError | None") -> None:
        """Bill all the rows of one account."""
        terms = self._terms
        rows = list(map(self._with_files, account_rows(terms.row_format, written)))
        if self._earlier is not None:
            rows = opened_with(rows, self._earlier)
        for outcome in bill_rows(terms.rules.books, rows, meter, monthly=terms.monthly):
            self.recorder.add_bills([outcome.row.number], outcome.bills)
            if error := outcome.refusal:
                self.recorder.add_refusal(outcome.row, self._without_meter(error) if meter is None else error)


class Shard(NamedTuple):
    """The accounts that one task bills, by their numbers."""

    rows_of: Mapping[int, list[Row]]
    earlier: dict[str, EarlierBill] | None
    unreadable: Mapping[int, TariffError]


def bill_shard(terms: Terms, shard: Shard, read_meters: ReadMeters) -> Recorded:
    biller = Biller(terms, shard.earlier)
    meters = read_meters()
    for number, rows in shard.rows_of.items():
        biller.bill(rows, shard.unreadable.get(number) or meters.get(number))
    return biller.recorder.recorded()
