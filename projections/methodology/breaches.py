"""Warnings about the weights that a departure leaves behind. No rule reweights until the next decision."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from ledger.advice import Call
from ledger.events.actions import Departure
from ledger.rulebook.weighting import Weighting, percent
from ledger.values import Date
from projections.calculation.arithmetic import ZERO
from projections.calculation.basket import Basket
from projections.calculation.replay import Replay, calculating
from projections.facts.timeline import DAY
from projections.methodology.candidates import Candidates
from projections.methodology.limits import Bound, bounds_of
from projections.methodology.screens import Screener
from projections.table import abridged, percentage

_NOTICEABLE = Decimal("0.000001")
"""Less weight than this is the rounding of shares."""
_SLIVER = Decimal("0.01")
"""A replacement with less than this part of its predecessor's last closing weight has as good as none."""


def departure_warnings(replay: Replay) -> list[str]:
    """For the next morning: the limits that a departure breaks or breaks further, and replacements of no weight."""
    facts, day, basket = replay.facts, replay.next_day(), replay.state.first
    composition = facts.compositions.on(replay.day) if replay.day > facts.base.base_date else None
    expected = set(composition.event.targets if composition else basket.holdings)
    if not (facts.rulebook(day).rules and _may_lose_one(replay, day, expected)):
        return []
    after = _weights(replay, replay.opening().first)
    if not (leavers := sorted(expected - after.keys())):
        return []
    before = _weights(replay, basket)
    cure = " It stays so until the next weighting. To reweight sooner, give a composition with " + Call(
        "import", facts.base.code, "FILE"
    )
    warnings: list[str] = [
        f"On {day}, {change.enters} replaces {change.leaves}, which was worth next to nothing, "
        f"and so has a weight of {percentage(after[change.enters])}." + cure + "."
        for _, changes in facts.membership_changes.between(replay.day + DAY, day)
        for _, change in changes
        if change.enters in after and change.leaves
        if after[change.enters] < max(_NOTICEABLE, _SLIVER * before.get(change.leaves, ZERO))
    ]
    rules = facts.rules(day)
    with calculating(day):
        screener = Screener(Candidates(replay.market, replay.day), rules.lists)
        # A composition met its limits when it was decided, whatever the basket that it replaces weighed.
        broken = [
            f"{bound.label} is at {percentage(bound.total(after))}"
            for bound in _bounds(rules.weighting, screener, after, before.keys() | after.keys())
            if bound.breach(after) > _NOTICEABLE + (ZERO if composition else bound.breach(before))
        ]
    if broken:
        lead = f"On {day}, without {abridged(leavers)}, the basket breaks its limits: {abridged(broken)}."
        warnings.append(lead + cure + ".")
    return warnings


def _may_lose_one(replay: Replay, day: Date, expected: set[str]) -> bool:
    """Whether it is worth opening the morning. Most have no departure."""
    facts, state, first = replay.facts, replay.state, replay.day + DAY
    actions = (action for _, found in facts.actions.between(first, day) for _, action in found)
    return (
        any(isinstance(action, Departure) and action.instrument in expected for action in actions)
        or any(each.due <= day for each in state.postponed)
        or any(facts.membership_changes.between(first, day))
        or any(each.date == replay.day and expected - each.targets.keys() for each in state.first.pending)
    )


def _weights(replay: Replay, basket: Basket) -> dict[str, Decimal]:
    return {each.instrument: each.weight for each in replay.positions(basket)}


def _bounds(rule: Weighting, screener: Screener, weights: Mapping[str, Decimal], names: set[str]) -> Iterator[Bound]:
    """`names` include those that have left, so that a group can be weighed both before and after."""
    for limit in rule.limit:
        # A bound that is computed, or that is for some months, was meant for the day of its decision.
        is_fixed = not any(isinstance(each, str) for each in (limit.cap, limit.floor, limit.trigger))
        if is_fixed and (limit.cap or limit.floor or limit.ladder) and not (limit.once or limit.months):
            whom = {name: weights.get(name, ZERO) for name in sorted(names if limit.group or limit.per else weights)}
            for bound in bounds_of(limit, screener, whom, [], at_trigger=True):
                yield bound._replace(label=f"{bound.label} ({limit.label()})" if bound.label else limit.label())
    if tiers := rule.tiers:
        order = sorted(weights, key=lambda name: (-weights[name], name))
        large = [name for name in order[: tiers.most_large] if weights[name] > tiers.small_cap + _NOTICEABLE]
        yield Bound(f"the large tier ({percent(tiers.large_total)} cap)", large, ZERO, tiers.large_total)
        for name in order:
            cap = tiers.large_cap if name in large else tiers.small_cap
            yield Bound(f"{name} ({percent(cap)} cap)", [name], ZERO, cap)
