"""The JSON API: the queries as routes, their answers paged or as CSV, and the files that prove a record."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from tempfile import TemporaryFile
from typing import IO, Any, get_args, get_origin
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from commands.queries.declaration import QUERIES, OpenLedger, Query, Route, looking_up
from commands.use_cases.pack import write_pack
from commands.use_cases.verify import sound_chain, verify_index
from commands.web import parameters as p
from commands.web import queries  # noqa: F401 (importing it declares the explorer's own queries)
from commands.web.advice import for_server
from commands.web.index_version import IndexVersion
from commands.web.site import endpoint, parameters_of, site_of
from commands.wording import remarks
from commands.writers.tables import json_rows, write_csv
from ledger.errors import Refused, nearest
from ledger.store.store import Store
from projections.audit.checkpoint import Checkpoint, checkpoint_of
from projections.audit.defects import Verification, verdicts
from projections.audit.inclusion import EventProof, event_proof
from projections.calculation import ENGINE
from projections.catalogue import known_indices
from projections.table import Table
from projections.views import status

PREFIX = "/api/v1"
FOR_GOOD = "private, max-age=31536000, immutable"

_CHUNK = 1 << 16


class Answer(BaseModel):
    """One page of a table. Decimals are strings."""

    index: str | None = None
    version: int | None = Field(None, description="The version that was read. In a list of indices, each row has one.")
    recorded_at: datetime | None = Field(None, description="When that version was recorded.")
    hash: str | None = Field(None, description="The hash of that version, which covers all before it.")
    engine: str = Field(description="The version of the calculation.")
    pinned: bool = Field(False, description="Whether no later event can change the answer to this URL.")
    title: str
    notes: list[str]
    columns: list[str]
    total: int = Field(description="The rows of all pages.")
    offset: int
    next: str | None = Field(description="The next page, at the same version.")
    rows: list[dict[str, str | int | bool | None]]
    warnings: list[str] = Field(description="Those of the notes that are warnings.")


class Problem(BaseModel):
    error: str = Field(description="What is wrong, and the cure.")


_REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "Refused, with the reason."},
    422: {"model": Problem, "description": "A parameter is wrong, or the facts cannot answer."},
    503: {"model": Problem, "description": "The database cannot be read."},
}
_TABLE: dict[int | str, dict[str, Any]] = {200: {"model": Answer, "content": {"text/csv": {}}}}


async def _only_known_parameters(request: Request) -> None:
    """A mistyped known_at must not quietly give today's answer."""
    known = _taken(request)
    for name in request.query_params:
        if name not in known:
            takes = f"This route takes {', '.join(known) or 'none'}."
            raise Refused(f'There is no parameter "{name}".{nearest(name, known)} {takes}')
        if not _is_repeatable(request, name) and len(request.query_params.getlist(name)) > 1:
            raise Refused(f"{name} is given more than once. Give it once.")


_FIXED = APIRouter()
"""The routes that are no declared query."""


def routes() -> APIRouter:
    router = APIRouter(prefix=PREFIX, responses=_REFUSALS, dependencies=[Depends(_only_known_parameters)])
    for query in QUERIES.values():
        if query.route:
            _add(router, query, query.route)
    router.include_router(_FIXED)
    return router


def _route(path: str, responses: dict[int | str, dict[str, Any]]) -> Callable[[Callable[..., Response]], None]:
    def add(work: Callable[..., Response]) -> None:
        about: dict[str, Any] = {"name": work.__name__, "operation_id": work.__name__, "description": work.__doc__}
        route = endpoint(work, _PAGING if responses is _TABLE else (), heavy=True)
        _FIXED.add_api_route(path, route, responses=responses, **about)

    return add


def _add(router: APIRouter, query: Query[...], route: Route) -> None:
    def of_one_index(request: Request, digest: p.Hash = None, **values: Any) -> Response:
        site, paging = site_of(request), {each.name: values.pop(each.name) for each in _PAGING}
        with site.store() as store:
            view = IndexVersion(site, store, values["index"], values["known_at"], digest)
            table, stamp = view.ask(query.name, **values), view.stamp
            origin: dict[str, Any] = {"index": view.code, "version": view.version, "recorded_at": stamp.recorded_at}
        return _answer(request, table, **paging, **origin, hash=stamp.hash, pinned=view.is_pinned)

    def of_the_ledger(request: Request, **values: Any) -> Response:
        """It is never pinned, because a pack can bring in an index of any age."""
        paging = {each.name: values.pop(each.name) for each in _PAGING}
        with site_of(request).store() as store:
            return _answer(request, query.answer(OpenLedger(store, is_server=True), values), **paging)

    own = [p.from_declaration(each, parameter, route) for each, parameter in query.parameters if not parameter.is_local]
    work = endpoint(of_one_index if route.names("index") else of_the_ledger, [*own, *_PAGING], heavy=route.is_heavy)
    name = route.operation or query.name
    router.add_api_route(route.path, work, responses=_TABLE, name=name, operation_id=name, description=query.help)


def _answer(
    request: Request, table: Table, form: p.Format = "json", limit: p.Limit = None, offset: p.Offset = 0, **origin: Any
) -> Response:
    version = origin.get("version")
    end = len(table.rows) if form == "csv" and limit is None else offset + (limit or p.DEFAULT_ROWS)
    page = replace(table, rows=table.rows[offset:end]).worded(for_server)
    headers = {"Indexledger-Version": str(version)} if version else {}
    if form == "csv":
        write_csv(page, text := io.StringIO())
        parts = [part for part in request.scope["path"].split("/")[3:] if part != "indices"] or ["indices"]
        parts += [request.query_params[key] for key in ("instrument", "on", "at") if key in request.query_params]
        name = "-".join([*parts, *([f"v{version}"] if version else [])])
        return Response(text.getvalue(), headers=headers | download(f"{name}.csv"), media_type="text/csv")
    turning = {"offset": end} | ({"known_at": version} if "known_at" in _taken(request) and version else {})
    kept = [(name, value) for name, value in request.query_params.multi_items() if name not in turning]
    answer = Answer(
        **origin,
        engine=ENGINE,
        title=table.title,
        notes=remarks(page.notes, page.warnings),
        warnings=page.warnings,
        columns=list(table.columns),
        total=len(table.rows),
        offset=offset,
        next=f"{quote(request.scope['path'])}?{urlencode([*kept, *turning.items()])}"
        if end < len(table.rows)
        else None,
        rows=json_rows(page),
    )
    headers |= {"Cache-Control": FOR_GOOD} if answer.pinned else {}
    return Response(answer.model_dump_json(), headers=headers, media_type="application/json")


_PAGING = [each for each in parameters_of(_answer) if each.default is not each.empty]
"""The parameters of every route that gives a table."""


def _taken(request: Request) -> list[str]:
    return [each.alias for each in request.scope["route"].dependant.query_params]


def _is_repeatable(request: Request, name: str) -> bool:
    field = next(each for each in request.scope["route"].dependant.query_params if each.alias == name)
    annotation = field.field_info.annotation
    return any(get_origin(each) is tuple for each in (annotation, *get_args(annotation)))


def download(name: str) -> dict[str, str]:
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return {"Content-Disposition": f'attachment; filename="{safe}"'}


def proof_of(view: IndexVersion, version: int) -> EventProof:
    """Proves an event at the version that is read, so that a permanent link always gives the same proof."""
    view.require(version)
    chain = sound_chain(view.store(), view.stream.code)
    return event_proof(chain, version, checkpoint_of(chain, view.version))


def verification_of(store: Store, index: str) -> Verification:
    with looking_up():
        return verify_index(store, index)


@_route("/status", _TABLE)
def statuses(request: Request, on: p.AnyDay = None, known_at: p.KnownAt = None, **paging: Any) -> Response:
    """Show the status of every index."""
    site = site_of(request)
    with site.store() as store:
        views = (IndexVersion(site, store, each.code, str(each.version)) for each in known_indices(store, known_at))
        rows = [row for view in views for row in view.ask("summary", on=on).rows]
    return _answer(request, Table(status.COLUMNS, rows), **paging)


@_route("/indices/{index}/verify", _TABLE)
def verify(request: Request, index: p.Index, **paging: Any) -> Response:
    """Check the hash chain and replay every publication now, as `indexledger verify` does."""
    with site_of(request).store() as store:
        result = verification_of(store, index)
    table = verdicts([result])
    table.title, table.notes, table.warnings = result.summary(), result.notes, result.warnings
    return _answer(request, table, **paging, index=result.code, version=result.version)


@_route("/indices/{index}/checkpoint", {200: {"model": Checkpoint}})
def checkpoint(request: Request, index: p.Index, known_at: p.KnownAt = None) -> Response:
    """Download the size and Merkle root, unsigned, to keep elsewhere and give to `indexledger verify` later."""
    site = site_of(request)
    with site.store() as store:
        version = IndexVersion(site, store, index, known_at).version
        made = checkpoint_of(sound_chain(store, index), version)
    return Response(made.to_bytes(), 200, download(f"{made.index}-checkpoint-v{version}.json"), "application/json")


@_route("/indices/{index}/log/{version}/proof", {200: {"model": EventProof}})
def proof(request: Request, index: p.Index, version: p.Version, known_at: p.KnownAt = None) -> Response:
    """Download the proof of one event, unsigned, for `indexledger check-proof`."""
    site = site_of(request)
    with site.store() as store:
        made = proof_of(IndexVersion(site, store, index, known_at), version)
    return Response(made.to_bytes(), 200, download(f"{made.checkpoint.index}-proof-{version}.json"), "application/json")


@_route("/indices/{index}/pack", {200: {"content": {"application/zip": {}}}})
def pack(request: Request, index: p.Index) -> Response:
    """Download the whole record as it stands now, unsigned, as `indexledger pack` writes it."""
    with ExitStack() as on_failure, site_of(request).store() as store:
        with looking_up():
            store.stream(index)
        file = on_failure.enter_context(TemporaryFile())
        made = write_pack(store, index, file).checkpoint
        on_failure.pop_all()
    headers = download(f"{made.index}-v{made.size}.zip") | {"Content-Length": str(file.tell())}
    return StreamingResponse(_chunks(file), 200, headers | {"Indexledger-Version": str(made.size)}, "application/zip")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(_CHUNK):
            yield chunk
