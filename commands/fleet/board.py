"""Gathering the morning's board. Only the indices that are not settled are calculated."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from ledger.errors import Refused
from ledger.records import stream_id
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown, moment_of
from ledger.values import Date
from projections.catalogue import affairs_of
from projections.facts.known import Facts
from projections.family import Family
from projections.procedures.sources import Sources
from projections.table import Progress, Table
from projections.views.board import BoardLine, board, board_line, settled_lines


def board_of(
    fleet: Fleet, store: Store, due: Date | None = None, known_at: KnownAt = None, progress: Progress | None = None
) -> tuple[Table, list[Result[BoardLine | None]]]:
    if isinstance(moment := moment_of(known_at), int):
        if fleet.codes is None or len(fleet.codes) != 1:
            raise Refused("A version belongs to one index. Name that index, or give a date or a moment.")
        moment = store.stream(fleet.codes[0]).record(moment).stamp.recorded_at
    heads = store.heads()
    affairs, versions = affairs_of(store, heads), {head.originator_id: head.version for head in heads}
    family = Family({code: each.sources for code, each in affairs.items()})
    latest = {code.upper(): versions.get(stream_id(code), 0) for code in affairs}
    if fleet.codes is not None:
        sources = [each for each in family.ancestors(fleet.codes) if each.upper() in latest]
        named, fleet = fleet.chosen(store)[0], replace(fleet, codes=[*sources, *fleet.codes])
    else:
        named = None
    known: Mapping[str, BoardLine | None] = settled_lines(affairs, latest, due) if moment is None else {}
    results = fleet.each(
        store, partial(_line, due=due, known_at=moment), progress=progress, known=known, is_often_brief=True
    )
    lines = {result.code.upper(): result.value for result in results if result.value}
    return board(named or list(lines), lines, family, due), results


def _line(store: Store, code: str, due: Date | None, known_at: KnownAt) -> BoardLine | None:
    with suppress(NotYetKnown):
        return board_line(Facts.at(store.stream(code), known_at), Sources(store.stream, known_at=known_at), due)
    return None
