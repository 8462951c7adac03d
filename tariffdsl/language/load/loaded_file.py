"""A rule file as the loader records it."""

from pathlib import Path
from typing import NamedTuple

from tariffdsl.language.syntax.source import Source
from tariffdsl.language.syntax.statements import RuleFile


class LoadedFile(NamedTuple):
    """A parsed file, and its place among the files that use one another."""

    path: Path
    parsed: RuleFile
    # The search for what it needs begins at this file, as a rule the first that used it. The root has None.
    user: Source | None
    # It uses these files, directly or indirectly.
    used: frozenset[Source]
    is_bundled: bool
    # It is a bundled file, or stands in such a file's place in a copy of the bundled folder.
    is_library: bool
