import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffdsl.language.syntax.formatter import formatted
from tariffdsl.language.syntax.layout import lay_out
from tariffdsl.language.syntax.parser import parse
from tariffdsl.language.syntax.source import Source
from tests.support import RULE_FILES

STATEMENTS = [
    chunk.span.text
    for path in RULE_FILES
    for chunk in lay_out(Source("", path.read_text("utf-8"))).chunks
    if len(chunk.text) < 900
]
GAPS = st.sampled_from([" ", "  ", "\t", "\u00a0", "\n  ", "  # aside\n     "])
FORMULAS = st.recursive(
    st.sampled_from(["a", "1.5", "2 kW", "0.5 zł/kWh", "t[a]", "r.f", "-a", "- 3 %"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "({0}{2}+ {1})",
                "({0} -{2}{1})",
                "max({0},{2}{1})",
                "({0} × {1})",
                "-({0})^2",
                "(if {0} > {1}{2}then {0} else {1})",
            ]
        ),
        inner,
        inner,
        GAPS,
    ),
    max_leaves=6,
)


def fmt(text):
    return formatted(Source("test.tar", text))


@st.composite
def untidy_files(draw):
    """Real statements and made-up formulas, with their spaces, blank lines and comments disturbed."""
    random, lines = draw(st.randoms(use_true_random=True)), []
    for statement in draw(
        st.lists(st.sampled_from(STATEMENTS) | FORMULAS.map("let x = {}".format), min_size=1, max_size=5)
    ):
        for line in statement.split("\n"):
            line = re.sub(
                r'"[^"]*"|\d \d|#.*|( +)',
                lambda match: random.choice([" ", "   ", "\t"]) if match[1] else match[0],
                line,
            )
            lines += [
                line + random.choice(["", " ", f" # note {len(lines)}"]),
                *random.choice([[], [], [""], ["# own line"], ["", "   # | §", ""]]),
            ]
    return "\n".join(lines)


@given(untidy_files())
def test_formatting_keeps_the_meaning(text):
    before, after = parse(Source("", text)), parse(Source("", fmt(text)))
    assert before.statements
    assert (after.statements, after.problems) == (before.statements, ())


@given(untidy_files())
def test_formatting_keeps_every_comment(text):
    assert [comment.strip() for comment in re.findall("#.*", fmt(text))] == [
        comment.strip() for comment in re.findall("#.*", text)
    ]


@given(untidy_files())
def test_a_second_run_changes_nothing(text):
    assert fmt(fmt(text)) == fmt(text)


@pytest.mark.parametrize("path", RULE_FILES, ids=lambda path: path.name)
def test_the_bundled_files_are_formatted(path):
    assert fmt(path.read_text("utf-8")) == path.read_text("utf-8")


def test_the_layout(snapshot):
    text = "\n\n# top\nlet a=-1+max( b ,2 kW )*c [ zone ]@3.1\n\n\n\ntable t by group,zone in zł/kWh # aside\n"
    text += " ||day|night|\n\n# inside\n      |G12|0,5|–|\n"
    text += "zones for G12\n day 6:00 – 22:00 on Mon - Fri\n except night otherwise\nnote „Słowa”"
    assert fmt(text) == snapshot


def test_the_command_checks_and_then_rewrites(cli, write, tmp_path):
    write("a.tar", "let  a=1 zł".encode("cp1250"))
    assert "a.tar: not formatted" in cli("fmt a.tar --check", 1).stdout
    cli("fmt a.tar")
    assert (tmp_path / "a.tar").read_text("utf-8") == "let a = 1 zł\n"
    cli("fmt a.tar --check")


def test_no_file_is_changed_if_one_does_not_parse(cli, write, tmp_path):
    cli(f"fmt {write('a.tar', 'let  a=1')} {write('b.tar', 'let b =')}", 1)
    assert (tmp_path / "a.tar").read_text() == "let  a=1"
