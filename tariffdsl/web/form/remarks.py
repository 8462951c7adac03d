"""The page's own warnings, about what stands in the form and does not count as it seems to."""

from collections.abc import Iterator, Mapping, Set
from contextlib import suppress

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.accounts import request
from tariffdsl.engine.accounts.request import Books, Raw
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.tools.compare.group_inputs import typed_by_zone
from tariffdsl.web.form.building import own_fields
from tariffdsl.web.form.building.layout import Form, field_values
from tariffdsl.web.form.sent import names

_NEVER_MONTHLY = {"compare": "a comparison", "prices": "the prices of hours", "audit": "an audit"}


def _parts_of(inputs: Raw) -> list[Raw]:
    parts = inputs.get(PARTS)
    return [part for part in parts if isinstance(part, Mapping)] if isinstance(parts, list) else []


def _inner_tables(books: Books, groups: Set[str], table: Raw, prefix: str = "") -> Iterator[tuple[str, Raw]]:
    """Yield each table whose values win over those around it on this bill, with its key."""
    inner = {f"{PARTS}[{number}]": part for number, part in enumerate(_parts_of(table), 1)}
    for key, value in request.with_visible_keys(table).items():
        is_of_tariff = isinstance(value, Mapping) and any(key == book.name for book in books)
        is_of_group = request.is_group_table(books, key, value) and key.casefold() in groups
        if is_of_tariff or is_of_group:
            inner[key] = value
    for key, value in inner.items():
        yield prefix + key, request.with_visible_keys(value)
        yield from _inner_tables(books, groups, value, f"{prefix}{key}.")


def _overridden(form: Form, inputs: Raw) -> Iterator[str]:
    groups = {str(table["group"]).casefold() for table in (inputs, *_parts_of(inputs)) if "group" in table}
    tables = dict(_inner_tables(form.chosen.books, groups, inputs))
    days = {field.key for field in own_fields.PERIOD}
    for name in field_values(form):
        winners = [f"{key}.{name}" for key, table in tables.items() if name in table]
        if winners and name not in days:
            yield f"The field {name} is overridden by {listing(winners)}, under “{own_fields.MORE.label}”."


def _unused_zones(form: Form, inputs: Raw) -> Iterator[str]:
    chosen = form.chosen
    if own_fields.ZONES not in form.choices or names.ZONES not in form.submission.texts:
        return
    # If the input cannot be read, the bill will say why. An input in parts has its zones in each part.
    with suppress(TariffError):
        by_tariff, _ = request.inputs_for_group(chosen.books, inputs)
        billed = request.read_zones(chosen.books, chosen.group, by_tariff)
        if set(billed) != set(chosen.zones):
            yield (
                f"What stands under “{own_fields.ZONES.label}” changes nothing: this is billed in {listing(billed)}. "
                "The names count only if there are several, and a value is given for each."
            )


def _tied_to_zones(form: Form, inputs: Raw) -> Iterator[str]:
    """Say what a comparison needs in place of values for the zones of one group."""
    for each in typed_by_zone(form.chosen.books, inputs, {}):
        yield (
            f"{each.key} is given for the zones of {form.chosen.group}, so a group with other zones is left out unless "
            f"it has its own. Under “{own_fields.MORE.label}”, write that group's name in [ ], and below it "
            f'{each.key} = "...", or {each.key} = {{ zone = "...", ... }} for its zones.'
        )


def warnings_about(form: Form, inputs: Raw) -> list[str]:
    """List the warnings that go with a result or a download."""
    action = form.submission.action
    warnings = [*_overridden(form, inputs), *_unused_zones(form, inputs)]
    if form.set_aside:
        warnings.append(f"This leaves out what is set aside: {', '.join(field.key for field in form.set_aside)}.")
    if names.MONTHLY in form.submission.texts and action in _NEVER_MONTHLY:
        warnings.append(f"“{own_fields.MONTHLY.label}” changes nothing in {_NEVER_MONTHLY[action]}.")
    if action == "compare":
        warnings += _tied_to_zones(form, inputs)
    return warnings
