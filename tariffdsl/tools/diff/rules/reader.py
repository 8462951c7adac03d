"""Reads a side's formulas as forms."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, assert_never

from tariffdsl.base.units import base_unit
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model import tree
from tariffdsl.language.model.built_ins import SINCE
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import ANY_GROUP
from tariffdsl.language.model.schedule import season_text
from tariffdsl.language.model.types import NAME
from tariffdsl.language.syntax.source import one_line
from tariffdsl.tools.diff.rules import forms
from tariffdsl.tools.diff.rules.forms import Form, Grip, listed, operand, phrase, sentence, words
from tariffdsl.tools.diff.rules.sides import Side

Scope = Mapping[tree.Local, Form]
_PLAIN_KINDS = ("quantity", "flag", "date", "choice", "choices")
_GRIPS = {"+": Grip.SUM, "-": Grip.SUM, "*": Grip.PRODUCT, "/": Grip.PRODUCT}


def _formulas_of(version: tree.Rule) -> list[tree.Formula]:
    if isinstance(version.body, Grid):
        return [cell.value for cell in version.body.cells if cell.value]
    return [version.body]


def _all_versions_under(root: tree.Formula) -> Hashable:
    """Return the wording of every version of every rule that a formula rests on."""
    versions: list[tree.Rule] = []
    formulas = [root]
    for formula in formulas:
        for node in tree.walk(formula):
            if isinstance(node, tree.InputValue) and node.input.default and node.input.default not in formulas:
                formulas.append(node.input.default)
            elif isinstance(node, tree.RuleValue | tree.RuleInZone | tree.FunctionCall | tree.TableCell):
                unseen = [version for version in node.rule.versions() if version not in versions]
                versions += unseen
                formulas += [each for version in unseen for each in _formulas_of(version)]
    return tuple((version.dates, _wording(version)) for version in versions)


def _wording(version: tree.Rule) -> Hashable:
    if not isinstance(version.body, Grid):
        return one_line(version.body.span.text)
    return frozenset(
        (tuple((each.values, each.bounds) for each in cell.selectors), one_line(cell.span.text), cell.unit)
        for cell in version.body.cells
    )


class Reader(NamedTuple):
    """Reads formulas as they stand on a side's day. An amendment is read with the rule that it amends written in."""

    side: Side
    # Both sides bill these groups, and have these charges.
    groups: Sequence[str]
    shared_charges: frozenset[str]
    # With a group, whatever is the same on all its bills is worked out. Without one, names stay names.
    group: str | None = None
    zone: str | None = None

    def read(self, node: tree.Formula, scope: Scope) -> Form:
        form = self._form(node, scope)
        if self.group is None or form.value is not None or node.type.kind not in _PLAIN_KINDS:
            return form
        value = self._value(node, self.group, scope)
        return form if value is None else forms.known(value, node.type)

    def condition(self, node: tree.Formula | None, scope: Scope) -> Form:
        """Read a `when`, which is true if there is none."""
        return self.read(node, scope) if node else forms.TRUE

    def let(self, rule: tree.Rule, arguments: Sequence[Form] = ()) -> Form | None:
        """Read the version of a `let` that is in force, if one is."""
        versions = rule.in_force_on(self.side.day)
        if not versions or isinstance(body := versions[0].body, Grid):
            return None
        return self.read(body, dict(zip(versions[0].locals, arguments, strict=False)))

    def zone_argument(self) -> list[Form]:
        return [forms.known(self.zone, NAME)] if self.zone else []

    def zone_scope(self, loops: Iterable[tree.Loop]) -> Scope:
        """Bind the variable of a loop that goes through the group's zones on every bill."""
        always = (loop for loop in loops if isinstance(loop, tree.EachZone) and not (loop.condition or loop.among))
        return {loop.zone: zone for loop in always for zone in self.zone_argument()}

    def loops(self, loops: Iterable[tree.Loop], scope: Scope) -> Form | None:
        found = [self._loop(loop, scope) for loop in loops]
        return sentence(*found) if found else None

    def _loop(self, loop: tree.Loop, scope: Scope) -> Form:
        match loop:
            case tree.EachZone():
                condition = self.condition(loop.condition, scope)
                among = f"in {self.side.window_names[loop.among.place]}" if loop.among else None
                return sentence("for each zone", among, None if condition.value else phrase("if ", condition))
            case tree.EachItem():
                return sentence("for each", loop.item.name, "in", self.read(loop.items, scope))
            case tree.EachStretch():
                return words(f"for each {loop.length}")

    def _value(self, node: tree.Formula, group: str, scope: Scope) -> Value:
        known = {local: form.value for local, form in scope.items() if form.value is not None}
        return self.side.value_of(node, group, known)

    def _all(self, nodes: Iterable[tree.Formula], scope: Scope) -> list[Form]:
        return [self.read(node, scope) for node in nodes]

    def _in_brackets(self, zone: tree.Formula | None, scope: Scope) -> Form | None:
        return phrase("[", self.read(zone, scope), "]") if zone else None

    def _form(self, node: tree.Formula, scope: Scope) -> Form:  # noqa: C901 (a case for each node)
        names = self.side.names
        match node:
            case tree.Literal():
                return forms.written(node.value, node.type)
            case tree.Variable():
                return scope.get(node.local) or words(node.local.name)
            case tree.InputValue():
                return words(names[node.input])
            case tree.RuleValue():
                return self._rule(node.rule, [], "")
            case tree.RuleInZone():
                return self._rule(node.rule, [self.read(node.zone, scope)], "[]")
            case tree.FunctionCall():
                return self._rule(node.rule, self._all(node.arguments, scope), "()")
            case tree.TableCell():
                return self._lookup(node, scope)
            case tree.InZone():
                return phrase(self.read(node.values, scope), self._in_brackets(node.zone, scope))
            case tree.Text():
                parts = [part if isinstance(part, str) else f"{{{one_line(part.span.text)}}}" for part in node.parts]
                return words(f'"{"".join(parts)}"')
            case tree.NameList():
                items = self._all(node.items, scope)
                return Form(f"[{listed(items).text}]", frozenset(item.meaning for item in items))
            case tree.Group() if self.group not in (None, ANY_GROUP):
                return forms.known(self.group, NAME)
            case tree.Group():
                return words("group")
            case tree.PeriodField():
                return words(f"period.{node.name}")
            case tree.BalanceField():
                return words(f"{names[node.balance]}.{node.name}")
            case tree.Field():
                return phrase("given " * node.only_asking, self.read(node.record, scope), f".{node.name}")
            case tree.IsGiven():
                return words(f"given {names[node.input] if node.input else 'meter'}")
            case tree.MeterSource():
                return phrase(names[node.input], self._in_brackets(node.zone, scope))
            case tree.Seasons():
                return words(season_text(sorted(node.days)))
            case tree.Charges():
                return self._charges(node)
            case tree.Deferred():
                # It is worked out for other days, so any version of what it reads can matter.
                text = one_line(node.span.text)
                return Form(text, (text, _all_versions_under(node.formula)))
            case tree.BuiltInCall():
                return self._call(node, scope)
            case tree.Aggregate():
                when = phrase("when ", self.read(node.when, scope)) if node.when else None
                inside = sentence(self.read(node.body, scope), self.loops(node.loops, scope), when)
                return phrase(f"{node.aggregator.name}(", inside, ")")
            case tree.Negation() if node.type.kind == "flag":
                return forms.negated(self.read(node.operand, scope))
            case tree.Negation():
                inner = self.read(node.operand, scope)
                return self._worked_out(node, [inner], scope) or phrase("-", operand(inner, Grip.SIGN), grip=Grip.SIGN)
            case tree.Logic():
                return forms.joined_by_logic(self._all(node.operands, scope), decisive=node.decisive)
            case tree.Operation():
                return self._operation(node, scope)
            case tree.Power():
                return phrase(operand(self.read(node.base, scope), Grip.WHOLE), f"^{node.exponent}", grip=Grip.SIGN)
            case tree.Cast():
                inner = operand(self.read(node.operand, scope), Grip.WHOLE)
                return phrase(inner, f" as {base_unit(node.type.dimension).name}", grip=Grip.SIGN)
            case tree.Conditional():
                return forms.chosen(*self._all((node.condition, node.then, node.otherwise), scope))
            case tree.Window():
                return phrase(self.side.window_names[node.timing.place], self._in_brackets(node.zone, scope))
            case tree.MeterInterval() | tree.Invalid():
                return words(one_line(node.span.text))
            case _:
                assert_never(node)

    def _rule(self, rule: tree.Rule, arguments: list[Form], brackets: str) -> Form:
        if rule not in self.side.names:
            amended = self.let(rule, arguments) or words(f"{rule.name}, which has no value")
            return phrase("{", amended, " for each zone}") if rule.is_by_zone and not arguments else amended
        name = self.side.names[rule]
        return phrase(name, brackets[0], listed(arguments), brackets[1]) if brackets else words(name)

    def _lookup(self, node: tree.TableCell, scope: Scope) -> Form:
        """The keys go by their names, so that a table may be turned on its side."""
        keys = self._all(node.keys, scope)
        name = self.side.names.get(node.rule)
        text = f"{'given ' * node.only_asking}{name or f'{node.rule.name} as it was'}[{listed(keys).text}]"
        by_key = {local.name: key.meaning for local, key in zip(node.rule.locals, keys, strict=True)}
        table = name or _all_versions_under(node)
        return Form(text, (table, node.only_asking, tuple(by_key[key] for key in sorted(by_key))))

    def _charges(self, node: tree.Charges) -> Form:
        """A charge that only one side has is reported itself, and does not change each sum that it is in."""
        names = [name for name, charge in self.side.charges.items() if charge.position in node.positions]
        is_subtotal = "(" not in node.span.text
        return Form(", ".join(names), frozenset(self.shared_charges.intersection(names) if is_subtotal else names))

    def _call(self, node: tree.BuiltInCall, scope: Scope) -> Form:
        arguments = listed(self._all(node.arguments, scope))
        if "(" not in node.span.text:
            return Form(one_line(node.span.text), arguments.meaning)
        form = phrase(f"{node.built_in.name}(", arguments, ")")
        if node.built_in is not SINCE or self.group is not None:
            return form
        results = {group: self._value(node, group, scope) for group in self.groups}
        if set(results.values()) in ({True}, {False}):
            return forms.known(all(results.values()), node.type)
        passed = [group for group, result in results.items() if result]
        return phrase(form, f" (true for {', '.join(passed)})" if passed else None)

    def _worked_out(self, node: tree.Formula, operands: Sequence[Form], scope: Scope) -> Form | None:
        """Arithmetic on written numbers alone is a written number too."""
        if not all(form.is_number for form in operands):
            return None
        value = self._value(node, self.group or ANY_GROUP, scope)
        return None if value is None else forms.written(value, node.type)

    def _operation(self, node: tree.Operation, scope: Scope) -> Form:
        first = self.read(node.first, scope)
        others = self._all((step.operand for step in node.steps), scope)
        if number := self._worked_out(node, [first, *others], scope):
            return number
        signs = [step.sign for step in node.steps]
        grip = _GRIPS.get(signs[0], Grip.COMPARISON)
        steps = [sentence(sign, operand(form, grip + 1)) for sign, form in zip(signs, others, strict=True)]
        form = sentence(operand(first, max(grip, Grip.SUM)), *steps)._replace(grip=grip)
        if set(signs) in ({"+"}, {"*"}, {"="}, {"!="}) and node.type.kind != "date":
            return form._replace(meaning=(signs[0], forms.in_any_order([first, *others])))
        return form
