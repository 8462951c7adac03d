"""The list of the bundled tariffs. It reads only the statements that it shows, since reading them all is slow."""

import re
from pathlib import Path

from tariffdsl.language.load.loader import RULES, SUFFIX, bundled_names, read_source
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.layout import lay_out

_HEADING = re.compile(r"(amend |yielding )*(tariff|valid|edition|group|use)\b")
# The shared rules have no title, days or groups.
_USE_OF_SHARED_RULES = re.compile(r'(yielding )?use "(\.\./)?common/')


def _headings_of(path: Path) -> str:
    """Return a rule file's text with only the statements that give a tariff its title, days and groups."""
    statements = (chunk.span.text for chunk in lay_out(read_source(path)).chunks)
    return "\n".join(text for text in statements if _HEADING.match(text) and not _USE_OF_SHARED_RULES.match(text))


def entry_of(book: Rulebook) -> str:
    """Describe a tariff by its title, days and groups."""
    groups = ", ".join(sorted(book.groups))
    return f"{book.name}: {book.title}\n  valid   {book.validity}\n  groups  {groups}"


def catalogue() -> str:
    """List every bundled tariff."""
    paths = [*RULES.glob(f"*{SUFFIX}"), *RULES.glob(f"editions/*{SUFFIX}")]
    headings = {path.resolve(): _headings_of(path) for path in paths}
    return "\n".join(entry_of(read_rulebook(name, texts=headings)) for name in bundled_names())
