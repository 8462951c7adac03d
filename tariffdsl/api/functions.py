"""The functions of the commands that need no loaded tariff."""

from collections.abc import Sequence
from datetime import date

from tariffdsl.api.arguments import StrPath, as_date, as_flag, as_names, as_path, as_rules
from tariffdsl.api.result import Result
from tariffdsl.base.errors import TariffError
from tariffdsl.language.load.loader import bundled_names, find_rules, read_source
from tariffdsl.language.syntax.statements import Dates


def list_tariffs() -> tuple[str, ...]:
    """List the names of the bundled tariffs."""
    return tuple(bundled_names())


def describe_meter(meter: object) -> Result:
    """Say what was understood of meter data or prices, and give it as the table `intervals`."""
    from tariffdsl.api.meters import describe

    return describe(meter)


def check(*rules: StrPath, strict: bool = False) -> Result:
    """Find every fault in rule files that can be known with no input."""
    from tariffdsl.api import checks

    return checks.check(rules, strict=as_flag(strict, "strict"))


def run_tests(
    *rules: StrPath, coverage: bool = False, mutate: bool = False, snapshots: StrPath | None = None
) -> Result:
    """Run the examples in rule files, and compare the bills stored in the folder `snapshots`."""
    from tariffdsl.api.testing import TestRun

    return TestRun().result(
        list(map(as_rules, rules)),
        coverage=as_flag(coverage, "coverage"),
        mutate=as_flag(mutate, "mutate"),
        snapshots=None if snapshots is None else as_path(snapshots, "snapshots"),
        update=False,
    )


def fmt(rules: StrPath) -> str:
    """Return a rule file's text in its one layout. The file stays as it is."""
    from tariffdsl.language.syntax.formatter import formatted

    return formatted(read_source(find_rules(as_rules(rules))))


def edition(
    rules: StrPath,
    start: date | str,
    end: date | str,
    *,
    groups: str | Sequence[str] = (),
    use: StrPath | Sequence[StrPath] = (),
) -> str:
    """Write the rule file of a new edition, with blanks for its figures."""
    from tariffdsl.api.checks import sound_rulebook
    from tariffdsl.tools.edition.template import edition_text

    first = as_date(start, "start")
    last = as_date(end, "end")
    if last < first:
        raise TariffError(f"the edition would end on {last}, before it begins on {first}")
    book = sound_rulebook(as_rules(rules))
    return edition_text(book, Dates(first, last), as_names(groups, "groups"), as_names(use, "use"))


def diff(
    old: StrPath,
    new: StrPath,
    *,
    accounts: object = None,
    meter: object = None,
    monthly: bool = False,
    with_rules: StrPath | Sequence[StrPath] = (),
    ignore: str | Sequence[str] = (),
) -> Result:
    """Compare two editions, two days or two rule files, and the bills of `accounts` under both."""
    from tariffdsl.api.batches import unwatched
    from tariffdsl.api.differences import BothSides, difference_of, difference_result
    from tariffdsl.api.portfolios import Portfolio
    from tariffdsl.batch.executors.executor import Executor

    shared = as_names(with_rules, "with_rules")
    if accounts is None and (meter is not None or as_flag(monthly, "monthly") or shared or as_names(ignore, "ignore")):
        raise TariffError("meter, monthly, with_rules and ignore need accounts")
    found = difference_of(as_rules(old, "old"), as_rules(new, "new"))
    if accounts is None:
        return difference_result(found)
    both = BothSides(found, Portfolio.given(accounts, meter, monthly, ignore), shared)
    impact, remarks = both.bill(Executor(), unwatched)
    return difference_result(found, impact, remarks)


def verify(rules: StrPath, against: StrPath) -> Result:
    """Look for each figure of a rule file in the tariff's document, which is a PDF or a text file."""
    from tariffdsl.api import checks

    return checks.verify(as_rules(rules), as_path(against, "against"))
