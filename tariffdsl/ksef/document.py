"""Parses an invoice's XML into elements, and refuses any other file. Nothing is fetched, and no entity is expanded."""

import re
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, quoted
from tariffdsl.base.files import sent_file
from tariffdsl.base.text import decode, encoding_of, plain

_ROOT = "Faktura"
_NAMESPACES = ("http://crd.gov.pl/wzor/2023/06/29/12648/", "http://crd.gov.pl/wzor/2025/06/25/13775/")
_EXPECTED = "expected an invoice from KSeF, in the schema FA(2) or FA(3)"
_DECLARED_CODE_PAGE = re.compile(rb"""<\?xml[^>]{0,80}encoding\s*=\s*["'](windows-1250|cp1250|iso-8859-2)""", re.I)
_CODE_PAGES = ("windows-1250", "iso-8859-2")
_HEAD_BYTES = 1024
_BEFORE_MARKUP = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def _head_of(path: Path) -> bytes:
    if (sent := sent_file(path)) is not None:
        return sent[:_HEAD_BYTES]
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def is_xml(path: Path) -> bool:
    """Tell an XML file by its name or by how it begins. A pipe is not read, since it can be read only once."""
    if path.suffix.lower() == ".xml":
        return True
    try:
        return _head_of(path).lstrip(_BEFORE_MARKUP).startswith(b"<")
    except (OSError, ValueError):
        return False


def _decoded(data: bytes) -> str:
    """An editor may save a file in another encoding than it declares, so that only settles which code page it is."""
    try:
        encoding = encoding_of(data)
    except BadValueError as error:
        raise BadValueError(error.cause, f"{_EXPECTED}, as one XML file") from None
    declared = _DECLARED_CODE_PAGE.search(data[:_HEAD_BYTES])
    if declared and encoding in _CODE_PAGES:
        return data.decode(declared[1].decode(), "replace")
    return decode(data)[0]


def _refuse_doctype(*details: object) -> NoReturn:
    raise BadValueError("this XML has a DOCTYPE, which could declare entities", "an invoice from KSeF has none")


def _check_root(namespace: str, name: str) -> None:
    if name == "Potwierdzenie":
        raise BadValueError("this is a UPO, the receipt for an invoice", "download the invoice itself")
    if name != _ROOT:
        raise BadValueError(f"this XML's root is {quoted(name)}, not {_ROOT}", _EXPECTED)
    if namespace not in _NAMESPACES:
        schema = f"the schema {quoted(namespace)}" if namespace else "no schema"
        raise BadValueError(f"this {_ROOT} is in {schema}", _EXPECTED)


class _Builder:
    """Builds the elements, and names those of the invoice's schema without their namespace."""

    def __init__(self) -> None:
        self.tree = TreeBuilder()
        self._open: list[str] = []
        self._namespace = ""

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, name = qualified.rpartition(" ")
        if not self._open:
            _check_root(namespace, name)
            self._namespace = namespace
        if len(self._open) >= limits.NESTING:
            raise BadValueError(f"elements are nested more than {limits.NESTING} deep")
        # Some programs put the prefix on the root alone.
        tag = name if namespace in (self._namespace, "") else f"{name} of another schema"
        self._open.append(tag)
        self.tree.start(tag, {})

    def end(self, qualified: str) -> None:
        self.tree.end(self._open.pop())


def parse_xml(data: bytes) -> Element:
    """Return the root of an invoice."""
    text = _decoded(data).lstrip()
    if not text.startswith("<"):
        raise BadValueError("this is not XML" if text else "the file is empty", _EXPECTED)
    builder = _Builder()
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.tree.data
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        cause = f"line {error.lineno}, column {error.offset + 1}: the XML is damaged ({expat.ErrorString(error.code)})"
        raise BadValueError(cause, "download it again") from None
    return builder.tree.close()


def only(parent: Element, name: str) -> Element | None:
    """Return the child of this name, and refuse a second one."""
    found = parent.findall(name)
    if len(found) > 1:
        raise BadValueError(f"{name} is given {len(found)} times")
    return found[0] if found else None


def text_of(element: Element | None) -> str:
    """Return an element's text, on one line. It is empty if there is no element."""
    if element is None:
        return ""
    text = " ".join(plain("".join(element.itertext())).split())
    if len(text) > limits.XML_TEXT:
        raise BadValueError(f"{element.tag} has more than {limits.XML_TEXT} characters")
    return text


def text_in(parent: Element, name: str) -> str:
    return text_of(only(parent, name))


def other_children(parent: Element, known: str) -> list[str]:
    """List the names of the children that are not among the words of `known`."""
    names = set(known.split())
    return list(dict.fromkeys(child.tag for child in parent if child.tag not in names))
