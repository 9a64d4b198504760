"""When an action takes effect: on the first calculation day from its ex-date, unless a rule makes it wait."""

from decimal import Decimal
from typing import NamedTuple

from ledger.events.actions import (
    Action,
    CashDistribution,
    CompanyMerged,
    Removal,
    RightsIssued,
    SharesBoughtBack,
    SharesChanged,
)
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.arithmetic import brief
from projections.calculation.basket import Postponed, State
from projections.calculation.market import Market
from projections.facts.calendars import CHINA_CONNECT
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_NEED_A_TRADE = (CashDistribution, RightsIssued, SharesBoughtBack)
_PER_SHARE = ("amount", "price", "dividend_disadvantage", "conduit_income", "imputation_credit")


class Wait(NamedTuple):
    """`due` is None for an action that never takes effect by itself."""

    due: Date | None
    why: str


def end_of_notice(facts: Facts, action: Action) -> Date | None:
    """The first day on which an announced action may take effect: after the rulebook's whole days of notice."""
    if action.announcement_date is None:
        return None
    days = facts.rulebook(action.date).actions.notice_days
    return facts.calendar().offset(action.announcement_date, days + 1) if days else action.announcement_date


def due_actions(state: State, market: Market, day: Date) -> tuple[list[Fact[Action]], list[tuple[Fact[Action], str]]]:
    """The actions of a morning in their order, and those that go ex on it but wait, with why."""
    facts, due, waiting = market.facts, [], []
    for postponed in [each for each in state.postponed if each.due <= day]:
        state.postponed.remove(postponed)
        version, action = next(f for f in facts.actions.on(postponed.ex_date) or () if f.event.key() == postponed.key)
        due.append(Fact(version, _per_share_now(action, market, state.day)))
    for _, actions in facts.actions.between(state.day + DAY, day):
        for fact in actions:
            wait = _wait(fact.event, state, facts)
            if wait is None or (wait.due and wait.due <= day):
                due.append(fact)
                continue
            if wait.due:
                state.postponed.append(Postponed(wait.due, fact.event.date, fact.event.key()))
            waiting.append((fact, f"postponed to {wait.due}: {wait.why}" if wait.due else wait.why))
    state.postponed.sort()
    return in_order(due), waiting


def _wait(action: Action, state: State, facts: Facts) -> Wait | None:
    if isinstance(action, _NEED_A_TRADE):
        exchange = facts.instruments.get(action.instrument, action.date).exchange
        if exchange in CHINA_CONNECT:
            return Wait(facts.calendar(exchange).on_or_after(action.date), "China Connect is closed")
    elif isinstance(action, CompanyMerged | Removal):
        if action.announcement_date and facts.rulebook(action.date).actions.postpone_removals:
            return Wait(end_of_notice(facts, action), f"it was announced on {action.announcement_date}")
    elif isinstance(action, SharesChanged):
        return _share_change_wait(action, state, facts)
    return None


def _share_change_wait(action: SharesChanged, state: State, facts: Facts) -> Wait | None:
    rules, holding = facts.rulebook(action.date).actions, state.first.holdings.get(action.instrument)
    threshold = rules.share_change_threshold
    if threshold is None or action.treatment == "immediate" or holding is None or not holding.shares:
        return None
    change = abs((action.shares or holding.shares) / holding.shares - 1)
    size = f"a change of {brief(round(change * 100, 2))}%"
    if change <= threshold:
        return Wait(None, f"{size} is not above {brief(threshold * 100)}%, and waits for the next rebalance")
    calendar = facts.calendar()
    notice_ends = calendar.offset(action.announcement_date or action.date, rules.share_change_notice_days)
    month = action.date
    while (month := _next_month(month)) and calendar.on_or_after(month) < notice_ends:
        pass
    return Wait(calendar.on_or_after(month), f"{size} takes effect at the start of a month")


def _next_month(day: Date) -> Date:
    return Date(day.year + day.month // 12, day.month % 12 + 1, 1)


def _per_share_now(action: Action, market: Market, evening: Date) -> Action:
    """A postponed action's terms, carried through the splits since it went ex."""
    # A change of shares states the count after its own day's splits; other terms are per share before them.
    since = action.date if isinstance(action, SharesChanged) else action.date - DAY
    own = market.split_factor(action.instrument, since, evening)
    terms: dict[str, Decimal] = {
        name: value / own for name in _PER_SHARE if (value := action.__dict__.get(name)) is not None
    }
    if isinstance(action, SharesChanged) and action.shares:
        terms["shares"] = action.shares * own
    elif isinstance(action, CompanyMerged) and action.shares and action.other:
        terms["shares"] = action.shares * market.split_factor(action.other, since, evening) / own
    return action.model_copy(update=terms)
