"""What a China Connect holiday keeps from the index for now, and how it is paid once Connect reopens.

It goes to whoever held on the ex-date, at the factor of the close before that date.
"""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from math import prod

from projections.calculation.actions.order import DueAction
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.basket import Basket, Claim, Holding
from projections.calculation.last_prices import last_quote
from projections.calculation.morning import Morning


def is_owed(basket: Basket, name: str) -> bool:
    return any(name in claim.units for claim in basket.claims)


def in_price(morning: Morning, name: str) -> list[Claim]:
    """The claims whose value is still in a name's price, since it has had no close from their ex-date on."""
    return [claim for claim in morning.basket.claims if claim.instrument == name and _is_in_price(morning, claim)]


def postpone(
    morning: Morning, package: Sequence[DueAction], receive: Callable[[Morning, Sequence[DueAction]], None]
) -> None:
    """Applies the passive part of a package to the shares held. The claim is the whole package less that part.

    The whole is tried as if Connect had never closed, so the shares that are still owed take part in it. Pending shares
    follow the whole at once, since the index trades nothing for them.
    """
    basket, name, whole = morning.basket, package[0][1].instrument, morning.trial()
    traded = [due[1] for due in package if due[0] in morning.postponed]
    carried = in_price(morning, name)
    fall = prod((claim.price_factor for claim in carried), start=ONE)
    owed = sum((claim.units.get(name, ZERO) for claim in basket.claims), ZERO)
    whole.basket.carried[name] = morning.price(name) * fall
    whole.hold(name, _with_units(basket.holdings.get(name) or Holding(ZERO, ONE, ONE, morning.currency(name)), owed))
    receive(whole, package)
    if passive := [due for due in package if due[0] not in morning.postponed]:
        receive(morning, passive)
    basket.pending = whole.basket.pending
    units = {name: -owed}
    for each in sorted({each for _, action, _ in package for each in action.mentions()}):
        units[each] = units.get(each, ZERO) + _units(whole.basket, each) - _units(basket, each)
    kept = whole.basket.pocket - basket.pocket
    cash = ZERO if morning.is_standard else basket.value - whole.basket.value
    factor = whole.price(name) / (morning.price(name) * fall) if traded or carried else ONE
    if traded:
        keys = tuple(each.key() for each in traded)
        basket.claims += (Claim(name, traded[0].date, keys, morning.currency(name), {}, ZERO, ZERO, factor),)
    elif carried:  # A child takes the same value out of a price, whether that is ex or not.
        last = carried[-1]
        restated = last._replace(price_factor=last.price_factor * factor)
        basket.claims = tuple(restated if claim is last else claim for claim in basket.claims)
    owing = [n for n, claim in enumerate(basket.claims) if traded or name in claim.units]
    if owing:
        _add(morning, owing[-1], units, cash, kept)


def sell(morning: Morning, name: str) -> None:
    """The shares that are owed of a name that is taken out become cash, at the price at which it leaves."""
    for place, claim in enumerate(morning.basket.claims):
        if units := claim.units.get(name):
            _add(morning, place, {name: -units}, units * morning.unit_value(name), ZERO)


def pay_due(morning: Morning) -> None:
    def is_due(claim: Claim) -> bool:
        exchange = morning.facts.instruments.get(claim.instrument, claim.ex_date).exchange
        return morning.facts.calendar(exchange).on_or_after(claim.ex_date) <= morning.today

    _pay(morning, [*filter(is_due, morning.basket.claims)])


def pay_before_trade(morning: Morning, names: Collection[str] | None = None) -> None:
    """A name with no close since its ex-date still has the claim in its price, so it cannot be traded without it."""
    claims = (claim for claim in morning.basket.claims if names is None or claim.instrument in names)
    _pay(morning, [claim for claim in claims if _is_in_price(morning, claim)])


def _units(basket: Basket, name: str) -> Decimal:
    return basket.holdings[name].units if name in basket.holdings else ZERO


def _with_units(holding: Holding, more: Decimal) -> Holding:
    return holding.with_shares(holding.shares + more / (holding.free_float * holding.cap_factor))


def _add(morning: Morning, place: int, units: dict[str, Decimal], cash: Decimal, kept: Decimal) -> None:
    """Adds to one of the basket's claims. Money comes in the index currency."""
    claims = list(morning.basket.claims)
    claim, fx = claims[place], morning.fx(claims[place].currency)
    sums = {name: claim.units.get(name, ZERO) + units.get(name, ZERO) for name in claim.units | units}
    owed = {name: number for name, number in sums.items() if number}
    claims[place] = claim._replace(units=owed, cash=claim.cash + cash / fx, kept=claim.kept + kept / fx)
    morning.basket.claims = tuple(claims)


def _is_in_price(morning: Morning, claim: Claim) -> bool:
    if claim.price_factor == 1:  # Such as an offer that was not taken up.
        return False
    return claim.ex_date > morning.seen or not last_quote(morning.market, claim.instrument, morning.seen, claim.ex_date)


def _pay(morning: Morning, claims: Sequence[Claim]) -> None:
    """The cash of all of them first raises the level, and is then spread as one sum."""
    basket, total = morning.basket, ZERO
    basket.claims = tuple(each for each in basket.claims if each not in claims)
    for claim in claims:
        name, before = claim.instrument, morning.figures(claim.instrument)
        total += (cash := _credit(morning, claim))
        if claim is claims[-1]:
            morning.release(total)
        if before:
            text = f"it went ex on {claim.ex_date}, and is paid on the shares held then"
            money = brief(cash + claim.kept * morning.fx(claim.currency))
            sums = f"{text}: {brief(claim.units.get(name, ZERO))} shares, and {money} in cash"
            for version, action in morning.facts.actions.on(claim.ex_date) or ():
                if action.key() in claim.keys:
                    morning.note(action.type, name, version, before, sums)
                    before, sums = morning.figures(name), f"{text}, with the action above"


def _credit(morning: Morning, claim: Claim) -> Decimal:
    """Adds a claim's shares and value, and gives the cash to spread. That includes the shares of a former member."""
    basket, name, fx = morning.basket, claim.instrument, morning.fx(claim.currency)
    held, cash = sorted({name, *claim.units} & basket.holdings.keys()), claim.cash * fx
    worth = sum(map(morning.worth, held), ZERO)
    if name in held and _is_in_price(morning, claim):
        basket.carried[name] = morning.price(name) * claim.price_factor
    for each, units in claim.units.items():
        if holding := basket.holdings.get(each):
            morning.resize(each, _with_units(holding, units).shares)
        else:
            cash += units * morning.unit_value(each)
    basket.pocket += claim.kept * fx
    basket.value += sum(map(morning.worth, held), ZERO) - worth + claim.kept * fx + cash
    return cash
