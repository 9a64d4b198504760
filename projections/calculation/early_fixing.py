"""Compositions that were fixed before the base date, and have followed their names' actions since."""

from ledger.events.compositions import CompositionSet
from projections.calculation import rebalance
from projections.calculation.actions.effective_dates import due_actions, postponed_at
from projections.calculation.actions.treatments import treat_actions
from projections.calculation.basket import Basket, Pending, State
from projections.calculation.close import take_closes
from projections.calculation.morning import Morning
from projections.calculation.valuation import PlainValuation


def fixed_early(morning: Morning, composition: CompositionSet) -> Pending:
    """The composition as it stands at the close before `morning`.

    It is fixed in a basket that holds nothing, and that basket then goes through the days in between.
    """
    market, calendar, real = morning.market, morning.facts.calendar(), morning.basket
    basket, evening = Basket(real.variant, {}, real.value), calendar.on_or_before(composition.fixing_date)
    state = State(evening, {real.variant: basket}, postponed_at(morning.facts, evening))
    rebalance.fix(Morning(basket, market, evening, morning.day), composition)
    for day in calendar.sessions(calendar.offset(evening, 1), morning.previous):
        then = Morning(basket, market, state.day, day)
        treat_actions(then, *due_actions(state, market, day))
        take_closes(then, day, PlainValuation())
        state.day = day
    real.children |= basket.children
    real.carried = basket.carried | real.carried
    real.omissions += basket.omissions
    return basket.pending[0]
