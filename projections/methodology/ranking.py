"""From the eligible names to the chosen ones: the pool, the ranks, the count and its buffer."""

from collections.abc import Collection, Iterable

from ledger.events.decisions import Verdict
from ledger.rulebook.rules import Selection
from projections.calculation.arithmetic import ZERO
from projections.methodology.candidates import Candidates
from projections.methodology.screens import Screener, field_name, stated


def ordered(data: Candidates, names: Iterable[str], field: str, *, lowest_first: bool = False) -> list[str]:
    """A tie is broken by the larger free-float value, then by identifier."""
    sign = 1 if lowest_first else -1
    return sorted(names, key=lambda name: (sign * (data.number(name, field) or ZERO), -data.size(name), name))


def choose(
    rule: Selection, screener: Screener, eligible: list[str], members: Collection[str], assured: Collection[str]
) -> dict[str, Verdict]:
    """A verdict for each eligible name. The names in `assured` count as selected, whatever their rank."""
    data, verdicts = screener.data, {}
    if rule.pool:
        by_size = ordered(data, eligible, rule.pool_by)
        eligible = by_size[: rule.pool]
        for place, name in enumerate(by_size[rule.pool :], rule.pool + 1):
            reason = f"{_stated(data, name, rule.pool_by)} is number {place}, outside the largest {rule.pool}"
            verdicts[name] = Verdict(
                selected=False, rule="pool", reason=reason, value=str(place), threshold=str(rule.pool)
            )
    ranking = _ranking(rule, data, eligible)
    if rule.count:
        outcomes = _by_count(rule, rule.count, list(ranking), members, assured)
    else:
        outcomes = _by_test(rule, screener, list(ranking), members)
    for rank, (name, basis) in enumerate(ranking.items(), 1):
        selected, why, threshold = outcomes[name]
        verdicts[name] = Verdict(
            selected=selected,
            rule="selection",
            reason=f"{why}; rank {rank} by {basis}" if basis else why,
            value=str(rank) if threshold else None,
            threshold=str(threshold) if threshold else None,
            rank=rank if basis else None,
        )
    return verdicts


def _stated(data: Candidates, name: str, field: str) -> str:
    return stated(field, data.number(name, field) or ZERO, data.facts.base.currency)


def _ranking(rule: Selection, data: Candidates, names: list[str]) -> dict[str, str]:
    """The names in order, the best first, each with the values that gave it its rank."""
    orders = {field: ordered(data, names, field, lowest_first=field in rule.lowest_first) for field in rule.rank_by}
    if len(orders) < 2:
        field, order = next(iter(orders.items()), ("", sorted(names)))
        return {name: field and _stated(data, name, field) for name in order}
    ranks = {field_name(field): {name: n for n, name in enumerate(order, 1)} for field, order in orders.items()}
    order = sorted(names, key=lambda name: (sum(each[name] for each in ranks.values()), -data.size(name), name))
    return {
        name: "the sum of ranks " + " + ".join(f"{each[name]} ({field})" for field, each in ranks.items())
        for name in order
    }


Outcome = tuple[bool, str, int | None]
"""Whether a name is chosen, why, and the rank that it needed."""


def _by_count(
    rule: Selection, count: int, order: list[str], members: Collection[str], assured: Collection[str]
) -> dict[str, Outcome]:
    enter, stay = rule.enter_within or count, rule.stay_within or count
    rounds = (
        (order[:enter], f"in the top {enter}", enter),
        ([name for name in order[enter:stay] if name in members], f"a member within the top {stay}", stay),
        (order[enter:], f"among the best of the rest, up to {count} names", count),
    )
    outcomes: dict[str, Outcome] = dict.fromkeys(assured, (True, "", None))
    for names, why, threshold in rounds:
        for name in names:
            if len(outcomes) < count:
                outcomes.setdefault(name, (True, why, threshold))
    for rank, name in enumerate(order, 1):
        reach = stay if name in members else enter
        why = f"outside the top {reach}" if rank > reach else f"the {count} places are taken"
        if rank > reach < count:
            why += f", and the {count} places are taken"
        outcomes.setdefault(name, (False, why, reach))
    return outcomes


def _by_test(rule: Selection, screener: Screener, order: list[str], members: Collection[str]) -> dict[str, Outcome]:
    """Selects all names that meet `take`, and then the best of the rest until there are `top_up_to`."""
    failures = {name: rule.take and screener.failure(rule.take, name, name in members) for name in order}
    spare = (rule.top_up_to or 0) - sum(not failure for failure in failures.values())
    outcomes: dict[str, Outcome] = {}
    for name, failure in failures.items():
        if not failure:
            outcomes[name] = True, "it meets every rule", None
        elif spare > 0 and not failure.is_missing:
            outcomes[name] = True, f"it fills the index up to {rule.top_up_to} names", rule.top_up_to
            spare -= 1
        else:
            outcomes[name] = False, failure.reason, rule.top_up_to
    return outcomes
