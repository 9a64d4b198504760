"""Compares the facts of a parent index with the copies that its child has, kind by kind and date by date."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ledger.events import Event
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.corrections import ActionMoved, ChangeApproved, FactsVoided
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.parent_index import ParentMembersRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.events.rows import ADDITIVE, differing, rows_of
from ledger.events.waivers import FindingWaived
from ledger.streams import Fact
from ledger.values import Date
from projections.corrections.file_facts import only
from projections.facts.known import Facts
from projections.facts.timeline import DAY

COPIED: tuple[type[Event], ...] = (
    InstrumentsDescribed,
    TaxRateSet,
    HolidayDeclared,
    Action,
    UniverseRecorded,
    FxRatesRecorded,
    ClosesRecorded,
    FindingWaived,
)
DAILY = (ClosesRecorded, FxRatesRecorded, ParentMembersRecorded)
"""These are taken only for the days that the parent has published. Any other fact is taken as soon as it is known."""


class Copy(NamedTuple):
    """An event that the child lacks, its version in the parent, and the versions that it replaces in the child."""

    event: Event
    origin: int
    supersedes: tuple[int, ...]


class Discrepancy(NamedTuple):
    """What brings the child's facts of one kind and date into line: `stale` copies are voided, and new ones added."""

    stale: list[Fact[Any]]
    copies: list[Copy]


def discrepancies(child: Facts, parent: Facts, after: int, known: Date, through: Date) -> Iterator[Discrepancy]:
    """Looks at the days after `known`, and at those that the parent's events after a version can have changed."""
    dates = parent.earliest_dates(after, parent.version) if after else []
    for kind in COPIED:
        types: tuple[type[Event], ...] = (*ACTION_TYPES.values(), ActionMoved) if kind is Action else (kind,)
        topics = {FactsVoided.topic, ChangeApproved.topic, *(each.topic for each in types)}
        first = min((day for topic, day in dates if topic in topics), default=Date.max) if after else Date.min
        first, last = (min(first, known + DAY), through) if kind in DAILY else (first, Date.max)
        if first < Date.max:
            yield from compare(child, kind, _standing(parent, kind, first, last), first, last)


def compare(
    child: Facts, kind: type[Event], due: Mapping[Date, list[Fact[Any]]], first: Date, last: Date
) -> Iterator[Discrepancy]:
    """Facts that the child imported itself are never voided, though a copy may supersede them."""
    recorded = dict(child.timeline(*(ACTION_TYPES.values() if kind is Action else [kind])).between(first, last))
    for day in sorted(due.keys() | recorded.keys()):
        theirs, ours = due.get(day, []), recorded.get(day, [])
        if [each.event for each in theirs] != [each.event for each in ours]:
            copied = [each for each in ours if is_copy(child, each.version)]
            stale, missing = _by_key(_KEYS[kind], theirs, copied) if kind in _KEYS else _by_order(theirs, copied)
            if stale or missing:
                yield Discrepancy(stale, [Copy(e, version, _replaced(e, ours, stale)) for version, e in missing])


def is_copy(facts: Facts, version: int) -> bool:
    source = facts.stream.record(version).stamp.source if version <= facts.recorded_version else None
    return bool(source and source.version)


_KEYS: dict[type[Event], Callable[[Any], Hashable]] = {
    Action: lambda action: action.key(),
    FindingWaived: lambda waiver: (waiver.kind, waiver.subject, waiver.values),
    ParentMembersRecorded: lambda _: None,
}
"""The kinds of which an event replaces the one with the same key whole. The events of any other add up, in order."""

_Difference = tuple[list[Fact[Any]], list[Fact[Any]]]


def _by_key(key: Callable[[Any], Hashable], due: Sequence[Fact[Any]], copied: Sequence[Fact[Any]]) -> _Difference:
    wanted, held = {key(each.event): each for each in due}, {key(each.event): each.event for each in copied}
    stale = [each for each in copied if key(each.event) not in wanted]
    return stale, [each for name, each in wanted.items() if held.get(name) != each.event]


def _by_order(due: Sequence[Fact[Any]], copied: Sequence[Fact[Any]]) -> _Difference:
    same = 0
    while same < min(len(due), len(copied)) and due[same].event == copied[same].event:
        same += 1
    return list(copied[same:]), list(due[same:])


def _replaced(event: Event, recorded: Sequence[Fact[Any]], stale: Sequence[Fact[Any]]) -> tuple[int, ...]:
    if isinstance(event, ParentMembersRecorded):
        return tuple(each.version for each in recorded[-1:])
    rows, versions = rows_of(event) if recorded else {}, set()
    for fact in recorded:
        old = rows_of(fact.event)
        shared = old.keys() & rows.keys()
        if shared and (fact in stale or any(differing(old[k], rows[k], isinstance(event, ADDITIVE)) for k in shared)):
            versions.add(fact.version)
    return tuple(sorted(versions))


def _standing(parent: Facts, kind: type[Event], first: Date, last: Date) -> dict[Date, list[Fact[Any]]]:
    """By date, the parent's events in force, without the rows that were voided."""
    if kind is Action:
        return {day: list(actions) for day, actions in parent.actions.between(first, last)}
    found = defaultdict(list)
    for day, facts in parent.timeline(kind).between(first, last):
        for version, event in facts:
            voided = parent.standing.voided_names(version)
            if voided.isdisjoint(event.mentions() if voided else ()):
                found[day].append(Fact(version, event))
            elif kept := set(event.mentions()) - voided:
                found[day].append(Fact(version, only(event, kept)))
    return found
