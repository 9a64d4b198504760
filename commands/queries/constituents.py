"""The queries about what an index holds, and about who joined and left it."""

from typing import TYPE_CHECKING, Annotated

from commands.defaults import day_of, days
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter

if TYPE_CHECKING:
    from projections.table import Table


_Pending = Annotated[bool, Parameter("flag", "Show the compositions that are fixed but not yet implemented.")]
_Held = Annotated[str, Parameter("text", "The instrument to look for.", is_argument=True)]


class ConstituentQueries:
    @query(
        columns="date,variant,instrument,shares,free_float,cap_factor,price,currency,fx,weight",
        command=Subcommand("Ask", ["DEMO --on 2024-03-01", "DEMO --on 2024-03-04 --at open"]),
        route=Route("/indices/{index}/composition", is_heavy=False),
    )
    def composition(
        door: FrontDoor,
        index: p.Index,
        on: p.On,
        *,
        at: p.At = "close",
        pending: _Pending = False,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
        cache: p.Cache = True,
    ) -> "Table":
        """Show the constituents that an index held on a day."""
        from projections.state_cache import state_cache_of
        from projections.views.composition import composition, pending_composition

        facts, view = door.facts(index, known_at), pending_composition if pending else composition
        return view(facts, day_of(on), at, variant, state_cache_of(facts, cache))

    @query(
        columns="instrument,first_day,last_day,joined_by,left_by",
        command=Subcommand("Ask", ["DEMO", "DEMO --instrument BIRCH"]),
        route=Route("/indices/{index}/members"),
    )
    def members(
        door: FrontDoor,
        index: p.Index,
        *,
        instrument: p.OnlyInstrument = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List the periods in which each instrument was a member."""
        from projections.state_cache import state_cache_of
        from projections.views.membership import spells

        facts = door.facts(index, known_at)
        return spells(facts, instrument, variant, state_cache_of(facts))

    @query(
        columns="date,instrument,change,cause,before_weight,after_weight,turnover",
        command=Subcommand("Ask", ["DEMO --from 2024-01-31 --to 2024-03-28"]),
        route=Route("/indices/{index}/changes"),
    )
    def changes(
        door: FrontDoor,
        index: p.Index,
        *,
        first: p.First = None,
        last: p.Last = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List who joined and left between two closes.

        Each change has its cause. The turnover is one-way, and its column sums to the total.
        """
        from projections.state_cache import state_cache_of
        from projections.views.membership import changes

        facts = door.facts(index, known_at)
        return changes(facts, *days(first, last), variant, state_cache_of(facts))

    @query(
        columns="date,variant,instrument,shares,price,currency,weight",
        command=Subcommand("Ask", ["DEMO --instrument BIRCH --from 2024-03-01"]),
        route=Route("/indices/{index}/weights"),
    )
    def weights(
        door: FrontDoor,
        index: p.Index,
        instrument: p.OneInstrument,
        *,
        first: p.First = None,
        last: p.Last = None,
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """Show a constituent's closing weight on each day."""
        from projections.state_cache import state_cache_of
        from projections.views.weights import weight_history

        facts = door.facts(index, known_at)
        return weight_history(facts, instrument, *days(first, last), variant, state_cache_of(facts))

    @query(
        columns="date,variant,country,members,weight",
        command=Subcommand("Ask", ["DEMO --on 2024-03-01"]),
        route=Route("/indices/{index}/countries", is_heavy=False),
    )
    def countries(
        door: FrontDoor, index: p.Index, on: p.On, *, variant: p.VariantName = None, known_at: p.KnownAt = None
    ) -> "Table":
        """Show a day's closing weights by country."""
        from projections.state_cache import state_cache_of
        from projections.views.weights import by_country

        facts = door.facts(index, known_at)
        return by_country(facts, day_of(on), variant, state_cache_of(facts))

    # It has no route, since one request would calculate every index.
    @query(
        columns="date,variant,instrument,shares",
        command=Subcommand(
            "Ask", ["BIRCH --on 2024-03-01", "BIRCH --on 2024-03-04 --at open --format csv"], has_workers=True
        ),
        route=None,
    )
    def holders(
        door: FrontDoor, instrument: _Held, on: p.On, *, at: p.At = "close", known_at: p.KnownAt = None
    ) -> "Table":
        """List the indices that held an instrument on a day.

        It is an error if an index may have held the instrument but cannot be calculated for that day. The command
        then names that index, still lists the others, and has exit status 2.
        """
        from commands.fleet import jobs
        from projections.views.holders import COLUMNS

        day = day_of(on)
        with door.progress("Working") as progress:
            results = jobs.holders(door.fleet(None), door.store(), instrument, day, at, known_at, progress)
        door.settle(results)
        return jobs.joined(results, COLUMNS, f"The indices that held {instrument} at the {at} of {day}")
