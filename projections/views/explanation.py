"""One day's level, derived from the close before, with the event behind every number."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Option
from ledger.events.compositions import CompositionSet
from ledger.records import moment_text
from ledger.rulebook.schema import Variant
from ledger.values import MINOR_UNITS, Date, plain
from projections.calculation.arithmetic import EXACT, ZERO, brief, half_up
from projections.calculation.basket import Basket
from projections.calculation.journal import Adjustment
from projections.calculation.replay import Position, Replay, calculating
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.horizon import calculation_day, horizon, replay_at
from projections.state_cache import StateCache
from projections.table import Cell, Table, shown, shown_weight, variant_of
from projections.views.composition import basket_of
from projections.views.restatements import statement_of
from projections.views.steps import POINT_DECIMALS, Step

COLUMNS = ("date", "variant", *Step._fields, "actor", "source", "recorded_at")


class Explanation(NamedTuple):
    day: Date
    variant: Variant
    steps: list[Step]
    notes: list[str]


def explain(facts: Facts, on: Date, variant: str | None = None, state_cache: StateCache | None = None) -> Table:
    day, name, steps, notes = explanation(facts, on, variant, state_cache)
    used = sorted({version for step in steps for version in (step.version, *step.inputs) if version})
    records = {version: facts.stream.record(version) for version in used}
    for version, record in records.items():
        stamp = record.stamp
        source = f" from {stamp.source.name}" if stamp.source else ""
        reason = f": {stamp.reason}" if stamp.reason else ""
        when = "" if record.event.date == Date.min else f" of {record.event.date}"
        text = f"{record.topic}{when}, by {stamp.actor}{source} at {moment_text(stamp.recorded_at)[:19]}Z{reason}"
        steps.append(Step("input", detail=text, type=record.topic, version=version))
    rows: list[tuple[Cell, ...]] = []
    for step in steps:
        by = records[step.version].stamp if step.version else None
        origin = (by.actor, by.source and by.source.name, by.recorded_at) if by else (None, None, None)
        rows.append((day, name, *step[:-1], " ".join(map(str, step.inputs)) or None, *origin))
    title = f"{facts.base.code} {name} on {day}, as known at version {facts.version}"
    return Table(
        COLUMNS, list(rows), title, notes, facts.version, ("step", "instrument", "points", "version", "detail")
    )


def explanation(facts: Facts, on: Date, variant: str | None, state_cache: StateCache | None) -> Explanation:
    """The morning's steps, then each member from the open to the close, then the rounding."""
    name, day = variant_of(facts, variant), calculation_day(facts, on)
    notes = [] if day == on else [f"{on} is no calculation day. This is the close of {day}."]
    if facts.base.derived:
        from projections.views.derived_steps import derived_steps

        steps = derived_steps(facts, day, name, state_cache)
    else:
        steps = _basket_steps(facts, day, name, state_cache)
    if carried := [step.instrument for step in steps if step.carried and step.instrument]:
        notes.append(f"With no close of the day, and so carried: {', '.join(carried)}.")
    if (stated := facts.statements.on(day)) and (level := stated.event.levels.get(name)) is not None:
        is_same = any(step.step == "close" and step.level == level for step in steps)
        stated = statement_of(facts, day, name) or stated
        how = "restated as" if stated.event.needs_reason else "published as"
        verdict = "" if is_same else ", which these facts do not give"
        steps.append(Step("published", level=level, detail=f"{how} {plain(level)}{verdict}", version=stated.version))
        if not is_same:
            notes.append(
                f"The level was {how} {plain(level)}. To see why, give " + Option("known_at", stated.version) + "."
            )
    return Explanation(day, name, steps, notes)


def _basket_steps(facts: Facts, day: Date, name: Variant, state_cache: StateCache | None) -> list[Step]:
    if day <= facts.base.base_date_of(name) or day > horizon(facts).day:
        replay = replay_at(facts, day, state_cache)
        with calculating(day):
            steps, start = list(_first_day(replay, basket_of(replay, name))), ZERO
    else:
        replay = replay_at(facts, facts.calendar().offset(day, -1), state_cache)
        if name in replay.state.baskets:
            start = _level(replay, name)
            with calculating(day):
                steps = list(_later_day(replay, name))
        else:
            replay.advance()
            with calculating(day):
                steps, start = list(_first_day(replay, basket_of(replay, name))), ZERO
    with calculating(day):
        steps += _ending(replay, name, start, steps)
    return steps


def _first_day(replay: Replay, basket: Basket) -> Iterator[Step]:
    """There is no close before, so each member stands for its whole value."""
    for position in replay.positions(basket):
        version, remark = _price_source(replay, position)
        yield Step(
            "member",
            position.instrument,
            _points(position.value / basket.divisor),
            detail=f"{_units(position)} x {_priced(position)}{_over(replay, basket)}{remark}",
            price_after=shown(position.price),
            fx_after=shown(position.fx),
            shares_after=shown(position.shares),
            weight=shown_weight(position.weight),
            carried=position.is_carried,
            version=version,
            inputs=_rate_sources(replay, position.currency, [replay.day]),
        )


def _later_day(replay: Replay, variant: Variant) -> Iterator[Step]:
    """The steps from the close before to the day's close. The replay advances by that day."""
    evening, basket, level = replay.day, replay.state.baskets[variant], _level(replay, variant)
    running = basket.value / basket.divisor
    yield Step("previous_close", level=level, detail=f"{plain(level)} on {evening}")
    yield Step("rounding", None, _points(running - level), shown(running), f"before rounding it was {brief(running)}")
    journal: list[Adjustment] = []
    opened = replay.opening(journal).baskets[variant]
    at_open = {position.instrument: position for position in replay.positions(opened)}
    for adjustment in journal:
        if adjustment.variant == variant:
            yield _adjustment(adjustment, running, replay.facts.base.formula != "standard")
            running = adjustment.after.level
    replay.advance()
    closed = replay.state.baskets[variant]
    yield _open(replay, closed, running)
    at_close = {position.instrument: position for position in replay.positions(closed)}
    for name in sorted(at_open.keys() | at_close.keys()):
        before, after = at_open.get(name), at_close.get(name)
        move = (after.value / closed.divisor if after else ZERO) - (before.value / opened.divisor if before else ZERO)
        yield _member(replay, evening, before, after, move)
    if closed.pocket or opened.pocket:
        move = closed.pocket / closed.divisor - opened.pocket / opened.divisor
        yield Step("cash_pocket", None, _points(move), detail=f"holds {brief(closed.pocket)}, which earns nothing")
    # The morning keeps its own running value. Whatever that and the members' values disagree on must show.
    gap = sum((position.value for position in at_open.values()), opened.pocket) / opened.divisor - running
    if _points(gap):
        yield Step("other", None, _points(gap), detail="the basket at the open, less the level that the steps leave")


def _adjustment(step: Adjustment, running: Decimal, has_divisor: bool) -> Step:
    before, after = step.before, step.after
    changes = [
        f"{what} {brief(old)} to {brief(new)}"
        for what, old, new in (("shares", before.shares, after.shares), ("divisor", before.divisor, after.divisor))
        if old is not None and new is not None and brief(old) != brief(new)
    ]
    return Step(
        "adjustment" if step.applied else "ignored",
        step.instrument,
        _points(after.level - running),
        shown(after.level),
        "; ".join([f"{step.type}: {step.told() if step.postponed_to else step.note}", *changes]),
        step.type,
        price_before=shown(before.price),
        price_after=shown(after.price),
        shares_before=shown(before.shares),
        shares_after=shown(after.shares),
        divisor_before=shown(before.divisor) if has_divisor else None,
        divisor_after=shown(after.divisor) if has_divisor else None,
        version=step.version,
        inputs=step.inputs,
    )


def _open(replay: Replay, basket: Basket, level: Decimal) -> Step:
    divisor = _over(replay, basket)
    formula = f"each member adds shares x (close - adjusted close before){divisor}"
    return Step("open", level=shown(level), detail=f"{brief(level)}; {formula}", divisor_after=_divisor(replay, basket))


def _member(replay: Replay, evening: Date, before: Position | None, after: Position | None, move: Decimal) -> Step:
    """points = shares x factors x (close x FX - adjusted close before x FX before) / divisor."""
    position = after or before
    assert position is not None
    name = position.instrument
    version, remark = _price_source(replay, position)
    if before and after and before[1:4] == after[1:4]:
        formula = f"{_units(after)} x ({_priced(after)} - {_priced(before)})"
    else:
        values = (f"{_units(each)} x {_priced(each)}" if each else "0" for each in (after, before))
        formula = f"({' - '.join(values)})"
    earlier = _close_source(replay, name, evening)
    rates = (
        *_rate_sources(replay, (before or position).currency, [evening]),
        *_rate_sources(replay, position.currency, [replay.day]),
    )
    return Step(
        "member",
        name,
        _points(move),
        detail=formula + remark,
        price_before=shown(before.price) if before else None,
        price_after=shown(after.price) if after else None,
        fx_before=shown(before.fx) if before else None,
        fx_after=shown(after.fx) if after else None,
        shares_before=shown(before.shares) if before else None,
        shares_after=shown(after.shares) if after else None,
        weight=shown_weight(after.weight) if after else None,
        carried=position.is_carried,
        version=version,
        inputs=tuple(dict.fromkeys((*([earlier[1]] if earlier and earlier[1] != version else []), *rates))),
    )


def _ending(replay: Replay, variant: Variant, start: Decimal, steps: list[Step]) -> Iterator[Step]:
    """The rounding also takes up what showing each step to ten decimals has left over."""
    facts, day, basket, level = replay.facts, replay.day, replay.state.baskets[variant], _level(replay, variant)
    exact, move = basket.value / basket.divisor, EXACT.subtract(level, start)
    rest = move - sum((step.points for step in steps if step.points), ZERO)
    edition = max(version for since, version, book in facts.editions if book is facts.rulebook(day))
    how = f"to {facts.rulebook(day).rounding.level} decimals, half up" if start else "to the level that it starts at"
    yield Step("rounding", None, rest, shown(exact), f"{brief(exact)} {how}", version=edition)
    last_set = facts.last_date(CompositionSet, facts.compositions, max(day - DAY, facts.base.base_date))
    composition = facts.compositions.on(last_set) if last_set else None
    text = f"{plain(level)}, a move of {move:+f}" if start else plain(level)
    value = f"; value {brief(basket.value)}{_over(replay, basket)}" if facts.base.formula != "standard" else ""
    yield Step(
        "close",
        level=level,
        detail=text + value,
        divisor_after=_divisor(replay, basket),
        inputs=(composition.version,) if composition else (),
    )


def _level(replay: Replay, variant: Variant) -> Decimal:
    return next(each.level for each in replay.levels() if each.variant == variant)


def _points(number: Decimal) -> Decimal:
    return half_up(number, POINT_DECIMALS)


def _units(position: Position) -> str:
    factors = (factor for factor in (position.free_float, position.cap_factor) if factor != 1)
    return " x ".join(map(brief, (position.shares, *factors)))


def _priced(position: Position) -> str:
    return brief(position.price) if position.fx == 1 else f"{brief(position.price)} x {brief(position.fx)}"


def _divisor(replay: Replay, basket: Basket) -> Decimal | None:
    return None if replay.facts.base.formula == "standard" else shown(basket.divisor)


def _over(replay: Replay, basket: Basket) -> str:
    divisor = _divisor(replay, basket)
    return "" if divisor is None else f" / {plain(divisor)}"


def _close_source(replay: Replay, name: str, day: Date) -> tuple[Date, int] | None:
    """The day and the event of the last close on or before a day."""
    last = replay.market.last_close(name, day)
    closes = replay.facts.closes.on(last[0]) if last else None
    version = closes.version_of(name) if closes else None
    return (last[0], version) if last and version else None


def _price_source(replay: Replay, position: Position) -> tuple[int | None, str]:
    facts, day = replay.facts, replay.day
    instrument, closes = facts.instruments.get(position.instrument, day), facts.closes.on(day)
    if (
        position.is_carried
        and instrument.domestic
        and closes
        and not facts.calendar(instrument.exchange).is_session(day)
    ):
        stand_in = closes.version_of(instrument.domestic)
        if stand_in:
            return stand_in, f"; no close, so that of {instrument.domestic} stands in"
    source = _close_source(replay, position.instrument, day)
    if source is None:
        return None, "; it has not traded yet"
    return source[1], f"; no close, so carried from {source[0]}" if position.is_carried else ""


def _rate_sources(replay: Replay, currency: str, days: Iterable[Date]) -> tuple[int, ...]:
    rates, major = replay.market.rates, MINOR_UNITS.get(currency, currency)
    return () if major == rates.currency else tuple(v for day in days for v in rates.conversion(major, day).versions)
