"""The page of interventions across indices, and its files for a committee."""

from typing import Annotated, Any, Literal

from fastapi import Query, Request, Response

from commands.queries.declaration import OpenLedger
from commands.queries.oversight import gather
from commands.web import parameters as p
from commands.web.api import PREFIX, download
from commands.web.frame import Frame, link
from commands.web.pages.routing import router
from commands.web.sheets import Sheet
from commands.web.site import endpoint, site_of
from commands.writers.committee_report import WRITERS, totals
from projections.views.oversight import KINDS

_Text = Annotated[str | None, Query(min_length=1, max_length=200)]
_MEDIA = {"xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "html": "text/html"}
_FILTERS = ("index", "from", "to", "quarter", "kind", "actor", "known_at")


def oversight(
    request: Request,
    index: _Text = None,
    first: p.First = None,
    last: p.Last = None,
    quarter: _Text = None,
    kind: _Text = None,
    actor: _Text = None,
    known_at: p.KnownAt = None,
    file: Literal["xlsx", "html"] | None = None,
) -> Response:
    frame = Frame(request)
    filters = {"first": first, "last": last, "quarter": quarter, "kind": kind or (), "actor": actor}
    with site_of(request).store() as store:
        found, codes = gather(OpenLedger(store, is_server=True), index, known_at=known_at, **filters), store.codes()
    if file:
        content = WRITERS[f".{file}"](found.entries, found.coverage)
        name = "-".join(str(each) for each in ("oversight", index, quarter, first, last) if each)
        return Response(content, headers=download(f"{name}.{file}"), media_type=_MEDIA[file])
    rows: list[dict[str, Any]] = found.entries.records()[::-1]
    for row in rows:
        is_proposal = row["status"] == "waiting" or row["decided_by"]
        own = f"/indices/{row['index']}"
        row["links"] = {
            "index": link(own, {}),
            "version": link(f"{own}/{'proposals' if is_proposal else 'log'}/{row['version']}", {}),
        }
    csv = link(f"{PREFIX}/oversight", {name: frame.given.get(name) for name in _FILTERS} | {"format": "csv"})
    return frame.render(
        "oversight.html",
        title=found.entries.title,
        entries=Sheet(rows, [] if rows else found.entries.notes, csv),
        totals=totals(found.entries).records(),
        failures=[each for each in found.results if each.error],
        codes=codes,
        kinds=KINDS,
        is_filtered=any(name in frame.given for name in _FILTERS),
    )


router.add_api_route("/oversight", endpoint(oversight, heavy=True))
