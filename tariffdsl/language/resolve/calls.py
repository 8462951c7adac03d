"""Resolves a call of a built-in function, by what its entry takes."""

from collections.abc import Callable
from typing import assert_never

from tariffdsl.base.errors import listing
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import BY_NAME, LENGTHS, BuiltIn, Takes
from tariffdsl.language.model.changes import NEVER
from tariffdsl.language.model.supplied import FROM_METER, METERED, RAW_ENERGY
from tariffdsl.language.model.tree import NOTHING, Formula
from tariffdsl.language.model.types import NAME, UNKNOWN, Type
from tariffdsl.language.resolve.binding import Binding, Scope
from tariffdsl.language.syntax.expressions import Call, Days, Expression, Name
from tariffdsl.language.syntax.source import Span
from tariffdsl.language.syntax.statements import Charge

Bind = Callable[[Expression, Scope], Formula]


def _as_name(node: Expression) -> Name:
    return node if isinstance(node, Name) else Name(node.span, node.span.text)


def _is_amended_elsewhere(charge: Charge, name: Name) -> bool:
    """Another file has made the charge a settlement item, which has no line."""
    return charge.kind == "settle" and charge.amends and charge.span.source is not name.span.source


def _charges(binding: Binding, span: Span, names: list[Name], scope: Scope) -> Formula:
    """With no names, all those above; outside a charge, all. One that another file has removed has no lines."""
    made = len(binding.charges) if scope.charges_made is None else scope.charges_made
    positions = set() if names else {at for at, charge in enumerate(binding.charges[:made]) if charge.kind != "settle"}
    for name in names:
        home = binding.linked.charges.home_of(name.name, name.span.source)
        removal = None if home else binding.linked.removal_of(name)
        if removal:
            # The file that removed the charge may have written another under its name.
            home = binding.linked.charges.home_of(name.name, removal.span.source)
        position = binding.charge_positions[name.name, home] if home else made
        if position < made and binding.charges[position].kind != "settle":
            binding.refer(name, binding.charges[position].name.span)
            positions.add(position)
        elif removal or (home and _is_amended_elsewhere(binding.charges[position], name)):
            binding.gone_charges.append(name)
        elif not binding.is_unparsed(name.name):
            binding.report(name.span, f"there is no charge {name.name} above", "put that charge before this one")
    return tree.Charges(span, Type("charges"), tree.Basis(charges=frozenset(positions)), frozenset(positions))


def _meter_source(bound: Formula, takes: Takes) -> Formula | None:
    """Return the argument as a meter's series, or None unless it names an input of the kind that is taken."""
    named, zone = (bound.values, bound.zone) if isinstance(bound, tree.InZone) else (bound, None)
    if not isinstance(named, tree.InputValue) or (zone and takes is not Takes.SERIES):
        return None
    supplied = {RAW_ENERGY, *(FROM_METER if takes is Takes.METERED else METERED)}
    if takes is not Takes.INPUT and named.input.name not in supplied:
        return None
    return tree.MeterSource(bound.span, bound.type, bound.basis, named.input, zone)


def _taken(bound: Formula, takes: Takes) -> Formula | None:
    match takes:
        case Takes.VALUE | Takes.CHARGES | Takes.SEASONS:
            return bound
        case Takes.LENGTH:
            return bound if bound.span.text in LENGTHS else None
        case Takes.FORMULA:
            return tree.Deferred(bound.span, bound.type, bound.basis._replace(changes=NEVER), bound)
        case Takes.METERED | Takes.SERIES | Takes.INPUT:
            return _meter_source(bound, takes)
        case _:
            assert_never(takes)


def _called(span: Span, entry: BuiltIn, given: list[Formula]) -> Formula | None:
    """Resolve a call of one overload, or return None if it does not take these arguments."""
    extra = len(given) - len(entry.takes)
    if extra < 0 or (extra and not entry.repeats):
        return None
    if any(argument.type == UNKNOWN for argument in given):
        return tree.invalid(span)
    taken = map(_taken, given, entry.takes + entry.takes[-1:] * extra)
    arguments = tuple(argument for argument in taken if argument)
    result = entry.result(*(argument.type for argument in arguments)) if len(arguments) == len(given) else None
    if result is None:
        return None
    basis = tree.basis_of(*arguments)
    if (changes := entry.changes(*map(_constant_in, arguments))) is not NEVER:
        basis = basis._replace(changes=basis.changes.joined(changes))
    return tree.BuiltInCall(span, result, basis, entry, arguments)


def _arguments(binding: Binding, call: Call, scope: Scope, bind: Bind) -> list[Formula]:
    takes, *later = BY_NAME[call.function.name][0].takes
    if later == [Takes.LENGTH]:
        lengths = [tree.Literal(each.span, NAME, NOTHING, each.span.text) for each in call.arguments[1:]]
        return [bind(call.arguments[0], scope), *lengths]
    if takes is Takes.CHARGES:
        return [_charges(binding, call.span, list(map(_as_name, call.arguments)), scope)]
    if takes is Takes.SEASONS:
        days = binding.season(each if isinstance(each, Days) else _as_name(each) for each in call.arguments)
        return [tree.invalid(call.span) if days is None else tree.Seasons(call.span, Type("seasons"), NOTHING, days)]
    return [bind(argument, scope) for argument in call.arguments]


def bind_call(binding: Binding, call: Call, scope: Scope, bind: Bind) -> Formula:
    """Resolve a call by the first overload that takes its arguments."""
    name = call.function.name
    given = _arguments(binding, call, scope, bind)
    for entry in BY_NAME[name]:
        if bound := _called(call.span, entry, given):
            return bound
    if any(isinstance(argument, tree.Invalid) and argument.span.text in binding.needed for argument in given):
        # Whether a meter can supply it is not known until a tariff defines it.
        return tree.invalid(call.span)
    forms = listing((entry.form for entry in BY_NAME[name]), "or")
    return binding.fault(call.span, f"{name} cannot take {listing(each.type for each in given)}", f"write {forms}")


def bind_subtotal(binding: Binding, name: Name, scope: Scope) -> Formula:
    """Resolve `subtotal`, which is `billed` of all the charges above."""
    called = _called(name.span, BY_NAME["billed"][0], [_charges(binding, name.span, [], scope)])
    assert called is not None
    return called


def _constant_in(argument: tree.Formula) -> object:
    if isinstance(argument, tree.Seasons):
        return argument.days
    return argument.value if isinstance(argument, tree.Literal) else None
