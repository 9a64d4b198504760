"""When an action takes effect: on the first calculation day from its ex-date, unless a rule makes it wait."""

from decimal import Decimal
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.effects import Effect, SanctionExit, ShareCount, Takeover, needs_trade
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions import share_changes
from projections.calculation.actions.departures import ends_membership
from projections.calculation.actions.followed_count import start_of_month
from projections.calculation.actions.order import in_order
from projections.calculation.basket import Postponed, State
from projections.calculation.market import Market
from projections.facts.calendars import CHINA_CONNECT
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_PER_SHARE = ("amount", "price", "dividend_disadvantage", "conduit_income", "imputation_credit")

DueAction = tuple[int, Action, Effect]
"""An action with its version and its effect, which all variants share."""


class Wait(NamedTuple):
    due: Date
    why: str


def end_of_notice(facts: Facts, action: Action) -> Date | None:
    """The first day on which an announced action may take effect: after the rulebook's whole days of notice."""
    if action.announcement_date is None:
        return None
    days = facts.rulebook(action.date).actions.notice_days
    return facts.calendar().offset(action.announcement_date, days + 1) if days else action.announcement_date


def due_actions(state: State, market: Market, day: Date) -> tuple[list[DueAction], list[tuple[Fact[Action], str]]]:
    """The actions of a morning in their order, and those that go ex on it but are postponed, with the reason."""
    facts, due, waiting = market.facts, [], []
    effects: dict[int, Effect] = {}
    earlier, state.postponed = state.postponed, []
    for postponed in earlier:
        version, action = next(f for f in facts.actions.on(postponed.ex_date) or () if f.event.key() == postponed.key)
        # The day is worked out anew, since a holiday may have been declared after the state was stored.
        wait = _wait(action, action.effect(), facts)
        if wait and wait.due > day:
            state.postponed.append(postponed._replace(due=wait.due))
        else:
            due.append(share_changes.as_of(Fact(version, _per_share_now(action, market, state.day)), day))
    for _, actions in facts.actions.between(state.day + DAY, day):
        for fact in actions:
            action = fact.event
            effect = effects[fact.version] = action.effect()
            if type(effect) is ShareCount and (why := share_changes.too_small(fact, state, market, day)):
                waiting.append((fact, why))
            elif (wait := _wait(action, effect, facts)) and wait.due > day:
                state.postponed.append(Postponed(wait.due, action.date, action.key()))
                waiting.append((fact, f"postponed to {wait.due}: {wait.why}"))
            else:
                due.append(share_changes.as_of(fact, day) if type(effect) is ShareCount else fact)
    state.postponed.sort()
    return [(v, action, effects.get(v) or action.effect()) for v, action in in_order(due)], waiting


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


def _per_share_now(action: Action, market: Market, evening: Date) -> Action:
    """A postponed action's terms, carried through the splits since it went ex."""
    effect, since = action.effect(), action.date - DAY
    own = market.split_factor(action.instrument, since, evening)
    terms: dict[str, Decimal] = {
        name: value / own for name in _PER_SHARE if (value := action.__dict__.get(name)) is not None
    }
    if isinstance(effect, Takeover) and effect.shares and effect.buyer:
        terms["shares"] = effect.shares * market.split_factor(effect.buyer, since, evening) / own
    return action.model_copy(update=terms)
