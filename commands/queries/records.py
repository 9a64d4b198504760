"""The queries about what is recorded: the indices, their facts and their events."""

from typing import TYPE_CHECKING, Annotated

from commands.defaults import days, optional_day, words
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter
from ledger.advice import Option
from ledger.errors import Refused

if TYPE_CHECKING:
    from projections.table import Table


_MOST_DAYS_OF_CLOSES = 366

_Event = Annotated[
    int | None, Parameter("version", "Show every field of this one event.", is_argument=True, is_local=True)
]
_Actor = Annotated[str | None, Parameter("text", "Show only what this actor recorded.", "NAME")]
_History = Annotated[
    str | None,
    Parameter(
        "text", "Show every value that a fact of this kind has had, such as levels or prices.", "KIND", is_local=True
    ),
]


class RecordQueries:
    @query(
        columns="code,name,currency,formula,variants,base_date",
        command=Subcommand("Start", [""], name="list"),
        route=Route("/indices"),
    )
    def indices(door: FrontDoor, *, known_at: p.KnownAt = None) -> "Table":
        """List the indices in the ledger."""
        from projections.views.indices import indices

        return indices(door.store(), known_at)

    @query(
        columns="",
        command=Subcommand("Ask", ["DEMO prices --from 2024-03-01 --to 2024-03-01"]),
        route=Route("/indices/{index}/facts/{kind}"),
    )
    def facts(
        door: FrontDoor,
        index: p.Index,
        kind: p.FactKind,
        *,
        first: p.First = None,
        last: p.Last = None,
        instrument: p.OnlyInstrument = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """Show the facts in force, in the columns of their file.

        The kind is instruments, prices, fx, taxes, actions, compositions, universe, holidays, series, interest or
        forwards. Over HTTP, prices
        come for one instrument, or for a year at a time.
        """
        from projections.views.facts import recorded_facts

        facts, (start, end) = door.facts(index, known_at), days(first, last)
        if door.is_server and kind.strip().lower() == "prices" and instrument is None:
            latest = min(filter(None, (end, facts.last_day())), default=None)
            if latest and (latest - (start or facts.base.base_date)).days > _MOST_DAYS_OF_CLOSES:
                span = Option("first") + " and " + Option("last")
                raise Refused("That is more than a year of prices. Give " + span + ", or an instrument.")
        return recorded_facts(facts, kind, start, end, instrument)

    @query(
        columns="version,recorded_at,date,type,summary,actor,reason",
        command=Subcommand(
            "Audit",
            [
                "DEMO --instrument BIRCH --type actions",
                "DEMO 42",
                "DEMO --history prices --on 2024-03-01 --instrument BIRCH",
                "DEMO --history levels --on 2024-03-01",
            ],
        ),
        route=Route("/indices/{index}/log"),
    )
    def log(
        door: FrontDoor,
        index: p.Index,
        version: _Event = None,
        *,
        on: p.OnlyDay = None,
        first: p.First = None,
        last: p.Last = None,
        instrument: p.OnlyInstrument = None,
        types: p.Types = (),
        actor: _Actor = None,
        history: _History = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List the events, with who recorded each, when and why.

        The days are those on which the events take effect. Given a version, it shows every field of that event.
        """
        from projections.views.log import log

        is_filtered = bool(first or last or types or actor)
        if version is not None and (is_filtered or on or instrument or history):
            raise Refused("A version shows one event whole. Leave out the filters, or the version.")
        if history is not None and is_filtered:
            raise Refused(Option("history") + " takes only " + Option("on") + " and " + Option("instrument") + ".")
        if on and (first or last):
            raise Refused("Give " + Option("on") + ", or " + Option("first") + " and " + Option("last") + ", not both.")
        if version is not None:
            return door.ask("event", index=index, version=version, known_at=known_at)
        if history is not None:
            return door.ask("history", index=index, kind=history, on=on, instrument=instrument, known_at=known_at)
        return log(door.facts(index, known_at), *days(on or first, on or last), instrument, words([types]), actor)

    @query(columns="field,value", command=None, route=Route("/indices/{index}/log/{version}", is_heavy=False))
    def event(door: FrontDoor, index: p.Index, version: p.Version, *, known_at: p.KnownAt = None) -> "Table":
        """Show every field of one event."""
        from projections.views.log import whole_event

        return whole_event(door.facts(index, known_at), version)

    @query(
        columns="version,recorded_at,date,subject,value,status",
        command=None,
        route=Route("/indices/{index}/history/{kind}"),
    )
    def history(
        door: FrontDoor,
        index: p.Index,
        kind: p.FactKind,
        *,
        on: p.OnlyDay = None,
        instrument: p.OnlyInstrument = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List every value that a fact has had. The kind "levels" gives those of a published level."""
        from projections.views.history import history

        return history(door.facts(index, known_at), kind, optional_day(on), instrument)
