"""Fills in a starter input from an invoice, as far as the invoice says."""

from datetime import date
from functools import cache
from pathlib import Path

from tariffdsl.base.errors import BadValueError, InputError, listing, quoted
from tariffdsl.base.files import reading
from tariffdsl.base.period import DAY, Period, month_end
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.account import is_per_bill
from tariffdsl.engine.accounts.request import Books
from tariffdsl.ksef.model import Line, Reading, Scope
from tariffdsl.ksef.reader import read_invoice
from tariffdsl.ksef.supply import Days, Supply, named, scope_days, supply_of
from tariffdsl.language.model.supplied import ENERGY_INPUT
from tariffdsl.language.model.tree import Input
from tariffdsl.tables.headings import is_total
from tariffdsl.tools.audit.labels import recognised
from tariffdsl.tools.audit.unknown_lines import settlement_hint
from tariffdsl.tools.describe.starter import (
    Entry,
    FilledPart,
    Filling,
    filled_starter,
    sample_month,
    toml_text,
    wanted_inputs,
)
from tariffdsl.tools.fill.blanks import tried_blanks
from tariffdsl.tools.fill.claims import Evidence
from tariffdsl.tools.fill.from_facts import read_facts, read_readings
from tariffdsl.tools.fill.from_lines import Context, LineReader
from tariffdsl.tools.fill.probing import Setting
from tariffdsl.tools.fill.runs import groups_by_day, runs_of, starts_of_energy
from tariffdsl.tools.fill.weighing import Stretch, entry_of, is_months

_MOST_QUOTED = 3
_NO_DAY = Entry('"YYYY-MM-DD"', ["The invoice states no period."])


def _refuse_other_goods(books: Books, supply: Supply) -> None:
    labels = list(dict.fromkeys(line.label for line in supply.lines))
    zones = [zone for book in books for zone in book.labels]
    if any(recognised(books, zones, label).charges for label in labels):
        return
    tariffs = listing((book.name for book in books), "or")
    cause = f"this is not an invoice for electricity, since no line is a charge of {tariffs}"
    if supply.lines and all(is_total(label) for label in labels):
        raise BadValueError("the invoice has only subtotals, and no table spells them out", "use --group alone")
    found = f"it has {listing(map(quoted, labels[:_MOST_QUOTED]))}" if any(labels) else "it has no named rows"
    raise BadValueError(cause, f"{found}; `printed charge` in a rule file gives a charge another name")


def _zones_of(books: Books, group: str, lines: list[Line]) -> tuple[str, ...]:
    """Where no tariff lists the group, its zones are those that the lines name."""
    if not any(group in request.listed_groups(book) for book in books):
        known = [zone for book in books for zone in book.labels]
        own = dict.fromkeys(
            (line.label, line.zone) for line in lines if (line.scope.group or group).casefold() == group.casefold()
        )
        found = dict.fromkeys(recognised(books, known, label, zone).zone for label, zone in own)
        if zones := tuple(zone for zone in found if zone and zone in known):
            return zones
    return request.read_zones(books, group, [{} for _ in books])


class _Filler:
    def __init__(self, books: Books, supply: Supply, typed_group: str | None, today: date) -> None:
        self._books = books
        self._supply = supply
        self._typed_group = typed_group
        month = sample_month(books, today)
        self._whole = supply.period or Days(month, month_end(month), "")
        self._groups = groups_by_day(books, supply, typed_group, self._whole)
        self._zones = {group: _zones_of(books, group, supply.lines) for group in set(self._groups.values())}
        self._wanted = {group: wanted_inputs(books, group, zones) for group, zones in self._zones.items()}
        inputs = {
            name: input
            for group in self._groups.values()
            for name, input in (self._wanted[group].needed | self._wanted[group].optional).items()
            if input
        }
        self._evidence = Evidence(inputs)
        self._lines = LineReader(books, self._evidence)
        self._context = cache(self._context_of)

    def _group_on(self, day: date) -> str:
        return self._groups[max((start for start in self._groups if start <= day), default=self._whole.start)]

    def _context_of(self, scope: Scope) -> Context:
        start, end = scope_days(scope, self._whole)
        group = self._group_on(start)
        setting = Setting(group, self._zones[group], frozenset(self._wanted[group].needed), start)
        return Context(setting, Period(start, end).months if self._supply.period and start <= end else None)

    def _zone_of(self, reading: Reading) -> str | None:
        return self._lines.recognised(self._context(reading.scope).setting.zones, "", reading.zone).zone

    def _gather(self) -> None:
        supply = self._supply
        for line in (*supply.lines, *(line for line in supply.settlement if line.amount)):
            self._lines.read(line, self._context(line.scope))
        read_facts(supply.facts, self._evidence)
        read_readings(supply.readings, self._zone_of, self._evidence)

    def _heading(self) -> dict[str, Entry]:
        group = self._group_on(self._whole.start)
        mentions = self._supply.groups
        if self._typed_group is None:
            own = [each for each in mentions if (each.scope.group or "").casefold() == group.casefold()]
            note = f"From {(own or mentions)[0].source}."
        else:
            others = [each.scope.group for each in mentions if (each.scope.group or "").casefold() != group.casefold()]
            note = f"From --group. The invoice names {listing(others)}." if others else "From --group."
        heading = {"group": Entry(toml_text(group), [note]), "from": _NO_DAY, "to": _NO_DAY._replace(notes=())}
        if period := self._supply.period:
            heading["from"] = Entry(str(period.start), [f"From {period.source}. Both days are billed."])
            heading["to"] = Entry(str(period.end))
        return heading

    def _entry(self, input: Input, days: Days) -> Entry:
        period = Period(self._whole.start, self._whole.end)
        if is_months(input) and self._supply.period and period.months == period.months_touched:
            # Whole months follow from the days, so the audit can check the invoice's count.
            return Entry()
        zones = self._zones[self._group_on(days.start)]
        return entry_of(input, self._evidence, Stretch(days, self._whole, zones, self._supply.period is not None))

    def _is_by_part(self, input: Input, runs: list[Days]) -> bool:
        if is_months(input) or input.statement.scope == "invoice":
            return False
        groups = [self._group_on(days.start) for days in runs]
        entries = [self._entry(input, days) for days in runs]
        is_needed = any(input.name in self._wanted[group].needed for group in groups)
        if not is_needed and not any(entry.value for entry in entries):
            return False
        has_other_zones = bool(input.declared.zoning) and len({self._zones[group] for group in groups}) > 1
        first = self._wanted[groups[0]]
        is_only_later = input.name not in (first.needed if is_needed else first.optional)
        has_changes = len({entry.value for entry in entries}) > 1
        return is_per_bill(input) or has_other_zones or is_only_later or has_changes

    def _part(self, days: Days, inputs: list[Input]) -> FilledPart:
        group = self._group_on(days.start)
        entries = {input.name: self._entry(input, days) for input in inputs}
        return FilledPart(days.start, group, self._zones[group], entries)

    def _interim_readings(self) -> dict[str, Entry]:
        """Where only some charges are split at a change of rate, their kWh say how to split the energy."""
        whole = self._whole
        energy = self._evidence.inputs.get(ENERGY_INPUT)
        names = [book.readings_input.name for book in self._books if book.readings_input]
        days = sorted(
            {day for own in starts_of_energy(self._evidence) for day in own if whole.start < day <= whole.end}
        )
        if energy is None or not names or not days:
            return {}
        until = {day: self._entry(energy, whole._replace(end=day - DAY)) for day in days}
        known = {day: entry for day, entry in until.items() if entry.value and "..." not in entry.value}
        items = [f"{{ date = {day}, {ENERGY_INPUT} = {entry.value} }}" for day, entry in known.items()]
        notes = [entry.notes[0] for entry in known.values()]
        return {names[0]: Entry(f"[{', '.join(items)}]", notes)} if items else {}

    def _filling(self) -> Filling:
        whole = self._whole
        runs = runs_of(self._evidence, self._groups, whole) if self._supply.period else [whole]
        inputs = self._evidence.inputs.values()
        by_part = [input for input in inputs if len(runs) > 1 and self._is_by_part(input, runs)]
        parts = [self._part(days, by_part) for days in runs] if len(runs) > 1 else []
        entries = {input.name: self._entry(input, whole) for input in inputs if input not in by_part}
        if not parts:
            entries |= self._interim_readings()
        wrong_sums = [each.sentence for each in self._supply.sums if each.stated != each.worked_out]
        remarks = [*self._supply.remarks, *wrong_sums]
        if unused := [*self._evidence.unused, *self._supply.unread]:
            remarks.append(f"In the XML, and not used: {named(unused)}.")
        for line in self._supply.settlement:
            if line.amount and not self._lines.recognised((), line.label, "").charges:
                remarks.append(f"{line.place} is {line.amount:f} zł; {settlement_hint(self._books)}.")
        group = self._group_on(whole.start)
        return Filling(group, self._zones[group], whole.end, entries | self._heading(), parts, remarks)

    def tried_filling(self) -> Filling:
        self._gather()
        filling = self._filling()
        if self._supply.period:
            blanks = tried_blanks(self._books, filled_starter(self._books, filling), self._evidence.inputs)
            refusals = [f"These values do not bill as they stand: {blanks.refusal}."] if blanks.refusal else []
            filling = filling._replace(needs=blanks.needs, remarks=[*refusals, *filling.remarks])
        return filling


def filling_from_supply(books: Books, supply: Supply, group: str | None, today: date) -> Filling:
    """Return what an invoice says of each input, and where it says so."""
    _refuse_other_goods(books, supply)
    try:
        return _Filler(books, supply, group, today).tried_filling()
    except InputError as error:
        if group is not None:
            raise
        raise BadValueError(error.cause, f"{error.hint}; --group names another".lstrip("; ")) from None


def input_from_supply(books: Books, supply: Supply, group: str | None, today: date) -> str:
    return filled_starter(books, filling_from_supply(books, supply, group, today))


def input_from_invoice(books: Books, path: Path, group: str | None, point: str | None, today: date) -> str:
    """Write an input file in TOML. Each value says where it is from, and what the invoice lacks stays blank."""
    invoice = read_invoice(path)
    with reading(path):
        return input_from_supply(books, supply_of(invoice, point), group, today)
