"""The occasions on which an index decides, from its editions, its calendar and the judgements on record."""

from collections.abc import Collection, Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple, TypeVar

from ledger.events.compositions import CompositionSet
from ledger.events.decisions import BASE, JudgementRecorded, OccasionKind, SelectionMade, WeightsDecided
from ledger.events.parent_index import ParentMembersRecorded
from ledger.rulebook.days import Schedule, months_later
from ledger.streams import Fact
from ledger.values import Date
from projections.facts.known import Facts
from projections.facts.parent_index import latest_of

Decision = TypeVar("Decision", SelectionMade, WeightsDecided)

LONGEST_ROLL = timedelta(days=21)
_MOVED_AT_MOST = timedelta(days=40)
"""How far from its day a recorded decision is looked for: a holiday or an amendment may have moved that day."""


class Occasion(NamedTuple):
    """The days of one decision. With `full_sessions`, the implementation may move by `roll` sessions at a time."""

    key: str
    kind: OccasionKind
    selection: Date | None
    weighting: Date
    announcement: Date | None
    implementation: Date
    month: Date
    full_sessions: bool = False
    roll: int = 1

    @property
    def start(self) -> Date:
        return self.selection or self.weighting

    def label(self) -> str:
        return f"the {self.kind} of {self.implementation}"


class Occasions:
    """The occasions of an index. It reads only the schedules of the rulebooks, which is quick enough for a query."""

    def __init__(self, facts: Facts) -> None:
        self.facts, self._calendar = facts, facts.calendar()
        self._schedules = [(day, Schedule(**book.rules.get("schedule", {}))) for day, _, book in facts.editions]
        dated = facts.timeline(JudgementRecorded).between()
        self.judgements = [event for _, event in facts.standing.in_force(f for _, day in dated for f in day)]
        """The judgements in force, oldest first."""

    def between(self, first: Date, last: Date) -> list[Occasion]:
        """The occasions after the base date that are implemented from `first` on, and begin by `last`."""
        base, ended = self.facts.base.base_date, self.facts.terminated_on or Date.max
        first, last = max(first, base + timedelta(days=1)), min(last, ended, Date(2250, 1, 1))
        found = [entry_on(each.date) for each in self.judgements if each.choice == "ipo"]
        months = _months(first.replace(day=1), range(-3, (last - first).days // 28 + 14)) if first <= ended else ()
        for month in months if first.year < 2250 else ():
            if occasion := self.of_month(month):
                found.append(occasion)
                if occasion.start > months_later(last, 2):
                    break
        wanted = (
            occasion
            for occasion in set(found)
            if first <= occasion.implementation < ended
            and occasion.start <= last
            and (occasion.kind != "review" or occasion.weighting >= base)
        )
        return sorted(wanted, key=lambda occasion: (occasion.implementation, occasion.key))

    def of_month(self, month: Date) -> Occasion | None:
        planned = self.as_planned(month)
        return planned and self._postponed(planned)

    def as_planned(self, month: Date) -> Occasion | None:
        """An occasion follows the edition in force on its first day."""
        ends = [*(day for day, _ in self._schedules[1:]), Date.max]
        overtaken = None
        for (since, schedule), until in zip(self._schedules, ends, strict=True):
            occasion = self._scheduled(schedule, month)
            if occasion and since <= occasion.start < until:
                return occasion
            if occasion and overtaken and occasion.start < since:
                # The new edition's day had passed when it took effect, so the old one's stands.
                return overtaken
            overtaken = occasion if occasion and occasion.start >= until else None
        return None

    def before(self, month: Date) -> Iterator[Occasion]:
        """The occasions of the five years before a month, the latest first."""
        return filter(None, map(self.of_month, _months(month, range(-1, -61, -1))))

    def first_basket(self) -> Occasion | None:
        """The last weighting on or before the base date, of the names of the last selection before it."""
        base = self.facts.base.base_date
        rulebook = self.facts.rulebook(base)
        if not (rulebook.rules.get("schedule", {}).get("reconstitution") or rulebook.parent_index):
            return None
        earlier = self.before(months_later(base.replace(day=1), 13))
        weighting = None
        for occasion in (each for each in earlier if each.weighting <= base and each.kind != "review"):
            weighting = weighting or occasion.weighting
            if occasion.selection:
                if rulebook.parent_index and not latest_of(self.facts, ParentMembersRecorded, occasion.selection):
                    break  # The parent had no members yet.
                return Occasion(BASE, "first basket", occasion.selection, weighting, None, base, occasion.month)
        return Occasion(BASE, "first basket", base, base, None, base, base.replace(day=1))

    def judged(self, occasion: Occasion) -> list[JudgementRecorded]:
        """The judgements on an occasion. Those on the first basket also apply to the occasion it was taken from."""
        keys = (occasion.key, BASE) if occasion.weighting <= self.facts.base.base_date else (occasion.key,)
        return [each for each in self.judgements if each.occasion in keys]

    def omission(self, occasion: Occasion) -> JudgementRecorded | None:
        """The judgement that omits an occasion, unless a later one takes it up again."""
        last = self.judged(occasion)[-1:]
        return last[0] if last and last[0].choice == "omit" else None

    def recorded(self, kind: type[Decision], occasion: Occasion) -> Fact[Decision] | None:
        day = occasion.start if kind is SelectionMade else occasion.weighting
        span = (
            (Date.min, occasion.implementation)
            if occasion.key == BASE
            else (day - _MOVED_AT_MOST, day + _MOVED_AT_MOST)
        )
        dated = self.facts.timeline(kind).between(*span)
        found = (fact for _, facts in dated for fact in facts if fact.event.occasion == occasion.key)
        return max(found, key=lambda fact: fact.version, default=None)

    def imported(self, occasion: Occasion) -> Fact[CompositionSet] | None:
        """A composition that stands for the occasion's day, where the rules have not decided it."""
        compositions, day = self.facts.compositions, occasion.implementation
        if occasion.key == BASE:
            return compositions.on(self.facts.last_date(CompositionSet, compositions, day) or day)
        days = (day, day + occasion.roll * timedelta(days=7 if occasion.full_sessions else 0))
        standing = (fact for _, fact in compositions.between(min(days), max(days)))
        return next((fact for fact in standing if not decision_behind(self.facts, fact)), None)

    def is_settled(self, occasion: Occasion) -> bool:
        return bool(self.recorded(WeightsDecided, occasion) or self.omission(occasion) or self.imported(occasion))

    def implementation_day(self, occasion: Occasion, names: Collection[str]) -> Date:
        """With `full_sessions`, the nearest day on which the exchanges of all these names are open in full."""
        day, facts = occasion.implementation, self.facts
        if not occasion.full_sessions:
            return day
        exchanges = {facts.instruments.get(name, occasion.weighting).exchange for name in names}
        calendars = [facts.calendar(exchange) for exchange in exchanges]
        while any(calendar.status(day) != "open" for calendar in calendars):
            day = self._calendar.offset(day, occasion.roll)
        return max(day, occasion.weighting)

    def expected_day(self, occasion: Occasion) -> Date:
        """The implementation day as decided or, until then, as the latest members' exchanges make it."""
        if not occasion.full_sessions:
            return occasion.implementation
        if decided := self.recorded(WeightsDecided, occasion):
            return decided.event.implementation
        facts = self.facts
        day = facts.last_date(CompositionSet, facts.compositions, occasion.weighting)
        latest = facts.compositions.on(day) if day else None
        return self.implementation_day(occasion, latest.event.targets if latest else facts.instruments.names())

    def _scheduled(self, schedule: Schedule, month: Date) -> Occasion | None:
        for kind, timetable in schedule.timetables():
            if days := timetable.days(month, self._calendar.is_session):
                # Holidays can swap days that are in order in a plain week.
                weighting = min(days.weighting, days.implementation)
                selection = days.selection and min(days.selection, weighting)
                how = (timetable.full_sessions, 1 if timetable.roll == "forward" else -1)
                key = f"{month:%Y-%m}"
                return Occasion(key, kind, selection, weighting, days.announcement, days.implementation, month, *how)
        return None

    def _postponed(self, occasion: Occasion) -> Occasion:
        """The occasion after any postponement. All its days move by the same number of sessions."""
        days = [each.postponed_to for each in self.judgements if each.occasion == occasion.key and each.postponed_to]
        if not days:
            return occasion
        calendar, (_, _, selection, weighting, announcement, planned, *_) = self._calendar, occasion
        sessions = len(list(calendar.sessions(planned, days[-1]))) - 1
        return occasion._replace(
            selection=selection and calendar.offset(selection, sessions),
            weighting=calendar.offset(weighting, sessions),
            announcement=announcement and calendar.offset(announcement, sessions),
            implementation=calendar.offset(planned, sessions),
        )


def entry_on(day: Date) -> Occasion:
    """An entry between reconstitutions is weighted and implemented at one close."""
    return Occasion(str(day), "entry", None, day, None, day, day.replace(day=1))


def _months(month: Date, steps: Iterable[int]) -> Iterator[Date]:
    return (months_later(month, step) for step in steps)


def decision_behind(facts: Facts, composition: Fact[CompositionSet]) -> WeightsDecided | None:
    """The weights that a composition was recorded with, or None for an imported one."""
    fixed = composition.event.fixing_date
    dated = facts.timeline(WeightsDecided).on(fixed) or ()
    return next((event for version, event in dated if version == composition.version - 1 and event.steps), None)


def latest_selection(facts: Facts, day: Date) -> SelectionMade | None:
    return next((found[-1].event for _, found in facts.timeline(SelectionMade).back_from(day)), None)
