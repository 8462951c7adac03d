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
    for position, working in enumerate(workings if depth > 0 else ()):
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
    """Everything below the line's title."""
    lines = _formula_lines(explanation.formula, explanation.with_values, explanation.terms)
    lines += [explanation.split] if explanation.split else []
    lines += [f"= {explanation.rounding}"] if explanation.rounding else []
    lines += _branches(explanation.children, depth, set())
    read = explanation.inputs() if depth else []
    for source in ("given", "from the meter", "carried", "default"):
        inputs = [f"{each.name} = {each.value}" for each in read if each.source == source]
        lines += [f"{source}: {'; '.join(inputs)}"] if inputs else []
    return "\n".join(lines)


def _block(explanation: Explanation, depth: int, has_tariffs: bool) -> str:
    name = (
        (f"{explanation.tariff}." if has_tariffs else "")
        + explanation.name
        + (f" ({explanation.item})" if explanation.item else "")
    )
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
    """Everything below the balance's title. Where there are several months, each has a heading."""
    periods = [(period, list(stages)) for period, stages in groupby(balance.stages, attrgetter("period"))]
    lines = []
    for period, stages in periods:
        own = [line for stage in stages for line in _stage_lines(stage, depth)]
        lines += [f"{period}:", *(f"  {line}" for line in own)] if len(periods) > 1 else own
    return "\n".join(lines)


def _balance_block(balance: ExplainedBalance, depth: int) -> str:
    carried, title = balance.carried, f"{balance.name}: {balance.carried.label}"
    if carried.ledger:
        left = [
            " ".join(filter(None, (zone, polish(carried.number(amount)), carried.unit.name)))
            for zone, amount in carried.ledger.closing.items()
        ]
        title += f": {', '.join(left)} left"
    return "\n  ".join([title + _cited(carried.clause), *balance_text(balance, depth).splitlines()])


def totals_text(bill: Bill) -> str:
    rate, rounding = bill.vat_percent, "rounded on each line" if tax_of(bill).is_by_line else "rounded once"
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
    """A whole bill gives only the first reason for each charge that is absent."""
    has_tariffs = len(explained.bill.sections) > 1
    blocks = [_block(each, depth, has_tariffs) for each in explained.lines]
    blocks += [totals_text(explained.bill)] if is_whole else []
    blocks += [_balance_block(each, depth) for each in explained.balances]
    absent = [_block(each, max(depth - is_whole, 0), has_tariffs) for each in explained.absent]
    return "\n\n".join([*blocks, *(["\n".join(absent)] if is_whole and absent else absent)]) + "\n"


def _working_data(working: Working, depth: int, seen: set[Working]) -> dict[str, Any]:
    # A value that many others read is opened once, or the tree could grow exponentially.
    children = working.children if depth > 1 and working not in seen else ()
    seen.add(working)
    return asdict(working, recurse=False) | {"children": [_working_data(child, depth - 1, seen) for child in children]}


def _stage_data(stage: Stage, depth: int) -> dict[str, Any]:
    seen: set[Working] = set()
    fields = {name: value for name, value in stage._asdict().items() if name != "period"}
    children = [_working_data(child, depth, seen) for child in stage.children if depth]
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
    def data(explanation: Explanation) -> dict[str, Any]:
        seen: set[Working] = set()
        inputs = [{"name": each.name, "value": each.value, "source": each.source} for each in explanation.inputs()]
        children = [_working_data(child, depth, seen) for child in explanation.children if depth]
        return explanation._asdict() | {"children": children, "inputs": inputs}

    totals = {name: getattr(explained.bill, name) for name in TOTALS}
    return {
        "format": FORMAT,
        "lines": list(map(data, explained.lines)),
        "not_billed": list(map(data, explained.absent)),
        **totals,
        "balances": [_balance_data(each, depth) for each in explained.balances],
    }
