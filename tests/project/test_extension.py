"""What can be known of the VS Code extension without Node.js."""

import json
import re
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

import tariffdsl
from tariffdsl.language.load.loader import SUFFIX
from tests.support import ROOT

FOLDER = ROOT / "grammars"
MANIFEST = json.loads((FOLDER / "package.json").read_text("utf-8"))
SOURCE = (FOLDER / "extension.js").read_text("utf-8")


def test_what_the_manifest_names_exists_and_is_packed():
    (language,), (grammar,) = MANIFEST["contributes"]["languages"], MANIFEST["contributes"]["grammars"]
    named = [path.removeprefix("./") for path in (MANIFEST["main"], language["configuration"], grammar["path"])]
    assert named == MANIFEST["files"]
    bundle, configuration, colours = named
    assert f"--outfile={bundle}" in MANIFEST["scripts"]["vscode:prepublish"]
    assert json.loads((FOLDER / configuration).read_text("utf-8"))["comments"] == {"lineComment": "#"}
    assert json.loads((FOLDER / colours).read_text("utf-8"))["scopeName"] == grammar["scopeName"]
    assert language["extensions"] == [SUFFIX]
    assert MANIFEST["version"] == tariffdsl.__version__


def test_the_command_that_it_runs_ends_quietly_with_its_input():
    """The extension tries the program so, and takes any other ending for a broken install."""
    arguments = json.loads(re.search(r"SERVER_ARGUMENTS = (.*);", SOURCE)[1])
    run = subprocess.run([sys.executable, "-m", "tariffdsl", *arguments], cwd=ROOT, input=b"", capture_output=True)
    assert (arguments, run.returncode, run.stdout) == (["lsp"], 0, b"")


def test_the_lock_file_fits_the_manifest_and_names_no_registry():
    packages = json.loads((FOLDER / "package-lock.json").read_text("utf-8"))["packages"]
    wanted = MANIFEST["dependencies"] | MANIFEST["devDependencies"]
    assert {name: packages[f"node_modules/{name}"]["version"] for name in wanted} == wanted
    assert [name for name, package in packages.items() if "resolved" in package] == []


def test_the_wheel_holds_none_of_the_extension(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        grammars = [name for name in archive.namelist() if "grammars/" in name]
    assert grammars == ["tariffdsl/bundled/grammars/tariff.lark"]
