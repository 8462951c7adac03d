"""Fills in the page and presses its buttons as a browser would, but by calling `page.answer` directly."""

from html.parser import HTMLParser
from typing import NamedTuple

import httpx

from tariffdsl.web.exchange import Asked
from tariffdsl.web.form import page
from tariffdsl.web.offered import Offered

BUNDLED = Offered({})
MARCH = {"from": "2026-03-01", "to": "2026-03-31"}
TAURON = {"@distributor": "tauron", "@contract": "fixed-price", "group": "G12"}
TERMS = {"phases": "1", "annual_consumption": "2 000", "price": "0,50"}
READINGS = {"energy.day": "200", "energy.night": "100"}
# At Tauron's rates of 2026, distribution is 7,38 + 200 × 0,2841 + 100 × 0,0558 + 4,56 + 300 × 0,0332 + 0,3 × 7,30
# + 0,3 × 3 + 17,18 = 104,57. Energy is 300 × 0,50. With 58,55 of VAT on 254,57, that makes this.
HOUSEHOLD_DUE = "313,12"
_VOID = {"input", "meta", "link", "br"}


class Element(NamedTuple):
    tag: str
    attributes: dict
    around: tuple
    texts: list

    @property
    def text(self):
        return " ".join("".join(self.texts).split())

    @property
    def is_folded(self):
        return any(each.tag == "details" and "open" not in each.attributes for each in self.around)


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.elements = []
        self._open = []

    def handle_starttag(self, tag, attrs):
        self.elements.append(Element(tag, dict(attrs), tuple(self._open), []))
        if tag not in _VOID:
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop().tag == tag

    def handle_data(self, data):
        for element in self._open:
            element.texts.append(data)


class Page:
    def __init__(self, reply, offered=BUNDLED):
        self.reply = reply
        self.status = reply.status
        self.body = reply.body.decode()
        self._offered = offered
        reader = _Reader()
        if reply.content_type.startswith("text/html"):
            reader.feed(self.body)
        self.elements = reader.elements
        ids = [each.attributes["id"] for each in self.elements if "id" in each.attributes]
        assert len(ids) == len(set(ids))
        self.by_id = {each.attributes["id"]: each for each in self.elements if "id" in each.attributes}
        self.controls = {key: each for key, each in self.by_id.items() if each.tag in ("input", "select", "textarea")}

    def options(self, key):
        return [each for each in self.elements if each.tag == "option" and self._is_within(each, key)]

    def _is_within(self, element, key):
        return any(each is self.by_id.get(key) for each in element.around)

    def value(self, key):
        control = self.controls[key]
        if control.tag == "select":
            return next((each.attributes["value"] for each in self.options(key) if "selected" in each.attributes), "")
        if control.tag == "textarea":
            return "".join(control.texts)
        if control.attributes["type"] == "checkbox" and "checked" not in control.attributes:
            return ""
        return control.attributes.get("value", "")

    @property
    def values(self):
        return {key: self.value(key) for key in self.controls if self.value(key)}

    @property
    def unfolded(self):
        return [key for key, control in self.controls.items() if not control.is_folded]

    @property
    def result(self):
        assert self.status == 200, self.by_id["the-refusals"].text
        return self.by_id["the-result"].text

    @property
    def focused(self):
        (key,) = [key for key, each in self.by_id.items() if "autofocus" in each.attributes]
        return key

    @property
    def files(self):
        return [each.text.removesuffix(" Remove") for each in self.elements if each.attributes.get("class") == "file"]

    def refusal_at(self, key):
        """The refusal that a control is marked with. The control must be in sight, and the summary must lead to it."""
        control = self.controls[key]
        assert self.status >= 400
        assert control.attributes["aria-invalid"] == "true"
        assert not control.is_folded
        assert any(each.attributes.get("href") == f"#{key}" for each in self.elements)
        (refusal,) = [each for each in control.attributes["aria-describedby"].split() if each.startswith("refusal:")]
        return self.by_id[refusal].text

    def request(self, action, typed=(), files=()):
        """`files` are triples of a field's key, a name and the content."""
        typed = dict(typed)
        assert typed.keys() | {key for key, _, _ in files} <= self.controls.keys()
        parts = [(key, (None, text)) for key, text in (self.values | typed | {"@do": action}).items()]
        hidden = [each.attributes for each in self.elements if each.attributes.get("type") == "hidden"]
        parts += [(each["name"], (None, each["value"])) for each in hidden if "value" in each]
        return multipart([*parts, *((key, (name, content)) for key, name, content in files)])

    def press(self, action, typed=(), files=()):
        return Page(page.answer(self._offered, self.request(action, typed, files)), self._offered)


def multipart(parts):
    request = httpx.Request("POST", "http://localhost/", files=parts)
    return Asked(request.read(), request.headers["content-type"])


def form_of(choices, offered=BUNDLED):
    """The form once these tariffs and this group are chosen."""
    return Page(page.answer(offered, Asked()), offered).press("update", choices)


def household(**more):
    return form_of(TAURON).press("bill", MARCH | TERMS | READINGS | more)
