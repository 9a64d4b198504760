"""Weighting: the first weights, then tiers, caps, floors and drops, and the cuts of a review."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from operator import le

from ledger.events.decisions import Verdict
from ledger.rulebook.weighting import Limit, Review, Tiers, Weighting, percent
from ledger.values import plain
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.methodology.allocation import DUST, Allocation, Group, NoRoom
from projections.methodology.limits import Bound, bounds_of, groups_of, heaviest_first
from projections.methodology.screens import Screener, Undecidable, field_name
from projections.table import percentage

_MOST_ROUNDS = 20
_MOST_CUTS = 200


def first_weights(rule: Weighting, screener: Screener, ranked: Sequence[str]) -> tuple[str, dict[str, Decimal]]:
    """The name of the weighting scheme, and the weights before any limit. `ranked` has the best name first."""
    data, count = screener.data, len(ranked)
    for name in ranked:
        for field in rule.fields():
            if gap := data.lacks(name, field):
                raise Undecidable(f"the weighting cannot weigh {name}: {gap}", "data")
    if rule.ranks and count != len(rule.ranks):
        raise Undecidable(f"weighting.ranks has {len(rule.ranks)} weights, and there are {count} names", "names")
    if rule.by == "equal":
        label, sizes = "equal", [ONE] * count
    elif rule.by == "rank":
        label, sizes = "by rank", list(rule.ranks or map(Decimal, range(count, 0, -1)))
    else:
        label, sizes = f"by {field_name(rule.by)}", [max(data.number(name, rule.by) or ZERO, ZERO) for name in ranked]
    total = sum(sizes, ZERO)
    if not total:
        raise Undecidable(f"no name has a {field_name(rule.by)} above zero to be weighted by", "weights")
    return label, {name: size / total for name, size in sorted(zip(ranked, sizes, strict=True))}


def _large_totals(rule: Tiers, large: int, names: int) -> tuple[Decimal, Decimal]:
    """The least and the most that the large tier can weigh, given the bounds of both tiers."""
    least = max(rule.large_floor * large, 1 - rule.small_cap * (names - large))
    return least, min(rule.large_total, rule.large_cap * large)


def _large_count(rule: Tiers, by_rule: int, names: int) -> int:
    """The size of the large tier that is nearest to `by_rule` and lets the limits hold, or else `by_rule`.

    Where the floor of the large tier is above the cap of the small one, the rulebook keeps the tiers apart, so a
    large name becomes a small one only if its tier has no room for so many floors.
    """
    may_shrink = rule.large_floor <= rule.small_cap or rule.large_floor * by_rule > rule.large_total
    counts = range(rule.least_large if may_shrink else by_rule, min(rule.most_large, names) + 1)
    feasible = (count for count in counts if le(*_large_totals(rule, count, names)))
    return min(feasible, key=lambda count: abs(count - by_rule), default=by_rule)


class Weigher:
    """Applies rules to weights, and notes each name's weight after every rule that moves it."""

    def __init__(self, screener: Screener, label: str, weights: Mapping[str, Decimal]) -> None:
        self._screener = screener
        self._now = Allocation(dict(weights))
        self._in_force: list[str] = []
        self._drops: list[Limit] = []
        self.steps = {name: [(label, weight)] for name, weight in weights.items()}
        self.dropped: dict[str, Verdict] = {}
        self.warnings: list[str] = []

    def weights(self) -> dict[str, Decimal]:
        return self._now.weights

    def apply(self, rule: Weighting) -> None:
        if rule.tiers:
            self._tiers(rule.tiers)
        self._limits(rule.limit)
        for name in [name for name, weight in self.weights().items() if weight <= DUST]:
            self.dropped[name] = Verdict(selected=False, rule="weighting", reason="its weight is zero")
            del self.weights()[name]

    def review(self, rule: Review, limits: Sequence[Limit]) -> None:
        """Cuts, spreads the excess over the names not cut, reapplies the limits, and repeats while any is over."""
        ceiling = rule.cut_above or rule.above
        cut_to, again = rule.cut_to or ceiling, limits if rule.reapply_limits else ()
        if cut_to == ceiling:
            return self._limits([Limit(name="review", cap=ceiling, spread=rule.spread), *again])
        label = f"review (above {percent(ceiling)} to {percent(cut_to)})"
        for _ in range(_MOST_CUTS):
            now = self._now = Allocation(self.weights())
            self._in_force, self._drops = [label], []
            over = {name for name, weight in now.weights.items() if weight > ceiling + DUST}
            if not over:
                return None
            if len(now.weights) * ceiling < 1:
                break
            excess = now.total(over) - cut_to * len(over)
            now.weights |= dict.fromkeys(over, cut_to)
            now.spread(now.weights.keys() - over, excess, rule.spread)
            self._note(label)
            self._limits(again)
        self._in_force += [limit.label() for limit in again]
        raise self._impossible()

    def follow(self, label: str, weights: Mapping[str, Decimal], then: "Weigher") -> None:
        """Takes these weights, which may bring in further names, and then the steps that another has taken."""
        self._now = Allocation(dict(weights))
        self.steps |= {name: [(label, weight)] for name, weight in weights.items() if name not in self.steps}
        self._note(label)
        for name, steps in then.steps.items():
            self.steps[name] += steps[1:]
        self._now, self.dropped = then._now, self.dropped | then.dropped
        self.warnings += then.warnings

    def _limits(self, limits: Sequence[Limit]) -> None:
        limits = [each for each in limits if self._screener.data.setting.applies(each.months)]
        start, steps = self._now.copy(), {name: list(steps) for name, steps in self.steps.items()}
        try:
            self._in_order(limits)
        except NoRoom:
            # Who is dropped, and what a passing limit does, depends on the order. Others can be met in another way.
            if not any(each.group or each.per for each in limits) or any(e.drop_below or e.once for e in limits):
                raise self._impossible() from None
            self._now, self.steps = start, steps
            self._together(limits)

    def _in_order(self, limits: Sequence[Limit]) -> None:
        """Applies each limit within the earlier ones, and then checks all that should still hold.

        A floor can undo an earlier limit, and any limit can set off an earlier trigger, so it may take more rounds.
        """
        lasting = [limit for limit in limits if not limit.once]
        for _ in range(_MOST_ROUNDS):
            for limit in limits:
                self._apply(limit)
            if self._now.meets_bounds() and not any(map(self._is_broken, lasting)):
                return
            # A ladder's caps stay with the names that they were given to.
            limits = [limit for limit in lasting if not limit.ladder]
        raise NoRoom

    def _apply(self, limit: Limit) -> None:
        now, before = self._now, self._now.copy()
        drops = list(self._drops)
        self._in_force.append(limit.label())
        if limit.drop_below:
            self._drops += [limit] if limit.is_on_each else []
            self._drop(limit)
            now.spread(now.weights, 1 - now.total(now.weights), limit.spread)
        elif (limit.trigger or limit.is_on_the_heaviest) and not self._is_broken(limit):
            return
        elif limit.is_on_the_heaviest:
            self._limit_the_heaviest(limit)
        elif limit.is_on_each and limit.by == "line":
            self._limit_names(limit)
        else:
            self._limit_groups(limit)
        self._note(limit.label())
        if limit.once:
            now.floors, now.caps, now.groups, self._drops = before.floors, before.caps, before.groups, drops

    def _is_broken(self, limit: Limit) -> bool:
        """Where a limit has a trigger, it is the trigger that counts."""
        if limit.drop_below:
            return bool(self._too_small(limit))
        return any(bound.breach(self.weights()) > DUST for bound in self._bounds(limit, at_trigger=True))

    def _together(self, limits: Sequence[Limit]) -> None:
        self._in_force += [limit.label() for limit in limits]
        fixed = [limit for limit in limits if not (limit.trigger or limit.is_on_the_heaviest)]
        for limit in fixed:
            self._now.groups += [Group(frozenset(each.names), each.floor, each.cap) for each in self._bounds(limit)]
        try:
            self._now.scale_together()
            self._note("all limits together")
            self._in_order([limit for limit in limits if limit not in fixed])
        except NoRoom:
            raise self._impossible() from None
        day = self._screener.data.day
        self.warnings.append(f"On {day} the limits left no room in their order, so they were met together, pro rata.")

    def _tiers(self, rule: Tiers) -> None:
        """What one tier cannot hold passes to the other. If that is not enough, names change tier."""
        now, data = self._now, self._screener.data
        order = sorted(filter(now.weights.get, now.weights), key=lambda n: (-now.weights[n], -data.size(n), n))
        above = sum(weight > rule.large_above + DUST for weight in now.weights.values())
        by_rule = min(max(above, rule.least_large), rule.most_large, len(order))
        count = _large_count(rule, by_rule, len(order))
        if count != by_rule:
            self.warnings.append(
                f"On {data.day} the limits could not hold with {by_rule} in the large tier, so it has {count}."
            )
        large, small = order[:count], order[count:]
        least, most = _large_totals(rule, count, len(order))
        total = max(min(now.total(large), most), least)
        now.floors |= dict.fromkeys(large, rule.large_floor)
        now.caps |= dict.fromkeys(large, rule.large_cap) | dict.fromkeys(small, rule.small_cap)
        now.groups.append(Group(frozenset(large), ZERO, rule.large_total))
        bounds = f"{percent(rule.large_floor)} to {percent(rule.large_cap)} each, at most {percent(rule.large_total)}"
        tiers = {
            f"large tier ({bounds} in all)": (large, total),
            f"small tier (at most {percent(rule.small_cap)} each)": (small, 1 - total),
        }
        self._in_force += tiers
        for label, (names, target) in tiers.items():
            try:
                now.fit(names, target, "pro_rata")
            except NoRoom:
                raise self._impossible() from None
            self._note(label)

    def _limit_names(self, limit: Limit) -> None:
        now = self._now
        for _, (name,), floor, cap in self._bounds(limit):
            now.bound([name], floor, cap)
            now.weights[name] = min(max(now.weights[name], floor), cap)
        now.spread(now.weights, 1 - now.total(now.weights), limit.spread)

    def _limit_groups(self, limit: Limit) -> None:
        now, bounds = self._now, self._bounds(limit)
        outliers = [bound for bound in bounds if bound.breach(now.weights) > DUST]
        for _, names, floor, cap in bounds:
            if limit.is_on_each:
                now.bound(names, floor, cap)
            else:
                now.groups.append(Group(frozenset(names), floor, cap))
        for _, names, floor, cap in outliers:
            now.fit(names, floor if now.total(names) < floor else cap, "pro_rata")
        for drop in self._drops if outliers else ():
            self._drop(drop)
        others = now.weights.keys() - {name for bound in outliers for name in bound.names}
        now.spread(others, 1 - now.total(now.weights), limit.spread)

    def _limit_the_heaviest(self, limit: Limit) -> None:
        """The others take the excess, but none of them may join or overtake the heaviest."""
        now, (bound,) = self._now, self._bounds(limit)
        units, within = heaviest_first(limit, self._screener.data, now.weights), set(bound.names)
        heavy = [unit for unit in units if unit[0] in within]
        ceiling = limit.others_cap or limit.above or ONE
        if limit.cut == "smallest":
            while now.total(within) > bound.cap + DUST:
                now.fit(heavy[-1], ceiling, "pro_rata")
                within.difference_update(heavy.pop())
        else:
            now.fit(bound.names, bound.cap, "pro_rata")
            ceiling = min(ceiling, *map(now.total, heavy))
        for unit in units[len(heavy) :]:
            if now.total(unit) > ceiling and limit.cut == "pro_rata":
                now.fit(unit, ceiling, "pro_rata")
            now.bound(unit, ZERO, max(ceiling, now.total(unit)))
        now.groups.append(Group(frozenset(within), ZERO, bound.cap))
        now.spread(now.weights.keys() - within, 1 - now.total(now.weights), limit.spread)

    def _bounds(self, limit: Limit, at_trigger: bool = False) -> list[Bound]:
        return bounds_of(limit, self._screener, self.weights(), self.warnings, at_trigger=at_trigger)

    def _groups(self, limit: Limit) -> list[list[str]]:
        return list(groups_of(limit, self._screener, self.weights(), self.warnings).values())

    def _too_small(self, limit: Limit) -> list[tuple[list[str], Decimal]]:
        if not limit.drop_below:
            return []
        totals = ((names, self._now.total(names)) for names in self._groups(limit) if names)
        return [(names, total) for names, total in totals if total < limit.drop_below - DUST]

    def _drop(self, limit: Limit) -> None:
        least, whose = limit.drop_below or ZERO, "its" if limit.is_on_each and limit.by == "line" else "its group's"
        for names, total in self._too_small(limit):
            reason = f"{whose} weight of {percentage(total)} is below {percent(least)}"
            for name in names:
                self.dropped[name] = Verdict(
                    selected=False, rule=limit.label(), reason=reason, value=brief(total), threshold=plain(least)
                )
                self.steps[name].append((limit.label(), ZERO))
                del self.weights()[name]

    def _note(self, label: str) -> None:
        for name, weight in self.weights().items():
            if abs(weight - self.steps[name][-1][1]) > DUST:
                self.steps[name].append((label, weight))

    def _impossible(self) -> Undecidable:
        limits = "; ".join(dict.fromkeys(self._in_force))
        return Undecidable(f"with {len(self.weights())} names, these limits cannot all hold: {limits}", "weights")
