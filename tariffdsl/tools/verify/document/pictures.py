"""Draws a band of a PDF's page as a small grey PNG."""

import struct
import zlib
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pypdfium2 as pdfium

_PIXELS_ACROSS = 1100
_MOST_PIXELS_DOWN = 2000
_MARGIN = 8


class Picture(NamedTuple):
    """A PNG, and the part of the page that it shows, in points."""

    png: bytes
    left: float
    top: float
    width: float
    height: float


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def _png(pixels: Any) -> bytes:
    """Encode grey pixels with sixteen shades, which is enough for type and halves the size."""
    height, width = pixels.shape
    shades = np.pad(pixels >> 4, ((0, 0), (0, width % 2)))
    packed = shades[:, ::2] << 4 | shades[:, 1::2]
    # Each row begins with a zero, which says that it is not filtered.
    rows = np.pad(packed, ((0, 0), (1, 0))).tobytes()
    header = struct.pack(">IIBBBBB", width, height, 4, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(rows)) + _chunk(b"IEND", b"")


def draw(pdf: bytes, number: int, top: float, bottom: float) -> Picture:
    """Draw a page from `top` to `bottom`, without its blank margins."""
    with closing(pdfium.PdfDocument(pdf)) as document, closing(document[number - 1]) as page:
        width, height = page.get_size()
        scale = min(_PIXELS_ACROSS / width, _MOST_PIXELS_DOWN / height)
        with closing(page.render(scale=scale, grayscale=True)) as bitmap:
            pixels = np.array(bitmap.to_numpy()).reshape(bitmap.height, bitmap.width)
    first = min(max(0, int(top * scale)), len(pixels) - 1)
    band = pixels[first : max(first + 1, int(bottom * scale))]
    inked = np.flatnonzero(band.min(axis=0) < 240)
    left = max(0, int(inked[0]) - _MARGIN) if inked.size else 0
    band = band[:, left : int(inked[-1]) + _MARGIN] if inked.size else band
    return Picture(_png(band), left / scale, first / scale, band.shape[1] / scale, band.shape[0] / scale)
