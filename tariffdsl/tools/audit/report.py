"""An audit's findings, as text and as data."""

from collections.abc import Sequence
from typing import Any

from tariffdsl.base.exact import polish
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.output.grid import aligned
from tariffdsl.tools.audit.amounts import ZLOTY, Comparison
from tariffdsl.tools.audit.causes import Change
from tariffdsl.tools.audit.details import Detail
from tariffdsl.tools.audit.findings import Findings
from tariffdsl.tools.audit.sums import Sum

_HEADINGS = ("Line", "Label", "Invoice", "Ours", "Invoice - ours", "", "Clause")


def _match_text(change: Change) -> str:
    return f"it matches with {change.key} = {change.value}"


def _row(each: Comparison, *, differs: bool) -> list[str]:
    unit = "" if each.unit == ZLOTY else f" {each.unit}"
    difference = ""
    if each.difference is not None:
        sign = "+" if each.difference > 0 else ""
        difference = sign + polish(each.difference) + unit
    return [
        each.name,
        each.label,
        "not typed" if each.theirs is None else polish(each.theirs) + unit,
        "none" if each.unknown else polish(each.ours) + unit,
        difference,
        "differs" if differs else "",
        each.clause,
    ]


def summary(findings: Findings, changes: list[Change]) -> list[str]:
    """Count what differs, and name the changes with which nothing would."""
    count = sum(each.theirs is not None for each in findings.amounts)
    if findings.agrees:
        return [f"Every amount agrees ({count} compared)."]
    lines = [f"Amounts that differ: {len(findings.differing_amounts)} of {count}."]
    if findings.differing_details:
        lines.append(f"Other details that differ: {len(findings.differing_details)} of {len(findings.details)}.")
    if findings.wrong_sums:
        lines.append(f"The invoice's own sums that do not add up: {len(findings.wrong_sums)} of {len(findings.sums)}.")
    if findings.unchecked:
        lines.append(f"Billed rows that could not be compared: {len(findings.unchecked)}.")
    return lines + [f"{'Or' if number else 'But'} {_match_text(change)}." for number, change in enumerate(changes)]


def asides(findings: Findings) -> list[str]:
    """List what is said of the invoice beside the sentences about its lines and sums."""
    lines = [f"{each.name}: {each.unknown}" for each in findings.amounts if each.unknown and not each.sentence]
    lines += [f"Remark: {remark}" for remark in findings.remarks]
    if findings.not_compared:
        lines.append(f"Stated by the invoice, and not compared: {', '.join(findings.not_compared)}.")
    return lines


def audit_text(findings: Findings, changes: list[Change]) -> str:
    rows = [_row(each, differs=each in findings.differing_amounts) for each in findings.amounts]
    lines = [aligned(_HEADINGS, rows, "llrrrll"), ""]
    if details := [[each.name, each.theirs, each.ours, "differs"] for each in findings.differing_details]:
        lines += [aligned(("Detail", "Invoice", "Ours", ""), details, "llll"), ""]
    lines += [*findings.sentences, *asides(findings), *summary(findings, changes)]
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
        "printed": each.printed or None,
        "sentence": each.sentence or None,
        "question": each.question or None,
    }


def _sum_data(each: Sum) -> dict[str, Any]:
    return {
        "name": each.figures.name,
        "invoice": each.figures.stated,
        "worked_out": each.figures.worked_out,
        "differs": each.differs,
        "sentence": each.figures.sentence if each.differs else None,
    }


def _detail_data(each: Detail) -> dict[str, Any]:
    return {"name": each.name, "invoice": each.theirs, "ours": each.ours, "differs": each.differs}


def audit_data(findings: Findings, changes: list[Change], warnings: Sequence[str]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "agrees": findings.agrees,
        "amounts": list(map(_amount_data, findings.amounts)),
        "details": list(map(_detail_data, findings.details)),
        "not_compared": findings.not_compared,
        "unchecked": list(findings.unchecked),
        "sentences": findings.sentences,
        "sums": list(map(_sum_data, findings.sums)),
        "remarks": findings.remarks,
        "matches_with": [{"input": each.key, "value": each.value, "message": _match_text(each)} for each in changes],
        "warnings": warnings,
    }
