"""Settles the invoice's group, and the runs of days that need a part each."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, listing
from tariffdsl.base.period import DAY
from tariffdsl.engine.accounts.account import is_per_bill
from tariffdsl.engine.accounts.request import Books, read_group
from tariffdsl.ksef.supply import Days, Supply, scope_days
from tariffdsl.language.model.supplied import ENERGY_INPUT
from tariffdsl.tools.fill.claims import Claim, Evidence, Rank

_NAME_IT = "name it with --group"


def groups_by_day(books: Books, supply: Supply, typed: str | None, whole: Days) -> dict[date, str]:
    """Map the first day of each group to its name, in order of date."""
    if typed is not None:
        return {whole.start: read_group(books, {"group": typed})}
    if not supply.groups:
        raise BadValueError("the invoice names no tariff group", _NAME_IT)
    if len(supply.groups) == 1:
        return {whole.start: read_group(books, {"group": supply.groups[0].scope.group})}
    named = defaultdict(set)
    for line in supply.lines:
        if line.scope.group:
            named[scope_days(line.scope, whole)].add(read_group(books, {"group": line.scope.group}))
    runs = sorted((start, end, group) for (start, end), groups in named.items() for group in groups)
    found: dict[date, str] = {}
    last_day = whole.start - DAY
    for start, end, group in runs:
        if not found or group != found[max(found)]:
            if start <= last_day or start > whole.end:
                found = {}
                break
            found[start] = group
        last_day = max(last_day, end)
    if whole.start not in found or len(found) > limits.PARTS:
        groups = listing(each.scope.group for each in supply.groups)
        raise BadValueError(f"the invoice names the groups {groups}, but not the days of each", _NAME_IT)
    return found


def _changes(claims: list[Claim], whole: Days) -> set[date]:
    """Return the days on which a term takes another value."""
    series = defaultdict(list)
    for claim in sorted(claims, key=lambda claim: scope_days(claim.scope, whole)):
        series[claim.rank, claim.witness, claim.zone].append(claim)
    pairs = (pair for own in series.values() for pair in pairwise(own))
    return {later.scope.start for earlier, later in pairs if later.scope.start and later.value != earlier.value}


def starts_of_energy(evidence: Evidence) -> list[set[date]]:
    """List, for each charge on the energy, the days on which its lines begin."""
    by_charge: dict[str, set[date]] = {}
    for claim in evidence.claims.get(ENERGY_INPUT, []):
        if claim.rank is Rank.BILLED:
            by_charge.setdefault(claim.witness, set()).update(filter(None, [claim.scope.start]))
    return list(by_charge.values())


def runs_of(evidence: Evidence, groups: dict[date, str], whole: Days) -> list[Days]:
    """Cut the period where the group or a term changes, and where every charge bills the energy anew."""
    starts = {whole.start, *groups}
    if energy_starts := starts_of_energy(evidence):
        starts |= set.intersection(*energy_starts)
    for name, claims in evidence.claims.items():
        if name in evidence.inputs and not is_per_bill(evidence.inputs[name]):
            starts |= _changes(claims, whole)
    days = sorted(day for day in starts if whole.start <= day <= whole.end)
    if len(days) > limits.PARTS:
        raise BadValueError(f"the invoice has more than {limits.PARTS} runs of days")
    return [Days(start, after - DAY, whole.source) for start, after in pairwise([*days, whole.end + DAY])]
