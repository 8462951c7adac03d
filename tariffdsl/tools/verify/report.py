"""A verification as text and as JSON."""

from collections import defaultdict
from collections.abc import Sequence

from tariffdsl.output.grid import aligned
from tariffdsl.tools.verify.figures import Figure, Rate
from tariffdsl.tools.verify.matching.findings import Finding
from tariffdsl.tools.verify.matching.omissions import Omission
from tariffdsl.tools.verify.verification import Verification


def figure_name(figure: Figure) -> str:
    keys = figure.keys.written
    return f"{figure.name}[{'; '.join(keys)}]" if keys else figure.name


def omission_place(omission: Omission) -> str:
    return "; ".join(
        filter(None, [", ".join(omission.groups), " or ".join(omission.zones), ", ".join(omission.months)])
    )


def omissions_by_line(verification: Verification) -> list[list[Omission]]:
    lines: dict[int, list[Omission]] = defaultdict(list)
    for omission in verification.omissions:
        lines[omission.piece.line.index].append(omission)
    return list(lines.values())


def _figure_data(finding: Finding) -> dict[str, object]:
    figure = finding.figure
    return {
        "file": figure.span.source.name,
        "line": figure.span.line,
        "text": figure.span.text,
        "page": finding.page,
        "status": finding.status,
        "name": figure.name,
        "keys": list(figure.keys.written),
        "unit": figure.unit.name if isinstance(figure, Rate) and figure.unit else None,
        "clause": figure.statement.clause,
        "document_line": finding.pieces[0].line.number if finding.pieces else None,
        "nearest": finding.nearest,
        "note": finding.note,
    }


def _omission_data(omission: Omission) -> dict[str, object]:
    line = omission.piece.line
    return {
        "text": omission.text,
        "page": line.page,
        "document_line": line.number,
        "groups": list(omission.groups),
        "zones": list(omission.zones),
        "months": list(omission.months),
    }


def verification_data(verification: Verification) -> dict[str, object]:
    return {
        "format": 1,
        "file": verification.source.name,
        "document": str(verification.document.path),
        "counts": verification.counts,
        "remarks": verification.remarks,
        "figures": [_figure_data(finding) for finding in verification.findings],
        "not_in_rules": [_omission_data(omission) for omission in verification.omissions],
    }


def _listed(title: str, findings: Sequence[Finding]) -> list[str]:
    rows = [
        [str(each.figure.span.line), figure_name(each.figure), each.figure.span.text, str(each.page or ""), each.note]
        for each in findings
    ]
    return [f"{title}\n{aligned(['line', 'rule', 'figure', 'page', ''], rows, 'rlrrl')}"] if rows else []


def _confirmed(findings: Sequence[Finding]) -> list[str]:
    statements: dict[int, list[Finding]] = defaultdict(list)
    for finding in findings:
        statements[finding.figure.statement.span.line].append(finding)
    rows = []
    for line, own in statements.items():
        names = ", ".join(dict.fromkeys(finding.figure.name for finding in own))
        pages = sorted({piece.line.page for finding in own for piece in finding.pieces})
        rows.append([str(line), names, str(len(own)), ", ".join(map(str, pages))])
    return (
        [f"Confirmed at their own place\n{aligned(['line', 'rule', 'figures', 'page'], rows, 'rlrl')}"] if rows else []
    )


def _omitted(verification: Verification) -> list[str]:
    rows = []
    for omissions in omissions_by_line(verification):
        places = " | ".join(dict.fromkeys(map(omission_place, omissions)))
        rows.append([str(omissions[0].piece.line.page), places, "  ".join(each.text for each in omissions)])
    table = aligned(["page", "under", "figures"], rows, "rll") if rows else ""
    return [f"In the document's tables, but in no rule\n{table}"] if rows else []


def _quoted(finding: Finding) -> str:
    """Quote a figure, with its table's unit where the document's is quoted with another."""
    figure = finding.figure
    is_bare = figure.span.text[-1].isdigit()
    has_other_unit = bool(finding.nearest and not finding.nearest[-1].isdigit())
    if isinstance(figure, Rate) and figure.unit and is_bare and has_other_unit:
        return f"{figure.span.text} {figure.unit.name}"
    return figure.span.text


def _fault(finding: Finding) -> str:
    figure = finding.figure
    page = f" (page {finding.page})" if finding.page else ""
    return f"{figure.span}: {finding.status}: {figure_name(figure)} is {_quoted(finding)}, but {finding.note}{page}"


def verification_text(verification: Verification) -> str:
    """Put the faults and the counts last, where a terminal leaves them in sight."""
    own = verification.own
    counts = ", ".join(f"{count} {status}" for status, count in verification.counts.items())
    parts = ["\n".join([f"{verification.source.name} against {verification.document.path}", *verification.remarks])]
    parts += _confirmed([finding for finding in own if finding.status == "confirmed"])
    parts += _listed("Found, but not at a place that can be told", [each for each in own if each.status == "found"])
    parts += _listed("From other sources", [finding for finding in own if finding.status == "elsewhere"])
    if shared := verification.shared:
        parts.append(f"Not checked: {shared.total()} figures in the files that it uses, which have their own sources.")
    parts += _omitted(verification)
    parts.append("\n".join(map(_fault, verification.faults)))
    parts.append(f"{counts}; {len(verification.omissions)} in no rule")
    return "\n\n".join(filter(None, parts))
