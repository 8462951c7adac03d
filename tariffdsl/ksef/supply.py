"""What an invoice says of one supply point, and how much of that a bill can be compared with."""

from collections import defaultdict
from datetime import date
from itertools import pairwise
from typing import NamedTuple, TypeVar

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, listing, quoted
from tariffdsl.base.period import DAY
from tariffdsl.ksef.model import Fact, Invoice, Line, Mention, Reading, Scope, StatedSum, Totals
from tariffdsl.ksef.sums import sums_of_totals

_Item = TypeVar("_Item", Line, Reading, Fact, Mention)
_Dated = TypeVar("_Dated", Line, Reading)
_ORDINARY = ("VAT", "UPR")
_ADVANCES = ("ZAL", "KOR_ZAL")
_CORRECTIONS = ("KOR", "KOR_ROZ")
_AFTER_ADVANCES = "ROZ"
_MOST_NAMED = 30


class Days(NamedTuple):
    start: date
    end: date
    source: str

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"


class Supply(NamedTuple):
    """One supply point's part of an invoice. Something has days of its own only if they are not the period's."""

    period: Days | None
    # These name the group, each for the first time.
    groups: list[Mention]
    lines: list[Line]
    readings: list[Reading]
    facts: list[Fact]
    # There are none of these two where they are not those of one bill.
    totals: Totals | None
    settlement: list[Line]
    # A charge that is not among the lines was not billed.
    is_complete: bool
    remarks: list[str]
    unread: list[str]
    sums: list[StatedSum]
    # These rows bill something that may be this supply point's, and are not among its lines.
    skipped: list[str]


def named(names: list[str], most: int = _MOST_NAMED) -> str:
    """List some places in a file, without repeats, and count those past a screenful."""
    distinct = list(dict.fromkeys(names))
    more = f"; and {len(distinct) - most} more" if len(distinct) > most else ""
    return "; ".join(distinct[:most]) + more


def _refuse_other_kinds(invoice: Invoice) -> None:
    totals = invoice.totals
    if totals.currency != "PLN":
        raise BadValueError(f"the invoice is in {totals.currency} ({totals}), but tariffs bill in złoty")
    if invoice.kind in _ADVANCES:
        cause = f"this is an advance invoice or a correction of one ({invoice.kind}; {totals}), which bills no use"
        raise BadValueError(cause, "take the invoice that settles it")
    if invoice.kind not in (*_ORDINARY, *_CORRECTIONS, _AFTER_ADVANCES):
        raise BadValueError(f"RodzajFaktury is {quoted(invoice.kind)}, which is no kind of invoice in the schema")
    if invoice.kind in _CORRECTIONS and not (invoice.lines_before and invoice.lines):
        cause = f"this correction gives only differences ({totals}), and not its rows before and after"
        raise BadValueError(cause, "take the invoice that it corrects, or type the corrected amounts")


def _kind_remarks(invoice: Invoice) -> list[str]:
    if invoice.kind == _AFTER_ADVANCES:
        return [f"The totals ({invoice.totals}) are what is left after advances, so only the rows are taken."]
    if invoice.kind not in _CORRECTIONS:
        return []
    return [
        "This is a correction, so its rows after the correction are taken. The rows before it are not, nor are its "
        f"totals ({invoice.totals}), which are differences. A correction may leave out rows that did not change."
    ]


def _chosen_point(points: list[str], wanted: str | None) -> str | None:
    if wanted is None:
        if len(points) > 1:
            cause = f"the invoice is for {len(points)} supply points: {', '.join(points)}"
            raise BadValueError(cause, "choose one with --point")
        return points[0] if points else None
    typed = wanted.replace(" ", "").casefold()
    fitting = [point for point in points if point.casefold() == typed]
    fitting = fitting or [point for point in points if typed and point.casefold().endswith(typed)]
    if len(fitting) != 1:
        count = "several supply points end in" if fitting else "the invoice has no supply point"
        raise BadValueError(f"{count} {quoted(wanted)}", f"it names {listing(fitting or points) or 'none'}")
    return fitting[0]


def _period_of(mentions: list[Mention]) -> Days | None:
    starts = [each.scope.start for each in mentions if each.scope.start]
    ends = [each.scope.end for each in mentions if each.scope.end]
    if not starts or not ends or max(ends) < min(starts):
        return None
    first = next(each for each in mentions if each.scope.start == min(starts))
    return Days(min(starts), max(ends), first.source)


def _period(invoice: Invoice, mentions: list[Mention], remarks: list[str], *, is_one_of_several: bool) -> Days | None:
    """OkresFa wins, unless it spans several supply points and this one has days of its own."""
    stated = _period_of([Mention("OkresFa", invoice.period)])
    own = _period_of(mentions)
    if stated is None or own is None or str(stated) == str(own):
        return stated or own
    is_inside = stated.start <= own.start and own.end <= stated.end
    if is_inside and not is_one_of_several and len({line.scope.start is None for line in invoice.lines}) > 1:
        # Only some of the lines have days, and these are a part of the period.
        return stated
    taken = own if is_one_of_several else stated
    remarks.append(f"OkresFa is {stated}, but the period is {own} in {own.source}. It is taken as {taken}.")
    return taken


def _series_of(item: Line | Reading) -> tuple[object, str]:
    return item.label if isinstance(item, Line) else item.register, item.zone


def _starts_by_end(ends: set[date], period: Days) -> dict[date, date]:
    if len(ends) < 2 or max(ends) != period.end:
        return {}
    return {end: before + DAY for before, end in pairwise([period.start - DAY, *sorted(ends)])}


def _with_days(items: list[_Dated], lines: list[Line], period: Days | None) -> list[_Dated]:
    """Where one charge or register has several dates, each ends a run of days that begins after the one before."""
    scopes = [*(item.scope for item in items), *(line.scope for line in lines)]
    if len({(scope.start, scope.end) for scope in scopes}) == 1:
        # Days that all share are the period, even if OkresFa disagrees.
        items = [item._replace(scope=item.scope._replace(start=None, end=None)) for item in items]
    if period is None:
        return items
    ends: dict[tuple[object, str], set[date]] = defaultdict(set)
    for item in items:
        if item.day and period.start <= item.day <= period.end:
            ends[_series_of(item)].add(item.day)
    starts = {series: _starts_by_end(own, period) for series, own in ends.items()}
    dated = []
    for item in items:
        scope = item.scope
        start = starts.get(_series_of(item), {}).get(item.day) if item.day else None
        if (scope.start, scope.end) == (period.start, period.end) or not (scope.start and scope.end):
            scope = scope._replace(start=start, end=item.day if start else None)
        dated.append(item._replace(scope=scope))
    return dated


def _of_point(items: list[_Item], point: str | None, *, with_shared: bool) -> list[_Item]:
    return [item for item in items if item.scope.point == point or (with_shared and item.scope.point is None)]


def _of_no_point(invoice: Invoice) -> list[str]:
    """The lines that bill something are not among these, but among the skipped."""
    items: list[Line | Reading] = [line for line in invoice.lines if not line.is_billed]
    items += invoice.contents.readings
    return [item.source for item in items if item.scope.point is None]


def _skipped(invoice: Invoice, point: str | None, *, is_alone: bool) -> list[str]:
    lost = _of_point(invoice.contents.lost_rows, point, with_shared=True)
    shared = [] if is_alone else [line for line in invoice.lines if line.scope.point is None and line.is_billed]
    return [
        *(f"{row.source}, which was not understood" for row in lost),
        *(f"{line.place}, which names no supply point" for line in shared),
    ]


def _groups(mentions: list[Mention]) -> list[Mention]:
    first: dict[str, Mention] = {}
    for each in mentions:
        if each.scope.group:
            first.setdefault(each.scope.group.casefold(), each)
    return list(first.values())


def supply_of(invoice: Invoice, wanted: str | None) -> Supply:
    """Take one supply point's part of an invoice. `wanted` is its code, or the end of that."""
    _refuse_other_kinds(invoice)
    contents = invoice.contents
    points = list(dict.fromkeys(each.scope.point for each in contents.mentions if each.scope.point))
    point = _chosen_point(points, wanted)
    is_alone = len(points) <= 1
    remarks = [*_kind_remarks(invoice), *contents.remarks]
    unread = list(contents.unread)
    lines = _of_point(invoice.lines, point, with_shared=is_alone)
    if len(lines) > limits.INVOICE_LINES:
        raise BadValueError(f"the invoice has more than {limits.INVOICE_LINES} lines for one supply point")
    mentions = _of_point(contents.mentions, point, with_shared=is_alone)
    shared = [] if is_alone else _of_no_point(invoice)
    if not is_alone:
        if not lines:
            raise BadValueError(f"no row or table says that it is for the supply point {point}", "type its amounts")
        remarks.append(
            f"Only supply point {point} of {len(points)} is taken. "
            f"The totals ({invoice.totals}) and the amount due are for them all, and are not."
        )
        unread += [f"{source}, which names no supply point" for source in shared]
    period = _period(invoice, mentions, remarks, is_one_of_several=not is_alone)
    has_totals = is_alone and invoice.kind in _ORDINARY
    sums = [each for each in contents.sums if each.point in (None, point)]
    if not has_totals:
        sums += sums_of_totals(invoice.totals, invoice.settlement)
        unread += [f"{line.source} ({line.label})" for line in invoice.settlement if line.amount]
    skipped = _skipped(invoice, point, is_alone=is_alone)
    shared_groups = _groups([each for each in contents.mentions if each.scope.point is None])
    return Supply(
        period,
        _groups(mentions) or (shared_groups if len(shared_groups) == 1 else []),
        _with_days(lines, lines, period),
        _with_days(_of_point(contents.readings, point, with_shared=is_alone), lines, period),
        _of_point(contents.facts, point, with_shared=True),
        invoice.totals if has_totals else None,
        invoice.settlement if has_totals else [],
        is_complete=invoice.kind not in _CORRECTIONS and not shared and not skipped,
        remarks=remarks,
        unread=unread,
        sums=sums,
        skipped=skipped,
    )


def scope_days(scope: Scope, period: Days) -> tuple[date, date]:
    """Return the days that something is for, which are the period's unless it has its own."""
    return scope.start or period.start, scope.end or period.end
