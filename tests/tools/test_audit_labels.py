"""An invoice's lines are known by the names that sellers print."""

import json

import pytest

from tariffdsl.api import load_books
from tariffdsl.tools.audit.labels import recognised
from tests.support import HEADER

LABELS = {
    "energy": "Energia elektryczna czynna|Energia czynna|Energia całodobowa|Stawka zmienna ceny|opł. za energię czynną",
    "trade_fee": "Opłata handlowa|Stawka stała ceny",
    "household_fixed": "Składnik stały stawki sieciowej|Opłata sieciowa stała (ukł. 3-faz)|Opłata dystrybucyjna stała|"
    "Opłata stała sieciowa - układ 3-fazowy|opł. stała staw. sieciowej|OPL.STALA STAW.SIECIOWEJ 1 faz.",
    "variable": "Składnik zmienny stawki sieciowej|Opłata sieciowa zmienna|Opłata zmienna sieciowa|Opłata dystr. zm.|"
    "opł. sieciowa zmienna|Oplata dystr.zm.",
    "quality": "Opłata jakościowa|Stawka jakościowa|opł. jakościowa|składnik jakościowy",
    "household_capacity": "Opłata mocowa|Opłata mocowa > 2800 kWh|opł. moc. stała|Opłata mocowa od 500 do 1 200 kWh",
    "subscription": "Opłata abonamentowa|Stawka opłaty abonamentowej|Abonament",
    "transitional": "Opłata przejściowa <500 kWh|Stawka opłaty przejściowej",
    "reactive": "Energia bierna indukcyjna|Opłata za ponadumowny pobór energii biernej indukcyjnej",
    "capacitive": "Energia bierna pojemnościowa|Opłata za ponadumowny pobór energii biernej pojemnościowej",
    "deposit_used": "Rozliczenie depozytu prosumenckiego|Pobrano z DEPOZYTU",
    "already_billed": "Wartość prognozy z poprzedniej faktury|Wartość prognozowana",
}


@pytest.fixture(scope="module")
def books():
    return load_books(("pge", "fixed-price")) + load_books(("enea",))


@pytest.mark.parametrize("charge", LABELS)
def test_the_labels_that_sellers_print(books, charge):
    twins = {
        "household_fixed": ["fixed", "business_fixed"],
        "household_capacity": ["capacity"],
        "reactive": ["reactive_only"],
        "quality": ["zoned_quality"],
        "subscription": ["seller_subscription"],
        "variable": ["above_limit"],
    }
    for label in LABELS[charge].split("|"):
        found = {each.charge for each in recognised(books, ["all_day"], label).charges}
        assert found == {charge, *twins.get(charge, [])}, label


@pytest.mark.parametrize(
    ("printed", "zone"),
    [
        ("calodobowa", "all_day"),
        ("strefa dzienna", "day"),
        ("NOCNA", "night"),
        ("szczytowa", "peak"),
        ("pozaszczytowa", "off_peak"),
        ("szczyt przedpołudniowy", "morning_peak"),
        ("szczyt popołudniowy", "afternoon_peak"),
        ("pozostałe godziny doby", "rest"),
        ("reszta doby", "rest"),
        ("reszta doby", "other"),
        ("zalecane ograniczanie", "limit"),
        ("zalecany pobór", "recommended"),
    ],
)
def test_a_zone_follows_the_label_or_stands_apart(books, printed, zone):
    assert recognised(books, [zone], f"Energia czynna - {printed}").zone == zone
    assert recognised(books, [zone], "Energia czynna", printed).zone == zone


@pytest.mark.parametrize("label", ["Energia bierna", "Abonament telewizyjny", "Opłata mocowa korekta", ""])
def test_other_words_after_a_name_make_another_label(books, label):
    assert recognised(books, ["all_day"], label).charges == ()


@pytest.fixture
def report(cli, write):
    charges = 'charge rent "Rent"\n  10 zł\ncharge care "Care"\n  3 zł\n'
    write("names.tar", 'printed charge rent, care, absent as "Opł. stała"\nprinted charge rent as "Najem. lok."\n')
    write("t.tar", f'{HEADER}use "names.tar"\n{charges}')
    write("i.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-31\n')

    def run(lines, status, rules="t.tar"):
        write("v.toml", f"[lines]\n{lines}")
        return json.loads(cli(f"audit {rules} i.toml --invoice v.toml --format json", status).stdout)

    return run


def test_a_key_may_be_a_label_with_dots(report):
    assert report('"najem.lok." = 10', 0)["amounts"][0]["name"] == "rent"


@pytest.mark.parametrize("amount", [10, 13])
def test_a_label_that_could_be_two_charges_is_asked_about(report, amount):
    (sentence,) = report(f'"Opł. stała" = {amount}', 1)["sentences"]
    assert sentence.startswith("Opł. stała: is this t.rent or t.care? Give the line an `id`, or write a rule file")
    assert '`printed charge rent as "Opł. stała"`' in sentence


@pytest.mark.parametrize(("charges", "amount"), [("rent", 10), ("care", 3), ("rent, care", 13)])
def test_a_users_own_file_settles_it(report, write, charges, amount):
    write("mine.tar", f'use "t.tar"\nprinted charge {charges} as "Opł. stała"\n')
    assert report(f'"Opł. stała" = {amount}', 0, "mine.tar")["agrees"]


def test_an_unknown_label_comes_with_the_nearest_known(report):
    assert report('"Najem lokalu B" = 10', 1)["sentences"] == [
        'Najem lokalu B: billed 10,00 zł, but there is no charge "Najem lokalu B"; '
        'the nearest known label is "Najem. lok.".'
    ]


def test_a_tariffs_own_file_cannot_name_a_charge_that_it_lacks(cli, write):
    write("mine.tar", 'use "enea"\nprinted charge varable as "Przesył"\n')
    assert "there is no charge varable" in cli("check mine.tar", 1).output
