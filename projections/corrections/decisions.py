"""Which decisions were taken before a fact that bears on them, so that only those need be taken again."""

from ledger.events import EVENT_TYPES, Event
from ledger.events.decisions import SelectionMade, WeightsDecided
from ledger.events.reference import CalendarRecorded, InstrumentsDescribed, UniverseRecorded
from ledger.streams import Fact, earliest_by_topic
from ledger.values import Date
from projections.facts.known import Facts
from projections.state_cache import StateCache


def decisions_in_question(facts: Facts, after: int, state_cache: StateCache | None) -> list[str]:
    """A sentence for each decision that the rules would now take differently, given the events after a version."""
    if not any(rulebook.rules for _, _, rulebook in facts.editions):
        return []
    since = _first_overtaken(facts, after)
    if since is None:
        return []
    from projections.methodology.reconsideration import decisions_that_differ

    return [sentence for _, sentence in decisions_that_differ(facts, since, state_cache)]


def _first_overtaken(facts: Facts, after: int) -> Date | None:
    """Going back through the decisions, it keeps the earliest date of the facts that were recorded after each."""
    decisions: list[Fact[Event]] = facts.recorded(SelectionMade, WeightsDecided)
    if not decisions:
        return None
    descriptions = facts.recorded(InstrumentsDescribed)
    earliest, upper, first = _earliest(earliest_by_topic(facts.unrecorded)), facts.recorded_version, None
    for version, decision in reversed(decisions):
        if (lower := max(version, after)) < upper:
            # The rest of a decision's own command follows from it, and does not overtake it.
            lower = facts.stream.record(lower).stamp.command_end
            earliest, upper = min(earliest, _earliest(facts.stream.earliest_dates(lower, upper))), min(lower, upper)
        described = {name for v, event in descriptions if v > max(version, after) for name in event.rows}
        if earliest <= decision.date or not described.isdisjoint(decision.mentions()):
            first = min(decision.date, first or Date.max)
    return first


def _earliest(by_topic: dict[str, Date]) -> Date:
    """A new listing's description and calendar date from long ago, and change no decision that did not name it."""
    return min(
        (
            day
            for topic, day in by_topic.items()
            if topic not in (InstrumentsDescribed.topic, CalendarRecorded.topic)
            and (EVENT_TYPES.get(topic, Event).moves_levels or topic == UniverseRecorded.topic)
        ),
        default=Date.max,
    )
