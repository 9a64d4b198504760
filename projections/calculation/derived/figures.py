"""What a derived index needs of a basket besides its levels: its dividend points, and its weights by currency."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from ledger.events.effects import Cash, TreasuryShares
from ledger.rulebook.variants import PRICE_RETURN, VARIANTS
from ledger.values import MINOR_UNITS, trimmed
from projections.calculation.actions.repricing import Terms, proceeds
from projections.calculation.arithmetic import ZERO, half_up
from projections.calculation.journal import Adjustment, Figures
from projections.calculation.replay import Replay, calculating
from projections.facts.timeline import DAY

_DECIMALS = 20
"""Far below any published digit, and far above the last working ones, in which two replays may differ."""

ByVariant = dict[str, Decimal]


def advance_with_points(replay: Replay, variants: Sequence[str]) -> tuple[ByVariant, ByVariant]:
    """Advances a day, and gives its dividend points and the tax on the dividends that the price return reinvested.

    A dividend is worth amount x shares x factors x the previous close's FX, over the day's divisor, in the price
    return's basket. Each variant has what is left after its own tax.
    """
    facts, eve, day = replay.facts, replay.day, replay.next_day()
    held = replay.state.baskets.get(PRICE_RETURN.name)
    if held is None or not (replay.state.postponed or any(facts.actions.between(eve + DAY, day))):
        replay.advance()
        return {}, {}
    days = [(each.ex_date, each.ex_date) for each in replay.state.postponed] + [(eve + DAY, day)]
    before, journal = dict(held.holdings), list[Adjustment]()
    replay.advance(journal)
    basket, waiting = replay.state.baskets[PRICE_RETURN.name], {(e.ex_date, e.key) for e in replay.state.postponed}
    found = (fact for span in days for _, due in facts.actions.between(*span) for fact in due)
    actions = {version: action for version, action in found if (action.date, action.key()) not in waiting}
    points, withheld = defaultdict[str, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
    with calculating(day):
        terms = {
            name: Terms(replay.market, facts.rulebook(day), VARIANTS[name], eve) for name in (basket.variant, *variants)
        }
        firsts: dict[str, Figures] = {}
        for step in journal:
            action = actions.pop(step.version or 0, None) if step.variant == basket.variant else None
            if action is None:
                continue
            # Terms are per share held before the name's first action of the morning, unless they are numbered.
            price, shares, *_ = step.before if action.sequence else firsts.setdefault(action.instrument, step.before)
            if not (shares and price and isinstance(effect := action.effect(), Cash | TreasuryShares)):
                continue
            holding = basket.holdings.get(action.instrument) or before[action.instrument]
            fx = replay.market.rates.rate(replay.market.currency(action.instrument, eve), eve)
            scale = holding.with_shares(shares).units * fx / basket.divisor
            outcomes = {name: proceeds(action, effect, price, each) for name, each in terms.items()}
            cash = {name: ZERO if isinstance(each, str) else each.cash for name, each in outcomes.items()}
            for name in variants:
                if effect.kind not in PRICE_RETURN.reinvests:
                    points[name] += cash[name] * scale
                elif cash[name] < cash[basket.variant]:
                    withheld[name] += (cash[basket.variant] - cash[name]) * scale
    return _recorded(points), _recorded(withheld)


def currency_weights(replay: Replay, variant: str) -> dict[str, Decimal]:
    """The weights at the replay's close, by trading currency. Pence count as pounds."""
    weights = defaultdict[str, Decimal](Decimal)
    with calculating(replay.day):
        for position in replay.positions(replay.state.baskets[variant]):
            weights[MINOR_UNITS.get(position.currency, position.currency)] += position.weight
    return _recorded(weights)


def _recorded(numbers: dict[str, Decimal]) -> dict[str, Decimal]:
    return {name: Decimal(trimmed(half_up(number, _DECIMALS))) for name, number in sorted(numbers.items()) if number}
