"""Follows each page from top to bottom, as a reader would, in a folder of its own.

A block marked `file=NAME` is saved under that name, one marked `append=NAME` is added to it, and one marked
`from=PATH` must quote that file of the checkout. A `console` block is run in this process, and must print what it
shows, where ... stands for any text. `sh` blocks install or measure, and are not run.

Every rule file of a page is checked, and its examples are run, unless the page has just done so itself.
"""

import doctest
import json
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from tariffdsl.base import limits
from tariffdsl.cli.main import main
from tariffdsl.language.model.built_ins import AGGREGATORS, BUILT_INS
from tariffdsl.language.resolve.checker import load_rulebook
from tariffdsl.language.syntax.keywords import STATEMENTS
from tests.support import EXAMPLES, ROOT, TARIFFS

DOCS = ROOT / "docs"
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]}
REFERENCE = sorted((DOCS / "language").glob("*.md"))
BLOCK = re.compile(r"^```(\w*)(?: (file|append|from)=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def page_name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/").removesuffix(".md")


def output_of(program, *arguments):
    """Standard output and standard error together, as a terminal shows them."""
    if program == "cat":
        return "".join(Path(name).read_text("utf-8") for name in arguments)
    assert program == "tariffdsl"
    return CliRunner().invoke(main, arguments, catch_exceptions=False, prog_name=program).output


def run_commands(text):
    """Returns the words of each command that it ran."""
    commands = []
    for command, shown in COMMAND.findall(text):
        words = shlex.split(command)
        output = output_of(*words)
        assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), f"$ {command}\n{output}"
        commands.append(words)
    return commands


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", PAGES[page]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = ROOT / os.path.normpath(page.parent / path) if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.skipif(os.name != "posix", reason="the pages show POSIX paths")
@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```" in text], ids=page_name)
def test_what_a_page_shows_is_what_happens(page, write, tmp_path, cli):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    commands_since_saving = {}
    for language, action, name, text in BLOCK.findall(PAGES[page]):
        if action == "from":
            assert all(piece in (ROOT / name).read_text("utf-8") for piece in text.split("\n\n"))
        elif action:
            write(name, (Path(name).read_text("utf-8") + "\n" if action == "append" else "") + text)
            commands_since_saving[name] = set()
        elif language == "console":
            for _, command, *arguments in run_commands(text):
                for saved in commands_since_saving.keys() & arguments:
                    commands_since_saving[saved].add(command)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
        elif language == "json":
            assert json.loads(text)
        elif language == "toml":
            assert tomllib.loads(text)
        else:
            assert language in ("sh", "text", "yaml"), "a rule snippet must belong to a file, so that it is checked"
    for rules in sorted(tmp_path.glob("*.tar")):
        already_run = commands_since_saving[rules.name]
        if "check" not in already_run:
            cli(f"check {rules.name}")
        if "test" not in already_run and re.search(r"^example ", rules.read_text("utf-8"), re.MULTILINE):
            cli(f"test {rules.name}")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    links = [link for link in re.findall(r"\]\(([^)]+)\)", PAGES[page]) if not link.startswith("https:")]
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_index_of_the_reference_has_each_of_its_pages():
    index = PAGES[DOCS / "language.md"]
    assert [page.name for page in REFERENCE if f"(language/{page.name})" not in index] == []


def test_every_command_and_option_is_described():
    text = "".join(PAGES.values())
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
    text = PAGES[DOCS / "tariffs" / f"{tariff.removesuffix('-2026')}.md"]
    assert [
        name
        for name, charge in load_rulebook(tariff).charges.items()
        if charge.statement.kind != "settle" and f"`{name}`" not in text
    ] == []


def test_the_page_of_limits_has_every_limit():
    text = PAGES[DOCS / "limits.md"].replace(",", "")
    values = {
        name: value // limits.MEGABYTE if name.endswith("BYTES") else value
        for name, value in vars(limits).items()
        if name.isupper() and name != "MEGABYTE"
    }
    assert [name for name, value in values.items() if not re.search(rf"\b{value}\b", text)] == []


def test_the_reference_has_each_built_in_and_statement():
    text = "".join(PAGES[page] for page in REFERENCE)
    rows = [f"| `{entry.form}` | {entry.description} |" for entry in (*BUILT_INS, *AGGREGATORS.values())]
    assert [row for row in rows if row not in text] == []
    assert [word for word in STATEMENTS if not re.search(rf"(?:^|`){word}\b", text, re.MULTILINE)] == []
