"""A difference for the terminal."""

from textwrap import wrap

from tariffdsl.output.bill_text import remarks_text
from tariffdsl.output.grid import RULE, aligned
from tariffdsl.tools.diff.report import Item, Report, Table

_WIDTH = 110
_KEYS_WIDTH = 48


def _table_text(table: Table) -> str:
    rows = [*table.rows, *([RULE, table.total] if table.total else [])]
    return f"{table.title}\n{aligned(table.header, rows, table.alignment)}"


def _with_keys_wrapped(figures: Table) -> Table:
    """A long list of groups goes on in rows of its own, so that the numbers stay in sight."""
    rows = []
    for name, keys, *numbers in figures.rows:
        first, *others = wrap(keys, _KEYS_WIDTH, break_on_hyphens=False) or [""]
        rows.append([name, first, *numbers])
        rows += [["", f"  {line}", *[""] * len(numbers)] for line in others]
    return figures._replace(rows=rows)


def _wrapped(text: str, start: str) -> list[str]:
    indent = " " * len(start)
    return wrap(text, _WIDTH, initial_indent=start, subsequent_indent=indent, break_on_hyphens=False)


def _item_lines(item: Item) -> list[str]:
    return [
        *_wrapped(item.heading, "  "),
        *_wrapped(item.old or "", "    old: "),
        *_wrapped(item.new or "", "    new: "),
    ]


def difference_text(report: Report) -> str:
    blocks = [[*report.sides, report.verdict]]
    if report.figures:
        blocks.append([_table_text(_with_keys_wrapped(report.figures))])
    for title, items in report.changes.items():
        blocks.append([title, *(line for item in items for line in _item_lines(item))])
    if report.summary:
        blocks.append(["Accounts", *report.summary])
    blocks += [[_table_text(table)] for table in report.tables]
    if report.refusals:
        blocks.append(["Refused, and kept out of the sums", *(f"  {refusal}" for refusal in report.refusals)])
    blocks.append(remarks_text(tuple(report.warnings), tuple(report.notes)))
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)
