"""A progress bar for work that takes a while."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from projections.table import Progress


@contextmanager
def progress_bar(doing: str = "Working", *, is_forced: bool = False) -> Iterator[Progress | None]:
    """Shows a progress bar on standard error, if that is a terminal. A notebook gets one with `is_forced`."""
    if not (sys.stderr.isatty() or is_forced):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda stage, part: bar.update(task, description=stage, total=1, completed=part)
