"""The command that formats rule files."""

import click

from tariffdsl.api import functions
from tariffdsl.api.arguments import without_days
from tariffdsl.base import limits
from tariffdsl.base.files import read_bytes, write_text
from tariffdsl.cli.shell import counted, finish, rules_argument, show, tell
from tariffdsl.language.load.loader import find_rules


@click.command()
@rules_argument
@click.option("--check", "only_check", is_flag=True, help="Change nothing, and exit 1 if a file is not formatted.")
def fmt(rules: tuple[str, ...], only_check: bool) -> None:
    """Give rule files their one layout, with tables aligned."""

    # Every file is formatted before any is written, so a refusal changes nothing.
    names, notes = without_days(rules, "the whole file is formatted")
    for note in notes:
        tell(note)
    texts = {find_rules(name): functions.fmt(name) for name in names}
    changed = [
        path
        for path, text in texts.items()
        if text.encode() != read_bytes(path, limits.RULE_FILE_BYTES).replace(b"\r\n", b"\n")
    ]
    for path in changed:
        if not only_check:
            write_text(path, texts[path])
        show(f"{path}: {'not formatted' if only_check else 'formatted'}")
    show(f"{counted(len(texts) - len(changed), 'file')} already formatted.")
    finish(not (only_check and changed))
