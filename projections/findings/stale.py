"""Closes that do not change. The check distinguishes a frozen feed from a quiet or invented price."""

from decimal import Decimal
from itertools import islice, pairwise

from ledger.advice import Option
from ledger.rulebook.checks import Checks
from ledger.values import Date, trimmed
from projections.findings.finding import Finding, values
from projections.findings.moves import MarketMoves
from projections.findings.price_history import MEMORY, PriceHistory, earlier


class Standstills:
    """A price is moving if it changed at two closes in a row. One step, as in a worked example, is not enough."""

    def __init__(self, history: PriceHistory, market: MarketMoves) -> None:
        self._history, self._market = history, market
        self._counted: tuple[Date, int, int] = (Date.min, 0, 0)
        self._spells: dict[str, tuple[Date, Date | None]] = {}
        """By name, the last day that was asked about, and the day on which the price froze, if it did."""
        self._feed: tuple[Date, bool] = (Date.min, False)

    def is_feed_frozen(self, day: Date) -> bool:
        """Whether most closes changed on the last day on which any did. Each further day of a freeze counts too."""
        days = (date for date, _ in self._history.facts.closes.back_from(day, earlier(day, MEMORY)))
        is_frozen = False
        for later, before in pairwise(days):
            if later == self._feed[0]:
                is_frozen = self._feed[1]
                break
            now, then = self._market.closes(later), self._market.closes(before)
            changes = [close != then[name] for name, close in now.items() if name in then]
            if any(changes):
                is_frozen = 2 * sum(changes) > len(changes)
                break
        self._feed = day, is_frozen
        return is_frozen

    def finding(self, name: str, day: Date, checks: Checks) -> Finding | None:
        """The finding blocks if most other prices move, or if this one did. It is for review if only some move."""
        close = self._history.close(name, day)
        assert close is not None
        moving, count = self._moving(day)
        if 2 * moving > count:
            blocks, contrast = True, "while most others move"
        elif frozen := self._frozen_on(name, day, close):
            blocks, contrast = True, f"although it was moving until {frozen}"
        elif moving:
            blocks, contrast = False, "while another moves"
        else:
            return None
        evidence = (
            f"{name} is stale: its close of {trimmed(close)} has not changed for {checks.stale_days} days or more, "
            f"{contrast}."
        )
        cure = "Import the right closes with " + Option("reason") + ", or a suspension."
        return Finding(day, "stale_close", name, values(close), evidence, cure, blocks)

    def _moving(self, day: Date) -> tuple[int, int]:
        """How many of a day's closes are moving, and how many there are."""
        if self._counted[0] != day:
            days = list(islice(self._history.facts.closes.back_from(day, earlier(day, MEMORY)), 3))
            (_, closes), *before = days
            moving: set[str] = set()
            if len(before) == 2:
                eve, first = before[0][0], before[1][0]
                moving = self._market.movers(first, eve) & self._market.movers(eve, day)
            self._counted = day, len(moving), closes.event.count()
        return self._counted[1:]

    def _frozen_on(self, name: str, day: Date, close: Decimal) -> Date | None:
        """The first day of this close, if the price was moving until then."""
        history, oldest = self._history, earlier(day, MEMORY)
        asked, frozen = self._spells.get(name, (Date.min, None))
        since = day
        while (last := history.close_before(name, since)) and last[0] >= oldest and last[1] == close:
            since = last[0]
            if since == asked:
                break
        else:
            older = last and last[0] >= oldest and history.close_before(name, last[0])
            frozen = since if last and older and older[1] != last[1] else None
        self._spells[name] = day, frozen
        # A run that starts today looks no further back, and must find the same.
        before = frozen and history.close_before(name, frozen)
        return frozen if before and before[0] >= oldest else None
