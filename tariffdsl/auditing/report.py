"""An audit's findings, as text and as data."""

from typing import Any

from tariffdsl.auditing.amounts import ZLOTY, Comparison
from tariffdsl.auditing.causes import Change
from tariffdsl.base.exact import polish
from tariffdsl.render.bill_data import FORMAT
from tariffdsl.render.grid import aligned

_HEADINGS = ("Line", "Label", "Invoice", "Ours", "Invoice - ours", "", "Clause")


def _match_text(change: Change) -> str:
    return f"it matches with {change.key} = {change.value}"


def _row(each: Comparison, *, differs: bool) -> list[str]:
    unit = "" if each.unit == ZLOTY else f" {each.unit}"
    return [
        each.name,
        each.label,
        "not typed" if each.theirs is None else polish(each.theirs) + unit,
        "none" if each.unknown else polish(each.ours) + unit,
        "" if each.difference is None else ("+" if each.difference > 0 else "") + polish(each.difference) + unit,
        "differs" if differs else "",
        each.clause,
    ]


def audit_text(comparisons: list[Comparison], differing: list[Comparison], changes: list[Change]) -> str:
    rows = [_row(each, differs=each in differing) for each in comparisons]
    lines = [aligned(_HEADINGS, rows, "llrrrll"), ""]
    lines += [f"{each.name}: {each.unknown}" for each in comparisons if each.unknown]
    count = sum(each.theirs is not None for each in comparisons)
    if differing:
        lines.append(f"Amounts that differ: {len(differing)} of {count}.")
    else:
        lines.append(f"Every amount agrees ({count} compared).")
    lines += [f"{'Or' if number else 'But'} {_match_text(change)}." for number, change in enumerate(changes)]
    return "\n".join(lines)


def _amount_data(each: Comparison) -> dict[str, Any]:
    return {
        "name": each.name,
        "label": each.label,
        "invoice": each.theirs,
        "ours": each.ours,
        "difference": each.difference,
        "clause": each.clause,
        "unknown": str(each.unknown) if each.unknown else None,
        "unit": each.unit,
    }


def audit_data(comparisons: list[Comparison], differing: list[Comparison], changes: list[Change]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "agrees": not differing,
        "amounts": list(map(_amount_data, comparisons)),
        "matches_with": [{"input": each.key, "value": each.value, "message": _match_text(each)} for each in changes],
    }
