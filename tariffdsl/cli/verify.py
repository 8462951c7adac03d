"""The command that checks a rule file against its document."""

from pathlib import Path

import click

from tariffdsl.cli.shell import FILE, finish, format_option, show


@click.command()
@click.argument("rules")
@click.option("--against", "path", required=True, type=FILE, metavar="DOCUMENT", help="A PDF or a text file.")
@format_option("text", "json", "html")
def verify(rules: str, path: Path, output_format: str) -> None:
    """Look for each figure of a rule file in the tariff's document."""
    from tariffdsl.language.resolve.checker import read_rulebook
    from tariffdsl.language.syntax.source import RuleError
    from tariffdsl.output.bill_data import json_text
    from tariffdsl.tools.verify import report, verification
    from tariffdsl.tools.verify.document.reading import read_document

    book = read_rulebook(rules)
    if book.problems:
        raise RuleError(*book.problems)
    result = verification.verify(book, read_document(path))
    if output_format == "html":
        from tariffdsl.pages.review_page import review_page

        show(review_page(result))
    elif output_format == "json":
        show(json_text(report.verification_data(result)))
    else:
        show(report.verification_text(result))
    finish(not result.faults)
