"""A derived index's day as the steps of an explanation: the return, the exposure, the funding, the hedge."""

from decimal import Decimal

from ledger.rulebook.formulas.base import Component
from ledger.values import Date, plain
from projections.calculation.arithmetic import EXACT, ZERO, brief, half_up
from projections.calculation.derived.replay import DerivedReplay
from projections.calculation.replay import calculating
from projections.facts.known import Facts
from projections.state_cache import StateCache
from projections.table import shown, shown_weight
from projections.views.exposures import derived_at
from projections.views.steps import POINT_DECIMALS, Step

_RESTS_ON = {"funding": ("interest",), "hedge": ("forward", "fx"), "dividends": ("points",)}


def derived_steps(facts: Facts, day: Date, variant: str, state_cache: StateCache | None) -> list[Step]:
    """The rounding takes up what the published decimals leave over, so the points sum to the published move."""
    replay, start, steps = derived_at(facts, day, state_cache), ZERO, list[Step]()
    (result, lookups), level = replay.workings[variant], _level(replay, variant)
    if result is None:
        versions = tuple(dict.fromkeys(version for each in lookups for version in each.versions))
        steps.append(Step("other", None, level, level, "the base level", inputs=versions))
    else:
        eve = derived_at(facts, facts.calendar().offset(day, -1), state_cache)
        start = _level(eve, variant)
        steps.append(Step("previous_close", level=start, detail=f"{plain(start)} on {eve.day}"))
        with calculating(day):
            steps += [_step(replay, eve.day, variant, term) for term in result.terms]
    with calculating(day):
        move = EXACT.subtract(level, start)
        rest = move - sum((step.points for step in steps if step.points), ZERO)
    exact, rulebook = result.level if result else level, facts.rulebook(day)
    edition = max(version for _, version, book in facts.editions if book is rulebook)
    how = f"{brief(exact)} to {rulebook.rounding.level} decimals, half up"
    return [
        *steps,
        Step(
            "rounding",
            None,
            half_up(rest, max(POINT_DECIMALS, rulebook.rounding.level)),
            shown(exact),
            how,
            version=edition,
        ),
        Step("close", level=level, detail=f"{plain(level)}, a move of {move:+f}" if result else plain(level)),
    ]


def _step(replay: DerivedReplay, eve: Date, variant: str, term: Component) -> Step:
    result, lookups = replay.workings[variant]
    numbers = (brief(each) if isinstance(each, Decimal) else each for each in term.numbers)
    step = Step(term.kind, term.subject, half_up(term.points, POINT_DECIMALS), detail=term.arithmetic.format(*numbers))
    names = [each.name for each in replay.formula(replay.day).underlying]
    used = [each for each in lookups if each.kind in _RESTS_ON.get(term.kind, ()) and each.name == term.subject]
    if result and term.kind in ("return", "exposure") and term.subject in names:
        number = names.index(term.subject)
        step = step._replace(weight=shown_weight(result.opening[number]))
        if term.kind == "return":
            before, after = (replay.inputs[variant].quoted(each, number) for each in (eve, replay.day))
            used = [
                each
                for day in (replay.day, eve)
                for kind, name in (("level", term.subject), ("fx", after.currency))
                for each in lookups
                if each[:3] == (kind, name, day)
            ]
            step = step._replace(price_before=shown(before.level), price_after=shown(after.level))
            step = step._replace(fx_before=shown(before.fx), fx_after=shown(after.fx), carried=after.is_carried)
    versions = list(dict.fromkeys(version for each in used for version in each.versions))
    return step._replace(version=next(iter(versions), None), inputs=tuple(versions[1:]))


def _level(replay: DerivedReplay, variant: str) -> Decimal:
    return next(each.level for each in replay.levels() if each.variant == variant)
