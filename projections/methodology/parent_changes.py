"""A child index follows the deletions and additions of its parent between its own reviews, if its rulebook says so."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal

from ledger.advice import Call
from ledger.events import Event
from ledger.events.compositions import EligibilityDecided, MembershipChanged
from ledger.events.corrections import voids_of
from ledger.events.parent_index import ParentMembersRecorded
from ledger.rulebook.rules import Rules
from ledger.values import Date, trimmed
from projections.calculation.arithmetic import ONE, ZERO, half_up
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay, calculating
from projections.facts.known import Facts
from projections.facts.parent_index import parent_members
from projections.facts.timeline import DAY
from projections.methodology.candidates import Candidates
from projections.methodology.companies import lines_by_company
from projections.methodology.maintenance import evening_of, morning_decisions, no_reserve, reserves_of, succession
from projections.methodology.occasions import decision_behind, latest_selection
from projections.methodology.screens import Screener, Undecidable
from projections.methodology.selection import ineligible
from projections.methodology.weighting import Weigher, first_weights
from projections.state_cache import resume, state_cache_of
from projections.table import percentage

_STORED_DECIMALS = 24


def all_morning_decisions(replay: Replay) -> Iterator[EligibilityDecided | MembershipChanged]:
    """The index's own, and then those that follow its parent. The caller adds each to the facts before the next."""
    yield from morning_decisions(replay)
    facts, day = replay.facts, replay.next_day()
    if not (_follows(facts, day) and (members := parent_members(facts, day))):
        return
    rulebook, basket, names = facts.rulebook(day), replay.state.first, set(members.mentions())
    arrivals = _arrivals(facts, replay.day, day) if rulebook.follows("additions") else set()
    held = set(basket.holdings).union(*(each.targets for each in basket.pending))
    held.update(name for _, each in replay.fixings(day) for name in each.targets)
    if arrivals or (rulebook.follows("deletions") and held - names):
        opened = replay.opening().first
        with calculating(day):
            changes = _Follower(replay, opened, members).changes(arrivals)
        yield from changes


def first_morning_to_follow(facts: Facts, done: Date, last: Date) -> Date | None:
    """The first calculation day after `done` on which the parent may call for a decision. It errs early."""
    calendar = facts.calendar()
    for day in calendar.sessions(done + DAY, last):
        if _follows(facts, day):
            evening = calendar.offset(day, -1)
            is_new = facts.rulebook(day) is not facts.rulebook(evening)
            if is_new or _names(facts, day) != _names(facts, _last_seen(facts, evening, day)):
                return day
    return None


def follow_again(facts: Facts, first: Date) -> list[Event]:
    """Voids what followed the parent from a day on, and follows it afresh through the last published day."""
    published, base = facts.published_through(), facts.base.base_date
    if published is None or published < first or not any(_follows(facts, day) for day, _, _ in facts.editions):
        return []
    dated = facts.membership_changes.between(first, published)
    events: list[Event] = [*voids_of(fact for _, found in dated for fact in found if fact.event.follows)]
    facts, evening = facts.with_events(events), max(facts.calendar().offset(first, -1), base)
    # What cannot be decided here stops the next run, which says why.
    with suppress(CalculationError):
        replay = resume(facts, evening, state_cache_of(facts)).advance_to(evening)
        replay.load(published)
        while replay.day < published:
            for event in all_morning_decisions(replay):
                events.append(event)
                facts.plus(event)
            replay.advance()
    return events


def _follows(facts: Facts, day: Date) -> bool:
    rulebook = facts.rulebook(day)
    return rulebook.follows("deletions") or rulebook.follows("additions")


def _names(facts: Facts, day: Date) -> set[str]:
    members = parent_members(facts, day)
    return set(members.mentions() if members else ())


def _arrivals(facts: Facts, evening: Date, day: Date) -> set[str]:
    return _names(facts, day) - _names(facts, _last_seen(facts, evening, day))


def _last_seen(facts: Facts, evening: Date, day: Date) -> Date:
    """The close whose parent the basket of a morning reflects. A rebalance goes back to where its names were chosen."""
    start = facts.calendar().offset(day, -facts.rulebook(day).rebalance.days)
    seen = evening
    for _, fact in facts.compositions.between(start, day - DAY):
        decision, fixed = decision_behind(facts, fact), fact.event.fixing_date
        selection = latest_selection(facts, fixed) if decision else None
        is_selected = decision and selection and selection.occasion == decision.occasion
        seen = min(seen, selection.date if selection and is_selected else fixed)
    return seen


class _Follower:
    """The changes of one morning. `opened` is the basket after its rebalance, its actions and its other decisions."""

    def __init__(self, replay: Replay, opened: Basket, members: ParentMembersRecorded) -> None:
        self._replay, self._opened, self._facts, self._day = replay, opened, replay.facts, replay.next_day()
        self._rules: Rules = self._facts.rules(self._day)
        self._parent = self._facts.base.parent_index
        self._weights = members.by_name(at_open=members.date > replay.day)
        decided = self._facts.membership_changes.between(replay.day + DAY, self._day)
        self._decided = {name for _, found in decided for _, change in found for name in change.mentions()}

    def changes(self, arrivals: Collection[str]) -> list[MembershipChanged]:
        """Additions come first, so that even a last member can be replaced."""
        leavers = self._leavers() if self._rules.universe.follow_deletions else []
        staying = sorted(self._opened.holdings.keys() - leavers)
        # A rebalance that takes several days would sell a newcomer again, so that waits for its end.
        is_under_way = any(each.date < self._day for each in self._opened.pending)
        newcomers = sorted(set() if is_under_way else set(arrivals) - self._opened.holdings.keys() - self._decided)
        try:
            additions = self._additions(newcomers, staying, leavers) if newcomers else []
        except Undecidable as stop:
            raise CalculationError(
                f"the additions of {self._parent} cannot be followed: "
                + stop.problem
                + ". Import what is missing, or "
                + Call("amend")
                + " the rulebook."
            ) from None
        return [*additions, *self._deletions(leavers, len(additions))]

    def _leavers(self) -> list[str]:
        """A spun-off company that the parent never held leaves by the child's own rules."""
        opened, before = self._opened, _names(self._facts, self._replay.day)
        held = {*opened.holdings, *(name for pending in opened.pending for name in pending.targets)}
        return sorted(held - self._weights.keys() - self._decided - (opened.children.keys() - before))

    def _deletions(self, leavers: list[str], additions: int) -> Iterator[MembershipChanged]:
        opened, minimum = self._opened, self._rules.maintenance.minimum_count or 0
        counted = opened.holdings.keys() - opened.children.keys()
        held = [name for name in leavers if name in counted]
        replaced = held[: max(minimum - len(counted) + len(held) - additions, 0)]
        data = evening_of(self._replay, self._rules)
        reserves = reserves_of(self._replay, self._rules, data, list(opened.holdings))
        for name in leavers:
            heir, rank = next(reserves, (None, 0)) if name in replaced else (None, 0)
            if name in replaced and heir is None:
                raise no_reserve(self._facts, name, self._day, minimum)
            why = f"{name} leaves, as it is no member of {self._parent}"
            why += f", and {heir}, rank {rank} of the last selection, replaces it" if heir else ""
            yield succession(self._facts, data, self._day, name, heir, why).model_copy(update={"follows": self._parent})

    def _additions(self, newcomers: list[str], staying: list[str], leavers: list[str]) -> list[MembershipChanged]:
        """Each gets the weight that the rules would give it among the members, on the data of the evening before."""
        rules, data = self._rules, evening_of(self._replay, self._rules)
        data.parent_weights = self._weights
        entering = [name for name in newcomers if not ineligible(rules, data, name, "newcomers")]
        if rules.company:
            held = lines_by_company(data, staying)
            entering = [max(v, key=data.size) for k, v in lines_by_company(data, entering).items() if k not in held]
        # A company that the parent was given by a spin-off has no price to be bought at.
        entering = sorted(name for name in entering if not data.lacks(name, "price"))
        if not entering:
            return []
        names = [name for name in staying if name not in self._opened.children] + entering
        data.setting.selected = frozenset(names)
        screener = Screener(data, rules.lists)
        weigher = Weigher(screener, *first_weights(rules.weighting, screener, names))
        weigher.apply(rules.weighting)
        weights = {name: weight for name in entering if (weight := weigher.weights().get(name))}
        return list(self._entries(data, weights, leavers))

    def _entries(
        self, data: Candidates, weights: Mapping[str, Decimal], leavers: list[str]
    ) -> Iterator[MembershipChanged]:
        """They enter one by one while the leavers are still held, so each event's weight is of a passing basket."""
        values = {each.instrument: each.value for each in self._replay.positions(self._opened)}
        total, rest = sum(values.values(), ZERO), ONE - sum(weights.values(), ZERO)
        kept = total - sum((values.get(name, ZERO) for name in leavers), ZERO)
        if kept and rest <= 0:
            raise Undecidable("the weighting leaves nothing for the present members", "weights")
        final = kept / rest if kept else total
        for name, weight in weights.items():
            total += final * weight
            why = f"{name} enters at {percentage(weight)}, as it has entered {self._parent}"
            change = succession(self._facts, data, self._day, None, name, why)
            part = Decimal(trimmed(half_up(final * weight / total, _STORED_DECIMALS)))
            yield change.model_copy(update={"weight": part, "follows": self._parent})
