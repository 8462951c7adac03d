"""One side of a comparison: a rulebook as it stands on one day."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Protocol, TypeVar

from tariffdsl.base.errors import TariffError
from tariffdsl.engine.compile.code import FRAME, Code, constant
from tariffdsl.engine.compile.compiler import Compiler, Scope
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.frame import Value
from tariffdsl.engine.state.shape import Shape
from tariffdsl.language.model import tree
from tariffdsl.language.model.rulebook import ANY_GROUP, Rulebook
from tariffdsl.language.syntax.statements import Dates

# Any code that is not a constant would do, since it is never run.
_OPEN = FRAME


class _HasName(Protocol):
    @property
    def name(self) -> str: ...


_Named = TypeVar("_Named", bound=_HasName)


def by_name(definitions: Iterable[_Named]) -> dict[str, _Named]:
    """Give each definition a name that no other has. One that hides a used file's is marked as `own`."""
    seen = Counter[str]()
    found = {}
    for definition in definitions:
        found["own " * seen[definition.name] + definition.name] = definition
        seen[definition.name] += 1
    return found


class _Folder(Compiler):
    """Folds only what holds on every bill of its group."""

    def compile(self, node: tree.Formula, scope: Scope) -> Code:
        # With no input known, the compiler takes for granted that a loop goes zone by zone.
        if isinstance(node, tree.Aggregate):
            return _OPEN
        is_by_zone = isinstance(node, tree.RuleValue | tree.RuleInZone) and node.rule.is_by_zone
        if self.shape.group == ANY_GROUP and (is_by_zone or isinstance(node, tree.Group)):
            return _OPEN
        return super().compile(node, scope)


class Side:
    """A rulebook on one day, with the values that follow from its rules alone."""

    def __init__(self, book: Rulebook, day: date) -> None:
        self.book = book
        self.day = day
        self.rules = by_name(book.rules)
        self.inputs = by_name(book.all_inputs)
        self.charges = by_name(book.all_charges)
        self.windows = by_name(book.windows)
        # A formula knows a window by its place.
        self.window_names = {window.place: name for name, window in self.windows.items()}
        self._edition = book.edition_on(day)
        self.absent_inputs = self._edition.without if self._edition else frozenset[str]()
        # Its edition has no figures for these groups.
        self.lacking_groups = [group for group in book.groups if not self.bills(group)]
        self._open_scope = dict.fromkeys(book.locals, _OPEN)
        self._folders: dict[str, _Folder] = {}

    @cached_property
    def names(self) -> dict[object, str]:
        """Map each input, and each rule's latest version, to its name."""
        named = [*self.rules.items(), *self.inputs.items()]
        return {definition: name for name, definition in named}

    def bills(self, group: str) -> bool:
        """Tell whether a group can be billed on this day."""
        is_known = group in self.book.groups or self.book.takes_any_group
        return is_known and not (self._edition and self._edition.lacks(group))

    def zones_of(self, group: str) -> tuple[str, ...]:
        """List the group's zones, or none if the tariff does not declare them."""
        return self.book.zones_of(group) if group in self.book.groups and group != ANY_GROUP else ()

    def _shape(self, group: str) -> Shape:
        return Shape(group if self.zones_of(group) else ANY_GROUP, self.zones_of(group), None)

    def value_of(self, node: tree.Formula, group: str, known: Mapping[tree.Local, Value]) -> Value:
        """Return a formula's value if it is the same on every bill of a group, and otherwise None."""
        if group not in self._folders:
            self._folders[group] = _Folder(self.book, self._shape(group), Dates(self.day, self.day))
        scope = self._open_scope | {local: constant(value) for local, value in known.items()}
        with suppress(TariffError):
            return self._folders[group].compile(node, scope).value
        return None

    def rules_reached(self, groups: Iterable[str], absent_inputs: frozenset[str]) -> set[str]:
        """Name the rules that a bill of these groups can read, if it gives none of the absent inputs."""
        reached: set[str] = set()
        for group in groups:
            shape = Shape(group, self.book.zones_of(group), None, absent=absent_inputs)
            compilers = [Compiler(self.book, shape, Dates(self.day, self.day))]
            Plan(compilers[0])
            for compiler in compilers:
                compilers += compiler.helpers
                reached.update(rule.name for rule in compiler.rules_read)
                reached.update(read.lookup.rule.name for read in compiler.cells_asked)
        return reached
