"""Everything that was known of an index at one version."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from ledger.events import EVENT_TYPES, Event
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.compositions import CompositionSet, EligibilityDecided, MembershipChanged
from ledger.events.corporate_action import types_with
from ledger.events.corrections import ActionMoved, ChangeApproved, FactsVoided
from ledger.events.editions import Edition, IndexCreated, IndexTerminated, RulebookAmended
from ledger.events.effects import (
    Relisting,
)
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.parent_index import ParentFactsTaken
from ledger.events.reference import (
    CalendarRecorded,
    HolidayDeclared,
    InstrumentsDescribed,
    TaxKind,
    TaxRateSet,
    UniverseRecorded,
)
from ledger.events.statements import LevelsPublished, LevelsRestated, LevelsStated, LevelsWithdrawn
from ledger.exchanges import exchange_country
from ledger.rulebook.schema import Rulebook
from ledger.standing import STANDING_TYPES, Standing
from ledger.streams import E, EventsByDate, Fact, KnownAt, Stream, earliest_by_topic
from ledger.values import Date
from projections.facts.calendars import Calendar
from projections.facts.closes import fold_closes
from projections.facts.folding import fold_actions, fold_rates, fold_universe
from projections.facts.instruments import Instruments
from projections.facts.parent_index import last_taken
from projections.facts.timeline import DAY, Timeline

if TYPE_CHECKING:
    from ledger.rulebook.rules import Rules

T = TypeVar("T")
A = TypeVar("A", bound=Action)

_REFERENCE_TYPES = (
    Edition,
    IndexTerminated,
    InstrumentsDescribed,
    TaxRateSet,
    CalendarRecorded,
    HolidayDeclared,
)
_STATEMENT_TYPES = (LevelsPublished, LevelsRestated, LevelsWithdrawn)
_DERIVED = ("_reference", "editions", "base", "terminated_on", "instruments", "tax_rates", "_calendars")


class Facts:
    """The facts in force at a version of a stream, plus any `unrecorded` events that a command is trying out.

    Dated facts are timelines, which read only the days that are asked for: a day's work does not grow
    with history.
    """

    def __init__(self, stream: Stream, version: int, unrecorded: Iterable[Event] = ()) -> None:
        self.stream = stream
        self.recorded_version = version
        self.unrecorded = list(unrecorded)
        self._unrecorded = EventsByDate()
        for number, event in enumerate(self.unrecorded, version + 1):
            self._unrecorded.add(Fact(number, event))
        self._timelines: list[tuple[frozenset[str], Timeline[Any]]] = []
        self._lists: dict[tuple[type[Event], ...], Timeline[Any]] = {}
        self.standing = standing = Standing(self.recorded(*STANDING_TYPES))

        self.closes = self._timeline([ClosesRecorded], lambda facts: fold_closes(facts, standing))
        self.rates = self._timeline([FxRatesRecorded], fold_rates)
        self.actions = self._timeline([*ACTION_TYPES.values(), ActionMoved], lambda f: fold_actions(f, standing))
        self.universe = self._timeline([UniverseRecorded], lambda facts: fold_universe(facts, standing))
        self.compositions: Timeline[Fact[CompositionSet]] = self._timeline([CompositionSet], _latest)
        self.statements: Timeline[Fact[LevelsStated]] = self._timeline(_STATEMENT_TYPES, _latest)
        """The levels that stand as published or restated."""
        self.membership_changes = self.timeline(MembershipChanged)
        self.eligibility = self.timeline(EligibilityDecided)

    @classmethod
    def at(cls, stream: Stream, known_at: KnownAt = None) -> "Facts":
        return cls(stream, stream.version_at(known_at))

    @property
    def version(self) -> int:
        """The latest version, counting unrecorded events as if they had been appended."""
        return self.recorded_version + len(self.unrecorded)

    def with_events(self, events: Iterable[Event]) -> "Facts":
        """The facts as they would be after these events. Nothing is recorded."""
        return Facts(self.stream, self.recorded_version, [*self.unrecorded, *events])

    def plus(self, event: Event) -> "Facts":
        """Adds one more unrecorded event, in place, so that a replay under way sees it.

        A void, proposal or approval changes what stands everywhere, so it gives new facts instead.
        """
        if isinstance(event, STANDING_TYPES):
            return self.with_events([event])
        self.unrecorded.append(event)
        self._unrecorded.add(fact := Fact(self.version, event))
        for topics, timeline in self._timelines:
            if event.topic in topics:
                timeline.add(fact)
        is_relisting = isinstance(event, Action) and Relisting in event.effects
        if is_relisting or isinstance(event, (*_REFERENCE_TYPES, ParentFactsTaken)):
            for name in _DERIVED:
                self.__dict__.pop(name, None)
        return self

    def recorded(self, *types: type[E], first: Date = Date.min, last: Date = Date.max) -> list[Fact[E]]:
        """Every event of these types, voided and waiting ones too, by version."""
        return sorted(self._fetch([kind.topic for kind in types], first, last), key=lambda fact: fact.version)

    def timeline(self, *types: type[E]) -> Timeline[list[Fact[E]]]:
        """By date, the events of these types that are in force, in the order in which they took effect."""
        if types not in self._lists:
            self._lists[types] = self._timeline(types, lambda facts: facts or None)
        return self._lists[types]

    def actions_of(self, *types: type[A], last: Date = Date.max) -> list[Fact[A]]:
        """All standing actions of a few rare types, by date, without reading the other days."""
        days = sorted({fact.event.date for fact in self.recorded(*types, last=last)})
        return [Fact(v, a) for day in days for v, a in self.actions.on(day) or () if isinstance(a, types)]

    @cached_property
    def editions(self) -> list[tuple[Date, int, Rulebook]]:
        """Each rulebook in force, with the day from which it applies and its version."""
        by_date = {
            Date.min if isinstance(event, IndexCreated) else event.date: (version, event.rulebook)
            for version, event in self._reference
            if isinstance(event, Edition)
        }
        return [(day, version, Rulebook.model_validate(book)) for day, (version, book) in sorted(by_date.items())]

    @cached_property
    def base(self) -> Rulebook:
        """The first edition. Use it for the keys that no edition can change."""
        return self.editions[0][2]

    def rulebook(self, day: Date) -> Rulebook:
        editions = self.editions
        if day >= editions[-1][0]:
            return editions[-1][2]
        return editions[bisect_right(editions, day, key=lambda edition: edition[0]) - 1][2]

    @property
    def has_rules(self) -> bool:
        """Whether any edition selects or weights by rule, as opposed to taking imported compositions."""
        return any(rulebook.rules for _, _, rulebook in self.editions)

    def rules(self, day: Date) -> "Rules":
        """The rules of selection and weighting that are in force on a day."""
        from ledger.rulebook.rules import Rules  # It is slow to import, and most queries do not need it.

        return Rules.model_validate(self.rulebook(day).rules)

    @cached_property
    def terminated_on(self) -> Date | None:
        return next((e.date for _, e in reversed(self._reference) if isinstance(e, IndexTerminated)), None)

    @cached_property
    def instruments(self) -> Instruments:
        described = [Fact(v, e) for v, e in self._reference if isinstance(e, InstrumentsDescribed)]
        # A close must mean in a child index what it means in the parent.
        currency = taken.event.currency if (taken := last_taken(self)) else self.base.currency
        return Instruments(described, self.actions_of(*types_with(Relisting)), self.standing, currency)

    @cached_property
    def tax_rates(self) -> dict[tuple[str, TaxKind], list[Fact[TaxRateSet]]]:
        """By country and kind, the rates in force, in the order of their dates."""
        latest = {(e.country, e.kind, e.date): Fact(v, e) for v, e in self._reference if isinstance(e, TaxRateSet)}
        rates: dict[tuple[str, TaxKind], list[Fact[TaxRateSet]]] = {}
        for (country, kind, _), fact in sorted(latest.items()):
            rates.setdefault((country, kind), []).append(fact)
        return rates

    def tax_rate(self, country: str, kind: TaxKind, day: Date) -> Fact[TaxRateSet] | None:
        for fact in reversed(self.tax_rates.get((country, kind), ())):
            if fact.event.date <= day:
                return fact
        return None

    def holidays(self) -> dict[tuple[Date, str], Fact[HolidayDeclared]]:
        return {(e.date, e.exchange): Fact(v, e) for v, e in self._reference if isinstance(e, HolidayDeclared)}

    def calendar(self, exchange: str | None = None) -> Calendar:
        """An exchange's calendar, by default the index's own, whose sessions are the calculation days."""
        name = exchange or self.base.calendar
        if name not in self._calendars and name == "underlying" and self.base.derived:
            from projections.facts.underlyings import UnderlyingCalendar

            self._calendars[name] = UnderlyingCalendar(self, self.base.derived.underlying[0])
        if name not in self._calendars:
            recorded = [e for _, e in self._reference if isinstance(e, CalendarRecorded) and e.exchange == name]
            holidays = [e for _, e in self.holidays().values() if e.exchange.upper() == name.upper()]
            self._calendars[name] = Calendar(name, recorded, holidays)
        return self._calendars[name]

    def exchange_country(self, exchange: str | None) -> str | None:
        """Where an exchange is, as recorded with its calendar or, until then, as the register says."""
        return (self.calendar(exchange).country or exchange_country(exchange)) if exchange else None

    def last_date(self, kind: type[Event], timeline: Timeline[Any], last: Date = Date.max) -> Date | None:
        """The latest date, not after `last`, on which an event of this type stands."""
        while True:
            recorded = self.stream.latest_date(kind.topic, last, self.recorded_version)
            day = max(
                filter(None, (recorded, self._unrecorded.latest_date(kind.topic, last, self.version))),
                default=None,
            )
            if day is None or timeline.on(day) is not None:
                return day
            if day == Date.min:
                return None
            last = day - DAY

    def last_close_date(self) -> Date | None:
        """The latest date that has closes or, for a derived index, that the levels of all its underlyings reach.

        A child index goes no further than its parent, whatever closes it has imported itself.
        """
        if self.base.parent_index:
            taken = last_taken(self)
            return self.last_date(ClosesRecorded, self.closes, taken.event.date) if taken else None
        if self.base.derived is None:
            return self.last_date(ClosesRecorded, self.closes)
        from projections.facts.underlyings import last_level_day

        days = [last_level_day(self, each) for each in self.base.derived.underlying]
        return min(filter(None, days)) if all(days) else None

    def last_day(self) -> Date | None:
        """The last calculation day that can have a level: closes reach it, and the index still exists."""
        latest = self.last_close_date()
        if latest is None:
            return None
        day = self.calendar().on_or_before(min(latest, self.terminated_on or latest))
        return day if day >= self.base.base_date else None

    def published_through(self) -> Date | None:
        return self.last_date(LevelsPublished, self.statements)

    def first_day_moved_since_run(self, through: int) -> Date:
        """The earliest day that the events after the latest publication, up to a version, can change."""
        day = self.published_through()
        if day is None:
            return Date.max
        return self.first_day_moved(self.recorded(LevelsPublished, first=day, last=day)[-1].version, through)

    def first_day_moved(self, after: int, through: int) -> Date:
        """The earliest day whose calculation the events after one version and through another can change.

        A composition counts from the earliest day on which it, or one that it replaces, was fixed.
        """
        recorded = self.recorded_version
        dates = self.earliest_dates(after, through)
        first = min((day for topic, day in dates if EVENT_TYPES.get(topic, Event).moves_levels), default=Date.max)
        if any(topic == InstrumentsDescribed.topic for topic, _ in dates):
            return Date.min  # An instrument's first row applies before its date too.
        if any(topic in _AFFECT_CALENDARS for topic, _ in dates):
            first = min(first, self.first_day_aware_of(self.first_session_moved(after, through)))
        reaching = [day for topic, day in dates if topic in _AFFECT_COMPOSITIONS]
        if reaching:
            compositions = chain(
                self.stream.select([CompositionSet.topic], min(reaching), Date.max, max(through, recorded)),
                self._unrecorded.select([CompositionSet.topic], min(reaching), Date.max, self.version),
            )
            first = min(first, *(e.fixing_date for _, e in compositions if isinstance(e, CompositionSet)), first)
        return first

    def first_day_aware_of(self, day: Date) -> Date:
        """The first day whose level can depend on whether `day` is a calculation day, as a hedge's does."""
        if not any(book.derived and book.derived.looks_ahead() for _, _, book in self.editions):
            return day
        return Date.fromordinal(max(day.toordinal() - 31, 1))

    def first_session_moved(self, after: int, through: int) -> Date:
        """The earliest day that the events after one version and through another can open or close."""
        dates = self.earliest_dates(after, through)
        return min((day for topic, day in dates if topic in _AFFECT_CALENDARS), default=Date.max)

    def earliest_dates(self, after: int, through: int) -> list[tuple[str, Date]]:
        """Each topic among the events after one version and through another, with its earliest date."""
        recorded = self.recorded_version
        unrecorded = self.unrecorded[max(after - recorded, 0) : max(through - recorded, 0)]
        # A version beyond this one's recorded events exists only in the stream, and is compared there.
        stored = self.stream.earliest_dates(after, min(through, recorded) if self.unrecorded else through)
        return [*stored.items(), *earliest_by_topic(unrecorded).items()]

    @cached_property
    def _reference(self) -> list[Fact[Event]]:
        kinds = (IndexCreated, RulebookAmended, *_REFERENCE_TYPES[1:])
        return self.standing.in_force(self.recorded(*kinds))

    @cached_property
    def _calendars(self) -> dict[str, Calendar]:
        return {}

    def _fetch(self, topics: Iterable[str], first: Date, last: Date) -> Iterable[Fact[Any]]:
        wanted = sorted(topics)
        return chain(
            self.stream.select(wanted, first, last, self.recorded_version),
            self._unrecorded.select(wanted, first, last, self.version),
        )

    def _timeline(self, types: Sequence[type[Event]], fold: Callable[[list[Fact[Any]]], T | None]) -> Timeline[T]:
        topics = frozenset(kind.topic for kind in types)
        timeline = Timeline(
            lambda first, last: self._fetch(topics, first, last),
            lambda facts: fold(self.standing.in_force(facts)),
        )
        self._timelines.append((topics, timeline))
        return timeline


_AFFECT_COMPOSITIONS = {CompositionSet.topic, FactsVoided.topic, ChangeApproved.topic}
_AFFECT_CALENDARS = {HolidayDeclared.topic, CalendarRecorded.topic, FactsVoided.topic, ChangeApproved.topic}


def _latest(facts: list[Fact[E]]) -> Fact[E] | None:
    return facts[-1] if facts else None
