import json
import re
from pathlib import Path

import attrs
import pytest
from lark.lexer import PatternStr

from tariffdsl.language.syntax import grammar
from tariffdsl.language.syntax.keywords import STATEMENTS
from tariffdsl.language.syntax.layout import joined_lines, lay_out
from tariffdsl.language.syntax.parser import parse
from tariffdsl.language.syntax.source import Source
from tariffdsl.language.syntax.tokens import tokens_of
from tests.support import ROOT


def statements(text):
    file = parse(Source("test.tar", text))
    assert file.problems == ()
    return file.statements


def test_the_grammar_has_no_conflicts():
    assert grammar.build_parser(strict=True).parse("let a = 1").data == "let"


def test_the_tokens_are_those_of_larks_own_lexer():
    signs = "a<=b≥c!=d..e÷f.g·h*i/j / 1 200,5e3 2026-01-31 7:00 iffy if %^"
    chunks = [
        chunk
        for path in (ROOT / "rules").glob("*.tar")
        for chunk in lay_out(Source("", path.read_text("utf-8"))).chunks
    ]
    text = "\n".join([signs, *map(joined_lines, chunks)])

    def described(tokens):
        return [(token.type, token.value, token.start_pos, token.end_pos) for token in tokens]

    assert described(tokens_of(text)) == described(grammar.parser().lex(text))


def test_the_editor_grammar_has_the_same_keywords():
    terminals = [terminal.pattern for terminal in grammar.build_parser().terminals]
    keywords = {pattern.value for pattern in terminals if isinstance(pattern, PatternStr) and pattern.value.isalpha()}
    rules = json.loads((ROOT / "grammars" / "tariff.tmLanguage.json").read_text("utf-8"))["repository"]
    words = {
        name: set(re.search(r"\(([a-z|]+)\)", rules[name]["match"])[1].split("|"))
        for name in ("statement", "keyword", "flag")
    }
    assert set().union(*words.values()) == keywords
    assert words["statement"] == set(STATEMENTS)


def test_the_tree_is_frozen_and_keeps_places_comments_and_citations():
    file = parse(Source("test.tar", "# first\n\nlet opłata = 2 zł  § 3.1  # second\n"))
    (let,) = file.statements
    assert (str(let.body.span), let.body.span.text, let.clause) == ("test.tar:3:14", "2 zł", "3.1")
    assert [comment.text for comment in file.comments] == ["# first", "# second"]
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        let.clause = ""


@pytest.mark.parametrize(
    ("written", "same"),
    [
        ("0,25 zł/kWh", "0.25 zl/kwh"),
        ("14 840,00 zł", "14840 PLN"),
        ("a × b ≤ c", "a*b <= c"),
        ("a/b", "a / b"),
        ("a +\n  b", "a\n  + b"),
        ("a − 1  @ 4.1", "a - 1  § 4.1"),
        ("(0,5 + a)", "0.5 + a"),
    ],
)
def test_two_spellings_give_one_tree(written, same):
    assert statements(f"let x = {written}") == statements(f"let x = {same}")


@pytest.mark.parametrize(
    "name", ["inside", "order", "android", "day", "table", "from", "tgφ₀", "iffy", "cite", "usually"]
)
def test_a_name_may_be_or_begin_with_a_keyword(name):
    (let,) = statements(f"let x = 2 * {name}")
    assert let.body.operands[1].name == name


@pytest.mark.parametrize(
    "damage", [lambda text: text, lambda text: text[:500], lambda text: text.replace("let", "lot")]
)
def test_stored_parser_tables_are_used_only_if_whole(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(grammar, "user_cache_path", lambda *_, **__: tmp_path)
    expected = grammar.parser.__wrapped__().parse("let a = 1")
    (stored,) = tmp_path.iterdir()
    stored.write_text(damage(stored.read_text()))
    assert grammar.parser.__wrapped__().parse("let a = 1") == expected


def test_whole_parser_tables_are_not_built_again(tmp_path, monkeypatch):
    monkeypatch.setattr(grammar, "user_cache_path", lambda *_, **__: tmp_path)
    expected = grammar.parser.__wrapped__().parse("let a = 1")
    monkeypatch.delattr(grammar, "build_parser")
    assert grammar.parser.__wrapped__().parse("let a = 1") == expected


def test_the_parser_works_with_nowhere_to_store_its_tables(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(grammar, "user_cache_path", lambda *_, **__: tmp_path / "file" / "folder")
    assert grammar.parser.__wrapped__().parse("let a = 1").data == "let"


def no_home(*_, **__):
    raise RuntimeError("Could not determine home directory.")


@pytest.mark.parametrize("cache_path", [no_home, lambda *_, **__: Path("~/.cache")])
def test_the_parser_works_with_no_home_folder(write, tmp_path, monkeypatch, cache_path):
    monkeypatch.setattr(grammar, "user_cache_path", cache_path)
    assert grammar.parser.__wrapped__().parse("let a = 1").data == "let"
    assert list(tmp_path.iterdir()) == []


# These have meant something in a formula or at the start of a row since the first release.
NEVER_NAMES = {"if", "not", "given", "true", "false"}


def test_every_other_keyword_can_name_a_value():
    terminals = [terminal.pattern for terminal in grammar.build_parser().terminals]
    keywords = {pattern.value for pattern in terminals if isinstance(pattern, PatternStr) and pattern.value.isalpha()}
    for word in sorted(keywords - NEVER_NAMES):
        _, _, charge = statements(
            f'input {word}: zł\nlet x = {word} + max({word}, 1 zł)\ncharge {word} "L"\n  1 * {word} + 1'
        )
        assert charge.name.name == word
