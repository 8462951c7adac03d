"""Yields the meters of a long file or a folder one at a time, holding only those whose rows may continue."""

import os
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tariffdsl.base.errors import TariffError
from tariffdsl.meters.blocks import Block, Pending, blocks_of
from tariffdsl.meters.intervals import Meter
from tariffdsl.meters.pieces import meter_of, pieces_of
from tariffdsl.meters.reader import Source
from tariffdsl.meters.sources import files_in
from tariffdsl.meters.stamps import Placer

# A few blocks are read ahead while bills are made.
_READERS = min(os.cpu_count() or 1, 4)


def _numbered(block: Block, lines_before: int) -> Block:
    body = block.source.body
    body = body._replace(rows=body.rows + lines_before, overfull=body.overfull + lines_before)
    return block._replace(source=block.source._replace(body=body))


class MeterStream:
    def __init__(self, path: Path, accounts: Collection[str], timezone: str) -> None:
        self._files, self._accounts, self._placer = files_in(path), accounts, Placer(timezone)
        self._unreadable: dict[str, TariffError] = {}
        # The last block that each meter has rows in, so far.
        self.last_blocks: dict[str, int] = {}

    def _pending(self) -> Iterator[Pending]:
        for file in self._files:
            try:
                yield from blocks_of(file, self._placer.timezone)
            except TariffError as error:
                # A bad file that is named after an account spoils only that account.
                if file.stem not in self._accounts:
                    raise
                self._unreadable[file.stem] = error

    def _blocks(self) -> Iterator[Block]:
        ahead: deque[tuple[int | None, Future[Block]]] = deque()
        pending, lines = self._pending(), 0
        with ThreadPoolExecutor(_READERS) as pool:
            while True:
                while len(ahead) <= _READERS and (each := next(pending, None)):
                    ahead.append((each.lines_before, pool.submit(each.parse)))
                if not ahead:
                    return
                lines_before, future = ahead.popleft()
                block, lines = future.result(), lines if lines_before is None else lines_before
                yield _numbered(block, lines)
                lines += block.line_count

    def _again(self, meters: set[str]) -> Iterator[tuple[str, list[Source]]]:
        """Some meters once more, each as soon as its last block has been read."""
        held: dict[str, list[Source]] = {}
        for number, block in enumerate(self._blocks()) if meters else ():
            for meter, piece in pieces_of(block):
                if meter in meters:
                    held.setdefault(meter, []).append(piece)
            for meter in [meter for meter in held if self.last_blocks[meter] == number]:
                yield meter, held.pop(meter)

    def _pieces(self) -> Iterator[tuple[str, list[Source]]]:
        held: dict[str, list[Source]] = {}
        done, scattered = set[str](), set[str]()
        for number, block in enumerate(self._blocks()):
            self.last_blocks |= dict.fromkeys(block.meters, number)
            for meter in held.keys() - block.meters:
                done.add(meter)
                yield meter, held.pop(meter)
            for meter, piece in pieces_of(block):
                if meter in done:
                    scattered.add(meter)
                elif meter in self._accounts:
                    held.setdefault(meter, []).append(piece)
        while held:
            yield held.popitem()
        yield from self._again(scattered)

    def __iter__(self) -> Iterator[tuple[str, Meter | TariffError]]:
        """A meter whose rows turn up again later is yielded again, whole; the last one counts."""
        for name, pieces in self._pieces():
            yield name, meter_of(pieces, self._placer)
        yield from self._unreadable.items()
