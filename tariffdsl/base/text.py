"""Text in and out: the encodings of Polish computers, and text that must stay only text."""

import codecs
import re
import unicodedata

from tariffdsl.base.errors import BadValueError

LOOKALIKES = str.maketrans(
    dict.fromkeys("\t\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\f", " ")
    | dict.fromkeys("\u1680\u2000\u2001\u2004\u2005\u2006\u2008\u205f\u3000", " ")
    | dict.fromkeys("‐‑‒–—−", "-")
)
# Soft hyphens, zero-width spaces and joiners, marks of direction and variation selectors: a PDF's text is full of them.
INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u206f\ufe00-\ufe0f\ufeff]"
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = (
    (257, b"ustar", "a tar archive"),
    (0, b"\x1f\x8b", "a gzip archive"),
    (0, b"\xfd7zXZ", "an xz archive"),
    (0, b"BZh9", "a bzip2 archive"),
    (0, b"PK\x03\x04", "a zip archive or an Office document"),
    (0, b"%PDF", "a PDF document"),
    (0, b"\xd0\xcf\x11\xe0", "an old or password-protected Office document"),
)
# The two Polish code pages differ in where they put ą, ś and ź.
_ISO_LETTERS, _WINDOWS_LETTERS = "ąśźĄŚŹ".encode("iso-8859-2"), "ąśźĄŚŹ".encode("cp1250")
_COMMON_IN_UTF8 = re.compile("[\u00a0-\u017f\u0391-\u03c9\u0401-\u0457\u2000-\u2212]")
_POLISH_UTF8 = re.compile(b"|".join(letter.encode() for letter in "ąćęłńóśźżĄĆĘŁŃÓŚŹŻ"))
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _is_damaged_utf8(data: bytes) -> bool:
    """A code page's letters hardly ever pair up into UTF-8, so text with such pairs is UTF-8 with a stray byte."""
    if _POLISH_UTF8.search(data):
        return True
    text = data.decode("utf-8", "replace")
    return len(_COMMON_IN_UTF8.findall(text)) >= text.count("\ufffd")


def encoding_of(data: bytes) -> str:
    """Detect the encoding of a text file, and refuse a known binary format."""
    for offset, signature, kind in _SIGNATURES:
        if data.startswith(signature, offset) and (not offset or b"\0" in data[:offset]):
            raise BadValueError(f"this is {kind}, not a text file")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    # A few stray NULs, which one operator writes, do not make a file UTF-16.
    if head[1::2].count(0) * 3 > len(head):
        return "utf-16-le"
    if head[::2].count(0) * 3 > len(head):
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if _is_damaged_utf8(data):
            return "utf-8"
        is_iso = sum(map(data.count, _ISO_LETTERS)) > sum(map(data.count, _WINDOWS_LETTERS))
        return "iso-8859-2" if is_iso else "windows-1250"
    return "utf-8"


def decode(data: bytes) -> tuple[str, str]:
    """Return the visible text, with plain line ends, and the name of its encoding."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadValueError(f"line {line} has a byte that is not {encoding} text", "save the file as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return visible(text), encoding


def visible(text: str) -> str:
    """Compose accents (NFC), and remove invisible characters."""
    return text if text.isascii() else unicodedata.normalize("NFC", INVISIBLE.sub("", text))


def plain(text: str) -> str:
    """Strip the text, and replace typographic spaces and hyphens with ordinary ones."""
    return (text if text.isascii() else visible(text).translate(LOOKALIKES)).strip()


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot drive a terminal."""
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def inert_cell(text: str) -> str:
    """Escape a CSV cell, so that a spreadsheet will not run it as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t") else text


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 bill" or "2 bills"."""
    return f"{count} {noun}{'s' * (count != 1)}"
