import pytest

from tariffdsl.language.model.labels import input_label
from tariffdsl.language.resolve.checker import load_rulebook, read_rulebook
from tariffdsl.language.syntax.formatter import formatted
from tariffdsl.language.syntax.source import RuleError, Source
from tariffdsl.language.syntax.statements import InputLabels
from tariffdsl.tools.check.input_labels import label_problems

TOWN = """tariff "Town"
vat added at 23 %
group G12 with day, night
input night: flag = false
input cycle: one of [1 month, 2 months] = 1 month
input energy: kWh by zone
input visits: list of { kind: one of [seal, test], day: date }
balance bank: kWh "Bank"
charge energy "Energia" for each zone
  energy[zone] at 1 zł/kWh
charge visit "Wizyta: {visit.kind}" for each visit in visits
  5 zł
labels
  day "dzienna"
  test "badanie"
"""
LABELS = """labels for each input
  night             "Taryfa nocna"
  cycle.2 months    "co dwa miesiące"
  visits.kind       "Rodzaj"
  visits.kind.seal  "plomba"
"""


@pytest.mark.parametrize(
    ("path", "label"),
    [
        ("night", "Taryfa nocna"),
        ("cycle.2 months", "co dwa miesiące"),
        ("visits.kind", "Rodzaj"),
        ("visits.kind.seal", "plomba"),
        ("visits.kind.test", "badanie"),
        ("energy.day", "dzienna"),
        ("bank", "Bank"),
        ("visits.day", None),
        ("energy", None),
        ("nothing", None),
    ],
)
def test_the_label_of_each_kind_of_path(write, path, label):
    assert input_label(load_rulebook(write("t.tar", TOWN + LABELS)), *path.split(".")) == label


def test_they_change_no_bill(write, cli):
    period = 'group = "G12"\nfrom = 2026-01-01\nto = 2026-01-31\n'
    write("in.toml", period + 'energy = { day = 1, night = 2 }\nvisits = [{ kind = "seal" }]')
    write("t.tar", TOWN)
    plain = cli("eval t.tar in.toml").output
    write("t.tar", TOWN + LABELS)
    assert cli("eval t.tar in.toml").output == plain
    assert "Wizyta: seal" in plain


def test_a_users_label_outranks_ours_wherever_it_stands(write):
    write("names.tar", 'labels for each input\n  fuse "Bezpiecznik"\n  energy "Prąd"\n')
    book = load_rulebook(write("t.tar", 'labels for each input\n  energy "Pobór"\nuse "names"\nuse "pge-2026"\n'))
    labels = [input_label(book, name) for name in ("energy", "fuse", "contracted_power")]
    assert labels == ["Pobór", "Bezpiecznik", "Moc umowna"]


def test_our_labels_hold_for_an_amended_input_but_not_for_a_namesake(write):
    rules = 'use "pge-2026"\namend input fuse: A = 25 A\nown input hours: h\ninput trade_fee: flag\n'
    book = load_rulebook(write("t.tar", rules))
    labels = [input_label(book, name) for name in ("fuse", "hours", "trade_fee")]
    assert labels == ["Zabezpieczenie przedlicznikowe", None, None]


def test_a_bill_does_not_parse_the_bundled_labels():
    assert not any(isinstance(each, InputLabels) for each in load_rulebook("gorazdze-2000").loaded.statements)


def warnings(name):
    return [problem.message for problem in label_problems(read_rulebook(name, with_examples=True))]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("enrgy", "there is no input enrgy"),
        ("visits.knd.seal", "visits has no field or choice knd"),
        ("visits.kind.sael", "visits.kind has no field or choice sael"),
        ("visits.kind.seal.x", "visits.kind.seal has no field or choice x"),
        ("cycle.3 months", "cycle has no field or choice 3 months"),
        ("night", "night is labelled twice in this file"),
    ],
)
def test_a_slip_is_reported(write, row, message):
    assert warnings(write("t.tar", f'{TOWN}{LABELS}  {row} "X"\n')) == [message]


def test_check_shows_a_slip_in_a_contract(write, cli):
    write("town.tar", TOWN)
    write("t.tar", 'use "town"\nlabels for each input\n  licznik "X"\n')
    assert "there is no input licznik" in cli("check --strict t.tar", status=1).output


def test_a_shared_file_may_label_what_a_tariff_lacks(write):
    write("shared.tar", 'input rebate: zł\nlabels for each input\n  fuse "A"\n  cycle.6 months "B"\n  rebat "C"\n')
    assert warnings(write("t.tar", TOWN + 'use "shared"\n')) == ["there is no input rebat"]


def test_an_empty_label_is_refused(write):
    with pytest.raises(RuleError, match="this label is empty"):
        load_rulebook(write("t.tar", TOWN + 'labels for each input\n  night " "\n'))


def test_fmt_aligns_them():
    assert formatted(Source("t.tar", LABELS.replace("   ", " ").replace("visits.", "visits . "))) == LABELS
