"""Each constituent's part of a period's return, through corporate actions and rebalances.

A constituent earns shares x (close - adjusted close before) / divisor index points on each day. Points add up over
days, so its contribution is the sum of its points over the level at which the period starts.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal, localcontext

from ledger.advice import Option
from ledger.errors import Refused, nearest
from ledger.events.corporate_action import Action, types_with
from ledger.events.effects import ChildShares
from ledger.rulebook.conditions import LISTING_FIELDS
from ledger.values import MINOR_UNITS, Date
from projections.calculation.arithmetic import WORKING, ZERO, half_up
from projections.calculation.basket import Basket, State
from projections.calculation.derived.replay import DerivedReplay
from projections.calculation.journal import Adjustment
from projections.calculation.level_replay import LevelReplay
from projections.calculation.market import Market
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.methodology.candidates import Candidates, comparable
from projections.methodology.horizon import horizon, levels_at
from projections.state_cache import state_cache_of
from projections.table import WEIGHT_DECIMALS, Cell, Progress, Table, percentage, shown_weight, span, variant_of

COLUMNS = ("group", "contribution", "points", "first_weight", "last_weight")
UNCLASSIFIED = "(none)"

_NOISE, _NEGLIGIBLE = Decimal("1e-20"), Decimal("1e-6")
_OF_AN_UNDERLYING = ("return", "exposure")


class _Points:
    """The index points that each name, and each step that belongs to no name, has earned since the start."""

    def __init__(self, replay: Replay, variant: str) -> None:
        self.by_name: defaultdict[str, Decimal] = defaultdict(Decimal)
        self.by_step: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._facts, self._variant = replay.facts, variant
        self._since = self._values(replay, replay.state.baskets[variant])
        """Each name's value in points when its shares or the divisor last changed."""
        self._spin_offs = dict(replay.facts.actions_of(*types_with(ChildShares)))
        self._parents: dict[str, str] = {}
        """The parent of each spun-off company that has had no close yet."""
        basket = replay.state.baskets[variant]
        untraded = {name for name, child in basket.children.items() if not child.days_traded} & basket.carried.keys()
        for action in self._spin_offs.values():
            if action.date <= replay.day:
                self._adopt(action, untraded)

    def follow(self, replay: Replay) -> None:
        """Advances by one day. The names are valued only where the morning changes something."""
        evening, journal = replay.state.copy(), list[Adjustment]()
        replay.advance(journal)
        if steps := [step for step in journal if step.variant == self._variant and step.applied]:
            self._open(evening, steps)
        if self._parents:
            self.settle(replay)

    def settle(self, replay: Replay) -> None:
        """Books each name's move up to the replay's close."""
        basket = replay.state.baskets[self._variant]
        values = self._values(replay, basket)
        for name in values.keys() | self._since.keys():
            # A child's first close is value that its parent has lost, and no gain of its own.
            self.by_name[self._parents.get(name, name)] += values.get(name, ZERO) - self._since.get(name, ZERO)
        self._parents = {child: parent for child, parent in self._parents.items() if child in basket.carried}
        self._since = values

    def _open(self, evening: State, steps: Sequence[Adjustment]) -> None:
        replay = Replay(self._facts, evening)
        self.settle(replay)
        self._since = self._values(replay, replay.opening().baskets[self._variant])
        for step in steps:
            move = step.after.level - step.before.level
            if step.instrument:
                self.by_name[step.instrument] += move
            elif abs(move) > _NOISE and step.type != "rounding":
                self.by_step[f"({step.type})"] += move
            if action := self._spin_offs.get(step.version or 0):
                self._adopt(action, {name for name, value in self._since.items() if not value})

    def _adopt(self, action: Action, untraded: Container[str]) -> None:
        if isinstance(child := action.effect(), ChildShares) and child.name in untraded:
            self._parents[child.name] = self._parents.get(action.instrument, action.instrument)

    def _values(self, replay: Replay, basket: Basket) -> dict[str, Decimal]:
        return {position.instrument: position.value / basket.divisor for position in replay.positions(basket)}


def attribution(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    variant: str | None = None,
    by: str = "instrument",
    progress: Progress | None = None,
) -> Table:
    """The parts of the return from the close of `first` to the close of `last`, the largest first."""
    name, (first, last) = variant_of(facts, variant), span(first, last)
    first = max(first, facts.calendar().on_or_after(facts.base.base_date_of(name)))
    replay, last = levels_at(facts, first, state_cache_of(facts)), min(last, horizon(facts).day)
    first, start = replay.day, _level(replay, name)
    if last < first:
        raise Refused(f"{facts.base.code} {name} starts on {first}. Give a later day as " + Option("last") + ".")
    replay.load(last)
    with localcontext(WORKING):
        if isinstance(replay, Replay):
            earned, weights = _by_constituent(replay, name, last, by, progress)
        else:
            assert isinstance(replay, DerivedReplay)
            earned, weights = _by_underlying(replay, name, last, by), [{}, {}]
        whole, tick = _level(replay, name) / start - 1, Decimal(1).scaleb(-facts.rulebook(last).rounding.level) / start
        parts = _fitted({group: each / start for group, each in earned.items()}, whole, max(2 * tick, _NEGLIGIBLE))
        rows: list[Sequence[Cell]] = [
            (
                group,
                part,
                half_up(part * start, 10),
                *(shown_weight(each.get(group, ZERO)) if each else None for each in weights),
            )
            for group, part in sorted(parts.items(), key=lambda item: (-item[1], item[0]))
        ]
        note = f"The return is {percentage(whole)}, and the contributions sum to it."
    title = f"{facts.base.code} {name} from {first} to {replay.day}, by {by}, as known at version {facts.version}"
    return Table(COLUMNS, rows, title, [note], facts.version, percent=("contribution",))


def _by_constituent(
    replay: Replay, variant: str, last: Date, by: str, progress: Progress | None
) -> tuple[dict[str, Decimal], list[dict[str, Decimal]]]:
    """Each group's points, and its weights at the first and the last close."""
    first, opening, points = replay.day, _weights(replay, variant), _Points(replay, variant)
    while replay.next_day() <= last:
        points.follow(replay)
        if progress:
            progress("Calculating", (replay.day - first).days / (last - first).days)
    points.settle(replay)
    groups = groups_of(replay.facts, points.by_name.keys() | opening.keys(), by, replay.day)
    weights = [summed(each, groups) for each in (opening, _weights(replay, variant))]
    return summed(points.by_name, groups) | points.by_step, weights


def _by_underlying(replay: DerivedReplay, variant: str, last: Date, by: str) -> dict[str, Decimal]:
    """A derived index earns its points from its underlyings, and from its funding, hedge, fee or dividends."""
    code, earned = replay.facts.base.code, defaultdict[str, Decimal](Decimal)
    if replay.formula(replay.day).counts_points:
        raise Refused(f"{code} counts dividend points, which have no return. Ask for its underlying's attribution.")
    if by.strip().lower() != "instrument":
        raise Refused(f"{code} is derived, so its parts are its underlyings. Leave out " + Option("by") + ".")
    while replay.next_day() <= last:
        replay.advance()
        result = replay.workings[variant].result
        for term in result.terms if result else ():
            earned[term.subject if term.subject and term.kind in _OF_AN_UNDERLYING else f"({term.kind})"] += term.points
    return earned


def groups_of(facts: Facts, names: Iterable[str], field: str, day: Date) -> dict[str, str]:
    """Each name's value of a field of the instruments or the universe on a day."""
    field = field.strip().lower()
    if field == "instrument":
        return {name: name for name in names}
    if field in ("name", "ticker"):
        return {name: getattr(facts.instruments.get(name, day), field) or name for name in names}
    candidates = Candidates(Market(facts), day)
    found = {name: candidates.text(name, field) or UNCLASSIFIED for name in names}
    if field not in LISTING_FIELDS and set(found.values()) == {UNCLASSIFIED}:
        rows: list[Mapping[str, str]] = [row.fields for _, row in candidates.rows.values()]
        rows += [facts.instruments.get(name, day).fields for name in found]
        known = ["instrument", "name", "ticker", *LISTING_FIELDS, *(key for row in rows for key in row)]
        cure = nearest(field, known) or " Import it as a column of the instruments or the universe."
        raise Refused(f'No constituent of {facts.base.code} has a field "{field}".{cure}')
    if field == "currency":
        return {name: MINOR_UNITS.get(code, code) for name, code in found.items()}
    # Spellings that a rule takes for one value are one group here too.
    spellings = {comparable(text): text for text in sorted(found.values(), reverse=True)}
    return {name: spellings[comparable(text)] for name, text in found.items()}


def summed(values: Mapping[str, Decimal], groups: Mapping[str, str]) -> dict[str, Decimal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for name, value in values.items():
        totals[groups[name]] = WORKING.add(totals[groups[name]], value)
    return dict(totals)


def _fitted(parts: Mapping[str, Decimal], whole: Decimal, tolerance: Decimal) -> dict[str, Decimal]:
    """Makes the parts sum to the whole exactly. What rounding leaves over is spread, unless it is large."""
    size, rest = sum(map(abs, parts.values()), ZERO), whole - sum(parts.values(), ZERO)
    if abs(rest) > tolerance or not parts:
        parts, rest = {**parts, "(rounding)": rest}, ZERO
    fitted = {group: shown_weight(part + rest * abs(part) / (size or 1)) for group, part in parts.items()}
    fitted[max(sorted(parts), key=lambda group: abs(parts[group]))] += half_up(whole, WEIGHT_DECIMALS) - sum(
        fitted.values(), ZERO
    )
    return fitted


def _level(replay: LevelReplay, variant: str) -> Decimal:
    return next(each.level for each in replay.levels() if each.variant == variant)


def _weights(replay: Replay, variant: str) -> dict[str, Decimal]:
    return {position.instrument: position.weight for position in replay.positions(replay.state.baskets[variant])}
