"""Suggests what to type next. The context comes from the text alone, since a half-typed statement seldom parses."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from tariffdsl.base.units import UNIT_NAMES
from tariffdsl.language.load.loader import SUFFIX, bundled_paths
from tariffdsl.language.model.built_ins import AGGREGATORS, BUILT_INS
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.supplied import BUILT_IN_VALUES, ENGINE_KEYS, METER, PERIOD
from tariffdsl.language.syntax import statements as ast
from tariffdsl.language.syntax.build_hours import DAY_KINDS, MONTH_NAMES
from tariffdsl.language.syntax.build_statements import TYPE_WORDS
from tariffdsl.language.syntax.keywords import STATEMENTS
from tariffdsl.language.syntax.layout import lay_out
from tariffdsl.language.syntax.source import Source, Span, one_line
from tariffdsl.lsp.hover import form_of_rule, type_of_rule
from tariffdsl.lsp.snapshot import Snapshot
from tariffdsl.output.bill_data import TOTALS

TRIGGERS = ['"', "/", ".", "["]
_PRICES = ("zł/kWh", "zł/MWh", "zł/month", "zł/kW/month", "gr/kWh")
_LOOKBEHIND_CHARACTERS = 200
_USE_PATH = re.compile(r'use +["„“]([^"”\n]*)$')
_CLOSED_TEXT = re.compile(r'["„“][^"„“”]*["“”]')
_VARIABLE = re.compile(r"\bfor each (\w+) in (\w+)|[(,] *(\w+) *:")


class Suggestion(NamedTuple):
    label: str
    kind: Kind
    detail: str = ""
    description: str = ""


def _words(names: Iterable[str], kind: Kind, detail: str) -> list[Suggestion]:
    return [Suggestion(name, kind, detail) for name in names]


def _inputs(book: Rulebook) -> list[Suggestion]:
    return [
        Suggestion(name, Kind.Property, one_line(each.declared.span.text), each.statement.description)
        for name, each in book.inputs.items()
    ]


def _charges(book: Rulebook) -> list[Suggestion]:
    return [Suggestion(name, Kind.Event, each.statement.label.words) for name, each in book.charges.items()]


def _groups(book: Rulebook) -> list[Suggestion]:
    return _words(book.groups, Kind.EnumMember, "group")


def _zones(book: Rulebook) -> list[Suggestion]:
    return _words(book.zone_names(), Kind.EnumMember, "zone")


def _seasons(book: Rulebook) -> list[Suggestion]:
    return _words([*(each.name.name for each in book.seasons), *MONTH_NAMES], Kind.Constant, "season")


def _choices(book: Rulebook) -> Iterator[Suggestion]:
    for name, each in book.inputs.items():
        yield from _words(sorted(each.type.choices or ()), Kind.EnumMember, f"a choice of {name}")


def _variables(statement: str) -> list[str]:
    keys = re.match(r"(?:amend )?tables?\b.*? by (.*)", statement)
    names = [match[1] or match[3] for match in _VARIABLE.finditer(statement)]
    return names + (re.findall(r"(?:^|, *)(\w+)", keys[1]) if keys else [])


def _values(book: Rulebook, statement: str) -> list[Suggestion]:
    needs = [
        Suggestion(each.name.name, Kind.Variable, one_line(each.declared.span.text), each.description)
        for each in book.files[0].parsed.statements
        if isinstance(each, ast.Needs)
    ]
    return [
        *_words(_variables(statement), Kind.Variable, ""),
        *_inputs(book),
        *(Suggestion(rule.name, Kind.Variable, f"{form_of_rule(rule)}: {type_of_rule(rule)}") for rule in book.rules),
        *needs,
        *_words((each.name for each in book.windows), Kind.Constant, "window"),
        *(Suggestion(name, Kind.Keyword, "", description) for name, description in BUILT_IN_VALUES.items()),
        *(Suggestion(each.name, Kind.Function, each.form, each.description) for each in BUILT_INS),
        *(Suggestion(each.name, Kind.Function, each.form, each.description) for each in AGGREGATORS.values()),
        *_zones(book),
        *_groups(book),
        *_choices(book),
    ]


def _members(book: Rulebook, owner: str, statement: str) -> list[Suggestion]:
    lists = {match[1]: match[2] for match in _VARIABLE.finditer(statement)}
    types_by_name = {"period": PERIOD, "meter": METER} | {name: each.type for name, each in book.inputs.items()}
    type = types_by_name.get(lists.get(owner, owner))
    if type and type.fields:
        return [Suggestion(name, Kind.Field, str(own)) for name, own in type.fields]
    return _zones(book) if statement.startswith("example") else []


def _in_example(book: Rulebook, line: str) -> list[Suggestion]:
    expected = [*_words(TOTALS, Kind.Keyword, "total"), *_charges(book)]
    given = [*_words(ENGINE_KEYS, Kind.Keyword, ""), *_inputs(book)]
    if re.search(r"\bgroup *= *$", line):
        return _groups(book)
    if re.search(r"[={] *$", line):
        return [*_choices(book), *_zones(book), *_words(("true", "false"), Kind.Keyword, "")]
    if re.search(r"expect +$", line) or line.lstrip().startswith("expect"):
        return expected
    if not line.strip():
        return _words(("given", "expect"), Kind.Keyword, "")
    return [*given, *_zones(book), *_groups(book)]


def _units(line: str, statement: str) -> list[Suggestion] | None:
    """Return None where no unit can stand."""
    units = _words(UNIT_NAMES, Kind.Unit, "unit")
    if re.search(rf"(?<!\w)({'|'.join(UNIT_NAMES)})/$", line):
        return units
    units += _words(_PRICES, Kind.Unit, "unit")
    if re.search(r"\w *: *(signed +)?$|series of +$", line):
        return units + _words(TYPE_WORDS, Kind.TypeParameter, "type")
    is_of_table = statement.removeprefix("amend ").startswith("table") and re.search(r"^\S.* in +$|^ *\| *in *\|", line)
    follows_number_or_as = re.search(r"(?<![\w:.,-])\d[\d.,]* *$(?<!, )(?<!\.\. )|\bas +$", line)
    return units if is_of_table or follows_number_or_as else None


def _in_hours(book: Rulebook, line: str) -> list[Suggestion] | None:
    last_word = re.findall(r"\b(on|in|if)\b", line)[-1:]
    if last_word == ["on"]:
        return _words(DAY_KINDS, Kind.Constant, "days")
    if last_word == ["in"]:
        return _seasons(book)
    return None if last_word else _zones(book)


def _suggestions(book: Rulebook, line: str, statement: str) -> list[Suggestion]:
    """`line` is the text before the word that is being typed."""
    line = re.sub(r"^amend +", "", line)
    if not line:
        return [Suggestion(word, Kind.Keyword, each.form, each.description) for word, each in STATEMENTS.items()]
    if owner := re.search(r"([^\W\d]\w*)\.$", line):
        return _members(book, owner[1], statement)
    if re.match(r"zones +for |reserve ", line) or re.search(r"\bgroup +(=|!=|(not +)?in +\[[\w, ]*) *$", line):
        named_lists = (rule.name for rule in book.rules if rule.type.kind == "choices")
        return _groups(book) + _words(named_lists, Kind.Variable, "")
    if re.match(r"labels +for +each +input", statement):
        return _inputs(book)
    if re.match(r"(amend )?(zones +for|window|labels)", statement) and (hours := _in_hours(book, line)) is not None:
        return hours
    if (units := _units(line, statement)) is not None:
        return units
    if statement.startswith("example"):
        return _in_example(book, line)
    if re.search(r"\b(billed|vat_on)\([\w, ]*$|^remove +charge +$", line):
        return _charges(book)
    if re.search(r"\bin_season\([\w, ]*$", line):
        return _seasons(book)
    return _values(book, statement) + (_charges(book) if line.startswith(("cite", "charge")) else [])


def _use_paths(path: Path, typed: str) -> list[Suggestion]:
    folder = typed[: typed.rfind("/") + 1]
    beside = []
    with suppress(OSError, ValueError):
        for each in sorted((path.parent / folder).iterdir()):
            if each.is_dir() and not each.name.startswith("."):
                beside.append(Suggestion(f"{folder}{each.name}/", Kind.Folder))
            elif each.suffix == SUFFIX and each != path:
                beside.append(Suggestion(folder + each.name, Kind.File))
    return beside + _words(bundled_paths(), Kind.File, "bundled")


def _statement_at(source: Source, offset: int) -> str:
    return next((chunk.text for chunk in reversed(lay_out(source).chunks) if chunk.span.start <= offset), "")


def completions(snapshot: Snapshot, path: Path, position: types.Position) -> list[types.CompletionItem]:
    """List the completions at the cursor. Of several with one label, the first is kept."""
    book, source, offset = snapshot.cursor(path, position)
    before = source.text[source.text.rfind("\n", 0, offset) + 1 : offset][-_LOOKBEHIND_CHARACTERS:]
    if used := _USE_PATH.match(before):
        typed = used[1]
        suggestions = _use_paths(path, typed)
    else:
        line = _CLOSED_TEXT.sub('""', before)
        word = re.search(r"([^\W\d]\w*)?$", line)
        typed = word[0] if word else ""
        line = line.removesuffix(typed)
        # In an open text, only a name in braces can be completed.
        is_prose = re.search(r'[#§@]|["„“](?!.*\{[\w.]*$)', line.replace('""', ""))
        suggestions = [] if is_prose else _suggestions(book, line, _statement_at(source, offset))
    replaced = snapshot.range_of(Span(source, offset - len(typed), offset))
    firsts = {each.label: each for each in reversed(suggestions)}
    return [
        types.CompletionItem(
            label,
            kind=kind,
            detail=detail or None,
            documentation=description or None,
            filter_text=label,
            text_edit=types.TextEdit(replaced, label),
        )
        for label, kind, detail, description in reversed(firsts.values())
    ]
