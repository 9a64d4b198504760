"""The queries that only the explorer and the JSON API offer."""

from typing import Annotated

from commands.defaults import Day, optional_day
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, looking_up, query
from commands.queries.parameters import Parameter
from projections.table import Table
from projections.views import oversight
from projections.views.performance import performance
from projections.views.proposal import Proposal
from projections.views.status import status

_FindingsFrom = Annotated[Day | None, Parameter("day", "Count only the findings from this day on.")]


@query(
    columns="code,name,currency,variant,date,level",
    command=None,
    route=Route("/indices/{index}/status", operation="status"),
)
def summary(
    door: FrontDoor, index: p.Index, *, on: p.OnlyDay = None, first: _FindingsFrom = None, known_at: p.KnownAt = None
) -> Table:
    """Show the last level and publication, and count the open findings, pending restatements and proposals."""
    return status(door.facts(index, known_at), optional_day(on), optional_day(first))


@query(
    columns="variant,period,first_day,last_day,return",
    command=None,
    route=Route("/indices/{index}/performance", operation="performance"),
)
def statistics(
    door: FrontDoor, index: p.Index, *, last: p.Last = None, variant: p.VariantName = None, known_at: p.KnownAt = None
) -> Table:
    """Show the return, volatility and drawdown over the usual periods, as fractions."""
    levels = door.ask("levels", index=index, last=last, variant=variant, known_at=known_at)
    return performance(levels, door.facts(index, known_at).base.code)


@query(
    columns="date,kind,subject,old_value,new_value,version",
    command=None,
    route=Route("/indices/{index}/proposals/{version}"),
)
def proposal_values(door: FrontDoor, index: p.Index, version: p.Version, *, known_at: p.KnownAt = None) -> Table:
    """Show each value of a proposal beside the one that it replaces."""
    facts = door.facts(index, known_at)
    with looking_up():
        proposal = Proposal(facts, version)
    return proposal.values()


@query(
    columns="date,variant,published_level,before,after,difference_bp",
    command=None,
    route=Route("/indices/{index}/proposals/{version}/levels"),
)
def proposal_levels(door: FrontDoor, index: p.Index, version: p.Version, *, known_at: p.KnownAt = None) -> Table:
    """Show the levels of published days without a proposal and with it."""
    facts = door.facts(index, known_at)
    with looking_up():
        proposal = Proposal(facts, version)
    return proposal.levels()


@query(columns="recorded_at,index,kind,version", command=None, route=Route("/indices/{index}/late-facts"))
def late_facts(door: FrontDoor, index: p.Index, *, known_at: p.KnownAt = None) -> Table:
    """List the new facts that moved days which were already published, in the columns of `oversight`."""
    facts = door.facts(index, known_at)
    rows = list(oversight.interventions(facts, oversight.Scope(kinds=["late_fact"])))
    title = f"{facts.base.code} late facts, as known at version {facts.version}"
    return Table(oversight.COLUMNS, rows, title, [] if rows else ["No fact came late."], facts.version)
