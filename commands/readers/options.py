"""What a person can say about a file that the file does not say itself."""

import datetime
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

KINDS = (
    "instruments",
    "prices",
    "fx",
    "taxes",
    "actions",
    "compositions",
    "universe",
    "holidays",
    "series",
    "interest",
    "forwards",
)
MEASURES = {"dividends": "actions", "splits": "actions", "weights": "compositions", "shares": "compositions"}
"""Narrower kinds, which say what the numbers of a table are, each with the kind that it is recorded as."""
OPEN_KINDS = ("instruments", "universe")
"""The kinds that keep every column, so that a column may be given any name."""
ADJUSTMENTS = ("splits", "none")


@dataclass(frozen=True)
class ReadOptions:
    """Each option settles one thing that a file can leave open. `columns` maps our names to the file's."""

    kind: str | None = None
    instrument: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    date: datetime.date | None = None
    base: str | None = None
    with_actions: bool = False
    layout: str | os.PathLike[str] | None = None
    timezone: str | None = None
    adjusted: str | None = None
    skip_bad_rows: bool = False

    @property
    def recorded_kind(self) -> str | None:
        return MEASURES.get(self.kind or "", self.kind)

    @property
    def measure(self) -> str | None:
        return self.kind if self.kind in MEASURES else None

    def with_a_zone(self) -> "ReadOptions":
        """The options for a table that no index settles later, whose times are days in UTC unless a zone is given."""
        return replace(self, timezone=self.timezone or "UTC")

    def canonical(self, kind: str) -> str:
        """The kind and the options that were given, always spelt alike: `prices instrument="WMT"`."""
        given = {**vars(self), "kind": self.measure, "columns": dict(self.columns)}
        settings = (
            f"{name}={json.dumps(value, sort_keys=True, default=str, separators=(',', ':'))}"
            for name, value in sorted(given.items())
            if value
        )
        return " ".join((kind, *settings))
