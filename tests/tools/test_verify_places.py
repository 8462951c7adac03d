"""`verify` confirms a figure only where the document tells its place."""

import json

import pytest

RULES = 'tariff "Town"\nuse "common/vat.tar"\ngroup G11, G12 with all_day\n'
TWO_COLUMNS = "3.1. Ceny\nGrupa\t{}\t{}\n\tzł/kWh\tzł/kWh\nG11\t0,6150\t0,5000\nG12\t0,7380\t0,6000\n"
FIRST = "  | G11 | 0,6150 |\n  | G12 | 0,7380 |\n"
SECOND = "  | G11 | 0,5000 |\n  | G12 | 0,6000 |\n"
BANDS = """table price by group, use in zł/kWh  {1}
  |     | up to {0} | above {0} |
  | G11 | 0,6150    | 0,5000    |
  | G12 | 0,7380    | 0,6000    |
"""
HOURS = """2.1. Strefy dla grupy G13
Miesiące\tdzienna\tnocna
od 1 kwietnia do 30 września\t6:00-21:00\t21:00-6:00
od 1 października do 31 marca\t7:00-20:00\t20:00-7:00
"""
ZONES = """group G13 with day, night
zones for G13  § 2.1
  day 06:00-21:00 in Apr-{}
  day 07:00-20:00 in Oct-Mar
  night otherwise
"""
LABELS = 'use "common/zone-names.tar"\n'


@pytest.fixture
def run(cli, write):
    def run(document, rules, status=0, options="--format json"):
        write("d.txt", document)
        write("t.tar", RULES + rules)
        output = cli(f"verify t.tar --against d.txt {options}", status).stdout
        return json.loads(output) if options else output

    return run


def statuses(data):
    return [figure["status"] for figure in data["figures"] if figure["file"] == data["file"]]


@pytest.mark.parametrize("column", [FIRST, SECOND])
def test_one_of_several_columns_is_only_found(run, column):
    data = run(TWO_COLUMNS.format("brutto", "netto"), f"table price by group in zł/kWh  § 3.1\n{column}")
    assert statuses(data) == ["found"] * 2


@pytest.mark.parametrize(
    ("headings", "names", "status"),
    [
        (("brutto", "netto"), ("gross", "net"), "found"),
        (("brutto", "netto"), ("brutto", "netto"), "confirmed"),
        (("brutto", "netto"), ("netto", "brutto"), "misplaced"),
        (("Zestaw 1", "Zestaw 2"), ("set_1", "set_2"), "confirmed"),
        (("Zestaw 1", "Zestaw 2"), ("set_2", "set_1"), "misplaced"),
    ],
)
def test_another_key_is_told_by_its_words_or_digits(run, headings, names, status):
    tables = [f"table price by set = {name}, group in zł/kWh  § 3.1\n" for name in names]
    rules = tables[0] + FIRST + tables[1] + SECOND
    assert statuses(run(TWO_COLUMNS.format(*headings), rules, int(status == "misplaced"))) == [status] * 4


@pytest.mark.parametrize("citation", ["§ 2.1, 3.1", ""])
def test_bands_give_an_order_and_a_mistyped_edge_is_not_found_by_chance(run, citation):
    document = "2.1. Wykorzystanie równe 0,100 lub niższe.\n2.2. Nie mniej niż 0,2.\n" + TWO_COLUMNS.format("a", "b")
    assert statuses(run(document, BANDS.format("0,100", citation)))[2:] == ["confirmed"] * 4
    assert statuses(run(document, BANDS.format("0,200", citation), 1))[:2] == ["missing"] * 2


def test_an_edge_may_stand_in_the_headings_of_its_table(run):
    assert (
        statuses(run(TWO_COLUMNS.format("do 0,1 Sm", "ponad 0,1 Sm"), BANDS.format("0,100", "")))[:2] == ["found"] * 2
    )


@pytest.mark.parametrize(
    ("printed", "status"),
    [("zł/rok", "missing"), ("zł", "found"), ("zł miesięcznie", "confirmed"), ("zł/m-c", "confirmed")],
)
def test_the_period_of_a_fee_must_agree(run, printed, status):
    data = run(f"3.2. Opłata wynosi 95,00 {printed}.", "let fee = 95,00 zł/month  § 3.2", int(status == "missing"))
    assert statuses(data) == [status]


@pytest.mark.parametrize(("last", "left_out"), [("Sep", []), ("Aug", [["Sep"]])])
def test_hours_are_held_only_in_all_their_months(run, last, left_out):
    assert [each["months"] for each in run(HOURS, LABELS + ZONES.format(last))["not_in_rules"]] == left_out


def test_labels_are_suggested_where_zones_are_only_found(run):
    assert "words for day as their `labels`" in run(HOURS, ZONES.format("Sep"))["remarks"][0]


def test_a_cited_clause_that_the_document_lacks_is_named(run):
    assert "has no clause 8.8" in run("3.2. Opłata wynosi 95,00 zł.", "let fee = 95,00 zł  § 8.8")["remarks"][0]


def test_a_slip_of_unit_shows_both_units(run):
    output = run(TWO_COLUMNS.format("a", "b"), f"table price by group in zł/MWh  § 3.1\n{FIRST}", 1, "")
    assert "is 0,6150 zł/MWh, but the nearest figure for G11 is 0,6150 zł/kWh" in output


def test_a_list_of_groups_takes_no_name_from_a_comment(run):
    zones = ZONES.format("Sep").replace("zones for G13", "let zoned = [  # not G11\n  G13]\nzones for zoned")
    assert statuses(run(HOURS, LABELS + zones)) == ["confirmed"] * 2


def test_a_rule_file_is_not_its_own_document(cli, write):
    write("t.tar", RULES + "let fee = 95,00 zł")
    assert "this is a rule file" in cli("verify t.tar --against t.tar", 1).stderr
