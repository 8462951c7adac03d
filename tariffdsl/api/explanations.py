"""Explains a bill."""

from functools import partial

from tariffdsl.api.arguments import (
    After,
    earlier_of,
    wrong_type,
)
from tariffdsl.api.result import Forms, Result
from tariffdsl.engine.accounts.reading import read_account
from tariffdsl.engine.accounts.request import Books, pinned_notes
from tariffdsl.inputs.documents import InputFile
from tariffdsl.inputs.python_values import plain_value
from tariffdsl.output.bill_text import remarks_text
from tariffdsl.tools.explain.explanation import explain as explained_bill
from tariffdsl.tools.explain.output import explanation_data, explanation_text

FULL_DEPTH = 100


def explain(books: Books, inputs: InputFile, after: After, line: str | None, given_depth: object) -> Result:
    """With no depth, open one level in the text and all of them in the data."""
    depth = plain_value(given_depth, "depth")
    if depth is not None and (type(depth) is not int or not 0 <= depth <= FULL_DEPTH):
        raise wrong_type("depth", f"a whole number from 0 to {FULL_DEPTH}", depth)
    with inputs.naming_places():
        explained = explained_bill(read_account(books, inputs, monthly=False, earlier=earlier_of(after)))
    if line is not None:
        explained = explained.only(line)
    forms = Forms(
        partial(explanation_data, explained, FULL_DEPTH if depth is None else depth),
        partial(explanation_text, explained, 1 if depth is None else depth, is_whole=line is None),
    )
    warnings = explained.bill.warnings
    return Result("explain", forms, remarks=remarks_text(warnings, tuple(pinned_notes(books))), warnings=warnings)
