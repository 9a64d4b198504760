"""What a limit means for given weights: the sets of names that it bounds, and the bounds of each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.rulebook.weighting import Limit
from projections.calculation.arithmetic import ONE, ZERO, trusted
from projections.methodology.allocation import DUST
from projections.methodology.candidates import Candidates
from projections.methodology.companies import lines_by_company
from projections.methodology.screens import Screener, common_value

Weights = Mapping[str, Decimal]


class Bound(NamedTuple):
    label: str
    names: list[str]
    floor: Decimal
    cap: Decimal

    def total(self, weights: Weights) -> Decimal:
        return sum((weights.get(name, ZERO) for name in self.names), ZERO)

    def breach(self, weights: Weights) -> Decimal:
        total = self.total(weights)
        return max(total - self.cap, self.floor - total, ZERO)


def groups_of(limit: Limit, screener: Screener, weights: Weights, warnings: list[str]) -> dict[str, list[str]]:
    """The sets of names that a limit bounds, by name, company or value of `per`. A limit's only set is under "".

    A name that lacks the field, such as a spin-off's child, is in no group, and adds to `warnings`.
    """
    data, groups = screener.data, defaultdict[str, list[str]](list)
    if limit.is_on_the_heaviest:
        units = heaviest_first(limit, data, weights)[: limit.largest]
        return {"": [name for unit in units if _total(weights, unit) > (limit.above or ZERO) + DUST for name in unit]}
    if limit.is_on_each:
        return _units(limit, data, weights)
    for name in weights:
        failure = screener.failure(limit.group, name) if limit.group else None
        gaps = [data.lacks(name, field) for field in limit.per or ()]
        if gap := failure.reason if failure and failure.is_missing else next(filter(None, gaps), None):
            warnings.append(f'On {data.day}, {name} counts as outside the limit "{limit.label()}": {gap}.')
        elif not failure:
            groups[", ".join(data.word(name, field) for field in limit.per or ())].append(name)
    return groups or ({"": []} if limit.group else {})


def heaviest_first(limit: Limit, data: Candidates, weights: Weights) -> list[list[str]]:
    """Each line, or the lines of each company. A tie is broken by the larger free-float value."""
    return sorted(
        _units(limit, data, weights).values(),
        key=lambda unit: (-trusted(_total(weights, unit)), -sum(map(data.size, unit), ZERO), min(unit)),
    )


def bounds_of(
    limit: Limit, screener: Screener, weights: Weights, warnings: list[str], *, at_trigger: bool = False
) -> list[Bound]:
    """With `at_trigger`, a limit's trigger stands in for its cap or floor."""
    data = screener.data
    if limit.ladder:
        units = enumerate(heaviest_first(limit, data, weights))
        return [Bound(unit[0], unit, ZERO, limit.ladder[min(rank, len(limit.ladder) - 1)]) for rank, unit in units]
    given = (at_trigger and limit.trigger) or limit.cap or limit.floor or limit.target or ZERO
    groups, figures = groups_of(limit, screener, weights, warnings), {}
    for key, names in groups.items():
        if (
            limit.floor
            and limit.is_on_each
            and (chosen := data.setting.selected)
            and not any(n in chosen for n in names)
        ):
            continue  # A turnover limit keeps it for now, and a floor would keep it for ever.
        if (figure := _figure(limit, given, data, names or list(weights))) is None:
            warnings.append(f'On {data.day}, the limit "{limit.label()}" has no value for {key or "its group"}.')
        else:
            figures[key] = max(figure, ZERO)
    if limit.target and limit.per and (total := sum(figures.values(), ZERO)):
        figures = {key: figure / total for key, figure in figures.items()}
    return [
        Bound(key, groups[key], ZERO if limit.cap else figure, ONE if limit.floor else min(figure, ONE))
        for key, figure in figures.items()
    ]


def _figure(limit: Limit, given: Decimal | str, data: Candidates, names: Sequence[str]) -> Decimal | None:
    return common_value(data, names, given, f'the limit "{limit.label()}"') if isinstance(given, str) else given


def _units(limit: Limit, data: Candidates, names: Iterable[str]) -> dict[str, list[str]]:
    return lines_by_company(data, names) if limit.by == "company" else {name: [name] for name in names}


def _total(weights: Weights, names: Iterable[str]) -> Decimal:
    return sum((weights[name] for name in names), ZERO)
