"""Aligned tables for a terminal."""

from collections.abc import Sequence

from tariffdsl.base.text import printable

RULE = None


def aligned(header: Sequence[str], rows: Sequence[Sequence[str] | None], alignment: str) -> str:
    """`alignment` has l or r for each column; a row that is RULE draws a line."""
    from prettytable import HRuleStyle, PrettyTable, VRuleStyle

    names = [str(position) for position in range(len(alignment))]
    table = PrettyTable(
        names, header=False, hrules=HRuleStyle.NONE, vrules=VRuleStyle.NONE, padding_width=0, right_padding_width=1
    )
    table.align.update({name: "r" if side == "r" else "l" for name, side in zip(names, alignment, strict=True)})
    listed = [header, RULE, *rows] if header else list(rows)
    table.add_rows(
        [
            [" ".join(printable(cell).replace("\t", " ").split("\n")) for cell in row]
            for row in listed
            if row is not RULE
        ]
    )
    lines = [line[1:].rstrip() for line in table.get_string().split("\n")]
    rule = "-" * max(map(len, lines))
    remaining = iter(lines)
    return "\n".join(rule if row is RULE else next(remaining) for row in listed)
