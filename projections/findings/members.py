"""The members whose data matters on a day, and the checks for their missing closes and suspensions."""

from collections.abc import Iterator
from functools import cached_property

from ledger.events.actions import Action, Departure
from ledger.events.base import counted
from ledger.events.compositions import CompositionSet
from ledger.events.corporate_action import types_with
from ledger.events.effects import ChildShares, TradingStatus
from ledger.values import MINOR_UNITS, Date
from projections.calculation.actions.departed import departure_of
from projections.calculation.arithmetic import brief
from projections.calculation.replay import Replay
from projections.facts.calendars import EXTEND
from projections.facts.timeline import DAY
from projections.findings.finding import Finding
from projections.findings.price_history import PriceHistory

_NAMES_SHOWN = 5
_READ_AHEAD = 30 * DAY


class Members:
    """The members at a replay's close, and the coming ones. It is valid until the replay advances."""

    def __init__(self, replay: Replay) -> None:
        self.facts, self.day, self.state, self._replay = replay.facts, replay.day, replay.state, replay
        self.basket, self._eve = replay.state.first, replay.next_day() - DAY

    def __contains__(self, name: str) -> bool:
        return name in self.basket.holdings or name in self.coming

    def __iter__(self) -> Iterator[str]:
        return iter(self.basket.holdings.keys() | self.coming)

    def is_concerned(self, action: Action) -> bool:
        """Whether an action of this morning is a member's, or that of one which may have left on it."""
        facts, name = self.facts, action.instrument
        if name in self:
            return True
        others = (each for _, each in facts.actions.on(action.date) or ())
        if not any(isinstance(each, Departure) and each.instrument == name for each in others):
            return False
        since = facts.last_date(CompositionSet, facts.compositions, action.date - DAY)
        composition = facts.compositions.on(since) if since else None
        if composition is None or name in composition.event.targets:
            return composition is not None
        # It may have come in since: as a child, as a buyer or by a decision.
        span = composition.event.fixing_date, action.date
        if any(change.enters == name for _, day in facts.membership_changes.between(*span) for _, change in day):
            return True
        return any(name in each.mentions()[1:] for _, day in facts.actions.between(*span) for _, each in day)

    @cached_property
    def coming(self) -> set[str]:
        return {name for pending in self.basket.pending for name in pending.targets} | self.sized_today

    @cached_property
    def sized_today(self) -> set[str]:
        """The names that get their shares from this close."""
        names = {name for pending in self.basket.pending if pending.date <= self._eve for name in pending.targets}
        for _, composition in self._replay.fixings(self._eve + DAY):
            if self.day <= composition.fixing_date:
                names |= {name for name, target in composition.targets.items() if target.weight or target.shares}
        market = self._replay.market
        return {name for name in names if name in self.basket.holdings or not departure_of(market, name, self.day)}

    @cached_property
    def currencies(self) -> set[str]:
        """The major currencies that must be converted into the index's."""
        quoted = {holding.currency for holding in self.basket.holdings.values()}
        quoted |= {self._replay.market.currency(name, self.day) for name in self.coming}
        return {MINOR_UNITS.get(currency, currency) for currency in quoted} - {self.facts.base.currency}

    @cached_property
    def leaving(self) -> set[str]:
        """The members whose merger or removal waits for its notice to end."""
        return {
            action.instrument
            for waiting in self.state.postponed
            for _, action in self.facts.actions.on(waiting.ex_date) or ()
            if isinstance(action, Departure) and action.key() == waiting.key
        }


class Suspensions:
    """A suspension lasts until its resumption, or until the first close that differs from the last one traded."""

    def __init__(self, history: PriceHistory) -> None:
        self._history = history
        self._notices: dict[str, list[tuple[Date, bool]]] = {}
        """By instrument, the day of each notice and whether trading resumes on it."""
        for _, action in history.facts.actions_of(*types_with(TradingStatus)):
            if isinstance(status := action.effect(), TradingStatus):
                self._notices.setdefault(action.instrument, []).append((action.date, not status.is_suspended))
        self._quiet_through: dict[tuple[str, Date], Date] = {}
        self._traded_on: dict[tuple[str, Date], Date] = {}

    def since(self, name: str, day: Date) -> Date | None:
        """The first day of the suspension that is in force on a day, or None if there is none."""
        began, resumes = max((each for each in self._notices.get(name, ()) if each[0] <= day), default=(day, True))
        return None if resumes or self._has_traded(name, began, day) else began

    def reviews(self, members: Members) -> Iterator[Finding]:
        facts, day = members.facts, members.day
        for name in sorted(self._notices):
            if name in members.basket.holdings and (since := self.since(name, day)):
                calendar = facts.calendar(facts.instruments.get(name, day).exchange)
                counts = [len(list(calendar.sessions(since, last))) for last in (facts.calendar().offset(day, -1), day)]
                every = facts.rulebook(day).actions.suspension_review_days
                if counts[1] // every > counts[0] // every:
                    evidence = f"{name} has been suspended since {since}, for {counted(counts[1], 'trading day')}."
                    cure = "Review it: keep it at its last price, or record its resumption or its removal."
                    yield Finding(day, "suspension_review", name, (str(since),), evidence, cure, blocks=False)

    def _has_traded(self, name: str, since: Date, day: Date) -> bool:
        history, key = self._history, (name, since)
        quiet = self._quiet_through.get(key, since)
        if key not in self._traded_on and quiet < day:
            last = history.close_before(name, since + DAY)
            while key not in self._traded_on and quiet < day:
                start, quiet = quiet + DAY, min(quiet + _READ_AHEAD, day)
                for date, closes in history.facts.closes.between(start, quiet):
                    if (close := closes.close(name)) and (last is None or close != last[1]):
                        self._traded_on.setdefault(key, date)
            self._quiet_through[key] = quiet
        return self._traded_on.get(key, Date.max) <= day


def untraded_children(members: Members) -> Iterator[Finding]:
    """A spun-off company with no close is reviewed as a suspended one is, and at once if it counts as nothing."""
    facts, day, basket = members.facts, members.day, members.basket
    for name in sorted(name for name, child in basket.children.items() if not child.days_traded):
        spin_offs = facts.actions_of(*types_with(ChildShares), last=day)
        ex_dates = (action.date for _, action in spin_offs if name in action.mentions()[1:])
        since, price = max(ex_dates, default=None), basket.carried.get(name)
        if since is None or price is None:
            continue
        waited = len(list(facts.calendar().sessions(since, day)))
        if waited % facts.rulebook(day).actions.suspension_review_days == 0 or (waited == 1 and not price):
            evidence = f"{name} was spun off on {since} and has no close yet. It counts at {brief(price)}."
            cure = "Import its closes, give the spin-off a price, or record its removal."
            yield Finding(day, "untraded_child", name, (str(since),), evidence, cure, blocks=False)


def unknown_sessions(members: Members) -> Iterator[Finding]:
    """Whether a member's exchange was open decides which closes are due, and when some actions apply."""
    facts, day = members.facts, members.day
    for exchange in sorted({facts.instruments.get(name, day).exchange or "" for name in members} - {""}):
        calendar = facts.calendar(exchange)
        if day > calendar.through and not calendar.covers(day):
            evidence = f"The calendar of {exchange}, where a member is listed, has ended. Its holidays are not known."
            yield Finding(day, "unknown_session", exchange, (), evidence, EXTEND)


def is_excused(name: str, day: Date, history: PriceHistory, suspensions: Suspensions, members: Members | None) -> bool:
    """Whether an instrument is not expected to have a fresh close."""
    facts = history.facts
    if not facts.calendar(facts.instruments.get(name, day).exchange).is_session(day):
        return True
    child = members.basket.children.get(name) if members else None
    if (child and not child.days_traded) or (members and name in members.leaving):
        return True
    return suspensions.since(name, day) is not None or name in history.market.frozen(day)


def missing_close_findings(history: PriceHistory, suspensions: Suspensions, members: Members) -> Iterator[Finding]:
    day, closes = members.day, history.facts.closes.on(members.day)
    absent = {name for name in members.basket.carried if name in members.basket.holdings} | members.sized_today
    missing = [
        name
        for name in sorted(absent)
        if not (closes and name in closes.roster.positions) and not is_excused(name, day, history, suspensions, members)
    ]
    if closes is None and len(missing) > 1:
        names = ", ".join(missing[:_NAMES_SHOWN]) + (" and others" if len(missing) > _NAMES_SHOWN else "")
        evidence = f"There is no close at all on {day}. It is missing for {counted(len(missing), 'member')}: {names}."
        cure = "Import the day's closes, or a holidays row if the exchange was closed."
        yield Finding(day, "missing_close", "", (), evidence, cure)
        return
    for name in missing:
        evidence = f"{name} has no close on {day}, although its exchange was open."
        cure = "Import the missing close, a suspension or a holiday. A waiver carries the last price."
        yield Finding(day, "missing_close", name, (), evidence, cure)
