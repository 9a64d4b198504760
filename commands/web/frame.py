"""What every page has: its two time controls, links that keep them, and the version that it shows."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from commands.queries.declaration import QUERIES, NotFound
from commands.use_cases.passkey_decision import NotSigned
from commands.web import cells
from commands.web.api import PREFIX
from commands.web.guard import address_of
from commands.web.index_version import IndexVersion
from commands.web.sheets import Sheet, grid
from commands.web.site import site_of
from commands.wording import option_name, remarks
from commands.writers.tables import cell_text
from ledger.errors import LedgerError, Refused, StoreError
from ledger.events.statements import NoticeIssued
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.errors import CalculationError
from projections.catalogue import family_of
from projections.methodology.horizon import horizon
from projections.table import variant_of

_HERE = Path(__file__).parent
_PLOTLY = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent / "package_data" / "plotly.min.js"
STATIC = {path.name: path for path in (*(_HERE / "static").iterdir(), _PLOTLY)}

_CARRIED = ("on", "known_at", "variant")
_NOTICES_OFFERED = 10


def status_of(error: LedgerError) -> int:
    if isinstance(error, NotSigned):
        return 403
    return 404 if isinstance(error, NotFound) else 503 if isinstance(error, StoreError) else 422


def link(path: str, values: Mapping[str, Any]) -> str:
    given = {name: each if isinstance(each, tuple) else cell_text(each) for name, each in values.items() if each}
    return quote(path) + (f"?{urlencode(given, doseq=True, safe=':')}" if given else "")


class Frame:
    """The part of a page that depends on its URL alone, so that it can be drawn whatever has gone wrong."""

    view: IndexVersion | None = None
    is_past = False

    def __init__(self, request: Request) -> None:
        self.path, self.given = str(request.scope["path"]), dict(request.query_params)
        self.code: str | None = request.path_params.get("index")
        self.has_approvals = site_of(request).has_approvals
        self.is_at_an_address = address_of(request.url.hostname or "") is not None

    def url(self, path: str = "", **values: Any) -> str:
        """Another page of this index, on the same day and as known at the same time unless `values` say otherwise."""
        return link(f"/indices/{self.code}{path}", {name: self.given.get(name) for name in _CARRIED} | values)

    def here(self, **values: Any) -> str:
        """This page with other parameters. A hash belongs to one version, and is not carried to another."""
        return link(self.path, self.given | ({"hash": None} if "known_at" in values else {}) | values)

    @property
    def whole_link(self) -> str:
        """This page with every row of every table, as it is printed."""
        return self.here(rows="all")

    def rows_shown(self, size: int) -> int:
        return sys.maxsize if self.given.get("rows") == "all" else size

    def home(self) -> str:
        known_at = self.given.get("known_at", "")
        return link("/", {"on": self.given.get("on"), "known_at": None if known_at.strip().isdigit() else known_at})

    def other_index(self, code: str) -> str:
        """The overview of another index, on the same day and at the same moment."""
        known_at = self.view.stamp.recorded_at if self.view and self.is_past else None
        return link(f"/indices/{code}", {"on": self.given.get("on"), "known_at": known_at})

    def kept(self, *but: str) -> dict[str, str]:
        """The parameters that a form passes on unseen."""
        return {k: v for k, v in self.given.items() if k not in ("hash", *but) and not k.endswith("_page")}

    def api(self, path: str, **values: Any) -> str:
        return link(f"{PREFIX}/indices/{self.code}{path}", values)

    def render(
        self, template: str, status: int = 200, headers: Mapping[str, str] | None = None, /, **context: Any
    ) -> Response:
        return HTMLResponse(_TEMPLATES.get_template(template).render(page=self, **context), status, headers)


class Page(Frame):
    """A page of one index. `day` is the one that was asked for, else the last with a level."""

    view: IndexVersion

    def __init__(self, request: Request, view: IndexVersion, on: Date | None, variant: str | None) -> None:
        super().__init__(request)
        self.view, self.facts, self.code, self.on = view, view.known, view.code, on
        self.variant, self.head = variant_of(self.facts, variant), view.stream.head()
        self.is_past = view.version < self.head
        self.last_day: Date | None = None
        with suppress(Refused, CalculationError):
            self.last_day = horizon(self.facts).day
        self.day = on or self.last_day or self.facts.base.base_date
        self.rulebook = self.facts.rulebook(self.day)

    @property
    def closed_day(self) -> Date:
        """The day, or the last with a level if it is later."""
        return min(self.day, self.last_day or self.day)

    @property
    def permanent_link(self) -> str:
        return self.here(known_at=self.view.version, hash=self.view.stamp.hash[:16])

    @property
    def whole_link(self) -> str:
        """It stays at this version, so that a printed table agrees with the hash under it."""
        return self.here(known_at=self.view.version, hash=self.view.stamp.hash[:16], rows="all")

    @cached_property
    def moments(self) -> dict[int, str]:
        """Versions to offer for "as known at": the two sides of the latest notices."""
        offered: dict[int, str] = {}
        for version, notice in self.facts.recorded(NoticeIssued)[-_NOTICES_OFFERED:]:
            offered |= {cause - 1: f"before the correction of version {cause}" for cause in notice.corrections[:1]}
            offered[version] = f"after the notice for {notice.date}"
        return offered

    def home(self) -> str:
        """A version belongs to one index, so the list of all is asked for at its moment."""
        if self.is_past and self.given.get("known_at", "").strip().isdigit():
            return link("/", {"on": self.on, "known_at": self.view.stamp.recorded_at})
        return super().home()

    @cached_property
    def has_family(self) -> bool:
        return bool(self.facts.base.depends_on() or family_of(self.view.store()).dependants(self.view.code))

    def family(self) -> str:
        known_at = self.view.stamp.recorded_at if self.is_past else None
        return link("/families", {"index": self.code, "on": self.on, "known_at": known_at})

    def name_of(self, instrument: Any) -> str | None:
        return self.facts.instruments.get(instrument, self.day).name if instrument else None

    def sheet(self, query: str, /, **values: Any) -> Sheet:
        """A query's answer, or the reason why it has none, so that one missing table does not fail the page."""
        named = {option_name(name): value for name, value in values.items()}
        route = QUERIES[query].route
        assert route is not None
        path = route.path.format(index=self.code, **{name: named.pop(name) for name in values if route.names(name)})
        pin = {"known_at": self.view.version, "hash": self.view.stamp.hash[:16], "format": "csv"}
        try:
            table = self.view.ask(query, **values)
        except (Refused, CalculationError) as error:
            return Sheet([], [], None, error.message)
        return Sheet(table.records(), remarks(table.notes, table.warnings), link(PREFIX + path, named | pin))


@cache
def _static(name: str) -> str:
    return f"/static/{name}?v={sha256(STATIC[name].read_bytes()).hexdigest()[:10]}"


_TEMPLATES = Environment(
    loader=FileSystemLoader(_HERE / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"static": _static, "grid": grid, "engine": ENGINE}
_TEMPLATES.filters |= cells.FILTERS
