"""One server for each module of tests, behind a real client."""

import asyncio
import sys
from textwrap import dedent

import pytest
import pytest_asyncio
import pytest_lsp
from lsprotocol import types

from tariffdsl.lsp.positions import LINE_END


@pytest_lsp.fixture(
    scope="module",
    loop_scope="module",
    config=pytest_lsp.ClientServerConfig([sys.executable, "-m", "tariffdsl", "lsp"]),
)
async def client(lsp_client: pytest_lsp.LanguageClient):
    capabilities = pytest_lsp.client_capabilities("visual-studio-code")
    capabilities.workspace.did_change_watched_files = None
    lsp_client.verdicts_are_stale = asyncio.Event()

    @lsp_client.feature(types.WORKSPACE_CODE_LENS_REFRESH)
    def refresh_verdicts(_):
        lsp_client.verdicts_are_stale.set()

    await lsp_client.initialize_session(types.InitializeParams(capabilities=capabilities))
    yield
    await lsp_client.shutdown_session()


def units(text):
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class Editor:
    """Names places by the text at them, and counts in UTF-16 as VS Code does."""

    def __init__(self, client, folder):
        self.client, self.folder, self.texts, self.version = client, folder.resolve(), {}, 0

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def save(self, name, text):
        (self.folder / name).write_text(dedent(text).lstrip("\n"), "utf-8")

    def type(self, text, name="t.tar"):
        self.version += 1
        self.client.diagnostics.pop(self.uri(name), None)
        if name in self.texts:
            document = types.VersionedTextDocumentIdentifier(self.version, self.uri(name))
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        else:
            document = types.TextDocumentItem(self.uri(name), "tariff", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(document))
        self.texts[name] = text

    def close(self, name):
        del self.texts[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document(name)))

    def document(self, name="t.tar"):
        return types.TextDocumentIdentifier(self.uri(name))

    def at(self, marked, name="t.tar"):
        """^ marks the cursor in a piece of the text."""
        text = self.texts[name]
        lines = LINE_END.split(text[: text.index(marked.replace("^", "")) + marked.index("^")])
        return {"text_document": self.document(name), "position": types.Position(len(lines) - 1, units(lines[-1]))}

    def offset(self, text, position):
        starts = [0, *(end.end() for end in LINE_END.finditer(text))]
        line = text[starts[position.line] :].encode("utf-16-le")[: 2 * position.character]
        return starts[position.line] + len(line.decode("utf-16-le"))

    def text_in(self, range, name="t.tar"):
        text = self.texts.get(name) or (self.folder / name).read_text("utf-8")
        return text[self.offset(text, range.start) : self.offset(text, range.end)]

    def edited(self, edits, name="t.tar"):
        text = self.texts.get(name) or (self.folder / name).read_text("utf-8")
        for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
            text = (
                text[: self.offset(text, edit.range.start)] + edit.new_text + text[self.offset(text, edit.range.end) :]
            )
        return text

    async def actions(self, name="t.tar"):
        """They are answered once the quick checks are done."""
        everything = types.Range(types.Position(0, 0), types.Position(10**6, 0))
        params = types.CodeActionParams(self.document(name), everything, types.CodeActionContext([]))
        return await self.client.text_document_code_action_async(params)

    async def problems(self, name="t.tar"):
        await self.actions(name)
        return [(self.text_in(each.range, name), each.message) for each in self.client.diagnostics[self.uri(name)]]

    async def lenses(self, name="t.tar"):
        found = await self.client.text_document_code_lens_async(types.CodeLensParams(self.document(name)))
        return [lens.command.title for lens in found]

    async def until(self, words, name="t.tar"):
        async with asyncio.timeout(120):
            while not any(words in message for _, message in await self.problems(name)):
                await asyncio.sleep(0.05)
        return await self.problems(name)


@pytest_asyncio.fixture(loop_scope="module")
async def editor(client, tmp_path):
    editor = Editor(client, tmp_path)
    yield editor
    for name in list(editor.texts):
        editor.close(name)


@pytest.fixture
def tariff():
    return """tariff "Test"
vat added at 23 %
group G11 with all_day
group G12 with day, night
zones for G12
  day 06:00-22:00
  night otherwise
input energy: kWh by zone
input opłata_φ₀: zł = 2 zł "A fee for tgφ₀"  § 2.4

# The price of network use.
let price from 2026-01-01 = 400 zł/MWh  § 3.1
let price from 2026-07-01 = 500 zł/MWh  § 3.2
valid from 2026-01-01

charge network "Sieć żółta 😀 {price}"  § 3
  round(sum(energy), 1 kWh) at price
charge fee "Opłata"  § 4
  opłata_φ₀

example "January"
  given group = G11, from = 2026-01-01, to = 2026-01-31, energy = 100, opłata_φ₀ = 2
  expect network = 40,00 zł, net = 42,00 zł
"""
