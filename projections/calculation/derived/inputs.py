"""The numbers that a formula asks for. Each one that is read is noted, for explanations and findings."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.advice import Call
from ledger.errors import Refused
from ledger.events.series import ForwardsRecorded, InterestRecorded, SeriesRecorded, UnderlyingRecorded
from ledger.rulebook.formulas.base import UNDERLYING, DerivedFormula
from ledger.streams import Fact
from ledger.values import MINOR_UNITS, Date
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.errors import CalculationError
from projections.calculation.fx import Rates, derived_rate
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.facts.series import Fixing, fixings_back_from, values_on
from projections.facts.timeline import DAY
from projections.facts.underlyings import last_level_day, underlying_back_from, underlying_on


class Lookup(NamedTuple):
    """A number that was `asked` for one day, and was found `dated` that day or an earlier one."""

    kind: Literal["level", "fx", "interest", "forward", "points", "weights"]
    name: str
    asked: Date
    dated: Date
    versions: tuple[int, ...]


class UnderlyingLevel(NamedTuple):
    """An underlying's level in its own currency, and the rate into the index's."""

    level: Decimal
    currency: str
    fx: Decimal
    is_carried: bool
    version: int


class Inputs:
    """One variant's `FormulaDay`. The replay sets the days, the level and the memory before each step."""

    def __init__(self, facts: Facts, formula: DerivedFormula, rates: Rates, variant: str) -> None:
        self._facts, self._rates, self._variant = facts, rates, variant
        self._underlyings, (self._followed,) = formula.underlying, formula.source_variants((variant,))
        self._squares: dict[Date, tuple[Date, Decimal]] = {}
        """By day, the calculation day before it and the squared return between the two."""
        self.s = self.t = self.base_date = facts.base.base_date
        self.level = ZERO
        self.memory: Mapping[str, Decimal] = {}
        self.lookups: dict[Lookup, None] = {}

    @property
    def calendar(self) -> Calendar:
        return self._facts.calendar()

    def quoted(self, day: Date, underlying: int = 0) -> UnderlyingLevel:
        each, facts = self._underlyings[underlying], self._facts
        if each.index:
            version, event = self._of_index(each.index, day)
            if self._followed not in event.levels:
                raise CalculationError(f"{each.name} has no {self._followed} level on {event.date}. Start later.")
            found, currency = Fixing(event.date, event.levels[self._followed], version), event.currency
        else:
            row = f"a series row such as {day},{each.name},<level>"
            found = self._last(SeriesRecorded, each.name, day, f"level of {each.name}", row)
            currency = each.currency or facts.base.currency
        if found.value <= 0:
            problem = f"the level of {each.name} on {found.day} is {found.value:f}, and must be above zero. Correct it."
            raise CalculationError(problem, version=found.version)
        self.lookups[Lookup("level", each.name, day, found.day, (found.version,))] = None
        return UnderlyingLevel(found.value, currency, self._fx(currency, day), found.day < day, found.version)

    def x(self, day: Date, underlying: int = 0) -> Decimal:
        quoted = self.quoted(day, underlying)
        return quoted.level * quoted.fx

    def squared_returns(self, last: Date, count: int) -> list[Decimal]:
        squares, day = list[Decimal](), last
        while len(squares) < count:
            if day not in self._squares:
                before = self.calendar.offset(day, -1)
                try:
                    ratio = self.x(day) / self.x(self.look_ahead(before))
                except CalculationError:
                    self._require_history(self.calendar.offset(last, -count), last, count)
                    raise
                self._squares[day] = before, ratio.ln() ** 2
            day, square = self._squares[day]
            squares.append(square)
        return squares[::-1]

    def points(self) -> Decimal:
        return self._paid("points")

    def withheld(self) -> Decimal:
        return self._paid("withheld") if self._underlyings[0].index else ZERO

    def interest(self, name: str, day: Date) -> Decimal:
        row = f"an interest row such as {day},{name},<rate>"
        found = self._last(InterestRecorded, name, day, f"fixing of {name}", row)
        self.lookups[Lookup("interest", name, day, found.day, (found.version,))] = None
        return found.value

    def weights(self, day: Date) -> Mapping[str, Decimal]:
        each, own = self._underlyings[0], self._facts.base.currency
        if each.index:
            version, event = self._of_index(each.index, day)
            self.lookups[Lookup("weights", each.name, day, event.date, (version,))] = None
            weights = event.weights[self._followed]
        else:
            weights = {MINOR_UNITS.get(each.currency or own, each.currency or own): ONE}
        return {currency: weight for currency, weight in weights.items() if currency != own and weight}

    def spot(self, currency: str, day: Date) -> Decimal:
        return 1 / self._fx(currency, day)

    def forward(self, currency: str, day: Date) -> Decimal:
        """A missing forward keeps its last distance from the spot."""
        facts, own = self._facts, self._facts.base.currency
        for dated, _ in facts.timeline(ForwardsRecorded).back_from(day):
            if found := derived_rate(values_on(facts, ForwardsRecorded, dated), own, currency, dated):
                self.lookups[Lookup("forward", currency, day, dated, found.versions)] = None
                if dated == day:
                    return found.rate
                return self.spot(currency, day) + found.rate - 1 / self._rates.rate(currency, dated)
        raise CalculationError(
            f"there is no forward from {currency} to {own} on or before {day}. "
            f"Import a forwards row such as {day},{currency},{own},<rate>."
        )

    def look_ahead(self, day: Date) -> Date:
        try:
            self.calendar.require(self.calendar.on_or_before(day))
        except Refused as gap:
            raise CalculationError(gap.message) from None
        return day

    def _fx(self, currency: str, day: Date) -> Decimal:
        if (major := MINOR_UNITS.get(currency, currency)) != self._facts.base.currency:
            found = self._rates.conversion(major, day)
            self.lookups[Lookup("fx", major, day, found.day, found.versions)] = None
        return self._rates.rate(currency, day)

    def _paid(self, field: Literal["points", "withheld"]) -> Decimal:
        facts, each, total = self._facts, self._underlyings[0], ZERO
        for day in (self.s + DAY * step for step in range(1, (self.t - self.s).days + 1)):
            if each.index:
                fact = underlying_on(facts, each.index, day)
                found = fact and (fact.version, getattr(fact.event, field).get(self._variant))
            else:
                found = values_on(facts, SeriesRecorded, day).get(each.dividend_points or "")
            if found and found[1]:
                self.lookups[Lookup("points", each.name, day, day, (found[0],))] = None
                total += found[1]
        return total * self.quoted(self.t).fx

    def _last(self, kind: type[SeriesRecorded | InterestRecorded], name: str, day: Date, what: str, row: str) -> Fixing:
        for found in fixings_back_from(self._facts, kind, name, day):
            return found
        raise CalculationError(f"there is no {what} on or before {day}. Import {row}.")

    def _of_index(self, code: str, day: Date) -> Fact[UnderlyingRecorded]:
        for fact in underlying_back_from(self._facts, code, day):
            return fact
        raise CalculationError(
            f"no level of {code} on or before {day} is recorded. If it has one, use " + Call("run", code) + " first."
        )

    def _require_history(self, first: Date, last: Date, count: int) -> None:
        each = self._underlyings[0]
        if last_level_day(self._facts, each, first) is None:
            # Holidays before the first level are not known, and each one puts the day further back.
            when = f"{first} or earlier" if self._facts.base.calendar == UNDERLYING else first
            raise CalculationError(
                f"the volatility needs {count:,} returns of {each.name} through {last}, so its history is needed from "
                f"{when}. {'Start later' if each.index else 'Import its earlier levels'}, or measure fewer returns."
            ) from None
