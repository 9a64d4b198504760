"""Changes of a company's count of shares, or of its free float, applied to a basket."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.effects import ShareCount, Takeover
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.actions.followed_count import FollowedCount, Recount
from projections.calculation.arithmetic import ONE, brief
from projections.calculation.basket import Pending, State
from projections.calculation.market import Market
from projections.calculation.morning import Morning
from projections.facts.known import Facts
from projections.facts.timeline import DAY


def as_of(fact: Fact[Action], day: Date) -> Fact[Action]:
    """A change of shares comes after all of a morning's other actions, whenever it went ex."""
    if not isinstance(fact.event.effect(), ShareCount):
        return fact
    return Fact(fact.version, fact.event.model_copy(update={"date": day, "sequence": None}))


def too_small(fact: Fact[Action], state: State, market: Market, day: Date) -> str | None:
    """Why a change is left to the next rebalance, if it is too small for the basket and for all pending shares."""
    facts, (version, action), name = market.facts, fact, fact.event.instrument
    if facts.rulebook(action.date).actions.share_change_threshold is None:
        return None
    fixed = [each for _, (_, each) in facts.compositions.between(state.day) if each.fixing_date < day]
    compositions = [each for each in fixed if name in each.targets]
    if name in state.first.holdings and (implemented := _implemented(facts, day)):
        compositions.append(implemented)
    reasons = [FollowedCount(market, each, name, day).too_small.get(version) for each in compositions]
    return reasons[-1] if reasons and all(reasons) else None


def change_shares(morning: Morning, version: int, action: Action) -> None:
    """shares x new count / old count, for the holding and for pending shares. The divisor absorbs the change."""
    name = action.instrument
    if name not in morning.basket.holdings and not morning.is_pending(name):
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    if morning.is_standard or morning.is_price_weighted:
        return morning.ignore(action.type, name, version, f"no effect under the {morning.rulebook.formula} formula")
    before, applied, why = morning.figures(name), [], "a pending weight does not depend on the count"
    for pending, count in _followers(morning, name):
        if unmeasured := count.unmeasured.get(version):
            cure = f"Import a universe row with its shares_outstanding, dated before {unmeasured.date}."
            return morning.cannot_apply(version, unmeasured, "no earlier count of its shares is known", cure)
        recount = count.recounts.get(version)
        if recount is None:
            why = count.too_small.get(version, "a newer count has replaced it")
        elif pending is None and name in morning.market.frozen(morning.day):
            cure = "Import a composition with its shares once the sanction is lifted."
            morning.cannot_apply(version, action, "its shares are frozen by a sanction", cure, blocks=False)
            why = ""
        else:
            own = _shares(morning, name, pending) if count.is_own and recount.old else recount.old
            applied.append(_recount(morning, name, pending, recount._replace(old=own)))
            if not count.is_own:
                _report_uncarried(morning, name, count.uncarried.get(version, ()))
    if applied:
        return morning.note(action.type, name, version, before, "; ".join(applied))
    return morning.ignore(action.type, name, version, why) if why else None


def _report_uncarried(morning: Morning, name: str, actions: Sequence[Action]) -> None:
    for action in actions:
        problem = f"The change of {name}'s shares is measured against a count that leaves out {action.label()}."
        cure = f"Import a universe row of {name}, dated from {action.date} and before the change."
        morning.report("assumed_count", name, problem, cure, blocks=False)


def for_free_float(morning: Morning, name: str, day: Date) -> Decimal:
    """What a member's shares are multiplied by when a takeover of that day gives it a new free float."""
    counts = [count for pending, count in _followers(morning, name) if pending is None]
    old = counts[0].float_before(day) if counts and not morning.is_standard else None
    return morning.basket.holdings[name].free_float / old if old else ONE


def issue_for_takeover(morning: Morning, version: int, action: Action, deal: Takeover) -> None:
    """Under cap factors, a buyer gains the shares that it issues for a target which is not held beside it."""
    buyer, target, basket = deal.buyer, action.instrument, morning.basket
    has_cap_factors = morning.rulebook.rules.get("weighting", {}).get("cap_factors")
    if not (has_cap_factors and buyer and deal.shares) or buyer in morning.market.frozen(morning.day):
        return
    before, applied = morning.figures(buyer), []
    for pending, count in _followers(morning, buyer, action.date - DAY):
        if target in (pending.targets if pending else basket.holdings) or not (issued := count.counts.issued(action)):
            continue
        if count.is_whole:  # The holding has followed the buyer's splits while the deal waited.
            issued *= morning.market.split_factor(buyer, action.date - DAY, morning.today - DAY)
        # A buyer that came in by weight, or for a member's shares, is held only in part, and gains that part.
        if old := _shares(morning, buyer, pending) if count.is_whole else count.followed:
            recount = Recount(old, old + issued, deal.free_float, deal.free_float and count.float_before(action.date))
            applied.append(_recount(morning, buyer, pending, recount))
    if applied:
        morning.note(action.type, buyer, version, before, f"it buys {target}: " + "; ".join(applied))


def _implemented(facts: Facts, day: Date) -> CompositionSet | None:
    """The composition that the holdings of a morning come from."""
    date = facts.last_date(CompositionSet, facts.compositions, day - DAY)
    fact = facts.compositions.on(date) if date else None
    return fact.event if fact else None


def _followers(morning: Morning, name: str, day: Date | None = None) -> list[tuple[Pending | None, FollowedCount]]:
    """The holding, as None, and each pending composition of shares that has the name."""
    facts, basket = morning.facts, morning.basket
    found: list[tuple[Pending | None, CompositionSet]] = []
    if name in basket.holdings and (implemented := _implemented(facts, morning.day)):
        found.append((None, implemented))
    for pending in basket.pending:
        if pending.by_shares and name in pending.targets and (fact := facts.compositions.on(pending.date)):
            found.append((pending, fact.event))
    return [(pending, FollowedCount(morning.market, each, name, day or morning.day)) for pending, each in found]


def _shares(morning: Morning, name: str, pending: Pending | None) -> Decimal:
    return pending.targets[name].amount if pending else morning.basket.holdings[name].shares


def _recount(morning: Morning, name: str, pending: Pending | None, recount: Recount) -> str:
    """Applies a recount to the holding or to pending shares, and says how."""
    old, new, free_float, old_float = recount
    held = pending.targets[name] if pending else morning.basket.holdings[name]
    shares, steps = _shares(morning, name, pending), []
    if old and new:
        shares = shares * new / old
        steps.append(f"shares x new count / old count = {brief(held[0])} x {brief(new)} / {brief(old)}")
    if free_float:
        free_float, _ = morning.factors(free_float, held.cap_factor)
        if old_float and old_float != held.free_float:
            shares = shares * held.free_float / old_float
            steps.append(f"shares x {brief(held.free_float)} / {brief(old_float)}, the company's last free float")
        steps.append(f"free float {brief(held.free_float)} to {brief(free_float)}")
    free_float = free_float or held.free_float
    if pending:
        pending.targets[name] = pending.targets[name]._replace(amount=shares, free_float=free_float)
        return "pending " + ", ".join(steps)
    worth = morning.worth(name)
    morning.hold(name, morning.basket.holdings[name]._replace(shares=shares, free_float=free_float))
    morning.absorb(morning.worth(name) - worth)
    return ", ".join(steps)
