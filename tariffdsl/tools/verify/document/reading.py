"""Opens a document by what it holds, whatever its name."""

from pathlib import Path

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError
from tariffdsl.base.files import read_bytes, reading
from tariffdsl.base.text import encoding_of
from tariffdsl.tools.verify.document.lines import Document
from tariffdsl.tools.verify.document.text_file import read_text_file

_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"GIF8")
_MARKUP = (b"<!doctype", b"<html", b"<?xml", b"{\\rtf")
_KINDS_HINT = "give the document as a PDF or as plain text"


def _refuse_other_kinds(data: bytes) -> None:
    if not data:
        raise BadValueError("the file is empty")
    if data.startswith(_PICTURES):
        raise BadValueError("this is a picture, with no text", "make a PDF of it with OCR, such as ocrmypdf")
    if data[:100].lstrip().lower().startswith(_MARKUP):
        raise BadValueError("this is a web page or other marked-up text", _KINDS_HINT)
    try:
        encoding_of(data)
    except BadValueError as error:
        raise BadValueError(error.cause, _KINDS_HINT) from None
    if len(data) > limits.TEXT_DOCUMENT_BYTES:
        limit = limits.TEXT_DOCUMENT_BYTES // limits.MEGABYTE
        raise BadValueError(f"the file is not a PDF, and is larger than the limit of {limit} MB for text")


def read_document(path: Path) -> Document:
    data = read_bytes(path, limits.PDF_BYTES)
    with reading(path):
        if b"%PDF-" in data[:1024] and not data.startswith(b"PK"):
            from tariffdsl.tools.verify.document.pdf import read_pdf

            return read_pdf(path, data)
        _refuse_other_kinds(data)
        if path.suffix.lower() == ".pdf":
            raise BadValueError("the file is named as a PDF, but is damaged or of another kind", "download it again")
        return read_text_file(path, data)
