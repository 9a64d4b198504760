"""How far published history is known to match the facts, so that a day's check does not grow with history.

The mark is a disposable cache. It says: at this version, under this engine, no day before this one had an open
difference. It counts only if the event at that version anchors it, and without it everything is compared.
"""

from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from ledger.advice import Call
from ledger.errors import LedgerError
from ledger.events.statements import DifferenceAccepted, LevelsPublished, LevelsRestated, LevelsWithdrawn
from ledger.records import anchor_of
from ledger.streams import Slot, Stream
from ledger.values import Date, plain
from projections.calculation import ENGINE
from projections.corrections.comparison import Comparison, against_statements, day_after_the_last
from projections.draft import Outcome
from projections.facts.known import Facts
from projections.state_cache import state_cache_of

KIND = f"matched-{ENGINE}"

_STATING = {kind.topic for kind in (LevelsPublished, LevelsRestated, LevelsWithdrawn, DifferenceAccepted)}
_FIRST_LOOK = timedelta(days=7)


class Mark(NamedTuple):
    version: int
    before: Date


def marks_of(stream: Stream) -> list[Mark]:
    """The cached marks that the chain of events vouches for."""
    if stream.cache is None:
        return []
    marks = []
    for slot in stream.cache.slots(KIND):
        with suppress(ValueError, TypeError, LedgerError):
            mark = Mark(slot.version, Date.fromisoformat(slot.day))
            if mark_anchor(mark.before) in stream.record(mark.version).stamp.anchors:
                marks.append(mark)
    return marks


def first_day_in_doubt(facts: Facts, use_cache: bool = True) -> Date:
    """No published day before this one can have an open difference."""
    stream = facts.stream
    marks = marks_of(stream) if use_cache else []
    mark = max((each for each in marks if each.version <= facts.recorded_version), default=None)
    if mark is None:
        return Date.min
    stated = [
        day for topic, day in stream.earliest_dates(mark.version, facts.recorded_version).items() if topic in _STATING
    ]
    stated += [event.date for event in facts.unrecorded if event.topic in _STATING]
    return min(mark.before, facts.first_day_moved(mark.version, facts.version), day_after_the_last(facts), *stated)


def first_mismatch(facts: Facts, last: Date = Date.max) -> Comparison:
    """A comparison whose first open difference is the first of all through `last`. Later ones may be left out."""
    first, state_cache = max(first_day_in_doubt(facts), facts.base.base_date), state_cache_of(facts)
    # A difference that was found before is usually still there, and then the years after it need no replay.
    near = min(first + _FIRST_LOOK, last)
    comparison = against_statements(facts, first, near, state_cache)
    return comparison if comparison.open() or near == last else against_statements(facts, near, last, state_cache)


def mark_anchor(before: Date) -> str:
    return anchor_of(KIND, before.isoformat())


def save_mark(stream: Stream, version: int, before: Date) -> None:
    stamp = stream.record(version).stamp
    if stream.cache and mark_anchor(before) in stamp.anchors:
        stream.cache.put(KIND, {Slot(before.isoformat(), version): stamp.hash.encode()}, stream.cache.slots(KIND))


def check_published(facts: Facts, earlier: Date | None, outcome: Outcome) -> Date | None:
    """Warns of the first open difference after a command, and gives the day before which there is none.

    `earlier` is the last day published before the command. Its own days come from these facts, and need no replay.
    """
    comparison = first_mismatch(facts, earlier) if earlier else Comparison(facts)
    if differences := comparison.open():
        outcome.warnings.append(_warning(comparison))
    if not (earlier or facts.published_through()):
        return None
    return min(differences[0].date if differences else Date.max, day_after_the_last(facts))


def _warning(comparison: Comparison) -> str:
    first, code = comparison.open()[0], comparison.facts.base.code
    before, after = ("no level" if level is None else plain(level) for level in (first.before, first.after))
    engine = (
        "" if first.engine == ENGINE else f" It was published by engine {first.engine}, and this is engine {ENGINE}."
    )
    restate = Call("restate")
    cure = restate + " settles them" if comparison.error is None else "the facts must be mended before " + restate
    return (
        f"Published history no longer matches the facts. The first difference is {first.variant} on {first.date}: "
        f"{before} was published, and the facts give {after}.{engine} "
        + Call("impact", code)
        + " lists the differences, and "
        + cure
        + "."
    )
