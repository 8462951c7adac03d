"""An audit as a page that can go with a complaint: the findings, both sides of each line, and our workings."""

from tariffdsl.base.exact import polish
from tariffdsl.engine.accounts.account import Account
from tariffdsl.pages.templating import page
from tariffdsl.tools.audit.amounts import ZLOTY, Comparison
from tariffdsl.tools.audit.causes import Change
from tariffdsl.tools.audit.findings import Findings
from tariffdsl.tools.audit.report import asides, summary
from tariffdsl.tools.explain.explanation import explain
from tariffdsl.tools.explain.output import tree_text

_TOTAL_LABELS = {"net": "Netto (net)", "vat": "VAT", "gross": "Brutto (gross)", "due": "Do zapłaty (due)"}
# A line that differs is worked out down to its table's cell, and any other in short.
_DEPTH = 3


def _row(each: Comparison, findings: Findings) -> dict[str, object]:
    unit = "" if each.unit == ZLOTY else f" {each.unit}"
    difference = ""
    if each.difference:
        difference = ("+" if each.difference > 0 else "") + polish(each.difference) + unit
    return {
        "label": each.printed or each.label or _TOTAL_LABELS.get(each.name, each.name),
        "clause": each.clause,
        "their_side": each.their_side,
        "our_side": each.our_side,
        "theirs": "not typed" if each.theirs is None else polish(each.theirs) + unit,
        "ours": "none" if each.unknown else polish(each.ours) + unit,
        "difference": difference,
        "differs": each in findings.differing_amounts or bool(each.sentence),
    }


def _headline(findings: Findings) -> str:
    """Say by how much the last of the invoice's totals differs."""
    if findings.agrees:
        return "The invoice agrees"
    if not (findings.differing_amounts or findings.differing_details or findings.wrong_sums):
        return "The invoice could not be checked in full"
    totals = [each for each in findings.differing_amounts if not each.printed and each.name in ("gross", "due")]
    excess = totals[-1].difference if totals else None
    if not excess:
        return "The invoice differs"
    return f"{polish(abs(excess))} zł too {'much' if excess > 0 else 'little'}, with VAT"


def audit_page(account: Account, findings: Findings, changes: list[Change], invoice_name: str) -> str:
    explained = explain(account)
    disputed = {position for each in findings.amounts if each.sentence for position in each.positions}
    workings = [
        {"line": line, "differs": position in disputed, "tree": tree_text(line, _DEPTH if position in disputed else 0)}
        for position, line in enumerate(explained.lines)
    ]
    return page(
        "audit.html",
        bill=explained.bill,
        invoice_name=invoice_name,
        findings=findings,
        headline=_headline(findings),
        summary=summary(findings, changes),
        asides=asides(findings),
        # The table of lines has the quantities and rates already.
        details=[each for each in findings.differing_details if not each.name.endswith((": quantity", ": rate"))],
        lines=[_row(each, findings) for each in findings.amounts if each.printed],
        totals=[_row(each, findings) for each in findings.amounts if not each.printed],
        workings=sorted(workings, key=lambda working: not working["differs"]),
    )
