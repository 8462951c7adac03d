"""What the words of a heading say, in Polish or English, of the values under it. Headings are folded."""

import re
from functools import lru_cache
from itertools import zip_longest

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.units import Unit, parse_unit
from tariffdsl.meters.intervals import PRICE
from tariffdsl.meters.layouts import BALANCED, BALANCED_EXPORT, CAPACITIVE, ENERGY, EXPORT, FOREIGN_MONEY, INDUCTIVE
from tariffdsl.model.supplied import RAW_ENERGY
from tariffdsl.tables.headings import folded

PRODUCTION = "production"
_ENERGY_UNIT = r"(?<![a-z/])([kmg]?(?:wh|varh)|[km](?:w|var)|(?<=[\[(])w(?=[\])]))(?![a-z])"
_REGISTER = r"\b(stan|wskazani[ea]|register|narastajaco|cumulative|running total|counter)\b"
_PRICE_UNIT = r"\b(zl|pln|gr)(?: ?/ ?| per | za | )([km]wh)\b"
_OF_CUSTOMER = r"zuzycie|pobor|pobran|odda|consumption|import|usage|export|eksport|energy|energia"
# The first pattern that a heading fits says what it is. None marks values that are not energy.
_MEANINGS = (
    (r"\b(price|cena|ceny|rce|rdn|kurs)\b|\b(eur|usd) ?/ ?[km]wh|" + _PRICE_UNIT, PRICE),
    (r"\b(reading|max|maks\w*|umowna|contracted|koszt|cost|zl|pln|status)\b", None),
    (r"^raw energy kwh$", RAW_ENERGY),
    (r"indu[kc]", INDUCTIVE),
    (r"pojemn|capacit", CAPACITIVE),
    (r"biern|reactive|varh?\b", None),
    (
        r"produk|produc|generat|generac|wytworz|\b(yield|uzysk|pv|solar|inverter|falownik\w*|e-?(day|today|total))\b",
        PRODUCTION,
    ),
    (r"(odda|export|eksport|wprowadz).*(po z?bilansowaniu|balanced)", BALANCED_EXPORT),
    (r"odda|export|eksport|wprowadz", EXPORT),
    (r"po z?bilansowaniu|balanced", BALANCED),
    (r"energ|zuzycie|pobor|pobran|consumption|import|usage|wartosc|value|\bmoc\b|power|" + _ENERGY_UNIT, ENERGY),
)


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> str | None:
    return next((series for pattern, series in _MEANINGS if re.search(pattern, heading)), None)


def is_register(heading: str) -> bool:
    return re.search(_REGISTER, heading) is not None


def is_of_market(heading: str) -> bool:
    """Beside prices, this is what was traded or generated, and not what one customer took."""
    if re.search(r"volume|wolumen|obrot|\bkse\b", heading) and not re.search("pobor|pobran|zuzycie|consum", heading):
        return True
    return bool(re.search(r"\b[mg]wh?\b", heading)) and not re.search(_OF_CUSTOMER, heading)


def with_row_under(headings: list[str], under: list[str]) -> list[str]:
    """Each heading with what a second row of the header adds to it."""
    if any(cell[:1].isdigit() for cell in under):
        return headings
    pairs = zip_longest(headings, map(folded, under[: len(headings)]), fillvalue="")
    return [f"{own} {f'[{more}]' if more == 'w' else more}".strip() if more != own else own for own, more in pairs]


def unit_in(words: str, series: str) -> Unit | None:
    if series == PRICE:
        if foreign := FOREIGN_MONEY.search(words):
            raise BadValueError(f"its prices are in {foreign[0].upper()}, not in złoty", "download them in PLN")
        found = [parse_unit(f"{money}/{energy}") for money, energy in re.findall(_PRICE_UNIT, words)]
    else:
        joined = re.sub(r"\b([kmg]) (?=w|var)|(?<=[kmg]w)[ *·.]+(?=h\b)", r"\1", words)
        found = [parse_unit(name) for name in re.findall(_ENERGY_UNIT, joined)]
    rivals = [unit for unit in found if unit.dimension == found[0].dimension and unit != found[0]]
    if rivals:
        raise BadValueError(f"its header gives the {series} in both {found[0].name} and {rivals[0].name}", "keep one")
    return found[0] if found else None
