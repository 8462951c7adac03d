"""No help, result or message depends on the encoding of the stream that it goes to."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from tariffdsl.cli.main import main

pytestmark = pytest.mark.parametrize("encoding", ["cp1252", "cp1250", "cp852", "ascii"])


@pytest.mark.parametrize("command", ["", *main.commands])
def test_every_help_is_utf8(command, encoding):
    arguments = [*command.split(), "--help"]
    result = CliRunner(charset=encoding).invoke(main, arguments, catch_exceptions=False)
    assert (result.exit_code, result.stdout_bytes) == (0, CliRunner().invoke(main, arguments).stdout_bytes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status", "words"),
    [("audit --help", 0, "in zł"), ("show żółw-φ", 1, "no such rule file"), ("list --φ", 2, "No such option")],
)
def test_the_program_itself(line, status, words, encoding):
    command = [sys.executable, "-m", "tariffdsl", *line.split()]
    run = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (run.returncode, b"Traceback" in run.stderr) == (status, False)
    assert words.encode() in run.stdout + run.stderr
