"""The actions between two closes: ex-date by ex-date, step by step, each to the treatment of its effect."""

from collections import defaultdict
from collections.abc import Sequence
from typing import assert_never

from ledger.events.actions import Action
from ledger.events.compositions import MembershipChanged
from ledger.events.effects import (
    Cash,
    ChildShares,
    Effect,
    Exit,
    FinalAmount,
    NewShares,
    Offer,
    Relisting,
    Restriction,
    ShareCount,
    Split,
    Takeover,
    TradingStatus,
    TreasuryShares,
    needs_trade,
    paying_buyer,
)
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions import (
    capital,
    children,
    claims,
    confirmations,
    departures,
    share_changes,
    spin_offs,
)
from projections.calculation.actions.effective_dates import first_day, is_written_down
from projections.calculation.actions.order import DueAction, Packaged, Withheld
from projections.calculation.actions.package import unpack
from projections.calculation.actions.repricing import Proceeds, proceeds
from projections.calculation.actions.steps import Step, steps_of
from projections.calculation.close import take_holiday_closes
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import last_quote
from projections.calculation.morning import Morning


def treat_actions(
    morning: Morning,
    actions: Sequence[DueAction],
    waiting: Sequence[Withheld],
    membership: Sequence[Fact[MembershipChanged]] | None = None,
    requoted: Sequence[str] = (),
) -> None:
    """Walks through the days on which the index was shut, and takes in their closes, before it treats the day itself.

    With a `membership` of None nobody enters or leaves by decision, not even a child whose days are up.
    """
    basket, day, holidays = morning.basket, morning.day, morning.market.holidays(morning.previous, morning.day)
    dated: defaultdict[Date, list[DueAction]] = defaultdict(list)
    for due in actions:
        is_earlier = morning.previous < due[1].date < day
        dated[min(first_day(due[1], morning.facts), day) if is_earlier else day].append(due)
    for (version, action), why, until in waiting:
        morning.ignore(action.type, action.instrument, version, why, until)
        if needs_trade(effect := action.effect()) or is_written_down(effect):
            morning.postponed.add(version)
            dated[action.date].append((version, action, effect))
    changes = list(membership or ())
    if changes or morning.rulebook.actions.outside_buyer != "spread":
        buyers = (paying_buyer(effect) for _, _, effect in actions)
        morning.entrants = frozenset(filter(None, (*buyers, *(change.enters for _, change in changes))))
        morning.successors = {fact.event.leaves: fact for fact in changes if fact.event.leaves}
    if holidays or dated.keys() - {day}:
        _treat_days_shut(morning, dated, holidays, requoted)
    if basket.claims:
        claims.pay_due(morning)
    if basket.children and membership is not None:
        decided = {change.leaves for _, change in changes}
        for change in spin_offs.expired_children(morning):
            if change.leaves and change.leaves not in decided:
                changes.append(morning.successors.setdefault(change.leaves, Fact(0, change)))
    if changes or morning.entrants:
        _treat_with_decisions(morning, dated[day], changes)
    else:
        _treat(morning, steps_of(dated[day], morning.facts))


def _treat_days_shut(
    morning: Morning, dated: defaultdict[Date, list[DueAction]], holidays: Sequence[Date], requoted: Sequence[str]
) -> None:
    _join_quiet_days(morning, dated, holidays)
    for date in sorted({*dated, *holidays} - {morning.day}):
        morning.today = date
        claims.pay_due(morning)
        _treat(morning, steps_of(dated[date], morning.facts))
        if date in holidays:
            take_holiday_closes(morning, requoted)
    morning.today = morning.day


def _join_quiet_days(morning: Morning, dated: defaultdict[Date, list[DueAction]], holidays: Sequence[Date]) -> None:
    """The actions of a day with no closes join those of the next day that has some, unless they share a name."""
    later = morning.day
    for date in sorted({*dated, *holidays} - {later}, reverse=True):
        names = {name for _, action, _ in dated[later] for name in action.mentions()}
        is_apart = any(v in morning.postponed or not names.isdisjoint(a.mentions()) for v, a, _ in dated[date])
        if date in holidays or is_apart:
            later = date
        else:
            dated[later] += dated.pop(date)
            dated[later].sort(key=lambda due: (due[1].turn, due[1].instrument))


def _treat_with_decisions(
    morning: Morning, actions: Sequence[DueAction], changes: Sequence[Fact[MembershipChanged]]
) -> None:
    """Decided changes follow the mergers and removals, which carry out those that name their successors."""
    leavers = {change.leaves for _, change in changes if change.leaves}
    steps = steps_of(actions, morning.facts, leavers)
    leavers |= {action.instrument for _, action, _ in actions if departures.ends_membership(morning.facts, action)}
    of_leavers = [step[0][1].instrument in leavers and not isinstance(step[0][2], ShareCount) for step in steps]
    cut = max((place for place, is_early in enumerate(of_leavers, 1) if is_early), default=0)
    _treat(morning, steps[:cut])
    for decision in changes:
        if decision.event.leaves is None or morning.successors.get(decision.event.leaves) is decision:
            try:
                claims.pay_before_trade(morning, decision.event.mentions())
                children.price_now(morning, decision.event.mentions())
                departures.change_membership(morning, decision)
            except CalculationError as error:
                error.version = error.version or decision.version or None
                raise
    morning.entrants = frozenset()
    _treat(morning, steps[cut:])


def _treat(morning: Morning, steps: Sequence[Step]) -> None:
    for step in steps:
        version, action, effect = step[0]
        try:
            if action.instrument in morning.departed and not morning.counts(action.instrument):
                for due in step:
                    _leave_out(morning, *due)
            elif type(effect) is not Cash and not isinstance(effect, Packaged):
                _apply(morning, version, action, effect)
            elif (morning.postponed or morning.basket.claims) and _has_to_wait(morning, step):
                children.price_for_package(morning, step)
                _price_apart(morning, action.instrument)
                claims.postpone(morning, step, _receive_apart)
            else:
                _receive(morning, step)
        except CalculationError as error:
            error.version = error.version or version
            raise


def _has_to_wait(morning: Morning, package: Step) -> bool:
    name = package[0][1].instrument
    is_postponed = name in morning.basket.holdings and any(version in morning.postponed for version, _, _ in package)
    has_child = any(isinstance(effect, ChildShares) for _, _, effect in package)
    is_carried_with_claim = has_child and name in morning.basket.holdings and claims.in_price(morning, name)
    return bool(is_postponed or is_carried_with_claim or claims.is_owed(morning.basket, name))


def _receive_apart(morning: Morning, package: Sequence[DueAction]) -> None:
    _receive(morning, package)
    _price_apart(morning, package[0][1].instrument)


def _price_apart(morning: Morning, name: str) -> None:
    """A claim is a part of a carried price, so that price must be without its children before the part is measured.

    Only a child that has no price yet is left in it, and only where the day's close will replace that price.
    """
    today = morning.today
    if morning.arrivals and (children.have_prices(morning, name) or not last_quote(morning.market, name, today, today)):
        children.price_now(morning, [name])


def _leave_out(morning: Morning, version: int, action: Action, effect: Effect) -> None:
    """An action that comes after its name has left, by its `sequence` or as a second departure."""
    has_value = isinstance(effect, Packaged | FinalAmount) or (isinstance(effect, Exit) and effect.price is not None)
    if not (has_value or departures.ends_membership(morning.facts, action)):
        return morning.ignore(action.type, action.instrument, version, capital.NOT_A_MEMBER)
    cure = "Give it a lower sequence than the action that takes the name out, or void one of the two."
    return morning.cannot_apply(version, action, "the name has left earlier that morning", cure, blocks=has_value)


def _receive(morning: Morning, package: Sequence[DueAction]) -> None:
    """Applies one name's package. Its children come last, so that they share in what the standard formula reinvests."""
    version, action, effect = package[0]
    name = action.instrument
    if len(package) == 1 and type(effect) is Cash and name in morning.basket.holdings and not morning.arrivals:
        # A lone dividend is the commonest package by far, and there is nothing to add up.
        if morning.journal is None and effect.kind not in morning.terms.returns.reinvests:
            return
        if (last := morning.price(name)) and type(paid := proceeds(action, effect, last, morning.terms)) is Proceeds:
            capital.apply(morning, version, action, last, paid)
            return
    if not morning.counts(name):
        for version, action, _ in package:
            morning.ignore(action.type, name, version, capital.NOT_A_MEMBER)
        return
    if morning.arrivals:
        children.price_for_package(morning, package)
    price = morning.known_price(name)
    if price == 0:
        package = capital.needing_no_price(morning, package)
    unpacked = capital.follow_unpriced(morning, package) if price is None else unpack(package, price, morning.terms)
    if morning.is_price_weighted:
        # The parent's shares never change here, so its child has to come out of its price first.
        for version, action, effect in package:
            if isinstance(effect, ChildShares) and effect.treatment != "distribution":
                spin_offs.spin_off(morning, version, action, effect)
        if unpacked.shares != 1 and price is not None:
            children.price_now(morning, [name])
    for part in unpacked.parts:
        capital.reprice(morning, part)
    for child in () if morning.is_price_weighted else unpacked.children:
        spin_offs.spin_off(morning, *child)


def _apply(morning: Morning, version: int, action: Action, effect: Effect) -> None:
    if departures.ends_membership(morning.facts, action):
        claims.pay_before_trade(morning, action.mentions())
        children.price_for_departure(morning, action, effect)
    match effect:
        case Cash() | TreasuryShares() | Split() | NewShares() | Offer() | ChildShares():
            _receive(morning, [(version, action, effect)])
        case ShareCount():
            children.price_for_recount(morning, action.instrument)
            share_changes.change_shares(morning, version, action)
        case FinalAmount():
            children.price_new_child(morning, action.instrument)
            confirmations.entitle(morning, version, action, effect)
        case Takeover():
            share_changes.issue_for_takeover(morning, version, action, effect)
            departures.merge(morning, version, action, effect)
        case Exit() if version in morning.postponed and morning.today < first_day(action, morning.facts):
            departures.write_down(morning, version, action, effect)
        case Exit():
            departures.remove(morning, version, action, effect)
        case Relisting():
            departures.change_listing(morning, version, action)
        case Restriction():
            departures.restrict(morning, version, action, effect)
        case TradingStatus(is_suspended):
            text = "carried at its last price while it has no close" if is_suspended else "it trades again"
            departures.keep(morning, version, action, text)
        case _:
            assert_never(effect)
