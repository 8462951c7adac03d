"""Bills an invoice in parts. Each part has its own lines, and opens with the balances of the one before it."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from tariffdsl.base.errors import InputError, listing
from tariffdsl.base.exact import decimal_of
from tariffdsl.base.period import Period
from tariffdsl.engine.accounts.account import Account, AccountPart, is_per_bill
from tariffdsl.engine.accounts.reading import naming_part
from tariffdsl.engine.billing import Billing, Planner, Run, bill_of, joined_runs, naming_missing_inputs
from tariffdsl.engine.diagnostics.unused import is_remark_on
from tariffdsl.engine.state.bill import Bill, Entry, Part
from tariffdsl.language.model import tree
from tariffdsl.language.model.rulebook import Charge, Rulebook


class _Piece(NamedTuple):
    """A part, or the days of it that fall on one monthly bill."""

    part: AccountPart
    period: Period
    bill_period: Period
    run: Run
    unused: tuple[str, ...]


def _hand_over(before: Run, billing: Billing, part: AccountPart) -> None:
    """Open a part with what the one before it closed with."""
    account = part.account
    zones = set(account.contracts[0].shape.zones)
    for name, carried in before.carried.items():
        keys = [contract.keys[name] for contract in account.contracts if name in contract.keys]
        if keys:
            raise InputError(keys[0], f"a part opens with the {name} that the one before it closes with", "remove this")
        if not carried.items:
            continue
        hint = f"bill the days on each side of {account.periods[0].start} apart, and type the second's {name}"
        if name not in billing.carried and carried.ledger:
            raise InputError(part.key, f"some {name} is left from the part before, but this part has none", hint)
        if carried.ledger and not zones.issuperset(filter(None, carried.ledger.closing)):
            cause = (
                f"the {name} that is left is in the zones {listing(carried.ledger.closing)}, and this part has others"
            )
            raise InputError(part.key, cause, hint)
        billing.opening[name] = carried.items


def _pieces(account: Account, planner: Planner) -> list[_Piece]:
    books = tuple(contract.book for contract in account.contracts)
    pieces: list[_Piece] = []
    for part in account.parts:
        periods = part.account.periods
        bill_periods = [next(each for each in account.periods if each.end >= period.end) for period in periods]
        paid = [line for piece in pieces if piece.bill_period == bill_periods[0] for line in piece.run.paid_lines]
        with naming_part(part.key, part.own_keys, books), naming_missing_inputs(part.account):
            billing = Billing(part.account, planner)
            if pieces:
                _hand_over(pieces[-1].run, billing, part)
            runs = billing.runs(bill_periods, paid)
            for period, bill_period, run in zip(periods, bill_periods, runs, strict=True):
                pieces.append(_Piece(part, period, bill_period, run, billing.remark_on(run, period)))
    return pieces


def _refuse_two_taxes(pieces: list[_Piece]) -> None:
    for before, piece in pairwise(pieces):
        one = before.run.tax
        other = piece.run.tax
        if one.rate != other.rate:
            difference = f"{decimal_of(100 * other.rate)} % here, but {decimal_of(100 * one.rate)} %"
        elif one != other:
            difference = f"rounded on the {other.rounded_on} here, but on the {one.rounded_on}"
        else:
            continue
        cause = f"VAT is {difference} in {before.part.key}"
        raise InputError(piece.part.key, cause, "an invoice takes VAT once, so give what decides it above the parts")


def _follows_days(node: tree.Node) -> bool:
    """Tell whether a node's value belongs to the days that it is worked out for."""
    if isinstance(node, tree.InputValue | tree.MeterSource):
        return is_per_bill(node.input) or node.input.statement.carrying is not None
    if isinstance(node, tree.Aggregate):
        return any(isinstance(loop, tree.EachStretch) for loop in node.loops)
    return isinstance(node, tree.PeriodField | tree.BalanceField | tree.Charges)


def _is_flat(charge: Charge) -> bool:
    """Tell whether a charge comes to the same amount for any period, as a fee for each bill does."""
    has_other_loop = any(isinstance(loop, tree.EachStretch) for loop in charge.loops)
    lists = [loop.items for loop in charge.loops if isinstance(loop, tree.EachItem)]
    return not has_other_loop and not any(map(_follows_days, tree.walk_through(*lists, charge.quantity, charge.rate)))


@lru_cache(maxsize=64)
def _flat_charges(book: Rulebook) -> frozenset[int]:
    return frozenset(charge.position for charge in book.all_charges if _is_flat(charge))


def _is_read_by_others(book: Rulebook, position: int) -> bool:
    bases = [*(each.basis for each in book.all_charges), *(each.basis for each in book.movements)]
    return any(position in basis.charges for basis in bases)


def _for_invoice(entry: Entry, period: Period) -> Entry:
    return entry._replace(part=(entry.part or Part(period))._replace(is_for_invoice=True))


def _keep_once(book: Rulebook, position: int, pieces: list[_Piece]) -> None:
    """Keep a flat charge only in the last part that has it, unless that could lose what a part gave."""

    def is_own(entry: Entry) -> bool:
        return (entry.heading.tariff, entry.heading.position) == (book.name, position)

    having = [piece for piece in pieces if any(map(is_own, (*piece.run.draft.lines, *piece.run.settlement)))]
    if len(having) < 2:
        return
    charge = book.all_charges[position]
    remarks = having[-1].run.draft
    if _is_read_by_others(book, position):
        remarks.warnings.append(
            f"{charge.name} is the same for any period, but other amounts rest on it, so each part bills it."
        )
        return
    amounts = {
        sum(entry.grosze for entry in (*piece.run.draft.lines, *piece.run.settlement) if is_own(entry))
        for piece in having
    }
    names = {input.name for input in tree.basis_of(charge.quantity, charge.rate).inputs}
    if len(amounts) > 1 or any(names & piece.part.own_keys for piece in having):
        remarks.warnings.append(
            f"{charge.name} is the same for any period, but the parts have their own terms for it, so each bills it."
        )
        return
    remarks.notes.append(f"{charge.name} is the same for any period, so it is billed once.")
    for piece in having:
        for entries in (piece.run.draft.lines, piece.run.settlement):
            if piece is having[-1]:
                entries[:] = [_for_invoice(entry, piece.period) if is_own(entry) else entry for entry in entries]
            else:
                entries[:] = [entry for entry in entries if not is_own(entry)]


def _undate_invoice_items(books: dict[str, Rulebook], last: _Piece) -> None:
    """What stands above the parts and is billed once is worked out with the last part, but has the invoice's days."""

    def is_of_invoice(entry: Entry) -> bool:
        inputs = books[entry.heading.tariff].all_charges[entry.heading.position].basis.inputs
        once = {input.name for input in inputs if input.statement.scope == "invoice"}
        return bool(once) and once.isdisjoint(last.part.own_keys)

    for entries in (last.run.draft.lines, last.run.settlement):
        entries[:] = [_for_invoice(entry, last.period) if is_of_invoice(entry) else entry for entry in entries]


def _unused_everywhere(pieces: list[_Piece]) -> tuple[str, ...]:
    """Drop the remarks on inputs from above that some other part does read, and return the keys that remain."""
    used = set()
    for piece in pieces:
        keys = {key for contract in piece.part.account.contracts for key in contract.keys.values()}
        used |= keys.difference(piece.unused)
    for piece in pieces:
        for remarks in (piece.run.draft.warnings, piece.run.draft.notes):
            remarks[:] = [text for text in remarks if not any(is_remark_on(key, text) for key in used)]
    return tuple(dict.fromkeys(key for piece in pieces for key in piece.unused if key not in used))


def _placed(remarks: list[list[str]], pieces: list[_Piece]) -> list[str]:
    """Say which days a remark is for, unless every part has it."""
    days: dict[str, list[Period]] = {}
    for own, piece in zip(remarks, pieces, strict=True):
        for text in dict.fromkeys(own):
            days.setdefault(text, []).append(piece.period)
    return [text if len(own) == len(pieces) else f"{text} [{listing(own)}]" for text, own in days.items()]


def _changes_of_group(pieces: list[_Piece]) -> Iterator[str]:
    for before, piece in pairwise(pieces):
        if piece.part.account.group != before.part.account.group:
            yield f"From {piece.period.start} the group is {piece.part.account.group}."


def _unnetted(books: dict[str, Rulebook], pieces: list[_Piece]) -> Iterator[str]:
    """A balance that one bill would net over its whole period is netted only inside each part."""
    netted = {each.carried.name for book in books.values() for each in book.movements if each.kind == "net"}
    for name in sorted(netted):
        is_short = False
        for piece in pieces:
            ledger = piece.run.carried[name].ledger if name in piece.run.carried else None
            if ledger and is_short and any(ledger.closing.values()):
                yield (
                    f"What {name} gains from {piece.period.start} does not cover the parts before. An invoice that "
                    "nets it over its whole period may bill less; to do that, give the totals with no parts."
                )
                break
            is_short = is_short or bool(ledger and not piece.run.paid_lines)


def _bill(account: Account, period: Period, pieces: list[_Piece]) -> Bill:
    books = {contract.book.name: contract.book for contract in account.contracts}
    _refuse_two_taxes(pieces)
    unused = _unused_everywhere(pieces)
    warnings = _placed([piece.run.draft.warnings for piece in pieces], pieces)
    notes = _placed([piece.run.draft.notes for piece in pieces], pieces)
    for piece in pieces:
        piece.run.draft.warnings.clear()
        piece.run.draft.notes.clear()
    for book in books.values():
        for position in sorted(_flat_charges(book)):
            _keep_once(book, position, pieces)
    _undate_invoice_items(books, pieces[-1])
    run = joined_runs([piece.run for piece in pieces])
    run.draft.warnings += [*warnings, *_unnetted(books, pieces)]
    run.draft.notes += [*_changes_of_group(pieces), *notes, *account.notes]
    return bill_of(pieces[0].part.account, period, run, unused)


def bills_in_parts(account: Account, planner: Planner) -> list[Bill]:
    """Return the bill of an invoice in parts, or one for each month."""
    by_bill = groupby(_pieces(account, planner), key=lambda piece: piece.bill_period)
    return [_bill(account, period, list(pieces)) for period, pieces in by_bill]
