"""Every value that one fact, or one day's published level, has had: who gave it, when and why."""

from collections.abc import Hashable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Option
from ledger.errors import Refused, nearest
from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ChangeApproved, FactsVoided
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.events.series import DailyValues
from ledger.events.statements import DifferenceAccepted, LevelsStated
from ledger.streams import Fact
from ledger.values import Date, plain, trimmed
from projections.facts.known import Facts
from projections.table import Cell, Table, dated
from projections.views.log import KINDS, status_of

COLUMNS = ("version", "recorded_at", "date", "subject", "value", "status", "actor", "reason", "source", "type")

_UNDATED = ("instruments", "taxes")


class _Value(NamedTuple):
    """What an event says of one subject. A later value supersedes it by giving all of its `keys` again."""

    subject: str
    text: str
    keys: frozenset[Hashable]


class _Line(NamedTuple):
    version: int
    date: Date
    subject: str
    text: str
    status: str | None


_Found = list[tuple[Fact[Event], _Value]]


def history(facts: Facts, kind: str, on: Date | None = None, subject: str | None = None) -> Table:
    """`subject` is an instrument or, by the kind, a variant, a currency pair, a country or an exchange."""
    kind = kind.strip().lower()
    if kind not in KINDS:
        raise Refused(f'There is no kind "{kind}".{nearest(kind, KINDS)} The kinds are {", ".join(KINDS)}.')
    if on is None and subject is None and kind not in _UNDATED:
        options = Option("on", "DATE") + ", " + Option("instrument", "ID")
        raise Refused("A history is of one day or one instrument. Give " + options + ", or both.")
    found = [(fact, value) for fact in _events(facts, kind, on) for value in _values(fact.event, subject)]
    lines = sorted([*_statuses(facts, found), *_turns(facts, found)], key=lambda line: (line.version, line.subject))
    rows = [_row(facts, line) for line in lines]
    what = kind + (f" of {subject}" if subject else "") + (f" on {on}" if on else "")
    brief = ["version", *["date"] * (on is None), "subject", "value", "status", "actor", "reason"]
    title = f"{facts.base.code} history of {what}, through version {facts.version}"
    return Table(COLUMNS, list(rows), title, [] if rows else ["Nothing is recorded of it."], facts.version, brief)


def values_in_force(facts: Facts, kind: str, on: Date) -> list[tuple[str, str]]:
    """The subject and the text of each value of a day that is neither superseded, voided nor waiting."""
    found = [(fact, value) for fact in _events(facts, kind, on) for value in _values(fact.event, None)]
    return [(line.subject, line.text) for line in _statuses(facts, found) if line.status == "stands"][::-1]


def _events(facts: Facts, kind: str, on: Date | None) -> list[Fact[Event]]:
    """An action with an identifier may have had other ex-dates. A description or tax rate applies from its date."""
    first = Date.min if on is None or kind in _UNDATED else on
    events: list[Fact[Event]] = facts.recorded(*KINDS[kind], first=first, last=on or Date.max)
    if on and (ids := {event.id for _, event in events if isinstance(event, Action) and event.id}):
        everything: list[Fact[Event]] = facts.recorded(*KINDS[kind])
        return [fact for fact in everything if fact.event.date == on or getattr(fact.event, "id", None) in ids]
    return events


def _values(event: Event, subject: str | None) -> Iterator[_Value]:
    day = event.date
    if isinstance(event, Action) and (subject is None or subject in event.mentions()):
        key = event.key() if event.id else (day, *event.key())
        yield _Value(event.instrument, f"{event.type} on {day}: {event.summary()}", frozenset([key]))
    elif isinstance(event, CompositionSet):
        target = event.targets.get(subject or "")
        held = in_words(vars(target)) if target else "not in it"
        yield _Value(subject or "basket", held if subject else event.summary(), frozenset([day]))
    elif isinstance(event, LevelsStated | DifferenceAccepted):
        yield from _levels(event, subject)
    for name, fields in _rows(event).items():
        if subject in (None, name):
            given = ["close"] if isinstance(event, ClosesRecorded) else [k for k, v in fields.items() if v is not None]
            yield _Value(name, in_words(fields), frozenset((day, name, key) for key in given or [""]))


def _levels(event: LevelsStated | DifferenceAccepted, variant: str | None) -> Iterator[_Value]:
    """A statement replaces the day's earlier statements and acceptances. An acceptance replaces only its like."""
    levels = {name: plain(level) for name, level in event.levels.items() if (variant or name).upper() == name}
    for name, level in (levels if event.levels else {"all": "no level"}).items():
        if isinstance(event, DifferenceAccepted):
            yield _Value(name, f"kept, though the facts give {level}", frozenset([(event.date, "accepted")]))
        else:
            yield _Value(name, level, frozenset([(event.date, "accepted"), (event.date, "stated")]))


def in_words(fields: Mapping[str, object]) -> str:
    given = ((key, value) for key, value in fields.items() if value is not None)
    return ", ".join(f"{key} {trimmed(value) if isinstance(value, Decimal) else value}" for key, value in given)


def _rows(event: Event) -> Mapping[str, Mapping[str, object]]:
    match event:
        case ClosesRecorded():
            return {name: quote._asdict() for name, quote in event.quotes().items()}
        case FxRatesRecorded():
            return {pair: {"rate": rate} for pair, rate in event.rates.items()}
        case DailyValues():
            return {name: {event.column: value} for name, value in event.values.items()}
        case InstrumentsDescribed():
            return {name: vars(row) for name, row in event.rows.items()}
        case UniverseRecorded():
            return event.rows
        case TaxRateSet():
            return {event.country: {f"{event.kind} rate": event.rate}}
        case HolidayDeclared():
            return {event.exchange: {"status": event.status}}
    return {}


def _statuses(facts: Facts, found: _Found) -> Iterator[_Line]:
    """Going back from the value that took effect last, each key stands with the first event that gives it."""
    standing, holders = facts.standing, dict[Hashable, int]()
    latest_first = sorted(found, key=lambda f: (standing.effective_version(f[0].version) or 0, f[0].version))[::-1]
    for (version, event), value in latest_first:
        status = status_of(version, event, standing)
        if status and status.startswith("voided for"):
            status = "voided" if value.subject in standing.voided_names(version) else None
        if status is None:
            status = "stands" if version in [holders.setdefault(key, version) for key in value.keys] else "superseded"
        yield _Line(version, event.date, value.subject, value.text, status)


def _turns(facts: Facts, found: _Found) -> Iterator[_Line]:
    """The voids and approvals that decided the fate of these values."""
    turns: list[Fact[Event]] = facts.recorded(FactsVoided, ChangeApproved)
    for version, turn in turns:
        if isinstance(turn, FactsVoided):
            hit = [
                (fact, value)
                for fact, value in found
                if turn.first <= fact.version <= turn.last
                and fact.event.voidable
                and turn.instrument in (None, value.subject)
            ]
        else:
            hit = [(fact, value) for fact, value in found if facts.standing.effective_version(fact.version) == version]
        verb, status = "void" if isinstance(turn, FactsVoided) else "approval", status_of(version, turn, facts.standing)
        for fact, value in hit:
            yield _Line(version, fact.event.date, value.subject, f"{verb} of version {fact.version}", status)


def _row(facts: Facts, line: _Line) -> tuple[Cell, ...]:
    record = facts.stream.record(line.version)
    stamp = record.stamp
    origin = stamp.actor, stamp.reason, stamp.source.name if stamp.source else None, record.topic
    return line.version, stamp.recorded_at, dated(line.date), *line[2:], *origin
