"""Finds a rule file and the files that it uses, and lists their statements in reading order."""

import os
from pathlib import Path

from attrs import evolve

from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError, suggestion
from tariffdsl.base.files import BUNDLED, read_text
from tariffdsl.syntax.parser import parse
from tariffdsl.syntax.source import Problem, Source
from tariffdsl.syntax.statements import Charge, Citation, Input, Let, RuleFile, Statement, Table, Use

RULES = BUNDLED / "rules"
SUFFIX = ".tar"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in RULES.glob(f"*{SUFFIX}"))


def find_rules(name: str | os.PathLike[str]) -> Path:
    """The file that a bundled name or a path stands for."""
    path, names = Path(name), bundled_names()
    if str(name) in names:
        return RULES / f"{name}{SUFFIX}"
    if path.suffix or os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    raise TariffError(f"{name}: there is no such rule file or bundled tariff; {suggestion(path.name, names)}")


def read_source(path: Path) -> Source:
    name = path.relative_to(BUNDLED).as_posix() if path.is_relative_to(RULES) else str(path)
    return Source(name, read_text(path, limits.RULE_FILE_BYTES))


def _joined(*clauses: str) -> str:
    return "; ".join(filter(None, clauses))


class Loader:
    """Reads each file once, however many others use it."""

    def __init__(self, path: Path, *, with_examples: bool) -> None:
        self.files: list[RuleFile] = []
        self.problems: list[Problem] = []
        self.is_complete = True
        self._sources: dict[Path, Source] = {}
        # The files that each one uses, however indirectly.
        self._used: dict[Source, set[Source]] = {}
        self.statements = self._with_citations(self._statements_of(path, (), with_examples))

    def _statements_of(self, path: Path, users: tuple[Path, ...], with_examples: bool = False) -> list[Statement]:
        file = parse(read_source(path), with_examples=with_examples)
        self._sources[path.resolve()], self._used[file.source] = file.source, set()
        self.files.append(file)
        self.problems += file.problems
        statements = []
        for statement in file.statements:
            if isinstance(statement, Use):
                statements += self._used_by(statement, (*users, path))
            else:
                statements.append(statement)
        return statements

    def _used_by(self, use: Use, users: tuple[Path, ...]) -> list[Statement]:
        name = use.path.words.replace("\\", "/")
        # Only .tar files can be named, so a rule file cannot read anything else.
        relative = name if name.endswith(SUFFIX) else name + SUFFIX
        path = next(filter(os.path.isfile, (users[-1].parent / relative, RULES / relative)), None)
        if path is None:
            known = [file.relative_to(RULES).as_posix() for file in sorted(RULES.rglob(f"*{SUFFIX}"))]
            hint = "give a path from this file's folder, or a bundled file: " + suggestion(relative, known)
            return self._refuse(use, f"there is no rule file {relative}", hint)
        if path.resolve() in (user.resolve() for user in users):
            circle = " -> ".join(file.name for file in (*users, path))
            return self._refuse(use, f"these files use each other: {circle}", "move what they share to a third file")
        statements = []
        if path.resolve() not in self._sources:
            if len(users) >= limits.USE_DEPTH or len(self.files) >= limits.USED_FILES:
                limit = f"{limits.USE_DEPTH} deep and {limits.USED_FILES} in all"
                return self._refuse(use, f"too many files are used; the limit is {limit}", "join some of them")
            try:
                statements = self._statements_of(path, users)
            except TariffError as error:
                return self._refuse(use, str(error), "a rule file is plain text")
        source = self._sources[path.resolve()]
        self._used[use.span.source] |= {source, *self._used[source]}
        if not use.clause:
            return statements
        return [evolve(used, clause=_joined(use.clause, used.clause)) for used in statements]

    def _with_citations(self, statements: list[Statement]) -> list[Statement]:
        """`cite` gives the rules that it names its clause, in place of those of the `use` lines."""
        written = {each.span: each.clause for file in self.files for each in file.statements}
        citations = [each for each in statements if isinstance(each, Citation)]
        others = [each for each in statements if not isinstance(each, Citation)]
        positions: dict[str, list[int]] = {}
        for position, statement in enumerate(others if citations else ()):
            if isinstance(statement, Charge | Input | Let | Table) and statement.name:
                positions.setdefault(statement.name.name, []).append(position)
        for citation in citations:
            used = self._used[citation.span.source]
            for name in citation.names:
                cited = [at for at in positions.get(name.name, ()) if others[at].span.source in used]
                if not cited and self.is_complete:
                    message = f"no file that this one uses defines {name.name}"
                    self.problems.append(Problem(name.span, message, suggestion(name.name, positions)))
                for at in cited:
                    others[at] = evolve(others[at], clause=_joined(citation.clause, written[others[at].span]))
        return others

    def _refuse(self, use: Use, message: str, hint: str) -> list[Statement]:
        self.problems.append(Problem(use.path.span, message, hint))
        self.is_complete = False
        return []
