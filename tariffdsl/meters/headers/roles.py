"""Gives each column of an inferred layout its role. Without positive evidence, it asks for an option."""

import re
from collections.abc import Iterator

from tariffdsl.base import units
from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted, suggestion
from tariffdsl.meters.data.intervals import PRICE
from tariffdsl.meters.formats.columns import NO_COLUMN, ROLE_NAMES, ROLE_OPTIONS, Options, ValueColumn
from tariffdsl.meters.formats.header_keywords import NOT_METERED, REACTIVE
from tariffdsl.meters.formats.layouts import (
    BALANCED,
    BALANCED_EXPORT,
    CAPACITIVE,
    ENERGY,
    EXPORT,
    INDUCTIVE,
    PER_ENERGY,
)
from tariffdsl.meters.headers.value_headings import FoundUnit, Header
from tariffdsl.tables.headings import folded

_IMPORT = (ENERGY, BALANCED)
_ACTIVE = (units.ENERGY, units.POWER)
_DIMENSIONS = {PRICE: (PER_ENERGY,), INDUCTIVE: REACTIVE, CAPACITIVE: REACTIVE}
_PLAIN_IMPORT = "energy kwh"
_NAME_IT = 'name it with column = "..."'
PRICE_UNIT_HINT = 'say which with unit = "zł/kWh" or unit = "zł/MWh"'


def _imports_among(roles: dict[int, str]) -> list[int]:
    return [position for position, role in roles.items() if role in _IMPORT]


def inverter_refusal(hint: str = "") -> BadValueError:
    """Return the refusal for a file that has only a solar inverter's production."""
    cause = "this is an inverter's file, with production but not what the meter took from the network"
    return BadValueError(cause, f"download the hourly import and export from your distributor{hint}")


class Roles:
    """Chooses the column for each series, from the headings' keywords and the user's options."""

    def __init__(self, header: Header, options: Options, times: list[int]) -> None:
        self._header = header
        self._options = options
        self._column_keywords = {at: keywords for at, keywords in enumerate(header.column_keywords) if at not in times}
        self._prices = [at for at, keywords in self._column_keywords.items() if keywords.role == PRICE]
        self._has_production = any(header.column_keywords[at].role is None for at in header.having("production"))

    def _listed(self, positions: list[int], joint: str = "and") -> str:
        return listing((quoted(self._header.names[at]) for at in positions), joint)

    def _named(self, option: str) -> int | None:
        heading = getattr(self._options, option)
        if heading is not None and folded(heading) in self._header.headings:
            return self._header.headings.index(folded(heading))
        if heading is None or folded(heading) == NO_COLUMN:
            return None
        raise OptionNeededError(
            f"no column is headed {quoted(heading)}, as {option} says", suggestion(heading, self._header.names)
        )

    def _unit(self, position: int, role: str) -> FoundUnit | None:
        """Return a column's unit, if it has one that fits the role."""
        found = self._header.unit_of(position, role)
        return found if found and found.unit.dimension in _DIMENSIONS.get(role, _ACTIVE) else None

    def _is_energy(self, position: int) -> bool:
        found = self._header.unit_of(position, ENERGY)
        return found is not None and found.unit.dimension in (units.ENERGY, units.REACTIVE_ENERGY)

    def _is_evidence(self, position: int, role: str) -> bool:
        keywords = self._column_keywords[position]
        words = self._header.extended[position]
        if role not in _IMPORT:
            return not keywords.has_unknown_words or self._unit(position, role) is not None
        if "imported" in keywords.concepts or words == _PLAIN_IMPORT:
            return True
        if self._has_production:
            # What is used is then the whole house's.
            return False
        if not self._prices or keywords.has_direction:
            return True
        # Beside prices, a bare quantity is the market's.
        return "volume" not in keywords.concepts and ("energy" in keywords.concepts or "kw" in words)

    def _inferred(self, named: dict[int, str]) -> dict[int, str]:
        """Return the roles that the headings give. Where a table has both, interval values win over registers."""
        found = {
            at: keywords.role
            for at, keywords in self._column_keywords.items()
            if keywords.role and keywords.role != PRICE and at not in named and self._is_evidence(at, keywords.role)
        }
        imports = set(_imports_among(named) or _imports_among(found) or found)
        registers = set(self._header.having("register"))
        has_only_registers = imports <= registers
        is_asked_for = self._options.register == "true" and bool(imports & registers)
        takes_registers = has_only_registers or is_asked_for
        return {at: role for at, role in found.items() if (at in registers) == takes_registers}

    def _only(self, positions: list[int], role: str) -> int:
        """Return the one column for a role. A column with no direction and no unit of energy is no rival."""
        rivals = [at for at in positions if self._column_keywords[at].has_direction or self._is_energy(at)] or positions
        if len(rivals) > 1:
            hint = f'name the one that holds all of it with {ROLE_OPTIONS[role]} = "..."'
            raise OptionNeededError(f"{self._listed(rivals)} could each be the {ROLE_NAMES[role]}", hint)
        return rivals[0]

    def _unexplained(self, chosen: dict[int, str]) -> list[int]:
        """Return the columns of active energy whose headings say nothing that is known."""
        others = [at for at, each in self._column_keywords.items() if at not in chosen and each.role is None]
        others = [at for at in others if self._column_keywords[at].concepts.isdisjoint((*NOT_METERED, "reactive"))]
        return [at for at in others if self._column_keywords[at].has_unit and self._unit(at, ENERGY)]

    def _refuse_weak_import(self, position: int, chosen: dict[int, str]) -> None:
        """An import that its heading does not name in full must be the only column that could be one."""
        keywords = self._column_keywords[position]
        is_clear = keywords.has_direction and not keywords.has_unknown_words
        if is_clear or self._header.extended[position] == _PLAIN_IMPORT:
            return
        if rivals := list(filter(self._is_energy, self._unexplained(chosen))):
            raise OptionNeededError(f"{self._listed(sorted([position, *rivals]))} could each be the import", _NAME_IT)

    def _lacking_import(self, chosen: dict[int, str]) -> BadValueError | None:
        """Return the refusal for a table with no import, or None if it may stand beside a file of the import."""
        could_be = [at for at, each in self._column_keywords.items() if each.role in _IMPORT] + self._unexplained(
            chosen
        )
        naming = f'if {self._listed(could_be, "or")} is what the network supplied, say so with column = "..."'
        if self._has_production:
            return inverter_refusal(f"; {naming}" if could_be else "")
        if self._prices:
            cause = "this is a file of prices, not of meter data; any volume in it is the market's"
            return BadValueError(cause, "download your own hourly data from your distributor")
        if could_be:
            return OptionNeededError("no heading says that it is the import", naming)
        return None if chosen else OptionNeededError("no heading says that it is the import", _NAME_IT)

    def _named_roles(self) -> dict[int, str]:
        named = {}
        for role in (ENERGY, EXPORT, INDUCTIVE, CAPACITIVE):
            position = self._named(ROLE_OPTIONS[role])
            if position is None:
                continue
            if position in named:
                raise OptionNeededError(f"{self._listed([position])} is named for two roles", "name each column once")
            named[position] = role
        return named

    def _of_meter(self) -> dict[int, str]:
        named = self._named_roles()
        chosen = dict(named)
        inferred = self._inferred(named)
        for role in dict.fromkeys(inferred.values()):
            if getattr(self._options, ROLE_OPTIONS[role]) is None:
                chosen[self._only([at for at in inferred if inferred[at] == role], role)] = role
        imports = _imports_among(chosen)
        if not imports and (error := self._lacking_import(chosen)):
            raise error
        for position in set(imports) - set(named):
            self._refuse_weak_import(position, chosen)
        registers = [at for at in self._header.having("register") if at in chosen]
        if 0 < len(registers) < len(chosen) and self._options.register is None:
            cause = f"{self._listed(registers)} is a register, and the other columns are not"
            raise OptionNeededError(cause, "give it in a file of its own, or say register = true or register = false")
        return chosen

    def _of_prices(self) -> dict[int, str]:
        if (position := self._named("column")) is not None:
            return {position: PRICE}
        if not self._prices:
            raise OptionNeededError("no column is headed as a price", _NAME_IT)
        net = [at for at in self._prices if "gross" not in self._column_keywords[at].concepts]
        return {self._only(net or self._prices, PRICE): PRICE}

    def _holds_prices(self) -> bool:
        named = self._named("column")
        if named is not None and (named in self._prices or self._header.column_keywords[named].has_unit):
            return named in self._prices
        return bool(self._prices) and not any(role in _IMPORT for role in self._inferred({}).values())

    def _option_unit(self, role: str) -> units.Unit:
        """Return the unit that the user gave, or for reactive energy its counterpart."""
        unit = units.parse_unit(self._options.unit or "")
        if role in (INDUCTIVE, CAPACITIVE):
            return units.parse_unit(unit.name.replace("W", "var"))
        if unit.dimension not in _DIMENSIONS.get(role, _ACTIVE):
            raise BadValueError(
                f"{unit.name} is not a unit of {'price' if role == PRICE else 'active energy or power'}"
            )
        return unit

    def _column(self, position: int, role: str) -> ValueColumn:
        found = self._unit(position, role)
        name = self._header.names[position]
        if self._options.unit and (found is None or role in (PRICE, *_IMPORT)):
            found = FoundUnit(self._option_unit(role), "option")
        if found is None and (role != PRICE or self._header.has_unknown_unit(position)):
            if role == PRICE:
                raise OptionNeededError(f"the unit of {quoted(name)} is not understood", PRICE_UNIT_HINT)
            leaving = "" if role in _IMPORT else f', or leave it out with {ROLE_OPTIONS[role]} = "{NO_COLUMN}"'
            cause = f"the heading {quoted(name)} has no unit that fits the {ROLE_NAMES[role]}"
            raise OptionNeededError(cause, f'say which with unit = "kWh" (or Wh, MWh, kW){leaving}')
        source = "option" if position == self._named(ROLE_OPTIONS[role]) else "heading"
        return ValueColumn(position, role, found and found.unit, None, source, found.source if found else "")

    def columns(self, wants_prices: bool | None) -> list[ValueColumn]:
        """Return the columns of values. `wants_prices` is None to take whichever the table holds."""
        is_prices = self._holds_prices() if wants_prices is None else wants_prices
        chosen = self._of_prices() if is_prices else self._of_meter()
        return [self._column(position, chosen[position]) for position in sorted(chosen)]

    def _may_be_all_use(self, column: ValueColumn, has_export: bool) -> bool:
        """Operators call the import "pobór". Inverters and batteries report the house's use beside the export."""
        if "imported" in self._header.column_keywords[column.position].concepts:
            return False
        words = self._header.extended[column.position]
        has_battery = set(self._header.having("battery")) - set(self._header.having("other"))
        if self._has_production or has_battery:
            return words != _PLAIN_IMPORT
        return has_export and re.search(r"zuzy|consum|load", words) is not None

    def doubts(self, columns: list[ValueColumn]) -> Iterator[str]:
        """Yield a warning for each role or unit that is at odds with the headings."""
        has_export = any(column.series == EXPORT for column in columns)
        for column in columns:
            keywords = self._header.column_keywords[column.position]
            name = quoted(self._header.names[column.position])
            own = self._header.unit_of(column.position, column.series or "") if column.unit_source == "option" else None
            if own and column.unit and own.unit != column.unit:
                yield f"{name} is taken in {column.unit.name} as asked, although the file says {own.unit.name}"
            if column.series != ENERGY:
                continue
            if keywords.role in (EXPORT, BALANCED_EXPORT):
                yield f"{name} is taken as the import as asked, although its heading says export"
            elif self._may_be_all_use(column, has_export) and (self._has_production or column.source != "option"):
                yield f"{name} is taken as the import, but may be all that was used, and not what the network supplied"
