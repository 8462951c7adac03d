"""Faults in what a tariff declares, apart from its formulas: types, groups, and what a tariff must have."""

from tariffdsl.base.errors import suggestion
from tariffdsl.base.units import ENERGY, MONEY, PLAIN, base_unit, product
from tariffdsl.language.link.named_lists import name_hint
from tariffdsl.language.model.rulebook import ANY_GROUP
from tariffdsl.language.model.supplied import FROM_METER, METERED
from tariffdsl.language.model.types import Type, type_of_constant, type_of_declared
from tariffdsl.language.resolve.binding import Binding
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Constant, Name


def _is_price(declared: ast.Declared) -> bool:
    return declared.unit is not None and declared.unit.dimension == product(MONEY, ENERGY, -1)


def _check_type(binding: Binding, declared: ast.Declared) -> None:
    kinds = {type_of_constant(item) if isinstance(item, Constant) else type(item) for item in declared.choices}
    is_numbers = len(kinds) == 1 and getattr(next(iter(kinds)), "kind", None) == "quantity"
    if kinds and kinds != {Name} and not is_numbers:
        binding.report(declared.span, "choices must be all names or all numbers", "write: one of [low, medium]")
    if declared.kind == "series" and declared.unit not in (None, base_unit(PLAIN)) and not _is_price(declared):
        hint = "write: series of zł/MWh, or for levels: series of number"
        binding.report(declared.span, "a series input holds prices of energy", hint)
    names = [field.name.name for field in declared.fields]
    for position, field in enumerate(declared.fields):
        if field.name.name in names[:position]:
            binding.report(field.span, f"the field {field.name.name} stands twice", "remove one")
        if field.default and not isinstance(field.default, Constant) and field.default not in field.declared.choices:
            binding.report(field.default.span, "a field's default cannot be a formula", "write the value itself")
        if field.declared.kind in ("series", "zone_hours"):
            binding.report(field.span, "a field cannot be of this type", "make it an input of its own")


def _check_metered_inputs(binding: Binding) -> None:
    for (name, _), definition in binding.linked.values.entries.items():
        if name in FROM_METER and isinstance(definition.statement, ast.Input):
            wanted = Type("zoned" if name in METERED else "quantity", FROM_METER[name])
            declared = definition.statement.declared
            if not type_of_declared(declared).fits(wanted):
                message = f"a meter file supplies {name}, so it must be {wanted}"
                binding.report(declared.span, message, f"write: input {name}: {wanted}")


def _check_groups(binding: Binding) -> None:
    linked = binding.linked
    for group in linked.groups.values():
        if len({zone.name for zone in group.zones}) < len(group.zones):
            binding.report(group.span, "a zone stands twice in this group", "name each zone once")
    lists = [each.groups for each in linked.reservations]
    if ANY_GROUP not in linked.groups:
        lists += [each.groups for each in linked.editions]
    for reserved in (name for names in lists for name in names):
        if reserved.name not in linked.groups and not binding.is_unparsed(reserved.name):
            binding.report_unknown(
                reserved,
                f"unknown group {reserved.name}",
                name_hint(reserved.name, linked.groups, linked.list_names),
            )
    for name, versions in linked.schedules.items():
        for schedule in versions:
            _check_zones(binding, name, schedule)


def _check_zones(binding: Binding, name: str, schedule: ast.Zones) -> None:
    linked = binding.linked
    zones = [zone.name for zone in linked.groups[name].zones] if name in linked.groups and name != ANY_GROUP else []
    if not zones and "tariff" in linked.settings and not binding.is_unparsed(name):
        written = next(each for each in schedule.groups if each.name == name)
        binding.report_unknown(written, f"unknown group {name}", name_hint(name, linked.groups, linked.list_names))
    for zone in (row.zone for row in schedule.rows):
        if zones and zone.name not in zones:
            binding.report_unknown(zone, f"{name} has no zone {zone.name}", suggestion(zone.name, zones))


def _check_named_zones(binding: Binding) -> None:
    statements = (definition.statement for definition in binding.linked.values.entries.values())
    inputs = [each for each in statements if isinstance(each, ast.Input)]
    allowed = {each.declared.span for each in inputs if not each.carrying and each.name.name not in FROM_METER}
    for declared in binding.linked.declared_types():
        if declared.named_zones and declared.span not in allowed:
            binding.report(declared.named_zones.span, "this can have only the zones of the group", "write `by zone`")


def _check_tariff(binding: Binding, title: ast.Setting) -> None:
    if not binding.linked.vat and not binding.is_unparsed("vat"):
        hint = 'add: use "common/vat.tar", or: vat included at 22 %'
        binding.report(title.span, "this tariff says nothing of VAT", hint)
    if not binding.linked.groups and not binding.is_unparsed("group"):
        binding.report(title.span, "this tariff has no groups", "add a line such as: group G11 with all_day")


def check_declarations(binding: Binding) -> None:
    for declared in binding.linked.declared_types():
        _check_type(binding, declared)
    _check_metered_inputs(binding)
    _check_groups(binding)
    _check_named_zones(binding)
    if title := binding.linked.settings.get("tariff"):
        _check_tariff(binding, title)
