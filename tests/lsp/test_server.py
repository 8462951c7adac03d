"""The language server, through a real client."""

import json
import random
import subprocess
import sys

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.support import ROOT

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def hover(editor, marked):
    found = await editor.client.text_document_hover_async(types.HoverParams(**editor.at(marked)))
    return found and found.contents.value


async def definitions(editor, marked):
    return await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at(marked)))


async def offered(editor, marked):
    found = await editor.client.text_document_completion_async(types.CompletionParams(**editor.at(marked)))
    return {item.label: item for item in found.items}


async def renamed(editor, marked, new_name, name="t.tar"):
    params = types.RenameParams(**editor.at(marked, name), new_name=new_name)
    changes = (await editor.client.text_document_rename_async(params)).changes
    return {uri.rpartition("/")[2]: editor.edited(edits, uri.rpartition("/")[2]) for uri, edits in changes.items()}


class TestProblems:
    async def test_they_come_and_go_as_unsaved_text_changes(self, editor, tariff):
        editor.type(tariff.replace("at price", "at prize"))
        assert await editor.problems() == [("prize", "unknown name prize; did you mean price?")]
        editor.type(tariff)
        assert await editor.problems() == []

    @pytest.mark.parametrize(
        "before",
        ['"żółć φ₀ 😀"', '"z\u0307o\u0301\u00ad\u200b"', '"a\x0cb\u2028c"'],
        ids=["letters", "unseen", "feeds"],
    )
    @pytest.mark.parametrize("line_end", ["\n", "\r\n"])
    async def test_places_are_right_after_any_character(self, before, line_end, editor, tariff):
        editor.type(f"\ufeff{tariff}warn {before} when \u200bop\u00adłata_φ > 0 zł\n".replace("\n", line_end))
        assert [text for text, _ in await editor.problems()] == ["op\u00adłata_φ"]
        (action,) = await editor.actions()
        assert "\u200bopłata_φ₀ > 0 zł" in editor.edited(action.edit.changes[editor.uri("t.tar")])

    @pytest.mark.parametrize(
        ("right", "wrong"),
        [
            ("at price", "at prize"),
            ("400 zł/MWh", "400 zł/MWhh"),
            ("charge fee", "chrage fee"),
            ("round(", "rond("),
            ("expect network", "expect netwrok"),
            ("  night otherwise", "  nihgt otherwise"),
        ],
    )
    async def test_a_suggestion_is_a_quick_fix(self, right, wrong, editor, tariff):
        editor.type(tariff.replace(right, wrong))
        fixed = [editor.edited(action.edit.changes[editor.uri("t.tar")]) for action in await editor.actions()]
        assert tariff in fixed

    async def test_a_forgotten_amend_and_a_wrong_path_are_mended(self, editor, tariff):
        editor.save("base.tar", tariff)
        editor.type('use "base.tar"\nuse "common/vatt.tar"\nlet price = 1 zł/kWh\n')
        fixed = [editor.edited(action.edit.changes[editor.uri("t.tar")]) for action in await editor.actions()]
        assert 'use "base.tar"\nuse "common/vat.tar"\nlet price = 1 zł/kWh\n' in fixed
        assert 'use "base.tar"\nuse "common/vatt.tar"\namend let price = 1 zł/kWh\n' in fixed

    async def test_all_that_check_finds_is_shown(self, editor, tariff, cli, write):
        text = tariff.replace("night otherwise", "night 23:00-06:00") + "let idle = 1\n"
        editor.type(text)
        expected = json.loads(cli(f"check {write('copy.tar', text)} --format json", 1).stdout)["problems"]
        shown = await editor.until("22:00")
        assert len(expected) == 2
        assert {message for _, message in shown} == {f"{each['message']}; {each['suggestion']}" for each in expected}

    async def test_changing_a_used_file_checks_its_users_again(self, editor, tariff):
        editor.save("rates.tar", "let margin = 1 zł")
        editor.type(f'use "rates.tar"\n{tariff}charge more "M"  § 5\n  margin\n')
        assert await editor.problems() == []
        editor.type("let margins = 1 zł", "rates.tar")
        assert await editor.problems() == [("margin", "unknown name margin; did you mean margins?")]
        editor.close("rates.tar")
        assert await editor.problems() == []
        editor.save("rates.tar", "let margin = 1 zł +")
        event = types.FileEvent(editor.uri("rates.tar"), types.FileChangeType.Changed)
        editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([event]))
        ((place, message),) = await editor.problems()
        assert place == 'use "rates.tar"'
        assert "rates.tar:1: unexpected end of the statement" in message

    async def test_a_text_that_has_no_file_is_checked(self, editor, tariff):
        editor.type(tariff.replace("at price", "at prize"), "untitled:One")
        assert [text for text, _ in await editor.problems("untitled:One")] == ["prize"]


class TestExamples:
    async def test_each_shows_its_result_and_a_failure_shows_our_amount(self, editor, tariff):
        rows = "  | energy | expect net |\n  | 100 | 52 |\n  | 200 | 99 |\n"
        editor.type(f'{tariff}example "July"\n  given group = G11, from = 2026-07-01, to = 2026-07-31\n{rows}')
        assert await editor.lenses() == ["✓ passes: 42,00 zł net, 51,66 zł due", "✗ fails in 1 of 2 rows"]
        assert await editor.problems() == [
            ("99", 'example "July": net differs; expected 99.00 zł, actual 102.00 zł, difference +3.00 zł')
        ]

    async def test_none_is_run_while_there_are_errors(self, editor, tariff):
        editor.type(tariff.replace("at price", "at prize"))
        assert await editor.lenses() == ["not run: correct the errors first"]


class TestHover:
    async def test_names_and_built_ins(self, editor, tariff, snapshot):
        editor.type(tariff)
        places = ["at pr^ice", "  opła^ta_φ₀\n", "expect net^work", "r^ound(", "  nig^ht o", "= G1^1", "l^et price"]
        assert {place: await hover(editor, place) for place in places} == snapshot

    async def test_a_comment_has_none(self, editor, tariff):
        editor.type(f"{tariff}# so round(price)")
        assert await hover(editor, "# so ro^und") is None


class TestNavigation:
    async def test_a_definition_is_each_of_its_versions(self, editor, tariff):
        editor.type(tariff)
        assert [each.range.start.line for each in await definitions(editor, "{pri^ce}")] == [11, 12]

    async def test_a_definition_may_be_in_a_bundled_file(self, editor):
        editor.type('use "pge-2026.tar"\nnote "x" when contracted_power > 1 kW')
        (place,) = await definitions(editor, "contr^acted_power")
        path = place.uri.removeprefix(ROOT.resolve().as_uri() + "/")
        assert path.startswith("rules/")
        assert "input contracted_power" in (ROOT / path).read_text("utf-8").splitlines()[place.range.start.line]
        assert (await definitions(editor, "pge-^2026"))[0].uri.endswith("rules/pge-2026.tar")

    async def test_references_are_found_in_files_that_are_not_open(self, editor, tariff):
        editor.type(tariff)
        editor.save("user.tar", 'use "t.tar"\namend let price = 2 * price')
        editor.save("other.tar", "let price = 1\nlet twice = 2 * price")
        params = types.ReferenceParams(types.ReferenceContext(False), **editor.at("at pr^ice"))
        found = await editor.client.text_document_references_async(params)
        places = [(each.uri.rpartition("/")[2], each.range.start.line) for each in found]
        assert places == [("t.tar", 15), ("t.tar", 16), ("user.tar", 1)]

    async def test_the_outline(self, editor, tariff):
        editor.type(tariff)
        found = await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document()))
        names = "G11|G12|zones for G12|energy|opłata_φ₀|price|price|network|fee|January"
        assert [each.name for each in found] == names.split("|")


class TestEditing:
    @pytest.mark.parametrize(
        ("marked", "old"),
        [("  opła^ta_φ₀\n", "opłata_φ₀"), ("charge f^ee", "fee"), ("= G1^1", "G11"), ("  nig^ht o", "night")],
    )
    async def test_a_rename_takes_every_use(self, marked, old, editor, tariff):
        text = tariff.replace("A fee", "One") + "  expect fee = 2\n"
        editor.type(text)
        assert await renamed(editor, marked, "nowość") == {"t.tar": text.replace(old, "nowość")}

    async def test_a_rename_follows_needs_cite_amend_and_table_headings(self, editor, tariff):
        files = {
            "shared.tar": 'needs levy: zł\ncharge tax "T"\n  levy\n',
            "t.tar": f'use "shared.tar"\ninput levy: zł = 0 zł\n{tariff}  | levy |\n  | 0 |\n',
            "user.tar": 'use "t.tar"\ncite levy  § 9\namend input levy: zł = 1 zł\n',
        }
        for name, text in files.items():
            editor.save(name, text)
        editor.type(files["t.tar"])
        expected = {name: text.replace("levy", "duty") for name, text in files.items()}
        assert await renamed(editor, "input le^vy", "duty") == expected

    @pytest.mark.parametrize(
        ("marked", "new_name", "reason"),
        [
            ("at pr^ice", "opłata_φ₀", "would give an error"),
            ("at pr^ice", "two words", "is not a name"),
            ("(x^: zł)", "opłata_φ₀", "already stands for something else"),
            ("sum(ene^rgy)", "power", "a meter file supplies energy"),
            ("+ vat_r^ate", "tax", "bundled file common/vat.tar"),
            ("r^ound(", "about", "no name here"),
        ],
    )
    async def test_a_rename_that_would_change_the_meaning_is_refused(self, marked, new_name, reason, editor, tariff):
        rules = 'use "common/vat.tar"\nlet more(x: zł) = (x + opłata_φ₀) * (1 + vat_rate)\n'
        editor.type(rules + tariff.replace("vat added at 23 %\n", ""))
        with pytest.raises(JsonRpcException, match=reason):
            await renamed(editor, marked, new_name)

    async def test_formatting_is_that_of_fmt_with_the_files_line_ends(self, editor):
        params = types.DocumentFormattingParams(editor.document(), types.FormattingOptions(2, True))
        editor.type("let   ż=1+2\r\nlet b=ż")
        edits = await editor.client.text_document_formatting_async(params)
        assert editor.edited(edits) == "let ż = 1 + 2\r\nlet b = ż\r\n"
        editor.type("let a = (")
        assert await editor.client.text_document_formatting_async(params) is None


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("let x = (2 * pri", "price", "charge"),
        ("let x = ro", "round", "kWh"),
        ("let x = energy[", "night", "kWh"),
        ("let x = if group = ", "G12", "price"),
        ("let x = 5 ", "zł/MWh", "price"),
        ("let x = 5 zł/k", "kWh", "zł/MWh"),
        ("let x = period.", "months", "price"),
        ("let x = billed(", "network", "price"),
        ("let x(load: kW) = min(1 kW, lo", "load", "kWh"),
        ('note "at {pr', "price", "kWh"),
        ("input x: ", "flag", "price"),
        ("zones for G", "G11", "price"),
        ("zones for G11\n  all_day 07:00-13:00 on ", "workdays", "price"),
        ("zones for G11\n  al", "all_day", "price"),
        ("table t by zone in ", "zł/kWh", "price"),
        ("table t by zone in zł\n  | ", "night", "kWh"),
        ('example "x"\n  given ', "energy", "network"),
        ('example "x"\n  given energy.', "night", "energy"),
        ('example "x"\n  expect ', "network", "energy"),
        ("cha", "charge", "price"),
        ('use "common/v', "common/vat.tar", "price"),
        ('use "', "beside.tar", "t.tar"),
    ],
)
async def test_completion_works_in_a_broken_statement(typed, wanted, unwanted, editor, tariff):
    editor.save("beside.tar", "")
    editor.type(f"{tariff}{typed}\n# end")
    items = await offered(editor, f"{typed}^\n# end")
    assert unwanted not in items
    assert f"{wanted}\n# end" in editor.edited([items[wanted].text_edit])


async def test_nothing_is_completed_in_prose(editor, tariff):
    editor.type(tariff)
    assert [await offered(editor, place) for place in ("# The pri^ce", '"A fee^ for', "§ 3.^1")] == [{}, {}, {}]


async def test_no_text_stops_the_server(editor, tariff):
    chance = random.Random(1)
    cuts = [(chance.randrange(len(tariff)), chance.choice('("|[\n#{\0\ud800 9')) for _ in range(30)]
    odd = ["", "x" * 2_000_000, "(" * 50_000, "let a = " + "-" * 20_000 + "1", "let a = a\n" * 3_000, "\r" * 99, "|"]
    for text in [*odd, *(tariff[:at] + mark + tariff[at + 3 :] for at, mark in cuts)]:
        editor.type(text)
        place = {"text_document": editor.document(), "position": types.Position(chance.randrange(25), 9)}
        await editor.client.text_document_hover_async(types.HoverParams(**place))
        await editor.client.text_document_completion_async(types.CompletionParams(**place))
        await editor.client.text_document_definition_async(types.DefinitionParams(**place))
        await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document()))
        await editor.actions()
        assert not any(
            "could not be checked" in each.message for each in editor.client.diagnostics[editor.uri("t.tar")]
        )
    editor.type(tariff)
    assert await editor.lenses() == ["✓ passes: 42,00 zł net, 51,66 zł due"]


async def test_without_the_extra_the_command_says_how_to_install_it():
    script = "import sys; sys.modules['pygls'] = None; from tariffdsl.cli.main import run; run()"
    run = subprocess.run([sys.executable, "-c", script, "lsp"], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (1, "")
    assert 'pip install ".[lsp]"' in run.stderr


async def test_a_named_list_of_groups_is_renamed_wherever_it_stands(editor, tariff):
    lists = 'let homes = [G11, G12]\nreserve homes for "people"\ntable t by group in zł\n  | homes | 1 |\n'
    editor.type(tariff + lists)
    assert await renamed(editor, "reserve ho^mes", "flats") == {"t.tar": tariff + lists.replace("homes", "flats")}


async def test_each_use_of_an_unknown_name_is_marked_and_a_cross_is_mended(editor, tariff):
    editor.type(tariff.replace("let price", "let prise") + "table t by group in zł\n  | G11 | X |\n  | G12 | 1 |\n")
    assert [text for text, message in await editor.problems() if "unknown" in message] == ["price", "price", "X"]
    assert [action.title for action in await editor.actions()] == ["Change to prise"] * 2 + ["Change to -"]


async def test_an_input_is_renamed_in_its_labels_but_a_field_of_that_name_is_not(editor, tariff):
    rules = 'input {0}: {{ night: zł }}\nlabels for each input\n  {0} "A"\n  {0}.night "B"\n'
    editor.type(tariff + rules.format("levy"))
    assert await renamed(editor, "input le^vy", "duty") == {"t.tar": tariff + rules.format("duty")}
    expected = tariff.replace("night", "dark") + rules.format("levy")
    assert await renamed(editor, "  nig^ht o", "dark") == {"t.tar": expected}
