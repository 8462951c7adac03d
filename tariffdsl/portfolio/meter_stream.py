"""Yields the meters of a long file or a folder one at a time, holding only those whose rows may continue."""

import os
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.base.files import reading
from tariffdsl.meters.intervals import Meter
from tariffdsl.portfolio.blocks import Block, blocks_of
from tariffdsl.portfolio.pieces import Piece, meter_from_numbers, meter_from_text, number_pieces, text_pieces

_Pieces = list[tuple[str, Piece]]
_Splitter = Callable[[Block], tuple[_Pieces, int]]
# Arrow parses outside the interpreter's lock, so a few blocks are read ahead while bills are made.
_READERS = min(os.cpu_count() or 1, 4)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    with reading(path):
        visible = (
            file
            for file in path.rglob("*")
            if not any(part.startswith((".", "_", "~$")) for part in file.relative_to(path).parts)
        )
        files = sorted(
            file for file in visible if file.suffix.lower() in (".csv", ".parquet", ".xlsx") and file.is_file()
        )
    if not files:
        raise TariffError("there are no .csv, .parquet or .xlsx files in this folder", place=path)
    return files


class MeterStream:
    def __init__(self, path: Path, accounts: Collection[str], timezone: str) -> None:
        self._files, self._accounts, self._timezone = _files_in(path), accounts, timezone
        self._unreadable: dict[str, TariffError] = {}
        # The blocks that each meter has rows in, and the rows before each block: filled in by the first pass.
        self.blocks_of_meter: dict[str, list[int]] = {}
        self._rows_before: list[int] = []

    def _blocks(self) -> Iterator[Block]:
        for file in self._files:
            try:
                yield from blocks_of(file)
            except TariffError as error:
                # A bad file that is named after an account spoils only that account.
                if file.stem not in self._accounts:
                    raise
                self._unreadable[file.stem] = error

    def _first_pass(self) -> Iterator[_Pieces]:
        pending: deque[tuple[int | None, Future[tuple[_Pieces, int]]]] = deque()
        blocks, rows = self._blocks(), 0
        with ThreadPoolExecutor(_READERS) as pool:
            while True:
                while len(pending) <= _READERS and (block := next(blocks, None)):
                    pending.append((block.rows_before, pool.submit(number_pieces, block)))
                if not pending:
                    return
                rows_before, future = pending.popleft()
                pieces, count = future.result()
                rows = rows if rows_before is None else rows_before
                for meter, _ in pieces:
                    self.blocks_of_meter.setdefault(meter, []).append(len(self._rows_before))
                self._rows_before.append(rows)
                yield [(meter, piece._replace(rows_before=rows)) for meter, piece in pieces if meter in self._accounts]
                rows += count

    def _again(self, meters: set[str], split: _Splitter) -> Iterator[tuple[str, list[Piece]]]:
        """Some meters once more, each as soon as its last block has been read."""
        wanted = {number for meter in meters for number in self.blocks_of_meter[meter]}
        held: dict[str, list[Piece]] = {}
        for number, block in enumerate(self._blocks()) if meters else ():
            for meter, piece in split(block)[0] if number in wanted else ():
                if meter in meters:
                    held.setdefault(meter, []).append(piece._replace(rows_before=self._rows_before[number]))
            for meter in [meter for meter in held if self.blocks_of_meter[meter][-1] == number]:
                yield meter, held.pop(meter)

    def _numbers(self) -> Iterator[tuple[str, list[Piece]]]:
        held: dict[str, list[Piece]] = {}
        done, scattered = set[str](), set[str]()
        for pieces in self._first_pass():
            for meter in held.keys() - {meter for meter, _ in pieces}:
                done.add(meter)
                yield meter, held.pop(meter)
            for meter, piece in pieces:
                if meter in done:
                    scattered.add(meter)
                else:
                    held.setdefault(meter, []).append(piece)
        while held:
            yield held.popitem()
        yield from self._again(scattered, number_pieces)

    def __iter__(self) -> Iterator[tuple[str, Meter | TariffError]]:
        """A meter whose rows turn up again later is yielded again, whole; the last one counts."""
        needs_text = set()
        for name, pieces in self._numbers():
            if (meter := meter_from_numbers(pieces, self._timezone)) is None:
                needs_text.add(name)
            else:
                yield name, meter
        for name, pieces in self._again(needs_text, text_pieces):
            yield name, meter_from_text(pieces, self._timezone)
        yield from self._unreadable.items()
