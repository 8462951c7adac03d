"""Gives the price of each hour."""

from functools import partial

from tariffdsl.api.arguments import After, earlier_of
from tariffdsl.api.result import Forms, Result
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.documents import InputFile
from tariffdsl.tools.prices.pricing import prices_of
from tariffdsl.tools.prices.report import prices_text, remarks_of
from tariffdsl.tools.prices.result import Prices, day_columns, interval_columns


def _page(found: Prices, *, daily: bool) -> str:
    # Only this format needs Jinja.
    from tariffdsl.pages.prices_page import prices_page

    return prices_page(found, daily=daily)


class _PricesResult(Result):
    """Keeps the prices for the formats that only the command has."""

    def __init__(self, found: Prices, *, daily: bool) -> None:
        tables = {"intervals": lambda: found.intervals}
        if "energy" in interval_columns(found):
            tables["days"] = lambda: found.days
        data = partial(found.to_dict, daily=daily)
        forms = Forms(data, partial(prices_text, found, daily=daily), tables, partial(_page, found, daily=daily))
        super().__init__("prices", forms, remarks=remarks_of(found), warnings=found.warnings)
        self._found = found


def prices(books: Books, inputs: InputFile, after: After, *, daily: bool) -> Result:
    """Price one more kWh in each interval. With `daily`, the data and the text have days in place of intervals."""
    with inputs.naming_places():
        found = prices_of(books, inputs, earlier_of(after))
        if daily:
            # This refuses an input with no meter now, and not when the result is first read.
            day_columns(found)
    return _PricesResult(found, daily=daily)


def found_in(result: Result) -> Prices:
    """Return the prices behind a result of `prices`."""
    assert isinstance(result, _PricesResult)
    return result._found
