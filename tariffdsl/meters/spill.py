"""Partitions a batch's rows by account on disk, with pyarrow's datasets, and reads a share of the accounts back."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.dataset
import pyarrow.ipc

from tariffdsl.meters import stream
from tariffdsl.meters.clock import Integers
from tariffdsl.meters.columns import Columns
from tariffdsl.meters.piles import Pile, Read, Receipt, by_form
from tariffdsl.tables.arrays import Cells, Numbers, Times, arrow_integers, form_of, integers_of
from tariffdsl.tables.columns import Body

# Each is an open file while rows are written. Beyond this, several shares are picked out of one.
MOST_FOLDERS = 128
# Until all the blocks have been counted, a row is known by its block's position, and its own number in the low bits.
_BLOCK_BITS = 32


class Written(NamedTuple):
    """A dataset of rows of one form."""

    columns: Columns
    forms: list[Cells]
    # By folder.
    files: Mapping[int, Sequence[str]]


class Spilled(NamedTuple):
    receipts: list[Receipt]
    written: list[Written]


class Stored(NamedTuple):
    """What one dataset has for one share."""

    columns: Columns
    forms: list[Cells]
    files: Sequence[str]
    # For each block, what turns the numbers of its rows into those of the batch.
    rows_before: Integers


def _write(pile: Pile, share_count: int, folder: Path) -> Written:
    body = pile.body
    # A row with more cells than the header is marked by its sign.
    rows = np.where(np.isin(body.rows, body.overfull), -body.rows, body.rows) if len(body.overfull) else body.rows
    folders = (np.arange(int(pile.owners.max()) + 1) % share_count % MOST_FOLDERS)[pile.owners]
    arrays = {"folder": arrow_integers(folders), "owner": arrow_integers(pile.owners), "row": arrow_integers(rows)}
    for position, cells in enumerate(body.columns):
        if cells is not None:
            arrays[str(position)] = arrow_integers(cells.values) if isinstance(cells, Times | Numbers) else cells
    table = pyarrow.Table.from_arrays(list(arrays.values()), list(arrays))
    files: dict[int, list[str]] = {}

    def record(file: "pyarrow.dataset.WrittenFile") -> None:
        files.setdefault(int(Path(file.path).parent.name), []).append(file.path)

    # One thread keeps the rows in their order.
    pyarrow.dataset.write_dataset(
        table,
        folder,
        format="ipc",
        partitioning=["folder"],
        use_threads=False,
        file_visitor=record,
        min_rows_per_group=table.num_rows,
        max_rows_per_group=table.num_rows,
    )
    return Written(pile.columns, list(map(form_of, body.columns)), files)


def spill(reads: Iterable[Read], share_count: int, scratch: Path) -> Spilled:
    """Each attempt has a new folder, so what a killed one left is never read."""
    folder, spilled = scratch / os.urandom(8).hex(), Spilled([], [])
    held: list[Pile] = []

    def write_held() -> None:
        for pile in by_form(held):
            spilled.written.append(_write(pile, share_count, folder / str(len(spilled.written))))
        held.clear()

    folder.mkdir()
    for receipt, pile in reads:
        held += [pile.moved(len(spilled.receipts) << _BLOCK_BITS)] if pile else []
        spilled.receipts.append(receipt)
        if sum(len(each.owners) for each in held) > stream.HELD_ROWS:
            write_held()
    write_held()
    return spilled


def stored_for(share: int, written: Written, rows_before: Integers) -> Stored | None:
    files = written.files.get(share % MOST_FOLDERS)
    return Stored(written.columns, written.forms, files, rows_before) if files else None


def _cells(array: "pyarrow.Array", form: Cells) -> Cells:
    return form._replace(values=integers_of(array)) if isinstance(form, Times | Numbers) else array


def _pile(batch: "pyarrow.RecordBatch", stored: Stored) -> Pile:
    marked = integers_of(batch.column("row"))
    numbers = np.abs(marked)
    rows = stored.rows_before[numbers >> _BLOCK_BITS] + (numbers & (2**_BLOCK_BITS - 1))
    cells = [form and _cells(batch.column(str(position)), form) for position, form in enumerate(stored.forms)]
    return Pile(stored.columns, Body(cells, rows, rows[marked < 0]), integers_of(batch.column("owner")))


def piles_of_share(stored: Iterable[Stored], share: int, share_count: int) -> Iterator[Pile]:
    for each in stored:
        for path in each.files:
            with pyarrow.OSFile(path) as file:
                batches = pyarrow.ipc.open_file(file).read_all().to_batches()
            for pile in (_pile(batch, each) for batch in batches):
                if share_count > MOST_FOLDERS:
                    pile = pile.taken(np.flatnonzero(pile.owners % share_count == share))
                if len(pile.owners):
                    yield pile
