"""What a user typed, attached and pressed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from attrs import Factory, define

from tariffdsl.base.errors import TariffError
from tariffdsl.web.exchange import Asked
from tariffdsl.web.form.sent import names
from tariffdsl.web.form.sent.attachments import Attachment, unpacked, with_attachment
from tariffdsl.web.form.sent.body import Part, parts_of, text_of

_ROW = re.compile(r"\[([0-9]{1,6})\]")


@define
class Submission:
    # A box that was left empty is not here.
    texts: dict[str, str] = Factory(dict)
    files: list[Attachment] = Factory(list)
    # By key, this is the unit that a text was typed under.
    units: dict[str, str] = Factory(dict)
    # The texts of these keys came from an invoice, and have not been edited since.
    filled_keys: set[str] = Factory(set)
    action: str = ""
    subject: str = ""
    focus: str = ""
    # These are about files that could not be taken, and numbers that have lost their meaning.
    refusals: list[TariffError] = Factory(list)

    def text(self, key: str) -> str:
        return self.texts.get(key, "")

    def forget(self, key: str) -> None:
        self.texts.pop(key, None)
        self.units.pop(key, None)
        self.filled_keys.discard(key)

    def files_of(self, key: str) -> list[Attachment]:
        return [file for file in self.files if file.key == key]

    @property
    def contents(self) -> dict[str, bytes]:
        return {file.name: file.content for file in self.files}

    def given_keys(self) -> set[str]:
        """Return the keys that have a value or a file, and those of all that they are parts of."""
        keys = [*self.texts, *(file.key for file in self.files)]
        return {outer for key in keys for outer in outwards(key)}


def outwards(key: str) -> Iterator[str]:
    """Yield a key and those around it: `overdue[2].paid`, `overdue[2]`, and `overdue`."""
    yield key
    for separator in reversed(list(re.finditer(r"[.\[]", key))):
        yield key[: separator.start()]


def _closed_up(keys: Iterable[str]) -> dict[str, str]:
    """Give each key its new name. Number each list's rows from 1 with no empty ones, as a refusal will count them."""
    numbers: dict[str, dict[str, int]] = defaultdict(dict)

    def renumbered(row: re.Match[str]) -> str:
        seen = numbers[row.string[: row.start()]]
        return f"[{seen.setdefault(row[1], len(seen) + 1)}]"

    return {key: _ROW.sub(renumbered, key) for key in keys}


def _taken_out(texts: dict[str, str], prefix: str) -> dict[str, str]:
    """Remove the hidden fields whose names have this prefix, and return them by the key that each is about."""
    return {name.removeprefix(prefix): texts.pop(name) for name in list(texts) if name.startswith(prefix)}


def _sort_texts(submission: Submission) -> None:
    """Part what was typed from what the page remembers of it."""
    texts = submission.texts
    units = _taken_out(texts, names.SHOWN_UNIT)
    filled = _taken_out(texts, names.FILLED)
    new_keys = _closed_up(texts)
    submission.texts = {new_keys[key]: text for key, text in texts.items()}
    submission.units = {new_keys[key]: unit for key, unit in units.items() if key in texts}
    submission.filled_keys = {new_keys[key] for key, text in filled.items() if texts.get(key) == text}


def _take(part: Part, submission: Submission) -> None:
    if part.file_name:
        submission.files = with_attachment(submission.files, Attachment(part.name, part.file_name, part.content))
    elif part.name == names.KEPT:
        submission.files = with_attachment(submission.files, unpacked(text_of(part.content)))
    elif text := text_of(part.content).replace("\r\n", "\n").strip():
        submission.texts[part.name] = text


def submission_of(asked: Asked) -> Submission:
    submission = Submission()
    # The files that were sent before come first, so that they keep their names and a new one can replace them.
    for part in sorted(parts_of(asked), key=lambda part: bool(part.file_name)):
        try:
            _take(part, submission)
        except TariffError as error:
            submission.refusals.append(error)
    submission.action, _, submission.subject = submission.texts.pop(names.ACTION, "").partition(":")
    submission.focus = submission.texts.pop(names.FOCUS, "")
    _sort_texts(submission)
    if submission.action == "remove":
        removed = [file for file in submission.files if file.name == submission.subject]
        submission.files = [file for file in submission.files if file not in removed]
        submission.focus = removed[0].key if removed else ""
    return submission
