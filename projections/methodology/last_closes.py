"""The day of each instrument's last close. A run asks at each decision, so an answer starts from an earlier one."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

from ledger.events.market import ClosesRecorded
from ledger.values import Date
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_MOST_KEPT = 16

_Answers = dict[Date, Mapping[str, Date]]
_KEPT: WeakKeyDictionary[Facts, tuple[int, _Answers]] = WeakKeyDictionary()
"""The latest answers, and how many unrecorded events the facts had by then."""


def last_close_days(facts: Facts, day: Date) -> Mapping[str, Date]:
    """Every instrument that has a close by `day`, and the day of its last."""
    seen, answers = _KEPT.get(facts, (0, {}))
    if any(isinstance(event, ClosesRecorded) for event in facts.unrecorded[seen:]):
        answers = {}
    if day not in answers:
        start = max((known for known in answers if known < day), default=None)
        found = {**answers[start], **_since(facts, start + DAY, day)} if start else _since(facts, Date.min, day)
        answers = dict([*answers.items(), (day, found)][-_MOST_KEPT:])
    _KEPT[facts] = len(facts.unrecorded), answers
    return answers[day]


def _since(facts: Facts, first: Date, last: Date) -> dict[str, Date]:
    days, rosters = dict[str, Date](), set[str]()
    for day, closes in facts.closes.back_from(last, first):
        if closes.event.instruments not in rosters:
            rosters.add(closes.event.instruments)
            days |= dict.fromkeys(closes.roster.positions.keys() - days.keys(), day)
    return days
