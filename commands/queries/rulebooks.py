"""The queries about an index's rulebook, and about the decisions that follow from it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from commands.defaults import day_of, days
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter

if TYPE_CHECKING:
    from projections.table import Table


_Search = Annotated[
    str | None, Parameter("text", "Show only the candidates whose row contains each of these words.", "WORDS")
]


class RulebookQueries:
    @query(
        columns="instrument,selected,weight,reason",
        command=Subcommand("Decide", ["IBUY --on 2024-05-08", "IBUY --on 2024-05-08 --format csv"]),
        route=Route("/indices/{index}/selection", is_heavy=False),
    )
    def selection(
        door: FrontDoor,
        index: p.Index,
        on: p.On,
        *,
        instrument: p.OnlyInstrument = None,
        search: _Search = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """Show who was selected, who was not, and why.

        This is the decision that was implemented at the day's close, or the last one before it. The full answer also
        gives each candidate's rank, rule, value and threshold, its computed values, and the steps of its weight.
        """
        from commands.writers.tables import cell_text
        from projections.views.selection import selection

        table, wanted = (
            selection(door.facts(index, known_at), day_of(on), instrument),
            (search or "").casefold().split(),
        )
        texts = ((row, " ".join(map(cell_text, (row[0], *row[3:9], row[11]))).casefold()) for row in table.rows)
        return replace(table, rows=[row for row, text in texts if all(word in text for word in wanted)])

    @query(
        columns="kind,selection,weighting,announcement,implementation,status",
        command=Subcommand("Decide", ["IBUY", "MVRTH --from 2026-01-01 --to 2026-12-31"]),
        route=Route("/indices/{index}/schedule", is_lasting=False),
    )
    def schedule(
        door: FrontDoor, index: p.Index, *, first: p.First = None, last: p.Last = None, known_at: p.KnownAt = None
    ) -> "Table":
        """List the past and coming days of decisions.

        By default the list runs from the base date to a year after the last close. The day of a review is shown
        under weighting. Days beyond the recorded holidays may still change.
        """
        from projections.views.schedule import schedule_ahead

        return schedule_ahead(door.facts(index, known_at), *days(first, last))

    @query(
        columns="exchange,known_through,date,recorded,library",
        command=Subcommand("Run", ["DEMO", "DEMO --format csv"]),
        route=Route("/indices/{index}/calendars", is_lasting=False),
    )
    def calendars(door: FrontDoor, index: p.Index, *, known_at: p.KnownAt = None) -> "Table":
        """Show where each exchange's calendar ends.

        It also lists every day on which the installed exchange_calendars differs from what is recorded.
        """
        from projections.views.calendars import calendars

        return calendars(door.facts(index, known_at))

    @query(
        columns="effective,version,name,changes",
        command=Subcommand("Decide", ["DEMO", "DEMO --format json"]),
        route=Route("/indices/{index}/editions", is_heavy=False),
    )
    def editions(door: FrontDoor, index: p.Index, *, known_at: p.KnownAt = None) -> "Table":
        """List the editions of an index's rulebook.

        Each names the keys that it changed. The full answer also contains its text.
        """
        from projections.views.rulebooks import editions

        return editions(door.facts(index, known_at))
