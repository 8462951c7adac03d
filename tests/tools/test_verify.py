import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError
from tariffdsl.cli.verify import verify
from tests.pdf_files import SCAN, page_of, pdf_of
from tests.support import HEADER

HOURS = """
2.1. Grupa C11 jest dla odbiorców o mocy umownej nie większej niż 40 kW.
2.2. Strefy czasowe grup taryfowych G12, C12b:
Strefa doby | Lato | Zima
Strefa dzienna | 6^00^ - 22^00^ | 7^00^ - 21^00^
Strefa nocna | 22^00^ - 6^00^ | 21^00^ - 7^00^
2.3. Bonifikata wynosi 15,00 zł za każdy dzień.
"""
RATES = """
3.1. Stawki opłat
Stawka | Jedn. | C11 | C12b | G12
Składnik stały | zł/m-c | 1 205,50 | 8,50^1)^ | 9,15
- całodobowy | zł/MWh | 346,90 | |
- dzienny | zł/MWh | | 401,40 | 427,60
- nocny | zł/MWh | | 76,50 | 84,50
"""
RULES = """tariff "Town"
use "common/vat.tar"
use "common/zone-names.tar"
group C11 with all_day
group C12b, G12 with day, night
season summer = Apr 1 .. Sep 30
season winter = Oct 1 .. Mar 31
input contracted_power: kW usually 1 .. 500
require contracted_power <= 40 kW when group = C11 else "too much"  § 2.1
zones for C12b, G12  § 2.2
  day    06:00-22:00 in summer
  day    07:00-21:00 in winter
  night  22:00-06:00 in summer
  night  21:00-07:00 in winter
let bonus = 1 * 15 zł  § 2.3
table rate by group, zone in zł/kWh  § 3.1
  |      | all_day | day    | night  |
  | C11  | 0,3469  | -      | -      |
  | C12b | -       | 0,4014 | 0,0765 |
  | G12  | -       | 0,4276 | 0,0845 |
table fee by group in zł/month  § 3.1
  | C11  | 1 205,5 |
  | C12b | 8,50    |
  | G12  | 9,15    |
"""


def as_text(form):
    text = f"{HOURS}\f{RATES}"
    if form == "tabs":
        return text.replace("^00^", " ⁰⁰").replace("^1)^", "¹⁾").replace("|", "\t")
    if form == "bars":
        return text.replace("^00^", ":00").replace("^", "")
    rows = [line.split("|") for line in text.replace("^", "").split("\n")]
    return "\n".join("".join(cell.strip(" ").ljust(20) for cell in row) for row in rows)


def document_of(form):
    return pdf_of(page_of(HOURS), page_of(RATES)) if form == "pdf" else as_text(form).encode()


@pytest.fixture(params=["pdf", "tabs", "bars", "spaces"])
def document(request):
    return document_of(request.param)


@pytest.fixture
def run(tmp_path):
    def run(document, rules=RULES, output_format="json", name=None):
        (tmp_path / "town.tar").write_text(rules, "utf-8")
        (tmp_path / "document").write_bytes(document)
        arguments = [name or str(tmp_path / "town.tar"), "--against", str(tmp_path / "document")]
        return CliRunner().invoke(verify, [*arguments, "--format", output_format], catch_exceptions=False)

    return run


def own(result):
    data = json.loads(result.stdout)
    return [figure for figure in data["figures"] if figure["file"] == data["file"]]


def unconfirmed(result):
    return {each["text"]: (each["status"], each["nearest"]) for each in own(result) if each["status"] != "confirmed"}


def swapped(first, second):
    return RULES.replace(first, "?").replace(second, first).replace("?", second)


def test_a_true_copy_is_confirmed_with_its_pages(run, document):
    result = run(document)
    assert result.exit_code == 0
    assert unconfirmed(result) == {}
    assert [figure["page"] for figure in own(result)] == [1] * 6 + [2] * 8
    assert json.loads(result.stdout)["not_in_rules"] == []


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (RULES.replace("0,4014", "0,4041"), {"0,4041": ("missing", "401,40 zł/MWh")}),
        (swapped("8,50", "9,15"), {"9,15": ("misplaced", "8,50"), "8,50": ("misplaced", "9,15")}),
        (
            swapped("0,4276", "0,0845"),
            {"0,0845": ("misplaced", "427,60 zł/MWh"), "0,4276": ("misplaced", "84,50 zł/MWh")},
        ),
        (RULES.replace("0,3469", "346,90"), {"346,90": ("missing", "346,90 zł/MWh")}),
        (RULES.replace("9,15", "15,00"), {"15,00": ("missing", "9,15")}),
        (RULES.replace("40 kW", "15 kW"), {"15 kW": ("missing", "40")}),
        (
            RULES.replace("06:00-22:00", "06:00-23:00").replace("22:00-06:00", "23:00-06:00"),
            {"06:00-23:00": ("missing", "06:00-22:00"), "23:00-06:00": ("missing", "22:00-06:00")},
        ),
    ],
    ids=["digits", "groups", "zones", "unit", "from the prose", "threshold", "hour"],
)
def test_a_slip_is_reported_with_what_the_document_has_there(run, document, rules, expected):
    result = run(document, rules)
    assert result.exit_code == 1
    assert unconfirmed(result) == expected


@pytest.mark.parametrize("words", [("in summer", "in winter"), ("  day   ", "  night ")])
def test_hours_under_another_season_or_zone_are_misplaced(run, document, words):
    assert [status for status, _ in unconfirmed(run(document, swapped(*words))).values()] == ["misplaced"] * 4


def test_a_row_left_out_is_listed_and_is_no_failure(run, document):
    result = run(document, RULES.replace("  | G12  | 9,15    |\n", ""))
    assert result.exit_code == 0
    [omission] = json.loads(result.stdout)["not_in_rules"]
    assert (omission["text"], omission["page"], omission["groups"]) == ("9,15", 2, ["G12"])


def test_a_figure_whose_place_cannot_be_told_is_only_found(run):
    result = run(
        document_of("pdf"), RULES.replace("§ 2.3", "§ strona tytułowa") + "let night_fee = 9,15 zł/month § 3.1"
    )
    assert unconfirmed(result) == {"15 zł": ("found", None), "9,15 zł/month": ("found", None)}


def test_groups_may_head_the_rows_and_repeated_tables_go_by_their_order(run):
    table = "Grupa | dzienna | nocna\n | zł/kWh | zł/kWh\nG12 | 0,{0}1 | 0,{0}2\nC12b | 0,{0}3 | 0,{0}4\n"
    document = pdf_of(page_of(f"1.1. Ceny\n{table.format(40)}1.2. Ceny z akcyzą\n{table.format(50)}"))
    rule = "table price by set = {}, group, zone in zł/kWh\n  | | day | night |\n  | G12 | 0,{} | 0,{} |\n  | C12b | 0,{} | 0,{} |\n"  # noqa: E501
    rules = RULES[: RULES.index("season")] + rule.format("net", 401, 402, 403, 504)
    result = run(document, rules + rule.format("gross", 501, 502, 503, 404))
    expected = dict.fromkeys(["0,401", "0,402", "0,403", "0,501", "0,502", "0,503"], ("found", None))
    assert unconfirmed(result) == expected | {"0,504": ("misplaced", "0,404"), "0,404": ("misplaced", "0,504")}
    # A row that is left out of one table does not upset the next.
    shortened = rules.replace("  | C12b | 0,403 | 0,504 |\n", "") + rule.format("gross", 501, 502, 503, 504)
    assert {each["note"] for each in own(run(document, shortened))} == {"placed by order only"}
    assert unconfirmed(run(document, shortened + 'labels\n  net "ceny"\n  gross "ceny z akcyzą"')) == {}


def test_a_band_is_the_heading_of_its_value(run):
    document = b"1.1. Tabela\n0,01 - 0,05\t0,65\n0,06 - 0,10\t1,9\n"
    rules = HEADER.replace("vat added at 23 %", 'use "common/vat.tar"')
    rules += "table D by excess step 0,01 in %  § 1.1\n  | 0,01 .. 0,05 | {} |\n  | 0,06 .. 0,10 | {} |\n"
    assert unconfirmed(run(document, rules.format("0,65", "1,9"))) == {}
    assert unconfirmed(run(document, rules.format("1,9", "0,65")))["1,9"] == ("misplaced", "0,65")


@pytest.mark.parametrize(
    ("citation", "status"),
    [
        ("§ ustawa o OZE, art. 4", "elsewhere"),
        ("§ 2.3; source: GUS", "elsewhere"),
        ("§ źródło: GUS", "elsewhere"),
        ("§ 2.3; rozp. § 46", "missing"),
        ("§ tabela 3", "missing"),
        ("§ taryfa sprzedawcy", "missing"),
        ("", "missing"),
    ],
)
def test_only_a_named_source_excuses_a_figure(run, citation, status):
    result = run(document_of("tabs"), RULES.replace("15 zł  § 2.3", f"16 zł  {citation}"))
    assert unconfirmed(result)["16 zł"][0] == status


def test_used_files_answer_to_their_own_sources(run):
    figures = json.loads(run(document_of("tabs")).stdout)["figures"]
    assert {each["status"] for each in figures if each["file"] == "rules/common/vat.tar"} == {"elsewhere"}


@pytest.mark.parametrize(
    ("name", "file"), [("tauron", "rules/tauron-2026.tar"), ("tauron@2025-06-01", "rules/editions/tauron-2025.tar")]
)
def test_a_file_of_editions_stands_for_one_of_them(run, name, file):
    data = json.loads(run(document_of("tabs"), name=name).stdout)
    assert data["file"] == file
    assert file in data["remarks"][0]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1250"])
def test_text_in_any_polish_encoding(run, encoding):
    assert unconfirmed(run(as_text("spaces").replace("\n", "\r\n").encode(encoding))) == {}


def test_a_page_that_is_turned(run):
    turned = [f"0 1 -1 0 900 0 cm\n{page_of(text)}" for text in (HOURS, RATES)]
    assert unconfirmed(run(pdf_of(*turned, page_keys="/Rotate 90"))) == {}


PASSWORD = f"/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<{'11' * 32}>/U<{'22' * 32}>>>/ID[<33><33>]"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pdf_of(SCAN, SCAN), "is a scan.*ocrmypdf"),
        (pdf_of(page_of(HOURS), *[SCAN + "\n" + page_of("Biuletyn " * 20)] * 9), "scan, with pictures for 9 of its 10"),
        (pdf_of(""), "has no text"),
        (pdf_of(page_of(RATES))[:200], "damaged"),
        (pdf_of(page_of(RATES), trailer=PASSWORD), "encrypted"),
        (pdf_of(*[""] * (limits.DOCUMENT_PAGES + 1)), "the limit is 500"),
        (b"x" * (limits.TEXT_DOCUMENT_BYTES + 1), "limit of 4 MB"),
        (b"PK\x03\x04 word", "Office document.*PDF or as plain text"),
        (b"\x89PNG\r\n", "picture"),
        (b"", "empty"),
        (b" \n\n", "has no text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_document_that_cannot_be_read_is_refused_with_its_cause(run, content, cause):
    with pytest.raises(TariffError, match=f"document: .*{cause}"):
        run(content)


def test_scanned_pages_among_others_are_named(run):
    result = run(pdf_of(page_of(HOURS), SCAN), output_format="text")
    assert result.exit_code == 1
    assert "Page 2 is a scan" in result.stdout


def test_the_text_ends_with_the_faults_and_the_counts(run):
    lines = run(document_of("pdf"), RULES.replace("9,15", "9,16"), "text").stdout.splitlines()
    assert lines[-3].endswith(
        "town.tar:24:12: missing: fee[G12] is 9,16, but the document has 9,15 there for G12 (page 2)"
    )
    assert lines[-1] == "13 confirmed, 0 found, 0 misplaced, 1 missing, 0 elsewhere; 0 in no rule"


def test_the_review_sheet_marks_both_sides_and_needs_no_other_file(run, document):
    html = run(document, RULES.replace("9,15", "9,16").replace("Town", "<Town>"), "html").stdout
    assert "&lt;Town&gt;" in html
    assert re.search(r'<mark class="missing"[^>]*>9,16</mark>', html)
    in_document = '<i class="missing"' if document.startswith(b"%PDF") else 'title="missing">9,15</mark>'
    assert html.count(in_document) == 1
    assert not re.search(r'(src|href)="(?!data:|#)', html)


def test_help_does_not_load_the_pdf_library():
    code = "import sys, tariffdsl.cli.verify; sys.exit('pypdfium2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
