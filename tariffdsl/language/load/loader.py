"""Finds a rule file and the files that it uses, and lists their statements in reading order."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, TariffError, fix, suggestion
from tariffdsl.base.files import BUNDLED, read_text
from tariffdsl.base.text import visible
from tariffdsl.base.typed import parse_date
from tariffdsl.language.load.ambiguities import disambiguated
from tariffdsl.language.load.hidden_groups import with_groups_hidden
from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.load.replaced_files import HandedNeed, Replaced, handed_needs, replacement_faults
from tariffdsl.language.syntax.parser import parse
from tariffdsl.language.syntax.source import Problem, Source
from tariffdsl.language.syntax.statements import (
    AnyStatement,
    Charge,
    Citation,
    Example,
    ExampleFile,
    Input,
    Let,
    Replacement,
    RuleFile,
    Setting,
    Table,
    Use,
)

RULES = BUNDLED / "rules"
SUFFIX = ".tar"
_LONGEST_CACHED = 100_000
# Every release has had these. With a bundled tariff beside them, they mark a copy of the bundled folder.
_LIBRARY_MARKS = ("common/vat.tar", "common/consumption.tar", "common/settlement.tar")
_DEEPEST_IN_LIBRARY = 4
# Texts to read in place of the files on disk, such as an editor's unsaved buffers, by resolved path.
Texts = Mapping[Path, str]
_NamesFile = Use | ExampleFile | Replacement


class Loaded(NamedTuple):
    """A rule file with all that it uses. `files` begins with the root, which is the file that was asked for."""

    files: dict[Source, LoadedFile]
    statements: list[AnyStatement]
    problems: list[Problem]
    is_complete: bool
    # A contract is a user's file that is written on top of a whole tariff.
    contracts: frozenset[Source]
    handed_needs: tuple[HandedNeed, ...]
    # The rules of this day apply to every period, if it was named as RULES@DATE.
    day: date | None = None

    @property
    def root(self) -> Source:
        return next(iter(self.files))


def bundled_names() -> list[str]:
    return sorted(path.stem for path in RULES.glob(f"*{SUFFIX}"))


def bundled_paths() -> list[str]:
    """List the bundled files as a `use` line names them."""
    return [file.relative_to(RULES).as_posix() for file in sorted(RULES.rglob(f"*{SUFFIX}"))]


def find_rules(name: str | os.PathLike[str]) -> Path:
    """Return the file that a bundled tariff's name or a path stands for."""
    path = Path(name)
    names = bundled_names()
    if str(name) in names:
        return RULES / f"{name}{SUFFIX}"
    if path.suffix or os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    if f"{name}{SUFFIX}" in bundled_paths():
        return RULES / f"{name}{SUFFIX}"
    raise TariffError("there is no such rule file or bundled tariff", suggestion(path.name, names), place=name)


def split_day(name: str | os.PathLike[str]) -> tuple[str | os.PathLike[str], date | None]:
    """Split RULES@DATE into the rules and the day. A path with an @ of its own is left whole."""
    rules, sign, day = os.fspath(name).rpartition("@")
    if not sign or not rules or day.endswith(SUFFIX) or os.path.exists(name):  # noqa: PTH110
        return name, None
    try:
        return rules, parse_date(day)
    except BadValueError as error:
        raise TariffError(error.cause, f"write the day after @, as in {rules}@2026-12-31", place=name) from None


def _used_name(use: _NamesFile) -> str:
    """Return the file name in a `use` line. It always ends in .tar, so a rule file cannot read any other file."""
    name = use.path.words.replace("\\", "/")
    return name if name.endswith(SUFFIX) else name + SUFFIX


def _is_file(path: Path, texts: Texts) -> bool:
    return os.path.isfile(path) or Path(os.path.abspath(path)) in texts  # noqa: PTH100, PTH113 (these never raise)


def _is_library(folder: Path) -> bool:
    if not all(_is_file(folder / mark, {}) for mark in _LIBRARY_MARKS):
        return False
    return any(_is_file(folder / f"{name}{SUFFIX}", {}) for name in bundled_names())


def library_of(path: Path) -> Path | None:
    """Find the copy of the bundled folder that holds a file, if any. The result is relative if the path is."""
    folder = path.parent
    for _ in range(_DEEPEST_IN_LIBRARY):
        if _is_library(folder):
            return None if folder.resolve() == RULES else folder
        folder = folder.parent if folder.name not in ("", "..") else folder / ".."
    return None


def _libraries_of(path: Path, uses: Iterable[_NamesFile], texts: Texts) -> list[Path]:
    """Find the copies of the bundled folder that hold a file, or that its `use` lines reach into by a path."""
    beside = (path.parent / _used_name(use) for use in uses)
    files = [path, *(file for file in beside if _is_file(file, texts))]
    return list(dict.fromkeys(filter(None, map(library_of, files))))


def _is_in_library(path: Path) -> bool:
    library = library_of(path)
    return library is not None and _is_file(RULES / os.path.relpath(path, library), {})


def used_path(use: _NamesFile, user: Path, texts: Texts, libraries: Sequence[Path] | None = None) -> Path | None:
    """Find the file that a `use` line names.

    The search order is the using file's folder, any copy of the bundled folder, and then the bundled folder itself.
    """
    name = _used_name(use)
    if _is_file(user.parent / name, texts):
        return user.parent / name
    if libraries is None:
        libraries = _libraries_of(user, [use], texts)
    return next((folder / name for folder in (*libraries, RULES) if _is_file(folder / name, texts)), None)


def read_source(path: Path, texts: Texts | None = None) -> Source:
    """Read a rule file, from `texts` if it is there and otherwise from disk."""
    name = path.relative_to(BUNDLED).as_posix() if path.is_relative_to(RULES) else str(path)
    if not texts or (text := texts.get(path.resolve())) is None:
        return Source(name, read_text(path, limits.RULE_FILE_BYTES))
    if len(text) > limits.RULE_FILE_BYTES:
        raise TariffError(
            f"the file is larger than the limit of {limits.RULE_FILE_BYTES // limits.MEGABYTE} MB", place=path
        )
    return Source(name, visible(text.replace("\r\n", "\n").replace("\r", "\n")))


@lru_cache(maxsize=128)
def _parse_cached(name: str, text: str, with_examples: bool, with_input_labels: bool) -> RuleFile:
    return parse(Source(name, text), with_examples=with_examples, with_input_labels=with_input_labels)


def _joined_clauses(*clauses: str) -> str:
    return "; ".join(filter(None, clauses))


def _is_title(statement: AnyStatement) -> bool:
    return isinstance(statement, Setting) and statement.name == "tariff"


class _Loader:
    """Reads each file once, however many others use it."""

    def __init__(self, texts: Texts) -> None:
        self.files: dict[Source, LoadedFile] = {}
        self.problems: list[Problem] = []
        self.is_complete = True
        # Each `replaces` line comes with the resolved path that it names.
        self._replacements: list[tuple[Replacement, Path]] = []
        # In a second reading, each replaced file's resolved path has the file to read in its place.
        self._stand_ins: dict[Path, Path] = {}
        # A second reading keeps the first one's sources, since what that one found refers to them.
        self._read: dict[Path, RuleFile] = {}
        # These files came in by a `yielding use`.
        self._yielding: set[Source] = set()
        self._texts = texts
        self._sources: dict[Path, Source] = {}
        # Each file looks for the files that it uses in these copies of the bundled folder.
        self._libraries: dict[Source, list[Path]] = {}

    def _parsed(self, path: Path, with_examples: bool) -> RuleFile:
        read = read_source(path, self._texts)
        # Each keystroke in an editor makes another text, so caching long ones would fill memory.
        if len(read.text) <= _LONGEST_CACHED:
            # No bill reads the labels of inputs. A user's are parsed all the same, so that a fault in them is shown.
            with_input_labels = with_examples or not path.is_relative_to(RULES)
            return _parse_cached(read.name, read.text, with_examples, with_input_labels)
        return parse(read, with_examples=with_examples)

    def statements_of(self, path: Path, users: tuple[Source, ...], with_examples: bool = False) -> list[AnyStatement]:
        """Load a file, and return its statements with each `use` replaced by the used file's statements."""
        resolved = path.resolve()
        parsed = self._read.get(resolved) or self._parsed(path, with_examples)
        self._sources[resolved] = parsed.source
        is_bundled = resolved.is_relative_to(RULES)
        is_library = is_bundled or _is_in_library(path)
        user = users[-1] if users else None
        self.files[parsed.source] = LoadedFile(path, parsed, user, frozenset(), is_bundled, is_library)
        self._libraries[parsed.source] = []
        if not is_bundled:
            uses = [statement for statement in parsed.statements if isinstance(statement, Use)]
            inherited = self._libraries[user] if user else []
            self._libraries[parsed.source] = [*_libraries_of(path, uses, self._texts), *inherited]
        self.problems += parsed.problems
        self.is_complete = self.is_complete and "use" not in parsed.unparsed_keywords
        statements = []
        for statement in parsed.statements:
            if isinstance(statement, Use):
                statements += self._used_by(statement, (*users, parsed.source))
            elif isinstance(statement, Replacement):
                self._note_replacement(statement)
            elif isinstance(statement, ExampleFile) and with_examples:
                statements += self._examples_in(statement)
            else:
                statements.append(statement)
        return statements

    def _path_of(self, statement: _NamesFile) -> Path | None:
        source = statement.span.source
        return used_path(statement, self.files[source].path, self._texts, self._libraries[source])

    def _note_replacement(self, statement: Replacement) -> None:
        path = self._path_of(statement)
        if path is None:
            self._refuse_missing(statement)
        elif not self.files[statement.span.source].is_bundled and self._has_title(path):
            hint = "to change a tariff, `use` it and `amend` its rules"
            self._refuse(statement, f"{path.name} is a tariff, and only a shared file can be replaced", hint)
        else:
            self._replacements.append((statement, path.resolve()))

    def _has_title(self, path: Path) -> bool:
        try:
            return any(map(_is_title, self._parsed(path, with_examples=False).statements))
        except TariffError:
            # A file that cannot be read is refused where it is used.
            return False

    def replaced(self) -> list[Replaced]:
        """List the files that were read although another file replaces them."""
        return [Replaced(self._sources[path], each) for each, path in self._replacements if path in self._sources]

    def without(self, replaced: Iterable[Replaced]) -> "_Loader":
        """Return a loader for a second reading, in which a `use` of a replaced file means its tariff."""
        loader = _Loader(self._texts)
        loader._read = {path: self.files[source].parsed for path, source in self._sources.items()}
        for each in replaced:
            loader._stand_ins[self.files[each.shared].path.resolve()] = self.files[each.tariff].path
        return loader

    def _examples_in(self, statement: ExampleFile) -> list[AnyStatement]:
        """Take a file's examples. Its `use` line serves only to run it by itself, so a copy can run them too."""
        user = statement.span.source
        path = self._path_of(statement)
        try:
            if path is None:
                raise TariffError(f"there is no file {_used_name(statement)}")
            parsed = self._parsed(path, with_examples=True)
        except TariffError as error:
            self.problems.append(Problem(statement.path.span, str(error), "give a path from this file's folder"))
            return []
        self.problems += parsed.problems
        for other in parsed.statements:
            if not isinstance(other, Example | Use):
                hint = f"move it to {user.name}"
                self.problems.append(Problem(other.span, "a file of examples can hold only `use` and examples", hint))
        return [each for each in parsed.statements if isinstance(each, Example)]

    def _used_by(self, use: Use, users: tuple[Source, ...]) -> list[AnyStatement]:
        user = users[-1]
        path = self._path_of(use)
        if path is None:
            return self._refuse_missing(use)
        path = self._stand_ins.get(path.resolve(), path)
        resolved = path.resolve()
        statements = []
        read_before = set(self.files)
        if self._sources.get(resolved) in users:
            cycle = " -> ".join([*(self.files[each].path.name for each in users), path.name])
            return self._refuse(use, f"these files use each other: {cycle}", "move what they share to a third file")
        if resolved not in self._sources:
            if len(users) >= limits.USE_DEPTH or len(self.files) >= limits.USED_FILES:
                limit = f"{limits.USE_DEPTH} deep and {limits.USED_FILES} in all"
                return self._refuse(use, f"too many files are used; the limit is {limit}", "join some of them")
            try:
                statements = self.statements_of(path, users)
            except TariffError as error:
                return self._refuse(use, str(error), "a rule file is plain text")
        source = self._sources[resolved]
        self.files[user] = self.files[user]._replace(used=self.files[user].used | self.files[source].used | {source})
        if not self.files[user].is_library:
            self._take_over_needs(user, source)
        if use.yields:
            self._yielding |= self.files.keys() - read_before
            statements = [evolve(each, yields=True) if isinstance(each, Input) else each for each in statements]
        if not use.clause:
            return statements
        return [evolve(used, clause=_joined_clauses(use.clause, used.clause)) for used in statements]

    def _take_over_needs(self, user: Source, source: Source) -> None:
        """Let a user's file meet the needs of the files that it uses, where a `yielding use` came to them first."""
        brought = self.files[source].used | {source}
        for each in brought & self._yielding:
            if self.files[each].user not in brought:
                self.files[each] = self.files[each]._replace(user=user)
                self._yielding.remove(each)

    def _refuse_missing(self, use: Use | Replacement) -> list[AnyStatement]:
        bundled = suggestion(_used_name(use), bundled_paths())
        advice = f"give a path from this file's folder, or a bundled file: {bundled}"
        hint = fix(advice, use.path.words, bundled.choices)
        return self._refuse(use, f"there is no rule file {_used_name(use)}", hint)

    def _refuse(self, use: Use | Replacement, message: str, hint: str) -> list[AnyStatement]:
        self.problems.append(Problem(use.path.span, message, hint))
        self.is_complete = False
        return []

    def with_citations(self, statements: list[AnyStatement]) -> list[AnyStatement]:
        """Give each rule that a `cite` names that statement's clause, in place of those of the `use` lines."""
        citations = [each for each in statements if isinstance(each, Citation)]
        if not citations:
            return statements
        written = {each.span: each.clause for file in self.files.values() for each in file.parsed.statements}
        positions: dict[str, list[int]] = {}
        for position, statement in enumerate(statements):
            if isinstance(statement, Charge | Input | Let | Table) and statement.name:
                positions.setdefault(statement.name.name, []).append(position)
        unparsed = {name for file in self.files.values() for name in file.parsed.unparsed_names}
        cited = list(statements)
        for citation in citations:
            if not written[citation.span]:
                self.problems.append(
                    Problem(citation.span, "this cites no clause", "end the line with one, such as § 3.1")
                )
            used = self.files[citation.span.source].used
            for name in citation.names:
                named = [at for at in positions.get(name.name, ()) if statements[at].span.source in used]
                if not named and self.is_complete and name.name not in unparsed:
                    message = f"no file that this one uses defines {name.name}"
                    self.problems.append(Problem(name.span, message, suggestion(name.name, positions)))
                for at in named:
                    cited[at] = evolve(
                        statements[at], clause=_joined_clauses(citation.clause, written[statements[at].span])
                    )
        return cited


def load_files(path: Path, *, with_examples: bool, texts: Texts | None = None) -> Loaded:
    """Load a rule file and all that it uses. Syntax errors and bad `use` lines are collected as problems."""
    loader = _Loader(texts or {})
    written = loader.statements_of(path, (), with_examples)
    replaced = loader.replaced()
    needs: tuple[HandedNeed, ...] = ()
    if faults := list(replacement_faults(replaced, loader.files)):
        loader.problems += faults
        loader.is_complete = False
    elif replaced:
        needs = tuple(need for each in replaced for need in handed_needs(each, loader.files))
        # A file may be used above the one that replaces it, so only a second reading can leave it out.
        loader = loader.without(replaced)
        written = loader.statements_of(path, (), with_examples)
    statements = loader.with_citations(disambiguated(written, (file.parsed for file in loader.files.values())))
    library = {source for source, file in loader.files.items() if file.is_library}
    statements = with_groups_hidden(statements, library)
    tariffs = {each.span.source for each in statements if _is_title(each)}
    contracts = frozenset(
        source for source, file in loader.files.items() if file.used & tariffs and not file.is_library
    )
    return Loaded(loader.files, statements, loader.problems, loader.is_complete, contracts, needs)
