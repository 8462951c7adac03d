import ast
import re
import subprocess
import sys

import pytest

import tariffdsl
from tariffdsl.model.checker import load_rulebook
from tests.support import EXAMPLES, ROOT, TARIFFS

SOURCES = sorted((ROOT / "tariffdsl").rglob("*.py"))
# Each may import only those before it.
LAYERS = [
    "base",
    "tables",
    "syntax",
    "model",
    "meters",
    "inputs",
    "engine",
    "api",
    "render",
    "checking",
    "explaining",
    "testing",
    "editor",
    "auditing",
    "describing",
    "portfolio",
    "pages",
    "cli",
]


def test_imports_point_one_way():
    backwards = []
    for path in (path for path in SOURCES if not path.name.startswith("__")):
        own = LAYERS.index(path.relative_to(ROOT / "tariffdsl").parts[0].removesuffix(".py"))
        imported = re.findall(r"from tariffdsl\.(\w+)", path.read_text("utf-8"))
        backwards += [(path.name, layer) for layer in imported if LAYERS.index(layer) > own]
    assert backwards == []


def test_the_engine_names_no_group_or_zone_and_has_no_float():
    books = [load_rulebook(name) for name in TARIFFS]
    # "day" is a unit as well as a zone, and "other" is a word of the comparison's chart.
    names = {name for book in books for name in (*book.groups, *book.zone_names(), book.name)} - {"any", "day", "other"}
    constants = [
        node.value
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant)
    ]
    assert [value for value in constants if value in names or isinstance(value, float)] == []


@pytest.mark.parametrize("words", [["eval", EXAMPLES / "factory.toml"], ["batch", "a.csv", "--out", "o.csv"]])
def test_a_bill_from_readings_imports_nothing_heavy(words, write):
    write("a.csv", "account,group,from,to,energy\nA,G11,2000-11-01,2000-11-30,100")
    script = "import sys, tariffdsl.cli.main as m; m.main(standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", script, words[0], "gorazdze-2000", *words[1:]]
    modules = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split()
    assert {"numpy", "pyarrow", "holidays", "openpyxl", "jinja2"} & set(modules) == set()


def test_the_public_names(snapshot):
    public = {name: getattr(tariffdsl, name) for name in tariffdsl.__all__}
    members = {
        name: sorted(each for each in {*vars(value), *getattr(value, "__annotations__", ())} if each[0] != "_")
        for name, value in public.items()
        if isinstance(value, type)
    }
    assert {"names": list(public), **members} == snapshot


@pytest.mark.parametrize(
    "call",
    [
        lambda: tariffdsl.load(),
        lambda: tariffdsl.load(["kghm-2019"]),
        lambda: tariffdsl.load("kghm-2019").bill(None),
        lambda: tariffdsl.read_meter(None),
    ],
)
def test_a_wrong_call_is_a_refusal(call):
    with pytest.raises(tariffdsl.TariffError, match=r"name one or more|mapping|expected a file"):
        call()
