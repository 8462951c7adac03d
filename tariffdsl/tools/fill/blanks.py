"""Bills a filled starter, to learn which blanks this bill needs.

A plain starter asks for all that some bill of the group may need. The invoice's own figures can rule some of that out,
as a low contracted power does the energy of the capacity fee's hours.
"""

import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from tariffdsl.base.errors import MissingInputError, TariffError
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books
from tariffdsl.engine.invoice import bills_of
from tariffdsl.language.model.supplied import PARTS
from tariffdsl.language.model.tree import Input

_BLANK = "..."


class _Trial(NamedTuple):
    """How the blanks are filled for one try."""

    number: str
    flag: str
    choice: int


_TRIALS = (_Trial("1", "false", 0), _Trial("45", "true", -1))


class Blanks(NamedTuple):
    needs: dict[str, bool]
    # The bill is refused for this, whatever fills the blanks.
    refusal: str = ""


def _is_blank(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_is_blank, value.values()))
    return isinstance(value, str) and _BLANK in value


def _made_up(value: Any, input: Input, trial: _Trial) -> Any:
    if isinstance(value, dict):
        return {key: _made_up(each, input, trial) for key, each in value.items()}
    declared = input.declared
    text = trial.flag if declared.kind == "flag" else trial.number
    if declared.choices:
        return declared.choices[trial.choice].span.text
    return value.replace(_BLANK, text) if isinstance(value, str) else value


def _filled(table: Mapping[str, Any], inputs: Mapping[str, Input], trial: _Trial) -> dict[str, Any]:
    """Fill the blanks of these inputs, and leave out the other blanks."""
    filled = {name: value for name, value in table.items() if not _is_blank(value)}
    filled |= {name: _made_up(table[name], inputs[name], trial) for name in inputs if _is_blank(table.get(name))}
    if isinstance(table.get(PARTS), list):
        filled[PARTS] = [_filled(part, inputs, trial) for part in table[PARTS]]
    return filled


def _asked_for(books: Books, raw: Mapping[str, Any]) -> set[str]:
    try:
        bills_of(read_account(books, raw, monthly=False))
    except MissingInputError as error:
        return {each.key.rpartition(".")[2] for each in (error, *error.others)}
    return set()


def tried_blanks(books: Books, starter: str, inputs: Mapping[str, Input]) -> Blanks:
    """Find the inputs that some try asks for. The other blanks are not needed, unless a try is refused."""
    document = tomllib.loads(starter, parse_float=Decimal)
    tables = [document, *document.get(PARTS, [])]
    blank = {name for table in tables for name in inputs if _is_blank(table.get(name))}
    # A value from the invoice may call for an input that is otherwise optional.
    absent = {name for name in inputs if not any(name in table for table in tables)}
    document |= dict.fromkeys(absent, _BLANK)
    needs: dict[str, bool] = {}
    for trial in _TRIALS:
        given: dict[str, Input] = {}
        try:
            while asked := _asked_for(books, _filled(document, given, trial)):
                if not asked <= (blank | absent) - given.keys():
                    return Blanks(needs)
                given |= {name: inputs[name] for name in asked}
                needs |= dict.fromkeys(asked, True)
        except TariffError as error:
            return Blanks(needs, "" if given else str(error))
    return Blanks(dict.fromkeys(blank, False) | needs)
