"""The queries that schedulers and other systems ask of the whole ledger."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from commands.defaults import Day, optional_day
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter

if TYPE_CHECKING:
    from projections.table import Table

_MOST_LINES = 25
_MOST_SERVED = 1000

_Due = Annotated[
    Day | None, Parameter("day", "The day that should be published by now. An index that is behind needs a person.")
]
AFTER = Parameter("text", "The position of the last row that you have. The default is the start.", "POSITION")
_After = Annotated[str | None, AFTER]
_Most = Annotated[int | None, Parameter("version", "Give at most so many rows.", "N")]


def _needs_a_person(board: "Table") -> bool:
    return any(row["needs_person"] for row in board.records())


def _in_short(board: "Table") -> "Table":
    if len(board.rows) <= _MOST_LINES:
        return board
    rows = [tuple(row.values()) for row in board.records() if row["needs_person"] or row["late_days"]]
    note = f"Left out, being up to date: {len(board.rows) - len(rows):,}. CSV and JSON list all."
    return replace(board, rows=list(rows), notes=[*board.notes, note])


class FamilyQueries:
    @query(
        columns="index,published_through,held,waiting,differing_days",
        command=Subcommand("Run", ["", "DEMO --due 2024-03-28"], finds=_needs_a_person, on_terminal=_in_short),
        route=Route("/board", operation="board"),
    )
    def status(door: FrontDoor, index: p.Indices = None, *, due: _Due = None, known_at: p.KnownAt = None) -> "Table":
        """Show how far each index is published, and what it waits for.

        It counts the findings that hold an index or its sources, the proposals that wait, the published days that
        differ, and the days that are late. The command's exit status is 1 if a person is needed.
        """
        from commands.fleet.board import board_of

        fleet = door.fleet([index] if isinstance(index, str) else index or None)
        with door.progress("Working") as progress:
            table, results = board_of(fleet, door.store(), optional_day(due), known_at, progress)
        door.settle(results)
        return table

    @query(
        columns="position,recorded_at,index,kind,date,variant,level",
        command=Subcommand("Run", ["", "--after 812-3 --format json"]),
        route=Route("/feed", is_heavy=False),
    )
    def feed(door: FrontDoor, *, after: _After = None, most: _Most = None) -> "Table":
        """List the publications, restatements and notices of all indices.

        They come in the order in which they took effect. Keep the position of the last row, and ask for what came after
        it: no row is then missed or given twice. Over HTTP an answer has at most 1,000 rows, so ask until one is empty.
        """
        from projections.views.feed import feed

        return feed(door.store(), after, min(most or _MOST_SERVED, _MOST_SERVED) if door.is_server else most)
