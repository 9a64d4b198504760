"""The pages of the whole ledger: its indices, and the routes of the API."""

from typing import Annotated

from fastapi import Query, Request, Response

from commands.queries.declaration import NotFound
from commands.web import parameters as p
from commands.web.api import PREFIX
from commands.web.frame import Frame, link
from commands.web.index_version import IndexVersion
from commands.web.pages.routing import router
from commands.web.sheets import Row
from commands.web.site import Site, endpoint, site_of
from ledger.errors import LedgerError
from ledger.store.store import Store
from projections.catalogue import known_indices

INDICES_A_PAGE = 25


def indices(
    request: Request, on: p.AnyDay = None, known_at: p.KnownAt = None, indices_page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    site, frame = site_of(request), Frame(request)
    try:
        store = site.store()
    except NotFound:
        return frame.render("empty.html", has_ledger=False)
    with store:
        streams, known = store.streams(), known_indices(store, known_at)
        if not streams:
            return frame.render("empty.html", has_ledger=True)
        frame.is_past = len(known) < sum(map(bool, streams.values())) or not all(each.is_latest for each in known)
        size = frame.rows_shown(INDICES_A_PAGE)
        number = min(indices_page, max(-(-len(known) // size), 1))
        start, end = (number - 1) * size, number * size
        rows = [_status(site, store, each.code, each.version, on) for each in known[start:end]]
        moment = max((each.recorded_at for each in known), default=None)
    for row in rows:
        row["page"] = Frame(request)
        row["page"].code = row["code"]
    return frame.render(
        "indices.html",
        rows=rows,
        first=start + 1,
        total=len(known),
        earlier=frame.here(indices_page=number - 1) if start else None,
        later=frame.here(indices_page=number + 1) if end < len(known) else None,
        unreadable=list(streams.values()).count(None),
        moment=moment,
        csv=link(f"{PREFIX}/status", {"on": on, "known_at": moment or known_at, "format": "csv"}),
    )


def _status(site: Site, store: Store, code: str, version: int, on: p.AnyDay) -> Row:
    """One index that cannot be read does not hide the others."""
    try:
        return IndexVersion(site, store, code, str(version)).ask("summary", on=on).records()[0]
    except LedgerError as error:
        return {"code": code, "failure": error.message}


def routes(request: Request) -> Response:
    described = request.app.openapi()
    return Frame(request).render("api.html", about=described["info"]["description"], paths=described["paths"])


router.add_api_route("/", endpoint(indices, heavy=True))
router.add_api_route("/api", endpoint(routes))
