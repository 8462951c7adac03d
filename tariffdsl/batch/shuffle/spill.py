"""Partitions a batch's rows by account on disk, with pyarrow's datasets, and reads a share of the accounts back."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.dataset
import pyarrow.ipc

from tariffdsl.batch.shuffle import stream
from tariffdsl.batch.shuffle.chunks import Pile, Read, Receipt, by_form
from tariffdsl.meters.data.clock import Integers
from tariffdsl.meters.formats.columns import Columns
from tariffdsl.tables.arrays import Cells, Numbers, Times, arrow_integers, form_of, integers_of
from tariffdsl.tables.columns import Body

# Each is an open file while rows are written. For more shares than this, each folder is partitioned once more.
MOST_FOLDERS = 128
# Until all the blocks have been counted, a row is known by its block's position, and its own number in the low bits.
_BLOCK_BITS = 32


class Dealing(NamedTuple):
    """Which folder takes an account's rows, in the first round or the second."""

    share_count: int
    folder_count: int
    is_second: bool = False

    def folder_of(self, owners: Integers) -> Integers:
        second, first = np.divmod(owners % self.share_count, self.folder_count)
        return second if self.is_second else first


class Stored(NamedTuple):
    """A file of rows of one form."""

    columns: Columns
    forms: list[Cells]
    path: str
    # For each block, what turns the numbers of its rows into those of the batch; None if they are that already.
    rows_before: Integers | None = None


# By folder, in the order of the rows.
Folders = dict[int, list[Stored]]


def _write(pile: Pile, dealing: Dealing, place: Path, folders: Folders) -> None:
    body, forms = pile.body, list(map(form_of, pile.body.columns))
    # A row with more cells than the header is marked by its sign.
    rows = np.where(np.isin(body.rows, body.overfull), -body.rows, body.rows) if len(body.overfull) else body.rows
    by_owner = dealing.folder_of(np.arange(int(pile.owners.max()) + 1))
    integers = {"folder": by_owner[pile.owners], "owner": pile.owners, "row": rows}
    arrays = {name: arrow_integers(values) for name, values in integers.items()}
    for position, cells in enumerate(body.columns):
        if cells is not None:
            arrays[str(position)] = arrow_integers(cells.values) if isinstance(cells, Times | Numbers) else cells

    def record(file: "pyarrow.dataset.WrittenFile") -> None:
        folders.setdefault(int(Path(file.path).parent.name), []).append(Stored(pile.columns, forms, file.path))

    # One thread keeps the rows in their order.
    pyarrow.dataset.write_dataset(
        pyarrow.Table.from_arrays(list(arrays.values()), list(arrays)),
        place,
        format="ipc",
        partitioning=["folder"],
        use_threads=False,
        file_visitor=record,
        min_rows_per_group=len(rows),
        max_rows_per_group=len(rows),
    )


def _in_handfuls(piles: Iterable[Pile]) -> Iterator[Pile]:
    held, count = list[Pile](), 0
    for pile in piles:
        held.append(pile)
        count += len(pile.owners)
        if count > stream.HELD_ROWS:
            yield from by_form(held)
            held, count = [], 0
    yield from by_form(held)


def partition(piles: Iterable[Pile], dealing: Dealing, scratch: Path) -> Folders:
    """Each attempt has a new place, so what a killed one left is never read."""
    place, folders = scratch / os.urandom(8).hex(), Folders()
    place.mkdir()
    for number, pile in enumerate(_in_handfuls(piles)):
        _write(pile, dealing, place / str(number), folders)
    return folders


def spill(reads: Iterable[Read], dealing: Dealing, scratch: Path) -> tuple[list[Receipt], Folders]:
    receipts: list[Receipt] = []

    def numbered() -> Iterator[Pile]:
        for position, (receipt, pile) in enumerate(reads):
            receipts.append(receipt)
            if pile:
                yield pile.moved(position << _BLOCK_BITS)

    return receipts, partition(numbered(), dealing, scratch)


def _cells(array: "pyarrow.Array", form: Cells) -> Cells:
    return form._replace(values=integers_of(array)) if isinstance(form, Times | Numbers) else array


def _pile(batch: "pyarrow.RecordBatch", stored: Stored) -> Pile:
    marked = integers_of(batch.column("row"))
    rows = np.abs(marked)
    if stored.rows_before is not None:
        rows = stored.rows_before[rows >> _BLOCK_BITS] + (rows & (2**_BLOCK_BITS - 1))
    cells = [form and _cells(batch.column(str(position)), form) for position, form in enumerate(stored.forms)]
    return Pile(stored.columns, Body(cells, rows, rows[marked < 0]), integers_of(batch.column("owner")))


def piles_in(stored: Iterable[Stored]) -> Iterator[Pile]:
    for each in stored:
        with pyarrow.OSFile(each.path) as file:
            batches = pyarrow.ipc.open_file(file).read_all().to_batches()
        yield from (_pile(batch, each) for batch in batches)
