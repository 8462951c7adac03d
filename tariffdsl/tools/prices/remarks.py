"""The warnings and notes beside the prices. They are the bill's, as far as they are about what the user gave."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.engine.billing import Billing
from tariffdsl.engine.diagnostics.unused import UnusedInputs, is_remark_on
from tariffdsl.engine.state.frame import Draft, Frame
from tariffdsl.language.model.supplied import ENERGY_INPUT
from tariffdsl.tools.prices.loads import EXPORT
from tariffdsl.tools.prices.plans import PlainPlans
from tariffdsl.tools.prices.sloped_bills import LoadBiller, SlopedBill


class Remarks(NamedTuple):
    """What is said about one account, or about one part of an invoice."""

    warnings: list[str]
    notes: list[str]
    # These are keys of the billing input.
    used: set[str]
    unused: Collection[str]


def _count_as_read(frames: list[Frame], biller: LoadBiller) -> None:
    """An input counts if the price of an import or an export reads it, whatever the use."""
    for frame in frames:
        frame.read.update(biller.read.get(frame.tariff, ()))


def _of_metered_use(biller: LoadBiller) -> tuple[Draft, Collection[str]]:
    account = biller.account
    billing = Billing(account, PlainPlans())
    (run,) = billing.runs([biller.invoice])
    _count_as_read(run.frames, biller)
    return run.draft, billing.remark_on(run, account.periods[0])


def _of_assumed_use(biller: LoadBiller, bill: SlopedBill, others: list[SlopedBill]) -> tuple[Draft, Collection[str]]:
    account = biller.account
    draft = bill.run.draft
    if not account.meter and not any(ENERGY_INPUT in each.inputs for each in account.contracts):
        # The user gave no use, so only the warnings that hold for any use are theirs.
        draft.warnings = [text for text in draft.warnings if all(text in each.run.draft.warnings for each in others)]
    pairs = zip(account.contracts, bill.account.contracts, strict=True)
    contracts = [typed._replace(shape=billed.shape) for typed, billed in pairs]
    _count_as_read(bill.run.frames, biller)
    unused = UnusedInputs(account._replace(contracts=contracts, meter=None))
    return draft, unused.remark_on(bill.run.frames, account.periods[0])


def _draft_of(biller: LoadBiller, bill: SlopedBill, others: list[SlopedBill]) -> tuple[Draft, Collection[str]]:
    if biller.account.meter:
        # The import has prices even where the export cannot be billed.
        with suppress(TariffError):
            return _of_metered_use(biller)
    return _of_assumed_use(biller, bill, others)


def remarks_on(biller: LoadBiller, bill: SlopedBill, others: list[SlopedBill]) -> Remarks:
    """Gather the remarks, once every load is billed. `others` are the bills for a tiny and a huge use."""
    draft, unused = _draft_of(biller, bill, others)
    used = {key for each in biller.account.contracts for key in each.keys.values()}.difference(unused)
    notes = draft.notes.copy()
    if set_aside := biller.set_aside + [EXPORT] * (EXPORT in used):
        notes.append(f"Prices make no use of {listing(set_aside)}, which stands in for interval data.")
    return Remarks(draft.warnings, notes, used, unused)


def joined_remarks(parts: list[Remarks]) -> Remarks:
    """Join the remarks of an invoice's parts. An input that one of them uses is not unused."""
    used = {key for part in parts for key in part.used}
    unused = {key for part in parts for key in part.unused}

    def kept(texts: list[str]) -> list[str]:
        return [text for text in dict.fromkeys(texts) if not any(is_remark_on(key, text) for key in used & unused)]

    warnings = kept([text for part in parts for text in part.warnings])
    return Remarks(warnings, kept([text for part in parts for text in part.notes]), used, unused - used)
