"""The queries that only the explorer and the JSON API offer."""

from typing import TYPE_CHECKING

from commands.defaults import optional_day
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, query
from projections.views.performance import performance
from projections.views.status import status

if TYPE_CHECKING:
    from projections.table import Table


@query(
    columns="code,name,currency,variant,date,level",
    command=None,
    route=Route("/indices/{index}/status", operation="status"),
)
def summary(door: FrontDoor, index: p.Index, *, on: p.OnlyDay = None, known_at: p.KnownAt = None) -> "Table":
    """Show the last level and publication, and count the open findings, pending restatements and proposals."""
    return status(door.facts(index, known_at), optional_day(on))


@query(
    columns="variant,period,first_day,last_day,return",
    command=None,
    route=Route("/indices/{index}/performance", operation="performance"),
)
def statistics(
    door: FrontDoor, index: p.Index, *, last: p.Last = None, variant: p.VariantName = None, known_at: p.KnownAt = None
) -> "Table":
    """Show the return, volatility and drawdown over the usual periods, as fractions."""
    levels = door.ask("levels", index=index, last=last, variant=variant, known_at=known_at)
    return performance(levels, door.facts(index, known_at).base.code)
