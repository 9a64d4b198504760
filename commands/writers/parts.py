"""The tables of one day's delivery. Each has the same columns every day, also when it has no rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from ledger.advice import Call, Option
from ledger.errors import Refused, nearest
from ledger.events.actions import Action
from ledger.rulebook.schema import Variant
from ledger.values import Date
from projections.calculation.actions.effective_dates import due_actions
from projections.calculation.basket import Basket, State
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.corrections.proposals import waiting_for
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings.opening import morning_warnings
from projections.methodology.horizon import horizon, levels_at
from projections.state_cache import MemoryStateCache, require_shares, state_cache_of
from projections.table import Cell, Table, shown_weight, variant_of
from projections.views import composition as baskets
from projections.views import levels as history
from projections.views.facts import recorded_facts
from projections.views.restatements import restatements

_NAMES = ("name", "ticker", "isin")
_ANNOUNCEMENT = ("implementation_date", "fixing_date", "instrument", "change", "current_weight", "new_weight", "shares")
_WITHOUT_SHARES = ("closing", "opening", "levels")
"""The parts that a derived index has."""


class Delivery:
    """What an index sends out after the close of a day, by default the last that is published.

    `notes` and `warnings` are for whoever sends it.
    """

    def __init__(self, facts: Facts, on: Date | None = None, variant: str | None = None) -> None:
        self.facts, self.code = facts, facts.base.code
        self._state_cache = MemoryStateCache(state_cache_of(facts))
        latest = horizon(facts).day
        self._close = levels_at(facts, on or min(facts.published_through() or latest, latest), self._state_cache)
        self._state_cache.save(facts.version, [self._close.state.copy()])
        self.day = self._close.day
        self._variants: list[Variant] = (
            [variant_of(facts, variant)] if variant else [each.variant for each in self._close.levels()]
        )
        if not facts.base.derived:
            baskets.basket_of(self._replay, self._variants[0])
        self.notes = [] if on in (None, self.day) else [f"{on} is no calculation day. This is the close of {self.day}."]
        self.warnings = [*self._doubts(), *waiting_for(facts, self.day)]
        if on is None and self.day < latest:
            cure = "Use " + Call("run") + " first, or name a later day with " + Option("on") + "."
            self.warnings.append(
                f"There are closes through {latest}, but {self.day} is the last published day. " + cure
            )

    @property
    def _replay(self) -> Replay:
        """The close as a basket, which a derived index is refused for."""
        require_shares(self.facts)
        assert isinstance(self._close, Replay)
        return self._close

    def tables(self, parts: Sequence[str] = ()) -> dict[str, Table]:
        names = [part.strip().lower().replace("-", "_") for part in parts]
        names = names or list(_WITHOUT_SHARES if self.facts.base.derived else PARTS)
        for name in names:
            if name not in PARTS:
                raise Refused(f'There is no part "{name}".{nearest(name, PARTS)} The parts are {", ".join(PARTS)}.')
        return {name: PARTS[name](self) for name in names}

    def closing(self) -> Table:
        return self._with_divisors(self._baskets(self.day, "close"), self.day, self._close.state.baskets)

    def opening(self) -> Table:
        day, ended = self._close.next_day(), self.facts.terminated_on
        if ended and day > ended:
            self.notes.append(f"{self.code} was terminated on {ended}, so it has no next opening.")
            return self._with_divisors([], day, {})
        if self.facts.base.derived:
            return self._exposures_at_open(day)
        self.warnings += morning_warnings(self._replay)
        return self._with_divisors(self._baskets(day, "open"), day, self._replay.opening().baskets)

    def pro_forma(self) -> Table:
        rows = [row for table in self._pending for row in table.rows]
        return self._named((*baskets.COLUMNS, "implementation_date"), rows, self.day)

    def announcement(self) -> Table:
        """Who is added, deleted and kept, with the first variant's weights at this close's prices."""
        held = self._replay.positions(self._replay.state.baskets[self._variants[0]])
        current: dict[Cell, Cell] = {each.instrument: shown_weight(each.weight) for each in held}
        pending = self._pending[0].records() if self._pending else []
        rows: list[Sequence[Cell]] = []
        for day, (_, composition) in self.facts.compositions.between(self._oldest_pending):
            if new := {row["instrument"]: row for row in pending if row["implementation_date"] == day}:
                changes = {name: "keep" if name in current else "add" for name in new}
                changes |= {name: "delete" for name in current if name not in new}
                for name, change in sorted(changes.items(), key=lambda each: (each[1], str(each[0]))):
                    target = new.get(name, {"weight": shown_weight(Decimal(0)), "shares": Decimal(0)})
                    weights = current.get(name, shown_weight(Decimal(0))), target["weight"]
                    rows.append((day, composition.fixing_date, name, change, *weights, target["shares"]))
        return self._named(_ANNOUNCEMENT, rows, self.day)

    def actions(self) -> Table:
        """The actions still to take effect that name a member or a coming one."""
        facts, state = self.facts, self._replay.state
        names = {*state.first.holdings, *(row["instrument"] for table in self._pending for row in table.records())}
        waiting = {(each.ex_date, each.key): each.due for each in state.postponed}
        first = min([self.day + DAY, *(each.ex_date for each in state.postponed)])
        effective: dict[Cell, Date | None] = {}
        for day, actions in facts.actions.between(first):
            concerned = {version: action for version, action in actions if not names.isdisjoint(action.mentions())}
            if concerned and day > self.day:
                effective |= self._effective_dates(day, concerned)
            else:
                effective |= {v: waiting[day, a.key()] for v, a in concerned.items() if (day, a.key()) in waiting}
        table = recorded_facts(facts, "actions", first)
        version = table.columns.index("version")
        rows = [(*row, effective[row[version]]) for row in table.rows if row[version] in effective]
        # A listing change's terms must not share their headings with the instrument's present names.
        columns = [f"new_{column}" if column in _NAMES else column for column in table.columns]
        return self._named((*columns, "effective_date"), rows, self.day)

    def levels(self) -> Table:
        """The levels as they stand published. Those of later days are calculated, and marked as unpublished."""
        facts, done = self.facts, self.facts.published_through()
        restated = {row[:2] for row in restatements(facts, last=self.day).rows}
        published = history.published_levels(facts, None, self.day).rows
        rows = [(*row, "restated" if row[:2] in restated else "published") for row in published]
        if done is None or done < self.day:
            later = history.levels(facts, done and done + DAY, self.day, None, self._state_cache)
            rows += [(*row, "unpublished") for row in later.rows]
        return Table((*history.COLUMNS, "status"), [row for row in rows if row[1] in self._variants])

    def _doubts(self) -> Iterator[str]:
        stated = self.facts.statements.on(self.day)
        if stated is None:
            yield f"{self.day} is not published, so its data has not passed the checks. Use " + Call("run") + " first."
        elif any(stated.event.levels.get(each.variant) != each.level for each in self._close.levels()):
            yield (
                f"The compositions follow the facts known at version {self.facts.version}, and these no "
                f"longer give the levels published for {self.day}. See "
                + Call("impact")
                + ", or export with "
                + Option("known_at")
                + "."
            )

    def _exposures_at_open(self, day: Date) -> Table:
        try:
            return self._with_divisors(self._baskets(day, "open"), day, {})
        except CalculationError as error:
            self.warnings.append(f"The exposures of {day} cannot be shown yet: " + error.problem)
            return self._with_divisors([], day, {})

    def _baskets(self, day: Date, at: baskets.Moment) -> list[Sequence[Cell]]:
        tables = (baskets.composition(self.facts, day, at, variant, self._state_cache) for variant in self._variants)
        return [row for table in tables for row in table.rows]

    @property
    def _oldest_pending(self) -> Date:
        return min([self.day, *(each.date for each in self._replay.state.first.pending)])

    @cached_property
    def _pending(self) -> list[Table]:
        """By variant, the compositions that are fixed; if none is, the next one as if it were fixed at this close."""
        tables = self._pending_in(self.facts)
        coming = next((each for _, (_, each) in self.facts.compositions.between(self.day + DAY)), None)
        if tables[0].rows or coming is None:
            return tables
        market, fixing = self._replay.market, coming.fixing_date
        targets = {
            name: target.model_copy(update={"shares": target.shares / market.split_factor(name, self.day, fixing)})
            if target.shares
            else target
            for name, target in coming.targets.items()
        }
        try:
            early = coming.model_copy(update={"fixing_date": self.day, "targets": targets})
            return self._pending_in(self.facts.with_events([early]))
        except CalculationError as error:
            self.warnings.append(f"The composition of {coming.date} cannot be shown yet: " + error.problem)
            return tables

    def _pending_in(self, facts: Facts) -> list[Table]:
        return [baskets.pending_composition(facts, self.day, "close", v, self._state_cache) for v in self._variants]

    def _effective_dates(self, ex_date: Date, actions: dict[int, Action]) -> dict[Cell, Date | None]:
        """None for a change of shares that waits for a rebalance."""
        morning = self.facts.calendar().on_or_after(ex_date)
        state = State(ex_date - DAY, self._replay.state.baskets)
        due = {version for version, _, _ in due_actions(state, self._replay.market, morning)[0]}
        later = {each.key: each.due for each in state.postponed if each.ex_date == ex_date}
        return {version: morning if version in due else later.get(action.key()) for version, action in actions.items()}

    def _with_divisors(self, rows: list[Sequence[Cell]], day: Date, held: Mapping[Variant, Basket]) -> Table:
        table, place = self._named(baskets.COLUMNS, rows, day), baskets.COLUMNS.index("variant")
        has_divisor = self.facts.base.formula != "standard"
        divisors: dict[Cell, Cell] = {name: basket.divisor for name, basket in held.items() if has_divisor}
        return replace(
            table, columns=(*table.columns, "divisor"), rows=[(*row, divisors.get(row[place])) for row in table.rows]
        )

    def _named(self, columns: Sequence[str], rows: Sequence[Sequence[Cell]], day: Date) -> Table:
        place = columns.index("instrument")
        described = (self.facts.instruments.get(str(row[place]), day) for row in rows)
        named = [(*row, each.name, each.ticker, each.isin) for row, each in zip(rows, described, strict=True)]
        return Table((*columns, *_NAMES), list(named), version=self.facts.version)


PARTS: dict[str, Callable[[Delivery], Table]] = {
    "closing": Delivery.closing,
    "opening": Delivery.opening,
    "pro_forma": Delivery.pro_forma,
    "actions": Delivery.actions,
    "levels": Delivery.levels,
    "announcement": Delivery.announcement,
}
