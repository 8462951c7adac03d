"""Holds the results of a batch as plain text that any process can send, and makes the output tables from them."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from tariffdsl.batch.account_bills import Outcome
from tariffdsl.batch.accounts import ACCOUNT
from tariffdsl.batch.closing import CARRIED, closing_cells
from tariffdsl.engine.state.bill import Bill, unused_inputs
from tariffdsl.output.bill_data import LINE_COLUMNS, TOTALS, line_row
from tariffdsl.tables.writing import Header, TextRows, cell_text

BILL_COLUMNS: Header = {
    ACCOUNT: "text",
    "from": "date",
    "to": "date",
    **dict.fromkeys(TOTALS, "money"),
    "group": "text",
    "warnings": "text",
}
BATCH_LINE_COLUMNS: Header = {ACCOUNT: "text", "kind": "text", **LINE_COLUMNS}
Cells = tuple[str | None, ...]
# The meter reader begins each note on a file with this and the file's name.
_OF_A_FILE = "In "


class Results(NamedTuple):
    """The results of some rows. Each item of a list begins with its row's number."""

    bills: list[tuple[int, Cells]]
    lines: list[tuple[int, Cells]]
    # The closing balances are keyed by a bill's first two cells: its account and its first day.
    closings: dict[Cells, dict[str, str | None]]
    refusals: list[tuple[int, str, str]]
    # An input is listed once for each bill on which it changed nothing.
    unused: list[tuple[int, str]]
    # What was inferred about a meter or price file, with the first row that it was said of.
    file_notes: dict[str, int]

    @classmethod
    def empty(cls) -> "Results":
        return cls([], [], {}, [], [], {})

    def add(self, outcome: Outcome, *, with_lines: bool) -> None:
        """Record one row's bills, or its refusal."""
        number = outcome.row.number
        account = outcome.row.account
        if outcome.refusal:
            self.refusals.append((number, account, str(outcome.refusal)))
        for bill in outcome.bills:
            amounts = map(cell_text, (bill.net, bill.vat, bill.gross, bill.due))
            cells = (account, str(bill.start), str(bill.end), *amounts, bill.group, " ".join(bill.warnings))
            self.bills.append((number, cells))
            self.unused.extend((number, key) for key in unused_inputs(bill))
            self.add_file_notes((note, number) for note in bill.notes if note.startswith(_OF_A_FILE))
            if closing := closing_cells(bill):
                self.closings[cells[:2]] = {heading: cell_text(cell) for heading, cell in closing.items()}
            if with_lines:
                self.lines.extend((number, line) for line in _line_cells(account, bill))

    def add_file_notes(self, notes: Iterable[tuple[str, int]]) -> None:
        """Keep each note with the lowest number of a row that has it."""
        for note, number in notes:
            self.file_notes[note] = min(number, self.file_notes.get(note, number))

    @property
    def billed_accounts(self) -> set[str]:
        return {cells[0] or "" for _, cells in self.bills}

    @property
    def warnings(self) -> list[str]:
        """List each account's warnings under its name, without repeats."""
        return list(dict.fromkeys(f"{cells[0]}: {cells[-1]}" for _, cells in self.bills if cells[-1]))

    @property
    def warned_bills(self) -> int:
        return sum(bool(cells[-1]) for _, cells in self.bills)


def _line_cells(account: str, bill: Bill) -> Iterator[Cells]:
    for kind, lines in (("line", bill.lines), ("settlement", bill.settlement)):
        yield from ((account, kind, *map(cell_text, line_row(line))) for line in lines)


def in_row_order(shards: Iterable[Results]) -> Results:
    """Merge the shards' results. One row's items come from one shard, so a stable sort keeps their order."""
    found = Results.empty()
    for shard in shards:
        found.bills.extend(shard.bills)
        found.lines.extend(shard.lines)
        found.closings.update(shard.closings)
        found.refusals.extend(shard.refusals)
        found.unused.extend(shard.unused)
        found.add_file_notes(shard.file_notes.items())
    for items in (found.bills, found.lines, found.refusals, found.unused):
        items.sort(key=itemgetter(0))
    return found


def bill_table(results: Results) -> tuple[Header, TextRows]:
    """Return the table for --out, which has columns of closing balances if any bill carries one."""
    headings = {heading for closing in results.closings.values() for heading in closing}
    if not headings:
        return BILL_COLUMNS, (cells for _, cells in results.bills)
    extra = sorted(headings, key=lambda heading: (heading == CARRIED, heading))
    header: Header = {**BILL_COLUMNS, **{heading: "text" if heading == CARRIED else "number" for heading in extra}}
    return header, ((*cells, *map(results.closings.get(cells[:2], {}).get, extra)) for _, cells in results.bills)


def line_table(results: Results) -> tuple[Header, TextRows]:
    """Return the table for --lines."""
    return BATCH_LINE_COLUMNS, (cells for _, cells in results.lines)
