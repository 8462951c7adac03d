"""Decides what a statement means where a notation such as `2 kW·h` could also be a formula."""

from collections.abc import Iterable, Iterator

from attrs import evolve

from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.expressions import Name


def _defined_names(statement: ast.AnyStatement) -> Iterator[str]:
    if isinstance(statement, ast.Let | ast.Input | ast.Needs):
        yield statement.name.name
    elif isinstance(statement, ast.Table):
        yield from (name.name for name in statement.names)


def _local_names(statement: ast.AnyStatement) -> set[str]:
    named: Iterable[Name] = ()
    if isinstance(statement, ast.Let):
        named = (parameter.name for parameter in statement.parameters)
    elif isinstance(statement, ast.Table):
        named = (key.name for key in statement.keys)
    return {name.name for name in named}


def disambiguated(statements: list[ast.AnyStatement], files: Iterable[ast.RuleFile]) -> list[ast.AnyStatement]:
    """Read each ambiguous statement as a formula if all the names in that formula are defined."""
    formulas = {reading.statement.span: reading for file in files for reading in file.formula_readings}
    if not formulas:
        return statements
    defined = {name for statement in statements for name in _defined_names(statement)}

    def chosen(statement: ast.AnyStatement) -> ast.AnyStatement:
        formula = formulas.get(statement.span)
        if formula and formula.names <= defined | _local_names(statement):
            return evolve(formula.statement, clause=statement.clause)
        return statement

    return list(map(chosen, statements))
