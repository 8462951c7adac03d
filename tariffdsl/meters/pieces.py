"""A block's rows by meter, and a Meter from all the pieces of one."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from tariffdsl.base.errors import TariffError
from tariffdsl.meters.blocks import Block
from tariffdsl.meters.clock import Integers
from tariffdsl.meters.intervals import Meter
from tariffdsl.meters.reader import Source, read_source
from tariffdsl.meters.sources import naming_file
from tariffdsl.meters.stamps import Placer
from tariffdsl.meters.tracks import joined
from tariffdsl.tables.arrays import concatenated
from tariffdsl.tables.columns import Body


def grouped(body: Body, owners: Integers, count: int) -> tuple[Body, list[int]]:
    """The rows with each owner's together and in their order, and where each owner's begin."""
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners.astype(np.min_scalar_type(count)), kind="stable")
        body, owners = body.taken(order), owners[order]
    return body, np.searchsorted(owners, np.arange(count + 1)).tolist()


def pieces_of(block: Block) -> Iterator[tuple[str, Source]]:
    origin, columns, body, faulty_rows, _ = block.source
    body, bounds = grouped(body, block.owners, len(block.meters))
    for meter, first, last in zip(block.meters, bounds, bounds[1:], strict=False):
        yield meter, Source(origin, columns, body.taken(slice(first, last)), faulty_rows)


def merged(pieces: Sequence[Source]) -> Source:
    if len(pieces) == 1:
        return pieces[0]
    bodies = [piece.body for piece in pieces]
    columns = [
        None if parts[0] is None else concatenated(parts)
        for parts in zip(*(body.columns for body in bodies), strict=True)
    ]
    rows, overfull = np.concatenate([body.rows for body in bodies]), np.concatenate([body.overfull for body in bodies])
    return pieces[0]._replace(body=Body(columns, rows, overfull))


def meter_of(pieces: Sequence[Source], placer: Placer) -> Meter | TariffError:
    files = []
    try:
        for origin, own in groupby(pieces, lambda piece: piece.origin):
            with naming_file(origin.name, None):
                files.append(read_source(merged(list(own)), placer))
        return joined(files, placer.timezone)
    except TariffError as error:
        return error.with_traceback(None)
