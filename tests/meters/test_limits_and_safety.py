import csv
import io
import zipfile

import openpyxl
import pytest

import tariffdsl
from tariffdsl.base.files import replacing
from tests.support import HEADER, JANUARY, refusal

CHARGE = 'input x: number = 3\ncharge c "C"\n  {} * 1 zł\n'


def chain(template, count):
    return "".join(template.format(n=n, before=n - 1) + "\n" for n in range(1, count + 1))


BLOW_UPS = {
    "exponent": (CHARGE.format("1e999999999"), "exponent beyond 30"),
    "digits": (CHARGE.format("9" * 5000), "more than 40 digits"),
    "brackets": (CHARGE.format("(" * 1_000_000), "nested more than 40 deep"),
    "open quotes": ("„" * 300_000, "quote is never closed"),
    "signs": (CHARGE.format("-" * 5000 + "x"), "more than 100 levels deep"),
    "conditions": (CHARGE.format("(" + "if x > 1 then 1 else " * 3000 + "1)"), "more than 100 levels deep"),
    "long chain of names": (
        CHARGE.format("a3000") + "let a0 = x\n" + chain("let a{n} = a{before} + 1", 3000),
        "nested too deeply",
    ),
    "power": (CHARGE.format("9^999"), "up to 12"),
    "powers of powers": (CHARGE.format("(" * 30 + "x" + ")^12" * 30), "too many digits"),
    "squaring": (
        CHARGE.format("a30") + "let a0 = x\n" + chain("let a{n} = a{before} * a{before}", 30),
        "too many digits",
    ),
    "fractions": (
        CHARGE.format("a30") + "let a0 = x\n" + chain("let a{n} = a{before} + 1 / a{before}", 30),
        "too many digits",
    ),
    "long product": (CHARGE.format(" * ".join(["x"] * 20_000)), "too many digits"),
    "recursion": (CHARGE.format("f(1)") + "let f(n: number) = f(n)", "depends on itself"),
    "doubling calls": (
        CHARGE.format("f40(x)")
        + "let f0(n: number) = n\n"
        + chain("let f{n}(n: number) = f{before}(n) + f{before}(n + 1)", 40),
        "too many steps",
    ),
    "doubling arguments": (
        CHARGE.format("f(" * 38 + "x" + ")" * 38) + "let f(n: number) = max(n, n)",
        "too many steps",
    ),
    "loops in loops": (
        "input l: list of { v: number }\n" + CHARGE.format("sum(" * 4 + "x" + " for each i in l)" * 4),
        "too many steps",
    ),
}


@pytest.mark.parametrize("case", BLOW_UPS)
def test_a_rule_that_would_blow_up_is_refused(case, write):
    rules, words = BLOW_UPS[case]
    inputs = {"x": 3} | ({"l": [{"v": 1}] * 1000} if "input l" in rules else {})
    assert words in refusal(lambda: tariffdsl.load(write("t.tar", HEADER + rules)).bill(JANUARY | inputs))


@pytest.mark.parametrize("case", ["powers of powers", "squaring", "fractions", "long product", "doubling calls"])
def test_it_is_refused_too_where_it_needs_no_input(case, write):
    rules, words = BLOW_UPS[case]
    assert words in refusal(tariffdsl.load(write("t.tar", HEADER + rules)).bill, JANUARY)


def test_rules_within_the_limits_bill(write):
    rules = CHARGE.format("a45 * rate") + "let a0 = x\n" + chain("let a{n} = a{before} + 1", 45)
    rules += "".join(f"let rate from {1970 + n}-01-01 = {n}\n" for n in range(100))
    assert tariffdsl.load(write("t.tar", HEADER + rules)).bill(JANUARY | {"x": 5}).net == 50 * 56


def test_a_huge_rule_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.tar").open("wb") as file:
        file.truncate(200 * 2**20)
    assert "larger than the limit of 1 MB" in refusal(tariffdsl.load, tmp_path / "t.tar")


def test_use_has_a_depth_and_no_cycles(write):
    for number in range(30):
        write(f"{number}.tar", f'use "{number + 1}.tar"')
    assert "too many files are used" in refusal(tariffdsl.load, "0.tar")
    write("3.tar", 'use "1"')
    assert "use each other: 0.tar -> 1.tar -> 2.tar -> 3.tar -> 1.tar" in refusal(tariffdsl.load, "0.tar")


def test_a_rule_file_can_use_nothing_but_rule_files(write):
    write("private.txt", "a secret line")
    assert "a secret line" not in refusal(tariffdsl.load, write("t.tar", 'use "private.txt"'))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = " + "[" * 1_000_000, "nested more than 40"),
        ('{"a": ' + "[" * 1_000_000, "nested more than 40"),
        ("a" + ".a" * 100_000 + " = 1", "more than 40 parts"),
        ('a = "' + '\\"' * 400_000, "not TOML"),
        ("energy = " + "9" * 100_000, "more than 40 digits"),
        (
            '{"group": "C11", "from": "2019-08-01", "to": "2019-08-01", "energy": 1e99999999999999999999}',
            "exponent beyond",
        ),
    ],
    ids=range(6),
)
def test_an_input_past_a_limit_is_refused(text, words, write, cli):
    assert words in cli(f"eval kghm-2019 {write('i.toml', text)}", 1).stderr


def test_a_table_past_a_limit_is_refused(write):
    assert "limit of 1048576 rows" in refusal(tariffdsl.read_meter, write("m.csv", b"start,kWh\n" + b"1\n" * 1_048_577))
    data = io.BytesIO()
    with (
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("sheet.xml", "w") as member,
    ):
        for _ in range(201):
            member.write(bytes(2**20))
    assert "unpacks to more than 200 MB" in refusal(tariffdsl.read_meter, write("m.xlsx", data.getvalue()))


class TestTextStaysText:
    LABEL = "=HYPERLINK(1)<script>\x1b[31m"

    @pytest.fixture(autouse=True)
    def files(self, write):
        write("t.tar", HEADER + f'charge c "{self.LABEL}"  § -1 <b>\n  -5 zł\nwarn "{self.LABEL}"')
        write("i.toml", 'group = "G11"\nfrom = 2026-01-01\nto = 2026-01-31')
        write("a.csv", "account,group,from,to\n@SUM(1),G11,2026-01-01,2026-01-31")

    @pytest.mark.parametrize("line", ["eval t.tar i.toml", "eval t.tar i.toml --format csv", "explain t.tar i.toml"])
    def test_in_a_terminal(self, cli, line):
        output = cli(line).output
        assert "\\u001b[31m" in output
        assert "\x1b" not in output

    def test_in_csv(self, cli):
        line = next(csv.DictReader(io.StringIO(cli("eval t.tar i.toml --format csv").stdout)))
        assert (line["label"][:3], line["clause"], line["amount"]) == ("'=H", "'-1 <b>", "-5.00")

    def test_in_html(self, cli):
        page = cli("eval t.tar i.toml --format html").stdout
        assert "&lt;script&gt;" in page
        assert "<script" not in page

    def test_in_a_workbook(self, cli):
        cli("batch t.tar a.csv --out b.xlsx --lines l.xlsx")
        cells = [cell for name in ("b.xlsx", "l.xlsx") for row in openpyxl.load_workbook(name).active for cell in row]
        assert "@SUM(1)" in [cell.value for cell in cells]
        assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left on device"), tariffdsl.TariffError)],
)
def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, failure, raised):
    path = tmp_path / "bills.csv"
    path.write_text("old")
    with pytest.raises(raised), replacing(path) as draft:
        draft.write_text("half")
        raise failure
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("bills.csv", "old")]
