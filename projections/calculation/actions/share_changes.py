"""Changes of a company's count of shares, or of its free float."""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import ShareCount
from ledger.values import Date
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.arithmetic import brief, half_up
from projections.calculation.basket import State
from projections.calculation.market import Market
from projections.calculation.morning import Morning
from projections.facts.known import Facts


def change_shares(morning: Morning, version: int, action: Action, count: ShareCount) -> None:
    """The member takes the new shares and free float as given. The divisor absorbs the change."""
    name = action.instrument
    holding = morning.basket.holdings.get(name)
    if holding is None:
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    if morning.is_standard or morning.is_price_weighted:
        return morning.ignore(action.type, name, version, f"no effect under the {morning.rulebook.formula} formula")
    if name in morning.market.frozen(morning.day):
        return morning.ignore(action.type, name, version, "its shares are frozen by a sanction")
    before, worth = morning.figures(name), morning.worth(name)
    free_float, _ = morning.factors(count.free_float or holding.free_float, holding.cap_factor)
    morning.hold(name, holding._replace(shares=count.shares or holding.shares, free_float=free_float))
    morning.absorb(morning.worth(name) - worth)
    text = f"shares and free float as given; free float {brief(holding.free_float)} to {brief(free_float)}"
    return morning.note(action.type, name, version, before, text)


def _threshold(action: Action, count: ShareCount, facts: Facts) -> Decimal | None:
    return None if count.is_immediate else facts.rulebook(action.date).actions.share_change_threshold


def too_small(action: Action, count: ShareCount, state: State, market: Market) -> str | None:
    threshold, holding = _threshold(action, count, market.facts), state.first.holdings.get(action.instrument)
    if threshold is None or holding is None or not holding.shares:
        return None
    shares = holding.shares * market.split_factor(action.instrument, state.day, action.date)
    change = abs((count.shares or shares) / shares - 1)
    if change > threshold:
        return None
    size, limit = brief(half_up(change * 100, 2)), brief(threshold * 100)
    return f"a change of {size}% is not above {limit}%, and waits for the next rebalance"


def start_of_month(action: Action, count: ShareCount, facts: Facts) -> Date | None:
    if _threshold(action, count, facts) is None:
        return None
    calendar, days = facts.calendar(), facts.rulebook(action.date).actions.share_change_notice_days
    notice_ends = calendar.offset(action.announcement_date or action.date, days)
    month = _next_month(action.date)
    while calendar.on_or_after(month) < notice_ends:
        month = _next_month(month)
    return calendar.on_or_after(month)


def _next_month(day: Date) -> Date:
    return Date(day.year + day.month // 12, day.month % 12 + 1, 1)
