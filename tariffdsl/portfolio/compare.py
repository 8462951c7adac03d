"""Bills the same data under each group, or each value of some inputs, and ranks the sums of the monthly bills."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import product
from math import prod
from typing import Any, NamedTuple

from tariffdsl.base import limits
from tariffdsl.base.errors import BadValueError, InputError, TariffError, listing
from tariffdsl.base.exact import ZERO, money, polish
from tariffdsl.base.typed import parse_quantity
from tariffdsl.engine import request
from tariffdsl.engine.account import read_account
from tariffdsl.engine.bill import Bill, carried_by, unused_inputs
from tariffdsl.engine.invoice import bills_of
from tariffdsl.engine.request import Books, Raw
from tariffdsl.engine.unused import is_remark_on
from tariffdsl.inputs.documents import set_value, typed_value
from tariffdsl.inputs.earlier_bill import EarlierBill
from tariffdsl.portfolio.shared_files import SharedFiles

_GROUP_NOTE = "You can switch groups only once in 12 months, so compare a whole year where you can."

_UNSPENT_NOTE = "The ranking is by what is paid. What is left unspent is not counted, since it may expire."


class Option(NamedTuple):
    name: str
    values: dict[str, str]
    net: Decimal
    gross: Decimal
    # Against the input as it stands; None if that leaves out the input being varied.
    saving: Decimal | None
    is_current: bool
    due: Decimal
    last_bill: Bill

    @property
    def carries(self) -> bool:
        return bool(self.last_bill.balances)

    @property
    def left_text(self) -> str:
        """What is left of each balance at the end, in all zones together."""
        balances = [each for each in carried_by(self.last_bill).values() if each.ledger]
        totals = [sum(each.ledger.closing.values(), ZERO) for each in balances if each.ledger]
        return ", ".join(
            f"{polish(each.number(total))} {each.unit.name}" for each, total in zip(balances, totals, strict=True)
        )

    def as_data(self) -> dict[str, Any]:
        data = {name: value for name, value in self._asdict().items() if name != "last_bill"}
        return data | {"balances": self.last_bill.balances}


class Comparison(NamedTuple):
    subject: str
    heading: str
    options: list[Option]
    ranked: list[Option]
    left_out: list[tuple[str, str]]
    warnings: list[str]
    notes: list[str]
    carries: bool

    def cost_of(self, option: Option) -> Decimal:
        return option.due if self.carries else option.gross

    @property
    def verdict(self) -> str:
        best = self.ranked[0]
        if len(self.ranked) == 1:
            return f"Only one {self.subject}, {best.name}, could be billed, so there is nothing to rank."
        if best.is_current:
            return f"The current {self.subject}, {best.name}, is the cheapest."
        change = (
            ""
            if best.saving is None
            else f", which saves {polish(best.saving)} zł"
            if best.saving >= 0
            else f", which costs {polish(-best.saving)} zł more than now"
        )
        return f"The cheapest {self.subject} is {best.name}{change}."

    @property
    def left_out_by_reason(self) -> list[tuple[str, str]]:
        names: dict[str, list[str]] = {}
        for name, reason in self.left_out:
            names.setdefault(reason, []).append(name)
        return [(", ".join(each), reason) for reason, each in names.items()]


def _reservation(books: Books, current: str, group: str) -> str | None:
    """A customer is known to be only of the kinds that the current group is reserved for."""
    for book in books:
        if barred := [
            customers for customers in book.customers_of(group) if customers not in book.customers_of(current)
        ]:
            return f"only for {barred[0]}"
    return None


def _is_same(books: Books, name: str, value: str, inputs: Raw) -> bool:
    given: Any = inputs
    for part in name.split("."):
        given = given.get(part) if isinstance(given, Mapping) else None
    declaration = next((book.inputs[name] for book in books if name in book.inputs), None)
    if given is None and declaration and declaration.default:
        given = declaration.default.span.text
    try:
        unit = declaration.declared.unit if declaration else None
        return (
            parse_quantity(given, unit) == parse_quantity(value, unit)
            if unit
            else str(given).casefold() == value.casefold()
        )
    except BadValueError:
        return str(given).casefold() == value.casefold()


def _sum(bills: list[Bill], total: str) -> Decimal:
    return sum((getattr(bill, total) for bill in bills), money(0))


def _remarks(kind: str, shown: list[Bill], every: list[Bill]) -> list[str]:
    """An input that counts on any bill of the comparison is not said to change nothing."""
    unused = {key for bill in shown for key in unused_inputs(bill)}
    counting = [key for key in unused if any(key not in unused_inputs(bill) for bill in every)]
    remarks = dict.fromkeys(text for bill in shown for text in getattr(bill, kind))
    return [text for text in remarks if not any(is_remark_on(key, text) for key in counting)]


class _Trials:
    def __init__(self, books: Books, raw: Raw, earlier: EarlierBill | None) -> None:
        self._books, self._raw, self._earlier, self._files = books, raw, earlier, SharedFiles(books)

    def bills(self, values: Mapping[str, str]) -> list[Bill]:
        inputs = dict(self._raw)
        for name, value in values.items():
            set_value(inputs, name, typed_value(value, name))
        inputs = dict(request.for_group(self._books, inputs).raw)
        self._files.load_into(inputs, lambda key: request.folder_for({} if key in values else self._raw, key))
        return bills_of(read_account(self._books, inputs, monthly=True, earlier=self._earlier))


def _current_bills(trials: _Trials, varied: Mapping[str, Sequence[str]], raw: Raw) -> list[Bill] | None:
    try:
        return trials.bills({})
    except InputError as error:
        if error.key in varied and error.key not in raw:
            return None
        raise


def compare(
    books: Books, raw: Raw, variations: Mapping[str, Sequence[str]], earlier: EarlierBill | None = None
) -> Comparison:
    for name in variations:
        request.refuse_unknown_setting(books, name, f"--vary {name}")
    varied = variations or {
        "group": list(dict.fromkeys(group for book in books for group in request.listed_groups(book)))
    }
    if not variations and raw.get("meter") is None:
        raise InputError("meter", "groups have different zones, so comparing them needs interval data")
    if not 0 < prod(map(len, varied.values())) <= limits.COMPARED_VALUES:
        raise TariffError(
            f"there must be 1 to {limits.COMPARED_VALUES} things to compare",
            "name a distributor's tariff, or use --vary",
        )
    trials = _Trials(books, raw, earlier)
    current = _current_bills(trials, varied, raw)
    # A reservation is a guess at who the customer is, so it gives way to groups that the user names.
    own_group = current[0].group if current and not variations else None
    options, left_out, billed = [], [], {}
    for combination in product(*varied.values()):
        name, values = " / ".join(combination), dict(zip(varied, combination, strict=True))
        try:
            if own_group and (reason := _reservation(books, own_group, name)):
                raise TariffError(reason)
            bills = billed[name] = trials.bills(values)
        except TariffError as error:
            left_out.append((name, str(error)))
            continue
        is_current = current is not None and all(_is_same(books, key, value, raw) for key, value in values.items())
        net, gross, due = (_sum(bills, total) for total in ("net", "gross", "due"))
        options.append(Option(name, values, net, gross, None, is_current, due, bills[-1]))
    if not options:
        raise TariffError("none of the values can be billed", f"with {left_out[0][0]}: {left_out[0][1]}")
    left_out += [
        (name, each.reason.words)
        for book in books
        for (kind, name), each in book.unsupported.items()
        if kind == "group" and own_group
    ]
    carries = any(option.carries for option in options)
    cost = "due" if carries else "gross"
    if current is not None:
        options = [option._replace(saving=_sum(current, cost) - getattr(option, cost)) for option in options]
    ranked = sorted(options, key=lambda option: (getattr(option, cost), not option.is_current))
    best = billed[ranked[0].name]
    count = f"{len(best)} monthly bill{'s' * (len(best) > 1)}"
    heading = f"{listing(book.name for book in books)}, {best[0].start} to {best[-1].end}, {count}"
    heading += "" if current is None else f"; now {polish(_sum(current, cost))} zł {'paid' if carries else 'gross'}"
    shown, every = [*(current or ()), *best], [bill for bills in billed.values() for bill in bills]
    warnings, notes = (_remarks(kind, shown, every) for kind in ("warnings", "notes"))
    return Comparison(
        " / ".join(varied),
        heading,
        options,
        ranked,
        left_out,
        warnings,
        [*notes, *([_GROUP_NOTE] if "group" in varied else []), *([_UNSPENT_NOTE] if carries else [])],
        carries,
    )
