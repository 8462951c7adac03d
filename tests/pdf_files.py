"""Writes small PDFs by hand, for the tests and the pictures of the docs."""

# The standard fonts know these letters by name.
_LETTERS = {"ł": "lslash", "ą": "aogonek", "ę": "eogonek", "ś": "sacute", "ż": "zdotaccent", "ó": "oacute"}
_LETTERS |= {"ń": "nacute"}
_CODES = {letter: chr(128 + position) for position, letter in enumerate(_LETTERS)}
_FONT = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding<</Differences[128/{}]>>>>".format(
    "/".join(_LETTERS.values())
)
SCAN = "q 595 0 0 842 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q"


def _shown(text):
    escaped = text.translate(str.maketrans(_CODES | {"(": r"\(", ")": r"\)"}))
    return f"({escaped}) Tj"


def _text(text, x, y):
    """Writes text in which ^...^ is raised."""
    parts = [
        f"/F {6 if position % 2 else 10} Tf {4 if position % 2 else 0} Ts {_shown(part)}"
        for position, part in enumerate(text.split("^"))
    ]
    return f"BT {x} {y} Td {' '.join(parts)} ET"


def page_of(text):
    """Draws a page's lines. Bars part the cells of a ruled table, whose first column is wider."""
    drawn = ["0.4 w"]
    for row, line in enumerate(text.strip("\n").split("\n")):
        y = 790 - 17 * row
        for column, cell in enumerate(line.split("|")):
            x = 50 if column == 0 else 130 + 80 * column
            drawn.append(_text(cell.strip(), x, y))
            if "|" in line:
                drawn.append(f"{x - 5} {y - 5} {80 if column else 160} 17 re S")
    return "\n".join(drawn)


def pdf_of(*pages, trailer="", page_keys=""):
    """Returns a PDF with these pages' drawing commands."""
    kids = " ".join(f"{4 + 2 * number} 0 R" for number in range(len(pages)))
    objects = ["<</Type/Catalog/Pages 2 0 R>>", f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}>>", _FONT]
    for content in pages:
        resources = f"/Resources<</Font<</F 3 0 R>>>>/Contents {len(objects) + 2} 0 R"
        objects.append(f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]{resources}{page_keys}>>")
        objects.append(f"<</Length {len(content)}>>\nstream\n{content}\nendstream")
    body = "%PDF-1.4\n"
    offsets = ""
    for number, text in enumerate(objects, start=1):
        offsets += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{text}\nendobj\n"
    size = len(objects) + 1
    index = f"xref\n0 {size}\n0000000000 65535 f \n{offsets}"
    return f"{body}{index}trailer\n<</Size {size}/Root 1 0 R{trailer}>>\nstartxref\n{len(body)}\n%%EOF".encode(
        "latin-1"
    )
