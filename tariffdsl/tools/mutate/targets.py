"""Lists the mutants of a rule file: those of every figure and hour that can change an amount or refuse a bill."""

from collections.abc import Iterator

from tariffdsl.language.model import tree
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.source import Source, Span
from tariffdsl.tools.mutate.figures import formula_mutants, table_mutants
from tariffdsl.tools.mutate.hours import hour_mutants, season_mutants
from tariffdsl.tools.mutate.mutants import Mutant

_RULE_NODES = tree.RuleValue | tree.RuleInZone | tree.FunctionCall | tree.TableCell


def own_files(book: Rulebook) -> list[Source]:
    """List the file itself, and the files that it uses which have no examples to answer to but its own.

    A used tariff has its own examples, and our shared files have those of the bundled tariffs.
    """
    loaded = book.loaded
    found = [loaded.root]
    for source, file in loaded.files.items():
        statements = file.parsed.statements
        has_title = any(isinstance(each, ast.Setting) and each.name == "tariff" for each in statements)
        is_edition = any(isinstance(each, ast.Edition) for each in statements)
        if file.user in found and not has_title and (is_edition or not file.is_library):
            found.append(source)
    return found


def _billed_formulas(book: Rulebook) -> list[object]:
    found: list[object] = [book.vat and tuple(book.vat.formulas)]
    found += [(each.loops, each.when, each.quantity, each.rate) for each in book.all_charges]
    found += [(each.when, each.condition) for each in book.checks if each.statement.kind == "require"]
    found += [(each.when, each.amount, each.usable_from, each.until, each.refunding) for each in book.movements]
    return found + [input.default for input in book.all_inputs]


def _billed_rules(book: Rulebook) -> set[tree.Rule]:
    """Collect the versions of rules that an amount or a refusal rests on, and not only a remark."""
    found: set[tree.Rule] = set()
    pending = _billed_formulas(book)
    while pending:
        for node in tree.walk(pending.pop()):
            if isinstance(node, _RULE_NODES):
                versions = [version for version in node.rule.versions() if version not in found]
                found.update(versions)
                for version in versions:
                    body = version.body
                    pending += [cell.value for cell in body.cells] if isinstance(body, Grid) else [body]
    return found


def _statement_mutants(statement: ast.Statement, billed_names: set[str]) -> Iterator[Mutant]:
    match statement:
        case ast.Let() if statement.name.name in billed_names:
            yield from formula_mutants(statement.body, is_value=True)
        case ast.Table() if any(name.name in billed_names for name in statement.names):
            yield from table_mutants(statement)
        case ast.Input() if statement.declared.kind != "choice":
            yield from formula_mutants(statement.default)
        case ast.Charge():
            yield from formula_mutants(statement.when)
            yield from formula_mutants(statement.quantity, is_value=statement.rate is None)
            yield from formula_mutants(statement.rate, is_value=True)
        case ast.Check(kind="require"):
            yield from formula_mutants(statement.condition)
            yield from formula_mutants(statement.when)
        case ast.Vat():
            yield from formula_mutants(statement.rate, is_value=True)
        case ast.Movement():
            for formula in (statement.when, statement.amount, statement.refunding):
                yield from formula_mutants(formula)


def mutants_of(book: Rulebook, source: Source) -> list[Mutant]:
    """List the mutants of one of a rulebook's files, in the order of its text."""
    statements = [each for each in book.loaded.statements if each.span.source is source]
    billed_names = {rule.name for rule in _billed_rules(book) if rule.name_span.source is source}
    found = [mutant for statement in statements for mutant in _statement_mutants(statement, billed_names)]
    versions = (version for hours in (*book.schedules.values(), *book.windows) for version in hours.versions)
    by_span: dict[Span, Iterator[Mutant]] = {each.span: hour_mutants(each) for each in versions}
    found += [mutant for span, mutants in by_span.items() if span.source is source for mutant in mutants]
    found += season_mutants([each for each in statements if isinstance(each, ast.Season)])
    return sorted(found, key=lambda mutant: mutant.span.start)
