"""Words a difference for people, as parts that the terminal and the page both show."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from attrs import evolve

from tariffdsl.base.errors import listing
from tariffdsl.base.exact import money, polish
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.diff.days import Compared, Difference
from tariffdsl.tools.diff.findings import Change, Figure, Key, Topic
from tariffdsl.tools.diff.impact import Impact
from tariffdsl.tools.diff.tallies import Amounts, Tally

_MOST_NAMED = 3
_MOST_REMARKS = 10
_SIDES = {"old": "the old side", "new": "the new side", "both": "both sides"}
_AMOUNTS = ("Old zł", "New zł", "Change zł", "%")


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[str]]
    # This has l or r for each column.
    alignment: str
    total: list[str] | None = None


class Item(NamedTuple):
    """A change in words. A side that lacks the thing has None."""

    heading: str
    old: str | None
    new: str | None


class Report(NamedTuple):
    sides: list[str]
    verdict: str
    figures: Table | None
    changes: dict[str, list[Item]]
    # The rest is empty unless accounts were billed.
    summary: list[str]
    tables: list[Table]
    refusals: list[str]
    warnings: list[str]
    notes: list[str]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _signed(number: Decimal | None) -> str:
    return "" if number is None else "+" * (number > 0) + polish(number)


def _some(names: Sequence[str]) -> str:
    hidden = len(names) - _MOST_NAMED
    return listing([*names[:_MOST_NAMED], f"{hidden} more"] if hidden > 1 else names)


def _days_text(days: Dates | None, difference: Difference) -> str:
    """A finding's days are shown only if they are not all those that were compared."""
    return "" if days is None or days == difference.days else str(days)


def _groups_merged(figures: Iterable[Figure]) -> list[Figure]:
    """Name together the groups whose figure changes alike."""
    groups_of: dict[Figure, list[str]] = {}
    for figure in figures:
        keys = tuple(Key(key.name, "") if key.name == "group" else key for key in figure.keys)
        groups_of.setdefault(evolve(figure, keys=keys), []).extend(
            key.text for key in figure.keys if key.name == "group"
        )
    return [
        evolve(figure, keys=tuple(Key(key.name, key.text or ", ".join(groups)) for key in figure.keys))
        for figure, groups in groups_of.items()
    ]


def _key_text(key: Key) -> str:
    """A number or a flag says nothing without its key's name."""
    is_plain = key.name in ("group", "zone") or (key.text.isidentifier() and key.text not in ("true", "false"))
    return key.text if is_plain else f"{key.name} {key.text}"


def _figures_table(difference: Difference) -> Table | None:
    figures = _groups_merged(each for each in difference.findings if isinstance(each, Figure))
    rows = [
        [
            figure.name,
            "; ".join(filter(None, (*map(_key_text, figure.keys), _days_text(figure.days, difference)))),
            "-" if figure.old is None else polish(figure.old),
            "-" if figure.new is None else polish(figure.new),
            figure.unit,
            _signed(figure.percent),
        ]
        for figure in figures
    ]
    return Table("Figures", ("Name", "For", "Old", "New", "Unit", "%"), rows, "llrrlr") if rows else None


def _item(change: Change, difference: Difference) -> Item:
    groups = f"for {', '.join(change.groups)}" if change.groups else ""
    terms = "; ".join(filter(None, (groups, _days_text(change.days, difference))))
    heading = f"{change.name} ({terms})" if terms else change.name
    is_charge = change.topic is Topic.CHARGES
    if change.old is None:
        heading += ": starts to apply" if is_charge else ": added"
    elif change.new is None:
        heading += ": no longer applies" if is_charge else ": removed"
    return Item(heading, change.old, change.new)


def _changes(difference: Difference) -> dict[str, list[Item]]:
    changes = [each for each in difference.findings if isinstance(each, Change)]
    by_title = {
        "VAT" if topic is Topic.VAT else topic.value.capitalize(): [
            _item(change, difference) for change in changes if change.topic is topic
        ]
        for topic in Topic
    }
    return {title: items for title, items in by_title.items() if items}


def _side_text(word: str, side: Compared, difference: Difference) -> str:
    day = f", on {side.day}" if difference.days is None else ""
    return f"{word}: {side.label}{day} ({side.book.title})"


def _verdict(difference: Difference) -> str:
    figures = sum(isinstance(each, Figure) for each in difference.findings)
    others = len(difference.findings) - figures
    counts = {"changed figure": figures, "other change" if figures else "change": others}
    found = listing(_counted(count, noun) for noun, count in counts.items() if count)
    verdict = f"{found}." if found else "No differences."
    if difference.days is None:
        return verdict
    return f"Compared on every day {difference.days}".rstrip() + f". {verdict}"


def _amount_cells(amounts: Amounts) -> list[str]:
    return [
        polish(money(amounts.old)),
        polish(money(amounts.new)),
        _signed(money(amounts.change)),
        _signed(amounts.percent),
    ]


def _movement(amounts: Amounts) -> str:
    old, new, change, percent = _amount_cells(amounts)
    return f"{old} zł before and {new} zł after, a change of {change} zł" + (f" ({percent} %)." if percent else ".")


def _summary(impact: Impact) -> list[str]:
    everyone = impact.everyone
    changes = everyone.changes
    if not changes:
        return ["No account is billed by both sides."]
    lines = [
        f"{_counted(len(changes), 'account')} with {_counted(len(impact.bills), 'bill')}. "
        f"Paying more: {everyone.losers}. Paying less: {everyone.winners}. The same: {everyone.unchanged}.",
        f"Gross: {_movement(everyone.total)}",
        f"An account's change runs from {_signed(money(changes[0]))} to {_signed(money(changes[-1]))} zł, "
        f"and the median is {_signed(money(everyone.median))} zł.",
    ]
    if impact.due != everyone.total:
        lines.append(f"Due, after the settlement items: {_movement(impact.due)}")
    return lines


def _group_row(name: str, tally: Tally) -> list[str]:
    counts = (len(tally.changes), tally.losers, tally.winners)
    return [name, *map(str, counts), *_amount_cells(tally.total), _signed(money(tally.median))]


def _accounts_table(title: str, accounts: Mapping[str, Amounts]) -> Table:
    rows = [[account, *_amount_cells(amounts)] for account, amounts in accounts.items()]
    return Table(title, ("Account", *_AMOUNTS), rows, "lrrrr")


def _impact_tables(impact: Impact) -> list[Table]:
    everyone = impact.everyone
    if not impact.bills:
        return []
    groups = [_group_row(group, tally) for group, tally in impact.by_group.items()]
    group_header = ("Group", "Accounts", "Pay more", "Pay less", *_AMOUNTS, "Median zł")
    charges = [
        [f"{charge.id} ({charge.tariff})" if charge.tariff else charge.id, *_amount_cells(amounts)]
        for charge, amounts in impact.by_charge.items()
    ]
    charges.append(["VAT added", *_amount_cells(impact.vat_added)])
    tables = [
        Table("By group", group_header, groups, "lrrrrrrrr", _group_row("All", everyone)),
        Table("By charge", ("Charge", *_AMOUNTS), charges, "lrrrr", ["Gross", *_amount_cells(everyone.total)]),
        _accounts_table("Largest losers", everyone.largest_losers),
        _accounts_table("Largest winners", everyone.largest_winners),
    ]
    return [table for table in tables if table.rows]


def _at_most(remarks: list[str], noun: str) -> list[str]:
    hidden = len(remarks) - _MOST_REMARKS
    more = [f"And {_counted(hidden, f'more {noun}')}; --format json lists them all."] if hidden > 0 else []
    return [*remarks[:_MOST_REMARKS], *more]


def _refusals(impact: Impact) -> list[str]:
    accounts: dict[tuple[str, str], dict[str, None]] = {}
    for refusal in impact.refusals:
        accounts.setdefault((refusal.side, refusal.cause), {})[refusal.account or f"row {refusal.row}"] = None
    causes = [f"{_some(list(names))}, by {_SIDES[side]}: {cause}" for (side, cause), names in accounts.items()]
    return _at_most(causes, "cause")


def _bill_warnings(impact: Impact) -> list[str]:
    return _at_most(
        [f"{_some(each.accounts)}, on {_SIDES[each.side]}: {each.text}" for each in impact.warned], "warning"
    )


def report_of(difference: Difference, impact: Impact | None) -> Report:
    return Report(
        sides=[_side_text("Old", difference.old, difference), _side_text("New", difference.new, difference)],
        verdict=_verdict(difference),
        figures=_figures_table(difference),
        changes=_changes(difference),
        summary=_summary(impact) if impact else [],
        tables=_impact_tables(impact) if impact else [],
        refusals=_refusals(impact) if impact else [],
        warnings=[*difference.warnings, *([*impact.warnings, *_bill_warnings(impact)] if impact else [])],
        notes=impact.notes if impact else [],
    )
