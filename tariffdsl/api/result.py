"""What a command's function returns."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from tariffdsl.output.bill_data import json_data

if TYPE_CHECKING:
    import pyarrow

_Value = TypeVar("_Value")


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

    def __init__(self, command: str, forms: Forms, *, ok: bool = True, remarks: Iterable[str] = ()) -> None:
        self._command = command
        self._forms = forms
        self._ok = ok
        self._remarks = tuple(remarks)

    @property
    def ok(self) -> bool:
        """Whether the command would exit with the status 0."""
        return self._ok

    @property
    def remarks(self) -> tuple[str, ...]:
        """The warnings and notes that the command would print on standard error."""
        return self._remarks

    def to_dict(self) -> dict[str, Any]:
        """Return the command's JSON as data, in which exact numbers and dates are text."""
        return json_data(self._forms.data())

    def __getattr__(self, name: str) -> "pyarrow.Table":
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._forms.tables:
            raise AttributeError(f"{self!r} has no {name}")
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


def page_of(result: Result) -> str:
    """Return the HTML page of a result whose command has that format."""
    assert result._forms.page
    return result._forms.page()
