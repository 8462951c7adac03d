"""Says what the tariffs lack of a line that an invoice names, and what may have been meant."""

from collections.abc import Iterable
from difflib import SequenceMatcher
from typing import NamedTuple

from tariffdsl.base.errors import listing, nearest, quoted
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.state.bill import Line
from tariffdsl.language.model.rulebook import Charge
from tariffdsl.tables.headings import folded
from tariffdsl.tools.audit.labels import charge_names

# Labels share most of their letters, so that two different fees are as alike as an id and its misspelling.
_LABEL_LIKENESS_PERCENT = 85


class Unknown(NamedTuple):
    """Why a name on the invoice is not known, and the nearest name that is."""

    cause: str
    near_name: str | None
    is_of_charge: bool = False

    def __str__(self) -> str:
        return f"{self.cause}; did you mean {self.near_name}?" if self.near_name else self.cause


def _nearest_label(name: str, labels: Iterable[str]) -> str | None:
    by_folded = {folded(label): label for label in reversed(list(labels))}
    found = nearest(folded(name), by_folded)
    if found is None:
        return None
    label = by_folded[found]
    likeness = SequenceMatcher(None, folded(name), folded(label)).ratio()
    return label if 100 * likeness >= _LABEL_LIKENESS_PERCENT else None


def nearest_known(label: str, books: Books) -> str | None:
    """Find the known label that is most like an unknown one, even if it is too far off to be its misspelling."""
    wordings = {folded(each.wording): each.wording for each in charge_names(books)}
    found = nearest(folded(label), wordings)
    return wordings[found] if found else None


def _settlement_item(charge: Charge) -> str:
    inputs = [input.name for input in charge.basis.inputs if not input.is_hidden]
    given_by = f", from the input {inputs[0]}" if len(inputs) == 1 else ""
    return f"{charge.name} ({quoted(charge.statement.label.words)}{given_by})"


def settlement_hint(books: Books) -> str:
    """Say what the tariffs add to the amount due or take from it, for an item whose name they do not know."""
    charges = {name: each for book in books for name, each in book.charges.items() if each.statement.kind == "settle"}
    if not charges:
        return "the rules have no settlement items"
    choices = listing(map(_settlement_item, charges.values()), "or")
    return f"it may be {choices}, and `printed charge` in a rule file gives one of those another name"


def _nearest_charge(name: str, ids: Iterable[str], labels: list[str], lines: list[Line]) -> str | None:
    """A line of this bill is likelier to be meant than a charge that gave none."""
    printed = [line.label for line in lines] + [f"{line.label}, {line.zone_label}" for line in lines if line.zone]
    return _nearest_label(name, [*printed, *labels]) or nearest(name, (line.id for line in lines)) or nearest(name, ids)


def unknown_in(books: Books, lines: list[Line], tariff: str | None, charge: str, zone: str | None) -> Unknown | None:
    """Say why the tariffs have no such line. Returns None if they have one, even if this bill does not."""
    named = [book for book in books if tariff in (None, book.name)]
    if not named:
        return Unknown(f"there is no tariff {quoted(tariff)}", nearest(str(tariff), (book.name for book in books)))
    ids = [name for book in named for name in book.charges]
    labels = [each.wording for each in charge_names(named)]
    if charge not in ids and folded(charge) not in map(folded, labels):
        # A label with a dot in it arrives as a charge and a zone.
        name = f"{charge}.{zone}" if zone and not (charge.isidentifier() and zone.isidentifier()) else charge
        own_lines = [line for line in lines if tariff in (None, line.tariff)]
        return Unknown(
            f"there is no charge {quoted(name)}", _nearest_charge(name, ids, labels, own_lines), is_of_charge=True
        )
    zones = dict.fromkeys(name for book in books for name in book.line_zone_names())
    if zone and zone not in zones:
        return Unknown(f"there is no zone {quoted(zone)}", nearest(zone, zones))
    return None
