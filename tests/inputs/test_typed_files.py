"""Rule files and inputs as they come from Polish Windows and from PDFs."""

import io
import tarfile
import unicodedata
from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

import tariffdsl
from tests.support import HEADER, JANUARY, amounts, load, period, refusal

RULES = """tariff "Świętość i źdźbło"
vat added at 23 %
group G12 with day, night
input energy: kWh by zone
zones for G12
  day 06:00-22:00
  night otherwise
let opłata_stała = 1 000 zł - 1 zł
charge fee "Opłata za gęślą jaźń"  § 3.1
  opłata_stała
"""
INPUT = 'group = "C11"\nfrom = 2019-08-01\nto = 2019-08-31\nenergy = "1 000 kWh"  # zużycie\n'
INPUT += 'balance_brought_forward = "-7 zł"\n'
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1250": lambda text: text.encode("cp1250"),
    "iso-8859-2": lambda text: text.encode("iso-8859-2"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace("1 000 ", "1\u202f000\u00a0").replace(" = ", "\u00a0=\u00a0").encode(),
    "tabs": lambda text: text.replace("\n  ", "\n\t").replace(" = ", "\t=\t").encode(),
    "dashes": lambda text: text.replace("0-2", "0–2").replace(" - ", " − ").replace('"-', '"–').encode(),
    "quotes": lambda text: text.replace(' "', " „").replace('"', "”").encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_rule_file_however_it_was_saved(way, write):
    bill = tariffdsl.load(write("t.tar", SAVED_AS[way](RULES))).bill(JANUARY | {"group": "G12"})
    assert [(line.label, str(line.amount), line.clause) for line in bill.lines] == [
        ("Opłata za gęślą jaźń", "999.00", "3.1")
    ]


@pytest.mark.parametrize("way", SAVED_AS)
def test_an_input_however_it_was_saved(way, write, cli):
    assert '"due": "390.91"' in cli(f"eval kghm-2019 {write('i.toml', SAVED_AS[way](INPUT))} --format json").stdout


@pytest.mark.parametrize(
    "energy",
    ["1 234,5 kWh", "1234.5kwh", "1,2345 MWh", " 1234,50 ", "1.2345e3", Decimal("1234.5"), 1234.5, np.float64(1234.5)],
)
def test_a_quantity_however_it_is_typed(energy):
    bill = load("kghm-2019").bill({"group": "c11", "from": "1.08.2019", "to": datetime(2019, 8, 31), "energy": energy})
    assert (bill.group, amounts(bill)) == ("C11", ["399.36"])


def test_a_comma_before_three_digits_is_a_decimal_comma():
    assert amounts(load("kghm-2019").bill({"group": "C11", "energy": "1,234 kWh"} | period("31.08.2019"))) == ["0.40"]


@pytest.mark.parametrize(
    "energy",
    ["1,234.5", "1.234,5", "1.234.567", "12 34", "1'234", "", "１２", float("inf"), float("nan"), [1], 10**5000],
    ids=range(11),
)
def test_a_doubtful_quantity_is_refused(energy):
    assert refusal(load("kghm-2019").bill, {"group": "C11", "energy": energy} | period("2019-08-31")).startswith(
        "energy: "
    )


def test_json_numbers_are_exact_too(write, cli):
    write("i.json", '{"group": "C11", "from": "2019-08-01", "to": "2019-08-01", "energy": 29.999999999999999999}')
    assert '"net": "9.70"' in cli("eval kghm-2019 i.json --format json").stdout


def test_a_meter_path_starts_from_the_input_file(write, cli):
    write("in/m.csv", "start,kWh\n" + "".join(f"2019-08-01 {hour}:00,1\n" for hour in range(24)))
    write("in/i.toml", 'group = "C11"\nfrom = 2019-08-01\nto = 2019-08-01\nmeter = "m.csv"')
    assert cli("eval kghm-2019 in/i.toml").stdout == cli("eval kghm-2019 in/i.toml --set meter=in/m.csv").stdout


@pytest.mark.parametrize(("mode", "kind"), [("w", "a tar archive"), ("w:gz", "a gzip archive")])
def test_a_real_archive_is_named_as_such(mode, kind, write):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=mode) as archive:
        archive.addfile(tarfile.TarInfo("rules"))
    assert refusal(tariffdsl.load, write("t.tar", data.getvalue())) == f"t.tar: this is {kind}, not a text file"


def test_a_damaged_byte_does_not_turn_utf8_into_another_code_page(write):
    assert "line 11 has a byte that is not utf-8" in refusal(tariffdsl.load, write("t.tar", RULES.encode() + b"# \xff"))


@pytest.mark.parametrize("mark", "\u00ad\u200b\u200c\u200d\u2060\ufeff\u200e\u202a\ufe0f")
def test_what_nobody_can_see_is_dropped_everywhere(write, cli, mark):
    def pasted(text):
        return mark.join(text)

    write("t.tar", pasted(HEADER + 'charge e "Energia"\n  sum(energy) at 1,25 zł/kWh\n'))
    write("i.toml", pasted('group = "G12"\nfrom = 2026-01-01\nto = 2026-01-31\nenergy = { day = "1 000 kWh" }\n'))
    assert '"net": "1375.00"' in cli(f"eval t.tar i.toml --format json --set {pasted('energy.night=100')}").stdout
    inputs = JANUARY | {"group": pasted("G11"), pasted("energy"): {pasted("start"): "0", "end": pasted("100 kWh")}}
    assert str(tariffdsl.load("t.tar").bill(inputs).net) == "125.00"


def test_a_blank_that_was_left_is_named():
    inputs = {"group": "G11", "from": "2026-01-01", "to": "2026-01-31", "energy": "... kWh", "price": 1}
    assert refusal(load("fixed-price").bill, inputs) == "energy: this blank is not filled in"
