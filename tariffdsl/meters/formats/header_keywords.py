"""Finds Polish and English keywords in a folded heading, and what they say of the values under it."""

import re
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import BadValueError
from tariffdsl.base.units import POWER, REACTIVE_ENERGY, REACTIVE_POWER, Unit, parse_unit
from tariffdsl.language.model.supplied import RAW_ENERGY
from tariffdsl.meters.data.intervals import PRICE
from tariffdsl.meters.formats.layouts import (
    BALANCED,
    BALANCED_EXPORT,
    CAPACITIVE,
    ENERGY,
    EXPORT,
    FOREIGN_MONEY,
    INDUCTIVE,
)

REACTIVE = (REACTIVE_ENERGY, REACTIVE_POWER)
_ENERGY_UNIT = r"(?<![a-z/])([kmg]?(?:wh|varh)|[km](?:w|var)|(?<=[\[(])(?:w|var)(?=[\])]))(?![a-z])"
# A unit before one of these is another unit, or is scaled.
_UNIT_GOES_ON = re.compile(r" ?[/-] ?h|\W*(hr|hours?|godz\w*)\b| ?[x*] ?\d")
_PRICE_UNIT = r"\b(zl|pln|gr)(?: ?/ ?| per | za | )([km]wh)\b"
# A unit after one of these is that of a figure, or is scaled.
_SCALED = re.compile(r"(\btys\w*\.?|\bthousands?( of)?|[\[(] ?x? ?[\d.,]+|\bx ?10+) ?$")
# These match whole words, and are tried in this order. A heading's other words are unknown.
_CONCEPTS = {
    "price": rf"prices?|cen[ay]|rce|rdn|kurs|(eur|usd) ?/ ?[km]wh|{_PRICE_UNIT}",
    "gross": r"brutto|gross|(?<!nie )(z|with|in[ck]\w*\.?|zawiera\w*|\+) ?(23 ?% )?(vat\w*|tax\w*|podatk\w+)|vat 23",
    "net": r"netto|net",
    "production": r"(wy)?produk(cj|owan)\w+|produc(tion|ed)|genera\w+|wytworz\w+|yield|uzysk\w*|p?pv\w*|solar|pac"
    r"|inverter|falownik\w*|fotowolt\w+|e-?(day|today|total)|autokonsump\w+|self[- ]?(consum\w+|use)"
    r"|zuzycie wlasne|consumed directly|\w+ bezposrednio",
    "battery": r"batter\w+|bateri\w+|magazyn(u| energii)|akumulator\w*|soc",
    "other": r"reading|max\w*|maks\w*|umown\w+|contracted|koszt\w*|costs?|zl|pln|status|capacity|pojemnosci?|limit"
    r"|forecast|prognoz\w+|gazu?|gas|wod[ay]|water|pozorn\w+",
    "exported": r"(to|into)( the)? grid|do sieci|odda\w+|e[kx]s?port\w*|wprowadz\w+|sprzeda\w+|sold|return(ed)?"
    r"|fe?ed[- ]?in|inject\w+|reverse|[apqr] ?[-−](?! ?\w)|\([-−]\)|(?<=czynna )[-−](?! ?\w)|[24]\.(8|29)\.\d",
    "imported": r"from( the)? grid|z sieci|grid (consumption|usage)|import\w*|pobran\w+|pobieran\w+|purchased?|zakup\w*"
    r"|kupion\w+|taken|drawn|forward|[apqr] ?\+|[13]\.(8|29)\.\d",
    "used": r"pobor\w*|zuzy[ct]\w+|consum\w+|usage|used|load|demand|obciazeni\w",
    "inductive": r"indu[kc]\w*|ind|5\.8\.\d",
    "capacitive": r"pojemnosciow\w+|capacitive|poj|8\.8\.\d",
    "reactive": r"biern\w+|reactive",
    "balanced": r"po z?bilansowaniu|zbilansowan\w+|balanced",
    "register": r"stan|wskazani[ea]|register|narastajaco|cumulative|running total|counter|today|daily|dzienne|dobowe",
    "energy": r"energ\w+|electricity",
    "quantity": r"wartosc|value|moc|power",
    "volume": r"volume|wolumen|obrot|kse",
    "filler": r"przed z?bilansowaniem|czynn\w+|active|elektryczn\w+|electric\w*|ilosc|amount|quantity|razem|total|suma?"
    r"|godzin\w*|hour(ly)?|h|sredni\w|average|avg|mean|interval|okres\w*|licznik\w*|meter(ed)?|odczyt|pomiar\w*"
    r"|measure\w+|grid|siec|\d+ ?-?min\w*|w|in|na|za|per|of|the",
}
_PATTERNS = {name: re.compile(rf"(?<![a-z0-9])(?:{words})(?![a-z0-9])") for name, words in _CONCEPTS.items()}
_OF_VALUES = frozenset(_CONCEPTS) - {"filler", "other", "battery", "gross", "net", "volume"}
# These concepts mark a column that holds no energy that crossed the meter.
NOT_METERED = frozenset({"other", "battery", "production", "price", "volume"})


class Keywords(NamedTuple):
    """The keywords found in one heading, grouped into concepts."""

    concepts: frozenset[str]
    has_unknown_words: bool
    has_unit: bool
    # The role is the series that its words are evidence of, if any.
    role: str | None

    @property
    def is_of_values(self) -> bool:
        """Return whether the heading seems to be over a column of values."""
        return "other" not in self.concepts and (self.has_unit or not self.concepts.isdisjoint(_OF_VALUES))

    @property
    def has_direction(self) -> bool:
        return not self.concepts.isdisjoint(("imported", "used", "exported"))


def _reactive_role(concepts: frozenset[str]) -> str | None:
    """Reactive energy that is taken is inductive, and what is returned is capacitive."""
    kinds = concepts & {"inductive", "capacitive"}
    if kinds == {"capacitive"} or (not kinds and "exported" in concepts):
        return CAPACITIVE
    is_taken = bool(kinds or concepts & {"imported", "used"})
    return INDUCTIVE if is_taken and concepts.isdisjoint(("exported", "capacitive")) else None


def _role(concepts: frozenset[str], *, is_understood: bool) -> str | None:
    is_taken = bool(concepts & {"imported", "used"})
    is_exported = "exported" in concepts
    if "price" in concepts:
        return PRICE
    if concepts & {"other", "battery"} or (is_taken and is_exported):
        return None
    if concepts & {"reactive", "inductive", "capacitive"}:
        return _reactive_role(concepts)
    if is_exported:
        return BALANCED_EXPORT if "balanced" in concepts else EXPORT
    # A heading with no direction is the import only if it says nothing else.
    if "production" in concepts:
        return None
    if is_taken:
        return BALANCED if "balanced" in concepts else ENERGY
    return ENERGY if is_understood and concepts.isdisjoint(("balanced", "net")) else None


def _joined_units(words: str) -> str:
    return re.sub(r"\b([kmg]) (?=w|var)|(?<=[kmg]w)[ *·.]+(?=h\b)|(?<=var)[ *·.]+(?=h\b)", r"\1", words)


@lru_cache(maxsize=4096)
def keywords_of(heading: str) -> Keywords:
    """Find the keywords in a folded heading, and the series that they point to."""
    if heading == "raw energy kwh":
        return Keywords(frozenset(["imported"]), has_unknown_words=False, has_unit=True, role=RAW_ENERGY)
    rest = _joined_units(heading)
    concepts = set()
    units = re.findall(_ENERGY_UNIT, rest)
    for name, pattern in _PATTERNS.items():
        rest, count = pattern.subn(" ", rest)
        if count:
            concepts.add(name)
    if any("var" in unit for unit in units):
        concepts.add("reactive")
    has_unknown_words = re.search(r"[\w%°]", re.sub(_ENERGY_UNIT, "", rest)) is not None
    is_understood = not has_unknown_words and bool(units or concepts & _OF_VALUES)
    found = frozenset(concepts)
    return Keywords(found, has_unknown_words, bool(units), _role(found, is_understood=is_understood))


@lru_cache(maxsize=4096)
def _energy_units(words: str) -> tuple[Unit, ...]:
    words = _joined_units(words)
    found = []
    for match in re.finditer(_ENERGY_UNIT, words):
        unit = parse_unit(match[0])
        before = words[: match.start()]
        is_figure = unit.dimension == POWER and re.search(r"\b\d+ ?$", before)
        is_scaled = _SCALED.search(before) or _UNIT_GOES_ON.match(words, match.end())
        if not is_figure and not is_scaled:
            found.append(unit)
    return tuple(found)


def unit_in(words: str, role: str) -> Unit | None:
    """Return the unit that the words give for a role, or None. Two units that disagree are refused."""
    if role == PRICE:
        if foreign := FOREIGN_MONEY.search(words):
            raise BadValueError(f"its prices are in {foreign[0].upper()}, not in złoty", "download them in PLN")
        found = tuple(parse_unit(f"{money}/{energy}") for money, energy in re.findall(_PRICE_UNIT, words))
    else:
        found = _energy_units(words)
    rivals = [unit for unit in found if unit.dimension == found[0].dimension and unit != found[0]]
    if rivals:
        raise BadValueError(f"its header gives the {role} in both {found[0].name} and {rivals[0].name}", "keep one")
    return found[0] if found else None
