"""How far a composition's shares have followed a company's count, and what each change of shares does to them.

It is worked out from the facts alone, from the day on which the shares were fixed, so no cached state contains it.
"""

from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.corporate_action import types_with
from ledger.events.effects import ChildShares, ShareCount
from ledger.values import Date
from projections.calculation.actions.counts import Counts, Stated, changes_in, last_row, outstanding
from projections.calculation.arithmetic import ZERO, brief, half_up
from projections.calculation.market import Market
from projections.facts.known import Facts
from projections.facts.timeline import DAY


class Recount(NamedTuple):
    """Shares are scaled by `new` / `old`. Both are None where only the free float changes."""

    old: Decimal | None
    new: Decimal | None
    free_float: Decimal | None
    old_float: Decimal | None
    """The company's last free float, where the holding's own is no measure of the change."""


class _Waiting(NamedTuple):
    due: Date
    version: int
    free_float: Decimal | None
    old_float: Decimal | None


def threshold(action: Action, change: ShareCount, facts: Facts) -> Decimal | None:
    return None if change.is_immediate else facts.rulebook(action.date).actions.share_change_threshold


def start_of_month(action: Action, change: ShareCount, facts: Facts) -> Date | None:
    """The day that a large change waits for, or None if it need not wait."""
    if threshold(action, change, facts) is None:
        return None
    calendar, days = facts.calendar(), facts.rulebook(action.date).actions.share_change_notice_days
    notice_ends = calendar.offset(action.announcement_date or action.date, days)
    month = _next_month(action.date)
    while calendar.on_or_after(month) < notice_ends:
        month = _next_month(month)
    return calendar.on_or_after(month)


def _next_month(day: Date) -> Date:
    return Date(day.year + day.month // 12, day.month % 12 + 1, 1)


class FollowedCount:
    """One name of one composition, on the morning of `day` after its other actions.

    `known` is the last known count, and `followed` is the count that the index's shares stand for. They differ while
    a change waits. Rights, splits and takeovers carry both, and a newer count replaces only the known one.
    """

    def __init__(self, market: Market, composition: CompositionSet, name: str, day: Date) -> None:
        self._facts = facts = market.facts
        own = partial(own_count, market, composition, day)
        self.counts = counts = Counts(market, own)
        stated = own(name)
        since = max(_sized_on(facts, composition), _entry(facts, composition, name, day)[0])
        since = max(since, stated.day) if stated else since
        self.is_whole = stated is not None
        """Whether the shares were given as a count, and not derived from a weight or from another name's shares."""
        self.is_own = self.is_whole and last_row(facts, name, since) is None
        """Whether those shares are the only count there is."""
        self.known = self.followed = counts.on(name, since)
        self.shares = stated.shares if stated else None
        """What shares that were given as a count have become under cap factors, where every takeover adds to them."""
        self.recounts: dict[int, Recount] = {}
        """By version, the changes that have taken effect."""
        self.too_small: dict[int, str] = {}
        self.unmeasured: dict[int, Action] = {}
        """The changes that came while no count was known."""
        self.uncarried: dict[int, list[Action]] = {}
        """By version, the actions that the count before a change could not be carried through."""
        self._name = name
        self._waiting: _Waiting | None = None
        actions = dict(counts.actions(name, since, day))
        rows = {date: outstanding(rows.get(name)) for date, rows in facts.universe.between(since + DAY, day - DAY)}
        for date in sorted(actions.keys() | rows.keys()):
            self._settle(date - DAY)
            if self.known and date in actions:
                growth = counts.growth(name, date, actions[date])
                self.known, self.followed = growth.of(self.known), growth.of(self.followed)
                self.shares = growth.of(self.shares)
            for version, action, change in changes_in(actions.get(date, ())):
                self._take_change(version, action, change)
            self._settle(date)
            if count := rows.get(date):
                self._take_row(count)
        self._settle(day)

    def _take_change(self, version: int, action: Action, change: ShareCount) -> None:
        facts, limit = self._facts, threshold(action, change, self._facts)
        if limit is not None:
            self._settle(action.date)  # One that is due this morning is not put off by one that must wait.
        waiting, old_float = self._waiting, change.free_float and self.float_before(action.date)
        if waiting and waiting.free_float:
            old_float = waiting.old_float
        if change.shares is None and limit is None:
            self.recounts[version] = Recount(None, None, change.free_float, old_float)
            self._waiting = waiting and waiting._replace(free_float=None)
            return
        size = ZERO
        if change.shares:
            self.known, self._waiting = change.shares, None
            self.uncarried[version] = self.counts.uncarried.pop(self._name, [])
            if self.followed is None:
                self.followed, self.unmeasured[version] = change.shares, action
                return
            size = abs(change.shares / self.followed - 1)
        if limit is not None and size <= limit:
            percent, most = brief(half_up(size * 100, 2)), brief(limit * 100)
            self.too_small[version] = f"a change of {percent}% is not above {most}%, and waits for the next rebalance"
            return
        due = start_of_month(action, change, facts) or facts.calendar().on_or_after(action.date)
        self._waiting = _Waiting(
            due, version, change.free_float or (waiting.free_float if waiting else None), old_float
        )

    def _take_row(self, count: Decimal) -> None:
        """A row moves no shares by itself. It becomes the count of a change that waits, or else the new measure."""
        if self.is_own and self.known and self.followed:
            # The basket's shares need not be on the company's scale.
            self.followed = count * self.followed / self.known
        elif self.followed == self.known:
            self.followed = count
        self.known, self.is_own = count, False
        self.counts.uncarried.pop(self._name, None)

    def float_before(self, day: Date) -> Decimal | None:
        """The free float that a change is measured against, where the holding's own says nothing of the company."""
        return None if self.is_whole else self.counts.last_free_float(self._name, day - DAY)

    def _settle(self, day: Date) -> None:
        if (waiting := self._waiting) and waiting.due <= day:
            self.recounts[waiting.version] = Recount(self.followed, self.known, waiting.free_float, waiting.old_float)
            if self.shares and self.known and self.followed:
                self.shares = self.shares * self.known / self.followed
            self.followed, self._waiting = self.known, None


def _sized_on(facts: Facts, composition: CompositionSet) -> Date:
    """The close whose counts are in a composition's shares."""
    if composition.by_shares():
        return composition.fixing_date
    method = composition.method or facts.rulebook(composition.fixing_date + DAY).rebalance.method
    if composition.date <= facts.base.base_date:
        return facts.base.base_date
    return composition.fixing_date if method == "share_fixing" else composition.date


def _entry(facts: Facts, composition: CompositionSet, name: str, day: Date) -> tuple[Date, Decimal | None]:
    """The evening before a name last entered by a decision, and the shares that it came with."""
    for date, changes in facts.membership_changes.back_from(day, composition.fixing_date + DAY):
        for _, change in changes:
            if change.enters == name:
                return date - DAY, change.shares or change.shares_outstanding
    return Date.min, None


def own_count(market: Market, composition: CompositionSet, day: Date, name: str) -> Stated | None:
    """The shares that a name was given, in the composition or on its entry. A child's follow from its parent's."""
    evening, shares = _entry(market.facts, composition, name, day)
    if evening != Date.min:
        return Stated(evening, shares) if shares else None
    if name in composition.targets or not composition.by_shares():
        shares = composition.targets[name].shares if name in composition.targets else None
        return Stated(composition.fixing_date, shares) if shares else None
    kinds = tuple(types_with(ChildShares))
    for date, actions in market.facts.actions.between(composition.fixing_date + DAY, day):
        for action in (action for _, action in actions if isinstance(action, kinds)):
            child, own = action.effect(), partial(own_count, market, composition, date - DAY)
            if isinstance(child, ChildShares) and child.name == name and (parent := own(action.instrument)):
                count = Counts(market, own).carried(action.instrument, parent.shares, parent.day, date - DAY)
                return Stated(date - DAY, (count or parent.shares) * child.shares / child.per)
    return None
