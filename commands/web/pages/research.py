"""The pages on how an index has performed: its figures, their attribution, and the factsheet."""

from fastapi import Request, Response

from commands.web import parameters as p
from commands.web.api import PREFIX, download
from commands.web.frame import Page, link
from commands.web.index_version import IndexVersion
from commands.web.pages.routing import Context, index_page, router
from commands.web.site import endpoint, site_of
from commands.writers.factsheet import can_draw, pdf_page, require_extra
from projections.research.factsheet import index_factsheet


@index_page("/performance")
def performance(page: Page, first: p.First = None, by: p.Field = None) -> Context:
    span = {"first": first, "last": page.on, "variant": page.variant}
    figures = page.sheet("performance", **span)
    # That route is for several indices, so its path names none.
    given = {"index": page.code, "from": first, "to": page.on, "variant": page.variant, "known_at": page.view.version}
    figures.csv = figures.csv and link(f"{PREFIX}/performance", given | {"format": "csv"})
    return {
        "figures": figures,
        "parts_of_return": page.sheet("attribution", by=by or "instrument", **span),
        "by": by or "instrument",
        "has_factsheet": can_draw() and bool(figures.rows),
    }


def factsheet(request: Request, index: p.Index, on: p.AnyDay = None, known_at: p.KnownAt = None) -> Response:
    require_extra()
    site = site_of(request)
    with site.store() as store:
        view = IndexVersion(site, store, index, known_at)
        sheet, _ = index_factsheet(view.known, on)  # The page itself repeats the warnings.
        name = f"{view.code}-factsheet.pdf"
    return Response(pdf_page(sheet), headers=download(name), media_type="application/pdf")


router.add_api_route("/indices/{index}/factsheet.pdf", endpoint(factsheet, heavy=True))
