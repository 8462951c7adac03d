"""The wording of each refusal of an input, as the command prints it."""

import pickle

import pytest

import tariffdsl
from tests.support import HEADER, load, plain_csv, starts

KGHM = 'group = "C11"\nfrom = 2019-08-01\nto = 2019-08-01\n'
TWO_ZONES = KGHM.replace("C11", "C22a")
READ = KGHM + "energy = 100\n"
FACTORY = TWO_ZONES.replace("C22a", "B22") + "energy = { peak = 10, off_peak = 10 }\n"
CASES = {
    "unknown tariff": ("kghm-2018", READ),
    "missing rule file": ("nothing.tar", READ),
    "shared file": ("shared.tar", READ),
    "not toml": ("kghm-2019", KGHM + "energy = 100 kWh"),
    "repeated key": ("kghm-2019", READ + "energy = 1"),
    "windows path": ("kghm-2019", KGHM + 'meter = "C:\\Users\\m.csv"'),
    "not json": ("kghm-2019", '{"group" "C11"}'),
    "repeated json key": ("kghm-2019", '{"group": "C11", "group": "C21"}'),
    "unknown key": ("kghm-2019", KGHM + "enrgy = 100"),
    "unknown key with no likeness": ("kghm-2019", READ + "zzz = 100"),
    "no group": ("kghm-2019", "from = 2019-08-01"),
    "unknown group": ("kghm-2019", READ.replace("C11", "G11")),
    "group left out": ("stoen-2026", 'group = "G12eko"'),
    "input left out": ("pge-2026", "connection_fee = true"),
    "no date": ("kghm-2019", 'group = "C11"\nfrom = 2019-08-01'),
    "doubtful date": ("kghm-2019", READ.replace("to = 2019-08-01", 'to = "01/08/2019"')),
    "no such date": ("kghm-2019", READ.replace("to = 2019-08-01", 'to = "31.09.2019"')),
    "date with a time": ("kghm-2019", READ.replace("to = 2019-08-01", "to = 2019-08-01T12:00:00")),
    "backwards period": ("kghm-2019", READ.replace("from = 2019-08", "from = 2019-09")),
    "too early": ("kghm-2019", READ.replace("from = 2019-08", "from = 2019-07")),
    "too long": ("kghm-2019", READ.replace("to = 2019", "to = 2039")),
    "no energy": ("kghm-2019", TWO_ZONES),
    "no power": ("gorazdze-2000", FACTORY),
    "one value for two zones": ("kghm-2019", TWO_ZONES + "energy = 100"),
    "a zone missing": ("kghm-2019", TWO_ZONES + "[energy]\npeak = 1"),
    "unknown zone": ("kghm-2019", TWO_ZONES + "[energy]\npeak = 1\noffpeak = 1"),
    "negative": ("kghm-2019", KGHM + 'energy = "-1 kWh"'),
    "wrong unit": ("kghm-2019", KGHM + 'energy = "100 kW"'),
    "unknown unit": ("kghm-2019", KGHM + 'energy = "100 kwhs"'),
    "two marks": ("kghm-2019", KGHM + 'energy = "1,234.5"'),
    "not a number": ("kghm-2019", KGHM + "energy = nan"),
    "a flag for a number": ("kghm-2019", KGHM + "energy = true"),
    "huge exponent": ("kghm-2019", KGHM + "energy = 1e999999999"),
    "register runs back": ("kghm-2019", KGHM + "energy = { start = 9990, end = 12 }"),
    "half a reading": ("kghm-2019", KGHM + "energy = { start = 1 }"),
    "zero multiplier": ("kghm-2019", KGHM + "energy = { start = 1, end = 2, multiplier = 0 }"),
    "not a flag": ("kghm-2019", READ + 'sanctioned = "maybe"'),
    "not a choice": ("kghm-2019", READ + 'customer = "industry"'),
    "not a numeric choice": ("kghm-2019", READ + "industrial_tier = 4"),
    "not a count": ("gorazdze-2000", FACTORY + "low_voltage_fuses = 1.5"),
    "not a list": ("kghm-2019", READ + 'breaches = { kind = "reply_late" }'),
    "unknown field": ("kghm-2019", READ + 'breaches = [\n  { kind = "reply_late", days = 1 },\n  { knd = "x" },\n]'),
    "missing field": ("kghm-2019", READ + '[[breaches]]\nkind = "report_refused"\n[[breaches]]\nkind = "reply_late"'),
    "a rule's own message": ("kghm-2019", READ + 'contracted_power = "41 kW"'),
    "a rule's message on an item": ("kghm-2019", READ + 'breaches = [{ kind = "protection_change_not_announced" }]'),
    "vat as a fraction": ("kghm-2019", READ + "vat_rate = 0.23"),
    "estimate beside energy": ("kghm-2019", READ + "estimate = { energy = 1, days = 30 }"),
    "reading outside the period": ("kghm-2019", READ + "interim = [{ date = 2019-09-01, energy = 1 }]"),
    "reading above the total": (
        "kghm-2019",
        READ.replace("to = 2019-08", "to = 2019-09") + "interim = [{ date = 2019-08-09, energy = 101 }]",
    ),
    "energy beside meter": ("kghm-2019", READ + 'meter = "m.csv"'),
    "no meter file": ("kghm-2019", KGHM + 'meter = "other.csv"'),
    "meter is not a file": ("kghm-2019", KGHM + "meter = 5"),
    "unknown meter option": ("kghm-2019", KGHM + 'meter = { file = "m.csv", stmp = "end" }'),
    "short meter file": ("kghm-2019", KGHM.replace("to = 2019-08-01", "to = 2019-08-02") + 'meter = "m.csv"'),
    "meter data for prices": ("dynamic-price", KGHM + 'meter = "m.csv"\nprices = "m.csv"\nmargin = 0'),
    "no zone hours": ("euro-park-2018", TWO_ZONES + 'meter = "m.csv"'),
    "overlapping zone hours": (
        "euro-park-2018",
        TWO_ZONES + 'zone_hours = { peak = "06:00-14:00", off_peak = "13:00-06:00" }',
    ),
    "a zone overlaps itself": (
        "euro-park-2018",
        TWO_ZONES + 'zone_hours = { peak = "06:00-14:00, 13:00-15:00", off_peak = "15:00-06:00" }',
    ),
    "unreadable zone hours": ("euro-park-2018", TWO_ZONES + 'zone_hours = { peak = "6-14", off_peak = "14-6" }'),
    "vat included in one only": ("gorazdze-2000 fixed-price", READ),
    "one tariff twice": ("kghm-2019 kghm-2019", READ),
    "group in one tariff only": ("euro-park-2018 tauron-2026", READ),
    "division by zero": ("dividing.tar", READ.replace("C11", "G11")),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal(case, cli, write, snapshot):
    rules, text = CASES[case]
    write("m.csv", plain_csv(starts("2019-08-01")))
    write("shared.tar", "let a = 1")
    write("dividing.tar", HEADER + 'charge a "A"\n  1 zł * 1 kWh / (sum(energy) - 100 kWh)')
    result = cli(f"eval {rules} {write('input.toml', text)}", 1)
    assert result.stdout == ""
    assert result.stderr == snapshot


def test_a_setting_replaces_an_input_and_is_named_when_wrong(cli, write):
    command = f"eval kghm-2019 {write('input.toml', FACTORY)} --format csv --set energy.peak="
    assert ",376.16,zł/MWh,376.16," in cli(command + "1MWh").stdout
    assert cli(command + "x", 1).stderr.startswith("error: --set: energy.peak: ")


@pytest.mark.parametrize(
    "line", ["eval input.toml", "eval kghm-2019 input.toml --set a", "eval kghm-2019 input.toml --format pdf", "bill"]
)
def test_wrong_usage_exits_with_2(cli, line):
    assert "Usage:" in cli(line, 2).stderr


def test_accounts_do_not_share_a_refusal():
    errors = []
    for _ in range(2):
        with pytest.raises(tariffdsl.TariffError) as caught:
            load("kghm-2019").bill({"group": "C11", "from": "2019-08-01", "to": "2019-08-31"})
        caught.value.add_note("one account's own")
        errors.append(caught.value)
    assert [error.__notes__ for error in errors] == [["one account's own"]] * 2


def test_a_refusal_has_its_place_cause_and_hint_and_survives_pickling():
    with pytest.raises(tariffdsl.TariffError) as caught:
        load("kghm-2019").bill({"group": "C11", "from": "2019-08-01", "to": "2019-08-31", "enrgy": 1})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.place, error.cause, error.hint) == (
        "enrgy",
        "there is no such input in kghm-2019",
        "did you mean energy?",
    )
    assert (type(error), str(error)) == (type(caught.value), str(caught.value))
