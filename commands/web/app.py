"""The application: the routes, the static files, and what each kind of failure is answered with."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from commands.use_cases.pack import release
from commands.web import api, pages
from commands.web.advice import for_server
from commands.web.frame import STATIC, Frame, status_of
from commands.web.guard import Access, Guard
from commands.web.pages import approvals
from commands.web.site import Site
from ledger.advice import worded
from ledger.errors import LedgerError

_ABOUT = (
    "Read-only. Decimals are strings, lists are paged, and each answer states the version that it was read at. "
    "An answer that is `pinned` can be cached for as long as the ledger and the `engine` are the same."
)


def create_app(db: str, access: Access) -> ASGIApp:
    # The usual documentation pages load scripts from another host. /api is ours.
    app = FastAPI(
        title="indexledger",
        version=release(),
        description=_ABOUT,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.site = Site(db, access.has_approvals)
    app.include_router(api.routes())
    app.include_router(pages.router, include_in_schema=False)
    if access.has_approvals:
        app.include_router(approvals.router, include_in_schema=False)
    app.add_api_route("/static/{name}", _static, include_in_schema=False)
    for kind in (LedgerError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _failure)
    if access.token:
        described = app.openapi()
        described["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        described["security"] = [{"token": []}]
    return Guard(app, access)


async def _static(name: str) -> Response:
    """The pages ask for each file with a mark of its content, so a browser may keep it."""
    if name not in STATIC:
        raise HTTPException(404)
    return FileResponse(STATIC[name], headers={"Cache-Control": api.FOR_GOOD})


async def _failure(request: Request, error: Exception) -> Response:
    headers: Mapping[str, str] | None = None
    if isinstance(error, LedgerError):
        status, text = status_of(error), worded(error.message, for_server)
    elif isinstance(error, RequestValidationError):
        faults = (
            f"{each['loc'][:2][-1]}: {each.get('ctx', {}).get('error') or each['msg'] + '.'}" for each in error.errors()
        )
        status, text = 422, " ".join(faults)
    elif isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
        text = "There is nothing at this address. /api lists the routes." if text == "Not Found" else text
    else:
        status, text = 500, "The server failed, and its log has the details. `indexledger verify` checks the ledger."
    if request.scope["path"].startswith("/api/") or request.method == "POST" or status < 400:
        return JSONResponse({"error": text}, status, headers)
    return Frame(request).render("problem.html", status, headers, problem=text)
