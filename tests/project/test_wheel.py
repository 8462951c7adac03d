"""The built wheel, away from the checkout. An editable install hides faults in how rule files find each other."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support import EXAMPLES, ROOT, RULE_FILES, TARIFFS

pytestmark = pytest.mark.slow

HOME = 'group = "G11"\nfrom = 2025-12-01\nto = 2026-01-31\nphases = 1\nannual_consumption = 2000\nenergy = 620\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def installed(site, write):
    """Runs the wheel's command in a folder that has a copy of rules/."""
    shutil.copytree(ROOT / "rules", "rules")
    write("home.toml", HOME)

    def run(*words, cwd=None):
        script = "import sys, tariffdsl.cli.main as m; assert m.__file__.startswith(sys.argv.pop(1)); m.run()"
        environment = os.environ | {"PYTHONPATH": str(site)}
        command = [sys.executable, "-c", script, site, *words]
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_it_holds_every_rule_file_and_bills(site, installed):
    assert len(list(site.rglob("*.tar"))) == len(RULE_FILES)
    assert "41 288,64" in installed("eval", "gorazdze-2000", EXAMPLES / "factory.toml", "--format", "html")


def test_a_copy_of_the_rules_has_no_problem(installed):
    names = [f"rules/{name}.tar" for name in TARIFFS if not name.endswith("2026")]
    assert installed("check", "--strict", *names, "rules/editions/tauron-2025.tar") == "No problems.\n"


@pytest.mark.parametrize(
    ("folder", "tariff", "uses"),
    [
        (".", "rules/tauron.tar", ""),
        ("rules/editions", "../tauron.tar", ""),
        (".", "rules/contracts/mine.tar", 'use "tauron"'),
        (".", "mine.tar", 'use "common/vat.tar"\nuse "rules/tauron.tar"'),
    ],
)
def test_an_edit_to_the_copy_reaches_every_file_that_uses_it(folder, tariff, uses, installed, write, tmp_path):
    fees = tmp_path / "rules" / "common" / "fees-2025.tar"
    fees.write_text(fees.read_text("utf-8").replace("0,0321 zł/kWh", "0,1000 zł/kWh"), "utf-8")
    if uses:
        write(tariff, f'tariff "Mine"\n{uses}')
    bill = json.loads(installed("eval", tariff, tmp_path / "home.toml", "--format", "json", cwd=folder))
    assert [line["amount"] for line in bill["lines"] if line["id"] == "quality"] == ["31.00", "10.26"]
    assert bill["warnings"] == []
