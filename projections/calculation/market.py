"""Prices, rates and restrictions as the calculation uses them. All variants share one market."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from decimal import Decimal
from functools import cache, cached_property

from ledger.events.actions import Action
from ledger.events.columns import join_names
from ledger.events.corporate_action import types_with
from ledger.events.effects import Exit, Restriction, SanctionExit, Split, Takeover, free_ratio
from ledger.values import Date
from projections.calculation.actions.order import packages
from projections.calculation.arithmetic import EXACT, ONE, half_up
from projections.calculation.basket import Holding, Pending
from projections.calculation.fx import Rates
from projections.calculation.inherited_currencies import Inherited, inherited_currencies
from projections.facts.closes import DayCloses, roster_of
from projections.facts.known import Facts
from projections.facts.timeline import DAY


class DayPrices:
    """One day's closes, rounded as the rulebook says, as integers in the roster's order."""

    __slots__ = ("_integers", "_unit", "recorded", "roster", "scale")

    def __init__(self, closes: DayCloses | None, decimals: int | None) -> None:
        self.roster = closes.roster if closes else roster_of("")
        self.scale = closes.scale if closes else 0
        self.recorded = closes
        """The closes that these are, unless they have been rounded or thinned out."""
        self._integers: Sequence[int] | None = None
        if decimals is not None and decimals < self.scale:
            unit = 10 ** (self.scale - decimals)
            half = unit // 2
            self._integers = [(integer + half) // unit for integer in self.integers]
            self.recorded, self.scale = None, decimals
        self._unit = _unit(self.scale)

    @property
    def integers(self) -> Sequence[int]:
        if self._integers is None:
            self._integers = self.recorded.event.closes.integers() if self.recorded else ()
        return self._integers

    def close(self, name: str) -> Decimal | None:
        position = self.roster.positions.get(name)
        return None if position is None else _multiply((self._integers or self.integers)[position], self._unit)

    def closes(self, names: Iterable[str]) -> list[Decimal | None]:
        """The same for many names, in half the time."""
        integers, unit, positions = self.integers, self._unit, map(self.roster.positions.get, names)
        return [None if position is None else _multiply(integers[position], unit) for position in positions]

    def without(self, names: Collection[str]) -> "DayPrices":
        kept = {name: place for name, place in self.roster.positions.items() if name not in names}
        rest = copy(self)
        rest.recorded, rest.roster, rest._integers = (
            None,
            roster_of(join_names(list(kept))),
            [self.integers[place] for place in kept.values()],
        )
        return rest


_multiply = EXACT.multiply


@cache
def _unit(scale: int) -> Decimal:
    return ONE.scaleb(-scale)


class Market:
    def __init__(self, facts: Facts, *, plain: bool = False) -> None:
        self.facts, self.is_plain = facts, plain
        self.rates = Rates(facts)
        self._days: dict[Date, DayPrices] = {}
        self._holidays: tuple[object, list[Date]] = (None, [])
        self._departures: tuple[int, dict[str, list[Action]]] = (0, {})
        self.last_fixed: tuple[object, object, Pending] | None = None
        """The composition that was fixed last, its rulebook, and its targets, which every variant starts from."""
        self.last_sized: tuple[object, dict[str, Holding]] | None = None
        """The figures that weights were last turned into shares from, and those shares."""

    def prices(self, day: Date) -> DayPrices:
        prices = self._days.get(day)
        if prices is None:
            if len(self._days) > 8:
                self._days.clear()
            decimals = self.facts.rulebook(day).rounding.price
            prices = self._days[day] = DayPrices(self.facts.closes.on(day), decimals)
        return prices

    def holidays(self, previous: Date, day: Date) -> list[Date]:
        """The days between two calculation days on which some market made closes."""
        if (day - previous).days < 2:
            return []
        if self._holidays[0] != (key := (previous, day, self.facts.version)):
            self._holidays = key, [date for date, _ in self.facts.closes.between(previous + DAY, day - DAY)]
        return self._holidays[1]

    def departures(self) -> dict[str, list[Action]]:
        """By name, its mergers and removals."""
        if self._departures[0] != self.facts.version:
            self._departures = self.facts.version, {}
            for _, action in self.facts.actions_of(*types_with(Takeover, Exit)):
                self._departures[1].setdefault(action.instrument, []).append(action)
        return self._departures[1]

    def last_close(self, name: str, day: Date, since: Date = Date.min) -> tuple[Date, Decimal] | None:
        """The last close on or before a day, and its date."""
        for date, closes in self.facts.closes.back_from(day, since):
            if name in closes.roster.positions and (close := self.prices(date).close(name)) is not None:
                return date, close
        return None

    def open(self, name: str, day: Date) -> Decimal | None:
        closes = self.facts.closes.on(day)
        price = closes.open(name) if closes else None
        return price and half_up(price, self.facts.rulebook(day).rounding.price)

    def currency(self, name: str, day: Date) -> str:
        if (inherited := self.inherited.get(name)) and day < inherited.until:
            return inherited.currency
        return self.facts.instruments.get(name, day).currency

    @cached_property
    def inherited(self) -> dict[str, Inherited]:
        return inherited_currencies(self.facts)

    def currency_changes(self) -> list[tuple[Date, str]]:
        """The days on which an instrument starts to be quoted in another currency."""
        ending = [(each.until, name) for name, each in self.inherited.items() if each.until != Date.max]
        return [*dict.fromkeys([*self.facts.instruments.currency_changes(), *ending])]

    def split_factor(self, name: str, after: Date, through: Date) -> Decimal:
        """How many shares one has become at no cost, after one day and through another."""
        days, factor = self.facts.actions.between(after + DAY, through), ONE
        for package in packages((v, a, a.effect()) for _, actions in days for v, a in actions if a.instrument == name):
            free = ONE
            for _, _, effect in package:
                if isinstance(effect, Split):
                    factor = factor * effect.shares / effect.per
                elif ratio := free_ratio(effect):
                    free += (ratio.shares - ratio.per) / ratio.per
            factor *= free
        return factor

    def sanctions(self, day: Date) -> dict[str, str]:
        """The treatment of each instrument that is under sanctions on a day."""
        latest = {name: treatment for since, name, treatment in self._sanctions if since <= day}
        return {name: treatment for name, treatment in latest.items() if treatment}

    def frozen(self, day: Date) -> set[str]:
        """The instruments whose shares no trade of the index may change."""
        return {name for name, treatment in self.sanctions(day).items() if treatment == "freeze"}

    @cached_property
    def _sanctions(self) -> list[tuple[Date, str, str | None]]:
        """Each sanction's day, instrument and treatment, which is None where it is lifted."""
        found: list[tuple[Action, str | None]] = []
        for _, action in self.facts.actions_of(*types_with(Restriction, SanctionExit)):
            effect = action.effect()
            if isinstance(effect, Restriction):
                found.append((action, effect.treatment))
            elif isinstance(effect, SanctionExit):
                found.append((action, "delete"))
        # Within a day, the order of recording must not count: what is imposed outlasts what is lifted.
        found.sort(key=lambda each: (each[0].date, each[1] is not None, each[0].key()))
        return [(action.date, action.instrument, treatment) for action, treatment in found]
