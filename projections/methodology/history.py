"""Returns, volatilities and past prices, from the closes and actions up to one day.

Closes stay integers. Each return of a sample is one correctly rounded division, which is then rounded to 14 decimals,
and all sums are exact. So every machine gives the same digits, in whatever order it adds.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import islice, product
from typing import Any

import numpy as np

from ledger.advice import Option
from ledger.events.columns import unscaled
from ledger.events.effects import Cash, ChildShares, Repricing
from ledger.rulebook.variants import GROSS_RETURN, PRICE_RETURN, ReturnVariant
from ledger.values import Date
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import adjusted_close
from projections.calculation.market import Market
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.close_table import Integers, close_table

_DECIMALS = 14
_LARGEST_RETURN = 40_000
"""A larger return would not fit 64 bits at that many decimals."""
_LIMB = 21


class TradingHistory:
    """Each function gives None where an instrument has no close on or before the first session of its period.

    A weighting seldom asks about others than the `weighted` names, so their volatilities are worked out apart.
    """

    def __init__(self, market: Market, day: Date, weighted: Collection[str] = ()) -> None:
        self._market, self._day, self._weighted = market, day, weighted
        self._periods: dict[int, _Period] = {}
        self._samples: dict[tuple[int, int, bool], _Sample] = {}

    def change(self, name: str, sessions: int, skip: int, *, with_dividends: bool) -> Decimal | None:
        """close `skip` sessions ago / adjusted close `sessions` ago - 1"""
        period = self._period(sessions)
        if not period.has(name):
            return None
        return period.growth(name, 0, sessions - skip, GROSS_RETURN if with_dividends else PRICE_RETURN) - 1

    def volatility(self, name: str, returns: int, every: int) -> Decimal | None:
        """The sample standard deviation of simple returns, each over `every` sessions."""
        sample = self._sample(returns, every, name in self._weighted)
        if (column := sample.column(name)) is None:
            return None
        return (Decimal(sample.comoments(None)[column]) / (returns * (returns - 1))).sqrt().scaleb(-_DECIMALS)

    def beta(
        self, name: str, returns: int, every: int, against: str | None, candidates: Iterable[str]
    ) -> Decimal | None:
        """covariance(own returns, the market's) / variance(the market's)"""
        sample = self._sample(returns, every)
        column, market = sample.column(name), sample.market(against, candidates)
        if column is None or market is None or not market[1]:
            return None
        return Decimal(market[0][column]) / market[1]

    def relative_price(self, name: str, sessions: int, statistic: str) -> Decimal | None:
        """The "average", "highest" or "lowest" adjusted close of the last sessions, over the last close."""
        period, last = self._period(sessions - 1), sessions - 1
        if not period.has(name):
            return None
        closes = period.closes[:, period.places[name]]
        factors = period.factors(name, PRICE_RETURN)
        found, factor, end = list[Decimal](), ONE, last + 1
        for start in sorted({0, *factors}, reverse=True):
            part = closes[start:end]
            found.append(factor * int({"average": part.sum(), "highest": part.max(), "lowest": part.min()}[statistic]))
            factor, end = factor * factors.get(start, ONE), start
        figures = {"average": sum(found, ZERO) / sessions, "highest": max(found), "lowest": min(found)}
        return figures[statistic] / int(closes[last])

    def _period(self, sessions: int) -> "_Period":
        if sessions not in self._periods:
            self._periods[sessions] = _Period(self._market, _sessions(self._market.facts, self._day, sessions + 1))
        return self._periods[sessions]

    def _sample(self, returns: int, every: int, of_weighted: bool = False) -> "_Sample":
        if (key := (returns, every, of_weighted)) not in self._samples:
            period = self._period(returns * every)
            self._samples[key] = _Sample(period, every, self._weighted if of_weighted else period.places)
        return self._samples[key]


def _sessions(facts: Facts, day: Date, count: int) -> list[Date]:
    """The last sessions, in order. Before the recorded calendar begins, they are the days that have closes."""
    calendar, found = facts.calendar(), list[Date]()
    while len(found) < count and (day > calendar.first or calendar.covers(day)):
        found += [day] if calendar.is_session(day) else []
        day -= DAY
    found += islice((date for date, _ in facts.closes.back_from(day)), count - len(found))
    while len(found) < count:
        found.append(min([day, *found[-1:]]) - DAY)
    return found[::-1]


class _Period:
    """The last close of every instrument at each of some sessions, and what its actions did to it in between."""

    def __init__(self, market: Market, sessions: list[Date]) -> None:
        self._market, self.sessions = market, sessions
        table = close_table(market.facts, sessions[0], sessions[-1])
        self._dates, self.places, self._scale, self._closes, self._closed_on = table
        self.closes = self._closes
        if sessions != self._dates:
            self.closes = self._closes[[bisect_right(self._dates, day) - 1 for day in sessions]]
        self._is_priced: list[bool] = np.asarray((self.closes > 0).all(axis=0)).tolist()
        self._changes: dict[str, dict[str, list[Date]]] = {}
        self._factors: dict[tuple[str, str], dict[int, Decimal]] = {}

    def has(self, name: str) -> bool:
        column = self.places.get(name, len(self._is_priced))
        return column < len(self._is_priced) and self._is_priced[column]

    def growth(self, name: str, first: int, last: int, variant: ReturnVariant) -> Decimal:
        """The close of one session over the adjusted close of an earlier one."""
        start = Decimal(int(self.closes[first, self.places[name]]))
        for session, factor in self.factors(name, variant).items():
            start *= factor if first < session <= last else ONE
        return int(self.closes[last, self.places[name]]) / start

    def changes(self, variant: ReturnVariant) -> dict[str, list[Date]]:
        """By instrument, the days on which the variant adjusts its price, or on which its currency changes."""
        if variant.name not in self._changes:
            facts, starts = self._market.facts, self._closed_on[0]
            trading = starts[(starts > 0) & (self._closed_on[-1] > starts)]
            first = Date.fromordinal(int(trading.min())) if len(trading) else self.sessions[0]
            found = self._changes[variant.name] = defaultdict(list)
            for day, actions in facts.actions.between(first + DAY, self.sessions[-1]):
                for _, action in actions:
                    effect = action.effect()
                    is_ignored = isinstance(effect, Cash) and effect.kind not in variant.reinvests
                    if not is_ignored and isinstance(effect, Repricing | ChildShares):
                        found[action.instrument].append(day)
            for day, name in facts.instruments.currency_changes():
                found[name] += [day] if first < day <= self.sessions[-1] else []
        return self._changes[variant.name]

    def factors(self, name: str, variant: ReturnVariant) -> dict[int, Decimal]:
        """adjusted close / close, by the session whose close is the first to reflect it."""
        if (key := (name, variant.name)) not in self._factors:
            market, column, factors = self._market, self.places[name], dict[int, Decimal]()
            closed_on = self._closed_on[:, column]
            days = [day.toordinal() for day in self.changes(variant).get(name, ())]
            for row in sorted(set(np.searchsorted(closed_on, days).tolist()) - {0, len(closed_on)}):
                day, close = self._dates[row], unscaled(int(self._closes[row - 1, column]), self._scale)
                terms = Terms(market, market.facts.rulebook(day), variant, day)
                terms.withheld = frozenset()
                before = Date.fromordinal(int(closed_on[row - 1]))
                adjusted = adjusted_close(name, before, close, terms, day, self.sessions[-1]) or close
                session = bisect_left(self.sessions, day)
                factors[session] = factors.get(session, ONE) * adjusted / close
            self._factors[key] = factors
        return self._factors[key]


class _Sample:
    """The price returns of some instruments over a period, as integers. Only those that have them get a column."""

    def __init__(self, period: _Period, every: int, names: Iterable[str]) -> None:
        self._period, self._faults = period, dict[int, CalculationError]()
        self._columns = {name: column for column, name in enumerate(filter(period.has, names))}
        closes = period.closes[::every].take([period.places[name] for name in self._columns], axis=1)
        ratios = np.asarray(closes[1:] / closes[:-1], np.float64)
        for name in self._columns.keys() & period.changes(PRICE_RETURN).keys():
            try:
                for row in {(session - 1) // every for session in period.factors(name, PRICE_RETURN)}:
                    growth = period.growth(name, row * every, (row + 1) * every, PRICE_RETURN)
                    ratios[row, self._columns[name]] = float(growth)
            except CalculationError as fault:
                self._faults[self._columns[name]] = fault  # It matters only if the instrument is asked for.
        self._is_wild: list[bool] = np.asarray((ratios > _LARGEST_RETURN).any(axis=0)).tolist()
        np.minimum(ratios, _LARGEST_RETURN, out=ratios)
        ratios -= 1
        ratios *= 10.0**_DECIMALS
        self._limbs = _limbs(np.rint(ratios, out=ratios).astype(np.int64))
        self._variances: list[int] = []
        self._markets: dict[str | None, tuple[list[int], int] | None] = {}

    def column(self, name: str) -> int | None:
        if (column := self._columns.get(name)) is None:
            return None
        sessions = self._period.sessions
        if column in self._faults:
            raise self._faults[column]
        if self._is_wild[column]:
            raise CalculationError(
                f"the price of {name} rises more than {_LARGEST_RETURN:,}-fold at once between {sessions[0]} and "
                f"{sessions[-1]}. Correct its closes or its actions, with " + Option("reason") + "."
            )
        return column

    def comoments(self, other: list[Integers] | None) -> list[int]:
        """For each column, n x sum(x y) - sum(x) x sum(y). Without `other`, y is x itself."""
        if other is not None:
            return _comoments(self._limbs, other)
        self._variances = self._variances or _comoments(self._limbs, self._limbs)
        return self._variances

    def market(self, against: str | None, candidates: Iterable[str]) -> tuple[list[int], int] | None:
        """Each column's comoment with one instrument or else the candidates' mean return, and that one's own."""
        if against not in self._markets:
            names = [against] if against else candidates
            self._markets[against] = None
            if columns := [column for name in names if (column := self.column(name)) is not None]:
                totals = _joined(enumerate(limb[:, columns].sum(axis=1) for limb in self._limbs))
                mean = _limbs((totals // len(columns)).astype(np.int64)[:, None])
                self._markets[against] = self.comoments(mean), _comoments(mean, mean)[0]
        return self._markets[against]


def _limbs(numbers: Integers) -> list[Integers]:
    """Three pieces of each number, which are small enough that sums of their products fit 64 bits."""
    mask = 2**_LIMB - 1
    return [numbers & mask, (numbers >> _LIMB) & mask, numbers >> 2 * _LIMB]


def _joined(pieces: Iterable[tuple[int, Integers]]) -> Integers:
    return np.asarray(sum(piece.astype(object) * 2 ** (_LIMB * place) for place, piece in pieces))


def _comoments(xs: list[Integers], ys: list[Integers]) -> list[int]:
    by_place = defaultdict[int, Any](int)
    for (i, x), (j, y) in product(enumerate(xs), enumerate(ys)):
        by_place[i + j] += np.einsum("ij,ij->j", x, y)
    products = _joined(by_place.items())
    x_sums = _joined(enumerate(limb.sum(axis=0) for limb in xs))
    y_sums = x_sums if ys is xs else _joined(enumerate(limb.sum(axis=0) for limb in ys))
    return list(len(xs[0]) * products - x_sums * y_sums)
