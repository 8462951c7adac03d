"""Decides which lines of our bill a row's name stands for."""

from typing import NamedTuple

from tariffdsl.base.errors import listing
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Bill, Line
from tariffdsl.output.bill_text import full_label
from tariffdsl.tools.audit.labels import Candidate, recognised, words_of
from tariffdsl.tools.audit.lines.rows import Row
from tariffdsl.tools.audit.unknown_lines import Unknown, unknown_in


class Meaning(NamedTuple):
    """What a row stands for, whatever its dates."""

    name: str
    # These are places among the bill's lines and then its settlement items, since two lines may be equal.
    positions: tuple[int, ...]
    zone: str | None = None
    unknown: Unknown | None = None
    # This asks which charge is meant, where the label could be several.
    question: str = ""
    # The label is the one that our bill prints for all these charges.
    is_our_label: bool = False


class Namer:
    """Reads the rows' names against one bill."""

    def __init__(self, bill: Bill, books: Books) -> None:
        self._bill = bill
        self._books = books
        self._lines = [*bill.lines, *bill.settlement]
        # An invoice in parts may have the zones of several groups.
        zones = [line.zone for line in self._lines if line.zone]
        zones += [zone for book in books if bill.group in book.groups for zone in book.zones_of(bill.group)]
        self._zones = list(dict.fromkeys(zones))

    def stored(self, row: Row) -> Meaning:
        """A stored bill names its lines exactly, but it may come from an amended rule file with another name."""
        tariff = row.tariff if any(book.name == row.tariff for book in self._books) else None
        named = self._with_id(row.charge, tariff) or self._with_label(row.charge, tariff)
        return Meaning(row.name, tuple(each for each in named if row.zone in (None, self._lines[each].zone)), row.zone)

    def meaning(self, row: Row) -> Meaning:
        books = tuple(book for book in self._books if row.tariff in (None, book.name))
        if any(row.charge in book.charges for book in books) or self._with_id(row.charge, row.tariff):
            return self._of_id(row, books)
        found = self._of_label(row, books, row.dotted, None) if row.dotted else None
        found = found or self._of_label(row, books, row.charge, row.zone)
        return found or Meaning(row.name, (), unknown=self._unknown(row, row.charge, row.zone))

    def _unknown(self, row: Row, charge: str, zone: str | None) -> Unknown | None:
        return unknown_in(self._books, self._lines, row.tariff, charge, zone)

    def _under(self, tariff: str | None) -> dict[int, Line]:
        return {position: line for position, line in enumerate(self._lines) if tariff in (None, line.tariff)}

    def _with_id(self, charge: str, tariff: str | None) -> list[int]:
        return [position for position, line in self._under(tariff).items() if line.id == charge]

    def _with_label(self, label: str, tariff: str | None) -> list[int]:
        return [position for position, line in self._under(tariff).items() if words_of(line.label) == words_of(label)]

    def _in_zone(self, positions: list[int], zone: str | None) -> tuple[int, ...]:
        """An invoice may list by zone what our bill has in one line."""
        exact = tuple(each for each in positions if zone in (None, self._lines[each].zone))
        return exact or tuple(each for each in positions if self._lines[each].zone is None)

    def _has_zone(self, zone: str | None) -> bool:
        return zone is None or zone in self._zones or any(zone in book.line_zone_names() for book in self._books)

    def _of_id(self, row: Row, books: Books) -> Meaning:
        """An id with no line on this bill stands for another charge with the same label."""
        zone = recognised(self._books, self._zones, "", row.zone).zone
        if not self._has_zone(zone):
            return Meaning(row.name, (), unknown=self._unknown(row, row.charge, zone))
        charge = row.charge
        positions = self._with_id(charge, row.tariff)
        if not positions:
            labels = [book.charges[charge].statement.label.words for book in books if charge in book.charges]
            if twins := [each for label in labels for each in self._with_label(label, row.tariff)]:
                charge = self._lines[twins[0]].id
                positions = self._with_id(charge, row.tariff)
        return Meaning(_name(charge, zone), self._in_zone(positions, zone), zone)

    def _as_on_our_bill(self, row: Row, label: str) -> list[int]:
        """Find the lines whose label has these very words, with their zone or their days."""
        found = []
        for position, line in self._under(row.tariff).items():
            forms = (line.label, f"{line.label} {line.zone_label or ''}", full_label(self._bill, line))
            if words_of(label) in map(words_of, forms):
                found.append(position)
        return found

    def _of_label(self, row: Row, books: Books, label: str, printed_zone: str | None) -> Meaning | None:
        found = recognised(books, self._zones, label, printed_zone)
        printed = self._as_on_our_bill(row, label)
        if not found.charges and not printed:
            return None
        if not self._has_zone(found.zone):
            charge = found.charges[0].charge if found.charges else self._lines[printed[0]].id
            return Meaning(row.name, (), unknown=self._unknown(row, charge, found.zone))
        named = [each for each, line in enumerate(self._lines) if Candidate(line.tariff, line.id) in found.charges]
        positions = self._in_zone(named if found.is_users_own else printed or named, found.zone)
        lines = [self._lines[each] for each in positions]
        charges = list(dict.fromkeys(Candidate(line.tariff, line.id) for line in lines))
        is_our_label = bool(printed) and set(positions) <= set(printed)
        name = _name(charges[0].charge, found.zone) if len(charges) == 1 else row.name
        if is_our_label and words_of(label) == words_of(lines[0].label if lines else ""):
            name = row.name
        is_settled = found.is_users_own and len({each.tariff for each in charges}) == 1
        question = self._question(label, charges) if len(charges) > 1 and not is_settled else ""
        return Meaning(name, positions, found.zone, question=question, is_our_label=is_our_label)

    def _question(self, label: str, charges: list[Candidate]) -> str:
        first = charges[0]
        path = next(book.typed_path for book in self._books if book.name == first.tariff)
        choices = listing((f"{each.tariff}.{each.charge}" for each in charges), "or")
        keys = "an `id`" if all(each.tariff == first.tariff for each in charges) else "an `id` and a `tariff`"
        return (
            f"is this {choices}? Give the line {keys}, or write a rule file to name in place of {first.tariff}, "
            f'with the two lines `use "{path}"` and `printed charge {first.charge} as {_as_text(label)}`'
        )


def _as_text(label: str) -> str:
    """A rule file's text cannot hold a quotation mark, and punctuation does not count in a label."""
    return '"' + " ".join(label.replace('"', " ").split()) + '"'


def _name(charge: str, zone: str | None) -> str:
    return f"{charge}.{zone}" if zone else charge
