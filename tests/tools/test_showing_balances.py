"""Balances and histories in `explain`, `audit` and the pages."""

import json
import re
from xml.etree import ElementTree

import pytest

from tests.support import HEADER, plain_csv, starts

RULES = """
zones for G12
  day 06:00-22:00
  night 22:00-06:00
input gift: zł = 0 zł
input doubled: flag = false
input saved: kWh = 0 kWh
balance purse: zł "Portfel" lasts 2 months  § 1
add to purse when gift > 0 zł  § 2
  if doubled then 2 * gift else gift
  usable from month_end(period.to) + 1 day
  refunding gift * 20 %
draw from purse  § 3
  billed(power)
balance bank: kWh by zone "Bank"  § 4
add to bank for each zone  § 5
  saved
draw from bank for each zone  § 6
  energy[zone]
share bank between zones  § 7
remember usage: kWh "Zużycie" for 2 months  § 8
  sum(energy)
charge power "Energia"  § 9
  sum(energy) at 1 zł/kWh
charge past "Historia"  § 10
  sum(earlier.value for each earlier in usage) at 0,01 zł/kWh
settle paid "Z portfela"  § 11
  -purse.drawn
"""
OLD_LOTS = """purse = [
  { amount = 100, month = "2025-10", refundable = 20 },
  { amount = 12, month = "2025-11", refundable = 5 },
  { amount = 50, month = "2025-12", refundable = 10 },
]
"""
FEBRUARY = "t.tar february.toml --after january.json"


def readings(first, last, more=""):
    return f'group = "G12"\nfrom = {first}\nto = {last}\nenergy = {{ day = 20, night = 10 }}\n{more}'


@pytest.fixture(autouse=True)
def files(write):
    write("t.tar", HEADER + RULES)
    write("january.toml", readings("2026-01-01", "2026-01-31", "gift = 100\nsaved = 25"))
    write("february.toml", readings("2026-02-01", "2026-02-28", "gift = 7\nsaved = 40"))
    write("old.toml", readings("2026-01-01", "2026-01-31", OLD_LOTS))
    write("hours.csv", plain_csv(starts("2026-01-01", "2026-03-31"), lambda time: int(time.hour == 12)))
    write("metered.toml", 'group = "G12"\nfrom = 2026-01-01\nto = 2026-03-31\nmeter = "hours.csv"\ngift = 40')


@pytest.fixture
def january(cli, write):
    """It closes with 100 zł, and with 5 kWh by day and 15 kWh by night."""
    write("january.json", cli("eval t.tar january.toml --format json").stdout)


def stages(cli, arguments, name):
    (balance,) = json.loads(cli(f"explain {arguments} --line {name} --format json").stdout)["balances"]
    return balance["stages"]


class TestExplain:
    def test_a_balance_that_opens_from_the_last_bill(self, cli, january, snapshot):
        assert cli(f"explain {FEBRUARY} --line purse").stdout == snapshot

    def test_lots_are_spent_oldest_first_and_one_expires(self, cli, snapshot):
        # October's lot ended with December. The 30 zł come from November's 12 and 18 of December's.
        assert cli("explain t.tar old.toml --line purse").stdout == snapshot

    def test_with_no_opening_this_months_lot_is_too_young(self, cli):
        opening, _, _, drawn, *_ = stages(cli, "t.tar january.toml", "purse")
        assert opening["reason"] == "none was given, and there is no earlier bill"
        assert (drawn["amount"], drawn["details"]) == ("0.00", ["the lot of 2026-01 can be used only from 2026-02-01"])

    def test_one_zone_covers_another(self, cli):
        night = stages(cli, "t.tar january.toml --set saved=16", "bank.night")
        assert [(each["kind"], each["amount"]) for each in night] == [
            ("opening", "0"), ("add", "16"), ("draw", "10"), ("share", None), ("drawn", "10"), ("used", "14"),
            ("closing", "2"),
        ]  # fmt: skip
        assert night[-2]["details"][-1] == "4 kWh of this went to other zones"

    def test_a_history(self, cli, january):
        opening, remembered, closing = stages(cli, FEBRUARY, "usage")
        assert opening["details"] == ["2026-01-01 to 2026-01-31: 30 kWh"]
        assert (remembered["formula"], remembered["amount"], remembered["clause"]) == ("sum(energy)", "30", "8")
        assert closing["value"] == "2 months"
        assert "carried: usage = {2026-01: 30 kWh}" in cli(f"explain {FEBRUARY} --line past").stdout

    def test_a_line_points_to_the_balance_that_it_reads(self, cli, january):
        output = cli(f"explain {FEBRUARY} --line paid").stdout
        assert "purse.drawn = 30.00 zł  (what purse gave of what was asked of it; see --line purse)  § 1" in output

    def test_a_bill_of_several_months_shows_each(self, cli):
        # 1 kWh a day. February takes 28 of January's 40 zł, and March 31 of the 52 that are left.
        found = stages(cli, "t.tar metered.toml", "purse")
        closing = [(each["to"], each["amount"]) for each in found if each["kind"] == "closing"]
        assert closing == [("2026-01-31", "40.00"), ("2026-02-28", "52.00"), ("2026-03-31", "61.00")]
        whole = cli("explain t.tar metered.toml").stdout
        assert re.findall(r"purse.drawn = (\S+)", whole) == ["28.00", "31.00"]
        assert "\n  2026-02-01 to 2026-02-28:\n    add to purse = 40.00 zł" in whole

    def test_a_misspelt_balance_and_one_that_is_not_carried(self, cli, write):
        assert "did you mean purse?" in cli("explain t.tar january.toml --line purze", 1).stderr
        write("t.tar", HEADER + RULES + 'balance spare: zł "Zapas" when doubled  § 12\n')
        assert "it is carried when doubled" in cli("explain t.tar january.toml --line spare", 1).stderr
        idle = stages(cli, "t.tar january.toml --set doubled=true", "spare")
        assert [each["kind"] for each in idle] == ["opening", "used", "closing"]


@pytest.mark.usefixtures("january")
class TestAudit:
    """February closes with 100 + 7 - 30 = 77 zł, 5 + 40 - 20 = 25 kWh by day, and 15 + 40 - 10 = 45 by night."""

    @pytest.fixture
    def audit(self, cli, write):
        def run(balances, status, more=""):
            write("invoice.toml", f"[balances]\n{balances}")
            return cli(f"audit {FEBRUARY} --invoice invoice.toml {more}", status)

        return run

    @pytest.mark.parametrize(
        "balances",
        [
            'purse = "77,00"\n"purse.used" = 30\nbank.day = 25',
            "purse = { opening = 100, added = 7, used = 30, refunded = 0, lost = 0, closing = 77 }",
            'bank.day.added = 40\nbank.used.night = 10\nbank.opening = "0,02 MWh"',
            "bank = 70",
        ],
    )
    def test_the_ways_to_type_them(self, audit, balances):
        assert "Every amount agrees" in audit(balances, 0).stdout

    def test_the_tolerance_covers_money_alone(self, audit):
        audit("purse = 78", 0, "--tolerance 5")
        output = audit("bank.day = 26", 1, "--tolerance 5").stdout
        assert re.search(r"bank.day .* 26 kWh +25 kWh +\+1 kWh +differs", output)
        assert re.search(r"bank.night .* not typed +45 kWh", output)

    def test_the_search_for_a_cause_opens_with_the_same_bill(self, audit):
        assert "But it matches with doubled = true." in audit("purse = 84", 1).stdout

    @pytest.mark.parametrize(
        ("balances", "message"),
        [
            ("purze = 77", "did you mean purse?"),
            ("purse.usd = 0", "did you mean used?"),
            ("bank.nigt = 45", "did you mean night?"),
            ('bank.day = "25 zł"', "expected kWh"),
            ("bank.day.addded = 40", "did you mean added?"),
            ('banc = "70 kWh"', "did you mean bank?"),
        ],
    )
    def test_a_mistyped_one_never_agrees(self, audit, balances, message):
        assert message in audit(balances, 1, "--tolerance 100").output

    def test_a_stored_bill(self, cli, write):
        write("stored.json", cli(f"eval {FEBRUARY} --format json").stdout)
        cli(f"audit {FEBRUARY} --invoice stored.json")
        report = json.loads(cli(f"audit {FEBRUARY} --invoice stored.json --set saved=41 --format json", 1).stdout)
        differing = [each for each in report["amounts"] if each["invoice"] != each["ours"]]
        assert [(each["name"], each["difference"], each["unit"]) for each in differing] == [
            ("bank.day", "-1", "kWh"),
            ("bank.night", "-1", "kWh"),
        ]


def rows_of(page):
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr.*?</tr>", page)]


def bars_of(page):
    """For each chart, the titles of its bars, which must lie inside it."""
    charts = []
    for svg in map(ElementTree.fromstring, re.findall(r"<svg.*?</svg>", page, re.DOTALL)):
        width, height = map(int, svg.get("viewBox").split()[2:])
        for bar in svg.iter("rect"):
            assert 0 <= int(bar.get("x")) <= width - int(bar.get("width"))
            assert 0 <= int(bar.get("y")) <= height - int(bar.get("height"))
        charts.append([bar.findtext("title") for bar in svg.iter("rect")])
    return charts


class TestPages:
    def test_a_bill_shows_each_ledger(self, cli, january):
        page = cli(f"eval {FEBRUARY} --format html").stdout
        closing = [row[1:] for row in rows_of(page) if row[0] == "Saldo końcowe (closing)"]
        assert closing == [["77,00"], ["25", "45"]]
        assert "30.00 zł from the lot of 2026-01" in page

    def test_the_months_are_one_page(self, cli):
        page = cli("eval t.tar metered.toml --monthly --format html --set saved=40").stdout
        assert (page.count("<html"), page.count("<section")) == (1, 3)
        purse, bank, due = bars_of(page)
        assert purse == ["2026-01, purse: 40", "2026-02, purse: 52", "2026-03, purse: 61"]
        assert bank[:2] == ["2026-01, day: 9", "2026-01, night: 40"]
        # Net 31, 28 + 0.31 and 31 + 0.59, with 23 % VAT, less 0, 28 and 31.
        assert due == ["2026-01, due: 38,13", "2026-02, due: 6,82", "2026-03, due: 7,86"]
        assert rows_of(page)[2] == ["2026-02", "28,31", "34,82", "6,82", "52,00", "21", "80"]
        assert rows_of(page)[4][:4] == ["Razem", "90,90", "111,81", "52,81"]
        assert re.findall(r"opening = (\S+) zł  \(from the month before\)", page) == ["40.00", "52.00"]

    def test_months_with_no_balance(self, cli, write):
        write("plain.tar", HEADER + 'charge power "Energia"  § 1\n  sum(energy) at 1 zł/kWh\n')
        write("plain.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-02-28\nmeter = "hours.csv"')
        page = cli("eval plain.tar plain.toml --monthly --format html").stdout
        assert bars_of(page) == [["2026-01, due: 38,13", "2026-02, due: 34,44"]]
        assert re.findall(r"= (\d+) kWh at", page) == ["31", "28"]
