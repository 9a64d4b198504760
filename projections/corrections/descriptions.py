"""Events in words, for whoever must approve a correction or read about it: each value beside the one it replaces."""

from collections.abc import Sequence

from ledger.events import Event
from ledger.events.base import counted
from ledger.events.corrections import ActionMoved, ChangeProposed, FactsVoided, PublishedDaysMoved
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import CalendarRecorded
from ledger.events.series import DailyValues
from ledger.events.statements import NoticeIssued
from ledger.records import Record
from ledger.streams import Stream
from ledger.values import trimmed
from projections.facts.known import Facts
from projections.facts.series import values_on
from projections.table import dated

INCIDENTAL = (CalendarRecorded, ActionMoved, ChangeProposed, PublishedDaysMoved)
_MOST_SHOWN = 3


def in_brief(stream: Stream, records: Sequence[Record]) -> str:
    """A short account of some events of one command. For a restatement, it describes only the notice."""
    shown = [record for record in records if record.topic == NoticeIssued.topic] or [
        record for record in records if record.topic not in {kind.topic for kind in INCIDENTAL}
    ]
    lines = [f"{_heading(record.event)} ({change_of(stream, record)})" for record in shown[:_MOST_SHOWN]]
    late = [record.event.summary() for record in records[-1:] if record.topic == PublishedDaysMoved.topic]
    return "; ".join(lines + _rest(len(shown), "further event") + late)


def change_of(stream: Stream, record: Record) -> str:
    event, stamp = record.event, record.stamp
    if isinstance(event, FactsVoided):
        return f"{event.summary()}: {_voided(stream, event)}"
    if not stamp.supersedes:
        return event.summary()
    if isinstance(event, ClosesRecorded):
        closes = Facts(stream, stamp.command - 1).closes.on(event.date)
        values = [(name, each.close, closes.close(name) if closes else None) for name, each in event.quotes().items()]
    elif isinstance(event, FxRatesRecorded):
        rates = Facts(stream, stamp.command - 1).rates.on(event.date) or {}
        values = [(pair, rate, rates[pair].rate if pair in rates else None) for pair, rate in event.rates.items()]
    elif isinstance(event, DailyValues):
        known = values_on(Facts(stream, stamp.command - 1), type(event), event.date)
        values = [(name, new, known[name].rate if name in known else None) for name, new in event.values.items()]
    else:
        old = stream.record(max(stamp.supersedes)).event
        was = old.summary() if old.date == event.date else f"{old.summary()} on {old.date}"
        return event.summary() if was == event.summary() else f"{event.summary()} in place of {was}"
    changed = [f"{name} {trimmed(new)} in place of {trimmed(was)}" for name, new, was in values if was and was != new]
    return ", ".join(changed[:_MOST_SHOWN] + _rest(len(changed), "other")) or event.summary()


def _voided(stream: Stream, void: FactsVoided) -> str:
    event = stream.record(void.first).event
    quote = event.quotes().get(void.instrument or "") if isinstance(event, ClosesRecorded) else None
    what = f"close {trimmed(quote.close)}" if quote else event.summary()
    return f"{_heading(event)}, {what}{', and those after it' * (void.last > void.first)}"


def _heading(event: Event) -> str:
    return event.topic.replace("_", " ") + (f" for {event.date}" if dated(event.date) else "")


def _rest(count: int, noun: str) -> list[str]:
    return [f"and {counted(count - _MOST_SHOWN, noun)}"] if count > _MOST_SHOWN else []
