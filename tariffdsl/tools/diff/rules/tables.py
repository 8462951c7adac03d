"""Compares tables cell by cell, however their rows, pieces and amendments are laid out."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tariffdsl.base.exact import ONE, Rational
from tariffdsl.engine.state.frame import Value
from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Cell, Grid, Selector
from tariffdsl.language.model.rulebook import ANY_GROUP
from tariffdsl.language.syntax.expressions import Constant, Name
from tariffdsl.tools.diff.findings import Finding, Key, Topic
from tariffdsl.tools.diff.rules import forms
from tariffdsl.tools.diff.rules.forms import Form
from tariffdsl.tools.diff.rules.headings import Heading, headings_of
from tariffdsl.tools.diff.rules.pair import Pair
from tariffdsl.tools.diff.rules.reader import Reader


class _Layer(NamedTuple):
    """One version of a table, or those of its cells that some keys leave open."""

    version: tree.Rule
    cells: Sequence[Cell[tree.Formula]]
    # For each of the compared keys, in their order, this is its position in the version.
    positions: Sequence[int]

    def selectors(self, depth: int) -> list[Selector]:
        return [cell.selectors[self.positions[depth]] for cell in self.cells]

    def under(self, depth: int, heading: Heading) -> "_Layer":
        position = self.positions[depth]
        return self._replace(cells=[cell for cell in self.cells if heading.is_under(cell.selectors[position])])

    def step(self, depth: int) -> Rational | None:
        assert isinstance(self.version.body, Grid)
        return self.version.body.keys[self.positions[depth]].step


def _key_names(rule: tree.Rule) -> list[str]:
    return [local.name for local in rule.locals]


def _positions(rule: tree.Rule, model: tree.Rule) -> list[int]:
    """Match a table's keys to the model's by the order of their names, as lookups are matched."""
    matched = dict(zip(sorted(_key_names(model)), sorted(_key_names(rule)), strict=True))
    return [_key_names(rule).index(matched[name]) for name in _key_names(model)]


def have_the_same_keys(old: tree.Rule, new: tree.Rule) -> bool:
    if len(old.locals) != len(new.locals):
        return False
    pairs = zip(_positions(old, new), new.locals, strict=True)
    return all(old.locals[position].type.fits(local.type) for position, local in pairs)


def _fallbacks(cell: Cell[tree.Formula]) -> list[bool]:
    return [selector.is_fallback for selector in cell.selectors]


def _cell_form(layers: Sequence[_Layer], headings: Sequence[Heading], reader: Reader) -> Form | None:
    """Read the cell of the first layer that has one. `otherwise` yields to any other heading."""
    for layer in layers:
        cell = min(layer.cells, key=_fallbacks, default=None)
        if cell is None or cell.value is None:
            continue
        keys = [layer.version.locals[position] for position in layer.positions]
        scope = {
            key: forms.known(heading.value, key.type)._replace(text=key.name)
            for key, heading in zip(keys, headings, strict=True)
            if heading.value is not None and heading.band is None
        }
        form = reader.read(cell.value, scope)
        return forms.in_unit(form, cell.unit) if cell.takes_unit and cell.unit else form
    return None


def _has_fallback(layers: Sequence[_Layer], depth: int) -> bool:
    return any(selector.is_fallback for layer in layers for selector in layer.selectors(depth))


class _Row(NamedTuple):
    """A heading of one key, with what both sides have under it."""

    heading: Heading
    old: list[_Layer]
    new: list[_Layer]


class _Table:
    def __init__(self, pair: Pair, name: str, model: tree.Rule) -> None:
        self._pair = pair
        self._name = name
        self._model = model

    def _choices(self, key: str, above: Sequence[Heading]) -> list[Value] | None:
        """List the values that `otherwise` can stand for, if they are declared."""
        pair = self._pair
        if key in ("group", "zone") and ANY_GROUP in pair.all_groups:
            return None
        if key == "group":
            return list(pair.all_groups)
        if key == "zone":
            groups = [each.value for name, each in zip(_key_names(self._model), above, strict=False) if name == "group"]
            return [zone for group in groups or pair.all_groups for zone in pair.zones_of(group)]
        inputs = [side.book.inputs.get(key) for side in (pair.new, pair.old)]
        if not all(each and each.declared.choices and not each.statement.yields for each in inputs):
            return None
        choices = [choice for each in inputs if each for choice in each.declared.choices]
        names = [choice.name for choice in choices if isinstance(choice, Name)]
        return [*names, *(choice.value for choice in choices if isinstance(choice, Constant))]

    def _is_never_negative(self, key: str) -> bool:
        inputs = [side.book.inputs.get(key) for side in (self._pair.new, self._pair.old)]
        return all(each and each.declared.kind == "quantity" and not each.declared.signed for each in inputs)

    def _rows(self, old: list[_Layer], new: list[_Layer], above: Sequence[Heading]) -> list[_Row]:
        depth = len(above)
        key = self._model.locals[depth]
        layers = [*new, *old]
        steps = {layer.step(depth) for layer in layers}
        own_step = steps.pop() if len(steps) == 1 else None
        selectors = [selector for layer in layers for selector in layer.selectors(depth)]
        # `otherwise` is spelt out only to compare it with a side that names each value.
        is_spelt_out = old and new and _has_fallback(old, depth) != _has_fallback(new, depth)
        choices = self._choices(key.name, above) if is_spelt_out else None
        headings = headings_of(selectors, ONE if key.type.kind == "date" else own_step, choices)
        if self._is_never_negative(key.name):
            headings = [heading for heading in headings if not heading.is_negative]
        return [
            _Row(heading, [each.under(depth, heading) for each in old], [each.under(depth, heading) for each in new])
            for heading in headings
        ]

    def _keys(self, headings: Sequence[Heading]) -> tuple[Key, ...]:
        pairs = zip(self._model.locals, headings, strict=True)
        return tuple(Key(key.name, heading.text(key.type)) for key, heading in pairs)

    def _is_left_out(self, keys: Sequence[Key], old: Form | None, new: Form | None) -> bool:
        """A cell is not missing from an edition that has no figures for its group."""
        lacking = [side.lacking_groups for side, form in ((self._pair.old, old), (self._pair.new, new)) if form is None]
        return any(Key("group", group) in keys for groups in lacking for group in groups)

    def _of_cell(self, old: list[_Layer], new: list[_Layer], headings: Sequence[Heading]) -> list[Finding]:
        pair = self._pair
        keys = self._keys(headings)
        read_old = partial(_cell_form, old, headings)
        read_new = partial(_cell_form, new, headings)
        if self._is_left_out(keys, read_old(pair.old_reader), read_new(pair.new_reader)):
            return []
        return pair.findings(Topic.FORMULAS, self._name, keys, read_old, read_new)

    def _runs(self, rows: list[_Row], above: Sequence[Heading]) -> Iterator[_Row]:
        """Join neighbouring bands that have the same findings."""
        # They are tried under one heading, so that their findings can be equal.
        stand_in = [*above, rows[0].heading]
        results = [self.findings(row.old, row.new, stand_in) for row in rows]
        run = rows[0]
        for row, result, previous in zip(rows[1:], results[1:], results, strict=False):
            if result == previous:
                run = run._replace(heading=run.heading.joined(row.heading))
                continue
            if previous:
                yield run
            run = row
        if results[-1]:
            yield run

    def findings(self, old: list[_Layer], new: list[_Layer], above: Sequence[Heading]) -> list[Finding]:
        """Compare the cells under some headings, which are those of the first keys."""
        if not any(layer.cells for layer in (*old, *new)):
            return []
        if len(above) == len(self._model.locals):
            return self._of_cell(old, new, above)
        rows = self._rows(old, new, above)
        if rows and rows[0].heading.band:
            rows = list(self._runs(rows, above))
        return [finding for row in rows for finding in self.findings(row.old, row.new, [*above, row.heading])]


def _layers(versions: Sequence[tree.Rule], model: tree.Rule) -> list[_Layer]:
    return [_Layer(each, each.body.cells, _positions(each, model)) for each in versions if isinstance(each.body, Grid)]


def table_findings(pair: Pair, name: str, old: tree.Rule | None, new: tree.Rule | None) -> list[Finding]:
    """Compare two tables with the same keys, or list the cells of one that the other side lacks."""
    model = new or old
    assert model is not None
    old_layers = _layers(old.in_force_on(pair.old.day), model) if old else []
    new_layers = _layers(new.in_force_on(pair.new.day), model) if new else []
    return _Table(pair, name, model).findings(old_layers, new_layers, [])
