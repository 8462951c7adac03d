"""Makes the pictures of the docs from what the installed tariffdsl prints and answers.

Run it as `python docs/make_pictures.py`. It needs the extras `lsp` and `web`, and Chromium or Chrome on PATH or in
$CHROMIUM.
"""

import asyncio
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from lsprotocol import types
from pygls.lsp.client import LanguageClient

from tariffdsl.web.exchange import Asked
from tariffdsl.web.form.page import answer
from tariffdsl.web.offered import Offered

DOCS = Path(__file__).resolve().parent
TARIFFDSL = (sys.executable, "-m", "tariffdsl")
WIDTH = 920
# At this width the form stands beside its bill.
FORM_WIDTH = 1280
SECONDS_TO_WAIT = 60
BROWSER_FLAGS = (
    "--headless",
    "--hide-scrollbars",
    "--no-first-run",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
)
# A bill allows no scripts, so a page around it takes its height.
MEASURING_PAGE = """<iframe width="{width}" srcdoc="{html}"
onload="this.dataset.height = this.contentDocument.documentElement.offsetHeight"></iframe>"""
# The classes are the names of the rules in the TextMate grammar.
EDITOR_PAGE = """<!doctype html><meta charset="utf-8"><style>
body { margin: 0; padding: 12px 16px; font: 14px/22px monospace; color: #1b2430; background: #fff; }
.line { white-space: pre; }
.line::before { content: attr(data-number); display: inline-block; width: 44px; color: #7a8594; }
.lens, .hover, .problem { margin-left: 44px; font: 13px/22px sans-serif; }
.lens { color: #66707d; }
.hover, .problem { width: fit-content; margin-block: 4px; padding: 4px 12px; border: 1px solid; border-radius: 4px; }
.hover { margin-left: 210px; border-color: #c3cad3; background: #f3f5f8; }
.problem { border-color: #c62828; background: #fdecec; }
.statement { color: #0000ff; } .keyword { color: #af00db; } .string { color: #a31515; }
.number, .date { color: #098658; } .citation { color: #800000; }
</style><body>"""

# A made-up document, and a rule file for it with two rates swapped and one mistyped.
TOWN_DOCUMENT = """
2.1. Strefy czasowe grup taryfowych G12, G12w:
Strefa dzienna | 6^00^ - 22^00^
Strefa nocna | 22^00^ - 6^00^
"""
TOWN_RATES = """
3.1. Stawki opłat
Stawka | Jedn. | G11 | G12 | G12w
Składnik stały | zł/m-c | 5,50 | 8,50 | 9,15
- całodobowy | zł/kWh | 0,3120 | |
- dzienny | zł/kWh | | 0,3675 | 0,3910
- nocny | zł/kWh | | 0,0742 | 0,0818
"""
TOWN_RULES = """tariff "Town Power, tariff for 2026"
use "common/vat.tar"
use "common/zone-names.tar"
group G11 with all_day
group G12, G12w with day, night

zones for G12, G12w  § 2.1
  day    06:00-22:00
  night  22:00-06:00

table variable_rate by group, zone in zł/kWh  § 3.1
  |      | all_day | day    | night  |
  | G11  | 0,3120  | -      | -      |
  | G12  | -       | 0,3675 | 0,0818 |
  | G12w | -       | 0,3910 | 0,0742 |

table fixed_rate by group in zł/month  § 3.1
  | G11  | 5,50 |
  | G12  | 8,50 |
  | G12w | 9,51 |
"""


def run_browser(folder: Path, *arguments: str) -> str:
    """Runs a headless browser with a profile of its own, and returns what it prints."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        sys.exit("Install Chromium, or put its path in CHROMIUM.")
    command = [browser, *BROWSER_FLAGS, f"--user-data-dir={folder / 'profile'}", *arguments]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # Chromium does not start as root without it.
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8", timeout=SECONDS_TO_WAIT).stdout


def photograph(html: str, picture: Path, folder: Path, width: int = WIDTH) -> None:
    """Saves the whole page. The browser takes only its window, so a first run measures the page."""
    page = folder / "page.html"
    page.write_text(MEASURING_PAGE.format(width=width, html=escape(html)), "utf-8-sig")
    document = run_browser(folder, "--dump-dom", page.as_uri())
    [height] = re.findall(r'data-height="(\d+)"', document)
    page.write_text(html, "utf-8")
    run_browser(folder, f"--window-size={width},{height}", f"--screenshot={picture}", page.as_uri())
    print(f"Wrote {picture}")


def bill_page() -> str:
    """Returns the workshop's bill, with its first line opened."""
    command = [*TARIFFDSL, "eval", "pge-2026", "fixed-price", "examples/workshop.toml", "--format", "html"]
    html = subprocess.run(command, cwd=DOCS, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    return html.replace("<details>", "<details open>", 1)


def form_page() -> str:
    """Returns the server's page after a household has asked for its bill, with the first zone's line opened."""
    typed = {
        "@distributor": "tauron",
        "@contract": "fixed-price",
        "group": "G12",
        "from": "2026-03-01",
        "to": "2026-03-31",
        "energy.day": "142",
        "energy.night": "68",
        "phases": "1",
        "annual_consumption": "2 150",
        "price.day": "0,5480",
        "price.night": "0,4180",
        "@do": "bill",
    }
    html = answer(Offered({}), Asked(urlencode(typed).encode(), "application/x-www-form-urlencoded")).body.decode()
    return re.sub(r"<details>(?=\n.*Składnik zmienny)", "<details open>", html, count=1)


def write_tutorial_file(path: Path) -> None:
    """Writes the tutorial's finished rule file, with the mistake that the picture's caption describes."""
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    text = ""
    for action, block in re.findall(r"^```tar (file|append)=town.tar\n(.*?)^```$", tutorial, re.MULTILINE | re.DOTALL):
        text = block if action == "file" else f"{text}\n{block}"
    path.write_text(text.replace("| 16,00 |", "| 14,00 |"), "utf-8")
    subprocess.run([*TARIFFDSL, "fmt", str(path)], check=True, capture_output=True)


def remark(kind: str, markdown: str) -> str:
    """Returns a box with the little Markdown that the language server writes."""
    lines = [re.sub(r"^- ", "• ", line) for line in markdown.splitlines() if line and not line.startswith("```")]
    html = re.sub(r"`(.*?)`", r"<code>\1</code>", "<br>".join(map(escape, lines)))
    return f'<div class="{kind}">{html}</div>'


async def ask_language_server(path: Path, hover_at: types.Position) -> list[tuple[int, str]]:
    """Returns the hover, the failure and the verdicts, each with the number of the line that it stands above."""
    client = LanguageClient("make_pictures", "1")
    problems: list[types.Diagnostic] = []
    example_failed = asyncio.Event()

    @client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    def take_problems(published: types.PublishDiagnosticsParams) -> None:
        problems[:] = published.diagnostics
        if problems:
            example_failed.set()

    await client.start_io(*TARIFFDSL, "lsp")
    await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
    client.initialized(types.InitializedParams())
    opened = types.TextDocumentItem(path.as_uri(), "tariff", 1, path.read_text("utf-8"))
    client.text_document_did_open(types.DidOpenTextDocumentParams(opened))
    await asyncio.wait_for(example_failed.wait(), SECONDS_TO_WAIT)
    document = types.TextDocumentIdentifier(opened.uri)
    hover = await client.text_document_hover_async(types.HoverParams(document, hover_at))
    lenses = await client.text_document_code_lens_async(types.CodeLensParams(document))
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()  # type: ignore[no-untyped-call]

    assert hover and isinstance(hover.contents, types.MarkupContent) and lenses
    return [
        (hover_at.line + 1, remark("hover", hover.contents.value)),
        *((problem.range.end.line + 1, remark("problem", str(problem.message))) for problem in problems),
        *((lens.range.start.line, remark("lens", lens.command.title)) for lens in lenses if lens.command),
    ]


def coloured(line: str) -> str:
    """Returns a line of a rule file as HTML, marked up by the editor extension's grammar."""
    rules = json.loads((DOCS.parent / "grammars" / "tariff.tmLanguage.json").read_text("utf-8"))["repository"]
    tokens = "|".join(f"(?P<{name}>{rule['match']})" for name, rule in rules.items())
    return re.sub(f"{tokens}|.", lambda token: f'<span class="{token.lastgroup or ""}">{escape(token[0])}</span>', line)


def editor_page(folder: Path) -> str:
    """Returns the end of the tutorial's rule file, with what the language server says about it."""
    path = folder / "town.tar"
    write_tutorial_file(path)
    lines = path.read_text("utf-8").splitlines()
    first_shown = lines.index(next(line for line in lines if line.startswith("let monthly_fee")))
    hovered = lines.index("  period.months at monthly_fee")
    remarks = asyncio.run(ask_language_server(path, types.Position(hovered, lines[hovered].index("monthly_fee"))))
    html = EDITOR_PAGE
    for number in range(first_shown, len(lines)):
        html += "".join(box for above, box in remarks if above == number)
        html += f'<div class="line" data-number="{number + 1}">{coloured(lines[number])}</div>'
    return html


def review_page(folder: Path) -> str:
    """Returns the review sheet of the made-up tariff."""
    writer = runpy.run_path(str(DOCS.parent / "tests" / "pdf_files.py"))
    pages = map(writer["page_of"], (TOWN_DOCUMENT, TOWN_RATES))
    (folder / "town.pdf").write_bytes(writer["pdf_of"](*pages))
    (folder / "town-2026.tar").write_text(TOWN_RULES, "utf-8")
    command = [*TARIFFDSL, "verify", "town-2026.tar", "--against", "town.pdf", "--format", "html"]
    done = subprocess.run(command, cwd=folder, check=False, capture_output=True, encoding="utf-8")
    return done.stdout or sys.exit(done.stderr)


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        photograph(bill_page(), DOCS / "bill.png", folder)
        photograph(form_page(), DOCS / "form.png", folder, FORM_WIDTH)
        photograph(editor_page(folder), DOCS / "editor.png", folder)
        photograph(review_page(folder), DOCS / "review.png", folder)


if __name__ == "__main__":
    main()
