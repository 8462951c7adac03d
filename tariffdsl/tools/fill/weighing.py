"""Settles one input's value for some days from the claims on it. Where they disagree, it stays blank."""

import re
from collections import defaultdict
from typing import NamedTuple

from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.base.units import MONTHS, PLAIN, quantity_text
from tariffdsl.engine.accounts.account import is_per_bill
from tariffdsl.engine.compile.input_forms import sample_of
from tariffdsl.ksef.supply import Days, named, scope_days
from tariffdsl.language.model.supplied import MAX_POWER
from tariffdsl.language.model.tree import Input
from tariffdsl.tools.audit.causes import months_fit
from tariffdsl.tools.describe.starter import Entry, toml_text
from tariffdsl.tools.fill.claims import Claim, Evidence, Rank

_MOST_SOURCES = 4
_HALF = Rational(1, 2)


class Stretch(NamedTuple):
    """Some days of the invoice, or all of them."""

    days: Days
    whole: Days
    zones: tuple[str, ...]
    # The invoice states its period, so the days are not those of a sample month.
    is_stated: bool


class _Version(NamedTuple):
    """One witness's value for each zone. It has None for its zone if it is not by zone."""

    rank: Rank
    by_zone: dict[str | None, Claim]
    sources: list[str]

    @property
    def values(self) -> dict[str | None, Rational | str]:
        return {zone: claim.value for zone, claim in self.by_zone.items()}


def _value_text(value: Rational | str, input: Input) -> str:
    return value if isinstance(value, str) else quantity_text(value, input.type.dimension)


def _written(claim: Claim, input: Input) -> str:
    text = _value_text(claim.value, input)
    is_number = not isinstance(claim.value, str) and input.type.dimension == PLAIN and not input.type.is_percentage
    return claim.written or (text if is_number else toml_text(text))


def _quoted_claims(claims: list[Claim], input: Input) -> str:
    return named([f"{_value_text(claim.value, input)} in {claim.source}" for claim in claims], _MOST_SOURCES)


def _joined(claims: list[Claim], input: Input) -> Claim | None:
    """What was used adds up, while a term must be the same each time."""
    first = claims[0]
    numbers = [claim.value for claim in claims if not isinstance(claim.value, str)]
    if input.name == MAX_POWER:
        return first._replace(value=max(numbers))
    if len(claims) > 1 and is_per_bill(input) and numbers and first.rank is not Rank.STATED:
        return first._replace(value=sum((Rational(number) for number in numbers), ZERO), written=None)
    return first if all(claim.value == first.value for claim in claims) else None


def _version(claims: list[Claim], input: Input, zones: tuple[str, ...]) -> _Version | None:
    by_zone: dict[str | None, list[Claim]] = defaultdict(list)
    for claim in claims:
        is_only_zone = len(zones) == 1 and claim.zone == zones[0]
        by_zone[None if is_only_zone else claim.zone].append(claim)
    if input.type.dimension == MONTHS:
        by_zone = {None: claims}
    takes_one_value = len(zones) == 1 or input.declared.zoning != "zone"
    fits = set(by_zone) == {None} and takes_one_value if None in by_zone else set(by_zone) <= set(zones)
    joined = {zone: one for zone, own in by_zone.items() if (one := _joined(own, input))}
    is_negative = any(not isinstance(claim.value, str) and claim.value < 0 for claim in joined.values())
    if not fits or len(joined) < len(by_zone) or (is_negative and not input.declared.signed):
        return None
    return _Version(claims[0].rank, joined, [claim.source for claim in claims])


def _witnesses(claims: list[Claim], input: Input, stretch: Stretch) -> tuple[list[list[Claim]], list[Claim]]:
    """Return each witness's claims on these days, and those on what was used over more days than these."""
    by_witness: dict[tuple[Rank, str], list[Claim]] = defaultdict(list)
    straddling = []
    for claim in claims:
        start, end = scope_days(claim.scope, stretch.whole)
        if stretch.days != stretch.whole and (end < stretch.days.start or stretch.days.end < start):
            continue
        by_witness[claim.rank, claim.witness].append(claim)
        if (
            stretch.days != stretch.whole
            and is_per_bill(input)
            and (start < stretch.days.start or stretch.days.end < end)
        ):
            straddling.append(claim)
    spoilt = {(claim.rank, claim.witness) for claim in straddling}
    return [own for witness, own in by_witness.items() if witness not in spoilt], straddling


def _toml(version: _Version, input: Input, zones: tuple[str, ...]) -> str:
    if None in version.by_zone:
        return _written(version.by_zone[None], input)
    blank = sample_of(input.declared, ())
    values = {zone: _written(version.by_zone[zone], input) if zone in version.by_zone else blank for zone in zones}
    keys = {zone: zone if re.fullmatch(r"\w+", zone, re.ASCII) else toml_text(zone) for zone in zones}
    return f"{{ {', '.join(f'{keys[zone]} = {values[zone]}' for zone in zones)} }}"


def _agree(one: _Version, other: _Version) -> bool:
    shared = one.values.keys() & other.values.keys()
    if shared or (None in one.values) == (None in other.values):
        return all(one.values[zone] == other.values[zone] for zone in shared)
    totals = [sum((each for each in own.values.values() if not isinstance(each, str)), ZERO) for own in (one, other)]
    return totals[0] == totals[1]


def _claims_in(versions: list[_Version]) -> list[Claim]:
    return [claim for version in versions for claim in version.by_zone.values()]


def is_months(input: Input) -> bool:
    return is_per_bill(input) and input.type.dimension == MONTHS


def _checked_months(entry: Entry, claim: Claim, input: Input, days: Days) -> Entry:
    """A count that is copied hides an overcharge from the audit, so it must suit the days."""
    period = Period(days.start, days.end)
    count = Rational(claim.value)
    if not months_fit(count, period):
        billed = _quoted_claims([claim], input)
        return Entry(None, [f"The invoice has {billed}, which cannot fit {int(period.days)} days, and is not copied."])
    if abs(count - period.months) > _HALF:
        doubt = f"It is far from the period's {int(period.days)} days. Remove it to count the months by days."
        return entry._replace(notes=[*entry.notes, doubt])
    return entry


def entry_of(input: Input, evidence: Evidence, stretch: Stretch) -> Entry:
    """Return an input's value on some days, with where it is from, or else what the invoice has in its place."""
    hints = list(dict.fromkeys(evidence.hints.get(input.name, [])))[:_MOST_SOURCES]
    zones = input.zones_on(stretch.days.end, stretch.zones)
    witnesses, straddling = _witnesses(evidence.claims.get(input.name, []), input, stretch)
    versions = [version for claims in witnesses if (version := _version(claims, input, zones))]
    if not versions:
        claims = [*(claim for claims in witnesses for claim in claims), *straddling]
        unfit = [f"No one value for these days and zones follows from {_quoted_claims(claims, input)}."]
        return Entry(None, [*unfit, *hints] if claims else hints)
    best = min(versions, key=lambda version: (version.rank, -len(version.by_zone)))
    differing = [version for version in versions if not _agree(best, version)]
    if any(version.rank == best.rank for version in differing):
        return Entry(None, [f"The invoice disagrees: {_quoted_claims(_claims_in([best, *differing]), input)}.", *hints])
    notes = [f"From {named(best.sources, _MOST_SOURCES)}."]
    if differing:
        notes.append(f"The invoice also has {_quoted_claims(_claims_in(differing), input)}.")
    elif best.rank is Rank.BILLED and input.statement.scope != "invoice":
        notes.append("This is what was billed, so check it against your meter or your contract.")
    elif any(version.rank is Rank.BILLED for version in versions) and best.rank is not Rank.BILLED:
        notes.append("It is not taken from the lines, so that the audit checks them.")
    if straddling:
        notes.append(f"For a longer run of days, the invoice has {_quoted_claims(straddling, input)}.")
    entry = Entry(_toml(best, input, zones), [*notes, *hints])
    if is_months(input) and stretch.is_stated:
        return _checked_months(entry, best.by_zone[None], input, stretch.days)
    return entry
