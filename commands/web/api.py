"""The JSON API: the queries as routes, their answers paged or as CSV, and the files that prove a record."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from datetime import datetime
from tempfile import TemporaryFile
from typing import IO, Any
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from commands.use_cases.pack import write_pack
from commands.use_cases.verify import sound_chain, verify_index
from commands.web import parameters as p
from commands.web import queries
from commands.web.snapshot import Reading, Site, endpoint, finding, parameters_of, site_of
from commands.writers.tables import json_rows, write_csv
from ledger.errors import Refused, nearest
from ledger.store.store import Store
from ledger.streams import NotYetKnown
from projections.audit.checkpoint import Checkpoint, checkpoint_of
from projections.audit.defects import Verification, verdicts
from projections.audit.inclusion import EventProof, event_proof
from projections.calculation import ENGINE
from projections.table import Table
from projections.views import status
from projections.views.indices import indices as listed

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
        if name != "type" and len(request.query_params.getlist(name)) > 1:
            raise Refused(f"{name} is given more than once. Give it once.")


router = APIRouter(prefix=PREFIX, responses=_REFUSALS, dependencies=[Depends(_only_known_parameters)])


def _route(path: str, responses: dict[int | str, dict[str, Any]]) -> Callable[[Callable[..., Response]], None]:
    def add(work: Callable[..., Response]) -> None:
        about: dict[str, Any] = {"name": work.__name__, "operation_id": work.__name__, "description": work.__doc__}
        route = endpoint(work, _PAGING if responses is _TABLE else (), heavy=True)
        router.add_api_route(path, route, responses=responses, **about)

    return add


def _add(query: queries.Query) -> None:
    def work(
        request: Request, index: p.Index, known_at: p.KnownAt = None, digest: p.Hash = None, **values: Any
    ) -> Response:
        site, paging = site_of(request), {each.name: values.pop(each.name) for each in _PAGING}
        with site.store() as store:
            reading = Reading(site, store, index, known_at, digest)
            table, stamp = query(reading, **values), reading.stamp
            origin: dict[str, Any] = {
                "index": reading.code,
                "version": reading.version,
                "recorded_at": stamp.recorded_at,
            }
        pinned = reading.is_pinned and query.is_lasting
        return _answer(request, table, **paging, **origin, hash=stamp.hash, pinned=pinned)

    name, route = query.view.__name__, endpoint(work, [*parameters_of(query.view), *_PAGING], heavy=query.is_heavy)
    about: dict[str, Any] = {"name": name, "operation_id": name, "description": query.view.__doc__}
    router.add_api_route("/indices/{index}" + query.path, route, responses=_TABLE, **about)


def _answer(
    request: Request, table: Table, form: p.Format = "json", limit: p.Limit = None, offset: p.Offset = 0, **origin: Any
) -> Response:
    version = origin.get("version")
    end = len(table.rows) if form == "csv" and limit is None else offset + (limit or p.DEFAULT_ROWS)
    page, headers = (
        Table(table.columns, table.rows[offset:end]),
        {"Indexledger-Version": str(version)} if version else {},
    )
    if form == "csv":
        write_csv(page, text := io.StringIO())
        parts = [part for part in request.scope["path"].split("/")[3:] if part != "indices"] or ["indices"]
        parts += [request.query_params[key] for key in ("instrument", "on", "at") if key in request.query_params]
        name = "-".join([*parts, *([f"v{version}"] if version else [])])
        return Response(text.getvalue(), headers=headers | _download(f"{name}.csv"), media_type="text/csv")
    turning = {"offset": end} | ({"known_at": version} if "known_at" in _taken(request) and version else {})
    kept = [(name, value) for name, value in request.query_params.multi_items() if name not in turning]
    answer = Answer(
        **origin,
        engine=ENGINE,
        title=table.title,
        notes=table.notes,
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


def _download(name: str) -> dict[str, str]:
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return {"Content-Disposition": f'attachment; filename="{safe}"'}


def readings(site: Site, store: Store, known_at: str | None) -> list[Reading]:
    """Every index that was known at a moment."""
    if known_at and known_at.strip().isdigit():
        raise Refused("A version belongs to one index. To list the indices as they were, give a date or a moment.")
    found = []
    for code in store.codes():
        with suppress(NotYetKnown):
            found.append(Reading(site, store, code, known_at))
    return found


def proof_of(reading: Reading, version: int) -> EventProof:
    """Against the checkpoint of the version that is read, so that a permanent link always gives the same proof."""
    reading.require(version)
    chain = sound_chain(reading.store, reading.stream.code)
    return event_proof(chain, version, checkpoint_of(chain, reading.version))


def verification_of(store: Store, index: str) -> Verification:
    with finding():
        return verify_index(store, index)


@_route("/indices", _TABLE)
def indices(request: Request, known_at: p.KnownAt = None, **paging: Any) -> Response:
    """The indices, as `indexledger list` gives them. Never pinned: a pack can bring in an index of any age."""
    with site_of(request).store() as store:
        return _answer(request, listed(store, known_at), **paging)


@_route("/status", _TABLE)
def statuses(request: Request, on: p.AnyDay = None, known_at: p.KnownAt = None, **paging: Any) -> Response:
    """The status of every index."""
    site = site_of(request)
    with site.store() as store:
        rows = [row for reading in readings(site, store, known_at) for row in queries.status(reading, on=on).rows]
    return _answer(request, Table(status.COLUMNS, rows), **paging)


for _each in queries.QUERIES:
    _add(_each)


@_route("/indices/{index}/verify", _TABLE)
def verify(request: Request, index: p.Index, **paging: Any) -> Response:
    """Checks the hash chain and replays every publication, now, as `indexledger verify` does."""
    with site_of(request).store() as store:
        result = verification_of(store, index)
    table = verdicts([result])
    table.title, table.notes = result.summary(), [*result.notes, *result.warnings]
    return _answer(request, table, **paging, index=result.code, version=result.version)


@_route("/indices/{index}/checkpoint", {200: {"model": Checkpoint}})
def checkpoint(request: Request, index: p.Index, known_at: p.KnownAt = None) -> Response:
    """The size and Merkle root, unsigned, to keep elsewhere for `indexledger verify --checkpoint`."""
    site = site_of(request)
    with site.store() as store:
        version = Reading(site, store, index, known_at).version
        made = checkpoint_of(sound_chain(store, index), version)
    return Response(made.to_bytes(), 200, _download(f"{made.index}-checkpoint-v{version}.json"), "application/json")


@_route("/indices/{index}/log/{version}/proof", {200: {"model": EventProof}})
def proof(request: Request, index: p.Index, version: p.Version, known_at: p.KnownAt = None) -> Response:
    """The proof of one event, unsigned, for `indexledger check-proof`."""
    site = site_of(request)
    with site.store() as store:
        made = proof_of(Reading(site, store, index, known_at), version)
    return Response(
        made.to_bytes(), 200, _download(f"{made.checkpoint.index}-proof-{version}.json"), "application/json"
    )


@_route("/indices/{index}/pack", {200: {"content": {"application/zip": {}}}})
def pack(request: Request, index: p.Index) -> Response:
    """The whole record as it stands now, unsigned, as `indexledger pack` writes it."""
    with ExitStack() as on_failure, site_of(request).store() as store:
        with finding():
            store.stream(index)
        file = on_failure.enter_context(TemporaryFile())
        made = write_pack(store, index, file).checkpoint
        on_failure.pop_all()
    headers = _download(f"{made.index}-v{made.size}.zip") | {"Content-Length": str(file.tell())}
    return StreamingResponse(_chunks(file), 200, headers | {"Indexledger-Version": str(made.size)}, "application/zip")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(_CHUNK):
            yield chunk
