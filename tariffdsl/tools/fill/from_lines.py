"""What an invoice's lines say of the inputs."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from tariffdsl.base.errors import listing, quoted
from tariffdsl.base.exact import Rational
from tariffdsl.base.units import ENERGY, MONTHS, Printed, parse_unit
from tariffdsl.engine.accounts.account import is_per_bill
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.values import literal_value
from tariffdsl.ksef.figures import MONTH, is_close, known_unit
from tariffdsl.ksef.model import Line
from tariffdsl.language.model.rulebook import Charge
from tariffdsl.tools.audit.labels import Candidate, Recognised, recognised
from tariffdsl.tools.fill.claims import Claim, Evidence, Rank, quantity_in
from tariffdsl.tools.fill.probing import Setting, Stand, applies_unasked, inputs_under, stands_of

_BAND = re.compile(r"\d ?kWh", re.I)


class Context(NamedTuple):
    """The account on a line's days, and the months that those days make."""

    setting: Setting
    months: Rational | None


def _monthly_quantity(line: Line, stand: Stand, months: Rational | None) -> Printed | None:
    """Return the kW of a fee for each kW and month. A row may give the kW, or the kW times the months."""
    assert line.quantity is not None
    unit = known_unit(line.unit.removesuffix(f"·{MONTH}"))
    if unit is None or unit.dimension != stand.input.type.dimension:
        return None
    quantity = quantity_in(line.quantity, unit)
    if line.months is not None or months == 1:
        return quantity
    if months is None or line.rate is None or line.amount is None:
        return None
    once = Rational(line.quantity) * Rational(line.rate)
    return quantity if is_close(once * months, line.amount) and not is_close(once, line.amount) else None


def _figure(line: Line, stand: Stand, charge: Charge, months: Rational | None) -> Printed | None:
    """Return the line's figure, if it is printed in a unit that fits the input."""
    is_amount = stand.figure == "quantity" and charge.rate is None
    if is_amount:
        number, unit = line.amount, known_unit("zł")
    elif stand.figure == "rate":
        number, unit = line.rate if line.coefficient in (None, 1) else None, known_unit(line.rate_unit)
    else:
        number, unit = line.quantity, known_unit(line.unit)
    if number is None:
        return None
    if stand.is_monthly:
        return None if is_amount else _monthly_quantity(line, stand, months)
    if unit is None or unit.dimension != stand.input.type.dimension:
        return None
    return quantity_in(number if stand.sign > 0 else number.copy_negate(), unit)


def _as_printed(line: Line) -> str:
    figures = [
        f"{line.quantity:f} {line.unit}".strip() if line.quantity is not None else "",
        f"at {line.rate:f} {line.rate_unit}".strip() if line.rate is not None else "",
        "with VAT" if line.is_gross else "",
    ]
    return f"The invoice has {quoted(line.label)} {' '.join(filter(None, figures))}".strip() + f" in {line.source}."


class LineReader:
    """Adds what each line says to the evidence."""

    def __init__(self, books: Books, evidence: Evidence) -> None:
        self._books = books
        self._by_name = {book.name: book for book in books}
        self._evidence = evidence
        # These are the inputs that the current line has given.
        self._claimed: set[str] = set()
        self._stands: Callable[[Candidate, Setting], list[Stand]] = cache(self._find_stands)
        self._applies: Callable[[Candidate, Setting], bool] = cache(self._find_applies)
        self.recognised: Callable[[tuple[str, ...], str, str], Recognised] = cache(self._recognise)

    def _recognise(self, zones: tuple[str, ...], label: str, zone: str) -> Recognised:
        return recognised(self._books, zones, label, zone or None)

    def _charge(self, candidate: Candidate) -> Charge:
        return self._by_name[candidate.tariff].charges[candidate.charge]

    def _find_stands(self, candidate: Candidate, setting: Setting) -> list[Stand]:
        return stands_of(self._by_name[candidate.tariff], self._charge(candidate), setting)

    def _claim(self, name: str, line: Line, value: Rational, zone: str | None, candidate: Candidate) -> None:
        # Two charges of one label may give the same input.
        if name not in self._claimed:
            source = f"{line.source} ({quoted(line.label)})"
            self._evidence.claims[name].append(Claim(Rank.BILLED, candidate.charge, source, line.scope, value, zone))
        self._claimed.add(name)

    def _read_stands(self, line: Line, zone: str | None, candidate: Candidate, context: Context) -> None:
        charge = self._charge(candidate)
        vat = self._by_name[candidate.tariff].vat
        is_priced_alike = charge.statement.kind == "settle" or line.is_gross == bool(vat and vat.is_included)
        for stand in self._stands(candidate, context.setting):
            name = stand.input.name
            value = _figure(line, stand, charge, context.months)
            if value is None or (value.unit and value.unit.is_money and not is_priced_alike):
                self._evidence.hints[name].append(_as_printed(line))
                continue
            self._claim(name, line, value, zone if stand.input.declared.zoning else None, candidate)
            if stand.flag:
                hint = f"The invoice has {quoted(line.label)}, which the rules bill only if this is changed."
                self._evidence.hints[stand.flag].append(hint)
            if stand.is_monthly and line.months is not None:
                for input in inputs_under(charge.quantity, "quantity"):
                    if input.type.dimension == MONTHS and is_per_bill(input):
                        self._claim(input.name, line, quantity_in(line.months, parse_unit(MONTH)), None, candidate)

    def _read_coefficient(self, line: Line, candidate: Candidate) -> None:
        if line.coefficient is None:
            return
        value = Rational(line.coefficient)
        for input in inputs_under(self._charge(candidate).rate, "choice"):
            choices = list(map(literal_value, input.declared.choices))
            # A choice of whole numbers counts something, such as phases.
            has_fractions = any(isinstance(each, Rational) and each.denominator > 1 for each in choices)
            if has_fractions and value in choices:
                self._claim(input.name, line, value, None, candidate)

    def _hint_at_inputs(self, line: Line, candidate: Candidate) -> None:
        """Quote a line that is no input beside the inputs that it may be worked out from."""
        charge = self._charge(candidate)
        unit = known_unit(line.unit)
        for input in inputs_under(charge.rate, "quantity"):
            if _BAND.search(line.label) and input.type.dimension == ENERGY and not is_per_bill(input):
                self._evidence.hints[input.name].append(f"The invoice names a band: {quoted(line.label)}.")
            elif unit and not self._claimed and is_per_bill(input) and input.type.dimension == unit.dimension:
                self._evidence.hints[input.name].append(_as_printed(line))

    def _find_applies(self, candidate: Candidate, setting: Setting) -> bool:
        return applies_unasked(self._by_name[candidate.tariff], self._charge(candidate), setting)

    def _likeliest(self, candidates: Sequence[Candidate], setting: Setting) -> Sequence[Candidate]:
        """Of two tariffs that share a label, one that bills it anyway outranks one that needs an input for it."""
        if len({each.tariff for each in candidates}) < 2:
            return candidates
        tariffs = {each.tariff for each in candidates if self._applies(each, setting)}
        return [each for each in candidates if each.tariff in tariffs] or candidates

    def read(self, line: Line, context: Context) -> None:
        """Gather what a line says, or name it as unused."""
        found = self.recognised(context.setting.zones, line.label, line.zone)
        candidates = self._likeliest(found.charges, context.setting)
        tariffs = list(dict.fromkeys(each.tariff for each in candidates))
        is_settlement = all(self._charge(each).statement.kind == "settle" for each in candidates)
        if not tariffs or (len(tariffs) > 1 and not is_settlement):
            reason = f"could be a charge of {listing(tariffs, 'or')}" if tariffs else "the rules do not know"
            self._evidence.unused.append(f"{line.source} ({quoted(line.label)}), which {reason}")
            return
        self._claimed.clear()
        for candidate in candidates:
            self._read_stands(line, found.zone, candidate, context)
            self._read_coefficient(line, candidate)
        for candidate in candidates:
            self._hint_at_inputs(line, candidate)
