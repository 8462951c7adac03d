"""Prices as text, JSON and CSV."""

import io
import json

from tariffdsl.base.text import printable
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.tables.writing import Header, write_csv
from tariffdsl.tools.prices.result import CHARGES, ZONES, Columns, Prices, day_columns, interval_columns

UNITS = {
    "net": "zł/kWh",
    "gross": "zł/kWh",
    "export_earns": "zł/kWh",
    "export_stores": "kWh/kWh",
    "energy": "kWh",
    "net_cost": "zł",
    "gross_cost": "zł",
    "exported": "kWh",
    "earned": "zł",
}


def columns_of(prices: Prices, *, daily: bool) -> Columns:
    return day_columns(prices) if daily else interval_columns(prices)


def left_out_text(prices: Prices) -> list[str]:
    """Word what is left out. Charges that are left out for one reason share a line."""
    by_reason: dict[str, list[str]] = {}
    for each in prices.left_out:
        by_reason.setdefault(each.reason, []).append(each.id)
    return [f"Left out: {', '.join(dict.fromkeys(ids))}. {reason}" for reason, ids in by_reason.items()]


def remarks_of(prices: Prices) -> list[str]:
    assumed = [f"Assumed: {text}" for text in prices.assumptions]
    return [*assumed, *remarks_text(prices.warnings, prices.notes)]


def heading_of(name: str) -> str:
    return f"{name} {UNITS[name]}" if name in UNITS else name.removeprefix(CHARGES)


def prices_text(prices: Prices, *, daily: bool) -> str:
    """Align the columns here, since `output.grid` takes seconds over a year of quarter-hours."""
    padded = []
    for name, cells in columns_of(prices, daily=daily).items():
        if name != "end":
            texts = [heading_of(name), *(cell or "" for cell in cells)]
            width = max(map(len, texts))
            padded.append([text.ljust(width) for text in texts])
    header, *rows = ("  ".join(cells).rstrip() for cells in zip(*padded, strict=True))
    subject = "Energy and its cost by day" if daily else "The price of one more kWh, with each charge's net share"
    title = f"{subject}: group {printable(prices.group)}, {prices.start} – {prices.end}"
    return "\n".join([title, "", header, "-" * len(header), *rows, "", *left_out_text(prices)])


def prices_json(prices: Prices, *, daily: bool) -> str:
    """Write an item of a list on each line, which is shorter and several times faster than indenting all."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    members = []
    for name, value in prices.to_dict(daily=daily).items():
        if isinstance(value, list) and value:
            items = ",\n    ".join(map(encode, value))
            members.append(f'  "{name}": [\n    {items}\n  ]')
        else:
            members.append(f'  "{name}": {encode(value)}')
    return "{\n" + ",\n".join(members) + "\n}\n"


def prices_csv(prices: Prices, *, daily: bool) -> str:
    columns = columns_of(prices, daily=daily)
    text = io.StringIO()
    header: Header = {name: "text" if name == "zone" or name.startswith(ZONES) else "number" for name in columns}
    write_csv(text, header, zip(*columns.values(), strict=True))
    return text.getvalue()
