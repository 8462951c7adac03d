"""Expands a list's name into its members where they must be known before any bill, as in `reserve households`."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import did_you_mean, listing, nearest, suggestion
from tariffdsl.language.load.loaded_file import LoadedFile
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Conditional, ListOf, Name
from tariffdsl.language.syntax.source import Problem, RuleError, Source, fault

_WRITE_OUT = "write its names out here, or give them a list of their own"


class Version(NamedTuple):
    """One version of a `let` that may be a list."""

    statement: ast.Let
    is_of_edition: bool


class Place(NamedTuple):
    """A position in a statement where a list may stand, such as a table's heading."""

    # This says what the members are, such as "group".
    kind: str
    # These names are never expanded here, even if a list has the same name.
    own_names: Collection[str]
    takes_other_names: bool
    # What stands here holds only for the days of its file's edition.
    follows_edition: bool = False


def name_hint(name: str, known: Collection[str], lists: Iterable[str]) -> str:
    """Suggest a replacement for an unknown name, in a place where a list could stand too."""
    match = nearest(name, [*known, *(each for each in lists if each != name)])
    return did_you_mean(name, match) if match else suggestion(name, known)


class NamedLists:
    """Expands named lists, and collects their uses and problems."""

    def __init__(
        self,
        files: Mapping[Source, LoadedFile],
        versions_of: Callable[[Name], list[Version]],
        is_value: Callable[[Name], bool],
        choices: Collection[str],
        is_unparsed: Callable[[str], bool],
    ) -> None:
        """`versions_of` gives the versions of a plain `let`, latest first. `choices` are all the declared ones."""
        self._files = files
        self._versions_of = versions_of
        self._choices = choices
        self._is_unparsed = is_unparsed
        self._is_value = is_value
        self._members: dict[tuple[int, Name, Source, bool], list[Name]] = {}
        self.problems: list[Problem] = []
        # Each pair is a use of a list, and the name in the list's first statement.
        self.uses: list[tuple[Name, Name]] = []

    def is_list(self, name: Name, depth: int = 0) -> bool:
        """Tell whether any version of a name is a list, directly or through another name."""
        if depth > limits.NAME_DEPTH:
            return False
        for version in self._versions_of(name):
            body = version.statement.body
            while isinstance(body, Conditional):
                body = body.then
            if isinstance(body, ListOf):
                return True
            if isinstance(body, Name) and body != name:
                return self.is_list(body, depth + 1)
        return False

    def is_own(self, name: Name) -> bool:
        """Tell whether the list is defined in the file that names it."""
        return any(each.statement.span.source is name.span.source for each in self._versions_of(name))

    def expanded(self, written: Iterable[Name], place: Place) -> tuple[tuple[Name, ...], bool]:
        """Replace each list's name by its members, which take its span.

        Also return whether none was lost to an error.
        """
        names: list[Name] = []
        members: dict[str, Name] = {}
        problems_before = len(self.problems)
        is_complete = True
        for name in written:
            if name.name in place.own_names or not self.is_list(name):
                names.append(name)
                continue
            self.uses.append((name, self._versions_of(name)[-1].statement.name))
            try:
                found = self._members_of(self._visible_versions(name, name), name, place, ())
            except RuleError as error:
                self.problems += error.problems
                continue
            allowed = self._allowed(name, found, place)
            is_complete = is_complete and len(allowed) == len(found)
            members |= {member.name: Name(name.span, member.name) for member in allowed if member.name not in members}
        names += [member for member in members.values() if member not in names]
        in_order = sorted(names, key=lambda name: name.span.start)
        return tuple(in_order), is_complete and len(self.problems) == problems_before

    def _allowed(self, use: Name, members: list[Name], place: Place) -> list[Name]:
        allowed = [member for member in members if place.takes_other_names or member.name in place.own_names]
        rejected = [member for member in members if member not in allowed and not self._is_unparsed(member.name)]
        if misplaced := next((member for member in rejected if member.name in self._choices), None):
            message = f"{use.name} holds {misplaced.name}, which is not a {place.kind}"
            self.problems.append(Problem(use.span, message, f"expected {listing(sorted(place.own_names), 'or')}"))
        for member in rejected:
            if member.name in self._choices:
                continue
            hint = suggestion(member.name, sorted(place.own_names))
            self.problems.append(
                Problem(member.span, f"unknown {place.kind} {member.name}", hint, unknown_name=member.name)
            )
        return allowed

    def _visible_versions(self, use: Name, name: Name) -> list[Version]:
        """Return a list's versions, leaving out amendments by files further out.

        A row of a tariff's table must not grow when a contract adds to the list.
        """
        versions = self._versions_of(name)
        scopes = (use.span.source, versions[-1].statement.span.source)
        seen = {source for scope in scopes for source in (scope, *self._files[scope].used)}
        return [version for version in versions if version.statement.span.source in seen]

    def _members_of(
        self, versions: list[Version], use: Name, place: Place, expanding: tuple[ast.Let, ...]
    ) -> list[Name]:
        latest, *earlier = versions
        statement = latest.statement
        name, body = statement.name, statement.body
        if any(statement is each for each in expanding) or len(expanding) > limits.NAME_DEPTH:
            # Resolving the `let` itself reports this.
            return []
        is_own_edition = place.follows_edition and statement.span.source is use.span.source
        if statement.dates != ast.Dates() or (latest.is_of_edition and not is_own_edition):
            message = f"{name.name} changes with the date at {name.span.place}, so it cannot stand here"
            raise fault(use.span, message, _WRITE_OUT)
        key = (id(statement), use, use.span.source, place.follows_edition)
        if key not in self._members:
            members = []
            items = body.items if isinstance(body, ListOf) else (body,)
            for item in items:
                if statement.amends and item == name:
                    members += self._members_of(earlier, use, place, (*expanding, statement))
                elif isinstance(item, Name) and isinstance(body, ListOf) and self._is_member(item):
                    members.append(item)
                elif isinstance(item, Name) and self.is_list(item):
                    members += self._members_of(self._visible_versions(use, item), use, place, (*expanding, statement))
                else:
                    message = f"{name.name} is worked out by a formula at {item.span.place}, so it cannot stand here"
                    raise fault(use.span, message, _WRITE_OUT)
            self._members[key] = list(dict.fromkeys(members))
        return self._members[key]

    def _is_member(self, name: Name) -> bool:
        return name.name in self._choices or not self._is_value(name)
