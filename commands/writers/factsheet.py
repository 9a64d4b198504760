"""Lays a factsheet out as a PDF, through Typst, or as one HTML page that loads nothing. Matplotlib draws the chart."""

import base64
import io
import json
import os
import warnings
from collections.abc import Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commands.writers.fonts import coverage
from commands.writers.tables import printable, whole_file
from ledger.errors import Refused
from ledger.values import Date
from projections.research.factsheet import Factsheet, Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = ("#14507a", "#c9692c", "#3b8b5f", "#8a4f9e", "#b0343c", "#6b7280")
_DASHES = ("solid", "dashed", "dotted")
_FEW_DAYS = 8
"""Matplotlib would mark the hours of a shorter history."""
_LEGEND_WIDTH = 125
"""In characters."""
_TEMPLATES = files("commands.writers") / "templates"


def can_draw() -> bool:
    return all(map(find_spec, ("jinja2", "matplotlib", "typst")))


def require_extra() -> None:
    if not can_draw():
        raise Refused("Charts and factsheets need the reports extra: pip install 'indexledger[reports]'.")


def check_target(target: str | os.PathLike[str]) -> None:
    """Refuses before any work is done what could not be written afterwards."""
    if Path(target).suffix.lower() not in (".pdf", ".html", ".htm"):
        raise Refused(f"{target} is neither a PDF nor an HTML file. Give a name that ends in .pdf or .html.")
    if not Path(target).parent.is_dir():
        raise Refused(f"{target} cannot be written: there is no folder {Path(target).parent}. Give another path.")
    require_extra()


def write_factsheet(sheet: Factsheet, target: str | os.PathLike[str]) -> list[str]:
    """Writes the file, and warns of characters that it could not draw. A browser draws all but a page's chart."""
    check_target(target)
    is_pdf = Path(target).suffix.lower() == ".pdf"
    content = pdf_page(sheet) if is_pdf else html_page(sheet).encode()
    with whole_file(target) as path:
        path.write_bytes(content)
    if missing := coverage(_text(sheet) if is_pdf else _legend(sheet.lines)).missing:
        cure = "Install a font that has them, such as Noto Sans" + (", or write an .html file." if is_pdf else ".")
        return [f"{target} may show boxes, since no font was found for characters such as {missing[:10]}. {cure}"]
    return []


def _legend(lines: Sequence[Line]) -> str:
    return " ".join(line.label for line in lines)


def _text(sheet: Factsheet) -> str:
    cells = (cell for panel in sheet.panels for row in ([panel.title], panel.header, *panel.rows) for cell in row)
    return " ".join((sheet.title, sheet.subtitle, sheet.description, *sheet.caveats, *cells, *sheet.notes))


def chart(lines: Sequence[Line], back_tested_until: Date | None = None) -> "Figure":
    require_extra()
    from matplotlib import dates

    from commands.writers.notebook_figure import NotebookFigure

    figure = NotebookFigure(figsize=(7.2, 2.5), layout="constrained")
    axes: Any = figure.add_subplot()
    marked: list[tuple[Date, float]] = []
    for number, line in enumerate(lines):
        lap, place = divmod(number, len(_COLOURS))
        levels = dict(zip(line.days, map(float, line.levels), strict=True))
        look = {"color": _COLOURS[place], "linestyle": _DASHES[lap % len(_DASHES)], "linewidth": 1.1}
        axes.plot(line.days, list(levels.values()), label=line.label.replace("$", r"\$"), **look)
        marked += [(day, levels[day]) for day in line.marked if day in levels]
    if marked:
        axes.plot(*zip(*marked, strict=True), "o", color="#111827", markersize=2.5, label="Restated")
    start, end = min(line.days[0] for line in lines), max(line.days[-1] for line in lines)
    if (end - start).days < _FEW_DAYS:
        axes.xaxis.set_major_locator(dates.DayLocator())  # type: ignore[no-untyped-call]
    if back_tested_until:
        axes.axvspan(start, back_tested_until, color="#e8ebef", zorder=0, label="Back-tested")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.xaxis.get_offset_text().set_fontsize(7)
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.tick_params(labelsize=7, length=0)
    axes.grid(axis="y", color="#d5d9df", linewidth=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.margins(x=0)
    shown = [*axes.lines, *axes.patches]
    labels = [each.get_label() for each in shown]
    columns = max(1, min(6, _LEGEND_WIDTH // (max(map(len, labels)) + 8)))
    font = {"family": coverage(_legend(lines)).families, "size": 7}
    legend = figure.legend(shown, [" "] * len(shown), loc="outside upper left", ncols=columns, frameon=False, prop=font)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Given at once, one that starts with an underscore would be left out.
    return figure


def html_page(sheet: Factsheet) -> str:
    import jinja2

    picture = base64.b64encode(_svg(sheet).encode()).decode()
    page: jinja2.Template = jinja2.Template(
        (_TEMPLATES / "factsheet.html").read_text(encoding="utf-8"), autoescape=True
    )
    return page.render(sheet=sheet, picture=picture)


def pdf_page(sheet: Factsheet) -> bytes:
    """The text goes to Typst as data, so that a name can never be taken for markup."""
    import matplotlib
    import typst

    text = {key: printable(getattr(sheet, key)) for key in ("title", "subtitle", "description", "origin")}
    panels = [panel._asdict() for panel in sheet.panels]
    data = text | {"caveats": sheet.caveats, "notes": sheet.notes, "panels": panels, "chart": _svg(sheet)}
    fonts: list[Any] = [str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
    source: Any = (_TEMPLATES / "factsheet.typ").read_bytes()
    document = typst.compile(source, font_paths=fonts, sys_inputs={"sheet": json.dumps(data)})
    assert isinstance(document, bytes)
    return document


def _svg(sheet: Factsheet) -> str:
    figure, text = chart(sheet.lines, sheet.back_tested_until), io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support")  # We warn of them once.
        figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()
