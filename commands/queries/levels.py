"""The queries about an index's levels, and about how they came to be."""

from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Union

from commands.defaults import Path, day_of, days, optional_day, read_options, source_of
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter

if TYPE_CHECKING:
    from pandas import DataFrame

    from projections.table import Table


_Published = Annotated[
    bool, Parameter("flag", "Take the levels as they were published or restated, and do not recalculate.")
]
_Theirs = Annotated[
    Union[Path, "DataFrame"], Parameter("text", "The other party's levels or weights.", "FILE", is_argument=True)
]
_Tolerance = Annotated[
    str | float | Decimal | None,
    Parameter(
        "text",
        "The difference to allow, in index points, as a weight, or in basis points (0.5bp). "
        "By default their level must round to ours, and a weight must be within 0.5bp.",
        "SIZE",
    ),
]


class LevelQueries:
    @query(
        columns="date,variant,level,divisor",
        command=Subcommand("Ask", ["DEMO --from 2024-03-01 --variant PR", "DEMO --known-at 42 --format csv"]),
        route=Route("/indices/{index}/levels"),
    )
    def levels(
        door: FrontDoor,
        index: p.Index,
        *,
        first: p.First = None,
        last: p.Last = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
        published: _Published = False,
        cache: p.Cache = True,
    ) -> "Table":
        """Show the closing levels and divisors.

        They are recalculated from the facts that were known, through the last day with closes.
        """
        from projections.state_cache import state_cache_of
        from projections.views.levels import levels, published_levels, with_findings

        facts = door.facts(index, known_at)
        if published:
            table = published_levels(facts, *days(first, last), variant)
            return with_findings(facts, table, state_cache_of(facts, cache))
        with door.progress("Reading") as progress:
            follow = door.large_actions.follow if door.large_actions else None
            return levels(facts, *days(first, last), variant, state_cache_of(facts, cache), progress, follow)

    @query(
        columns="date,variant,step",
        command=Subcommand("Ask", ["DEMO --on 2024-03-01", "DEMO --on 2024-03-01 --variant NTR --format csv"]),
        route=Route("/indices/{index}/explain", is_heavy=False),
    )
    def explain(
        door: FrontDoor,
        index: p.Index,
        on: p.On,
        *,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
        cache: p.Cache = True,
    ) -> "Table":
        """Derive a day's level from the previous close.

        The points of all steps sum to the move. Each input is listed with its event, actor, source file and time.
        """
        from projections.state_cache import state_cache_of
        from projections.views.explanation import explain

        facts = door.facts(index, known_at)
        return explain(facts, day_of(on), variant, state_cache_of(facts, cache))

    @query(
        columns="date,variant,instrument,type,version,applied",
        command=Subcommand("Ask", ["DEMO --from 2024-02-01 --instrument BIRCH --format csv"]),
        route=Route("/indices/{index}/adjustments"),
    )
    def adjustments(
        door: FrontDoor,
        index: p.Index,
        *,
        first: p.First = None,
        last: p.Last = None,
        instrument: p.OnlyInstrument = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List every adjustment, and every action that was ignored.

        The full answer gives each one's event, and the price, shares and divisor before and after it.
        """
        from projections.state_cache import state_cache_of
        from projections.views.adjustments import adjustments

        facts = door.facts(index, known_at)
        return adjustments(facts, *days(first, last), instrument, variant, state_cache_of(facts))

    @query(
        columns="date,kind,instrument,detail,version",
        command=Subcommand("Ask", ["DEMO"]),
        route=Route("/indices/{index}/milestones"),
    )
    def milestones(
        door: FrontDoor,
        index: p.Index,
        *,
        last: p.Last = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List the rebalances, large actions and restatements."""
        from projections.state_cache import state_cache_of
        from projections.views.milestones import milestones

        facts = door.facts(index, known_at)
        return milestones(facts, optional_day(last), variant, state_cache_of(facts), door.large_actions)

    @query(
        columns="date,variant",
        command=Subcommand(
            "Audit", ["DEMO levels.csv", "DEMO holdings.csv --tolerance 2bp"], finds=lambda table: bool(table.rows)
        ),
        route=None,
    )
    def reconcile(
        door: FrontDoor,
        /,
        index: p.Index,
        theirs: _Theirs,
        *,
        tolerance: _Tolerance = None,
        variant: p.VariantName = None,
        published: _Published = False,
        at: p.At = "close",
        known_at: p.KnownAt = None,
        **reading: p.HowToRead,
    ) -> "Table":
        """Compare our levels or weights with another party's.

        Their file has the columns date,[variant,]level or date,instrument,weight. Only the numbers that differ are
        listed. If there are any, the command's exit status is 1.
        """
        from commands.readers.counterpart import read_counterpart
        from projections.state_cache import state_cache_of
        from projections.views.reconciliation import Reconciliation

        facts, limit = door.facts(index, known_at), None if tolerance is None else str(tolerance)
        counterpart = read_counterpart(source_of(theirs), read_options(reading))
        return Reconciliation(facts, counterpart, limit, variant, published, at, state_cache_of(facts)).table()
