"""Holds the accounts of a batch or a diff, and checks what a program passes for them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from tariffdsl.api.arguments import as_flag, as_names, wrong_type
from tariffdsl.base.errors import TariffError, quoted
from tariffdsl.batch.accounts.reading import Accounts, read_accounts
from tariffdsl.batch.accounts.rows import RowFormat
from tariffdsl.batch.tasks import Rules, Terms
from tariffdsl.engine.accounts.request import Books, refuse_unknown_setting, with_visible_keys
from tariffdsl.inputs.python_values import plain_inputs
from tariffdsl.tables.frames import GivenFrame, as_frame, is_from, path_or_frame


def _holds_table(cell: object) -> bool:
    if isinstance(cell, str):
        return False
    if isinstance(cell, Mapping):
        cell = cell.get("file")
    return as_frame(cell, "") is not None or is_from(cell, "tariffdsl.meters.data.intervals", "Meter")


def _refuse_tables_in_cells(accounts: Path | GivenFrame, ignored: Sequence[str]) -> None:
    """Refuse a frame or a meter in a cell, which would be read as text."""
    if isinstance(accounts, Path) or not is_from(accounts.table, "pandas", "DataFrame"):
        return
    for heading, column in accounts.table.items():
        is_ignored = str(heading).casefold() in map(str.casefold, ignored)
        if column.dtype == object and not is_ignored and any(map(_holds_table, column)):
            hint = "give meter data as batch(meter=...), and a table for all accounts as batch(inputs={...})"
            raise TariffError(f"a cell of the column {quoted(str(heading))} holds a table", hint, place=accounts)


def _shared_inputs(inputs: object) -> Mapping[str, object]:
    plain = {} if inputs is None else plain_inputs(inputs)
    if not isinstance(plain, Mapping) or not all(isinstance(name, str) for name in plain):
        raise wrong_type("inputs", "a mapping of inputs' names to their values", inputs)
    return with_visible_keys(plain)


class Portfolio(NamedTuple):
    """The accounts to bill, and the options that go with them."""

    accounts: Path | GivenFrame
    meter: Path | GivenFrame | None
    monthly: bool
    ignored: Sequence[str]
    sheet: str | None = None
    settings: Sequence[tuple[str, str]] = ()
    # Only a program gives these two.
    inputs: Mapping[str, object] = {}
    meter_options: Mapping[str, object] = {}
    # How a hint tells the user to ignore a column.
    ignore_option: str = "--ignore "

    @classmethod
    def given(
        cls, accounts: object, meter: object, monthly: object, ignore: object, inputs: object = None
    ) -> "Portfolio":
        """Check what a program passed."""
        options = {}
        if isinstance(meter, Mapping):
            options = dict(meter)
            if "file" not in options:
                raise TariffError("it has no file", 'write {"file": frame, "unit": "kWh"}', place="meter")
            meter = path_or_frame(options.pop("file"), "meter")
        portfolio = cls(
            path_or_frame(accounts, "accounts"),
            None if meter is None else path_or_frame(meter, "meter"),
            as_flag(monthly, "monthly"),
            as_names(ignore, "ignore"),
            inputs=_shared_inputs(inputs),
            meter_options=options,
            ignore_option="ignore=",
        )
        _refuse_tables_in_cells(portfolio.accounts, portfolio.ignored)
        return portfolio

    def read(self, books: Books) -> Accounts:
        for name in self.inputs:
            refuse_unknown_setting(books, name, f"inputs: {name}")
        found = read_accounts(self.accounts, books, self.settings, self.sheet, self.ignored, self.ignore_option)
        return evolve(found, row_format=found.row_format._replace(values=list(self.inputs.items())))

    def terms(self, books: Books, row_format: RowFormat, *, with_lines: bool) -> Terms:
        folder = self.accounts.parent if isinstance(self.accounts, Path) else Path()
        return Terms(Rules(books), row_format, folder, self.meter, self.monthly, with_lines, self.meter_options)
