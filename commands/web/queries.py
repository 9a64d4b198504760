"""The questions that can be asked of an index. Each is a route of the API, and the pages are made of the same ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any

from commands.web import parameters as p
from commands.web.snapshot import Reading, finding, parameters_of, resolved
from commands.writers.tables import cell_text
from ledger.errors import Refused
from ledger.values import Date
from projections.corrections import proposals as waiting
from projections.corrections.impact import Impact
from projections.corrections.notices import notice_of
from projections.findings import survey
from projections.table import Table
from projections.views import adjustments as adjusting
from projections.views import composition as baskets
from projections.views import editions as rulebooks
from projections.views import facts as recorded
from projections.views import history as histories
from projections.views import levels as closing
from projections.views import log as events
from projections.views import membership
from projections.views import milestones as marks
from projections.views import performance as statistics
from projections.views import restatements as restating
from projections.views import selection as choosing
from projections.views import status as standing
from projections.views import weights as weighing
from projections.views.explanation import explain as explanation
from projections.views.schedule import schedule_ahead

_MOST_DAYS_OF_CLOSES = 366


@dataclass(frozen=True)
class Query:
    """`is_heavy` if its work grows with the history. `is_lasting` if the events up to a version decide its answer."""

    path: str
    view: Callable[..., Table]
    is_heavy: bool
    is_lasting: bool

    def __call__(self, reading: Reading, **values: Any) -> Table:
        if not (self.is_heavy and self.is_lasting) or values.get("since"):
            return self.view(reading, **values)
        # The hash stands for every event up to the version, also if the file is replaced under the server.
        given = tuple(values.get(each.name, each.default) for each in parameters_of(self.view))
        return reading.memory.recall((reading.stamp.hash, self.path, given), lambda: self.view(reading, **values))


QUERIES: list[Query] = []


def _query(path: str, *, heavy: bool = True, lasting: bool = True) -> Callable[[Callable[..., Table]], Query]:
    def listed(view: Callable[..., Table]) -> Query:
        QUERIES.append(Query(path, view, heavy, lasting))
        return QUERIES[-1]

    return listed


@_query("/status")
def status(r: Reading, on: p.AnyDay = None) -> Table:
    """The last level and publication, and the counts of open findings, pending restatements and proposals."""
    return standing.status(r.facts, on)


@_query("/levels")
def levels(
    r: Reading,
    first: p.First = None,
    last: p.Last = None,
    variant: p.VariantName = None,
    published: Annotated[bool, p.flag("What had been published or restated, not a recalculation.")] = False,
) -> Table:
    """Closing levels and divisors, as `indexledger levels` gives them."""
    if published:
        return closing.published_levels(r.facts, first, last, variant)
    return closing.levels(r.facts, first, last, variant, r.state_cache)


@_query("/performance")
def performance(r: Reading, last: p.Last = None, variant: p.VariantName = None) -> Table:
    """Return, volatility and drawdown, as fractions, over the usual periods."""
    return statistics.performance(levels(r, last=last, variant=variant))


@_query("/milestones")
def milestones(r: Reading, last: p.Last = None, variant: p.VariantName = None) -> Table:
    """Rebalances, large corporate actions and restatements."""
    return marks.milestones(r.facts, last, variant, r.state_cache)


@_query("/composition", heavy=False)
def composition(
    r: Reading,
    on: p.On,
    at: p.At = "close",
    variant: p.VariantName = None,
    pending: Annotated[bool, p.flag("The compositions that are fixed but not yet implemented.")] = False,
) -> Table:
    """What the index held on a day, as `indexledger composition` gives it."""
    return (baskets.pending_composition if pending else baskets.composition)(r.facts, on, at, variant, r.state_cache)


@_query("/countries", heavy=False)
def countries(r: Reading, on: p.On, variant: p.VariantName = None) -> Table:
    """A day's closing weights by country."""
    return weighing.by_country(r.facts, on, variant, r.state_cache)


@_query("/explain", heavy=False)
def explain(r: Reading, on: p.On, variant: p.VariantName = None) -> Table:
    """A day's level from the close before, as `indexledger explain` gives it."""
    return explanation(r.facts, on, variant, r.state_cache)


@_query("/adjustments")
def adjustments(
    r: Reading,
    first: p.First = None,
    last: p.Last = None,
    instrument: p.OnlyInstrument = None,
    variant: p.VariantName = None,
) -> Table:
    """Every adjustment and every action ignored, as `indexledger adjustments` gives them."""
    return adjusting.adjustments(r.facts, first, last, instrument, variant, r.state_cache)


@_query("/selection", heavy=False)
def selection(r: Reading, on: p.On, instrument: p.OnlyInstrument = None, search: p.Search = None) -> Table:
    """Who was selected, who was not and why, as `indexledger selection` gives it."""
    table, words = choosing.selection(r.facts, on, instrument), (search or "").casefold().split()
    texts = (" ".join(map(cell_text, (row[0], *row[3:9]))).casefold() for row in table.rows)
    return replace(
        table, rows=[row for row, text in zip(table.rows, texts, strict=True) if all(w in text for w in words)]
    )


@_query("/schedule", lasting=False)
def schedule(r: Reading, first: p.First = None, last: p.Last = None) -> Table:
    """The days of decisions, as `indexledger schedule` gives them. Never pinned: later holidays are not recorded."""
    return schedule_ahead(r.facts, first, last)


@_query("/editions", heavy=False)
def editions(r: Reading) -> Table:
    """Each edition of the rulebook, with its text."""
    return rulebooks.editions(r.facts)


@_query("/members")
def members(r: Reading, instrument: p.OnlyInstrument = None, variant: p.VariantName = None) -> Table:
    """The spells of membership, as `indexledger members` gives them."""
    return membership.spells(r.facts, instrument, variant, r.state_cache)


@_query("/changes")
def changes(r: Reading, first: p.First = None, last: p.Last = None, variant: p.VariantName = None) -> Table:
    """Who came and went between two closes, as `indexledger changes` gives it."""
    return membership.changes(r.facts, first, last, variant, r.state_cache)


@_query("/weights")
def weights(
    r: Reading, instrument: p.Instrument, first: p.First = None, last: p.Last = None, variant: p.VariantName = None
) -> Table:
    """An instrument's closing weight on each day."""
    return weighing.weight_history(r.facts, instrument, first, last, variant, r.state_cache)


@_query("/facts/{kind}")
def facts(
    r: Reading, kind: p.Kind, first: p.First = None, last: p.Last = None, instrument: p.OnlyInstrument = None
) -> Table:
    """What stands recorded, as `indexledger facts` gives it. Prices come for one instrument, or a year at a time."""
    if kind.strip().lower() == "prices" and instrument is None:
        start, end = first or r.facts.base.base_date, min(last or Date.max, r.facts.last_day() or Date.max)
        if end < Date.max and (end - start).days > _MOST_DAYS_OF_CLOSES:
            raise Refused("That is more than a year of prices. Give from and to, or an instrument.")
    return recorded.recorded_facts(r.facts, kind, first, last, instrument)


@_query("/check")
def check(
    r: Reading,
    first: p.First = None,
    last: p.Last = None,
    instrument: p.OnlyInstrument = None,
    waived: Annotated[bool, p.flag("Also the findings that were accepted, by whom and why.")] = False,
) -> Table:
    """The data that looks wrong, as `indexledger check` gives it."""
    return survey.check(r.facts, first, last, instrument, waived=waived, state_cache=r.state_cache)


@_query("/impact")
def impact(
    r: Reading,
    since: p.Since = None,
    first: p.First = None,
    last: p.Last = None,
    variant: p.VariantName = None,
    by_correction: Annotated[bool, p.flag("What each correction contributes to each level.")] = False,
    compositions: Annotated[bool, p.flag("The holdings that change, in place of the levels.")] = False,
    accepted: Annotated[bool, p.flag("Also the differences that were corrected forward.")] = False,
) -> Table:
    """The published levels that the facts would change, as `indexledger impact` gives them."""
    if by_correction and compositions:
        raise Refused("Give by_correction or compositions, not both.")
    r.is_pinned &= since is None or resolved(r.stream, since)[1]
    found = Impact(r.facts, since, first, last, variant, accepted=accepted)
    return found.contributions() if by_correction else found.compositions() if compositions else found.levels()


@_query("/restatements")
def restatements(r: Reading, first: p.First = None, last: p.Last = None) -> Table:
    """Each restated level as it was first published and as it stands, with who proposed and who approved."""
    return restating.restatements(r.facts, first, last)


@_query("/corrections")
def corrections(r: Reading, first: p.First = None, last: p.Last = None) -> Table:
    """Every event that supersedes or voids a fact or a decision."""
    return restating.corrected_facts(r.facts, first, last)


@_query("/corrected-closes")
def corrected_closes(r: Reading, instrument: p.Instrument) -> Table:
    """Every value of those closes of an instrument that were corrected or voided."""
    return restating.corrected_closes(r.facts, instrument)


@_query("/proposals", heavy=False)
def proposals(r: Reading) -> Table:
    """The changes that wait for approval, as `indexledger proposals` gives them."""
    return waiting.proposals(r.facts)


@_query("/notices", heavy=False)
def notices(r: Reading) -> Table:
    """The notices of restatement."""
    return restating.notices(r.facts)


@_query("/notices/{version}", heavy=False)
def notice(r: Reading, version: p.Version) -> Table:
    """A notice's levels, as `indexledger notice` gives them. Its particulars are the notes."""
    r.require(version)
    with finding():
        found = notice_of(r.facts, version)
    return replace(found.table(), notes=[f"{label}: {text}" for label, text in found.particulars()])


@_query("/notices/{version}/contributions")
def contributions(r: Reading, version: p.Version) -> Table:
    """What each correction contributed to a notice's levels."""
    r.require(version)
    return restating.shares_in_notice(r.facts, version)


@_query("/log")
def log(
    r: Reading,
    first: p.First = None,
    last: p.Last = None,
    instrument: p.OnlyInstrument = None,
    types: p.Types = (),
    actor: p.Actor = None,
) -> Table:
    """The events, as `indexledger log` gives them."""
    return events.log(r.facts, first, last, instrument, types, actor)


@_query("/log/{version}", heavy=False)
def event(r: Reading, version: p.Version) -> Table:
    """Every field of one event, as `indexledger log INDEX VERSION` gives it."""
    r.require(version)
    return events.whole_event(r.facts, version)


@_query("/history/{kind}")
def history(r: Reading, kind: p.Kind, on: p.AnyDay = None, instrument: p.OnlyInstrument = None) -> Table:
    """Every value that a fact or a level has had, as `indexledger log --history` gives it."""
    return histories.history(r.facts, kind, on, instrument)
