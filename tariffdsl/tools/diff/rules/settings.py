"""Compares the statements that have no formula: groups, and a tariff's other settings."""

from collections.abc import Iterator

from tariffdsl.base.errors import listing
from tariffdsl.tools.diff.findings import Change, Topic
from tariffdsl.tools.diff.rules.forms import Form, in_any_order, listed, sentence
from tariffdsl.tools.diff.rules.pair import Pair
from tariffdsl.tools.diff.rules.reader import Reader
from tariffdsl.tools.diff.rules.sides import Side
from tariffdsl.tools.diff.rules.statements import names_in

_NO_FIGURES = "no figures in this edition"


def _group_text(side: Side, group: str) -> str | None:
    book = side.book
    if group not in book.groups:
        return "unsupported" if ("group", group) in book.unsupported else None
    reserved = [
        " or ".join(sorted(each.customers)) + " exclusively" * each.is_exclusive for each in book.reservations_of(group)
    ]
    return f"with {', '.join(sorted(book.zones_of(group)))}" + "".join(f"; for {text}" for text in sorted(reserved))


def _figures_of_groups(pair: Pair) -> Iterator[Change]:
    """List once the groups that only one side's edition has figures for."""
    if gained := [group for group in pair.old.lacking_groups if pair.new.bills(group)]:
        yield Change(Topic.GROUPS, ", ".join(gained), _NO_FIGURES, "billed")
    if lost := [group for group in pair.new.lacking_groups if pair.old.bills(group)]:
        yield Change(Topic.GROUPS, ", ".join(lost), "billed", _NO_FIGURES)


def group_changes(pair: Pair) -> Iterator[Change]:
    """Compare each group's zones and customers. Groups that change alike are named together."""
    alike: dict[tuple[str | None, str | None], list[str]] = {}
    for group in pair.all_groups:
        alike.setdefault((_group_text(pair.old, group), _group_text(pair.new, group)), []).append(group)
    for (old, new), groups in alike.items():
        if old != new:
            yield Change(Topic.GROUPS, ", ".join(groups), old, new)
    yield from _figures_of_groups(pair)
    yield from pair.changes(Topic.GROUPS, "qualify", _qualifications, _qualifications)


def _qualifications(reader: Reader) -> Form | None:
    qualifications = reader.side.book.qualifications
    found = [sentence(f'as "{each.customers}" when', reader.condition(each.when, {})) for each in qualifications]
    return Form(listed(found).text, in_any_order(found)) if found else None


def _settings(side: Side) -> dict[str, str]:
    book = side.book
    found = {"timezone": book.timezone, "holidays": book.country}
    if book.hours_input:
        found["zones from"] = book.hours_input.name
    if book.readings_input:
        found["split by"] = book.readings_input.name
    if side.absent_inputs:
        found["edition without"] = ", ".join(sorted(side.absent_inputs))
    for name, service in book.services.items():
        found[f"bills {name}"] = f"through {listing(sorted(charge.name for charge in service.named)) or 'any charge'}"
    for application in book.applications:
        key = f"apply {application.input.name}"
        found[key] = ", ".join(filter(None, (found.get(key), *sorted(application.services))))
    found |= {f"lowering {each.input.name} may set {each.flag.name}": "yes" for each in book.lowerings}
    found |= {f"unsupported input {name}": "refused" for kind, name in book.unsupported if kind == "input"}
    return found | {f"label of {name}": f'"{label}"' for name, label in book.labels.items()}


def setting_changes(pair: Pair) -> Iterator[Change]:
    old = _settings(pair.old)
    new = _settings(pair.new)
    for name in names_in(old, new):
        if old.get(name) != new.get(name):
            yield Change(Topic.SETTINGS, name, old.get(name), new.get(name))
