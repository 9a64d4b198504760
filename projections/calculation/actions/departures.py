"""Mergers, removals and changes of membership: how a member leaves, and who takes its value."""

from decimal import Decimal

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.compositions import MembershipChanged
from ledger.events.effects import Exit, Relisting, Restriction, SanctionExit, Takeover
from ledger.streams import Fact
from projections.calculation.actions import claims, pending, share_changes
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.arithmetic import ONE, ZERO, brief, half_up
from projections.calculation.basket import Holding
from projections.calculation.errors import CalculationError, EligibilityUndecided
from projections.calculation.morning import Morning
from projections.facts.known import Facts
from projections.facts.timeline import DAY


def merge(morning: Morning, version: int, action: Action, deal: Takeover) -> None:
    """A buyer in the index gains the target's shares x T. In every other case the target's value is spread.

    The divisor then absorbs the rest. The standard formula reinvests the declared cash pro rata, and any
    deal spread shows in the level.
    """
    basket, target, buyer = morning.basket, action.instrument, deal.buyer
    if target not in basket.holdings or not (deal.shares and buyer):
        return _leave(morning, version, action, "bought", deal=deal)
    enters = buyer not in basket.holdings
    if enters and not _takes_the_place(morning, buyer):
        return _leave(morning, version, action, "bought from outside the index", deal=deal)
    held, cash_each = basket.holdings[target], morning.terms.own(deal.cash or ZERO, deal.currency, target)
    if enters and morning.known_price(buyer) is None:
        # A company that the deal itself creates is worth what the deal says.
        rest = morning.terms.own(morning.price(target) - cash_each, held.currency, buyer)
        basket.carried[buyer] = max(rest, ZERO) * deal.per / deal.shares
    target_before, buyer_before = morning.figures(target), morning.figures(buyer)
    worth, old_worth = morning.worth(target), ZERO if enters else morning.worth(buyer)
    old = basket.holdings.get(buyer) or held._replace(shares=ZERO, currency=morning.currency(buyer))
    gain = held.shares * deal.shares / deal.per
    if morning.is_price_weighted:
        gain = held.shares if enters else ZERO
    free_float, _ = morning.factors(deal.free_float or old.free_float, old.cap_factor)
    shares = old.shares + gain
    if deal.free_float and not (enters or morning.is_price_weighted):
        shares *= share_changes.for_free_float(morning, buyer, action.date)
    pending.drop(morning, target, action, deal, buyer if enters else None)
    morning.entrants -= {target}
    morning.departed.add(target)
    claims.sell(morning, target)
    morning.hold(buyer, old._replace(shares=shares, free_float=free_float))
    morning.hold(target, None)
    left = worth - (morning.worth(buyer) - old_worth)
    if morning.is_standard:
        cash = held.shares * cash_each * morning.fx(held.currency)
        basket.value += cash - left
        left = cash
    morning.release(left)
    terms = f"{brief(held.shares)} x {brief(deal.shares / deal.per)}"
    morning.note(action.type, target, version, target_before, f"bought by {buyer}, which gains {brief(gain)} shares")
    if buyer_before and (now := morning.figures(None)):
        # The step of the level and the divisor stands once, on the target's row.
        buyer_before = buyer_before._replace(divisor=now.divisor, level=now.level)
        text = "shares never change" if morning.is_price_weighted else f"shares of {target} x T = {terms}"
        morning.note(action.type, buyer, version, buyer_before, text)
    if decision := morning.successors.pop(target, None):
        _enter(morning, decision, worth, ZERO)
    return None


def _takes_the_place(morning: Morning, buyer: str) -> bool:
    rule = morning.rulebook.actions.outside_buyer
    if rule == "spread" or buyer not in morning.entrants or buyer in morning.market.sanctions(morning.today):
        return False
    return rule == "replace" or qualifies(morning, buyer)


def qualifies(morning: Morning, name: str) -> bool:
    decided = morning.facts.eligibility.between(morning.previous + DAY, morning.day)
    answers = [decision.eligible for _, facts in decided for _, decision in facts if decision.instrument == name]
    if not answers:
        raise EligibilityUndecided(name)
    return answers[-1]


def remove(morning: Morning, version: int, action: Action, effect: Exit) -> None:
    """With a price, the member is first marked to it, so the level bears the loss."""
    stated = None if effect.price is None else (effect.price, effect.currency)
    _leave(morning, version, action, "deleted" if isinstance(effect, SanctionExit) else "removed", stated)


def write_down(morning: Morning, version: int, action: Action, effect: Exit) -> None:
    """An insolvent name counts at its stated price from its ex-date, while its notice runs."""
    basket, name = morning.basket, action.instrument
    basket.written_down += (name,)
    if morning.counts(name) and effect.price is not None:
        before = morning.figures(name)
        _mark(morning, name, (effect.price, effect.currency))
        morning.note(action.type, name, version, before, "marked to its stated price until it leaves")


def _mark(morning: Morning, name: str, stated: tuple[Decimal, str | None]) -> None:
    """The level bears the difference."""
    basket = morning.basket
    worth = morning.worth(name) if name in basket.holdings else None
    basket.carried[name] = morning.terms.own(*stated, name)
    if worth is not None:
        basket.value += morning.worth(name) - worth


def restrict(morning: Morning, version: int, action: Action, effect: Restriction) -> None:
    if effect.treatment is None:
        return keep(morning, version, action, "it can be traded again")
    if action.instrument not in morning.basket.holdings:
        return _leave(morning, version, action, "barred")
    text = "its shares are frozen" if effect.treatment == "freeze" else "it stays, and cannot enter again"
    return keep(morning, version, action, text)


def keep(morning: Morning, version: int, action: Action, text: str) -> None:
    """Notes an action that applies without moving any figure."""
    name = action.instrument
    if name not in morning.basket.holdings and not morning.is_pending(name):
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    return morning.note(action.type, name, version, morning.figures(name), text)


def change_listing(morning: Morning, version: int, action: Action) -> None:
    if ends_membership(morning.facts, action):
        return _leave(morning, version, action, "its listing moves")
    return keep(morning, version, action, "the position stays")


def ends_membership(facts: Facts, action: Action) -> bool:
    """Whether an action takes its instrument out of the index.

    A new exchange does so if it is abroad or not eligible, or if the currency or domicile changes with it.
    """
    new = action.effect()
    if not isinstance(new, Relisting):
        return isinstance(new, Takeover | Exit)
    if new.leaves is not None:
        return new.leaves
    old = facts.instruments.get(action.instrument, action.date - DAY)
    eligible = facts.rulebook(action.date).actions.eligible_exchanges
    if new.exchange in (None, old.exchange):
        return False
    if (
        (eligible and new.exchange not in eligible)
        or new.currency not in (None, old.currency)
        or (old.country is not None and new.country not in (None, old.country))
    ):
        return True
    countries = {each: facts.exchange_country(each) for each in (old.exchange, new.exchange) if each}
    if unknown := [exchange for exchange, country in countries.items() if country is None]:
        raise CalculationError(
            f"{action.label()} may be a move abroad, but ISO 10383 gives no country for the exchange {unknown[0]}. "
            'Correct the code, or set the treatment to "keep" or "remove", with ' + Option("reason") + "."
        )
    return len(set(countries.values())) > 1


def change_membership(morning: Morning, decision: Fact[MembershipChanged]) -> None:
    """Carries out a decision that no action of this morning has carried out already."""
    version, change = decision
    if change.leaves is None:
        return _enter(morning, decision, _worth_at(morning, change.weight) if change.weight else ZERO, ZERO)
    if change.leaves not in morning.basket.holdings and change.enters:
        raise CalculationError(
            f"{change.enters} is to replace {change.leaves}, which is no member. Void the decision.",
            version=version,
        )
    return _take_out(morning, "membership", change.leaves, version or None, change.why, None)


def _worth_at(morning: Morning, weight: Decimal) -> Decimal:
    """What a newcomer is worth at a weight. The standard formula sells the others for it, and a divisor does not."""
    others = sum(map(morning.worth, morning.basket.holdings), ZERO)
    return others * weight / (ONE if morning.is_standard else ONE - weight)


def _leave(
    morning: Morning,
    version: int,
    action: Action,
    why: str,
    stated: tuple[Decimal, str | None] | None = None,
    deal: Takeover | None = None,
) -> None:
    _take_out(morning, action.type, action.instrument, version, why, action, stated, deal)


def _take_out(
    morning: Morning,
    kind: str,
    name: str,
    version: int | None,
    why: str,
    action: Action | None,
    stated: tuple[Decimal, str | None] | None = None,
    deal: Takeover | None = None,
) -> None:
    basket, before = morning.basket, morning.figures(name)
    morning.entrants -= {name}
    basket.written_down = tuple(each for each in basket.written_down if each != name or not action)
    is_owed = claims.is_owed(basket, name)
    if stated and (is_owed or morning.counts(name)):
        _mark(morning, name, stated)
    if is_owed:
        claims.sell(morning, name)
    if name not in basket.holdings and not morning.is_pending(name):
        return morning.ignore(kind, name, version, NOT_A_MEMBER)
    if action and ends_membership(morning.facts, action):
        morning.departed.add(name)
    if name not in basket.holdings:
        pending.drop(morning, name, action, deal)
        return morning.note(kind, name, version, before, f"{why}: dropped from the pending composition")
    worth = morning.worth(name)
    decision = morning.successors.pop(name, None)
    heir = decision.event.enters if decision else None
    pending.drop(morning, name, action, deal, heir)
    morning.hold(name, None)
    if decision and heir:
        # The heir is in before the value is accounted for, so that even a last member can be replaced.
        morning.note(kind, name, version, before, f"{why}: {heir} takes its place")
        return _enter(morning, decision, worth, worth)
    morning.release(worth)
    return morning.note(kind, name, version, before, f"{why}: its value of {brief(worth)} is spread pro rata")


def _enter(morning: Morning, decision: Fact[MembershipChanged], worth: Decimal, freed: Decimal) -> None:
    """Adds a member with its own shares, else at `worth`. `freed` is value that has just left the holdings."""
    version, change = decision
    name = change.enters
    if name is None:
        return
    if name in morning.basket.holdings or name in morning.market.sanctions(morning.day):
        raise CalculationError(
            f"{name} cannot enter: it is a member, or sanctioned. Void the decision.", version=version
        )
    before, currency = morning.figures(name), morning.currency(name)
    free_float, cap_factor = morning.factors(change.free_float, ONE)
    shares = change.shares or worth / (morning.unit_value(name) * free_float)
    outstanding = change.shares_outstanding if worth and not (change.shares or morning.is_standard) else None
    if outstanding:
        # A value next to nothing, as after an insolvency, may be too small for the cap factor's decimals.
        rounded = half_up(shares / outstanding, morning.rulebook.rounding.cap_factor)
        shares, cap_factor = (outstanding, rounded) if rounded else (shares, cap_factor)
    morning.hold(name, Holding(shares, free_float, cap_factor, currency))
    if change.shares or outstanding or freed != worth:
        morning.release(freed - morning.worth(name), spare=name)
    morning.note("membership", name, version, before, change.why)
