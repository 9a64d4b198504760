"""When an action takes effect: on the first calculation day from its ex-date, unless a rule makes it wait."""

from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.corporate_action import types_with
from ledger.events.effects import Effect, Exit, Relisting, SanctionExit, ShareCount, Takeover, needs_trade
from ledger.values import Date
from projections.calculation.actions import share_changes
from projections.calculation.actions.departures import ends_membership
from projections.calculation.actions.followed_count import start_of_month
from projections.calculation.actions.order import DueAction, Withheld, in_order
from projections.calculation.basket import Postponed, State
from projections.calculation.market import Market
from projections.facts.calendars import CHINA_CONNECT
from projections.facts.known import Facts
from projections.facts.timeline import DAY


class Wait(NamedTuple):
    due: Date
    why: str


def end_of_notice(facts: Facts, action: Action) -> Date | None:
    """The first day on which an announced action may take effect: after the rulebook's whole days of notice."""
    if action.announcement_date is None:
        return None
    days = facts.rulebook(action.date).actions.notice_days
    return facts.calendar().offset(action.announcement_date, days + 1) if days else action.announcement_date


def first_day(action: Action, facts: Facts) -> Date:
    """The day from which an action applies: its ex-date, or the end of its wait."""
    wait = _wait(action, action.effect(), facts)
    return max(action.date, wait.due) if wait else action.date


def is_written_down(effect: Effect) -> bool:
    """Whether a name counts at a stated price from the ex-date, even if it leaves later."""
    return isinstance(effect, Exit) and effect.cause == "insolvent" and effect.price is not None


def postponed_at(facts: Facts, day: Date) -> list[Postponed]:
    """What went ex by the close of a day and takes effect after it. Distributions of that time are not ours."""
    earlier = facts.actions_of(*types_with(Takeover, Exit, SanctionExit, Relisting, ShareCount), last=day)
    return sorted(Postponed(due, a.date, a.key()) for _, a in earlier if (due := first_day(a, facts)) > day)


def due_actions(state: State, market: Market, day: Date) -> tuple[list[DueAction], list[Withheld]]:
    """The actions of a morning in their order, and those that go ex on it but are not applied on it."""
    facts, due = market.facts, []
    effects: dict[int, Effect] = {}
    withheld: dict[int, Withheld] = {}
    earlier, state.postponed = state.postponed, []
    for postponed in earlier:
        fact = next(f for f in facts.actions.on(postponed.ex_date) or () if f.event.key() == postponed.key)
        action, effect = fact.event, fact.event.effect()
        # The day is worked out anew, since a holiday may have been declared after the state was stored.
        wait = _wait(action, effect, facts)
        if wait and wait.due > day:
            state.postponed.append(postponed._replace(due=wait.due))
        elif not needs_trade(effect):  # Each basket has kept its own claim to such an action.
            effects[fact.version] = _per_share_now(action, effect, market, day)
            due.append(share_changes.as_of(fact, day))
    for _, actions in facts.actions.between(state.day + DAY, day):
        for fact in actions:
            version, action = fact
            effect = effects[version] = action.effect()
            if type(effect) is ShareCount and (why := share_changes.too_small(fact, state, market, day)):
                withheld[version] = Withheld(fact, why, None)
            elif not (wait := _wait(action, effect, facts)) or wait.due <= action.date:
                due.append(share_changes.as_of(fact, day) if type(effect) is ShareCount else fact)
            elif wait.due > day or needs_trade(effect):
                state.postponed += [Postponed(wait.due, action.date, action.key())] * (wait.due > day)
                withheld[version] = Withheld(fact, wait.why, wait.due)
            else:
                effects[version] = _per_share_now(action, effect, market, day)
                due.append(share_changes.as_of(fact, day))
                if is_written_down(effect):
                    withheld[version] = Withheld(fact, wait.why, wait.due)
    state.postponed.sort()
    waiting = [withheld[version] for version, _ in in_order(each.fact for each in withheld.values())]
    return [(version, action, effects[version]) for version, action in in_order(due)], waiting


def _wait(action: Action, effect: Effect, facts: Facts) -> Wait | None:
    if needs_trade(effect):
        exchange = facts.instruments.get(action.instrument, action.date).exchange
        if exchange in CHINA_CONNECT:
            return Wait(facts.calendar(exchange).on_or_after(action.date), "China Connect is closed")
    elif isinstance(effect, ShareCount):
        if due := start_of_month(action, effect, facts):
            return Wait(due, "a large change of shares takes effect at the start of a month")
    elif (
        (notice_ends := end_of_notice(facts, action))
        and facts.rulebook(action.date).actions.postpone_removals
        and ends_membership(facts, action)
        and not isinstance(effect, SanctionExit)  # The law sets its day.
    ):
        return Wait(notice_ends, f"it was announced on {action.announcement_date}")
    return None


def _per_share_now(action: Action, effect: Effect, market: Market, day: Date) -> Effect:
    """A postponed action's effect, carried through the splits since it went ex.

    Its terms are stated after the name's own actions of the ex-date, and in the buyer's shares of the evening before.
    """
    own = market.split_factor(action.instrument, action.date, day)
    match effect:
        case Exit(price):
            return effect._replace(price=price and price / own)
        case Takeover(buyer, shares, cash=cash):
            if shares and buyer:
                shares = shares * market.split_factor(buyer, action.date - DAY, day - DAY) / own
            return effect._replace(shares=shares, cash=cash and cash / own)
        case Relisting() | ShareCount():
            return effect
    raise TypeError(f"No rule postpones {effect!r}.")
