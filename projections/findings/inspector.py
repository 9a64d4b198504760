"""Walking through the days, and putting each one's facts to every check."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import localcontext
from functools import cached_property
from itertools import accumulate

from ledger.advice import Option
from ledger.events.actions import Action, Departure
from ledger.events.effects import (
    Cash,
    ChildShares,
)
from ledger.events.market import FxRatesRecorded
from ledger.events.waivers import FindingWaived
from ledger.rulebook.checks import Checks
from ledger.values import MINOR_UNITS, Date, trimmed
from projections.calculation.arithmetic import WORKING
from projections.facts.closes import DayCloses
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings import announcements, share_counts
from projections.findings.dividends import dividend_findings
from projections.findings.finding import Finding, values
from projections.findings.members import (
    Members,
    Suspensions,
    is_excused,
    missing_close_findings,
    unknown_sessions,
    untraded_children,
)
from projections.findings.moves import MarketMoves, Move
from projections.findings.omissions import omission_findings
from projections.findings.payouts import child_finding, payout_finding
from projections.findings.price_history import PriceHistory, earlier
from projections.findings.rates import RateScan, is_used, old_morning_rates, old_rates
from projections.findings.stale import Standstills
from projections.findings.suspects import CloseScan, PlainScan, warm_up

_ABOUT_CLOSES = ("hundredfold", "jump", "split_without_move", "split_twice", "stale_close", "holiday_close")
_EXPLAINS = {
    "large_dividend": ("jump", "surplus_action"),
    "dividend_unit": ("jump", "surplus_action"),
    "duplicate_dividend": ("surplus_action",),
}
"""A finding about a payment, and the findings about the close that would only repeat it."""
_WORTH_NUMPY = 100_000
"""Fewer closes than this are scanned in less time than NumPy takes to import."""


def _scan_for(days: Iterable[DayCloses]) -> CloseScan:
    worth = _WORTH_NUMPY // 20 if "numpy" in sys.modules else _WORTH_NUMPY
    if all(count < worth for count in accumulate(len(each.roster.names) for each in days)):
        return PlainScan()
    from projections.findings.numpy_scan import NumpyScan

    return NumpyScan()


class Inspector:
    """Finds what is wrong from `first` through `last`. It reads a few weeks before, and no more unless in doubt.

    With `members_only` it passes over the closes and actions of other instruments.
    """

    def __init__(self, facts: Facts, first: Date, last: Date, *, members_only: bool = False) -> None:
        self.facts, self._first, self._last, self._members_only = facts, first, last, members_only
        self._history = history = PriceHistory(facts, last)
        self._market, self._suspensions = MarketMoves(history), Suspensions(history)
        self._standstills = Standstills(history, self._market)
        self._has_rates = facts.last_date(FxRatesRecorded, facts.rates) is not None
        self._adjusted: set[str] = set()
        """The names with an action or a new currency since their last close."""
        self._spin_offs: list[tuple[Action, ChildShares]] = []
        """The recent ones whose child has had no close since."""
        self._requoted: defaultdict[Date, list[str]] = defaultdict(list)
        for day, name in facts.instruments.currency_changes():
            self._requoted[day].append(name)
        self._listed: defaultdict[str, set[str]] = defaultdict(set)
        for name in facts.instruments.names():
            for _, instrument in facts.instruments.history(name):
                if instrument.exchange:
                    self._listed[instrument.exchange].add(name)

        self._calendars_known = min((facts.calendar(each).through for each in self._listed), default=Date.max)

        start = earlier(first, max(warm_up(rulebook.checks) for _, _, rulebook in facts.editions))
        facts.timeline(FindingWaived).load(first, last)
        facts.compositions.load(first, last)
        days = {
            day for timeline in (facts.closes, facts.rates, facts.actions) for day, _ in timeline.between(start, last)
        }
        days |= {day for timeline in (facts.universe, facts.compositions) for day, _ in timeline.between(first, last)}
        self._days = sorted(days | {day for day in self._requoted if start <= day <= last}, reverse=True)
        history.actions("", start, last)
        self._scan, self._rates = _scan_for(each for _, each in facts.closes.between(start, last)), RateScan()

    def through(self, day: Date, members: Members | None = None) -> list[Finding]:
        """The findings of the dates not yet seen, through this one. `members` are those of its close.

        Where the members are not known, any instrument may be one.
        """
        found: list[Finding] = []
        with localcontext(WORKING):
            while self._days and self._days[-1] <= day:
                found += self._inspect(self._days.pop(), members)
        return found

    def up_to(self, members: Members) -> list[Finding]:
        """The findings of the dates not yet seen through a calculation day, and those of its close."""
        return [*self.through(members.day, members), *self.at_close(members)]

    def at_close(self, members: Members) -> list[Finding]:
        """The closes and rates that a calculation day lacks, and the members that are due for review on it."""
        if not self._first <= members.day <= self._last:
            return []
        found = [
            *missing_close_findings(self._history, self._suspensions, members),
            *self._suspensions.reviews(members),
            *omission_findings(members.state),
        ]
        if members.basket.children:
            found += untraded_children(members)
        if self._has_rates:
            found += old_rates(self.facts, self._history.market.rates, members.currencies, members.day)
            found += old_morning_rates(self._history.market.rates, members)
        if members.day > self._calendars_known:
            found += unknown_sessions(members)
        return found

    def next_day(self) -> Date | None:
        """The next date that has any fact."""
        return self._days[-1] if self._days else None

    def _inspect(self, day: Date, members: Members | None) -> Iterator[Finding]:
        facts = self.facts
        checks, closes, rates = facts.rulebook(day).checks, facts.closes.on(day), facts.rates.on(day)
        actions = [action for _, action in facts.actions.on(day) or ()]
        self._adjusted.update(self._requoted.get(day, ()))
        self._adjusted.update(action.instrument for action in actions if not action.regular_dividend())
        of_rates = self._rates.take(day, rates, checks) if rates else []
        of_children = self._of_children(day, actions, checks)
        if day < self._first:
            if closes:
                self._scan.take(day, closes, checks)
                self._adjusted -= self._with_close(closes)
            return

        found = [each for action in actions for each in self._of_action(action, checks, members)]
        if closes:
            doubted = {(each.subject, kind) for each in found for kind in _EXPLAINS.get(each.kind, ())}
            of_closes = self._of_closes(day, closes, checks, members)
            found += [each for each in of_closes if (each.subject, each.kind) not in doubted]
        found += [each for each in of_children if self._is_wanted(each.subject, members)]
        if rows := facts.universe.on(day):
            wanted = {name: row for name, row in rows.items() if self._is_wanted(name, members)}
            found += share_counts.universe_findings(self._history, day, wanted)
        if composition := facts.compositions.on(day):
            found += share_counts.composition_findings(self._history, composition.event)
        for finding in found:
            yield finding if self._matters(finding, members) else finding._replace(blocks=False)
        for action in actions if day > facts.base.base_date else ():
            if not action.regular_dividend():
                yield from self._of_neighbours(action, checks, members)
        for finding in of_rates:
            if day >= facts.base.base_date and self._uses(members, finding):
                yield finding
            elif not self._members_only and finding.kind != "stale_fx":
                # A central bank's file has many rates that no member needs, and some of them never move.
                yield finding._replace(blocks=False)

    def _of_action(self, action: Action, checks: Checks, members: Members | None) -> Iterator[Finding]:
        history, last_close = self._history, self._scan.last_close(action.instrument)
        if last_close is None and (found := announcements.unknown_instrument(history, action, members)):
            yield found
        if not self._is_wanted(action.instrument, members) and not action.announcement_date:
            return
        if found := announcements.short_notice(self.facts, action):
            yield found
        if isinstance(action.effect(), Cash):
            is_current = action.instrument not in self._adjusted
            yield from dividend_findings(history, self._market, action, last_close if is_current else None, checks)
        elif found := share_counts.change_finding(history, action):
            yield found

    def _of_children(self, day: Date, actions: Sequence[Action], checks: Checks) -> list[Finding]:
        """A spin-off is followed only as far as any run looks back, so that all runs find the same."""
        history, effects = self._history, ((each, each.effect()) for each in actions if len(each.mentions()) > 1)
        self._spin_offs += [(each, child) for each, child in effects if isinstance(child, ChildShares)]
        recent = [(each, child) for each, child in self._spin_offs if day - each.date <= warm_up(checks)]
        self._spin_offs = [(each, child) for each, child in recent if not history.close(child.name, day)]
        return [found for each, child in recent if (found := child_finding(history, each, child, day))]

    def _of_neighbours(self, action: Action, checks: Checks, members: Members | None) -> Iterator[Finding]:
        """A leaver's payout and last close, and the twin of an action that came too late for its own day's check."""
        history, name, found = self._history, action.instrument, list[Finding | None]()
        if isinstance(action, Departure):
            found.append(payout_finding(history, self._market, action))
            # A close made while the index was shut is the price of the removal, though no member's any more.
            last = history.close_before(name, action.date)
            if members and name not in members and last and not self.facts.calendar().is_session(last[0]):
                move = Move.of(history, self._market, name, last[0])
                if move and (doubt := move.finding()):
                    found.append(doubt._replace(day=action.date))
        since = max(earlier(action.date, timedelta(checks.duplicate_days)), self.facts.base.base_date + DAY)
        for twin in history.own_actions(name, since, self._first - DAY) if since < self._first else ():
            if twin.type != action.type and not twin.regular_dividend():
                move = Move.of(history, self._market, name, twin.date)
                doubts = share_counts.change_finding(history, twin), move and move.finding()
                found += [each for each in doubts if each and each.kind in ("share_jump", "surplus_action")]
        if any(found) and (members is None or members.is_concerned(action)):
            yield from filter(None, found)

    def _of_closes(self, day: Date, closes: DayCloses, checks: Checks, members: Members | None) -> Iterator[Finding]:
        suspects, adjusted = self._scan.take(day, closes, checks), self._with_close(closes)
        self._adjusted -= adjusted
        for name in sorted(adjusted.union(suspects.moved)):
            move = Move.of(self._history, self._market, name, day) if self._is_wanted(name, members) else None
            if move and (found := move.finding()):
                yield found
        if is_frozen := suspects.is_repeat and self._standstills.is_feed_frozen(day):
            evidence = f"The closes are stale: all {closes.event.count():,} are those of the day before."
            cure = "The vendor may have sent its old file again: import the day's closes with " + Option("reason") + "."
            yield Finding(day, "stale_close", "", (), evidence, cure)
        for name, repeats in () if is_frozen else suspects.stale:
            # A close that blocks publication is reported every day that it stands still, and any other only once.
            is_member, is_new = bool(members and name in members), repeats == checks.stale_days
            is_due = is_member or (is_new and not self._members_only)
            if is_due and not is_excused(name, day, self._history, self._suspensions, members):
                found = self._standstills.finding(name, day, checks)
                if found and (found.blocks or is_new):
                    yield found
        yield from self._on_holidays(day, closes, members)

    def _on_holidays(self, day: Date, closes: DayCloses, members: Members | None) -> Iterator[Finding]:
        facts = self.facts
        for exchange in (None, *self._listed):
            calendar = facts.calendar(exchange)
            if calendar.is_session(day) or not calendar.covers(day):
                continue
            for name in sorted(self._listed[exchange]) if exchange else closes.roster.names:
                close = closes.close(name)
                if close and facts.instruments.get(name, day).exchange == exchange and self._is_wanted(name, members):
                    closed = (
                        f"{exchange} was closed"
                        if exchange
                        else f"the index's calendar ({calendar.exchange}) is closed"
                    )
                    evidence = f"{name} has a close of {trimmed(close)} on {day}, a holiday: {closed}."
                    other = (
                        "import a holidays row that opens the day" if exchange else "give the instrument its exchange"
                    )
                    cure = f"Check its date and void the close, or {other}."
                    yield Finding(day, "holiday_close", name, values(close), evidence, cure)

    def _with_close(self, closes: DayCloses) -> set[str]:
        return {name for name in self._adjusted if name in closes.roster.positions}

    def _is_wanted(self, name: str, members: Members | None) -> bool:
        return not self._members_only or members is None or name in members

    def _matters(self, finding: Finding, members: Members | None) -> bool:
        """Whether a finding can affect a level. Nothing before the base date's closes can."""
        first = self.facts.base.base_date
        if finding.day < first or (finding.day == first and finding.subject and finding.kind not in _ABOUT_CLOSES):
            return False
        if members is None:
            return True
        return not finding.subject or finding.kind == "unknown_instrument" or finding.subject in members

    def _uses(self, members: Members | None, finding: Finding) -> bool:
        index_currency, quoted = self.facts.base.currency, self.facts.rates.on(finding.day) or {}
        needed = self._needed(members) if members else self._described_currencies
        return is_used(finding.subject, quoted, needed - {index_currency}, index_currency)

    def _needed(self, members: Members) -> set[str]:
        """The members' own currencies, and those in which they pay on the next morning."""
        coming = self.facts.actions.between(members.day + DAY, self.facts.calendar().offset(members.day, 1))
        return members.currencies | {
            MINOR_UNITS.get(currency, currency)
            for _, actions in coming
            for _, action in actions
            if action.instrument in members and (currency := vars(action).get("currency"))
        }

    @cached_property
    def _described_currencies(self) -> set[str]:
        instruments = self.facts.instruments
        quoted = {each.currency for name in instruments.names() for _, each in instruments.history(name)}
        return {MINOR_UNITS.get(currency, currency) for currency in quoted}
