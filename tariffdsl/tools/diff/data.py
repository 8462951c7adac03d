"""A difference as JSON and as rows, for programs. docs/diff.md describes both."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from tariffdsl.base.exact import money, money_text
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.output.bill_data import FORMAT
from tariffdsl.tables.coded.column import Coded, encoded
from tariffdsl.tables.coded.writing import TextColumns
from tariffdsl.tables.writing import Header, cell_text
from tariffdsl.tools.diff.days import Compared, Difference
from tariffdsl.tools.diff.findings import Change, Figure, Topic
from tariffdsl.tools.diff.impact import Impact
from tariffdsl.tools.diff.tallies import Amounts, Grosze, Tally

BILL_PAIR_COLUMNS: Header = {
    "account": "text",
    "from": "date",
    "to": "date",
    "old_gross": "money",
    "new_gross": "money",
    "change": "money",
    "percent": "number",
    "group": "text",
    "old_net": "money",
    "new_net": "money",
    "old_due": "money",
    "new_due": "money",
    "old_warnings": "text",
    "new_warnings": "text",
}


def _money_texts(grosze: Grosze) -> Coded[str]:
    return encoded(grosze).mapped(money_text)


def _percent_text(amounts: tuple[int, int]) -> str | None:
    return cell_text(Amounts(*amounts).percent)


def bill_pair_columns(impact: Impact) -> TextColumns:
    bills = impact.bills
    gross = bills.gross
    return [
        bills.owners,
        bills.new_words.mapped(attrgetter("start")),
        bills.new_words.mapped(attrgetter("end")),
        *map(_money_texts, (gross.old, gross.new, gross.change)),
        encoded(zip(gross.old, gross.new, strict=True)).mapped(_percent_text),
        bills.new_words.mapped(attrgetter("group")),
        *map(_money_texts, (bills.net.old, bills.net.new, bills.due.old, bills.due.new)),
        bills.old_words.mapped(attrgetter("warnings")),
        bills.new_words.mapped(attrgetter("warnings")),
    ]


def _days_data(days: Dates | None) -> dict[str, Any] | None:
    return None if days is None else {"from": days.start, "to": days.end}


def _figure_data(figure: Figure) -> dict[str, Any]:
    return {
        "name": figure.name,
        "keys": [key.text for key in figure.keys],
        "key_names": [key.name for key in figure.keys],
        "unit": figure.unit,
        "old": figure.old,
        "new": figure.new,
        "percent": figure.percent,
        "days": _days_data(figure.days),
    }


def _change_data(change: Change) -> dict[str, Any]:
    days = _days_data(change.days)
    return {"name": change.name, "groups": change.groups, "old": change.old, "new": change.new, "days": days}


def _amounts_data(amounts: Amounts) -> dict[str, Any]:
    return {
        "old": money(amounts.old),
        "new": money(amounts.new),
        "change": money(amounts.change),
        "percent": amounts.percent,
    }


def _tally_data(tally: Tally) -> dict[str, Any]:
    changes = tally.changes
    return {
        "count": len(changes),
        "winners": tally.winners,
        "losers": tally.losers,
        "unchanged": tally.unchanged,
        "gross": _amounts_data(tally.total),
        "lowest_change": money(changes[0]) if changes else None,
        "median_change": money(tally.median) if changes else None,
        "highest_change": money(changes[-1]) if changes else None,
    }


def _accounts_data(accounts: Mapping[str, Amounts]) -> list[dict[str, Any]]:
    return [{"account": account, **_amounts_data(amounts)} for account, amounts in accounts.items()]


def _impact_data(impact: Impact) -> dict[str, Any]:
    everyone = impact.everyone
    return {
        **_tally_data(everyone),
        "bills": len(impact.bills),
        "due": _amounts_data(impact.due),
        "largest_winners": _accounts_data(everyone.largest_winners),
        "largest_losers": _accounts_data(everyone.largest_losers),
        "by_group": [{"group": group, **_tally_data(tally)} for group, tally in impact.by_group.items()],
        "by_charge": [
            {"tariff": charge.tariff or None, "id": charge.id, **_amounts_data(amounts)}
            for charge, amounts in impact.by_charge.items()
        ],
        "vat_added": _amounts_data(impact.vat_added),
        "refused": [refusal._asdict() for refusal in impact.refusals],
        "bill_warnings": [warned._asdict() for warned in impact.warned],
    }


def _side_data(side: Compared, difference: Difference) -> dict[str, Any]:
    return {"rules": side.label, "title": side.book.title, "on": side.day if difference.days is None else None}


def difference_data(difference: Difference, impact: Impact | None) -> dict[str, Any]:
    changes = [finding for finding in difference.findings if isinstance(finding, Change)]
    return {
        "format": FORMAT,
        "old": _side_data(difference.old, difference),
        "new": _side_data(difference.new, difference),
        "days": _days_data(difference.days),
        "figures": [_figure_data(finding) for finding in difference.findings if isinstance(finding, Figure)],
        **{topic.value: [_change_data(each) for each in changes if each.topic is topic] for topic in Topic},
        "accounts": _impact_data(impact) if impact else None,
        "warnings": [*difference.warnings, *(impact.warnings if impact else ())],
        "notes": impact.notes if impact else [],
    }
