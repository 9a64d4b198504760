"""What a spin-off's child is worth, and so what its parent has lost."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Effect, Exit, NewShares, Split, Takeover
from ledger.values import Date
from projections.calculation.actions import pending
from projections.calculation.actions.order import DueAction
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Stake, Unsplit
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import earlier_close, earlier_price, last_quote
from projections.calculation.market import DayPrices
from projections.calculation.morning import Arrival, Morning
from projections.facts.timeline import DAY


def stated_price(morning: Morning, parent: str, child: ChildShares) -> Decimal | None:
    if child.price is None:
        return None
    return morning.terms.own(child.price, morning.terms.child_currency(parent, child), child.name)


def price_at_close(morning: Morning, closes: DayPrices, day: Date) -> None:
    """At the first close from the ex-date on, prices the children that did not trade."""
    for family in _families(morning, morning.arrivals):
        family.settle_at_close(closes, day)
    morning.arrivals, morning.tax_charged = [], {}


def split_weights_at_close(morning: Morning) -> None:
    """A pending weight is split at its child's first close. On the ex-date the opens count, if the parent has one."""
    market, basket, day = morning.market, morning.basket, morning.seen

    def has_traded(each: Unsplit) -> bool:
        is_old_member = each.child in basket.holdings and each.child not in basket.children
        return is_old_member or earlier_close(market, each.child, day) is not None

    def price(each: Unsplit, name: str) -> Decimal:
        is_ex_date = each.ex_date > morning.previous and market.open(each.parent, day)
        return (is_ex_date and market.open(name, day)) or morning.price(name)

    carried = dict(basket.carried)
    pending.split_weights(morning, has_traded, price)
    basket.carried = carried


def price_for_package(morning: Morning, package: Sequence[DueAction]) -> None:
    """Prices an earlier spin-off of this morning, where a package needs the price of the parent or the child alone."""
    name, kinds = package[0][1].instrument, {type(effect) for _, _, effect in package if not _is_child(effect)}
    is_new_child = _is_new_child(morning, name)
    if not morning.is_price_weighted:
        kinds -= {Split, NewShares}
    if not (morning.is_standard or is_new_child):
        kinds -= {Cash}
    if kinds and (is_new_child or any(each.action.instrument == name for each in morning.arrivals)):
        price_now(morning, [name])


def price_new_child(morning: Morning, name: str) -> None:
    if _is_new_child(morning, name):
        price_now(morning, [name])


def _is_new_child(morning: Morning, name: str) -> bool:
    return any(each.child.name == name and not each.child_was_member for each in morning.arrivals)


def _is_child(effect: Effect) -> bool:
    return isinstance(effect, ChildShares) and effect.treatment != "distribution"


def price_for_departure(morning: Morning, action: Action, effect: Effect) -> None:
    """A leaver is traded at its own price. A child with none is worth what it is bought for."""
    name, offers = action.instrument, {}
    if isinstance(effect, Takeover) and any(each.child.name == name for each in morning.arrivals):
        buyer, cash = effect.buyer or "", morning.terms.own(effect.cash or ZERO, effect.currency, name)
        if not effect.shares:
            offers[name] = cash
        elif price := morning.known_price(buyer):
            offers[name] = cash + morning.terms.own(price, morning.currency(buyer), name) * effect.shares / effect.per
    price_now(morning, action.mentions(), offers)
    if not (isinstance(effect, Exit) and effect.price is not None):
        _refuse_unpriced_parent(morning, name)


def price_for_recount(morning: Morning, name: str) -> None:
    """A change of shares is a trade in the parent or the child alone, where the divisor absorbs it."""
    if name in morning.basket.holdings and not (morning.is_standard or morning.is_price_weighted):
        price_now(morning, [name])
        _refuse_unpriced_parent(morning, name)


def have_prices(morning: Morning, parent: str) -> bool:
    """Whether this morning's children of a parent can all be priced before the close."""
    arrivals = [each for each in morning.arrivals if each.action.instrument == parent]
    return all(price for family in _families(morning, arrivals) for price in family.prices_now({}).values())


def price_now(morning: Morning, names: Iterable[str], offers: dict[str, Decimal] | None = None) -> None:
    """Prices parent and child separately before the close, since one of `names` is about to be traded at its price.

    Until then the parent's price includes the child's value, and the child's is zero.
    """
    basket, linked = morning.basket, set(names)
    arrivals: list[Arrival] = []
    # A parent needs the prices of all its children, and a child only its own and that of a parent which is new too.
    while more := [each for each in morning.arrivals if linked & set(each.action.mentions()) and each not in arrivals]:
        arrivals += more
        linked |= {each.child.name for each in more}
        linked |= {each.action.instrument for each in more if _is_new_child(morning, each.action.instrument)}
    linked |= {each.action.instrument for each in arrivals}
    morning.arrivals = [each for each in morning.arrivals if each not in arrivals]
    if not arrivals:
        return
    version, action, *_ = arrivals[0]
    parents = {stake.parent for stake in basket.stakes if stake.child in linked}
    held, before = sorted((linked | parents) & basket.holdings.keys()), morning.figures(action.instrument)
    worth = sum(map(morning.worth, held), ZERO)
    for family in _families(morning, arrivals):
        family.settle_now(offers or {})
    _pay_out(morning, {name: morning.price(name) for name in held})
    if held:
        morning.release(worth - sum(map(morning.worth, held), ZERO))
    morning.note(action.type, action.instrument, version, before, "its price falls by what it hands out")


def _refuse_unpriced_parent(morning: Morning, parent: str) -> None:
    """A parent cannot be traded at a carried price that still includes the value of its child."""
    for stake in morning.basket.stakes:
        if stake.parent == parent and _is_held(morning, stake):
            raise CalculationError(
                f"{parent} has not traded since it spun off {stake.child}, which has no price. "
                "Give the spin-off a price, or import a close of either."
            )


def follow_first_prices(morning: Morning, closes: DayPrices, day: Date) -> None:
    """A child that gets a price before its parent trades again takes its value out of the parent's carried price."""
    basket, first = morning.basket, morning.seen + DAY
    basket.stakes = [
        stake
        for stake in basket.stakes
        if _is_held(morning, stake) and not last_quote(morning.market, stake.parent, day, first)
    ]
    _pay_out(morning, {stake.child: closes.close(stake.child) or morning.price(stake.child) for stake in basket.stakes})


def _is_held(morning: Morning, stake: Stake) -> bool:
    return {stake.child, stake.parent} <= morning.basket.holdings.keys()


def _pay_out(morning: Morning, prices: dict[str, Decimal]) -> None:
    """Ends the stakes in the children that have a price."""
    basket = morning.basket
    for stake in [stake for stake in basket.stakes if prices.get(stake.child) and _is_held(morning, stake)]:
        basket.stakes.remove(stake)
        child, parent = basket.holdings[stake.child], basket.holdings[stake.parent]
        worth = stake.part * child.units * prices[stake.child] * morning.fx(child.currency)
        lost = worth / (parent.units * morning.fx(parent.currency)) if worth else ZERO
        basket.carried[stake.parent] = _rest(stake.parent, morning.price(stake.parent), lost)


def _rest(parent: str, price: Decimal, lost: Decimal) -> Decimal:
    if lost and lost >= price:
        raise CalculationError(
            f"{parent} has no close since its spin-off, and its last price of {brief(price)} is not above the "
            f"{brief(lost)} that it hands out. Import its close, or correct the terms."
        )
    return price - lost


def _families(morning: Morning, arrivals: list[Arrival]) -> list["_Family"]:
    # A pending parent may have no price yet, and then it has none to lose.
    parents = sorted({name for each in arrivals if morning.known_price(name := each.action.instrument) is not None})
    return [_Family(morning, name, [a for a in arrivals if a.action.instrument == name]) for name in parents]


class _Family:
    """A parent and the children that it spun off this morning."""

    def __init__(self, morning: Morning, parent: str, arrivals: list[Arrival]) -> None:
        self.morning, self.parent, self.arrivals = morning, parent, arrivals
        factors, parent_fx = morning.share_factors, morning.fx(morning.currency(parent))
        self.terms: dict[str, Decimal] = {}
        """By child, what one unit of its price is worth on a share of the parent as it is now."""
        self.known: dict[str, Decimal | None] = {}
        """By child, the price that is known in the morning."""
        for _, _, effect, parent_factor, child_factor, was_member in arrivals:
            child, splits = effect.name, factors[effect.name] / child_factor
            ratio = effect.shares * parent_factor * splits * morning.fx(morning.currency(child))
            self.terms[child] = self.terms.get(child, ZERO) + ratio / (effect.per * factors[parent] * parent_fx)
            price = stated_price(morning, parent, effect) or earlier_price(child, morning.terms, morning.seen)
            self.known[child] = morning.price(child) if was_member else price and price / splits
        self.new = sorted({a.child.name for a in arrivals if not a.child_was_member})
        self.tax = morning.tax_charged.get(parent, ZERO) / factors[parent]

    def prices_now(self, offers: dict[str, Decimal]) -> dict[str, Decimal]:
        return {child: price or offers.get(child) or self._first_close(child) for child, price in self.known.items()}

    def settle_now(self, offers: dict[str, Decimal]) -> None:
        morning, parent, prices = self.morning, self.parent, self.prices_now(offers)
        for version, action, effect, *_ in self.arrivals:
            if not prices[effect.name]:
                raise CalculationError(
                    f"after {action.label()}, {effect.name} needs a price before the close, for another action of "
                    "that morning. Give the spin-off a price, with " + Option("reason") + ".",
                    version=version,
                )
        self._carry(prices)
        morning.basket.carried[parent] = _rest(parent, morning.price(parent), self._handed_out(prices))

    def _first_close(self, child: str) -> Decimal:
        """The ex-date's close is what the child arrived at, unless it has an action of its own on that day."""
        morning = self.morning
        actions = morning.facts.actions.between(morning.seen + DAY, morning.today)
        if any(action.instrument == child for _, facts in actions for _, action in facts):
            return ZERO
        return morning.market.prices(morning.today).close(child) or ZERO

    def settle_at_close(self, closes: DayPrices, day: Date) -> None:
        morning, parent, market = self.morning, self.parent, self.morning.market
        adjusted, parent_open = morning.price(parent) - self.tax, market.open(parent, day)
        # Its own close, else the action's price, else (parent's adjusted close - its open) / T, else zero.
        prices = {child: closes.close(child) or price or ZERO for child, price in self.known.items()}
        if parent_open and (unknown := [child for child, price in prices.items() if not price]):
            gap = max(adjusted - parent_open - self._handed_out(prices), ZERO)
            prices |= {child: gap / (len(unknown) * self.terms[child]) for child in unknown}
        self._carry(prices)
        if not last_quote(market, parent, day, day):
            # A carried parent still includes the children's value, which would otherwise count twice.
            morning.basket.carried[parent] = _rest(parent, adjusted, self._handed_out(prices))

    def _carry(self, prices: dict[str, Decimal]) -> None:
        """Prices the new children. The caller takes them out of the parent, which ends this morning's stakes."""
        basket, seen = self.morning.basket, self.morning.seen
        priced = {child: prices[child] for child in self.new if prices[child]}
        basket.carried |= priced
        basket.stakes = [
            s for s in basket.stakes if not (s.child in priced and s.parent == self.parent and s.since > seen)
        ]

    def _handed_out(self, prices: dict[str, Decimal]) -> Decimal:
        return sum((prices[child] * self.terms[child] for child in self.new), ZERO)
