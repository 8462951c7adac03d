"""Holds the tariffs of an invoice to the `apply` statements for inputs, such as the kind of a prosumer."""

from collections.abc import Sequence
from functools import lru_cache

from tariffdsl.base.errors import InputError
from tariffdsl.engine.accounts.account import Contract
from tariffdsl.engine.accounts.request import Books
from tariffdsl.language.model.rulebook import Application, Rulebook
from tariffdsl.language.resolve.services import rests_on_energy

SAY_WHAT_IT_BILLS = "if that is meant, say what it bills, as in `own bills surcharge`"


@lru_cache(maxsize=64)
def applications_of(books: Books) -> list[tuple[Rulebook, Application]]:
    """Return the `apply` statements with their tariffs. One from a shared file counts once."""
    found: dict[object, tuple[Rulebook, Application]] = {}
    for book in books:
        for application in book.applications:
            if not application.input.is_hidden:
                found.setdefault((application.input.name, application.services), (book, application))
    return list(found.values())


def bills_unsaid(book: Rulebook) -> bool:
    """Tell whether a tariff bills kWh with no `bills` statement to say for what service."""
    return not book.services and any(map(rests_on_energy, book.all_charges))


def refuse_lacking(book: Rulebook, stated_in: Rulebook, application: Application, key: str) -> None:
    """Refuse a tariff that does not get an input, if the input applies to what it bills."""
    if not any(service in book.services for service in application.services):
        return
    name = application.input.name
    cited = stated_in.cited(application.clause)
    if name in book.inputs:
        raise InputError(key, f"{book.name} must have the same {name} {cited}", "give it once, for all tariffs")
    cause = f"{book.name} has no rules for {name}, and would bill as if it were not given {cited}"
    raise InputError(key, cause, "use a tariff that has them, or bill each tariff by itself")


def check_applied_inputs(contracts: Sequence[Contract]) -> list[str]:
    """Refuse an input that applies to a tariff which lacks it. Returns warnings where that cannot be told."""
    warnings = []
    for stated_in, application in applications_of(tuple(contract.book for contract in contracts)):
        name = application.input.name
        having = [each for each in contracts if name in each.inputs and each.book.applications]
        if application.input.statement.carrying or not having:
            continue
        lacking = [each.book for each in contracts if each.inputs.get(name) != having[0].inputs[name]]
        for book in lacking:
            refuse_lacking(book, stated_in, application, having[0].keys[name])
            if bills_unsaid(book) and name not in book.inputs:
                warnings.append(
                    f"{book.name} has no rules for {name}, and bills as if it were not given; {SAY_WHAT_IT_BILLS}."
                )
    return warnings
