import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import tariffdsl
from tariffdsl.language.resolve.checker import load_rulebook
from tests.support import EXAMPLES, ROOT, TARIFFS

SOURCES = sorted((ROOT / "tariffdsl").rglob("*.py"))
# Each part of a package may import only the parts before it.
LAYERS = {
    "": "base tables ksef language meters inputs engine output batch tools pages api lsp web cli",
    "language": "syntax load model link resolve",
    "meters": "data formats timestamps cells headers read",
    "engine": "state compile accounts charges balances diagnostics billing parts invoice",
    "batch": "executors shuffle numbers accounts results account_bills tasks shards cohorts from_readings "
    "shuffle_rounds metered run",
    "tools": "check explain test mutate audit describe fill compare edition diff verify prices",
    "tools.verify": "document layout figures matching verification report",
}


def module_of(path):
    return ".".join(path.relative_to(ROOT / "tariffdsl").with_suffix("").parts)


def imports_of(path):
    """Every module of ours that the file imports, also inside functions and for types alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tariffdsl."):
            module = node.module.removeprefix("tariffdsl.")
            named = [f"{module}.{alias.name}" for alias in node.names]
            yield from [name for name in named if name in MODULES] or [module]


MODULES = {module_of(path): path for path in SOURCES if not path.name.startswith("__")}
IMPORTS = {module: set(imports_of(path)) for module, path in MODULES.items()}


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    prefix, order = f"{package}." if package else "", LAYERS[package].split()

    def layer(module):
        return order.index(module.removeprefix(prefix).partition(".")[0])

    pairs = [(module, other) for module, others in IMPORTS.items() for other in others]
    inside = [(module, other) for module, other in pairs if module.startswith(prefix) and other.startswith(prefix)]
    assert inside
    assert [(module, other) for module, other in inside if layer(other) > layer(module)] == []


@pytest.mark.parametrize("folder", ["batch.shuffle.", "batch.executors."])
def test_the_batchs_inner_folders_import_nothing_else_of_it(folder):
    imported = {other for module, others in IMPORTS.items() if module.startswith(folder) for other in others}
    assert {other for other in imported if other.startswith("batch.") and not other.startswith(folder)} == set()


def test_no_modules_import_each_other():
    assert set(MODULES) <= set(TopologicalSorter(IMPORTS).static_order())


def test_the_engine_names_no_group_or_zone_and_has_no_float():
    books = [load_rulebook(name) for name in TARIFFS]
    # "day" is a unit as well as a zone, and "other" is a word of the comparison's chart.
    names = {name for book in books for name in (*book.groups, *book.zone_names(), book.name)} - {"any", "day", "other"}
    constants = [
        (path, node.value)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant)
    ]
    assert [value for _, value in constants if value in names] == []
    # Places on a document's page are measured in floats. No quantity or amount is.
    geometry = [ROOT / "tariffdsl" / "tools" / "verify" / folder for folder in ("document", "layout")]
    assert [value for path, value in constants if isinstance(value, float) and path.parent not in geometry] == []


@pytest.mark.parametrize("words", [["eval", EXAMPLES / "factory.toml"], ["batch", "a.csv", "--out", "o.csv"]])
def test_a_bill_from_readings_imports_nothing_heavy(words, write):
    write("a.csv", "account,group,from,to,energy\nA,G11,2000-11-01,2000-11-30,100")
    script = "import sys, tariffdsl.cli.main as m; m.main(standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", script, words[0], "gorazdze-2000", *words[1:]]
    modules = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split()
    # A batch keeps its accounts in NumPy's columns.
    needed = {"numpy"} if words[0] == "batch" else set()
    assert {"numpy", "pyarrow", "holidays", "openpyxl", "jinja2"} & set(modules) == needed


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


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md"])
def test_the_files_that_the_docs_name_exist(page):
    named = re.findall(r"`([\w/]+\.(?:py|tar|lark))`", (ROOT / "docs" / page).read_text("utf-8"))
    paths = [
        path.as_posix()
        for folder in ("tariffdsl", "tests", "docs", "rules", "grammars")
        for path in (ROOT / folder).rglob("*.*")
    ]
    assert named
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
