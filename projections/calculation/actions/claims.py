"""What a China Connect holiday keeps from the index for now, and how it is paid once Connect reopens.

It goes to whoever held on the ex-date, at the factor of the close before that date.
"""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal

from ledger.events.effects import needs_trade
from ledger.values import Date
from projections.calculation.actions.order import DueAction
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Claim
from projections.calculation.last_prices import last_quote
from projections.calculation.morning import Morning
from projections.facts.timeline import DAY


def postpone(
    morning: Morning, package: Sequence[DueAction], receive: Callable[[Morning, Sequence[DueAction]], None]
) -> None:
    """Applies the passive part of a package. The claim is the whole package less that part.

    Pending shares follow the whole at once, since the index trades nothing for them.
    """
    basket, whole = morning.basket, morning.trial()
    traded = [action for _, action, effect in package if needs_trade(effect)]
    name, keys = traded[0].instrument, tuple(action.key() for action in traded)
    receive(whole, package)
    if passive := [due for due in package if not needs_trade(due[2])]:
        receive(morning, passive)
    basket.pending = whole.basket.pending
    fx = morning.fx(morning.currency(name))
    units = {
        each: more
        for each in sorted({each for _, action, _ in package for each in action.mentions()} & basket.holdings.keys())
        if (more := whole.basket.holdings[each].units - basket.holdings[each].units)
    }
    kept = (whole.basket.pocket - basket.pocket) / fx
    cash = ZERO if morning.is_standard else (basket.value - whole.basket.value) / fx
    if units or kept or cash:
        factor = whole.price(name) / morning.price(name)
        basket.claims += (Claim(name, traded[0].date, keys, morning.currency(name), units, cash, kept, factor),)


def pay_due(morning: Morning) -> None:
    for claim in morning.basket.claims:
        exchange = morning.facts.instruments.get(claim.instrument, claim.ex_date).exchange
        if morning.facts.calendar(exchange).on_or_after(claim.ex_date) <= morning.today:
            _pay(morning, claim)


def pay_before_trade(morning: Morning, names: Collection[str] | None = None) -> None:
    """A name with no close since its ex-date still has the claim in its price, so it cannot be traded without it."""
    for claim in morning.basket.claims:
        if (names is None or claim.instrument in names) and _is_in_price(morning, claim):
            _pay(morning, claim)


def sell(morning: Morning, name: str) -> None:
    """The shares that are owed of a name that leaves the market become cash, at the price at which it leaves."""
    claims = []
    for claim in morning.basket.claims:
        if name in claim.units:
            worth = _units_now(morning, claim, name, morning.today) * morning.unit_value(name)
            rest = {each: units for each, units in claim.units.items() if each != name}
            claim = claim._replace(units=rest, cash=claim.cash + worth / morning.fx(claim.currency))
        claims.append(claim)
    morning.basket.claims = tuple(claims)


def _is_in_price(morning: Morning, claim: Claim) -> bool:
    return claim.ex_date > morning.seen or not last_quote(morning.market, claim.instrument, morning.seen, claim.ex_date)


def _units_now(morning: Morning, claim: Claim, name: str, through: Date) -> Decimal:
    """A child's own actions of the ex-date came after its arrival, so they count too."""
    since = claim.ex_date if name == claim.instrument else claim.ex_date - DAY
    return claim.units[name] * morning.market.split_factor(name, since, through)


def _pay(morning: Morning, claim: Claim) -> None:
    """Shares are added, and cash raises the level and is then spread. So is the value of a name that has left."""
    basket, name, fx = morning.basket, claim.instrument, morning.fx(claim.currency)
    basket.claims = tuple(each for each in basket.claims if each is not claim)
    before, cash = morning.figures(name), claim.cash * fx
    held = sorted({name, *claim.units} & basket.holdings.keys())
    worth = sum(map(morning.worth, held), ZERO)
    if name in held and _is_in_price(morning, claim):
        basket.carried[name] = morning.price(name) * claim.price_factor
    for each in claim.units:
        units = _units_now(morning, claim, each, max(morning.today - DAY, claim.ex_date))
        if holding := basket.holdings.get(each):
            morning.resize(each, holding.shares + units / (holding.free_float * holding.cap_factor))
        elif price := morning.known_price(each):
            cash += units * price * morning.fx(morning.currency(each))
    basket.pocket += claim.kept * fx
    basket.value += sum(map(morning.worth, held), ZERO) - worth + claim.kept * fx + cash
    morning.release(cash)
    if before:
        text = f"it went ex on {claim.ex_date}, and is paid on the shares held then"
        sums = f"{text}: {brief(claim.units.get(name, ZERO))} shares, and {brief(cash + claim.kept * fx)} in cash"
        for version, action in morning.facts.actions.on(claim.ex_date) or ():
            if action.key() in claim.keys:
                morning.note(action.type, name, version, before, sums)
                before, sums = morning.figures(name), f"{text}, with the action above"
