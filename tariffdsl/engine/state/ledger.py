"""Runs one balance through one period: lots are added, spent oldest first, and expire."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError, listing
from tariffdsl.base.exact import ZERO, Rational
from tariffdsl.base.period import Period
from tariffdsl.inputs.carried import Lot

# A balance that is not by zone has the one key None.
ByZone = dict[str | None, Rational]


class ZonePriority(NamedTuple):
    """Lets one zone's lots cover another's draw, as `share` asks.

    Zones of higher rank are covered first. With no ranks, a bill on which the order matters is refused.
    """

    ranks: Mapping[str | None, Rational] | None


class Ledger(NamedTuple):
    """In each zone, opening + added = used + refunded + lost + closing."""

    opening: ByZone
    added: ByZone
    used: ByZone
    refunded: ByZone
    lost: ByZone
    closing: ByZone
    # What each zone's draw got, whichever zone's lots gave it.
    drawn: ByZone
    # What was taken from each lot, and what was left of each that expired.
    taken: tuple[Lot, ...]
    expired: tuple[Lot, ...]
    lots: tuple[Lot, ...]

    def followed_by(self, later: "Ledger") -> "Ledger":
        """Return one ledger for this period and the next."""

        def both(name: str) -> ByZone:
            return {zone: amount + getattr(later, name)[zone] for zone, amount in getattr(self, name).items()}

        return later._replace(
            opening=self.opening,
            added=both("added"),
            used=both("used"),
            refunded=both("refunded"),
            lost=both("lost"),
            drawn=both("drawn"),
            taken=self.taken + later.taken,
            expired=self.expired + later.expired,
        )


def by_zone(lots: Sequence[Lot], zones: Sequence[str | None]) -> ByZone:
    """Sum the lots of each zone."""
    sums = dict.fromkeys(zones, ZERO)
    for lot in lots:
        sums[lot.zone] += lot.amount
    return sums


def _age(lot: Lot) -> date:
    return lot.month or date.min


def _merged(lots: Sequence[Lot]) -> list[Lot]:
    """Sort lots oldest first, and merge those with the same terms, so that a month has one limit on its refund."""
    alike: dict[object, Lot] = {}
    for lot in sorted(lots, key=_age):
        terms = lot.zone, lot.month, lot.usable_from, lot.until, lot.refundable is None
        if other := alike.get(terms):
            refundable = None if lot.refundable is None else lot.refundable + (other.refundable or ZERO)
            lot = lot._replace(amount=lot.amount + other.amount, refundable=refundable)
        alike[terms] = lot
    return list(alike.values())


class _Spending:
    def __init__(self, lots: list[Lot], period: Period, wanted_by: Mapping[date, ByZone]) -> None:
        self.lots = lots
        # For each such day, what the lots that end by then can still give to each zone.
        self._room = {day: dict(wanted) for day, wanted in wanted_by.items()}
        self.taken: list[Lot] = []
        self.usable = [
            at
            for at, lot in enumerate(lots)
            if (lot.usable_from or date.min) <= period.end and (lot.until or date.max) >= period.start
        ]

    def take(self, wanted: Rational, zone: str | None, positions: Sequence[int]) -> Rational:
        """Take from some lots for one zone, and return how much there was."""
        left = wanted
        for at in positions:
            rooms = [room for day, room in self._room.items() if (self.lots[at].until or date.max) <= day]
            if amount := min(left, self.lots[at].amount, *(room[zone] for room in rooms)):
                for room in rooms:
                    room[zone] -= amount
                self.taken.append(self.lots[at]._replace(amount=amount))
                self.lots[at] = self.lots[at]._replace(amount=self.lots[at].amount - amount)
                left -= amount
        return wanted - left

    def cover(self, lacking: ByZone, priority: ZonePriority) -> ByZone:
        """Spend the lots that are left on the zones that still lack some, and return what each zone got."""
        ranks = priority.ranks or {}
        zones = [zone for zone in lacking if lacking[zone]]
        left = sum((self.lots[at].amount for at in self.usable), ZERO)
        if priority.ranks is None and len(zones) > 1 and 0 < left < sum(lacking.values()):
            raise BadValueError(
                f"what is left cannot cover both {listing(zones)}, and no rule says which comes first",
                "bill it together with the tariff that ranks the zones",
            )
        positions = sorted(self.usable, key=lambda at: (_age(self.lots[at]), -ranks.get(self.lots[at].zone, ZERO)))
        return {
            zone: self.take(lacking[zone], zone, positions)
            for zone in sorted(zones, key=lambda zone: -ranks.get(zone, ZERO))
        }


def ledger_of(
    opening: Sequence[Lot],
    additions: Sequence[Lot],
    wanted: ByZone,
    priority: ZonePriority | None,
    period: Period,
    wanted_by: Mapping[date, ByZone],
    *,
    is_closed: bool,
) -> Ledger:
    """Spend the lots on what is `wanted` in every zone. A lot expires on the first bill that runs past its last day.

    `wanted_by` is what had been wanted by the end of some days. A lot that ends on one of them covers no more. With no
    `priority`, a lot covers only its own zone. If the balance `is_closed`, every lot expires on this bill.
    """
    zones = list(wanted)
    spending = _Spending(_merged([*opening, *additions]), period, wanted_by)
    drawn = {
        zone: spending.take(wanted[zone], zone, [at for at in spending.usable if spending.lots[at].zone == zone])
        for zone in zones
    }
    if priority is not None:
        for zone, amount in spending.cover({zone: wanted[zone] - drawn[zone] for zone in zones}, priority).items():
            drawn[zone] += amount
    left = [lot for lot in spending.lots if lot.amount]
    kept = [] if is_closed else [lot for lot in left if (lot.until or date.max) >= period.end]
    expired = [lot for lot in left if lot not in kept]
    refunded = by_zone([lot._replace(amount=min(lot.amount, lot.refundable or ZERO)) for lot in expired], zones)
    return Ledger(
        opening=by_zone(opening, zones),
        added=by_zone(additions, zones),
        used=by_zone(spending.taken, zones),
        refunded=refunded,
        lost={zone: amount - refunded[zone] for zone, amount in by_zone(expired, zones).items()},
        closing=by_zone(kept, zones),
        drawn=drawn,
        taken=tuple(spending.taken),
        expired=tuple(expired),
        lots=tuple(kept),
    )
