"""From the eligible names to the chosen ones: the pool, and then each step with its ranks, its cut and its buffer."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, Decimal
from math import ceil
from typing import NamedTuple

from ledger.events.decisions import Verdict
from ledger.rulebook.keys import percent
from ledger.rulebook.steps import Selection, SelectionStep, Swap
from ledger.values import plain
from projections.calculation.arithmetic import ZERO, brief, trusted
from projections.methodology.candidates import Candidates
from projections.methodology.screens import Screener, common_value, field_name, stated
from projections.table import percentage


class Finish(NamedTuple):
    """Whether a name makes the cut, why, and what it needed. `value` is what it had, where that is not its rank."""

    is_in: bool
    why: str
    threshold: str | None = None
    value: str | None = None


def choose(
    rule: Selection, screener: Screener, eligible: list[str], members: Collection[str], assured: Collection[str]
) -> dict[str, Verdict]:
    """A verdict for each eligible name. The names in `assured` take places in the last step, whatever their rank."""
    data, verdicts = screener.data, {}
    if rule.pool:
        by_size = _ordered(data, eligible, rule.pool_by)
        eligible = by_size[: rule.pool]
        for place, name in enumerate(by_size[rule.pool :], rule.pool + 1):
            reason = f"{_stated(data, name, rule.pool_by)} is number {place}, outside the largest {rule.pool}"
            verdicts[name] = Verdict(
                selected=False, rule="pool", reason=reason, value=str(place), threshold=str(rule.pool)
            )
    steps = [(n, step) for n, step in enumerate(rule.steps(), 1) if data.setting.applies(step.months)] or [
        (0, SelectionStep())
    ]
    last_ranking = max((number for number, step in steps if step.rank_by), default=0)
    for number, step in steps:
        label = step.name or (f"selection step {number}" if 0 < number <= len(rule.step) else "selection")
        found = _step(step, label, screener, eligible, members, assured if number == steps[-1][0] else ())
        for name, verdict in found.items():
            # Replacements are taken by rank, so only the last ranking gives one, and a later step can take it away.
            earlier = verdicts.get(name)
            rank = verdict.rank if number == last_ranking else earlier.rank if earlier and verdict.selected else None
            reason = f"{earlier.reason}; then {verdict.reason}" if earlier and verdict.selected else verdict.reason
            is_same = rank == verdict.rank and reason == verdict.reason
            verdicts[name] = verdict if is_same else verdict.model_copy(update={"rank": rank, "reason": reason})
        eligible = [name for name in eligible if found[name].selected]
    return verdicts


def _step(
    step: SelectionStep,
    label: str,
    screener: Screener,
    names: list[str],
    members: Collection[str],
    assured: Collection[str],
) -> dict[str, Verdict]:
    data, verdicts, needed = screener.data, {}, [use.text for use in step.needs()]
    for name in names:
        if gap := next(filter(None, (data.lacks(name, field) for field in needed)), None):
            verdicts[name] = Verdict(selected=False, rule=label, reason=f"{gap}, and the selection needs it")
    overall = _ranking(step, data, [name for name in names if name not in verdicts])
    ranks, places = {name: rank for rank, name in enumerate(overall, 1)}, _grouped(step, data, sorted(assured))
    for key, group in _grouped(step, data, overall).items():
        ranking = _ranking(step, data, group) if step.per else overall
        # Where a step excludes, the names that it held last time are those that are not members.
        holders = set(group).difference(members) if step.exclude and members else members
        finishes = _cut(step, label, screener, list(ranking), holders, () if step.exclude else places.get(key, ()))
        within = f" within {', '.join(data.text(group[0], field) or '' for field in step.per)}" if step.per else ""
        for rank, (name, basis) in enumerate(ranking.items(), 1):
            is_in, why, threshold, value = finishes[name]
            why = f"{'excluded' if is_in else 'not excluded'}: {why}" if step.exclude else why
            verdicts[name] = Verdict(
                selected=is_in != step.exclude,
                rule=label,
                reason=f"{why}; rank {rank}{within} by {basis}" if basis else why,
                value=value or (str(rank) if threshold else None),
                threshold=threshold,
                rank=ranks[name] if basis and not (step.exclude and is_in) else None,
                values={},  # Quicker than pydantic's deep copy of the default.
            )
    return verdicts


def _grouped(step: SelectionStep, data: Candidates, names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[tuple(data.word(name, field) for field in step.per or ())].append(name)
    return groups


def _cut(
    step: SelectionStep,
    label: str,
    screener: Screener,
    order: list[str],
    members: Collection[str],
    assured: Collection[str],
) -> dict[str, Finish]:
    data = screener.data
    if step.coverage:
        return _by_coverage(step, step.coverage, data, order, members)
    if step.share:
        count, enter, stay = (
            ceil((step.share if part is None else part) * (len(order) + len(assured)))
            for part in (step.share, step.enter_within, step.stay_within)
        )
        return _by_count(count, enter, stay, order, members, assured)
    if not step.count:
        return _by_test(step, screener, order, members)
    if isinstance(step.count, str):
        figure = common_value(data, order, step.count, f'the count of "{label}"') or ZERO
        count = int(min(max(figure, ZERO), Decimal(len(order) + len(assured))).to_integral_value(ROUND_CEILING))
    else:
        count = step.count
    if step.swap:
        return _by_swaps(count, [s for s in step.swap if data.setting.applies(s.months)], order, members, assured)
    enter, stay = (count if reach is None else int(reach) for reach in (step.enter_within, step.stay_within))
    return _by_count(count, enter, stay, order, members, assured)


def _ordered(data: Candidates, names: Iterable[str], field: str, *, lowest_first: bool = False) -> list[str]:
    return data.ordered({name: data.number(name, field) or ZERO for name in names}, lowest_first=lowest_first)


def _stated(data: Candidates, name: str, field: str) -> str:
    return stated(field, data.number(name, field) or ZERO, data.facts.base.currency)


def _ranking(step: SelectionStep, data: Candidates, names: list[str]) -> dict[str, str]:
    """The names in order, the best first, each with the values that gave it its rank."""
    orders = {field: _ordered(data, names, field, lowest_first=field in step.lowest_first) for field in step.rank_by}
    if len(orders) < 2:
        field, order = next(iter(orders.items()), ("", sorted(names)))
        return {name: field and _stated(data, name, field) for name in order}
    ranks = {field_name(field): {name: n for n, name in enumerate(order, 1)} for field, order in orders.items()}
    sums = {name: Decimal(sum(each[name] for each in ranks.values())) for name in names}
    return {
        name: "the sum of ranks " + " + ".join(f"{each[name]} ({field})" for field, each in ranks.items())
        for name in data.ordered(sums, lowest_first=True)
    }


def _by_count(
    count: int, enter: int, stay: int, order: list[str], members: Collection[str], assured: Collection[str]
) -> dict[str, Finish]:
    rounds = (
        (order[:enter], f"in the top {enter}", enter),
        ([name for name in order[enter:stay] if name in members], f"a member within the top {stay}", stay),
        (order[enter:], f"among the best of the rest, up to {count} names", count),
    )
    finishes = dict.fromkeys(assured, Finish(True, ""))
    for names, why, threshold in rounds:
        for name in names:
            if len(finishes) < count:
                finishes.setdefault(name, Finish(True, why, str(threshold)))
    for rank, name in enumerate(order, 1):
        reach = stay if name in members else enter
        why = f"outside the top {reach}" if rank > reach > 0 else f"the {count} places are taken"
        if rank > reach and 0 < reach < count:
            why += f", and the {count} places are taken"
        finishes.setdefault(name, Finish(False, why, str(reach or count)))
    return finishes


def _by_swaps(
    count: int, swaps: Sequence[Swap], order: list[str], members: Collection[str], assured: Collection[str]
) -> dict[str, Finish]:
    """The members keep their places, and the best outsiders fill any that are free. Then they swap, pair by pair."""
    ranks, places = {name: rank for rank, name in enumerate(order, 1)}, max(count - len(assured), 0)
    staying = [name for name in order if name in members][:places]
    finishes = dict.fromkeys(staying, Finish(True, "a member that no swap removes"))
    outsiders = [name for name in order if name not in finishes]
    free = places - len(staying)
    finishes |= dict.fromkeys(outsiders[:free], Finish(True, f"among the best for the {count} places", str(count)))
    for member, outsider in zip(reversed(staying), outsiders[free:], strict=False):
        worst, best = ranks[member], ranks[outsider]
        fitting = (
            each for each in swaps if worst > (each.member_beyond or 0) and best <= (each.outsider_within or best)
        )
        if best > worst or (swap := next(fitting, None)) is None:
            break
        terms = (
            ("a member ranks worse than {}", swap.member_beyond),
            ("an outsider ranks {} or better", swap.outsider_within),
        )
        rule = " and ".join(text.format(rank) for text, rank in terms if rank)
        beyond, within = (str(rank) if rank else None for rank in (swap.member_beyond, swap.outsider_within))
        finishes[member] = Finish(False, f"it gives its place to {outsider}, as {rule}", beyond)
        finishes[outsider] = Finish(True, f"it takes the place of {member}, as {rule}", within)
    return dict.fromkeys(order, Finish(False, f"the {count} places are taken, and no swap lets it in")) | finishes


def _by_coverage(
    step: SelectionStep, coverage: Decimal, data: Candidates, order: list[str], members: Collection[str]
) -> dict[str, Finish]:
    """A name is within a bound if the names before it cover less than that. A buffer works as it does for a count."""
    sizes = {name: max(data.number(name, step.coverage_of) or ZERO, ZERO) for name in order}
    total, before, reached = sum(sizes.values(), ZERO) or Decimal(1), {}, ZERO
    for name in order:
        before[name], reached = trusted(reached / total), reached + sizes[name]
    enter, stay = (coverage if reach is None else Decimal(reach) for reach in (step.enter_within, step.stay_within))
    bounds = {name: stay if name in members else enter for name in order}
    finishes = {name: _covered(before[name], bounds[name], bounds[name] > enter) for name in order}
    reached = _total(sizes, (name for name in order if finishes[name].is_in))
    for name in (name for name in order if not finishes[name].is_in):
        if trusted(reached / total) < coverage and sizes[name]:
            why = f"among the best of the rest, up to a coverage of {percent(coverage)}"
            finishes[name], reached = Finish(True, why, plain(coverage), brief(reached / total)), reached + sizes[name]
    return finishes


def _covered(before: Decimal, bound: Decimal, is_for_members: bool) -> Finish:
    side, whose = "below" if before < bound else "not below", " for members" if is_for_members else ""
    why = f"the names before it cover {percentage(before)}, which is {side} {percent(bound)}{whose}"
    return Finish(before < bound, why, plain(bound), brief(before))


def _total(sizes: Mapping[str, Decimal], names: Iterable[str]) -> Decimal:
    return sum((sizes[name] for name in names), ZERO)


def _by_test(step: SelectionStep, screener: Screener, order: list[str], members: Collection[str]) -> dict[str, Finish]:
    """Selects all names that meet `take`, and then the best of the rest until there are `top_up_to`."""
    failures = {name: step.take and screener.failure(step.take, name, name in members) for name in order}
    spare = (step.top_up_to or 0) - sum(not failure for failure in failures.values())
    finishes, threshold = {}, str(step.top_up_to) if step.top_up_to else None
    for name, failure in failures.items():
        if not failure:
            finishes[name] = Finish(True, "it meets the condition" if step.exclude else "it meets every rule")
        elif spare > 0 and not failure.is_missing:
            finishes[name] = Finish(True, f"it fills the index up to {step.top_up_to} names", threshold)
            spare -= 1
        else:
            finishes[name] = Finish(False, failure.reason, threshold)
    return finishes
