"""Keeps the open files checked. An edit cancels the checks that it outdates, and the quick ones come first."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from lsprotocol import types

from tariffdsl.base.errors import TariffError
from tariffdsl.lsp.background import Background
from tariffdsl.lsp.diagnostics import FixableDiagnostic, diagnostics_of, file_diagnostic
from tariffdsl.lsp.slow_checks import Job, run_checks, run_examples
from tariffdsl.lsp.snapshot import Document, Snapshot
from tariffdsl.tools.check.problems import quick_problems

_Result = TypeVar("_Result")
Publish = Callable[[types.PublishDiagnosticsParams], None]
# The slow checks wait for a pause in the typing.
_DEBOUNCE_MILLISECONDS = 200
_UNFINISHED = "the slow checks did not finish; `tariffdsl check` and `tariffdsl test` run them with no limit"


class Check:
    """What has been found so far in one version of one file."""

    def __init__(self) -> None:
        self.shown: list[FixableDiagnostic] = []
        self.lenses: list[types.CodeLens] = []
        # The files that it depends on. It is None while any file could matter.
        self.files: set[Path] | None = None
        self.has_quick = asyncio.Event()
        self.has_examples = asyncio.Event()
        self.task: asyncio.Task[None] | None = None

    def may_depend_on(self, path: Path) -> bool:
        """Only names are compared, since a new file may take the place of a bundled one."""
        return self.files is None or any(file.name == path.name for file in self.files)


def _check_quickly(snapshot: Snapshot, path: Path, check: Check) -> list[FixableDiagnostic]:
    try:
        book = snapshot.book(path)
    except TariffError as error:
        return [file_diagnostic(error.cause)]
    if not book.problems:
        check.files = {snapshot.path_of(file.parsed.source) for file in book.files}
    return diagnostics_of(snapshot, path, quick_problems(book), {})


class Session:
    """Holds the open documents, and the running check of each."""

    def __init__(self, publish: Publish, refresh_code_lenses: Callable[[], None]) -> None:
        self.encoding = "utf-16"
        self.roots: list[Path] = []
        self.snapshot = Snapshot({}, self.encoding, self.roots)
        self._publish = publish
        self._background = Background()
        self._refresh_code_lenses = refresh_code_lenses
        self._checks: dict[Path, Check] = {}
        # One thread does all the reading, so the server goes on listening however long that takes.
        self._reader = ThreadPoolExecutor(1)

    async def read(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        """Run `work` on the reader thread."""
        return await asyncio.get_running_loop().run_in_executor(self._reader, work, *arguments)

    def put(self, path: Path, document: Document) -> None:
        """Store a document's new text, and check it and the open files that use it."""
        self._changed(self.snapshot.documents | {path: document}, [path])

    def close(self, path: Path) -> None:
        documents = dict(self.snapshot.documents)
        if closed := documents.pop(path, None):
            self._cancel(path)
            self._publish(types.PublishDiagnosticsParams(closed.uri, []))
            self._changed(documents, [path])

    def changed_on_disk(self, paths: list[Path]) -> None:
        self._changed(self.snapshot.documents, [path for path in paths if path not in self.snapshot.documents])

    def set_roots(self, roots: list[Path]) -> None:
        """The editor did not watch a new folder until now, so every open file is checked again."""
        self.roots = roots
        self._changed(self.snapshot.documents, list(self.snapshot.documents))

    async def latest(self, path: Path, event_of: Callable[[Check], asyncio.Event]) -> Check:
        """Wait until the check of the newest text has set the given event, and return that check."""
        while check := self._checks.get(path):
            await event_of(check).wait()
            if self._checks.get(path) is check:
                return check
        return Check()

    def stop(self) -> None:
        for path in list(self._checks):
            self._cancel(path)
        self._background.stop()
        self._reader.shutdown(wait=False, cancel_futures=True)

    def _cancel(self, path: Path) -> None:
        if (check := self._checks.pop(path, None)) and check.task:
            check.task.cancel()
            check.has_quick.set()
            check.has_examples.set()

    def _changed(self, documents: dict[Path, Document], paths: list[Path]) -> None:
        self.snapshot = Snapshot(documents, self.encoding, self.roots)
        users = [path for path, check in self._checks.items() if any(map(check.may_depend_on, paths))]
        for path in dict.fromkeys([*(path for path in paths if path in documents), *users]):
            self._cancel(path)
            check = self._checks[path] = Check()
            check.task = asyncio.create_task(self._check(self.snapshot, path, check))

    async def _check(self, snapshot: Snapshot, path: Path, check: Check) -> None:
        document = snapshot.documents[path]

        def show(more: list[FixableDiagnostic]) -> None:
            check.shown = check.shown + more
            diagnostics = [each.diagnostic for each in check.shown]
            self._publish(types.PublishDiagnosticsParams(document.uri, diagnostics, document.version))

        try:
            show(await self.read(_check_quickly, snapshot, path, check))
            check.has_quick.set()
            await asyncio.sleep(_DEBOUNCE_MILLISECONDS / 1000)
            await self._check_slowly(snapshot, path, check, show)
        except Exception as error:
            # A bug of our own must not end the checking of the next edit.
            logging.getLogger(__name__).exception("checking %s", path)
            show([file_diagnostic(f"this file could not be checked ({type(error).__name__})")])
        finally:
            check.has_quick.set()
            self._finish_examples(check)

    def _finish_examples(self, check: Check) -> None:
        """An editor asks by itself only after an edit to the same file, so it is told to ask again."""
        if not check.has_examples.is_set():
            check.has_examples.set()
            self._refresh_code_lenses()

    async def _check_slowly(
        self, snapshot: Snapshot, path: Path, check: Check, show: Callable[[list[FixableDiagnostic]], None]
    ) -> None:
        for work in (run_examples, run_checks):
            found = await self._background.run(Job(work, path, snapshot.texts))
            if found is None:
                show([file_diagnostic(_UNFINISHED, "warning")])
                return
            shown = await self.read(diagnostics_of, snapshot, path, found.problems, found.paths)
            known = [each.diagnostic for each in check.shown]
            if new := [each for each in shown if each.diagnostic not in known]:
                show(new)
            for span, text in found.verdicts:
                first_word = snapshot.typed(path).range_of(span._replace(end=span.start + len("example")))
                check.lenses.append(types.CodeLens(first_word, types.Command(text, "")))
            self._finish_examples(check)
