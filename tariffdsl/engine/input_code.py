"""Compiles what a formula reads from outside the rule file: inputs, dates, earlier lines and interval data."""

from operator import attrgetter, methodcaller

from tariffdsl.base.errors import InputError, TariffError, listing
from tariffdsl.base.exact import Rational
from tariffdsl.engine.frame import Code, Frame, Value, applied, constant, failing, relying_on
from tariffdsl.engine.operations import refusing
from tariffdsl.engine.readings import QUARTERS_NOTE, edge_warning
from tariffdsl.engine.shape import Shape
from tariffdsl.inputs.values import TOTAL, Record
from tariffdsl.model.rulebook import Rulebook
from tariffdsl.model.schedule import days_in_seasons
from tariffdsl.model.signatures import FROM_METER
from tariffdsl.syntax.expressions import Node
from tariffdsl.syntax.source import Span, fault
from tariffdsl.syntax.statements import Declared, Input

_PERIOD_FIELDS = {"from": "start", "to": "end"}
_SPREAD_NOTE = (
    "The meter's intervals are longer than those of the prices, so each one's energy was spread evenly over it."
)


def cited(book: Rulebook, clause: str) -> str:
    return f"({book.name} § {clause})" if clause else f"({book.name})"


def sample_of(declared: Declared, zones: tuple[str, ...]) -> str:
    """How a value of this type is written in TOML, with dots for what the user fills in."""
    if declared.kind in ("record", "list"):
        fields = ", ".join(f"{field.name.name} = {sample_of(field.declared, zones)}" for field in declared.fields)
        return f"[{{ {fields} }}]" if declared.kind == "list" else f"{{ {fields} }}"
    one = {"flag": "true", "date": '"YYYY-MM-DD"', "series": '"prices.csv"', "zone_hours": '"HH:MM-HH:MM"'}.get(
        declared.kind
    )
    one = one or (f'"... {declared.unit.name}"' if declared.unit and declared.unit.name else '"..."')
    if declared.kind == "zone_hours" or (declared.zoning and len(zones) > 1):
        return f"{{ {', '.join(f'{zone} = {one}' for zone in zones)} }}"
    return one


def missing_input(book: Rulebook, declaration: Input, zones: tuple[str, ...]) -> InputError:
    name, declared = declaration.name.name, declaration.declared
    form = f"add {name} = {sample_of(declared, zones)}"
    if declared.choices:
        form = f"set it to {listing((choice.span.text for choice in declared.choices), 'or')}"
    meaning = f": {declaration.description}" if declaration.description else ""
    source = ", or a meter file that has it" if name in FROM_METER else ""
    return InputError(name, f"this bill needs it{meaning} {cited(book, declaration.clause)}; {form}{source}")


def given_input(book: Rulebook, shape: Shape, declaration: Input) -> Code:
    name = declaration.name.name
    if name in (choices := dict(shape.choices)):
        return constant(choices[name], frozenset([name]))

    def as_given(frame: Frame) -> Value:
        frame.read.add(name)
        return frame.inputs[name]

    def over_period(frame: Frame) -> Value:
        from tariffdsl.meters.series import price_series

        return price_series(as_given(frame), frame.period, book.timezone)

    return Code(over_period if declaration.declared.kind == "series" else as_given)


def is_given(shape: Shape, name: str) -> Code:
    if shape.given is None:
        return Code(lambda frame: name in frame.inputs)
    return constant(name in shape.given, shape.given & {name})


def is_metered(shape: Shape, name: str) -> Code:
    return is_given(shape, name) if shape.given is None else constant(name in shape.metered)


def _needs_meter(book: Rulebook, what: str) -> TariffError:
    return InputError("meter", f'{book.name} needs {what} for this bill; add meter = "file.csv"')


def period_field(name: str) -> Code:
    return Code(attrgetter(f"period.{_PERIOD_FIELDS.get(name, name)}"))


def in_season(book: Rulebook, seasons: tuple[Node, ...]) -> Code:
    days = days_in_seasons(book, (season.span.text for season in seasons))
    return Code(lambda frame: frame.is_in(days))


def as_of(value: Code, day: Code) -> Code:
    return Code(lambda frame: value.run(frame.on(day.run(frame))), value.steps + day.steps + 1, value.growth)


def billed(book: Rulebook, node: Node) -> Code:
    """The sum of the rounded lines that some charges have already made."""
    charges = book.charges_named[id(node)]

    def run(frame: Frame) -> Value:
        own = (line for line in frame.draft.lines if line.heading.tariff == book.name and line.heading.id in charges)
        return Rational(sum(line.grosze for line in own), 100)

    return Code(run)


def meter_interval(book: Rulebook, shape: Shape) -> Code:
    if shape.given is not None and "meter" not in shape.given:
        return failing(_needs_meter(book, "interval data"))
    return Code(lambda frame: frame.readings.interval_in(frame.period))


def intervals_of(book: Rulebook, shape: Shape, name: str, zone: Code, span: Span) -> Code:
    if shape.given is not None and name not in shape.metered:
        return failing(_needs_meter(book, f"interval data of {name}"))

    def run(frame: Frame) -> Value:
        if (wanted := zone.run(frame)) not in (None, *shape.zones):
            raise no_such_zone(shape, wanted, span)
        frame.read.add(name)
        return frame.readings.series(name, frame.period, wanted)

    return Code(run, zone.steps + 1)


def series_total(series: Code) -> Code:
    def run(frame: Frame) -> Value:
        values = series.run(frame)
        if values.was_spread:
            frame.draft.notes.append(_SPREAD_NOTE)
        return values.total()

    return Code(run, series.steps + 1, series.growth)


def during(series: Code, window: Code) -> Code:
    def run(frame: Frame) -> Value:
        values, timing = series.run(frame), window.run(frame)
        if edges := values.edges_inside(timing):
            frame.draft.warnings.append(edge_warning(f"The window at {timing.place}", edges))
        return values.only_in(timing, timing.zones[0])

    return Code(run, series.steps + window.steps + 1, series.growth)


def hourly_peaks(series: Code, span: Span) -> Code:
    peaks_of = refusing(methodcaller("hourly_peaks"), span)

    def run(frame: Frame) -> Value:
        energy = series.run(frame)
        if energy.straddles_quarters:
            frame.draft.notes.append(QUARTERS_NOTE)
        return peaks_of(energy)

    return Code(run, series.steps + 1, series.growth)


def field_of(record: Code, name: str) -> Code:
    def read(fields: Record) -> Value:
        if name not in fields:
            raise InputError(fields.key, f"this needs a value for `{name}`")
        return fields[name]

    return applied(read, record)


def no_such_zone(shape: Shape, zone: str, span: Span) -> TariffError:
    return fault(span, f"group {shape.group} has no zone {zone}", f"its zones are {listing(shape.zones)}")


def zone_of(shape: Shape, values: Code, zone: Code, target: Node) -> Code:
    def read(by_zone: dict[str | None, Value], name: str) -> Value:
        if name in by_zone:
            return by_zone[name]
        if TOTAL in by_zone:
            raise InputError(target.span.text, f"one value is not enough here; give {listing(shape.zones)}")
        raise no_such_zone(shape, name, target.span)

    if zone.is_constant and not values.is_constant:
        run, known = values.run, zone.value
        code = Code(
            lambda frame: found[known] if known in (found := run(frame)) else read(found, known),
            values.steps + 1,
            values.growth,
        )
        return relying_on(zone.reads, code)
    return applied(read, values, zone)
