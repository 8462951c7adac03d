"""A commented input file for one group, ready to fill in."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from textwrap import wrap
from types import MappingProxyType
from typing import NamedTuple

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import Rational
from tariffdsl.base.period import DAY, shifted
from tariffdsl.base.text import printable
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.input_forms import alternatives_of, sample_of
from tariffdsl.engine.compile.lookups import value_text
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import literal_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import FROM_METER
from tariffdsl.language.model.tree import Input, basis_of
from tariffdsl.language.model.types import type_of_declared
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Constant, Node
from tariffdsl.language.syntax.source import one_line

_WIDTH = 110
_MAY_BE_EMPTY = ("list", "balance", "history")


class Entry(NamedTuple):
    """What is known of one input: its value in TOML, if any, and sentences that say where that is from."""

    value: str | None = None
    notes: Sequence[str] = ()


class FilledPart(NamedTuple):
    start: date
    group: str
    zones: tuple[str, ...]
    entries: Mapping[str, Entry]


class Filling(NamedTuple):
    """What a starter is filled in with. `entries` has the group, the first and last day, and any inputs."""

    group: str
    zones: tuple[str, ...]
    day: date
    entries: Mapping[str, Entry]
    parts: Sequence[FilledPart] = ()
    remarks: Sequence[str] = ()
    # Whether this bill needs an input, where that is known better than for any bill of the group.
    needs: Mapping[str, bool] = MappingProxyType({})


class Wanted(NamedTuple):
    """The inputs of a group. A meter is needed as None."""

    needed: dict[str, Input | None]
    optional: dict[str, Input]


def needs_a_value(input: Input) -> bool:
    """Tell whether a bill that reads an input is refused without it."""
    return input.default is None and input.declared.kind not in _MAY_BE_EMPTY


def _needed_and_relevant(
    book: Rulebook, group: str, zones: tuple[str, ...], days: ast.Dates
) -> tuple[set[str], set[str]]:
    """Return the inputs that a bill for these days needs when nothing is given, and those that any bill can read."""
    bare = Compiler(book, Shape(group, zones, frozenset()), days)
    unknown = Compiler(book, Shape(group, zones, None), book.dates)
    # Making a plan records in its compiler which inputs are read.
    Plan(bare)
    Plan(unknown)
    needed = {name for name in bare.inputs_read if name == "meter" or needs_a_value(book.inputs[name])}
    named = [book.readings_input]
    if len(zones) > 1:
        rows = book.schedules[group].rows if group in book.schedules else ()
        named += [row.series for row in rows]
        named += [book.hours_input, *basis_of(book.clock, *(row.condition for row in rows)).inputs]
    return needed, unknown.inputs_read | {input.name for input in named if input}


def _default_value(declaration: ast.Input) -> str | None:
    declared = declaration.declared
    default = declaration.default
    if default is None or not (isinstance(default, Constant) or default in declared.choices):
        return None
    value = literal_value(default)
    type = type_of_declared(declared)
    if isinstance(value, Rational):
        type = type._replace(kind="quantity")
    text = value_text(value, type)
    return text if isinstance(value, bool) or text.replace(".", "").isdigit() else f'"{text}"'


def _alternatives(declared: ast.Declared, default: Node | None) -> str:
    """A flag's default already shows how it is written."""
    return "" if declared.kind == "flag" and isinstance(default, Constant) else alternatives_of(declared)


def _comments(sentences: Iterable[str]) -> list[str]:
    return [f"# {line}" for sentence in sentences for line in wrap(printable(sentence), _WIDTH, break_on_hyphens=False)]


def _described(input: Input, zones: tuple[str, ...], month: date, entry: Entry, *, is_needed: bool) -> Iterator[str]:
    declaration = input.statement
    declared = declaration.declared
    default = declaration.default
    kinds = [
        f"{field.name.name} is {alternatives}"
        for field in declared.fields
        if (alternatives := _alternatives(field.declared, field.default))
    ]
    facts = [
        declaration.description,
        _alternatives(declared, default)
        or (f"in {declared.unit.name}" if declared.unit and declared.unit.name else ""),
        *kinds,
        f"default {one_line(default.span.text)}" if default else "",
        f"§ {declaration.clause}" if declaration.clause else "",
    ]
    yield ""
    yield from (f"# {line}" for line in wrap("; ".join(filter(None, facts)), _WIDTH))
    yield from _comments(entry.notes)
    value = entry.value or _default_value(declaration) or sample_of(declared, input.zones_on(month, zones))
    yield f"{'' if is_needed or entry.value else '# '}{declaration.name.name} = {value}"


def sample_month(books: Books, today: date) -> date:
    """Return the first day of the pinned month or of last month, moved to where the tariffs are valid."""
    pinned = next((book.day for book in books if book.day), None)
    month = pinned.replace(day=1) if pinned else shifted(today.replace(day=1), -1)
    for first, last in (book.dates for book in books):
        if last:
            month = min(month, shifted((last + DAY).replace(day=1), -1))
        if first:
            month = max(month, shifted((first - DAY).replace(day=1), 1))
    return month


def wanted_inputs(books: Books, group: str, zones: tuple[str, ...], days: ast.Dates | None = None) -> Wanted:
    """Without `days`, an input is needed if a bill of any day needs it."""
    needed: dict[str, Input | None] = {}
    optional: dict[str, Input] = {}
    for book in books:
        inputs = book.inputs
        needs, relevant = _needed_and_relevant(book, group, zones, days or book.dates)
        needed |= {name: inputs.get(name) for name in ("meter", *inputs) if name in needs and name not in needed}
        optional |= {name: input for name, input in inputs.items() if name in relevant and name not in optional}
    return Wanted(needed, {name: input for name, input in optional.items() if name not in needed})


def _heading(books: Books, filling: Filling) -> list[str]:
    lines = [f"# A bill under {listing(book.typed_name for book in books)}. Replace each ... with your figure."]
    lines += _comments(filling.remarks)
    for key in ("group", "from", "to"):
        entry = filling.entries[key]
        lines += [*_comments(entry.notes), f"{key} = {entry.value}"]
    if not filling.entries["from"].notes:
        lines[-1] += "  # both days are billed"
    return lines


def _part(books: Books, part: FilledPart, filling: Filling) -> list[str]:
    wanted = wanted_inputs(books, part.group, part.zones)
    lines = ["", "[[parts]]", f"from = {part.start}"]
    if part.group != filling.group:
        lines.append(f"group = {toml_text(part.group)}")
    for name, input in (wanted.needed | wanted.optional).items():
        if input and name in part.entries:
            is_needed = filling.needs.get(name, name in wanted.needed)
            lines += _described(input, part.zones, part.start, part.entries[name], is_needed=is_needed)
    return lines


def toml_text(text: str) -> str:
    return printable(json.dumps(text, ensure_ascii=False))


def filled_starter(books: Books, filling: Filling) -> str:
    """Write an input file in TOML. The needed inputs and those with a value come first, and the rest are comments."""
    wanted = wanted_inputs(books, filling.group, filling.zones)
    has_meter = "meter" in wanted.needed
    in_parts = {name for part in filling.parts for name in part.entries}
    first: list[str] = []
    later: list[str] = []
    for name, input in (wanted.needed | wanted.optional).items():
        is_needed = filling.needs.get(name, name in wanted.needed)
        if input is None or name in in_parts or (has_meter and is_needed and name in FROM_METER):
            continue
        entry = filling.entries.get(name, Entry())
        described = _described(input, filling.zones, filling.day, entry, is_needed=is_needed)
        if is_needed or entry.value or entry.notes:
            first.extend(described)
        else:
            later.extend(described)
    lines = [*_heading(books, filling), *first]
    if has_meter or "energy" in wanted.needed:
        lines += [
            "",
            "# interval data, in place of energy; a path from this file",
            f'{"" if has_meter else "# "}meter = "meter.csv"',
        ]
    lines += ["", "# ---- Optional. Remove the # before a line to set it.", *later]
    if filling.parts:
        lines += ["", "# ---- The invoice's runs of days. Each lasts until the next begins."]
    for part in filling.parts:
        lines += _part(books, part, filling)
    return "\n".join(lines) + "\n"


def starter_input(books: Books, group: str, today: date) -> str:
    """Write an input file for a month, with nothing filled in."""
    group = request.read_group(books, {"group": group})
    zones = request.read_zones(books, group, [{} for _ in books])
    month = sample_month(books, today)
    heading = {"group": toml_text(group), "from": month, "to": shifted(month, 1) - DAY}
    entries = {key: Entry(str(value)) for key, value in heading.items()}
    return filled_starter(books, Filling(group, zones, month, entries))
