"""Decides which figures answer to the document, and has each of them looked for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from tariffdsl.base.errors import TariffError, listing
from tariffdsl.language.model.rulebook import Rulebook
from tariffdsl.language.syntax.source import Source, Span
from tariffdsl.tools.verify.document.lines import Document, Piece
from tariffdsl.tools.verify.figures import Figure, HourRange, Rate, figures_of, months_of
from tariffdsl.tools.verify.layout.contents import Contents, contents_of
from tariffdsl.tools.verify.layout.headings import Vocabulary
from tariffdsl.tools.verify.matching.findings import FAULTS, STATUSES, Finding, Status, joined
from tariffdsl.tools.verify.matching.hours import find_hour_range
from tariffdsl.tools.verify.matching.omissions import Omission, omissions_of
from tariffdsl.tools.verify.matching.prose import Prose
from tariffdsl.tools.verify.matching.rates import find_rates

# Only these words send a figure to another source. Any others, such as "tabela 3", mean the document itself.
_SOURCE_MARK = re.compile(r"\b(?:source|źródło):", re.IGNORECASE)
_LEGAL_ACT = re.compile(r"ustawa\b|rozp\.|rozporządzenie\b|Dz\. ?U\.", re.IGNORECASE)


class Verification(NamedTuple):
    title: str
    # This is the file whose figures were looked for.
    source: Source
    document: Document
    findings: list[Finding]
    omissions: list[Omission]
    remarks: list[str]

    @property
    def own(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.figure.span.source is self.source]

    @property
    def shared(self) -> Counter[str]:
        """Count the figures of each file that the verified one uses."""
        sources = (finding.figure.span.source for finding in self.findings)
        return Counter(source.name for source in sources if source is not self.source)

    @property
    def counts(self) -> dict[Status, int]:
        """Count the verified file's own figures."""
        counts = Counter(finding.status for finding in self.own)
        return {status: counts[status] for status in STATUSES}

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.status in FAULTS]


def _verified_file(book: Rulebook, figures: Sequence[Figure]) -> tuple[Source, list[str]]:
    """Pick the named file, or the edition of the named day. A file with no figures stands for its latest edition."""
    root = book.loaded.root
    edition = book.edition_on(book.day) if book.day else None
    if edition and edition.span.source is not root:
        return edition.span.source, [f"The figures are those of {edition.span.source.name}, in force on {book.day}."]
    remarks = [f"@{book.day} changes nothing here, since the file has one set of figures."] if book.day else []
    if any(figure.span.source is root for figure in figures):
        return root, remarks
    if not book.editions or any(edition.span.source is root for edition in book.editions):
        raise TariffError("the file has no figures of its own", "verify the file that has them", place=root.name)
    latest = max(book.editions, key=lambda edition: edition.dates.start or date.min).span.source
    remark = f"{root.name} has no figures of its own, so these are those of the latest edition, {latest.name}."
    return latest, [remark + " For another, write @DATE after the name."]


def _vocabulary(book: Rulebook, figures: Sequence[Figure]) -> Vocabulary:
    groups: dict[str, Sequence[str]] = {group: () for figure in figures for group in figure.keys.groups}
    groups |= {name: () for kind, name in book.unsupported if kind == "group"}
    groups |= {group: book.zones_of(group) for group in book.groups}
    zones = {*book.zone_names(), *(zone for figure in figures for zone in figure.keys.zones)}
    labels = {zone: book.labels.get(zone, zone) for zone in sorted(zones)}
    seasons = [months_of(season.days) for season in book.seasons]
    return Vocabulary(groups, labels, seasons, book.labels)


def _legal_acts(figure: Figure) -> list[bool]:
    """Tell, for each part of a figure's citation, whether it names a legal act."""
    return [bool(_LEGAL_ACT.match(part.strip())) for part in figure.statement.clause.split(";")]


def _is_from_elsewhere(figure: Figure) -> bool:
    return bool(_SOURCE_MARK.search(figure.statement.clause)) or all(_legal_acts(figure))


def _find_all(figures: Sequence[Figure], shared: Sequence[Figure], contents: Contents) -> dict[Figure, Finding]:
    prose = Prose(contents)
    found: dict[Figure, Finding] = {}
    rates = [figure for figure in figures if isinstance(figure, Rate)]
    keyed = [rate for rate in rates if rate.keys.groups or rate.keys.zones or rate.keys.counts or rate.keys.months]
    for rate, findings in find_rates(keyed, [each for each in shared if isinstance(each, Rate)], contents).items():
        found[rate] = joined(finding or prose.find(rate) for finding in findings)
    cells: dict[Span, list[Piece]] = defaultdict(list)
    for figure, finding in found.items():
        cells[figure.statement.span] += finding.pieces
    rows: dict[Span, list[Rate]] = defaultdict(list)
    for rate in rates:
        if rate.row and rate not in found:
            rows[rate.row].append(rate)
    for row in rows.values():
        if row[0].is_bound and not row[-1].is_bound:
            found |= {finding.figure: finding for finding in prose.find_row(row)}
    for figure in figures:
        if isinstance(figure, HourRange):
            found[figure] = find_hour_range(figure, contents)
        elif figure not in found:
            found[figure] = prose.find(figure, cells[figure.statement.span] if figure.is_bound else ())
            # Where a clause is cited beside a legal act, the act has what the clause has nothing like.
            if any(_legal_acts(figure)) and found[figure].status != "confirmed" and not prose.has_alike(figure):
                del found[figure]
    return found


def _remarks(document: Document, contents: Contents) -> list[str]:
    remarks = []
    if pages := document.scanned_pages:
        which = f"Page {pages[0]} is a scan" if len(pages) == 1 else f"Pages {listing(pages)} are scans"
        remarks.append(f"{which}, so no figure there can be found. OCR, such as ocrmypdf, adds the text.")
    if not contents.is_straight:
        remarks.append("The columns of this text do not line up, so fewer figures can be confirmed than in its PDF.")
    return remarks


def _advice(book: Rulebook, found: Iterable[Finding], contents: Contents) -> list[str]:
    """Say what the rule file could change to have more of its figures confirmed."""
    findings = list(found)
    remarks = []
    citations = [finding.figure.statement.clause for finding in findings]
    if clauses := list(dict.fromkeys(clause for each in citations for clause in contents.clauses.lacking(each))):
        remarks.append(f"The document's text has no clause {listing(clauses)}, so all of it was searched instead.")
    unplaced = [each.figure.keys for each in findings if each.status == "found"]
    in_tables = [keys for keys in unplaced if keys.groups or keys.zones or keys.counts or keys.months]
    names = {name for keys in in_tables for name in (*keys.zones, *keys.others) if name.isidentifier()}
    if unlabelled := sorted(names - {*book.labels, "otherwise"}):
        remarks.append(f"To confirm more, give the document's words for {listing(unlabelled)} as their `labels`.")
    return remarks


def _refuse_rule_file(book: Rulebook, document: Document) -> None:
    if any(file.path.resolve() == document.path.resolve() for file in book.files) or document.path.suffix == ".tar":
        hint = "give the tariff's own PDF or text after --against"
        raise TariffError("this is a rule file, and not a document", hint, place=document.path)


def verify(book: Rulebook, document: Document) -> Verification:
    _refuse_rule_file(book, document)
    figures = figures_of(book)
    source, remarks = _verified_file(book, figures)
    sought = [figure for figure in figures if figure.span.source is source and not _is_from_elsewhere(figure)]
    if not sought:
        raise TariffError("the file has no figures that come from its document", place=source.name)
    contents = contents_of(document, _vocabulary(book, figures))
    found = _find_all(sought, [figure for figure in figures if figure.span.source is not source], contents)
    findings = []
    for figure in figures:
        note = f"§ {figure.statement.clause}" if figure.span.source is source else "it is in a file that this one uses"
        findings.append(found.get(figure) or Finding(figure, "elsewhere", note=note))
    findings.sort(key=lambda finding: finding.figure.span.source is not source)
    remarks += _remarks(document, contents) + _advice(book, found.values(), contents)
    verification = Verification(book.title, source, document, findings, omissions_of(findings, contents), remarks)
    if len(verification.faults) * 2 > len(sought) > 10:
        remarks.append("Most figures disagree. Is this the right document, and was its text read well?")
    return verification
