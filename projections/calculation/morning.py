"""One variant's basket between a close and the next open, and the steps that all treatments of actions share."""

from collections.abc import Callable
from copy import copy
from decimal import Decimal
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.compositions import MembershipChanged
from ledger.events.effects import ChildShares
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import ONE, ZERO, half_up
from projections.calculation.basket import Basket, Holding, Omission
from projections.calculation.errors import CalculationError, LastMemberRemoved
from projections.calculation.journal import Adjustment, Figures
from projections.calculation.last_prices import last_price, never_priced
from projections.calculation.market import DayPrices, Market


class Arrival(NamedTuple):
    """A spin-off of this morning, whose child is priced at the close."""

    version: int
    action: Action
    child: ChildShares
    parent_factor: Decimal
    """The parent's `share_factors` entry at the time, against which later splits are measured."""
    child_factor: Decimal
    child_was_member: bool


class Morning:
    """Prices and rates are those of the close of `previous`, as adjusted so far.

    Where other markets traded while the index was shut, the prices move on to their closes, and the rates stay.
    """

    entrants: frozenset[str] = frozenset()
    """The outsiders that may yet enter this morning, whose prices therefore follow their actions."""

    def __init__(
        self,
        basket: Basket,
        market: Market,
        previous: Date,
        day: Date,
        journal: list[Adjustment] | None = None,
    ) -> None:
        self.basket, self.market, self.previous, self.day, self.journal = basket, market, previous, day, journal
        self.facts = market.facts
        self.today = day
        """The ex-date whose actions are being applied, which is before `day` if the index was shut on it."""
        self.seen = previous
        """The last day whose closes the prices include."""
        self.postponed: set[int] = set()
        """The versions of the actions that go ex now and are applied later."""
        self.departed: set[str] = set()
        """The members and pending names that an action has taken out this morning."""
        self.rulebook = rulebook = market.facts.rulebook(day)
        self.terms = Terms(market, rulebook, rulebook.returns(basket.variant), previous)
        self.is_standard = rulebook.formula == "standard"
        self.is_price_weighted = rulebook.formula == "price_weighted"
        self.closing_level = basket.value / basket.divisor
        self.turnover = ZERO
        self.resized: set[str] | None = set()
        """The members whose shares changed, or None once the membership or a factor has."""
        self.arrivals: list[Arrival] = []
        self.share_factors: dict[str, Decimal] = {}
        """How many shares one of the evening before has become, for the parents and children of spin-offs."""
        self.tax_charged: dict[str, Decimal] = {}
        """By how much a negative dividend has raised a price, times the `share_factors` entry at the time."""
        self.successors: dict[str, Fact[MembershipChanged]] = {}
        self.closes, self.rates = market.prices(previous), market.rates.on(previous)

    def trial(self) -> "Morning":
        """A copy on which steps can be tried, and leave no trace."""
        other = copy(self)
        other.basket, other.journal, other.resized, other.terms = self.basket.copy(), None, None, copy(self.terms)
        other.arrivals, other.share_factors = list(self.arrivals), dict(self.share_factors)
        other.tax_charged, other.terms.inputs = dict(self.tax_charged), None
        return other

    def closes_of(self, day: Date) -> DayPrices:
        closes = self.market.prices(day)
        return closes.without(self.basket.written_down) if self.basket.written_down else closes

    def known_price(self, name: str) -> Decimal | None:
        price = self.basket.carried.get(name)
        if price is None:
            price = self.closes.close(name)
        if price is None and (price := last_price(name, self.terms, through=self.seen)) is not None:
            self.basket.carried[name] = price
        return price

    def price(self, name: str) -> Decimal:
        price = self.known_price(name)
        if price is None:
            raise never_priced(name, self.previous)
        return price

    def carry_prices(self) -> None:
        """Writes the closes made while the index was shut into the basket, which is read against the last level's."""
        if self.seen != self.previous:
            names = [*self.basket.holdings, *(name for pending in self.basket.pending for name in pending.targets)]
            self.basket.carried |= {name: price for name in names if (price := self.known_price(name)) is not None}

    def currency(self, name: str) -> str:
        holding = self.basket.holdings.get(name)
        return holding.currency if holding else self.market.currency(name, self.previous)

    def fx(self, currency: str) -> Decimal:
        return self.rates[currency]

    def unit_value(self, name: str) -> Decimal:
        """One share in the index currency."""
        return self.price(name) * self.fx(self.currency(name))

    def worth(self, name: str, holding: Holding | None = None) -> Decimal:
        holding = holding or self.basket.holdings[name]
        return holding.units * self.price(name) * self.rates[holding.currency]

    def is_pending(self, name: str) -> bool:
        """Whether a pending composition names it, or will once its parent's weight is split."""
        return bool(self.basket.pending) and any(
            name in pending.targets or any(each.child == name for each in pending.unsplit)
            for pending in self.basket.pending
        )

    def counts(self, name: str) -> bool:
        """Whether a name's actions count: it is a member, or on its way into the index."""
        if name in self.basket.holdings or self.is_pending(name):
            return True
        return (name in self.entrants or name in self.share_factors) and name not in self.departed

    def resize(self, name: str, shares: Decimal) -> None:
        holdings = self.basket.holdings
        holdings[name] = holdings[name].with_shares(shares)
        if self.resized is not None:
            self.resized.add(name)

    def hold(self, name: str, holding: Holding | None) -> None:
        """Adds, replaces or with None removes a holding. The caller accounts for its value."""
        if holding is None:
            del self.basket.holdings[name]
            self.basket.children.pop(name, None)
        else:
            self.basket.holdings[name] = holding
        self.resized = None

    def absorb(self, change: Decimal) -> None:
        """new divisor = divisor x M after / M before."""
        basket = self.basket
        after = basket.value + change
        if after <= 0 or not basket.value:
            raise CalculationError("the index would be worth nothing. Correct the action, or terminate the index.")
        basket.divisor = basket.divisor * after / basket.value
        basket.value = after

    def release(self, amount: Decimal, spare: str | None = None) -> None:
        """Makes up for value that has left the holdings, or entered them if negative, so the level stays.

        The divisor absorbs it. The standard formula spreads it pro rata over the members but `spare`;
        frozen ones and the cash pocket take no part.
        """
        if not self.basket.holdings:
            raise LastMemberRemoved(
                "it removes the last member. Record a successor or a new composition first, or terminate the index."
            )
        if not self.is_standard:
            return self.absorb(-amount)
        if not amount:
            return None
        frozen = self.market.frozen(self.today)
        names = [name for name in self.basket.holdings if name != spare and name not in frozen]
        total = sum(map(self.worth, names), ZERO)
        if not total or total + amount <= 0:
            raise CalculationError("no member is left to spread its value over. Record a new composition first.")
        for name in names:
            self.resize(name, self.basket.holdings[name].shares * (total + amount) / total)
        return None

    def scale_level(self, factor: Decimal) -> None:
        """Moves the level itself: through the shares and the pocket (standard), or the divisor."""
        if factor <= 0:
            raise CalculationError("the level would fall to zero or below. Amend the rulebook, or terminate the index.")
        basket = self.basket
        if not self.is_standard:
            basket.divisor /= factor
            return
        for name, holding in basket.holdings.items():
            self.resize(name, holding.shares * factor)
        basket.pocket *= factor
        basket.value *= factor

    def round(self) -> None:
        """Rounds shares and divisor, once, after all adjustments."""
        basket, rounding = self.basket, self.rulebook.rounding
        before = self.figures(None)
        if rounding.shares is not None:
            for name in list(basket.holdings if self.resized is None else self.resized):
                holding = basket.holdings[name]
                shares = half_up(holding.shares, rounding.shares)
                if shares != holding.shares:
                    basket.value += self.worth(name, holding.with_shares(shares - holding.shares))
                    self.resize(name, shares)
        if not self.is_standard:
            basket.divisor = half_up(basket.divisor, rounding.divisor)
        if not basket.divisor or (rounding.shares is not None and not any(h.shares for h in basket.holdings.values())):
            raise CalculationError("the divisor or every share count rounds to zero. Raise the rulebook's [rounding].")
        if before and before != self.figures(None):
            self.note("rounding", None, None, before, "shares and divisor to the rulebook's decimals")

    def figures(self, name: str | None) -> Figures | None:
        """The figures before or after a step, or None where no journal is kept."""
        if self.journal is None:
            return None
        self.terms.inputs = self.terms.inputs or []
        basket = self.basket
        holding = basket.holdings.get(name) if name else None
        price = basket.carried.get(name, self.closes.close(name)) if name else None
        return Figures(price, holding.shares if holding else None, basket.divisor, basket.value / basket.divisor)

    def note(
        self,
        kind: str,
        name: str | None,
        version: int | None,
        before: Figures | None,
        text: str | Callable[[], str],
        *,
        applied: bool = True,
        until: Date | None = None,
    ) -> None:
        if self.journal is None or before is None:
            return
        inputs, self.terms.inputs = tuple(dict.fromkeys(self.terms.inputs or ())), []
        note, after = text if isinstance(text, str) else text(), self.figures(name) or before
        variant = self.basket.variant
        self.journal.append(
            Adjustment(self.day, variant, kind, name, version, applied, note, before, after, inputs, until)
        )

    def ignore(self, kind: str, name: str, version: int | None, why: str, until: Date | None = None) -> None:
        self.note(kind, name, version, self.figures(name), why, applied=False, until=until)

    def report(self, kind: str, name: str, problem: str, cure: str, *, blocks: bool = True) -> None:
        """Makes a finding of this day out of something that the calculation cannot follow."""
        self.basket.omissions += (Omission(kind, name, problem, cure, blocks),)

    def cannot_apply(self, version: int, action: Action, why: str, cure: str, *, blocks: bool = True) -> None:
        """Leaves out an action of a member or a pending name, both in the journal and as a finding."""
        label = action.label()
        problem = f"{label[0].upper()}{label[1:]} is not applied: {why}."
        self.report("unapplied_action", action.instrument, problem, cure, blocks=blocks)
        self.ignore(action.type, action.instrument, version, why)

    def factors(self, free_float: Decimal, cap_factor: Decimal) -> tuple[Decimal, Decimal]:
        """A holding's factors as the rulebook rounds them. The standard formula has none."""
        if self.is_standard:
            return ONE, ONE
        rounding = self.rulebook.rounding
        rounded = half_up(free_float, rounding.free_float), half_up(cap_factor, rounding.cap_factor)
        if not all(rounded):
            raise CalculationError(
                f"a free float of {free_float:f} or a cap factor of {cap_factor:f} rounds to zero. Correct it."
            )
        return rounded
