"""The data of the charts. `static/explorer.js` draws them. Floats are only for drawing: labels keep their digits."""

from html import escape
from typing import Any

from commands.web.cells import percent, text
from commands.web.frame import Page
from commands.web.sheets import Row

_MARKS = {"rebalance": "Rebalance", "action": "Large action", "restatement": "Restatement"}


def by_variant(levels: list[Row]) -> dict[str, list[Row]]:
    lines: dict[str, list[Row]] = {}
    for row in levels:
        lines.setdefault(row["variant"], []).append(row)
    return lines


def level_chart(page: Page, levels: list[Row], milestones: list[Row]) -> dict[str, Any]:
    """Marks sit on the line of the page's variant, and its back-tested days are shaded."""
    lines = by_variant(levels)
    own = lines.get(page.variant, [])
    heights = {row["date"]: float(row["level"]) for row in own}
    marks = []
    for kind, name in _MARKS.items():
        days: dict[Any, list[str]] = {}
        for row in milestones:
            if row["kind"] == kind and row["date"] in heights:
                told = " ".join(filter(None, (row["instrument"], row["detail"])))
                days.setdefault(row["date"], []).extend(map(_label, told.split("; ")))
        if days:
            labels = ["<br>".join(each[:8]) for each in days.values()]
            marks.append(
                {"kind": kind, "name": name, "x": [*map(str, days)], "y": [*map(heights.get, days)], "text": labels}
            )
    live = next((row["date"] for row in own if not row["back_tested"]), own[-1]["date"] if own else None)
    return {
        "lines": [
            _line(variant, rows, [float(row["level"]) for row in rows], [text(row["level"]) for row in rows])
            for variant, rows in lines.items()
        ],
        "marks": marks,
        "backTested": [str(own[0]["date"]), str(live)] if own and own[0]["back_tested"] else None,
        "dayUrl": page.url("/day", on=None),
    }


def weight_chart(page: Page, weights: list[Row]) -> dict[str, Any]:
    """The line has a gap between two periods of membership."""
    rows: list[Row] = []
    for row in weights:
        if rows and (following := page.facts.calendar().offset(rows[-1]["date"], 1)) < row["date"]:
            rows.append({"date": following, "weight": None})
        rows.append(row)
    heights = [None if row["weight"] is None else float(row["weight"] * 100) for row in rows]
    line = _line("Weight", rows, heights, [percent(row["weight"], 4) if row["weight"] else "" for row in rows])
    return {"lines": [line], "marks": [], "isPercent": True, "dayUrl": page.url("/day", on=None)}


def _line(name: str, rows: list[Row], heights: list[Any], labels: list[str]) -> dict[str, Any]:
    return {"name": name, "x": [str(row["date"]) for row in rows], "y": heights, "text": labels}


def _label(words: str) -> str:
    """Escapes a label, because Plotly would read tags in it."""
    return escape(text(words), quote=False)
