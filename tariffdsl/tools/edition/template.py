"""Writes the whole file of a new edition, or of a shared file's figures for new days."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.accounts.request import read_group
from tariffdsl.language.model.grid import Grid
from tariffdsl.language.model.hours import Schedule
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.model.tree import Rule
from tariffdsl.language.resolve.checker import read_rulebook
from tariffdsl.language.syntax.keywords import BLANK
from tariffdsl.language.syntax.source import RuleError
from tariffdsl.language.syntax.statements import Dates
from tariffdsl.tools.edition import needs
from tariffdsl.tools.edition.blanks import Form, comment, hours_lines, let_lines, table_blocks
from tariffdsl.tools.edition.needs import Needs

_Block = list[str]
# The new file is loaded under this name before it is printed. It stands in the working folder, as its `use` lines do.
_DRAFT = Path("(new edition).tar")
_HOW_TO = "Put the document's figure in place of each three dots, and check the hours and the clauses against it."


def _text(blocks: Sequence[_Block]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _loaded(blocks: Sequence[_Block]) -> Rulebook:
    """Load a draft, with any number in each blank."""
    book = read_rulebook(_DRAFT, texts={_DRAFT.resolve(): _text(blocks).replace(BLANK, "1")})
    if book.problems:
        raise RuleError(*book.problems)
    return book


def _use_line(path: str) -> str:
    return f'use "{Path(path).as_posix()}"'


def _refuse_taken_days(book: Rulebook, dates: Dates) -> None:
    for edition in book.editions:
        if edition.dates.touches(*dates):
            cause = f"{book.name} already has an edition {edition.dates} ({edition.span.place})"
            raise TariffError(cause, "choose other days; to change some of its figures, use `amend` with dates")
    if book.is_tariff and book.dates == Dates():
        raise TariffError(f"{book.name} is valid on any date, so it has no editions", "give it `valid` or `edition`")


def _header(book: Rulebook, dates: Dates, groups: Sequence[str], used: Sequence[str]) -> list[_Block]:
    uses = [_use_line(path) for path in (book.typed_path, *used)]
    if not book.is_tariff:
        return [
            [comment(_HOW_TO), comment("Then name this file with --use in `tariffdsl edition` of each tariff.")],
            uses,
        ]
    title = f'tariff "{book.title}, z edycją od {dates.start}"'
    edition = f"edition {dates}" + (f" for {', '.join(groups)}" if groups else "")
    return [[comment(_HOW_TO)], [title, *uses], [edition]]


def _rule_blocks(model: Rule, form: Form, found: Needs) -> Iterator[_Block]:
    if isinstance(model.body, Grid):
        yield from table_blocks(model, model.body, form)
    else:
        yield let_lines(model, model.body, form, found.settle)


def _overridden_amendments(book: Rulebook, name: str) -> Iterator[_Block]:
    for version in book.versions():
        if version.name == name and needs.amends_all_days(version):
            place = version.name_span.place
            yield [comment(f"{place} amends {name}, but not on this edition's days. Repeat that here if it holds.")]


def _hours_blocks(found: Needs, dates: Dates, form: Form) -> list[_Block]:
    names_by_model: dict[Schedule, list[str]] = {}
    for hours in found.hours:
        names_by_model.setdefault(needs.model_of_hours(hours, dates), []).append(hours.name)
    return [hours_lines(model, names, form) for model, names in names_by_model.items()]


def _is_shared(book: Rulebook, rule: Rule) -> bool:
    """Tell whether a rule comes from a shared file, which several tariffs may use."""
    source = rule.versions()[-1].name_span.source
    title = book.words.get("tariff")
    tariffs = {edition.span.source for edition in book.editions} | ({title.span.source} if title else set())
    return source not in tariffs and not book.loaded.files[source].used & tariffs


class _Draft:
    """The new file, in sections, as it grows."""

    def __init__(self, book: Rulebook, dates: Dates, groups: Sequence[str], used: Sequence[str]) -> None:
        self._book = book
        self._dates = dates
        self._form = Form(None if book.is_tariff else dates, groups)
        self._model_days = needs.model_days(book, dates, groups)
        self._header = _header(book, dates, groups, used)
        self._rates: list[_Block] = []
        self._shared: list[_Block] = []
        self._hours: list[_Block] = []
        self._stated: set[str] = set()

    @property
    def is_empty(self) -> bool:
        return not self._stated

    def blocks(self) -> list[_Block]:
        sections = {"Rates": self._rates, "Figures that other tariffs share": self._shared, "Hours": self._hours}
        blocks = list(self._header)
        for title, section in sections.items():
            if section:
                blocks += [[f"# ---- {title}"], *section]
        return blocks

    def _needs(self) -> Needs:
        draft = _loaded(self.blocks())
        if not self._book.is_tariff:
            return needs.needs_of_shared_file(draft, self._dates)
        if not all(draft.dates.holds(day) for day in self._dates if day):
            raise TariffError(f"`valid` keeps {self._book.name} to the days {draft.dates}", "widen it, or remove it")
        return needs.needs_of_tariff(draft, self._dates)

    def add_missing(self) -> bool:
        """State what the draft still lacks, and return whether there was any."""
        found = self._needs()
        found = found._replace(
            rules=[rule for rule in found.rules if rule.name not in self._stated],
            hours=[hours for hours in found.hours if hours.name not in self._stated],
        )
        for rule in found.rules:
            is_shared = self._book.is_tariff and _is_shared(self._book, rule)
            section = self._shared if is_shared else self._rates
            section += _overridden_amendments(self._book, rule.name)
            form = self._form
            if form.groups:
                form = form._replace(groups={*form.groups, *found.groups_read(rule)})
            section += _rule_blocks(needs.model_of_rule(rule, self._model_days), form, found)
        self._hours += _hours_blocks(found, self._dates, self._form)
        self._stated.update(rule.name for rule in found.rules)
        self._stated.update(hours.name for hours in found.hours)
        return bool(found.rules or found.hours)


def edition_text(book: Rulebook, dates: Dates, groups: Sequence[str], used: Sequence[str]) -> str:
    """Write a new edition for some groups, or for all. It leaves out the figures that the `used` files give."""
    _refuse_taken_days(book, dates)
    if groups and not book.is_tariff:
        raise TariffError(f"{book.name} is a shared file, which has no groups", "leave out --group")
    named = list(dict.fromkeys(read_group((book,), {"group": group}) for group in groups))
    if not named and book.day and (model := book.edition_on(book.day)):
        named = list(model.groups)
    draft = _Draft(book, dates, named, used)
    # Whether one figure is there can decide whether another is read.
    while draft.add_missing():
        pass
    if draft.is_empty:
        sources = listing([book.name, *used])
        raise TariffError(f"there is nothing to fill in, since every figure has a value {dates} in {sources}")
    return _text(draft.blocks())
