"""Resolves the `bills` statements: the services that a tariff bills, and the charges that bill their kWh."""

import re
from functools import cache

from tariffdsl.base.errors import listing, suggestion
from tariffdsl.language.load.loader import RULES, SUFFIX
from tariffdsl.language.model.rulebook import Charge, Service
from tariffdsl.language.model.supplied import ENERGY_INPUT
from tariffdsl.language.resolve.binding import Binding
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Problem


def rests_on_energy(charge: Charge) -> bool:
    """Tell whether the charge is a line whose amount follows the energy taken."""
    is_line = charge.statement.kind != "settle"
    return is_line and any(input.name == ENERGY_INPUT for input in charge.quantity.basis.inputs)


@cache
def _bundled_services() -> list[str]:
    texts = (path.read_text("utf-8") for path in RULES.glob(f"*{SUFFIX}"))
    return sorted({name for text in texts for name in re.findall(r"^bills (\w+)", text, re.MULTILINE)})


def _warn_of_new_word(binding: Binding, statement: ast.Service) -> None:
    """Only tariffs that use the same word can be told to bill the same."""
    name = statement.name
    if statement.is_own or statement.amends or binding.linked.is_library(name.span):
        return
    if name.name not in _bundled_services():
        message = f"no bundled tariff bills {name.name}, so a second tariff for the same service would not be noticed"
        hint = f"write {listing(_bundled_services(), 'or')}; for another service, write `own` before `bills`"
        binding.warnings.append(Problem(name.span, message, hint, "warning"))


def _service(binding: Binding, name: str, charges: tuple[Charge, ...]) -> Service:
    linked = binding.linked
    names = [charge for each in linked.services if each.name.name == name for charge in each.charges]
    on_energy = tuple(filter(rests_on_energy, charges))
    if not names:
        return Service(name, (), on_energy, has_lapsed=False)
    named: list[Charge] = []
    stand_ins: list[Charge] = []
    for each in names:
        if statement := linked.charges.find(each.name, each.span.source):
            binding.refer(each, statement.name.span)
            named += [charge for charge in charges if charge.statement is statement]
        elif removal := linked.removal_of(each):
            files = linked.with_users(removal.span.source)
            stand_ins += [charge for charge in on_energy if charge.statement.span.source in files]
        elif not binding.is_unparsed(each.name):
            binding.report(each.span, f"there is no charge {each.name}", suggestion(each.name, linked.charges.names()))
    return Service(name, tuple(dict.fromkeys(named)), tuple(dict.fromkeys(stand_ins)), not named and not stand_ins)


def services_of(binding: Binding, charges: tuple[Charge, ...]) -> list[Service]:
    for statement in binding.linked.services:
        _warn_of_new_word(binding, statement)
    names = dict.fromkeys(statement.name.name for statement in binding.linked.services)
    return [_service(binding, name, charges) for name in names]
