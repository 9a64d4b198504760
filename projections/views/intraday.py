"""Indicative levels during a day, from its opening baskets and a stream of quotes. Nothing here is recorded."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ledger.advice import Option
from ledger.errors import Refused
from ledger.events.actions import Action
from ledger.events.effects import ChildShares
from ledger.rulebook.schema import Variant
from ledger.values import MINOR_UNITS, Date, trimmed
from projections.calculation.arithmetic import EXACT, ONE, WORKING, ZERO, brief, half_up
from projections.calculation.basket import Basket
from projections.calculation.fx import derived_rate
from projections.calculation.last_prices import earlier_price
from projections.calculation.morning import Morning
from projections.calculation.replay import Replay, calculating
from projections.facts.folding import Rate
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings.finding import size
from projections.findings.opening import morning_warnings
from projections.state_cache import StateCache
from projections.table import variant_of
from projections.views.composition import replay_before

COLUMNS = ("timestamp", "variant", "level")

_HALF = Decimal("0.5")
_NAMES_SHOWN = 5


class FeedQuote(NamedTuple):
    """Prices of an instrument, or of a pair such as `EUR/USD`. `line` is its place in the feed."""

    line: int
    moment: datetime
    name: str
    last: Decimal | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None


class Tick(NamedTuple):
    moment: datetime
    variant: Variant
    level: Decimal


class BadQuote(ValueError):
    """A line that is reported and skipped."""


class _Child(NamedTuple):
    """A company spun off this morning. `terms` is what one unit of its price is worth on a share of the parent."""

    name: str
    terms: Decimal
    stated: Decimal | None


class Book:
    """One variant's basket as one exact sum for each currency, so that a quote changes a single term."""

    def __init__(self, replay: Replay, basket: Basket, day: Date) -> None:
        market = replay.market
        self.divisor, self.pocket = basket.divisor, basket.pocket
        self.sums: dict[str, Decimal] = {}
        self.members: dict[str, tuple[Decimal, str]] = {}
        self.opening: dict[str, Decimal] = {}
        for position in replay.positions(basket):
            name = position.instrument
            currency = market.currency(name, day)
            self.members[name] = basket.holdings[name].units, currency
            self.opening[name] = market.rates.convert(position.price, position.currency, currency, replay.day)
            self.sums[currency] = EXACT.fma(self.members[name][0], self.opening[name], self.sums.get(currency, ZERO))
        self.prices = dict(self.opening)
        self._quoted: set[str] = set()
        self._children: dict[str, list[_Child]] = {}
        self._parents: dict[str, list[str]] = {}
        self._stakes = basket.stakes
        for _, actions in replay.facts.actions.between(replay.day + DAY, day):
            for _, action in actions:
                if isinstance(effect := action.effect(), ChildShares) and self.opening.get(effect.name) == 0:
                    self._add_child(replay, basket, action, effect)
        # A parent that has not traded since an earlier spin-off still has its child in its price.
        for stake in basket.stakes:
            if stake.child in self.members and stake.parent not in self._parents.get(stake.child, ()):
                self._link(replay, stake.parent, stake.child, None)
        self._written_down = basket.written_down
        self._count_stated_prices()

    def take(self, name: str, price: Decimal) -> None:
        if name in self.members and name not in self._written_down:
            is_first = name not in self._quoted
            self._quoted.add(name)
            self._mark(name, price)
            if name in self._parents or (is_first and name in self._children):
                for parent in self._parents.get(name, [name]):
                    if is_first and parent in self._quoted:
                        self._imply_children(parent)
                self._imply_parents()

    def value(self, rates: dict[str, Decimal]) -> Decimal:
        total = self.pocket
        for currency, worth in self.sums.items():
            total = EXACT.fma(worth, rates[currency], total)
        return total

    def _mark(self, name: str, price: Decimal) -> None:
        units, currency = self.members[name]
        self.sums[currency] = EXACT.fma(units, EXACT.subtract(price, self.prices[name]), self.sums[currency])
        self.prices[name] = price

    def _add_child(self, replay: Replay, basket: Basket, action: Action, effect: ChildShares) -> None:
        market, currency, evening = replay.market, self.members[effect.name][1], action.date - DAY
        terms = Morning(basket, market, replay.day, replay.next_day()).terms
        stated = effect.price and market.rates.convert(effect.price, effect.currency, currency, replay.day)
        known = stated or earlier_price(effect.name, terms, evening)
        splits = market.split_factor(effect.name, evening, replay.next_day())
        self._link(replay, action.instrument, effect.name, known and known / splits)

    def _link(self, replay: Replay, parent: str, child: str, stated: Decimal | None) -> None:
        rates = replay.market.rates
        if parent in self.members:
            (units, currency), (parent_units, parent_currency) = self.members[child], self.members[parent]
            part = sum(each.part for each in self._stakes if (each.child, each.parent) == (child, parent)) or ONE
            terms = rates.convert(part * units / parent_units, currency, parent_currency, replay.day)
            self._children.setdefault(parent, []).append(_Child(child, terms, stated))
            self._parents.setdefault(child, []).append(parent)

    def _count_stated_prices(self) -> None:
        """As at a close at which neither has traded, a child's stated value moves with its own currency."""
        for parent, children in self._children.items():
            stated = [(child, child.stated) for child in children if child.stated]
            if sum(price * child.terms for child, price in stated) < self.opening[parent]:
                for child, price in stated:
                    self._mark(child.name, price)
        self._imply_parents()

    def _imply_parents(self) -> None:
        """Until parent and child have both traded, one's price implies the other's, so that no level jumps."""
        for parent, children in self._children.items():
            if parent not in self._quoted and self.opening[parent]:
                handed_out = sum((self.prices[child.name] * child.terms for child in children), ZERO)
                self._mark(parent, max(self.opening[parent] - handed_out, ZERO))

    def _imply_children(self, parent: str) -> None:
        children = self._children[parent]
        waiting = [child for child in children if child.name not in self._quoted and not self.prices[child.name]]
        for child in waiting:
            self._mark(child.name, child.stated or ZERO)
        gap = self.opening[parent] - self.prices[parent] - sum(self.prices[c.name] * c.terms for c in children)
        unknown = [child for child in waiting if not child.stated]
        for child in unknown:
            self._mark(child.name, max(gap, ZERO) / (len(unknown) * child.terms))


class Board:
    """The latest price of every member and currency of one day. A quote costs the same however many there are."""

    def __init__(self, facts: Facts, day: Date, variant: str | None = None, state_cache: StateCache | None = None):
        if day < facts.base.base_date or not facts.calendar().is_session(day):
            raise Refused(
                f"{day} is no calculation day of {facts.base.code}. Name the quotes' day with " + Option("on") + "."
            )
        replay = replay_before(facts, day, state_cache)
        self.day, self._rulebook = day, facts.rulebook(day)
        self.warnings = morning_warnings(replay)
        wanted = variant and variant_of(facts, variant)
        with calculating(day):
            baskets = replay.opening().baskets
            self._books = {v: Book(replay, basket, day) for v, basket in baskets.items() if wanted in (None, v)}
            if not self._books:
                raise Refused(f"{wanted} has not started by the open of {day}. Ask for another variant.")
            currencies = {currency for book in self._books.values() for currency in book.sums}
            self._rates = {currency: replay.market.rates.rate(currency, replay.day) for currency in currencies}
        self._opening_rates = dict(self._rates)
        self._opening = {name: price for book in self._books.values() for name, price in book.opening.items()}
        described = [facts.instruments.get(name, day) for name in self._opening]
        self._names = {alias: each.id for each in described for alias in (each.ticker, each.isin) if alias}
        # An identifier is never read as another company's ticker.
        self._names = {alias: name for alias, name in self._names.items() if not facts.instruments.is_described(alias)}
        self._names |= {name: name for name in self._opening}
        self._home_lines: dict[str, tuple[str, Decimal]] = {}
        """On a China Connect holiday, the member that a domestic line stands in for, and the rate between the two."""
        for each in described:
            if each.domestic and not facts.calendar(each.exchange).is_session(day):
                home = facts.instruments.get(each.domestic, day)
                currency = home.currency if facts.instruments.is_described(home.id) else None
                with calculating(day):
                    line = each.id, replay.market.rates.convert(ONE, currency, each.currency, replay.day)
                self._home_lines |= {alias: line for alias in (home.id, home.ticker, home.isin) if alias}
        self._pairs: dict[str, Rate] = {}
        self._latest: dict[str, FeedQuote] = {}

    def prepare(self, quote: FeedQuote) -> Callable[[], None] | None:
        """Checks a quote, and gives the step that applies it. None for one that no level depends on."""
        name = self._names.get(quote.name)
        if name is None and quote.name in self._home_lines:
            name, rate = self._home_lines[quote.name]
            last, bid, ask = (price and WORKING.multiply(price, rate) for price in (quote.last, quote.bid, quote.ask))
            quote = quote._replace(last=last, bid=bid, ask=ask)
        is_pair = name is None and len(quote.name) == 7 and quote.name[3] == "/"
        if name is None and not is_pair:
            return None
        name = name or quote.name.upper()
        old = self._latest.get(name)
        if old and quote.moment < old.moment:
            raise BadQuote(f"it is older than the quote of {name} on line {old.line}")
        new = quote._replace(bid=quote.bid or old.bid, ask=quote.ask or old.ask) if old else quote
        if quote.bid and quote.ask and quote.bid > quote.ask:
            raise BadQuote(f"the bid of {trimmed(quote.bid)} is above the ask of {trimmed(quote.ask)}")
        middle = EXACT.multiply(EXACT.add(new.bid, new.ask), _HALF) if new.bid and new.ask else None
        if is_pair:
            price = quote.last or middle
        else:
            price = (middle or quote.last) if self._rulebook.intraday.price == "midpoint" else quote.last
        change = price and (self._rate_change(name, price) if is_pair else self._price_change(name, price))

        def apply() -> None:
            self._latest[name] = new
            if change:
                change()

        return apply if price or self._rulebook.intraday.price == "midpoint" or is_pair else None

    def levels(self, moment: datetime) -> list[Tick]:
        decimals = self._rulebook.rounding.level
        return [
            Tick(moment, variant, half_up(WORKING.divide(book.value(self._rates), book.divisor), decimals))
            for variant, book in self._books.items()
        ]

    def unquoted(self) -> list[str]:
        return sorted(self._opening.keys() - self._latest.keys())

    def _price_change(self, name: str, price: Decimal) -> Callable[[], None]:
        opening = self._opening[name]
        if opening and size(float(price) / float(opening)) * float(self._rulebook.checks.hundredfold_within) >= 100:
            raise BadQuote(f"{name} at {trimmed(price)} is far from its opening price of {brief(opening)}")
        rounded = half_up(price, self._rulebook.rounding.price)

        def change() -> None:
            with calculating(self.day):
                for book in self._books.values():
                    book.take(name, rounded)

        return change

    def _rate_change(self, pair: str, rate: Decimal) -> Callable[[], None]:
        """A currency keeps its last closing rate until the day's own quotes give one, directly or crossed."""
        rulebook, opposite = self._rulebook, f"{pair[4:]}/{pair[:3]}"
        pairs = {key: known for key, known in self._pairs.items() if key != opposite} | {pair: Rate(0, rate)}
        rates = dict(self._rates)
        for currency, opening in self._opening_rates.items():
            major = MINOR_UNITS.get(currency, currency)
            if major != rulebook.currency and (found := derived_rate(pairs, major, rulebook.currency, self.day)):
                unit = ONE if major == currency else Decimal("0.01")
                rates[currency] = now = EXACT.multiply(half_up(found.rate, rulebook.rounding.fx), unit)
                if not now or size(float(now) / float(opening)) > rulebook.checks.jump:
                    raise BadQuote(f"{pair} at {trimmed(rate)} is far from the last closing rate. Is it inverted?")

        def change() -> None:
            self._pairs, self._rates = pairs, rates

        return change


class Clock:
    """The moments of one day at which a level is due: every interval from the start of the hours to their end."""

    def __init__(self, facts: Facts, day: Date) -> None:
        hours = facts.rulebook(day).intraday
        zone, is_overnight = ZoneInfo(hours.timezone), hours.end < hours.start
        self.step = timedelta(seconds=hours.interval_seconds)
        self.start = datetime.combine(day - DAY if is_overnight else day, hours.start, zone).astimezone(UTC)
        self.end = datetime.combine(day, hours.end, zone).astimezone(UTC)
        self.dawn = min(self.start, datetime.combine(day, time.min, zone))
        self.dusk = datetime.combine(day + DAY, time.min, zone)

    @staticmethod
    def day_of(facts: Facts, moment: datetime) -> Date:
        hours = facts.rulebook(moment.date()).intraday
        local = moment.astimezone(ZoneInfo(hours.timezone))
        return local.date() + DAY if hours.end < hours.start <= local.time() else local.date()

    def due(self, moment: datetime) -> datetime:
        """The first level that a quote of this moment counts in."""
        return self.start + max(-((self.start - moment) // self.step), 0) * self.step


def ticks(
    facts: Facts,
    quotes: Iterable[FeedQuote],
    skip: Callable[[int, str], None],
    note: Callable[[str], None],
    day: Date | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
    warn: Callable[[str], None] | None = None,
) -> Iterator[Tick]:
    """Each level counts the quotes up to and at its moment, and is given as soon as a later quote shows that it is due.

    The day is that of the first quote, unless it is named. `skip` is called with the line of each bad quote.
    """

    def open_on(day: Date) -> tuple[Board, Clock]:
        board = Board(facts, day, variant, state_cache)
        for warning in board.warnings:
            (warn or note)(warning)
        return board, Clock(facts, day)

    opened = open_on(day) if day else None
    due: datetime | None = None
    given = reached = datetime.min.replace(tzinfo=UTC)
    unused = after_hours = 0
    for quote in quotes:
        if opened is None:
            day = Clock.day_of(facts, quote.moment)
            opened = open_on(day)
        (board, clock), moment = opened, quote.moment
        try:
            if not clock.dawn <= moment < clock.dusk:
                raise BadQuote(f"{moment.isoformat()} is not on {day}")
            if moment <= given:
                raise BadQuote(f"{moment.isoformat()} comes after the level of {given.isoformat()} was given")
            apply = board.prepare(quote) if moment <= clock.end else None
        except BadQuote as fault:
            skip(quote.line, str(fault))
            continue
        reached = max(reached, moment)
        if moment > clock.end:
            after_hours += 1
            # One stray late timestamp must not close the day, so it brings out the last level only.
            if due is None or due + clock.step <= clock.end:
                continue
        due = due or clock.due(moment)
        while due < moment and due <= clock.end:
            yield from board.levels(due)
            given, due = due, due + clock.step
        if apply:
            apply()
        elif moment <= clock.end:
            unused += 1
    if reached.year == 1:
        raise Refused("The feed has no quote that can be used. Mend its lines, or check " + Option("on") + ".")
    if opened and due:
        board, clock = opened
        while reached >= clock.start and due <= min(clock.due(reached), clock.end):
            yield from board.levels(due)
            given, due = due, due + clock.step
    if unused:
        note(f"Quotes left out, being of no member or without the price that the rulebook uses: {unused:,}.")
    if opened and (names := opened[0].unquoted()):
        more = f" and {len(names) - _NAMES_SHOWN:,} more" * (len(names) > _NAMES_SHOWN)
        note(f"Members with no quote, which kept their last price: {', '.join(names[:_NAMES_SHOWN])}{more}.")
    if after_hours:
        note(f"Quotes left out, being after the rulebook's hours: {after_hours:,}.")
    if given.year == 1:
        note("No quote falls within the rulebook's hours, so there is no level.")
