"""Gives each column of somebody's own table its role, on positive evidence only. Anything less is asked for."""

from collections.abc import Callable, Iterator

from tariffdsl.base import units
from tariffdsl.base.errors import BadValueError, OptionNeededError, listing, quoted, suggestion
from tariffdsl.meters.columns import NO_COLUMN, ROLE_NAMES, ROLE_OPTIONS, Options, ValueColumn
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import BALANCED, BALANCED_EXPORT, CAPACITIVE, ENERGY, EXPORT, INDUCTIVE, PER_ENERGY
from tariffdsl.meters.value_headings import FoundUnit, Header
from tariffdsl.meters.vocabulary import REACTIVE, meaning_of
from tariffdsl.tables.headings import folded

_IMPORT = (ENERGY, BALANCED)
_ACTIVE = (units.ENERGY, units.POWER)
_DIMENSIONS = {PRICE: (PER_ENERGY,), INDUCTIVE: REACTIVE, CAPACITIVE: REACTIVE}


def inverter_refusal(hint: str = "") -> BadValueError:
    cause = "this is an inverter's file, with production but not what the meter took from the network"
    return BadValueError(cause, f"download the hourly import and export from your distributor{hint}")


class Roles:
    def __init__(self, header: Header, options: Options, times: list[int]) -> None:
        self._header, self._options = header, options
        self._meanings = {at: meaning for at, meaning in enumerate(header.meanings) if at not in times}
        self._prices = [at for at, meaning in self._meanings.items() if meaning.role == PRICE]
        self._has_production = any(header.meanings[at].role is None for at in header.having("production"))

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
        """Only one that fits the role."""
        found = self._header.unit_of(position, role)
        return found if found and found.unit.dimension in _DIMENSIONS.get(role, _ACTIVE) else None

    def _is_energy(self, position: int) -> bool:
        found = self._header.unit_of(position, ENERGY)
        return found is not None and found.unit.dimension in (units.ENERGY, units.REACTIVE_ENERGY)

    def _is_evidence(self, position: int, role: str) -> bool:
        meaning, words = self._header.meanings[position], self._header.extended[position]
        if meaning.has_unknown_words and role not in (PRICE, *_IMPORT) and not self._unit(position, role):
            return False
        if role not in _IMPORT or "imported" in meaning.concepts or words == "energy kwh":
            return True
        # Beside production, what is used is the whole house's. Beside prices, a bare quantity is the market's.
        is_of_market = "volume" in meaning.concepts or ("energy" not in meaning.concepts and "kw" not in words)
        return not self._has_production and not (self._prices and is_of_market and not meaning.has_direction)

    def _best(self, positions: list[int], role: str) -> list[int]:
        """Of several columns for one role, those that are the best evidence of it."""
        preferences: list[Callable[[int], object]] = [lambda at: self._unit(at, role), self._is_energy]
        if role == PRICE:
            preferences = [lambda at: "gross" not in self._meanings[at].concepts]
        for is_better in preferences:
            positions = list(filter(is_better, positions)) or positions
        return positions

    def _inferred(self, named: dict[int, str]) -> dict[int, str]:
        """Where a table has both, the intervals' own values are taken, and not the registers."""
        found = {at: each.role for at, each in self._meanings.items() if each.role and each.role != PRICE}
        found = {at: role for at, role in found.items() if at not in named and self._is_evidence(at, role)}
        registers = set(self._header.having("register"))
        imports = {at for at, role in named.items() if role in _IMPORT}
        imports = imports or {at for at, role in found.items() if role in _IMPORT} or set(found)
        takes_registers = imports <= registers or (self._options.register == "true" and bool(imports & registers))
        return {at: role for at, role in found.items() if (at in registers) == takes_registers}

    def _one_for_each_role(self, found: dict[int, str]) -> dict[int, str]:
        chosen = {}
        for role in dict.fromkeys(found.values()):
            best = self._best([at for at in found if found[at] == role], role)
            if len(best) > 1:
                option = ROLE_OPTIONS[role]
                hint = f'name the one that holds all of it with {option} = "..."'
                raise OptionNeededError(f"{self._listed(best)} could each be the {ROLE_NAMES[role]}", hint)
            chosen[best[0]] = role
        return chosen

    def _unexplained(self, chosen: dict[int, str]) -> list[int]:
        """The columns of active energy whose headings say nothing that is known."""
        others = [at for at, each in self._meanings.items() if at not in chosen and each.role is None]
        others = [at for at in others if self._meanings[at].concepts.isdisjoint(("other", "production", "reactive"))]
        return [at for at in others if self._meanings[at].has_unit and self._unit(at, ENERGY)]

    def _refuse_weak_import(self, position: int, chosen: dict[int, str]) -> None:
        """An import that its heading does not name in full must be the only column that could be one."""
        meaning, name = self._meanings[position], quoted(self._header.names[position])
        if self._header.extended[position] == "energy kwh" or (meaning.has_direction and not meaning.has_unknown_words):
            return
        hint = f"if it is the import, say so with column = {name}"
        if rivals := list(filter(self._is_energy, self._unexplained(chosen))):
            raise OptionNeededError(
                f"{self._listed(sorted([position, *rivals]))} could each be the import", 'name it with column = "..."'
            )
        said = frozenset[str]().union(*(meaning_of(title).concepts for title in self._header.titles))
        if not meaning.has_direction and said & {"exported", "production"} and not said & {"imported", "used"}:
            raise OptionNeededError(
                f"its title speaks of export or production, and {name} does not say what it is", hint
            )

    def _lacking_import(self, chosen: dict[int, str]) -> BadValueError | None:
        """None for a file of export alone, which may stand beside a file of the import."""
        could_be = [at for at, each in self._meanings.items() if each.role in _IMPORT] + self._unexplained(chosen)
        naming = f'if {self._listed(could_be, "or")} is what the network supplied, say so with column = "..."'
        if self._has_production:
            return inverter_refusal(f"; {naming}" if could_be else "")
        if self._prices:
            cause = "this is a file of prices, not of meter data; any volume in it is the market's"
            return BadValueError(cause, "download your own hourly data from your distributor")
        if could_be:
            return OptionNeededError("no heading says that it is the import", naming)
        return (
            None
            if chosen
            else OptionNeededError("no heading says that it is the import", 'name it with column = "..."')
        )

    def _of_meter(self) -> dict[int, str]:
        named = {}
        for role in (ENERGY, EXPORT, INDUCTIVE, CAPACITIVE):
            if (position := self._named(ROLE_OPTIONS[role])) is None:
                continue
            if position in named:
                raise OptionNeededError(f"{self._listed([position])} is named for two roles", "name each column once")
            named[position] = role
        open_roles = {
            at: role for at, role in self._inferred(named).items() if getattr(self._options, ROLE_OPTIONS[role]) is None
        }
        chosen = self._one_for_each_role(open_roles) | named
        imports = [at for at, role in chosen.items() if role in _IMPORT]
        if not imports and (error := self._lacking_import(chosen)):
            raise error
        for position in (at for at in imports if at not in named):
            self._refuse_weak_import(position, chosen)
        return chosen

    def _of_prices(self) -> dict[int, str]:
        if (position := self._named("column")) is not None:
            return {position: PRICE}
        if not self._prices:
            raise OptionNeededError("no column is headed as a price", 'name it with column = "..."')
        (position,) = self._one_for_each_role(dict.fromkeys(self._prices, PRICE))
        if self._is_gross(position):
            name = quoted(self._header.names[position])
            hint = f"download prices without VAT (netto); if {name} has none, say so with column = {name}"
            raise OptionNeededError(f"the prices in {name} are gross (brutto), and the bill adds VAT itself", hint)
        return {position: PRICE}

    def _is_gross(self, position: int) -> bool:
        words = self._header.extended[position]
        texts = [words] if "net" in words else [words, *self._header.titles]
        return any("gross" in meaning_of(text).concepts for text in texts)

    def _holds_prices(self) -> bool:
        named = self._named("column")
        if named is not None and (named in self._prices or self._header.meanings[named].has_unit):
            return named in self._prices
        return bool(self._prices) and not any(role in _IMPORT for role in self._inferred({}).values())

    def _option_unit(self, role: str) -> units.Unit:
        """The unit that the user gave, or for reactive energy its counterpart."""
        unit = units.parse_unit(self._options.unit or "")
        if role in (INDUCTIVE, CAPACITIVE):
            return units.parse_unit(unit.name.replace("W", "var"))
        if unit.dimension not in _DIMENSIONS.get(role, _ACTIVE):
            raise BadValueError(
                f"{unit.name} is not a unit of {'price' if role == PRICE else 'active energy or power'}"
            )
        return unit

    def _column(self, position: int, role: str) -> ValueColumn:
        found, name = self._unit(position, role), self._header.names[position]
        if self._options.unit and (found is None or role in (PRICE, *_IMPORT)):
            found = FoundUnit(self._option_unit(role), "option")
        if found is None and role != PRICE:
            leaving = "" if role in _IMPORT else f', or leave it out with {ROLE_OPTIONS[role]} = "{NO_COLUMN}"'
            cause = f"the heading {quoted(name)} has no unit that fits the {ROLE_NAMES[role]}"
            raise OptionNeededError(cause, f'say which with unit = "kWh" (or Wh, MWh, kW){leaving}')
        source = "option" if position == self._named(ROLE_OPTIONS[role]) else "heading"
        return ValueColumn(position, role, found and found.unit, None, source, found.source if found else "")

    def columns(self, wants_prices: bool | None) -> list[ValueColumn]:
        """`wants_prices` is None to take whichever the table holds."""
        is_prices = self._holds_prices() if wants_prices is None else wants_prices
        chosen = self._of_prices() if is_prices else self._of_meter()
        return [self._column(position, chosen[position]) for position in sorted(chosen)]

    def doubts(self, columns: list[ValueColumn]) -> Iterator[str]:
        """Warns where what the user named is at odds with its heading."""
        for column in columns:
            meaning, name = self._header.meanings[column.position], quoted(self._header.names[column.position])
            own = self._unit(column.position, column.series or "")
            if column.unit_source == "option" and own and column.unit and own.unit != column.unit:
                yield f"{name} is taken in {column.unit.name} as asked, although the file says {own.unit.name}"
            if column.series == PRICE and "gross" in meaning.concepts:
                yield f"{name} is taken as asked, but if it is gross (brutto), VAT is billed twice"
            if column.series == ENERGY and meaning.role in (EXPORT, BALANCED_EXPORT):
                yield f"{name} is taken as the import as asked, although its heading says export"
            elif column.series == ENERGY and self._has_production and not self._is_evidence(column.position, ENERGY):
                yield f"it has production too, so {name} may be all that was used, and not what the network supplied"
