"""Routes each message of the Language Server Protocol to the code that answers it."""

import hashlib
import threading
from collections.abc import Callable, Iterable
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from tariffdsl import __version__
from tariffdsl.base import limits
from tariffdsl.base.errors import TariffError
from tariffdsl.language.load.loader import SUFFIX
from tariffdsl.lsp import completion, editing, navigation
from tariffdsl.lsp.diagnostics import quick_fixes
from tariffdsl.lsp.hover import hover
from tariffdsl.lsp.session import Session
from tariffdsl.lsp.snapshot import Document

_Answer = TypeVar("_Answer")
_STACK_BYTES = 32 * limits.MEGABYTE

# The editor sends whole texts, since pygls would count a form feed from a PDF as a line's end.
server = LanguageServer("tariffdsl", __version__, text_document_sync_kind=types.TextDocumentSyncKind.Full)


def _refresh_code_lenses() -> None:
    capabilities = server.client_capabilities.workspace
    if capabilities and capabilities.code_lens and capabilities.code_lens.refresh_support:
        server.workspace_code_lens_refresh(None)


session = Session(server.text_document_publish_diagnostics, _refresh_code_lenses)


def _folders(uris: Iterable[str]) -> list[Path]:
    return [Path(path).resolve() for uri in uris if (path := to_fs_path(uri))]


def _path(uri: str) -> Path:
    """Return a document's path. An unsaved document gets a made-up one in the workspace folder."""
    if path := to_fs_path(uri):
        return Path(path).resolve()
    # An open text keeps its name when the editor's folders change.
    for known, document in session.snapshot.documents.items():
        if document.uri == uri:
            return known
    name = hashlib.sha256(uri.encode(errors="replace")).hexdigest()[:8]
    return (session.roots[0] if session.roots else Path.cwd()) / f"untitled-{name}{SUFFIX}"


async def _answer(work: Callable[..., _Answer], uri: str, *arguments: object) -> _Answer | None:
    """Run a request on the reader thread. An unreadable file gives None, since its diagnostics say why."""
    try:
        return await session.read(work, session.snapshot, _path(uri), *arguments)
    except TariffError:
        return None


async def _answer_or_refuse(work: Callable[..., _Answer], uri: str, *arguments: object) -> _Answer:
    """Run a request that edits files, and pass a refusal on as the protocol's error."""
    try:
        # An edit must fit the files as they are now, and not every editor tells of changes on disk.
        session.changed_on_disk([])
        return await session.read(work, session.snapshot, _path(uri), *arguments)
    except TariffError as error:
        raise JsonRpcException(str(error), types.LSPErrorCodes.RequestFailed.value) from None


@server.feature(types.INITIALIZE)
def initialize(params: types.InitializeParams) -> None:
    uris = [folder.uri for folder in params.workspace_folders or ()] or [server.workspace.root_uri or ""]
    session.roots = _folders(uris)
    session.encoding = types.PositionEncodingKind(server.workspace.position_encoding or "utf-16").value


@server.feature(types.INITIALIZED)
def watch_files(_: types.InitializedParams) -> None:
    """Ask the editor to report changes to rule files on disk, if it can."""
    capabilities = server.client_capabilities.workspace
    if (
        capabilities
        and capabilities.did_change_watched_files
        and capabilities.did_change_watched_files.dynamic_registration
    ):
        options = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher(f"**/*{SUFFIX}")])
        watching = types.Registration("rule-files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        server.client_register_capability(types.RegistrationParams([watching]))


@server.feature(types.SHUTDOWN)
def shut_down(_: None) -> None:
    session.stop()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def opened(params: types.DidOpenTextDocumentParams) -> None:
    document = params.text_document
    session.put(_path(document.uri), Document(document.uri, document.text, document.version))


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def changed(params: types.DidChangeTextDocumentParams) -> None:
    document = params.text_document
    if params.content_changes:
        session.put(_path(document.uri), Document(document.uri, params.content_changes[-1].text, document.version))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def closed(params: types.DidCloseTextDocumentParams) -> None:
    session.close(_path(params.text_document.uri))


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def changed_on_disk(params: types.DidChangeWatchedFilesParams) -> None:
    session.changed_on_disk([_path(change.uri) for change in params.changes])


@server.feature(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
def changed_folders(params: types.DidChangeWorkspaceFoldersParams) -> None:
    removed = _folders(folder.uri for folder in params.event.removed)
    added = _folders(folder.uri for folder in params.event.added)
    kept = [root for root in session.roots if root not in removed]
    session.set_roots(list(dict.fromkeys([*kept, *added])))


@server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
async def code_actions(params: types.CodeActionParams) -> list[types.CodeAction]:
    check = await session.latest(_path(params.text_document.uri), attrgetter("has_quick"))
    return quick_fixes(params.text_document.uri, check.shown, params.range)


@server.feature(types.TEXT_DOCUMENT_CODE_LENS)
async def code_lenses(params: types.CodeLensParams) -> list[types.CodeLens]:
    return (await session.latest(_path(params.text_document.uri), attrgetter("has_examples"))).lenses


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def hovered(params: types.HoverParams) -> types.Hover | None:
    return await _answer(hover, params.text_document.uri, params.position)


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=completion.TRIGGERS))
async def completions(params: types.CompletionParams) -> types.CompletionList:
    items = await _answer(completion.completions, params.text_document.uri, params.position)
    return types.CompletionList(False, items or [])


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
async def definitions(params: types.DefinitionParams) -> list[types.Location] | None:
    return await _answer(navigation.definitions, params.text_document.uri, params.position)


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
async def references(params: types.ReferenceParams) -> list[types.Location] | None:
    with_definitions = params.context.include_declaration
    return await _answer(navigation.references, params.text_document.uri, params.position, with_definitions)


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
async def outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol] | None:
    return await _answer(navigation.outline, params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
async def prepare_rename(params: types.PrepareRenameParams) -> types.Range:
    return await _answer_or_refuse(editing.rename_range, params.text_document.uri, params.position)


@server.feature(types.TEXT_DOCUMENT_RENAME)
async def rename(params: types.RenameParams) -> types.WorkspaceEdit:
    return await _answer_or_refuse(editing.rename, params.text_document.uri, params.position, params.new_name)


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
async def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    return await _answer(editing.formatting, params.text_document.uri)


def serve() -> None:
    """Run the language server on standard input and output."""
    # A thread's own stack is too small, on some systems, for a formula at the limits of nesting.
    threading.stack_size(_STACK_BYTES)
    server.start_io()
