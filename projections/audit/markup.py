"""HTML pages that load and run nothing, for a pack and for a committee."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from html import escape

_UNSEEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; border-bottom: 2px solid #1c2430 } h3 { font-size: 1rem; margin: 1.4rem 0 .2rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums } p { margin: .3rem 0 }
th, td { text-align: left; vertical-align: top; padding: .25rem .7rem .25rem 0; border-bottom: 1px solid #d5dae1 }
td { white-space: nowrap } td:last-child, p, h1 { white-space: pre-wrap; overflow-wrap: anywhere }
nav a { margin-right: 1rem; white-space: nowrap }
@media print { body { font-size: 10px; margin: 0; max-width: none } nav { display: none } tr { break-inside: avoid }
  h2, h3 { break-after: avoid } }
"""


def document(title: str, opening: Iterable[str], sections: Mapping[str, Iterable[str]]) -> str:
    """`opening` and the sections are markup. An empty section says that nothing is recorded."""
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{text(title)}</title>\n<style>{_STYLE}</style>\n<h1>{text(title)}</h1>",
        "<nav>" + " ".join(f'<a href="#{anchor}">{name}</a>' for name, anchor in anchors.items()) + "</nav>",
        *opening,
    ]
    for name, content in sections.items():
        lines += [f'<h2 id="{anchors[name]}">{name}</h2>', *(list(content) or ["<p>None recorded.</p>"])]
    return "\n".join([*lines, "</html>\n"])


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Only the last column wraps. A table with no rows is left out."""
    lines = ["<tr>" + "".join(f"<td>{text(cell)}</td>" for cell in row) + "</tr>" for row in rows]
    if lines:
        yield "<table>"
        if header:
            yield "<thead><tr>" + "".join(f"<th>{name}</th>" for name in header) + "</tr></thead>"
        yield from lines
        yield "</table>"


def text(value: object) -> str:
    """Users' text stays text: no markup, and no character that would hide or reorder what follows."""
    plain = "" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)
    return escape(_UNSEEN.sub(lambda match: match[0].encode("unicode_escape").decode(), plain))
