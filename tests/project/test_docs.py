"""Follows each page from top to bottom, as a reader would.

A block marked `file=NAME` is saved under that name, and one marked `append=NAME` is added to it. A `console` block
is run, and must print what it shows, where ... stands for any text. `sh` blocks install or measure, and are not run.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tariffdsl.base import limits
from tariffdsl.cli.main import main
from tariffdsl.model.built_ins import AGGREGATORS, BUILT_INS
from tariffdsl.model.checker import load_rulebook
from tariffdsl.syntax.keywords import STATEMENTS
from tests.support import EXAMPLES, ROOT, TARIFFS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: (file|append|from)=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def run_commands(text):
    program = f'tariffdsl() {{ "{sys.executable}" -m tariffdsl "$@"; }}; '
    for command, shown in COMMAND.findall(text):
        run = subprocess.run(
            ["bash", "-c", program + command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
        )
        assert doctest.OutputChecker().check_output(shown, run.stdout, doctest.ELLIPSIS), f"$ {command}\n{run.stdout}"


@pytest.mark.skipif(os.name != "posix", reason="the commands are written for a POSIX shell")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=lambda page: page.stem
)
def test_what_a_page_shows_is_what_happens(page, write, tmp_path, cli):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    for language, action, name, text in BLOCK.findall(page.read_text("utf-8")):
        if action == "from":
            assert all(piece in (ROOT / name).read_text("utf-8") for piece in text.split("\n\n"))
        elif action:
            write(name, (Path(name).read_text("utf-8") + "\n" if action == "append" else "") + text)
        elif language == "console":
            run_commands(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
        elif language == "toml":
            assert tomllib.loads(text)
        else:
            assert language in ("sh", "text"), "a rule snippet must belong to a file, so that it is checked"
    for rules in tmp_path.glob("*.tar"):
        cli(f"check {rules.name}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [
        target for target in targets if not target.startswith("https:") and not (page.parent / target).exists()
    ] == []


def test_every_command_and_option_is_described():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    words = [
        word
        for name, command in main.commands.items()
        for word in (
            f"tariffdsl {name}",
            *(opt for each in command.params for opt in each.opts if opt[0] == "-" and opt != "--stdio"),
        )
    ]
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize("tariff", [name for name in TARIFFS if not name.endswith("-price")])
def test_a_tariffs_page_names_each_of_its_charges(tariff):
    text = (ROOT / "docs" / "tariffs" / f"{tariff.removesuffix('-2026')}.md").read_text("utf-8")
    assert [
        name
        for name, charge in load_rulebook(tariff).charges.items()
        if charge.statement.kind != "settle" and f"`{name}`" not in text
    ] == []


def test_the_page_of_limits_has_every_limit():
    text = (ROOT / "docs" / "limits.md").read_text("utf-8").replace(",", "")
    values = {
        name: value // limits.MEGABYTE if name.endswith("BYTES") else value
        for name, value in vars(limits).items()
        if name.isupper() and name != "MEGABYTE"
    }
    assert [name for name, value in values.items() if not re.search(rf"\b{value}\b", text)] == []


def test_the_reference_has_each_built_in_and_statement():
    text = (ROOT / "docs" / "language.md").read_text("utf-8")
    rows = [f"| `{entry.form}` | {entry.description} |" for entry in (*BUILT_INS, *AGGREGATORS.values())]
    assert [row for row in rows if row not in text] == []
    assert [word for word in STATEMENTS if not re.search(rf"(?:^|`){word}\b", text, re.MULTILINE)] == []
