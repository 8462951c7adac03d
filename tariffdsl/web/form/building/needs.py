"""Finds the inputs to ask for, from what has been given so far."""

from collections.abc import Set
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.errors import TariffError
from tariffdsl.base.period import Period, month_end
from tariffdsl.engine.accounts.request import Books, read_period
from tariffdsl.engine.compile.compiler import Compiler
from tariffdsl.engine.compile.plan import Plan
from tariffdsl.engine.state.shape import Shape
from tariffdsl.inputs.values import read_value
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import ENERGY_INPUT, FROM_METER, MAX_POWER, RAW_ENERGY
from tariffdsl.language.model.tree import Input
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.describe.starter import needs_a_value, sample_month, wanted_inputs
from tariffdsl.web.form.building.choosing import Chosen
from tariffdsl.web.form.sent.submission import Submission


class _Reached(NamedTuple):
    """The inputs whose values a plan reads, and those of which it asks whether they are given."""

    read: frozenset[str]
    asked: frozenset[str]


@lru_cache(maxsize=64)
def readable_inputs(books: Books, group: str, zones: tuple[str, ...]) -> dict[str, Input]:
    """Return all that some bill of the group can read."""
    wanted = wanted_inputs(books, group, zones)
    return {name: input for name, input in (wanted.needed | wanted.optional).items() if input}


@lru_cache(maxsize=256)
def _reached(book: Rulebook, shape: Shape, days: Dates) -> _Reached:
    compiler = Compiler(book, shape, days)
    # Making a plan records this in its compiler. If it cannot be made, the bill will say why.
    with suppress(TariffError):
        Plan(compiler)
    return _Reached(frozenset(compiler.inputs_read), frozenset(compiler.inputs_asked))


def likely_days(chosen: Chosen, submission: Submission) -> Period:
    """Return the days billed. Until they are given, take a recent month of the tariffs."""
    with suppress(TariffError):
        return read_period(chosen.books, submission.texts)
    month = sample_month(chosen.books, date.today())
    return Period(month, month_end(month))


def _shape(book: Rulebook, chosen: Chosen, submission: Submission, given_names: Set[str]) -> Shape:
    given = given_names & book.inputs.keys()
    kinds = {name: book.inputs[name].declared.kind for name in given}
    choices = {}
    for name in sorted(name for name in given if kinds[name] in ("flag", "choice")):
        try:
            choices[name] = read_value(book.inputs[name].declared, submission.text(name), name, chosen.zones)
        except TariffError:
            given -= {name}
    shape = Shape(chosen.group, chosen.zones, frozenset(given), tuple(choices.items()))
    if "meter" not in given_names:
        return shape
    metered = frozenset({ENERGY_INPUT, MAX_POWER} & book.inputs.keys())
    return shape._replace(given=metered.union(given, ["meter"]), metered=metered)


def names_to_ask(chosen: Chosen, submission: Submission, given_names: Set[str]) -> set[str]:
    """Return the inputs that this bill needs, and those that a flag or a choice has brought into play."""
    period = likely_days(chosen, submission)
    days = Dates(period.start, period.end)
    found = set()
    for book in chosen.books:
        shape = _shape(book, chosen, submission, given_names)
        reached = _reached(book, shape, days)
        found |= {name for name in reached.read & book.inputs.keys() if needs_a_value(book.inputs[name])}
        unchosen = given_names - dict(shape.choices).keys()
        before = _reached(book, _shape(book, chosen, submission, unchosen), days)
        found |= (reached.read | reached.asked) - before.read - before.asked
        if "meter" in given_names and chosen.group in book.schedules:
            # The group's zones may follow announced levels.
            found |= {input.name for input in book.schedules[chosen.group].series}
    return found - {*FROM_METER, RAW_ENERGY} if "meter" in given_names else found
