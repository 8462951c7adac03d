"""Gives the price of each hour."""

from functools import partial

from tariffdsl.api.result import Forms, Result
from tariffdsl.engine.accounts.request import Books
from tariffdsl.inputs.documents import InputFile
from tariffdsl.tools.prices.pricing import prices_of
from tariffdsl.tools.prices.report import prices_text
from tariffdsl.tools.prices.result import day_columns, interval_columns


def prices(books: Books, inputs: InputFile, *, daily: bool) -> Result:
    """Price one more kWh in each interval. With `daily`, the data and the text have days in place of intervals."""
    with inputs.naming_places():
        found = prices_of(books, inputs)
        if daily:
            # This refuses an input with no meter now, and not when the result is first read.
            day_columns(found)
    tables = {"intervals": lambda: found.intervals}
    if "energy" in interval_columns(found):
        tables["days"] = lambda: found.days
    forms = Forms(partial(found.to_dict, daily=daily), partial(prices_text, found, daily=daily), tables)
    return Result("prices", forms)
