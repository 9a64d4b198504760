"""The drawing of the ledger's families, and the way of one restatement through its family."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import Query, Request, Response

from commands.queries.declaration import looking_up
from commands.web import parameters as p
from commands.web.family_tree import HEIGHT, WIDTH, family_tree
from commands.web.frame import Frame, Page, link
from commands.web.pages.routing import Context, index_page, router
from commands.web.site import endpoint, site_of
from ledger.store.store import Store
from ledger.streams import KnownAt
from ledger.values import Date
from projections.catalogue import family_of, known_indices
from projections.corrections.notices import notice_of
from projections.facts.known import Facts
from projections.family import Family
from projections.procedures.sources import Sources
from projections.views.cascade import Cascade

_BOX = {"box_width": WIDTH, "box_height": HEIGHT}


def families(
    request: Request,
    index: Annotated[str | None, Query(min_length=1, max_length=200)] = None,
    on: p.AnyDay = None,
    known_at: p.KnownAt = None,
) -> Response:
    frame = Frame(request)
    with site_of(request).store() as store:
        with looking_up():
            own = store.stream(index).code.upper() if index else None
        family, sources, codes, frame.is_past = _ledger_at(store, known_at)
        groups = [each for each in _groups(family, codes) if own is None or own in map(str.upper, each)]
        boxes = {code: _box(sources.facts(code), on, known_at) for group in groups for code in group}
    trees = [family_tree(family, group) for group in groups]
    return frame.render("families.html", trees=trees, boxes=boxes, own=own, alone=len(codes) - len(boxes), **_BOX)


@index_page("/notices/{version}/cascade")
def cascade(page: Page, version: p.Version) -> Context:
    page.view.require(version)
    with looking_up():
        notice = notice_of(page.facts, version)
    # A version belongs to one index, so the others are read at its moment.
    asked = page.given.get("known_at")
    known_at = page.view.stamp.recorded_at if asked and asked.strip().isdigit() else asked
    family, sources, _, _ = _ledger_at(page.view.store(), known_at)
    found = Cascade(family, sources, page.view.code, notice.event)
    receptions = {each.code: each for each in found.receptions.values()}

    def address(code: str, path: str = "") -> str:
        return link(f"/indices/{code}{path}", {"known_at": known_at})

    return _BOX | {
        "notice": notice,
        "origins": found.origins,
        "receptions": receptions,
        "boxes": {code: _box(sources.facts(code), None, known_at) for code in receptions},
        "tree": family_tree(family, list(receptions)),
        "address": address,
    }


def _ledger_at(store: Store, known_at: KnownAt) -> tuple[Family, Sources, list[str], bool]:
    """The indices that were known at a moment, and whether that leaves later events out."""
    known, now = known_indices(store, known_at), family_of(store)
    versions = {each.code: each.version for each in known}
    family = Family({code: now.sources(code) for code in versions})
    related = (code for code in versions if family.sources(code) or family.dependants(code))
    sources = Sources(store.stream, {code: Facts(store.stream(code), versions[code]) for code in related})
    return family, sources, list(versions), len(known) < len(store.codes()) or not all(e.is_latest for e in known)


def _groups(family: Family, codes: list[str]) -> Iterator[list[str]]:
    """The indices that are connected in any way, where there are at least two."""
    seen: set[str] = set()
    for code in (each for each in codes if each not in seen):
        group, new = set[str](), {code}
        while new:
            group |= new
            new = {*family.ancestors(new), *family.descendants(new)}.intersection(codes) - group
        seen |= group
        if len(group) > 1:
            yield sorted(group)


def _box(facts: Facts, on: Date | None, known_at: KnownAt) -> dict[str, Any]:
    book = facts.rulebook(on or Date.max)
    last = min(facts.published_through() or Date.min, on or Date.max)
    day, stated = next(facts.statements.back_from(last, book.base_date), (None, None))
    return {
        "name": book.name,
        "kind": "child" if book.parent_index else book.formula if book.derived else "",
        "currency": book.currency,
        "day": day,
        "level": stated.event.levels.get(book.variants[0]) if stated else None,
        "variant": book.variants[0],
        "waiting": len(facts.standing.open_proposals),
        "url": link(f"/indices/{book.code}", {"on": on, "known_at": known_at}),
    }


router.add_api_route("/families", endpoint(families, heavy=True))
