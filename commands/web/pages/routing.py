"""What makes a function a page."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from starlette.exceptions import HTTPException

from commands.web import parameters as p
from commands.web.frame import Page, link, status_of
from commands.web.index_version import IndexVersion
from commands.web.site import endpoint, parameters_of, site_of
from ledger.errors import LedgerError

Context = dict[str, Any]


async def _without_empty_fields(request: Request) -> None:
    """A form also sends its empty fields. Redirecting without them keeps the address short."""
    if "" in request.query_params.values():
        raise HTTPException(303, headers={"Location": link(request.scope["path"], request.query_params)})


router = APIRouter(dependencies=[Depends(_without_empty_fields)])


def index_page(path: str) -> Callable[[Callable[..., Context]], None]:
    """The function gives the context of the template that is named after it."""

    def add(show: Callable[..., Context]) -> None:
        def work(
            request: Request,
            index: p.Index,
            on: p.AnyDay = None,
            known_at: p.KnownAt = None,
            variant: p.VariantName = None,
            digest: p.Hash = None,
            **values: Any,
        ) -> Response:
            site = site_of(request)
            with site.store() as store:
                page = Page(request, IndexVersion(site, store, index, known_at, digest), on, variant)
                try:
                    return page.render(f"{show.__name__}.html", **show(page, **values))
                except LedgerError as error:
                    return page.render("problem.html", status_of(error), problem=error.message)

        router.add_api_route("/indices/{index}" + path, endpoint(work, parameters_of(show), heavy=True))

    return add
