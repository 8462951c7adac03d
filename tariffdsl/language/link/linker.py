"""Files each statement under its name, applying amendments and refusing second definitions."""

import re
from collections.abc import Iterable
from functools import partial
from typing import TypeVar, assert_never

from attrs import evolve

from tariffdsl.base import limits
from tariffdsl.base.errors import nearest, suggestion
from tariffdsl.language.link import editions
from tariffdsl.language.link.named_lists import NamedLists, Place, Version
from tariffdsl.language.link.namespace import Namespace
from tariffdsl.language.link.versions import (
    Definition,
    NotAboveError,
    check_signature,
    defined_twice,
    is_same_kind_of_hours,
    is_same_table,
    keeps_earlier_hours,
    merged,
    name_taken,
    nothing_to_amend,
    put_named,
    successor,
)
from tariffdsl.language.load.loader import Loaded
from tariffdsl.language.model.grid import Selector, grids_of, selector_of_names
from tariffdsl.language.model.hours import EditionScope
from tariffdsl.language.model.rulebook import ANY_GROUP
from tariffdsl.language.model.schedule import CLOCKS
from tariffdsl.language.model.supplied import BUILT_IN_VALUES, ENGINE_KEYS
from tariffdsl.language.model.types import type_of_declared
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Name, Text
from tariffdsl.language.syntax.source import Problem, RuleError, Source, Span, fault, one_line

_Entry = TypeVar("_Entry", Definition, ast.Season, ast.Charge)
_Named = TypeVar("_Named", ast.Season, ast.Charge)


class Linked:
    """A tariff's statements, indexed by kind and name. Their formulas are not yet resolved."""

    def __init__(self, loaded: Loaded) -> None:
        self.root = loaded.root
        self._files = loaded.files
        self.problems: list[Problem] = []
        # A statement with errors may define or use these names.
        self.unparsed = set[str]().union(*(file.parsed.unparsed_names for file in loaded.files.values()))
        # These rules may lack a piece or a version, because its statement has errors.
        self.incomplete = set[str]().union(*(file.parsed.unparsed_rules for file in loaded.files.values()))
        self.is_whole = loaded.is_complete and len(loaded.problems) < limits.REPORTED_PROBLEMS
        self._unparsed_keywords = set[str]().union(*(file.parsed.unparsed_keywords for file in loaded.files.values()))
        self.values = Namespace[Definition](loaded.files)
        self.seasons = Namespace[ast.Season](loaded.files)
        self.charges = Namespace[ast.Charge](loaded.files)
        # Each pair is the name in an amendment, and the name in the definition that it replaces.
        self.amended: list[tuple[Span, Span]] = []
        self.settings: dict[str, ast.Setting] = {}
        self.validity: ast.Validity | None = None
        self.vat: ast.Vat | None = None
        self.groups: dict[str, ast.Group] = {}
        # Each group has its versions, in the order of their statements.
        self.schedules: dict[str, list[ast.Zones]] = {}
        self.seldom_given: list[ast.SeldomGiven] = []
        self.reservations: list[ast.Reservation] = []
        self.qualifications: list[ast.Qualification] = []
        self.lowerings: list[ast.Lowering] = []
        self.services: list[ast.Service] = []
        self.applications: list[ast.Application] = []
        self.removals: list[Name] = []
        # An amended input may have lost some of these choices, which a used file still names.
        self.former_choices: set[str] = set()
        self.unsupported: dict[tuple[str, str], ast.Unsupported] = {}
        self.labels: dict[str, str] = {}
        self.printed_names: list[ast.PrintedNames] = []
        self.needs = [each for each in loaded.statements if isinstance(each, ast.Needs)]
        self.checks: list[ast.Check] = []
        self.examples: list[ast.Example] = []
        self.vat_roundings: list[ast.VatRounding] = []
        self.movements: list[ast.Movement] = []
        statements = editions.with_validity_as_edition(loaded.statements)
        self.editions = editions.in_order(statements)
        self.problems += editions.edition_faults(self.editions)
        self._earlier_tariff = editions.earlier_tariff(statements, loaded.files)
        self._edition_days = editions.days_by_file(self.editions, earlier_tariff=self._earlier_tariff)
        has_earlier_tariff = self._earlier_tariff is not None
        self.added_editions = editions.added_files(self.editions, loaded.files, has_earlier_tariff=has_earlier_tariff)
        self._needed = {(needs.name.name, needs.span.source) for needs in self.needs}
        self._handed_needs = {(need.name, need.reader): need for need in loaded.handed_needs}
        # `zones` and `reserve` may name a list that is defined below them, so they are added last.
        self._add_all(each for each in statements if not isinstance(each, ast.Zones | ast.Reservation))
        self.choices = self._declared_choices()
        self.lists = NamedLists(loaded.files, self._let_versions, self._is_value, self.choices, self.is_unparsed)
        self.list_names = [name for name, each in self.values.visible().items() if self.lists.is_list(each.name)]
        self._add_all(each for each in statements if isinstance(each, ast.Zones | ast.Reservation))
        for (name, home), definition in list(self.values.entries.items()):
            self.values.put(name, home, self._with_members(definition))
        self.editions = [evolve(each, groups=self._groups_of_edition(each)) for each in self.editions]
        self.problems += self.lists.problems

    @property
    def dates(self) -> ast.Dates:
        """Return the dates of `valid`, or else the span of all the editions."""
        if self._earlier_tariff and not self._earlier_tariff.amends and self._earlier_tariff.dates.end is None:
            # A tariff that was valid until further notice ends with the last edition that followed it.
            return self._earlier_tariff.dates._replace(end=self.editions[-1].dates.end)
        if self.validity:
            return self.validity.dates
        return ast.Dates(self.editions[0].dates.start, self.editions[-1].dates.end) if self.editions else ast.Dates()

    @property
    def gaps(self) -> tuple[ast.Dates, ...]:
        """Return the days between editions. With `valid`, a file may have filled them by amendments."""
        return () if self.validity else editions.gaps_between(self.editions)

    @property
    def edition_scopes(self) -> tuple[EditionScope, ...]:
        by_file = self._edition_days.items()
        return tuple(EditionScope(days, self._files[source].used | {source}) for source, days in by_file)

    def days_of(self, statement: ast.Statement, dates: ast.Dates = ast.ANY_DAY) -> ast.Dates:
        """Return a statement's dates, with their open ends filled in from those of its file's edition."""
        return editions.within(dates, self._edition_days.get(statement.span.source, ast.ANY_DAY))

    @property
    def takes_any_group(self) -> bool:
        """Tell whether any group's name is accepted.

        That is so for `group any`, for a file with no groups, and where the groups could not all be read.
        """
        lacks_groups = not self.is_whole or "group" in self._unparsed_keywords
        return ANY_GROUP in self.groups or not self.groups or lacks_groups

    def word(self, setting: str) -> str | None:
        """Return a setting's value if it is a name or a text."""
        value = self.settings[setting].value if setting in self.settings else None
        if isinstance(value, Text):
            return value.words
        return value.name if isinstance(value, Name) else None

    def is_library(self, span: Span) -> bool:
        """Tell whether a span lies in a bundled file, or in a copy of one."""
        return self._files[span.source].is_library

    def is_needed(self, name: Name) -> bool:
        """Tell whether the name's own file declares it with `needs`."""
        return (name.name, name.span.source) in self._needed

    def value(self, name: Name) -> Definition | None:
        """Find the definition that a name refers to where it is written."""
        source = name.span.source
        handed = self._handed_needs.get((name.name, source))
        if handed and (found := self.values.find_outside(name.name, handed.tariff, handed.users)):
            return found
        if found := self.values.find(name.name, source, is_needed=self.is_needed(name)):
            return found
        # A file may also read what the files that it uses need.
        is_passed_on = any((name.name, used) in self._needed for used in self._files[source].used)
        return self.values.find(name.name, source, is_needed=True) if is_passed_on else None

    def with_users(self, source: Source) -> set[Source]:
        """Return a file and all the files that use it, directly or indirectly."""
        return {source, *(other for other, file in self._files.items() if source in file.used)}

    def removal_of(self, charge: Name) -> Name | None:
        """Find a `remove charge` for this charge in a file other than the one that names it."""
        source = charge.span.source
        for removal in self.removals:
            if removal.name == charge.name and removal.span.source is not source:
                return removal
        return None

    def is_unparsed(self, name: str) -> bool:
        """Tell whether a statement with errors may define or use a name. Any name may be, if a file is missing."""
        return not self.is_whole or name in self.unparsed

    def declared_types(self) -> list[ast.Declared]:
        """List the declared types of every input, `needs`, parameter and field."""
        found = [needs.declared for needs in self.needs]
        for definition in (version for latest in self.values.entries.values() for version in latest.versions()):
            if isinstance(definition.statement, ast.Input):
                found.append(definition.statement.declared)
            elif isinstance(definition.statement, ast.Let):
                found += [parameter.declared for parameter in definition.statement.parameters]
        for declared in found:
            found += [field.declared for field in declared.fields]
        return found

    def zone_names(self) -> frozenset[str]:
        return frozenset(zone.name for group in self.groups.values() for zone in group.zones)

    def _declared_choices(self) -> set[str]:
        listed = {choice.name for each in self.declared_types() for choice in each.choices if isinstance(choice, Name)}
        return {*CLOCKS, *self.groups, *self.zone_names(), *listed, *self.former_choices}

    def _is_value(self, name: Name) -> bool:
        return name.name in ("group", "zone") or self.value(name) is not None

    def _let_versions(self, name: Name) -> list[Version]:
        definition = self.value(name)
        if definition is None:
            return []
        return [
            Version(each.statement, each.edition is not None)
            for each in definition.versions()
            if isinstance(each.statement, ast.Let) and not each.statement.by_zone and not each.statement.parameters
        ]

    def _place_of_groups(self) -> Place:
        return Place("group", self.groups, self.takes_any_group)

    def _groups_in(self, statement: ast.Zones | ast.Reservation | ast.Edition) -> tuple[Name, ...]:
        place = self._place_of_groups()._replace(follows_edition=isinstance(statement, ast.Edition))
        groups, _ = self.lists.expanded(statement.groups, place)
        return groups

    def _headings_in(self, source: Source) -> set[str]:
        """Collect the names that head a row or a column of one file's tables."""
        versions = (version for latest in self.values.entries.values() for version in latest.versions())
        cells = (cell for each in versions if each.grid and each.span.source is source for cell in each.grid.cells)
        return {name.name for cell in cells for selector in cell.selectors for name in selector.names}

    def _groups_of_edition(self, edition: ast.Edition) -> tuple[Name, ...]:
        """An edition that names no groups has them all, except those that it cannot have known of.

        Those are the groups that only another edition brings in, and the `yielding` ones if it prices none of them.
        """
        if edition.groups:
            return self._groups_in(edition)
        source = edition.span.source
        others = self.added_editions - {source} - self._files[source].used
        unknown = {name for name, group in self.groups.items() if not group.amends and group.span.source in others}
        yielding = {name for name, group in self.groups.items() if group.yields}
        if source in self.added_editions and yielding.isdisjoint(self._headings_in(source)):
            unknown |= yielding
        return tuple(Name(edition.span, name) for name in self.groups if name not in unknown) if unknown else ()

    def _place_under(self, key: Name, heading: Selector) -> Place:
        if key.name == "group":
            return self._place_of_groups()
        if key.name == "zone":
            return Place("zone", self.zone_names(), self.takes_any_group)
        definition = self.value(key)
        statement = definition.statement if definition else None
        if isinstance(statement, ast.Input) and statement.declared.choices and self.declares_key(statement, key):
            return Place(key.name, type_of_declared(statement.declared).choices or (), takes_other_names=False)
        # Any other key gets its choices from its headings. A used file's list must not replace one of them.
        made = {name.name for name in heading.names if not self.lists.is_own(name)}
        return Place("choice", self.choices | made, takes_other_names=True)

    def declares_key(self, statement: ast.Input, key: Name) -> bool:
        """Tell whether an input gives a table's key its type.

        A `yielding` input does so only in bundled files and their copies.
        """
        return not statement.yields or self.is_library(key.span)

    def _heading(self, table: Name, key: ast.Key, written: Selector) -> Selector:
        if not any(map(self.lists.is_list, written.names)):
            return written
        place = self._place_under(key.name, written)._replace(follows_edition=True)
        names, is_whole = self.lists.expanded(written.names, place)
        if not is_whole or not names:
            self.incomplete.update(name.name for name in (table, *written.names) if name not in names)
        return selector_of_names(written.span, names or written.names)

    def _with_members(self, definition: Definition) -> Definition:
        """Expand the named lists in the headings of every version of a table."""
        if definition.grid is None:
            return definition
        earlier = None
        for version in reversed(definition.versions()):
            assert version.grid is not None
            grid = version.grid.with_headings(partial(self._heading, version.name))
            earlier = evolve(version, grid=grid, earlier=earlier)
        assert earlier is not None
        return earlier

    def _add_all(self, statements: Iterable[ast.AnyStatement]) -> None:
        for statement in statements:
            try:
                self._add(statement)
            except NotAboveError as error:
                # What it names may be in a statement or a file that could not be read.
                if not self.is_unparsed(error.name):
                    self.problems += error.problems
                if meant := nearest(error.name, self.values.names()):
                    self.incomplete.add(meant)
                self._leave_out(statement)
            except RuleError as error:
                self.problems += error.problems
                self._leave_out(statement)

    def _leave_out(self, statement: ast.AnyStatement) -> None:
        """Record a rejected statement, so that its names are not also reported as unknown or unused."""
        if isinstance(statement, ast.Table) or statement.amends:
            self.unparsed.update(re.findall(r"\w+", one_line(statement.span.text)))
        if isinstance(statement, ast.Table):
            self.incomplete.update(name.name for name in statement.names)
        elif isinstance(statement, ast.Let):
            self.incomplete.add(statement.name.name)

    def _add(self, statement: ast.AnyStatement) -> None:
        match statement:
            case ast.Let() | ast.Input() | ast.Window():
                self._add_value(Definition(statement.name, statement))
            case ast.Table():
                for name, grid in grids_of(statement):
                    self._add_value(Definition(name, statement, grid))
            case ast.Season():
                self._replace(self.seasons, statement)
            case ast.Charge():
                self._replace(self.charges, statement)
            case ast.Removal():
                remove = self._remove_service if statement.is_of_service else self._remove_charge
                remove(statement.name)
            case ast.Service():
                self._add_service(statement)
            case ast.Group():
                for name in statement.names:
                    put_named(self.groups, name, statement)
            case ast.Zones():
                self._add_zones(evolve(statement, groups=self._groups_in(statement)))
            case ast.Setting() | ast.Validity() | ast.Vat():
                self._add_setting(statement)
            case (
                ast.Use()
                | ast.Replacement()
                | ast.ExampleFile()
                | ast.Citation()
                | ast.Needs()
                | ast.Unsupported()
                | ast.Labels()
                | ast.InputLabels()
                | ast.PrintedNames()
                | ast.Reservation()
                | ast.Qualification()
                | ast.Lowering()
                | ast.SeldomGiven()
                | ast.Application()
                | ast.Check()
                | ast.Example()
                | ast.Edition()
                | ast.VatRounding()
                | ast.Movement()
            ):
                self._add_unnamed(statement)
            case _:
                assert_never(statement)

    def _add_setting(self, statement: ast.Setting | ast.Validity | ast.Vat) -> None:
        if isinstance(statement, ast.Validity):
            self.validity = successor("valid", statement.span, self.validity, statement, may_be_new=True)
        elif isinstance(statement, ast.Vat):
            self.vat = successor("vat", statement.span, self.vat, statement)
        elif statement.name != "tariff":
            put_named(self.settings, Name(statement.span, statement.name), statement, may_be_new=True)
        elif statement.span.source is not self.root:
            self.settings.setdefault("tariff", statement)
        elif (earlier := self.settings.get("tariff")) and earlier.span.source is self.root:
            raise defined_twice("the title", statement.span, earlier.span)
        else:
            self.settings["tariff"] = statement

    def _add_zones(self, zones: ast.Zones) -> None:
        # Hours may be amended where the tariff printed none.
        for name in zones.groups:
            versions = self.schedules.setdefault(name.name, [])
            if versions and not keeps_earlier_hours(name, versions[-1], zones, self.added_editions):
                versions.clear()
            versions.append(zones)

    def _add_service(self, statement: ast.Service) -> None:
        """A second statement for a service adds its charges to the first's. An amendment replaces them."""
        if statement.amends:
            self._remove_service(statement.name)
        self.services.append(statement)

    def _remove_service(self, name: Name) -> None:
        others = [each for each in self.services if each.name != name]
        if len(others) == len(self.services):
            hint = suggestion(name.name, [each.name.name for each in others]) if others else "put the `use` line first"
            raise NotAboveError(name.name, Problem(name.span, f"nothing above bills {name.name}", hint))
        self.services = others

    def _add_unnamed(self, statement: ast.Statement) -> None:
        if statement.amends:
            raise fault(statement.span, "this kind of statement cannot be amended", "leave out `amend`")
        if isinstance(statement, ast.Unsupported):
            self.unsupported.update({(statement.kind, name.name): statement for name in statement.names})
        elif isinstance(statement, ast.Labels):
            self.labels.update({name.name: text.words for name, text in statement.labels})
        elif isinstance(statement, ast.PrintedNames):
            self.printed_names.append(statement)
        elif isinstance(statement, ast.Reservation):
            self.reservations.append(evolve(statement, groups=self._groups_in(statement)))
        elif isinstance(statement, ast.Qualification):
            self.qualifications.append(statement)
        elif isinstance(statement, ast.SeldomGiven):
            self.seldom_given.append(statement)
        elif isinstance(statement, ast.Lowering):
            self.lowerings.append(statement)
        elif isinstance(statement, ast.Application):
            self.applications.append(statement)
        elif isinstance(statement, ast.Check):
            self.checks.append(statement)
        elif isinstance(statement, ast.VatRounding):
            self.vat_roundings.append(statement)
        elif isinstance(statement, ast.Movement):
            self.movements.append(statement)
        elif isinstance(statement, ast.Example):
            self.examples.append(statement)

    def _home_for(self, names: Namespace[_Entry], name: Name, amends: bool) -> Source:
        """Choose a definition's home, which is that of what it amends, or else its own file."""
        source = name.span.source
        home = names.home_of(name.name, source, is_needed=self.is_needed(name))
        if amends:
            if home is None:
                raise nothing_to_amend(name.name, name.span)
            self.amended.append((name.span, names.entries[name.name, home].name.span))
            return home
        if home is not None and names.entries[name.name, home].span.source is source:
            # The file has amended it, so it cannot hide it too.
            return home
        if rival := names.rival(name.name, source):
            raise defined_twice(name.name, name.span, rival.span)
        return source

    def _replace(self, names: Namespace[_Named], statement: _Named) -> None:
        name = statement.name
        home = self._home_for(names, name, statement.amends)
        earlier = names.entries.get((name.name, home))
        names.put(name.name, home, successor(name.name, name.span, earlier, statement))

    def _remove_charge(self, name: Name) -> None:
        home = self.charges.home_of(name.name, name.span.source)
        if home is None:
            known = self.charges.names()
            hint = suggestion(name.name, known) if known else "put the `use` line first"
            raise NotAboveError(name.name, Problem(name.span, f"there is no charge {name.name} above", hint))
        self.charges.remove(name.name, home)
        self.removals.append(name)

    def _add_value(self, new: Definition) -> None:
        name = new.name
        if name.name in ENGINE_KEYS or name.name in BUILT_IN_VALUES:
            raise fault(name.span, f"{name.name} is built in", "give it another name")
        statement = new.statement
        if isinstance(statement, ast.Window):
            self._add_window(new, statement)
            return
        days = self._edition_days.get(name.span.source)
        if days is not None and isinstance(statement, ast.Let | ast.Table) and not statement.amends:
            if not statement.is_own and self._restate(evolve(new, edition=days), statement):
                return
            if editions.is_figure(statement):
                new = evolve(new, edition=days)
        home = self._home_for(self.values, name, statement.amends)
        earlier = self.values.entries.get((name.name, home))
        if earlier and isinstance(earlier.statement, ast.Input):
            self.former_choices.update(
                each.name for each in earlier.statement.declared.choices if isinstance(each, Name)
            )
        self.values.put(name.name, home, merged(earlier, new) if earlier else new)

    def _add_window(self, new: Definition, statement: ast.Window) -> None:
        """An added edition's window with a used file's name is a version of that one, with or without `amend`."""
        name = new.name
        earlier = self.values.find(name.name, name.span.source)
        is_of_edition = name.span.source in self.added_editions and not statement.is_own
        is_alike = earlier is not None and is_same_kind_of_hours(earlier.statement, statement)
        home = self._home_for(self.values, name, statement.amends or (is_of_edition and is_alike))
        if earlier := self.values.entries.get((name.name, home)):
            first = earlier.statement
            if not is_same_kind_of_hours(first, statement):
                raise name_taken(name, earlier)
            if keeps_earlier_hours(name, first, statement, self.added_editions):
                new = evolve(new, earlier=earlier)
        self.values.put(name.name, home, new)

    def _restate(self, new: Definition, statement: ast.Let | ast.Table) -> bool:
        """Add an edition's rule as a version of a used file's rule of that name. Return whether there was one."""
        name = new.name
        if (home := self.values.home_of(name.name, name.span.source)) is None:
            return False
        earlier = self.values.entries[name.name, home]
        if earlier.span.source is name.span.source or not isinstance(earlier.statement, ast.Let | ast.Table):
            return False
        if earlier.versions()[-1].statement.yields and not is_same_table(earlier.statement, statement):
            return False
        check_signature(name, earlier.statement, statement)
        self.amended.append((name.span, earlier.name.span))
        self.values.put(name.name, home, evolve(new, earlier=earlier))
        return True
