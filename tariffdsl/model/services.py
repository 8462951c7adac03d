"""Resolves the `bills` statements: the services that a tariff bills, and the charges that bill their kWh."""

from tariffdsl.base.errors import suggestion
from tariffdsl.model.binding import Binding
from tariffdsl.model.rulebook import Charge, Service
from tariffdsl.syntax.expressions import Name


def rests_on_energy(charge: Charge) -> bool:
    """Whether it is a line whose amount follows the energy taken."""
    is_line = charge.statement.kind != "settle"
    return is_line and any(input.name == "energy" for input in charge.quantity.basis.inputs)


def _carriers_of(binding: Binding, name: Name, charges: tuple[Charge, ...]) -> tuple[Charge, ...]:
    linked = binding.linked
    if statement := linked.charges.find(name.name, name.span.source):
        binding.refer(name, statement.name.span)
        return tuple(charge for charge in charges if charge.statement is statement)
    if removal := linked.removal_of(name):
        files = linked.with_users(removal.span.source)
        return tuple(charge for charge in charges if charge.statement.span.source in files and rests_on_energy(charge))
    if not binding.is_unread(name.name):
        binding.report(name.span, f"there is no charge {name.name}", suggestion(name.name, linked.charges.names()))
    return ()


def _service(binding: Binding, name: str, charges: tuple[Charge, ...]) -> Service | None:
    """None if the charges that it names were removed, and nothing took their place."""
    statements = [each for each in binding.linked.services if each.name.name == name]
    named = [charge for statement in statements for charge in statement.charges]
    if not named:
        on_energy = tuple(filter(rests_on_energy, charges))
        return Service(name, (on_energy,) if on_energy else ())
    carriers = [_carriers_of(binding, charge, charges) for charge in named]
    return Service(name, tuple(filter(None, carriers))) if any(carriers) else None


def services_of(binding: Binding, charges: tuple[Charge, ...]) -> dict[str, Service]:
    names = dict.fromkeys(statement.name.name for statement in binding.linked.services)
    return {name: service for name in names if (service := _service(binding, name, charges))}
