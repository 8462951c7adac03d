"""Gathers what a batch's tasks recorded, and makes the output tables from it."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from tariffdsl.base.exact import money_text
from tariffdsl.batch.accounts.reading import Accounts
from tariffdsl.batch.accounts.rows import ACCOUNT
from tariffdsl.batch.results.closing import CARRIED
from tariffdsl.batch.results.records import Bills, Lines, Recorded, Refusal, in_row_order
from tariffdsl.output.bill_data import LINE_COLUMNS, TOTALS
from tariffdsl.tables.coded.column import Coded
from tariffdsl.tables.coded.writing import TextColumns
from tariffdsl.tables.writing import Header

BILL_COLUMNS: Header = {
    ACCOUNT: "text",
    "from": "date",
    "to": "date",
    **dict.fromkeys(TOTALS, "money"),
    "group": "text",
    "warnings": "text",
}
BATCH_LINE_COLUMNS: Header = {ACCOUNT: "text", "kind": "text", **LINE_COLUMNS}
# The words of a bill or a line have these two headings under other names.
_FIELDS = {"from": "start", "to": "end"}


class Results(NamedTuple):
    """A batch's bills, lines and refusals, each in the order of the accounts' rows."""

    accounts: Accounts
    bills: Bills
    lines: Lines
    refusals: list[Refusal]

    @property
    def bill_count(self) -> int:
        return len(self.bills.row_numbers)

    @property
    def bill_owners(self) -> Coded[str]:
        return self.accounts.owners_at(self.bills.row_numbers)

    @property
    def billed_accounts(self) -> set[str]:
        return set(self.bill_owners.cells())

    @property
    def warnings(self) -> list[str]:
        """List each account's warnings under its name, without repeats."""
        texts = self.bills.words.mapped(attrgetter("warnings"))
        is_warned = texts.where(bool)
        warned = zip(self.bill_owners.taken(is_warned).cells(), texts.taken(is_warned).cells(), strict=True)
        return list(dict.fromkeys(f"{account}: {text}" for account, text in warned))

    @property
    def warned_bills(self) -> int:
        return int(self.bills.words.where(attrgetter("warnings")).sum())

    @property
    def unused(self) -> Counter[str]:
        """Count the bills on which each input changed nothing."""
        counts: Counter[str] = Counter()
        for words, count in zip(self.bills.words.values, self.bills.words.counts(), strict=True):
            for key in words.unused:
                counts[key] += count
        return counts

    @property
    def file_notes(self) -> list[str]:
        """List what was inferred about meter and price files, by the first row that it was said of."""
        words = self.bills.words
        first_rows: dict[str, int] = {}
        for each, number in zip(words.values, self.bills.row_numbers[words.first_rows()].tolist(), strict=True):
            for note in each.file_notes:
                first_rows.setdefault(note, number)
        return sorted(first_rows, key=lambda note: (first_rows[note], note))


def gathered(accounts: Accounts, parts: Sequence[Recorded]) -> Results:
    """Join what one or more tasks recorded."""
    bills = in_row_order([part.bills for part in parts])
    lines = in_row_order([part.lines for part in parts])
    refusals = sorted(refusal for part in parts for refusal in part.refusals)
    return Results(accounts, bills._replace(words=bills.words.compacted()), lines, refusals)


def _columns_under(
    header: Header, words: Coded[tuple[object, ...]], others: dict[str, Coded[str | None]]
) -> list[Coded[str | None]]:
    """List a table's columns. Each that is not among the others is a field of the words."""
    return [others[name] if name in others else words.mapped(attrgetter(_FIELDS.get(name, name))) for name in header]


def bill_table(results: Results) -> tuple[Header, TextColumns]:
    """Return the table for --out, which has columns of closing balances if any bill carries one."""
    bills = results.bills
    totals = {name: getattr(bills, name).mapped(money_text) for name in TOTALS}
    columns = _columns_under(BILL_COLUMNS, bills.words, {ACCOUNT: results.bill_owners, **totals})
    closings = bills.words.mapped(lambda words: dict(words.closing))
    headings = {heading for closing in closings.values for heading in closing}
    header = dict(BILL_COLUMNS)
    for heading in sorted(headings, key=lambda heading: (heading == CARRIED, heading)):
        header[heading] = "text" if heading == CARRIED else "number"
        columns.append(Coded([closing.get(heading) for closing in closings.values], closings.codes))
    return header, columns


def line_table(results: Results) -> tuple[Header, TextColumns]:
    """Return the table for --lines."""
    lines = results.lines
    others: dict[str, Coded[str | None]] = {
        ACCOUNT: results.accounts.owners_at(lines.row_numbers),
        "quantity": lines.quantity,
        "rate": lines.rate,
        "amount": lines.grosze.mapped(money_text),
    }
    return BATCH_LINE_COLUMNS, _columns_under(BATCH_LINE_COLUMNS, lines.words, others)
