"""Follows the recipe of docs/python.md for snapshot tests of one's own bills."""

import re
import subprocess
import sys

from tests.support import EXAMPLES, ROOT


def run_pytest(*options):
    command = [sys.executable, "-m", "pytest", "-vv", "test_bills.py", *options]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_the_recipe_stores_bills_and_notices_a_change(write):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    write("test_bills.py", re.search(r"```python file=test_bills.py\n(.*?)```", page, re.DOTALL)[1])
    home = (EXAMPLES / "home.toml").read_text("utf-8")
    write("customers/same.toml", home)
    write("customers/changed.toml", home)
    assert run_pytest("--snapshot-update").returncode == 0
    write("customers/changed.toml", home.replace("118 kWh", "119 kWh"))
    output = run_pytest().stdout
    assert "1 failed, 1 passed" in output
    assert "'quantity': '119'" in output
