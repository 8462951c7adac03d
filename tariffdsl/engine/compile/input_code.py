"""Compiles what a formula reads from outside the rule file: inputs, the period and interval data."""

from functools import lru_cache
from operator import attrgetter

from tariffdsl.base.errors import InputError, TariffError, listing
from tariffdsl.engine.compile.code import FALSE, Code, Run, applied, constant, failing, relying_on
from tariffdsl.engine.compile.input_forms import missing_input
from tariffdsl.engine.state.frame import CarriedValues, Frame, Value, needs_meter
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import TOTAL, Record
from tariffdsl.language.model.built_ins import Source, total
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Formula, Input, InputValue
from tariffdsl.language.syntax.source import Span, fault

_PERIOD_FIELDS = {
    "from": "period.start",
    "to": "period.end",
    "invoice_from": "invoice.start",
    "invoice_to": "invoice.end",
}


@lru_cache(maxsize=1024)
def _reader(name: str) -> Run:
    """Return the one function that reads this input. `zone_of` tells a plain read from a wrapped one by that."""

    def as_given(frame: Frame) -> Value:
        frame.read.add(name)
        return frame.inputs[name]

    return as_given


def given_input(book: Rulebook, shape: Shape, input: Input) -> Code:
    """Compile a read of an input that has a value. A flag or a choice is a constant of the plan."""
    name = input.name
    if name in (choices := dict(shape.choices)):
        return constant(choices[name], frozenset([name]))
    as_given = _reader(name)

    def over_period(frame: Frame) -> Value:
        from tariffdsl.meters.data.series import price_series

        return price_series(as_given(frame), frame.period, book.timezone)

    return Code(over_period if input.declared.kind == "series" else as_given)


def absent_input(book: Rulebook, shape: Shape, input: Input) -> Code:
    """Compile a read of an input that has no value, which refuses."""

    def refuse(frame: Frame) -> Value:
        raise missing_input(book, input, input.zones_on(book.day or frame.period.end, shape.zones))

    return Code(refuse)


def is_given(shape: Shape, input: Input | None) -> Code:
    """Compile `given`, where an input of None stands for the meter."""
    if input and (input.is_hidden or input.name in shape.absent):
        return FALSE
    name = input.name if input else "meter"
    if shape.given is None:
        return Code(lambda frame: name in frame.inputs)
    return constant(name in shape.given, shape.given & {name} if input else frozenset())


def _carried(frame: Frame) -> CarriedValues:
    assert frame.draft.carrying is not None
    return frame.draft.carrying


def balance_field(balance: Input, field: str) -> Code:
    return Code(lambda frame: _carried(frame).field(balance.name, field, frame))


def earlier_months(history: Input) -> Code:
    return Code(lambda frame: _carried(frame).earlier_months(history.name))


def period_field(name: str) -> Code:
    return Code(attrgetter(_PERIOD_FIELDS.get(name, f"period.{name}")))


def meter_interval(book: Rulebook, shape: Shape) -> Code:
    if shape.given is not None and "meter" not in shape.given:
        return failing(needs_meter(book.name, "interval data"))
    return Code(lambda frame: frame.interval_data.interval_in(frame.period))


def meter_source(shape: Shape, input: Input, zone: Code, span: Span) -> Code:
    """Compile the name of a series in the meter's data, for one zone or for all."""

    def source(wanted: str | None, is_supplied: bool) -> Source:
        if is_supplied and wanted not in (None, *shape.zones):
            raise no_such_zone(shape, wanted, span)
        is_bare = input.name in shape.bare and not input.is_hidden
        return Source(input.name, wanted, is_supplied, is_bare, input.name in shape.totals and not input.is_hidden)

    if shape.given is None:
        return applied(source, zone, is_given(shape, input))
    return applied(source, zone, constant(input.name in shape.metered and not input.is_hidden))


def field_of(record: Code, name: str) -> Code:
    """Compile a read of a record's field, which refuses if the field was left out."""

    def read(fields: Record) -> Value:
        if name not in fields:
            raise InputError(fields.key, f"this needs a value for `{name}`")
        return fields[name]

    return applied(read, record)


def no_such_zone(shape: Shape, zone: str | None, span: Span) -> TariffError:
    return fault(span, f"group {shape.group} has no zone {zone}", f"its zones are {listing(shape.zones)}")


def zone_of(shape: Shape, values: Code, zone: Code, formula: Formula) -> Code:
    """Compile `values[zone]`, where `values` is the code of the formula."""
    target = formula.span

    def read(by_zone: dict[str | None, Value], name: str | None) -> Value:
        if name in by_zone:
            return by_zone[name]
        if name is TOTAL:
            return total(by_zone)
        if TOTAL in by_zone:
            raise InputError(target.text, "one value is not enough here", f"give {listing(shape.zones)}")
        raise no_such_zone(shape, name, target)

    if not zone.is_constant or values.is_constant:
        return applied(read, values, zone)
    all_zones = values.run
    known = zone.value
    if isinstance(formula, InputValue) and all_zones is _reader(formula.input.name):
        # Most formulas begin with such a read. As one step it is quicker to repeat than to remember.
        input_name = formula.input.name

        def of_input(frame: Frame) -> Value:
            frame.read.add(input_name)
            by_zone = frame.inputs[input_name]
            return by_zone[known] if known in by_zone else read(by_zone, known)

        return relying_on(zone.reads, Code(of_input))

    def run(frame: Frame) -> Value:
        by_zone = all_zones(frame)
        return by_zone[known] if known in by_zone else read(by_zone, known)

    return relying_on(zone.reads, Code(run, values.steps + 1, values.growth))
