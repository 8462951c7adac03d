"""Describes the name under the pointer."""

import re
from collections.abc import Iterator
from pathlib import Path

from lsprotocol import types

from tariffdsl.language.model.built_ins import AGGREGATORS, BY_NAME
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.rulebook import Charge, Rulebook
from tariffdsl.language.model.supplied import BUILT_IN_VALUES
from tariffdsl.language.model.tree import Input, Literal, Rule
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.keywords import STATEMENTS
from tariffdsl.language.syntax.layout import lay_out
from tariffdsl.language.syntax.source import Span, one_line
from tariffdsl.lsp.snapshot import Snapshot
from tariffdsl.lsp.symbols import Defined, Symbol, symbol_at

_LONGEST_FORMULA = 90


def _escaped(text: str) -> str:
    """A rule file's words must not become links or pictures."""
    return re.sub(r"([\\`*\[\]<>])", r"\\\1", text)


def _code(text: str) -> str:
    return "```tariff\n" + text.replace("`", "'") + "\n```"


def _shortened(span: Span) -> str:
    text = one_line(span.text).replace("`", "'")
    return text if len(text) <= _LONGEST_FORMULA else f"{text[:_LONGEST_FORMULA]} ..."


def type_of_rule(rule: Rule) -> str:
    """Names the unit that the rule is written in if it has just one, and otherwise its type."""
    if isinstance(rule.body, Grid):
        units = {cell.unit for cell in rule.body.cells if cell.value}
    else:
        units = {rule.body.unit if isinstance(rule.body, Literal) else None}
    unit = units.pop() if len(units) == 1 else None
    if unit:
        return unit.name
    return "%" if rule.type.is_percentage else str(rule.type)


def form_of_rule(rule: Rule) -> str:
    """Show how the rule is used: `name`, `name(arguments)` or `name[keys]`."""
    names = ", ".join(local.name for local in rule.locals)
    if isinstance(rule.statement, ast.Table) or rule.is_by_zone:
        return f"{rule.name}[{names}]"
    return f"{rule.name}({names})" if names else rule.name


def _comment_above(statement: ast.Statement) -> str:
    lines = statement.span.source.text[: statement.span.start].split("\n")[:-1]
    comment: list[str] = []
    while lines and lines[-1].startswith("#"):
        comment.insert(0, lines.pop().strip("# "))
    return " ".join(comment)


def _description(statement: ast.Statement) -> str:
    if isinstance(statement, ast.Input) and statement.carrying:
        return statement.carrying.label
    if isinstance(statement, ast.Input | ast.Needs) and statement.description:
        return statement.description
    return statement.label.words if isinstance(statement, ast.Charge) else _comment_above(statement)


def _heading(book: Rulebook, symbol: Symbol, rule: Rule | None) -> str:
    name = symbol.name
    last = symbol.definitions[-1]
    statement = last.statement
    if rule:
        return f"{form_of_rule(rule)}: {type_of_rule(rule)}"
    if isinstance(statement, ast.Input | ast.Needs):
        default = statement.default if isinstance(statement, ast.Input) else None
        word = "needs" if isinstance(statement, ast.Needs) else "input"
        heading = f"{word} {name}: {_shortened(statement.declared.span)}"
        return f"{heading} = {_shortened(default.span)}" if default else heading
    if isinstance(statement, ast.Charge):
        return f"{statement.kind} {name}: zł"
    if last.kind == "zone":
        return f"zone {name}"
    if isinstance(statement, ast.Group):
        return f"group {name} with {', '.join(zone.name for zone in statement.zones)}"
    if statement:
        return _shortened(statement.span)
    return f"{name}: {next(local.type for local in book.locals if local.span == last.name)}"


def _version(defined: Defined, rules: dict[Span, Rule], clauses: dict[Span, str]) -> str:
    statement = defined.statement
    rule = rules.get(defined.name)
    assert statement is not None
    clause = clauses.get(statement.span, statement.clause)
    parts = [
        str(rule.dates) if rule else "",
        f"`{_shortened(statement.body.span)}`" if isinstance(statement, ast.Let) else "",
        "an amendment" if statement.amends else "",
        f"§ {_escaped(clause)}" if clause else "",
        f"{_escaped(Path(defined.name.source.name).name)}:{defined.name.line}",
    ]
    return "- " + " · ".join(filter(None, parts))


def _about(book: Rulebook, symbol: Symbol) -> Iterator[str]:
    rules = {rule.name_span: rule for rule in book.versions()}
    own_rules = [rules[each.name] for each in symbol.definitions if each.name in rules]
    yield _code(_heading(book, symbol, own_rules[-1] if own_rules else None))
    statements = [each.statement for each in symbol.definitions if each.statement]
    if symbol.kind == "zone":
        groups = [group for group in book.groups if symbol.name in book.zones_of(group)]
        yield _escaped(book.labels.get(symbol.name, ""))
        yield f"In {', '.join(groups)}."
    elif statements:
        yield _escaped(next(filter(None, map(_description, reversed(statements))), ""))
        # The rulebook's statements have the clauses that `use` and `cite` gave them.
        cited: list[Rule | Input | Charge] = [*rules.values(), *book.all_inputs, *book.all_charges]
        clauses = {each.statement.span: each.statement.clause for each in cited}
        yield "\n".join(_version(each, rules, clauses) for each in symbol.definitions)


def _word_at(span: Span) -> Span | None:
    """Find the word at a position, unless it is in a comment, a citation or a string."""
    source, offset = span.source, span.start
    for chunk in lay_out(source).chunks:
        if chunk.span.start <= offset <= chunk.span.end:
            for word in re.finditer(r'"_*"|\w+', chunk.text):
                found = Span(source, chunk.span.start + word.start(), chunk.span.start + word.end())
                if found.start <= offset <= found.end:
                    return found
    return None


def _about_built_in(word: Span) -> Iterator[str]:
    name = word.text
    before = word.source.text[word.start - word.column + 1 : word.start]
    if name in STATEMENTS and before.strip() in ("", "amend", "own", "yielding") and not before.startswith(" "):
        yield from (_code(STATEMENTS[name].form), STATEMENTS[name].description)
    elif word.source.text.startswith("(", word.end) or name == "subtotal":
        for each in BY_NAME.get(name, ()):
            yield from (_code(each.form), each.description)
        if name in AGGREGATORS:
            yield from (_code(AGGREGATORS[name].form), AGGREGATORS[name].description)
    elif name in BUILT_IN_VALUES:
        yield from (_code(name), BUILT_IN_VALUES[name])


def hover(snapshot: Snapshot, path: Path, position: types.Position) -> types.Hover | None:
    """Describe the symbol, keyword or built-in at the cursor in Markdown."""
    book, source, offset = snapshot.cursor(path, position)
    if found := symbol_at(book, source, offset):
        span = found.span
        blocks = _about(book, found.symbol)
    elif word := _word_at(Span(source, offset, offset)):
        span = word
        blocks = _about_built_in(word)
    else:
        return None
    text = "\n\n".join(filter(None, blocks))
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text), snapshot.range_of(span)) if text else None
