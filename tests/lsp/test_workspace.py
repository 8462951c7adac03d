"""What the server does when something other than the open file changes."""

import asyncio

import pytest
from lsprotocol import types

pytestmark = pytest.mark.asyncio(loop_scope="module")
USER = """use "t.tar"
example "Used"
  given group = G11, from = 2026-01-01, to = 2026-01-31, energy = 100
  expect net = 42,00 zł
"""


def change_folders(editor, added=(), removed=()):
    folders = ([types.WorkspaceFolder(editor.uri(name), name) for name in names] for names in (added, removed))
    event = types.WorkspaceFoldersChangeEvent(*folders)
    editor.client.workspace_did_change_workspace_folders(types.DidChangeWorkspaceFoldersParams(event))


async def files_that_read_price(editor):
    params = types.ReferenceParams(types.ReferenceContext(False), **editor.at("at pr^ice"))
    return {each.uri.rpartition("/")[2] for each in await editor.client.text_document_references_async(params)}


async def test_a_folder_counts_from_when_it_is_added_until_it_is_removed(editor, tariff):
    (editor.folder / "more").mkdir()
    editor.save("more/user.tar", 'use "../t.tar"\namend let price = 2 * price')
    editor.save("t.tar", tariff)
    editor.type(tariff)
    assert await files_that_read_price(editor) == {"t.tar"}
    change_folders(editor, added=["more"])
    assert await files_that_read_price(editor) == {"t.tar", "user.tar"}
    change_folders(editor, removed=["more"])
    assert await files_that_read_price(editor) == {"t.tar"}


async def test_an_untitled_text_outlives_a_change_of_folders(editor, tariff):
    editor.type(tariff, "untitled:1")
    change_folders(editor, added=["more"])
    assert await editor.lenses("untitled:1") == ["✓ passes: 42,00 zł net, 51,66 zł due"]
    change_folders(editor, removed=["more"])


async def test_the_editor_is_told_to_refresh_verdicts_when_a_used_file_changes(editor, tariff):
    editor.save("t.tar", tariff)
    editor.type(USER, "user.tar")
    assert await editor.lenses("user.tar") == ["✓ passes: 42,00 zł net, 51,66 zł due"]
    # Any answer comes after the refresh that the first run asked for.
    await editor.actions("user.tar")
    editor.client.verdicts_are_stale.clear()
    editor.save("t.tar", tariff.replace("400 zł", "410 zł"))
    change = types.FileEvent(editor.uri("t.tar"), types.FileChangeType.Changed)
    editor.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([change]))
    await asyncio.wait_for(editor.client.verdicts_are_stale.wait(), 120)
    assert await editor.lenses("user.tar") == ["✗ fails: 43,00 zł net, 52,89 zł due"]
