"""Any file gives a result or a refusal, and any starter is TOML."""

import tomllib
from contextlib import suppress
from copy import deepcopy
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffdsl import TariffError
from tariffdsl.api import load_books
from tariffdsl.base.files import reading
from tariffdsl.ksef.amounts import amounts_of
from tariffdsl.ksef.reader import read_invoice
from tariffdsl.ksef.supply import supply_of
from tariffdsl.tools.audit.findings import audit
from tariffdsl.tools.fill.filling import input_from_invoice
from tests.invoice_files import POINT_A, POINT_B, invoice, note, row, settlement, workshop
from tests.support import load

RULES = ("energa", "fixed-price")
ROWS = invoice(
    note("Grupa taryfowa", "G11"),
    note("Moc umowna", "5 kW"),
    row("Energia czynna 2026-03-01 - 2026-03-14", "kWh", "80", "0.5", "40"),
    row("Energia czynna 2026-03-15 - 2026-03-31", "zł/MWh", "100", "600", "60", P_6A="2026-03-31"),
    row("Opłata stała sieciowa 3-faz", "mc", "1", P_9B="12.30", P_11A="12.30", StanPrzed="0"),
    settlement({"Odsetki": "1"}, {"Wartość prognozowana": "5"}, DoZaplaty="119"),
)
VALID = [workshop(), ROWS]
ODD = [
    *["", "-", "0", "1", "-5", "1e30", "9" * 40, "0.000001", "NaN", "1 234,5", "12 kW", "5 zł/h", "kW·mc", "gr/kWh"],
    *["1970-01-01", "2100-12-31", "2026-03-15", "2026-02-30", "KOR", "ROZ", "Razem", "Data", "Od", "Do", "PPE", "G12"],
    *["Energia nocna; Grupa G12 2026-03-15 - 2026-03-31", "Energia 2026-04-01 - 2026-03-01", "Moc maksymalna"],
    *[POINT_A, f"{POINT_B} Energia", "Energia oddana", "Energia bierna pojemnościowa", "Wh", "...", "Brutto"],
]
WORDS = sorted({each.text for text in VALID for each in ElementTree.fromstring(text).iter() if each.text})
TEXTS = st.sampled_from(ODD) | st.sampled_from(WORDS) | st.text(st.characters(codec="utf-8", min_codepoint=32))


@st.composite
def with_changed_elements(draw):
    root = ElementTree.fromstring(draw(st.sampled_from(VALID)))
    for _ in range(draw(st.integers(1, 5))):
        pairs = [(parent, child) for parent in root.iter() for child in parent]
        parent, child = pairs[draw(st.sampled_from(range(len(pairs))))]
        change = draw(st.sampled_from(["text", "text", "text", "remove", "repeat", "rename"]))
        if change == "text":
            child.text = draw(TEXTS)
        elif change == "repeat":
            parent.append(deepcopy(child))
        elif change == "rename":
            child.tag = draw(st.sampled_from([other.tag for _, other in pairs]))
        elif parent is not root:
            parent.remove(child)
    return ElementTree.tostring(root, "utf-8")


@st.composite
def with_changed_bytes(draw):
    data = draw(st.sampled_from(VALID)).encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1250"])))
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(st.binary(max_size=6)) + data[start + draw(st.integers(0, 20)) :]


FILES = st.binary() | with_changed_bytes() | with_changed_elements()


@pytest.fixture(scope="module")
def survives(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "a.xml"
    books = load_books(RULES)
    terms = {"remote_reading": True, "phases": 3, "annual_consumption": 1000, "energy": 180, "price": "0.5 zł/kWh"}
    bill = load(*RULES).bill({"group": "G11", "from": "2026-03-01", "to": "2026-03-31", **terms})

    def check(data):
        path.write_bytes(data)
        with suppress(TariffError), reading(path):
            amounts = amounts_of(supply_of(read_invoice(path), None), is_gross=False)
            assert audit(bill, books, amounts.table, Decimal(0), is_complete=amounts.is_complete).amounts
        with suppress(TariffError):
            assert "group" in tomllib.loads(input_from_invoice(books, path, None, None, date(2026, 5, 1)))

    return check


@given(FILES)
def test_any_file_gives_a_result_or_a_refusal(survives, data):
    survives(data)


@pytest.mark.slow
@settings(max_examples=600)
@given(FILES | with_changed_elements())
def test_many_more_files(survives, data):
    survives(data)
