"""Compares one formula or statement between two sides, group by group."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from decimal import Decimal
from typing import NamedTuple

from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import Printed, Unit, in_own_unit
from tariffdsl.language.model.rulebook import ANY_GROUP
from tariffdsl.tools.diff.findings import Change, Figure, Finding, Key, Topic
from tariffdsl.tools.diff.rules.forms import Form, Number
from tariffdsl.tools.diff.rules.reader import Reader
from tariffdsl.tools.diff.rules.sides import Side

# This reads one thing of a side. It gives None where the side lacks that thing.
Subject = Callable[[Reader], Form | None]


class _Case(NamedTuple):
    """What both sides say for one group, and perhaps one zone."""

    group: str
    zone: str | None
    old: Form | None
    new: Form | None

    @property
    def differs(self) -> bool:
        return not _mean_the_same(self.old, self.new)

    def keys(self, names: Sequence[str]) -> tuple[Key, ...]:
        texts = {"group": self.group, "zone": self.zone}
        return tuple(Key(name, text) for name in names if (text := texts[name]))


def _mean_the_same(old: Form | None, new: Form | None) -> bool:
    return (old and old.meaning) == (new and new.meaning)


def _in_unit(number: Number | None, unit: Unit) -> Decimal | None:
    if number is None:
        return None
    as_written, own_unit = in_own_unit(number.value, number.dimension)
    return as_written if own_unit == unit else decimal_of(Rational(number.value) / unit.factor, 2 * unit.is_money)


def _figures(name: str, keys: tuple[Key, ...], old: Number | None, new: Number | None) -> list[Figure]:
    """Both numbers are shown in the unit that the new one is written in."""
    if old == new:
        return []
    if old and new and old.dimension != new.dimension:
        return [*_figures(name, keys, old, None), *_figures(name, keys, None, new)]
    numbers = [number for number in (new, old) if number]
    model = next((number for number in numbers if isinstance(number.value, Printed)), numbers[0])
    _, unit = in_own_unit(model.value, model.dimension)
    return [Figure(name, keys, unit.name, _in_unit(old, unit), _in_unit(new, unit))]


def _figures_of_branches(name: str, keys: tuple[Key, ...], old: Form | None, new: Form | None) -> list[Figure]:
    """Pair the numbers that two formulas choose between, if both are of that kind and choose alike."""
    if any(form and not form.branches for form in (old, new)):
        return []
    old_numbers = dict(old.branches) if old else {}
    new_numbers = dict(new.branches) if new else {}
    choices = [numbers for numbers in (old_numbers, new_numbers) if len(numbers) > 1]
    if any(numbers.keys() != choices[0].keys() for numbers in choices):
        return []
    found = []
    for conditions in choices[0] if choices else [()]:
        when = [Key("when", " and ".join(conditions))] if conditions else []
        old_number = old_numbers.get(conditions) or old_numbers.get(())
        new_number = new_numbers.get(conditions) or new_numbers.get(())
        found += _figures(name, (*keys, *when), old_number, new_number)
    return found


def _keys_that_matter(cases: Sequence[_Case]) -> tuple[str, ...]:
    """Choose the fewest of the group and the zone that tell the cases' results apart."""
    for names in ((), ("group",), ("zone",)):
        results = {(case.keys(names), case.old and case.old.meaning, case.new and case.new.meaning) for case in cases}
        if len(results) == len({case.keys(names) for case in cases}):
            return names
    return ("group", "zone")


def title_of(name: str, keys: Sequence[Key]) -> str:
    return f"{name}[{', '.join(key.text for key in keys)}]" if keys else name


class Pair:
    """Two sides, and the groups that are compared."""

    def __init__(self, old: Side, new: Side) -> None:
        self.old = old
        self.new = new
        self.all_groups = list(dict.fromkeys([*new.book.groups, *old.book.groups]))
        self.shared_groups = [group for group in self.all_groups if old.bills(group) and new.bills(group)]
        # Tariffs with no group in common are compared as they are written.
        self.groups = self.shared_groups or [ANY_GROUP]
        shared_charges = frozenset(old.charges.keys() & new.charges.keys())
        self.old_reader = Reader(old, self.groups, shared_charges)
        self.new_reader = Reader(new, self.groups, shared_charges)

    def among(self, groups: Sequence[str]) -> "Pair":
        """Return the pair with only some of its groups compared."""
        narrowed = copy(self)
        narrowed.groups = list(groups)
        return narrowed

    def zones_of(self, group: str) -> list[str]:
        return list(dict.fromkeys([*self.new.zones_of(group), *self.old.zones_of(group)]))

    def limited_to(self, groups: Sequence[str]) -> tuple[str, ...]:
        """Return the groups that a change names, which are none if it is for all that are compared."""
        return () if set(groups) == set(self.old_reader.groups) else tuple(dict.fromkeys(groups))

    def _cases(self, old: Subject, new: Subject, groups: Sequence[str], *, by_zone: bool) -> Iterator[_Case]:
        for group in groups:
            zones: Sequence[str | None] = self.zones_of(group) if by_zone else []
            for zone in zones or [None]:
                old_form = old(self.old_reader._replace(group=group, zone=zone))
                new_form = new(self.new_reader._replace(group=group, zone=zone))
                yield _Case(group, zone, old_form, new_form)

    def _change(self, topic: Topic, name: str, old: Subject, new: Subject, groups: tuple[str, ...]) -> Change:
        old_form = old(self.old_reader)
        new_form = new(self.new_reader)
        old_text = old_form.text if old_form else None
        new_text = new_form.text if new_form else None
        if old_text == new_text:
            new_text = f"{new_text} (with a change in what it reads)"
        return Change(topic, name, old_text, new_text, groups)

    def _reads_the_same(self, old: Subject, new: Subject) -> bool:
        """A formula that reads the same can change only through what it names, and that is reported itself."""
        return _mean_the_same(old(self.old_reader), new(self.new_reader))

    def changes(self, topic: Topic, name: str, old: Subject, new: Subject, *, by_zone: bool = False) -> list[Change]:
        """Report a statement whose meaning differs for some group."""
        if self._reads_the_same(old, new):
            return []
        groups = [case.group for case in self._cases(old, new, self.groups, by_zone=by_zone) if case.differs]
        return [self._change(topic, name, old, new, self.limited_to(groups))] if groups else []

    def findings(
        self, topic: Topic, name: str, keys: tuple[Key, ...], old: Subject, new: Subject, *, by_zone: bool = False
    ) -> list[Finding]:
        """Report a value: as figures where it only chooses between written numbers, and otherwise as a change."""
        if self._reads_the_same(old, new):
            return []
        own_groups = [key.text for key in keys if key.name == "group" and key.text in self.all_groups]
        cases = list(self._cases(old, new, own_groups or self.groups, by_zone=by_zone))
        key_names = _keys_that_matter(cases)
        found: list[Finding] = []
        changed_groups = []
        for case in cases:
            if not case.differs:
                continue
            figures = _figures_of_branches(name, (*keys, *case.keys(key_names)), case.old, case.new)
            if not figures:
                changed_groups.append(case.group)
            found += figures
        if changed_groups:
            groups = () if own_groups else self.limited_to(changed_groups)
            found.append(self._change(topic, title_of(name, keys), old, new, groups))
        return list(dict.fromkeys(found))
