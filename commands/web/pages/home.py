"""The pages of the whole ledger: its indices, and the routes of the API."""

from typing import Annotated

from fastapi import Query, Request, Response

from commands.queries.declaration import NotFound
from commands.web import parameters as p
from commands.web.api import PREFIX, index_versions
from commands.web.frame import Frame, link
from commands.web.index_version import IndexVersion
from commands.web.pages.routing import router
from commands.web.sheets import Row
from commands.web.site import endpoint, site_of
from ledger.errors import LedgerError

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
        streams, known = store.streams(), index_versions(site, store, known_at)
        if not streams:
            return frame.render("empty.html", has_ledger=True)
        frame.is_past = len(known) < len(store.codes()) or any(each.version < each.stream.head() for each in known)
        number = min(indices_page, max(-(-len(known) // INDICES_A_PAGE), 1))
        start, end = (number - 1) * INDICES_A_PAGE, number * INDICES_A_PAGE
        rows = [_status(view, on) for view in known[start:end]]
        moment = max((view.stamp.recorded_at for view in known), default=None)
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


def _status(view: IndexVersion, on: p.AnyDay) -> Row:
    """One index that cannot be read does not hide the others."""
    try:
        return view.ask("summary", on=on).records()[0]
    except LedgerError as error:
        return {"code": view.stream.code, "failure": error.message}


def routes(request: Request) -> Response:
    described = request.app.openapi()
    return Frame(request).render("api.html", about=described["info"]["description"], paths=described["paths"])


router.add_api_route("/", endpoint(indices, heavy=True))
router.add_api_route("/api", endpoint(routes))
