"""An explanation as a tree of text, or as data for JSON."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any

from attrs import asdict

from tariffdsl.base.exact import polish
from tariffdsl.engine.state.bill import Bill, tax_of
from tariffdsl.output.bill_data import FORMAT, TOTALS
from tariffdsl.tools.explain.balances import ExplainedBalance, Stage
from tariffdsl.tools.explain.explanation import ExplainedBill, Explanation
from tariffdsl.tools.explain.workings import Working


def _cited(clause: str) -> str:
    return f"  § {clause}" if clause else ""


def _formula_lines(*stages: str, result: str = "") -> list[str]:
    return [f"= {text}" for text in dict.fromkeys(stages) if text and text != result]


def _branches(workings: tuple[Working, ...], depth: int, seen: set[tuple[str, ...]]) -> Iterator[str]:
    if depth <= 0:
        return
    for position, working in enumerate(workings):
        branch, trunk = ("└─ ", "   ") if position == len(workings) - 1 else ("├─ ", "│  ")
        source = f"  ({working.source})" if working.source else ""
        title = "applies, since this is true:" if working.kind == "condition" else f"{working.name} = {working.value}"
        identity = working.name, working.value, working.with_values, working.place
        if identity in seen and working.children:
            yield f"{branch}{title}  (as above)"
            continue
        seen.add(identity)
        yield f"{branch}{title}{source}{_cited(working.clause)}"
        below = [
            *_formula_lines(working.formula, working.with_values, result=working.value),
            *_branches(working.children, depth - 1, seen),
        ]
        yield from (trunk + line for line in below)


def tree_text(explanation: Explanation, depth: int) -> str:
    """Write everything below a line's title, with its workings `depth` levels deep."""
    lines = _formula_lines(explanation.formula, explanation.with_values, explanation.terms)
    if explanation.split:
        lines.append(explanation.split)
    if explanation.rounding:
        lines.append(f"= {explanation.rounding}")
    lines += _branches(explanation.children, depth, set())
    read = explanation.inputs() if depth else []
    for source in ("given", "from the meter", "carried", "default"):
        inputs = [f"{each.name} = {each.value}" for each in read if each.source == source]
        if inputs:
            lines.append(f"{source}: {'; '.join(inputs)}")
    return "\n".join(lines)


def _block(explanation: Explanation, depth: int, has_tariffs: bool) -> str:
    name = f"{explanation.tariff}.{explanation.name}" if has_tariffs else explanation.name
    if explanation.item:
        name += f" ({explanation.item})"
    result = f"not billed: {explanation.reason}" if explanation.amount is None else f"{polish(explanation.amount)} zł"
    title = f"{name}: {explanation.label}: {result}{_cited(explanation.clause)}"
    return "\n  ".join([title, *tree_text(explanation, depth).splitlines()])


def _stage_lines(stage: Stage, depth: int) -> list[str]:
    title = f"{stage.title} = {stage.value}" if stage.value else stage.title
    reason = f"  ({stage.reason})" if stage.reason else ""
    below = _formula_lines(stage.formula, stage.with_values, result=stage.value)
    below += [*stage.details, *_branches(stage.children, depth, set())]
    return [f"{title}{reason}{_cited(stage.clause)}", *(f"  {line}" for line in below)]


def balance_text(balance: ExplainedBalance, depth: int) -> str:
    """Write everything below a balance's title. Where there are several months, each has a heading."""
    periods = [(period, list(stages)) for period, stages in groupby(balance.stages, attrgetter("period"))]
    lines = []
    for period, stages in periods:
        own = [line for stage in stages for line in _stage_lines(stage, depth)]
        lines += [f"{period}:", *(f"  {line}" for line in own)] if len(periods) > 1 else own
    return "\n".join(lines)


def _balance_block(balance: ExplainedBalance, depth: int) -> str:
    carried = balance.carried
    title = f"{balance.name}: {carried.label}"
    if carried.ledger:
        left = [
            " ".join(filter(None, (zone, polish(carried.number(amount)), carried.unit.name)))
            for zone, amount in carried.ledger.closing.items()
        ]
        title += f": {', '.join(left)} left"
    return "\n  ".join([title + _cited(carried.clause), *balance_text(balance, depth).splitlines()])


def totals_text(bill: Bill) -> str:
    """Show how the totals follow from the lines."""
    rate = bill.vat_percent
    rounded_on = tax_of(bill).rounded_on
    rounding = "rounded once" if rounded_on == "sum" else f"rounded on each {rounded_on}"
    if bill.vat_included:
        lines = [
            f"gross: {polish(bill.gross)} zł, the sum of the lines",
            f"vat: {polish(bill.vat)} zł = gross * {rate} / {100 + rate}, {rounding}",
            f"net: {polish(bill.net)} zł = gross - vat",
        ]
    else:
        lines = [
            f"net: {polish(bill.net)} zł, the sum of the lines",
            f"vat: {polish(bill.vat)} zł = net * {rate} %, {rounding}",
            f"gross: {polish(bill.gross)} zł = net + vat",
        ]
    return "\n".join([*lines, f"due: {polish(bill.due)} zł = gross + the settlement items"])


def explanation_text(explained: ExplainedBill, depth: int, *, is_whole: bool) -> str:
    """Write the explanation. A whole bill has its totals too, and show the absent charges one level less deep."""
    has_tariffs = len(explained.bill.sections) > 1
    blocks = [_block(each, depth, has_tariffs) for each in explained.lines]
    if is_whole:
        blocks.append(totals_text(explained.bill))
    blocks += [_balance_block(each, depth) for each in explained.balances]
    absent_depth = depth - 1 if is_whole else depth
    absent = [_block(each, max(absent_depth, 0), has_tariffs) for each in explained.absent]
    if is_whole and absent:
        blocks.append("\n".join(absent))
    else:
        blocks += absent
    return "\n\n".join(blocks) + "\n"


def _working_data(working: Working, depth: int, seen: set[Working]) -> dict[str, Any]:
    # A value that many others read is opened once, or the tree could grow exponentially.
    children = working.children if depth > 1 and working not in seen else ()
    seen.add(working)
    return asdict(working, recurse=False) | {"children": [_working_data(child, depth - 1, seen) for child in children]}


def _children_data(children: tuple[Working, ...], depth: int) -> list[dict[str, Any]]:
    if not depth:
        return []
    seen: set[Working] = set()
    return [_working_data(child, depth, seen) for child in children]


def _stage_data(stage: Stage, depth: int) -> dict[str, Any]:
    fields = {name: value for name, value in stage._asdict().items() if name != "period"}
    children = _children_data(stage.children, depth)
    return {"from": stage.period.start, "to": stage.period.end, **fields, "children": children}


def _balance_data(balance: ExplainedBalance, depth: int) -> dict[str, Any]:
    carried = balance.carried
    return {
        "name": balance.name,
        "kind": "balance" if carried.ledger else "history",
        "label": carried.label,
        "unit": carried.unit.name,
        "clause": carried.clause,
        "place": balance.place,
        "closing": carried.shown(carried.ledger.closing) if carried.ledger else None,
        "stages": [_stage_data(stage, depth) for stage in balance.stages],
    }


def explanation_data(explained: ExplainedBill, depth: int) -> dict[str, Any]:
    """Return the explanation as data for JSON, with its workings `depth` levels deep."""

    def data(explanation: Explanation) -> dict[str, Any]:
        inputs = [{"name": each.name, "value": each.value, "source": each.source} for each in explanation.inputs()]
        return explanation._asdict() | {"children": _children_data(explanation.children, depth), "inputs": inputs}

    totals = {name: getattr(explained.bill, name) for name in TOTALS}
    return {
        "format": FORMAT,
        "lines": list(map(data, explained.lines)),
        "not_billed": list(map(data, explained.absent)),
        **totals,
        "balances": [_balance_data(each, depth) for each in explained.balances],
        "warnings": explained.bill.warnings,
    }
