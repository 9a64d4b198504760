"""Lays a factsheet out as a PDF, through Typst, or as one HTML page that loads nothing. Matplotlib draws the chart."""

import base64
import io
import json
import os
from collections.abc import Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commands.writers.tables import printable, whole_file
from ledger.errors import Refused
from ledger.values import Date
from projections.research.factsheet import Factsheet, Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = ("#14507a", "#c9692c", "#3b8b5f", "#8a4f9e", "#b0343c", "#6b7280")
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
    require_extra()


def write_factsheet(sheet: Factsheet, target: str | os.PathLike[str]) -> None:
    check_target(target)
    content = pdf_page(sheet) if Path(target).suffix.lower() == ".pdf" else html_page(sheet).encode()
    with whole_file(target) as path:
        path.write_bytes(content)


def chart(lines: Sequence[Line], back_tested_until: Date | None = None) -> "Figure":
    require_extra()
    from matplotlib import dates
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 2.5), layout="constrained")
    axes: Any = figure.add_subplot()
    marked: list[tuple[Date, float]] = []
    for number, line in enumerate(lines):
        colour, levels = _COLOURS[number % len(_COLOURS)], dict(zip(line.days, map(float, line.levels), strict=True))
        axes.plot(line.days, list(levels.values()), color=colour, linewidth=1.1, label=line.label.replace("$", r"\$"))
        marked += [(day, levels[day]) for day in line.marked if day in levels]
    if marked:
        axes.plot(*zip(*marked, strict=True), "o", color="#111827", markersize=2.5, label="Restated")
    if back_tested_until:
        start = min(line.days[0] for line in lines)
        axes.axvspan(start, back_tested_until, color="#e8ebef", zorder=0, label="Back-tested")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    axes.xaxis.get_offset_text().set_fontsize(7)
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.tick_params(labelsize=7, length=0)
    axes.grid(axis="y", color="#d5d9df", linewidth=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.margins(x=0)
    figure.legend(loc="outside upper left", ncols=5, frameon=False, fontsize=7)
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
    data = text | {"notes": sheet.notes, "panels": [panel._asdict() for panel in sheet.panels], "chart": _svg(sheet)}
    fonts: list[Any] = [str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
    source: Any = (_TEMPLATES / "factsheet.typ").read_bytes()
    document = typst.compile(source, font_paths=fonts, sys_inputs={"sheet": json.dumps(data)})
    assert isinstance(document, bytes)
    return document


def _svg(sheet: Factsheet) -> str:
    chart(sheet.lines, sheet.back_tested_until).savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
    return text.getvalue()
