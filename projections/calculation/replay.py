"""The replay, which calculates an index from one calculation day to the next."""

from collections.abc import Callable, Iterator
from decimal import Decimal, DecimalException, getcontext, setcontext
from typing import NamedTuple

from ledger.errors import Refused
from ledger.events.compositions import CompositionSet
from ledger.rulebook.schema import Variant
from ledger.rulebook.variants import ADJUSTED_RETURN
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.effective_dates import due_actions, postponed_at
from projections.calculation.arithmetic import WORKING, half_up
from projections.calculation.base_date import first_basket, late_basket
from projections.calculation.basket import Basket, State
from projections.calculation.close import close_basket, mark_to_market
from projections.calculation.dividend_morning import DividendMorning
from projections.calculation.errors import CalculationError
from projections.calculation.journal import Adjustment
from projections.calculation.market import Market
from projections.calculation.morning import Morning
from projections.calculation.opening import Agenda, fix_compositions, open_basket
from projections.calculation.twin_valuation import TwinValuation
from projections.calculation.valuation import IntegerValuation, PlainValuation
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_NOTHING = Agenda((), (), (), (), (), False)
_WORTH_NUMPY = 1_000_000
"""The closes in a replay from which NumPy saves more time than importing it takes."""


class Level(NamedTuple):
    """A closing level as it is published. The standard formula has no divisor."""

    date: Date
    variant: Variant
    level: Decimal
    divisor: Decimal | None


class Position(NamedTuple):
    """A member at a close or an open. `value` is in the index currency, and `weight` is its part of M."""

    instrument: str
    shares: Decimal
    free_float: Decimal
    cap_factor: Decimal
    price: Decimal
    currency: str
    fx: Decimal
    weight: Decimal
    value: Decimal
    is_carried: bool
    """Whether the price is not a close of the day: carried from earlier, or adjusted."""


class calculating:  # A class, since a generator's context manager costs thrice as much on every day.
    """The working precision, and errors that name the day."""

    __slots__ = ("_day", "_outer")

    def __init__(self, day: Date) -> None:
        self._day = day

    def __enter__(self) -> None:
        self._outer = getcontext()
        setcontext(WORKING)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        setcontext(self._outer)
        if isinstance(error, CalculationError):
            error.day = error.day or self._day
        elif isinstance(error, DecimalException):
            problem = "a price or a share count is zero where it divides. Check the day's facts."
            raise CalculationError(problem, self._day) from error


class Replay:
    """An index at the close of one day, which `advance` moves to the next.

    It starts from a cached state's `state`, or on the base date. `plain` takes the reference paths in
    place of the fast ones. After an error the state is half-way through a morning, and of no further use.
    """

    def __init__(self, facts: Facts, state: State | None = None, *, plain: bool = False) -> None:
        self.facts, self.market, self._is_plain = facts, Market(facts, plain=plain), plain
        self._valuations = dict.fromkeys(facts.base.variants, PlainValuation())
        self._is_on_numpy = False
        self._loaded = Date.min
        self._calm = (0, Date.min)
        """A version of the facts, and the day before which they give a morning nothing to do."""
        self._coming: tuple[int, list[Fact[CompositionSet]]] = (0, [])
        self.journal_for: Callable[[Date], list[Adjustment] | None] | None = None
        """Gives `days` the journal for each morning that is to have one."""
        self._requotes = self.market.currency_changes()
        if state is None:
            rulebook = facts.base
            with calculating(rulebook.base_date):
                starting = [v for v in rulebook.variants if rulebook.base_date_of(v) == rulebook.base_date]
                baskets = {variant: first_basket(self.market, variant) for variant in starting}
                state = State(rulebook.base_date, baskets, postponed_at(facts, rulebook.base_date))
        self.state = state
        self._value_with(IntegerValuation)

    @property
    def day(self) -> Date:
        return self.state.day

    def next_day(self) -> Date:
        return self.facts.calendar().offset(self.state.day, 1)

    def load(self, last: Date) -> None:
        """Reads the facts up to a day in one go."""
        facts = self.facts
        for timeline in (facts.closes, facts.rates, facts.actions, facts.membership_changes):
            timeline.load(self.day, last)
        self._loaded = max(self._loaded, last)
        if not self._is_on_numpy and (last - self.day).days * len(self.state.first.holdings) > _WORTH_NUMPY:
            from projections.calculation.numpy_valuation import MatrixValuation

            self._is_on_numpy = True
            self._value_with(lambda: MatrixValuation(facts.closes))

    def _value_with(self, fast: Callable[[], IntegerValuation]) -> None:
        if not self._is_plain:
            first, leader = fast(), next(iter(self.state.baskets))
            self._valuations = {v: first if v == leader else TwinValuation(fast(), first) for v in self._valuations}

    def take_over(self, earlier: "Replay") -> None:
        """Reuses the scaled shares of a replay that has ended well at these very baskets, and is of no further use."""
        if not (earlier._is_on_numpy or self._is_plain) and earlier.state.baskets == self.state.baskets:
            self._valuations = earlier._valuations

    def days(self, last: Date) -> Iterator[Date]:
        """The present day, and then each one that it advances to, through `last`."""
        self.load(last)
        if self.day <= last:
            yield self.day
        while (day := self.next_day()) <= last:
            self._advance(day, self.journal_for and self.journal_for(day))
            yield day

    def advance_to(self, last: Date) -> "Replay":
        for _ in self.days(last):
            pass
        return self

    def advance(self, journal: list[Adjustment] | None = None) -> None:
        """Opens and closes the next calculation day. Its adjustments are added to `journal`."""
        self._advance(self.next_day(), journal)

    def _advance(self, day: Date, journal: list[Adjustment] | None) -> None:
        state, market = self.state, self.market
        with calculating(day):
            is_calm = day < self._calm[1] and self._calm[0] == self.facts.version
            agenda = _NOTHING if is_calm else self._agenda(state, day)
            is_busy, closes = any(agenda), market.prices(day)
            is_fast = is_busy and journal is None and not self._is_plain
            dividends = DividendMorning.of(market, agenda, state.day, day) if is_fast else None
            for variant, basket in state.baskets.items():
                valuation, basket.omissions = self._valuations[variant], ()
                is_waiting = basket.pending or basket.children or basket.entitlements or basket.claims
                is_unsettled = is_waiting or variant == ADJUSTED_RETURN
                if (
                    is_unsettled
                    or basket.carried
                    or basket.stakes
                    or basket.written_down
                    or (is_busy and not dividends)
                    or valuation.absent(basket, closes)
                    or (dividends and not dividends.opens(basket, valuation))
                ):
                    morning = Morning(basket, market, state.day, day, journal)
                    if is_busy or is_unsettled:
                        open_basket(morning, agenda)
                    close_basket(morning, valuation, agenda.requoted)
                else:
                    mark_to_market(basket, valuation, closes, market.rates.on(day))
            if not (is_calm or is_busy) and day < self._loaded:
                self._calm = self.facts.version, self._next_morning_with_work(day)
            state.day = day
            for variant, base_date in self.facts.base.variant_base_dates.items():
                if base_date <= day and variant not in state.baskets:
                    started = state.baskets | {variant: late_basket(self.market, variant, state.first, day)}
                    state.baskets = {v: started[v] for v in self.facts.base.variants if v in started}

    def opening(self, journal: list[Adjustment] | None = None) -> State:
        """The baskets after the next morning's adjustments. This replay stays where it is."""
        state, day = self.state.copy(), self.next_day()
        with calculating(day):
            agenda = self._agenda(state, day)
            for basket in state.baskets.values():
                basket.omissions = ()
                open_basket(morning := Morning(basket, self.market, state.day, day, journal), agenda)
                morning.carry_prices()
        return state

    def with_fixings(self, variant: Variant) -> Basket:
        """A copy of a basket in which the compositions fixed at this close are pending too."""
        basket, day = self.state.baskets[variant].copy(), self.next_day()
        with calculating(self.day):
            fix_compositions(Morning(basket, self.market, self.day, day), self.fixings(day))
        return basket

    def levels(self) -> list[Level]:
        day, base = self.state.day, self.facts.base
        rounding, levels = self.facts.rulebook(day).rounding, []
        for variant, basket in self.state.baskets.items():
            starts = base.base_level if day == base.base_date_of(variant) else None
            level = half_up(starts or WORKING.divide(basket.value, basket.divisor), rounding.level)
            divisor = None if base.formula == "standard" else basket.divisor
            levels.append(Level(day, variant, level, divisor))
        return levels

    def positions(self, basket: Basket) -> list[Position]:
        """The members of one of this close's baskets, or of its `opening`, by identifier."""
        with calculating(self.day):
            morning = Morning(basket, self.market, self.day, self.day)
            values = {name: morning.worth(name) for name in basket.holdings}
            total = sum(values.values(), basket.pocket)
            return [
                Position(
                    name,
                    shares,
                    free_float,
                    cap_factor,
                    morning.price(name),
                    currency,
                    morning.fx(currency),
                    values[name] / total,
                    values[name],
                    name in basket.carried,
                )
                for name, (shares, free_float, cap_factor, currency) in sorted(basket.holdings.items())
            ]

    def _agenda(self, state: State, day: Date) -> Agenda:
        facts, first = self.facts, state.day + DAY
        try:
            facts.calendar().require(day)
        except Refused as gap:
            raise CalculationError(gap.message) from None
        actions, waiting = due_actions(state, self.market, day)
        return Agenda(
            self.fixings(day),
            actions,
            waiting,
            [fact for _, changes in facts.membership_changes.between(first, day) for fact in changes],
            [name for since, name in self._requotes if first <= since <= day],
            facts.rulebook(day) is not facts.rulebook(state.day),
        )

    def _next_morning_with_work(self, day: Date) -> Date:
        facts = self.facts
        return min(
            *(timeline.next_date(day, self._loaded) for timeline in (facts.actions, facts.membership_changes)),
            *(composition.fixing_date + DAY for _, composition in self._coming[1][-1:]),
            *(postponed.due for postponed in self.state.postponed),
            *(since for since, _ in self._requotes if since > day),
            *(since for since, _, _ in facts.editions if since > day),
            facts.calendar().known_until(day),
        )

    def fixings(self, day: Date) -> list[Fact[CompositionSet]]:
        """The compositions that are fixed between the last close and the morning of `day`."""
        facts, previous = self.facts, self.state.day
        base_date = facts.base.base_date
        if self._coming[0] != facts.version:
            coming = [fact for _, fact in facts.compositions.between(max(previous, base_date + DAY))]
            self._coming = (
                facts.version,
                sorted(coming, key=lambda fact: fact.event.fixing_date, reverse=True),
            )
        coming = self._coming[1]
        while coming and max(coming[-1].event.fixing_date, base_date) < previous:
            coming.pop()
        if not coming or coming[-1].event.fixing_date >= day:
            return []
        return [fact for fact in reversed(coming) if fact.event.fixing_date < day]
