"""Tells what a table's columns hold, and what a meter counts, by their printed names."""

import re
from enum import Enum, auto

from tariffdsl.ksef.model import Register
from tariffdsl.ksef.texts import is_scope_key
from tariffdsl.tables.headings import folded


class Role(Enum):
    NAME = auto()
    ZONE = auto()
    UNIT = auto()
    DAY = auto()
    SCOPE = auto()
    QUANTITY = auto()
    MONTHS = auto()
    COEFFICIENT = auto()
    RATE = auto()
    AMOUNT = auto()
    GROSS_RATE = auto()
    GROSS_AMOUNT = auto()
    PREVIOUS = auto()
    CURRENT = auto()
    MULTIPLIER = auto()
    LOSSES = auto()
    WITH_LOSSES = auto()
    # It numbers the rows, or repeats what the invoice's totals say of VAT.
    NO_FIGURE = auto()


_AMOUNT = r"(naleznosc|wartosc|kwota)"
_RATE = r"(cena|stawka)"
_INDICATION = r"(wskazani[ea]|odczyt|stan)( licznika)?"
# The first that fits the start of a heading wins.
_ROLES = {
    Role.NO_FIGURE: r"l\.? ?p\.?$|(stawka |kwota |wartosc |podatek )?(podatku )?vat\b|(stawka|kwota) podatku",
    Role.PREVIOUS: rf"{_INDICATION} (poprz|pocz)|poprzedni\w* {_INDICATION}",
    Role.CURRENT: rf"{_INDICATION} (biez|konc|obec|akt)|biezac\w* {_INDICATION}",
    Role.MULTIPLIER: r"mnozna",
    Role.LOSSES: r"straty",
    Role.MONTHS: r"(ilosc|liczba) (m-?c|mies)|miesiace",
    Role.COEFFICIENT: r"wspolczynnik|wsp\.",
    Role.GROSS_RATE: rf"{_RATE}.*brutto",
    Role.GROSS_AMOUNT: rf"({_AMOUNT}.*)?brutto",
    Role.RATE: _RATE,
    Role.AMOUNT: rf"{_AMOUNT}|(razem )?netto",
    Role.WITH_LOSSES: r"razem",
    Role.QUANTITY: r"ilosc|zuzycie",
    Role.UNIT: r"j\.? ?m\.?$|jedn(\.|ostka)( miary)?$|miara",
    Role.DAY: r"data( odczytu)?$",
    Role.ZONE: r"strefa",
    Role.NAME: r"opis|nazwa|licznik|pozycja|skladnik|okreslenie|wyszczegolnienie|rodzaj (oplaty|energii)|oplata",
}
_REGISTERS = {
    Register.CAPACITIVE: r"pojemnosc",
    Register.INDUCTIVE: r"indukc",
    Register.BALANCED_EXPORT: r"(?=.*(zbilans|po bilans|sald)).*(oddan|wprowadz|ujemn)",
    Register.BALANCED_IMPORT: r"zbilans|po bilans|sald",
    Register.EXPORT: r"oddan|wprowadz",
    Register.POWER: r"\bmocy? (maks|max|pobran)|wskaznik mocy",
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]")


def role_of(heading: str) -> Role | None:
    name = folded(heading)
    role = next((role for role, pattern in _ROLES.items() if re.match(pattern, name)), None)
    return role or (Role.SCOPE if is_scope_key(heading) else None)


def unit_in(heading: str) -> str:
    """Return what a heading has in brackets, which may be a unit."""
    match = _BRACKETED.search(heading)
    return match[1] if match else ""


def register_of(heading: str) -> Register | None:
    """Tell what a meter counts. Returns None for one that is not named clearly enough, or that is not for billing."""
    name = folded(heading)
    if "kontroln" in name:
        return None
    register = next((register for register, pattern in _REGISTERS.items() if re.search(pattern, name)), None)
    return register or (None if re.search(r"biern|\bmocy?\b|strat", name) else Register.IMPORT)
