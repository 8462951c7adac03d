"""Puts a list's members in place of its name where they must be known before any bill, as in `reserve households`."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import did_you_mean, listing, nearest, suggestion
from tariffdsl.language.load.loader import LoadedFile
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Conditional, ListOf, Name
from tariffdsl.language.syntax.source import Problem, RuleError, Source, fault

_WRITE_OUT = "write its names out here, or give them a list of their own"


class Version(NamedTuple):
    statement: ast.Let
    is_of_edition: bool


class Place(NamedTuple):
    """Where a list may stand."""

    # What its members are, such as "group".
    kind: str
    # The names that are themselves here, even if a list has one of them.
    own_names: Collection[str]
    takes_other_names: bool
    # What stands here holds only for the days of its file's edition.
    follows_edition: bool = False


def name_hint(name: str, known: Collection[str], lists: Iterable[str]) -> str:
    """For an unknown name where a list could stand too."""
    match = nearest(name, [*known, *(each for each in lists if each != name)])
    return did_you_mean(name, match) if match else suggestion(name, known)


class NamedLists:
    def __init__(
        self,
        files: Mapping[Source, LoadedFile],
        versions_of: Callable[[Name], list[Version]],
        is_value: Callable[[Name], bool],
        choices: Collection[str],
        is_unread: Callable[[str], bool],
    ) -> None:
        """`versions_of` gives the versions of a plain `let`, latest first. `choices` are all the declared ones."""
        self._files, self._versions_of, self._choices, self._is_unread = files, versions_of, choices, is_unread
        self._is_value = is_value
        self._members: dict[tuple[int, Name, Source, bool], list[Name]] = {}
        self.problems: list[Problem] = []
        # Each use of a list, and the name in its first statement.
        self.uses: list[tuple[Name, Name]] = []

    def is_list(self, name: Name, depth: int = 0) -> bool:
        """Also if only one of its versions is, or if it stands for another list."""
        for version in self._versions_of(name) if depth <= limits.NAME_DEPTH else ():
            body = version.statement.body
            while isinstance(body, Conditional):
                body = body.then
            if isinstance(body, ListOf):
                return True
            if isinstance(body, Name) and body != name:
                return self.is_list(body, depth + 1)
        return False

    def is_own(self, name: Name) -> bool:
        """Whether the list is defined in the file that names it."""
        return any(each.statement.span.source is name.span.source for each in self._versions_of(name))

    def expanded(self, written: Iterable[Name], place: Place) -> tuple[tuple[Name, ...], bool]:
        """The names, with each member at the place of its list's name; and whether they are all there."""
        names: list[Name] = []
        members: dict[str, Name] = {}
        problems_before, is_whole = len(self.problems), True
        for name in written:
            if name.name in place.own_names or not self.is_list(name):
                names.append(name)
                continue
            self.uses.append((name, self._versions_of(name)[-1].statement.name))
            try:
                found = self._members_of(self._seen_by(name, name), name, place, ())
            except RuleError as error:
                self.problems += error.problems
                continue
            allowed = self._allowed(name, found, place)
            is_whole = is_whole and len(allowed) == len(found)
            members |= {member.name: Name(name.span, member.name) for member in allowed if member.name not in members}
        names += [member for member in members.values() if member not in names]
        in_order = sorted(names, key=lambda name: name.span.start)
        return tuple(in_order), is_whole and len(self.problems) == problems_before

    def _allowed(self, use: Name, members: list[Name], place: Place) -> list[Name]:
        allowed = [member for member in members if place.takes_other_names or member.name in place.own_names]
        strangers = [member for member in members if member not in allowed and not self._is_unread(member.name)]
        if misplaced := next((member for member in strangers if member.name in self._choices), None):
            message = f"{use.name} holds {misplaced.name}, which is not a {place.kind}"
            self.problems.append(Problem(use.span, message, f"expected {listing(sorted(place.own_names), 'or')}"))
        for member in (member for member in strangers if member.name not in self._choices):
            hint = suggestion(member.name, sorted(place.own_names))
            self.problems.append(
                Problem(member.span, f"unknown {place.kind} {member.name}", hint, unknown_name=member.name)
            )
        return allowed

    def _seen_by(self, use: Name, name: Name) -> list[Version]:
        """Without the amendments of files further out: a document's row does not grow when a contract's list does."""
        versions = self._versions_of(name)
        viewers = (use.span.source, versions[-1].statement.span.source)
        seen = {source for viewer in viewers for source in (viewer, *self._files[viewer].used)}
        return [version for version in versions if version.statement.span.source in seen]

    def _members_of(self, versions: list[Version], use: Name, place: Place, open: tuple[ast.Let, ...]) -> list[Name]:
        (statement, is_of_edition), *earlier = versions
        name, body = statement.name, statement.body
        if any(statement is each for each in open) or len(open) > limits.NAME_DEPTH:
            # Resolving the `let` itself reports this.
            return []
        is_own_edition = place.follows_edition and statement.span.source is use.span.source
        if statement.dates != ast.Dates() or (is_of_edition and not is_own_edition):
            message = f"{name.name} changes with the date at {name.span.place}, so it cannot stand here"
            raise fault(use.span, message, _WRITE_OUT)
        key = (id(statement), use, use.span.source, place.follows_edition)
        if key not in self._members:
            members = []
            for item in body.items if isinstance(body, ListOf) else (body,):
                if statement.amends and item == name:
                    members += self._members_of(earlier, use, place, (*open, statement))
                elif isinstance(item, Name) and isinstance(body, ListOf) and self._is_member(item):
                    members.append(item)
                elif isinstance(item, Name) and self.is_list(item):
                    members += self._members_of(self._seen_by(use, item), use, place, (*open, statement))
                else:
                    message = f"{name.name} is worked out by a formula at {item.span.place}, so it cannot stand here"
                    raise fault(use.span, message, _WRITE_OUT)
            self._members[key] = list(dict.fromkeys(members))
        return self._members[key]

    def _is_member(self, name: Name) -> bool:
        return name.name in self._choices or not self._is_value(name)
