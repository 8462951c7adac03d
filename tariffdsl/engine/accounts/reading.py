"""Reads a billing input, which may be in parts: each part has its own days, and may have its own inputs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from enum import Enum, auto
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, MissingInputError, TariffError, listing
from tariffdsl.base.period import Period, monthly_periods
from tariffdsl.base.typed import kind_of, parse_date
from tariffdsl.base.units import MONTHS, Printed, base_unit, printed
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.account import Account, AccountPart, consumed_inputs, is_per_bill, read_plain_account
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.inputs.documents import with_content
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.inputs.values import read_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import ENERGY_INPUT, PARTS


class _Reach(Enum):
    """The parts that get an input which stands above them all."""

    EVERY = auto()
    FIRST = auto()
    LAST = auto()
    SHARED = auto()
    NONE = auto()


class _Part(NamedTuple):
    key: str
    period: Period
    inputs: dict[str, Any]


def has_parts(books: Books, raw: Raw) -> bool:
    return raw.get(PARTS) is not None and not any(PARTS in book.inputs for book in books)


def _date_in(table: Raw, name: str, key: str) -> date:
    if table.get(name) is None:
        raise InputError(key, "this part has no first day", "add from = YYYY-MM-DD")
    try:
        return parse_date(table[name])
    except BadValueError as error:
        raise error.of_input(f"{key}.{name}") from None


def _tables(written: object) -> dict[str, Raw]:
    if not isinstance(written, list | tuple) or not written or not all(isinstance(each, Mapping) for each in written):
        raise InputError(PARTS, "expected one or more tables", "begin each with a line [[parts]]")
    if len(written) > limits.PARTS:
        raise InputError(PARTS, f"an invoice can have at most {limits.PARTS} parts")
    return {f"{PARTS}[{number}]": request.with_visible_keys(each) for number, each in enumerate(written, 1)}


def _check_start(key: str, start: date, before: date | None, whole: Period) -> None:
    if before is None and start != whole.start:
        cause = f"the first part begins on {start}, but the invoice on {whole.start}"
        raise InputError(f"{key}.from", cause, "every day of the invoice must be in one part")
    if before is not None and start <= before:
        cause = f"this part begins on {start}, and so overlaps the one above, which begins on {before}"
        raise InputError(f"{key}.from", cause, "write the parts in order of date")
    if start > whole.end:
        raise InputError(f"{key}.from", f"this part begins on {start}, after the invoice ends on {whole.end}")


def _check_end(key: str, table: Raw, end: date) -> None:
    if table.get("to") is not None and (written := _date_in(table, "to", key)) != end:
        fault = "a gap" if written < end else "an overlap"
        hint = f"a part runs until the next begins or the invoice ends, so this one runs to {end}"
        raise InputError(f"{key}.to", f"ending on {written} leaves {fault}", hint)


def _parts_of(raw: Raw, whole: Period) -> list[_Part]:
    tables = _tables(raw[PARTS])
    starts: list[date] = []
    for key, table in tables.items():
        start = _date_in(table, "from", key)
        _check_start(key, start, starts[-1] if starts else None, whole)
        starts.append(start)
    parts = []
    for (key, table), period in zip(tables.items(), whole.cut_at(starts[1:]), strict=True):
        _check_end(key, table, period.end)
        if PARTS in table:
            raise InputError(f"{key}.{PARTS}", "a part cannot have parts of its own")
        parts.append(_Part(key, period, {name: value for name, value in table.items() if value is not None}))
    return parts


def _reach_of(book: Rulebook, name: str) -> _Reach:
    input = book.inputs[name]
    declared = input.declared
    if input.statement.carrying:
        return _Reach.FIRST
    if input.statement.scope == "invoice":
        return _Reach.LAST
    if not is_per_bill(input):
        return _Reach.EVERY
    is_months = declared.kind == "quantity" and declared.unit is not None and declared.unit.dimension == MONTHS
    return _Reach.SHARED if is_months and not declared.zoning else _Reach.NONE


def _is_term(books: Books, name: str) -> bool:
    return any(name in book.inputs and _reach_of(book, name) is _Reach.EVERY for book in books)


class _Inheritance:
    """Works out what one part takes from the inputs above the parts."""

    def __init__(self, books: Books, part: _Part, whole: Period) -> None:
        self._books = books
        self._part = part
        self._whole = whole
        self.warnings: list[str] = []

    def _share_of_months(self, book: Rulebook, name: str, key: str, value: object) -> Printed:
        months = read_value(book.inputs[name].declared, value, key, ())
        share = consumed_inputs(book).months_in(self._part.period, self._whole, name, months)
        terms = [own for own in self._part.inputs if own == "group" or _is_term(self._books, own)]
        if months and not share and terms:
            self.warnings.append(
                f"{self._part.key} has no first day of a month, so it gets none of {key}, and no monthly fee follows "
                f"its own {listing(terms)}. If the invoice bills them by days, leave out {key} or give it in each part."
            )
        return printed(share, base_unit(MONTHS), 0)

    def _from_above(self, name: str, key: str, value: object, is_own_too: bool) -> object:
        """Return the part's value of an input that stands above, or None if it gets none."""
        book = next((book for book in self._books if name in book.inputs), None)
        reach = _reach_of(book, name) if book else _Reach.EVERY
        period = self._part.period
        if reach is _Reach.NONE:
            cause = "this is a figure for one run of days, so above the parts it belongs to none"
            raise InputError(key, cause, "give each part its own")
        if is_own_too and reach in (_Reach.LAST, _Reach.SHARED):
            raise InputError(key, f"{self._part.key} gives this too", "remove one of them")
        is_first = period.start == self._whole.start
        is_last = period.end == self._whole.end
        if (reach is _Reach.FIRST and not is_first) or (reach is _Reach.LAST and not is_last):
            return None
        if is_own_too and reach is _Reach.FIRST:
            raise InputError(key, f"{self._part.key} gives this too", "remove one of them")
        return self._share_of_months(book, name, key, value) if book and reach is _Reach.SHARED else value

    def _is_table_of_inputs(self, name: str, value: object) -> bool:
        is_of_tariff = any(name == book.name and name not in book.inputs for book in self._books)
        return (is_of_tariff and isinstance(value, Mapping)) or request.is_group_table(self._books, name, value)

    def merged(self, above: Raw, own: Raw, prefix: str = "") -> dict[str, Any]:
        """Lay a part's own inputs over those from above, also inside the tables of a tariff or a group."""
        found = dict(own)
        for name, value in above.items():
            inner = own.get(name, {})
            if self._is_table_of_inputs(name, value) and isinstance(inner, Mapping):
                merged = self.merged(value, inner, f"{prefix}{name}.")
                # What the part gives outside the table wins over the table too.
                overridden = self._part.inputs.keys() - inner.keys()
                found[name] = {key: each for key, each in merged.items() if key not in overridden}
            elif value is not None and (taken := self._from_above(name, prefix + name, value, name in own)) is not None:
                found.setdefault(name, taken)
        return found


def _own_keys(inputs: Raw) -> frozenset[str]:
    """List a part's keys, with those inside its tables."""
    inner = (f"{name}.{key}" for name, value in inputs.items() if isinstance(value, Mapping) for key in value)
    return frozenset([*inputs, *inner])


@contextmanager
def naming_part(key: str, own_keys: frozenset[str], books: Books) -> Iterator[None]:
    """Say which part a refusal is about. One that is about the part's own input points at that."""
    try:
        yield
    except InputError as error:
        name = error.key.partition(".")[0].partition("[")[0]
        if name == PARTS:
            raise
        is_own = name in own_keys or any(name in book.inputs and is_per_bill(book.inputs[name]) for book in books)
        kind = MissingInputError if isinstance(error, MissingInputError) else InputError
        if is_own:
            raise kind(f"{key}.{error.key}", error.cause, error.hint) from None
        raise kind(error.key, f"in {key}, {error.cause}", error.hint) from None


def _read_part(books: Books, raw: Raw, part: _Part, whole: Period, *, monthly: bool) -> AccountPart:
    above = {name: value for name, value in raw.items() if name != PARTS}
    if ENERGY_INPUT in part.inputs and "meter" not in part.inputs:
        # A part that has readings does not take the meter file from above.
        above.pop("meter", None)
    inheritance = _Inheritance(books, part, whole)
    inputs = inheritance.merged(above, part.inputs)
    inputs |= {"from": part.period.start, "to": part.period.end}
    own_keys = _own_keys(part.inputs)
    with naming_part(part.key, own_keys, books):
        account = read_plain_account(books, with_content(raw, inputs), monthly=monthly)
    account.warnings.extend(inheritance.warnings)
    contracts = []
    for contract in account.contracts:
        keys = {name: f"{part.key}.{key}" if key in own_keys else key for name, key in contract.keys.items()}
        contracts.append(contract._replace(keys=keys))
    # A part that begins inside a month does not count that month again.
    first, *later = account.periods
    periods = (Period(first.start, first.end, part.period.opens_bill), *later)
    return AccountPart(account._replace(contracts=contracts, periods=periods), part.key, own_keys)


def _overridden_notes(raw: Raw, parts: list[_Part]) -> Iterator[str]:
    for name in raw:
        if name not in ("group", "from", "to") and not isinstance(raw[name], Mapping):
            is_meter_unused = name == "meter" and all({name, ENERGY_INPUT} & part.inputs.keys() for part in parts)
            if is_meter_unused or all(name in part.inputs for part in parts):
                yield f"{name} changes nothing on this bill, since each part has its own."


def _read_in_parts(books: Books, raw: Raw, earlier: EarlierBill | None, *, monthly: bool) -> Account:
    whole = request.read_period(books, raw)
    typed = _parts_of(raw, whole)
    parts = [_read_part(books, raw, part, whole, monthly=monthly) for part in typed]
    first = parts[0].account._replace(earlier=earlier)
    parts[0] = parts[0]._replace(account=first)
    periods = monthly_periods(whole) if monthly else (whole,)
    notes = list(_overridden_notes(raw, typed))
    return Account(first.group, periods, first.contracts, notes, [], None, earlier, tuple(parts))


def read_account(books: Books, raw: Raw, *, monthly: bool, earlier: EarlierBill | None = None) -> Account:
    """Check a billing input against the tariffs and read its files. `monthly` asks for a bill a month."""
    if not isinstance(raw, Mapping):
        raise TariffError(f"a billing input is a mapping of names to values, not {kind_of(raw)}")
    raw = request.with_visible_keys(raw)
    if has_parts(books, raw):
        return _read_in_parts(books, raw, earlier, monthly=monthly)
    return read_plain_account(books, raw, monthly=monthly, earlier=earlier)
