"""What a command's function returns."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.output.bill_data import json_data

if TYPE_CHECKING:
    import pyarrow

_Value = TypeVar("_Value")
_WARNING = "warning: "
# By command and table, the input without which a result lacks that table.
_NEEDED_FOR = {("diff", "bills"): "accounts", ("prices", "days"): 'a meter file; add "meter" to the inputs'}


class Forms(NamedTuple):
    """The functions that write one result out. Each is called only when its form is asked for."""

    data: Callable[[], Mapping[str, Any]]
    text: Callable[[], str]
    tables: Mapping[str, Callable[[], "pyarrow.Table"]] = {}
    # The page is the command's HTML, and the fragment is for a notebook.
    page: Callable[[], str] | None = None
    fragment: Callable[[], str] | None = None


def _same(value: _Value) -> _Value:
    return value


class Result:
    """What a command found: its JSON, its text, and its Arrow tables as attributes."""

    def __init__(
        self, command: str, forms: Forms, *, ok: bool = True, remarks: Iterable[str] = (), warnings: Iterable[str] = ()
    ) -> None:
        self._command = command
        self._forms = forms
        self._ok = ok
        self._remarks = tuple(remarks)
        self._warnings = tuple(warnings)

    @property
    def ok(self) -> bool:
        """Whether the command would exit with the status 0."""
        return self._ok

    @property
    def remarks(self) -> tuple[str, ...]:
        """The warnings and notes that the command would print on standard error."""
        return self._remarks

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make the result wrong, and should be looked at."""
        return self._warnings

    def _why_lacking(self, name: str) -> str:
        if needed := _NEEDED_FOR.get((self._command, name)):
            return f"that table needs {needed}"
        if self._forms.tables:
            return f"it has only {listing(list(self._forms.tables))}"
        return "it has no tables, so use to_dict()"

    def to_dict(self) -> dict[str, Any]:
        """Return the command's JSON as data, in which exact numbers and dates are text."""
        return json_data(self._forms.data())

    def __getattr__(self, name: str) -> "pyarrow.Table":
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._forms.tables:
            raise AttributeError(f"this result of {self._command} has no {name}: {self._why_lacking(name)}")
        table = self._forms.tables[name]()
        vars(self)[name] = table
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._forms.tables})

    def __str__(self) -> str:
        return self._forms.text()

    def __repr__(self) -> str:
        status = "" if self.ok else ", not ok"
        tables = f"; tables: {', '.join(self._forms.tables)}" if self._forms.tables else ""
        return f"<Result of {self._command}{status}{tables}>"

    def _repr_html_(self) -> str:
        from html import escape

        if self._forms.fragment:
            return self._forms.fragment()
        text = "\n".join([*self.remarks, str(self)])
        return f"<pre>{escape(text)}</pre>"

    def __getstate__(self) -> dict[str, Any]:
        # The forms hold compiled rules, which cannot be pickled, so a copy holds what they give.
        forms = Forms(
            partial(_same, self.to_dict()),
            partial(_same, str(self)),
            {name: partial(_same, getattr(self, name)) for name in self._forms.tables},
            fragment=partial(_same, self._repr_html_()),
        )
        return vars(self) | {"_forms": forms}


def warnings_among(remarks: Iterable[str]) -> list[str]:
    """Return the text of the remarks that are warnings."""
    return [remark.removeprefix(_WARNING) for remark in remarks if remark.startswith(_WARNING)]


def table_of(result: Result, command: str, table: str, argument: str) -> "pyarrow.Table":
    """Return a table of a result that was passed as `argument`, and refuse the result of another command."""
    if result._command != command:
        raise TariffError(f"expected the result of {command}, not of {result._command}", place=argument)
    return getattr(result, table)


def page_of(result: Result) -> str:
    """Return the HTML page of a result whose command has that format."""
    assert result._forms.page
    return result._forms.page()
