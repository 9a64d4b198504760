"""Writing intraday levels one by one, so that a reader at the end of a pipe has each when it is due."""

import json
from collections.abc import Iterable
from typing import TextIO

from commands.writers.tables import cell_text
from projections.views.intraday import COLUMNS, Tick

_LINES = {"csv": "{},{},{}\n", "table": "{:<20}  {:<7}  {:>12}\n"}


def write_ticks(ticks: Iterable[Tick], out: TextIO, form: str) -> None:
    """Nothing is written before the first level, so that a refusal does not leave half a table."""
    count = 0
    start = "[" if form == "json" else _LINES[form].format(*COLUMNS)
    for count, (moment, variant, level) in enumerate(ticks, 1):
        cells = (moment.strftime("%Y-%m-%dT%H:%M:%SZ"), variant, cell_text(level))
        if count == 1:
            out.write(start)
        if form == "json":
            out.write(f"{',' if count > 1 else ''}\n  {json.dumps(dict(zip(COLUMNS, cells, strict=True)))}")
        else:
            out.write(_LINES[form].format(*cells))
        out.flush()
    out.write(("" if count else start) + ("\n]\n" if form == "json" else ""))
