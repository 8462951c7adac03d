"""What an invoice states of the inputs apart from its lines: its readings, and its keys and values."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal

from tariffdsl.base.errors import BadValueError, TariffError, quoted
from tariffdsl.base.exact import Rational, decimal_of
from tariffdsl.base.units import base_unit
from tariffdsl.inputs.values import literal_value, read_value
from tariffdsl.ksef.figures import TWO_READINGS, doubtful_texts, known_unit, unit_text
from tariffdsl.ksef.model import Fact, Reading, Register
from tariffdsl.ksef.texts import SELLER
from tariffdsl.language.model.supplied import ENERGY_INPUT, MAX_POWER, RAW_ENERGY
from tariffdsl.language.model.tree import Input
from tariffdsl.tables.headings import folded
from tariffdsl.tools.fill.claims import Claim, Evidence, Rank, quantity_in

# These are the names that a meter file's series have too.
_INPUT_OF_REGISTER = {
    Register.IMPORT: ENERGY_INPUT,
    Register.BALANCED_IMPORT: ENERGY_INPUT,
    Register.EXPORT: "export",
    Register.BALANCED_EXPORT: "export",
    Register.INDUCTIVE: "reactive_inductive",
    Register.CAPACITIVE: "reactive_capacitive",
    Register.POWER: MAX_POWER,
}
# Any other input is found by its name, or by a term in brackets in its description.
_KEYS_OF_INPUT = {
    "contracted_power": r"moc umowna",
    MAX_POWER: r"moc (maksymalna|pobrana( maksymalna)?)",
    "phases": r"(liczba|ilosc) faz|uklad( pomiarowy)?",
    "annual_consumption": r"(energia zuzyta|zuzycie( energii)?) (w roku|za rok)( \d{4})?|"
    r"roczne zuzycie( energii)?|zuzycie roczne",
    "billing_cycle": r"(cykl|okres) rozliczeniowy",
    "tg_phi0": r"tg ?(φ|fi) ?(0|umowny)|umowny tg ?(φ|fi) ?0?",
    "seller": folded(SELLER),
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PHASES_SUFFIX = re.compile(r" ?-? ?faz\w*\.?$")


def _inputs_called(key: str, evidence: Evidence) -> Iterator[Input]:
    term = folded(_BRACKETED.sub("", key)).strip(" :")
    for name, input in evidence.inputs.items():
        terms = [name, *_BRACKETED.findall(input.statement.description)]
        if term in map(folded, terms) or (name in _KEYS_OF_INPUT and re.fullmatch(_KEYS_OF_INPUT[name], term)):
            yield input


def _named_choice(text: str, input: Input) -> str | None:
    """A company's name has other words around the one that the rules know it by."""
    words = re.findall(r"\w+", folded(text).replace(".", ""))
    choices = [str(literal_value(choice)) for choice in input.declared.choices]
    named = [choice for choice in choices if folded(choice) in words]
    return named[0] if len(named) == 1 else None


def _value_of(fact: Fact, input: Input) -> Rational | str | None:
    declared = input.declared
    if input.type.kind == "choice":
        return _named_choice(fact.value, input)
    if input.type.kind != "quantity":
        return None
    text = _PHASES_SUFFIX.sub("", unit_text(fact.value))
    if text[-1:].isdigit() and (unit := _BRACKETED.search(fact.key)):
        text = f"{text} {unit_text(unit[1])}"
    with suppress(TariffError, BadValueError):
        value: Rational = read_value(declared, text, input.name, ())
        return value
    return None


def read_facts(facts: list[Fact], evidence: Evidence) -> None:
    for fact in facts:
        source = f"{fact.source} ({quoted(f'{fact.key}: {fact.value}')})"
        inputs = list(_inputs_called(fact.key, evidence))
        for input in inputs:
            value = _value_of(fact, input)
            if value is None:
                evidence.hints[input.name].append(f"See {source}.")
            elif not isinstance(value, str) and doubtful_texts([fact.value]):
                evidence.hints[input.name].append(f"The number in {source} {TWO_READINGS}.")
            else:
                evidence.claims[input.name].append(Claim(Rank.STATED, "", source, fact.scope, value))
        if not inputs and fact.key != SELLER:
            evidence.unused.append(quoted(fact.key))


def _counted(reading: Reading) -> Decimal | None:
    if reading.previous is None or reading.current is None or reading.current < reading.previous:
        return None
    if reading.multiplier is None and reading.quantity is not None:
        # The multiplier may be in no column, so the difference alone proves nothing.
        is_plain = Rational(reading.current) - Rational(reading.previous) == Rational(reading.quantity)
        return reading.quantity if is_plain else None
    difference = Rational(reading.current) - Rational(reading.previous)
    return decimal_of(difference * Rational(reading.multiplier or 1))


def _registers(reading: Reading) -> str:
    multiplier = f", multiplier = {reading.multiplier:f}" if reading.multiplier not in (None, 0, 1) else ""
    return f"{{ start = {reading.previous:f}, end = {reading.current:f}{multiplier} }}"


def _claim_of(reading: Reading, input: Input, zone: str | None, evidence: Evidence) -> Claim | None:
    unit = known_unit(reading.unit) if reading.unit else base_unit(input.type.dimension)
    counted = None if reading.register is Register.POWER else _counted(reading)
    number = reading.quantity if counted is None else counted
    if unit is None or unit.dimension != input.type.dimension or number is None:
        return None
    source = f"the reading in {reading.source}"
    if reading.quantity is not None and abs(Rational(number) - Rational(reading.quantity)) >= 1:
        hint = f"The registers in {reading.source} give {number:f}, but its quantity is {reading.quantity:f}."
        evidence.hints[input.name].append(hint)
    elif reading.quantity is not None and reading.quantity != number:
        # Sellers round the registers' difference to a whole unit.
        number, counted = reading.quantity, None
    if reading.losses:
        number, counted = decimal_of(Rational(number) + Rational(reading.losses)), None
        source += f", with losses of {reading.losses:f}"
    if reading.with_losses is not None and abs(Rational(number) - Rational(reading.with_losses)) >= 1:
        evidence.hints[input.name].append(f"The total in {reading.source} is {reading.with_losses:f}.")
    has_registers = counted is not None and input.declared.zoning and unit == input.declared.unit
    written = _registers(reading) if has_registers else None
    zone = zone if input.declared.zoning else None
    return Claim(Rank.READING, "", source, reading.scope, quantity_in(number, unit), zone, written)


def read_readings(readings: list[Reading], zone_of: Callable[[Reading], str | None], evidence: Evidence) -> None:
    """A prosumer's registers count before hourly balancing, and so are not what is billed."""
    registers = {reading.register for reading in readings}
    is_prosumer = bool(registers & {Register.EXPORT, Register.BALANCED_EXPORT})
    for reading in readings:
        name = _INPUT_OF_REGISTER[reading.register]
        if is_prosumer and reading.register is Register.IMPORT:
            name = RAW_ENERGY
        input = evidence.inputs.get(name)
        claim = _claim_of(reading, input, zone_of(reading), evidence) if input else None
        if claim is None:
            evidence.unused.append(f"the reading in {reading.source}")
        elif reading.register is Register.EXPORT:
            evidence.hints[name].append(f"There is {claim.source}, but it may be from before hourly balancing.")
        else:
            evidence.claims[name].append(claim)
    if is_prosumer and Register.BALANCED_IMPORT not in registers:
        billed = evidence.claims.pop(ENERGY_INPUT, [])
        if billed:
            evidence.hints[ENERGY_INPUT].append("The meter exports, so the billed kWh may be net of a store.")
