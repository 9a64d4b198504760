"""Compares a close with the one before it, allowing for the actions between them and for the market's move."""

from bisect import bisect_left
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from math import log, prod

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Split
from ledger.values import Date, trimmed
from projections.facts.timeline import DAY
from projections.findings.finding import CORRECT, Finding, about, change, is_hundredfold, size, values
from projections.findings.price_history import PriceHistory, earlier, share_factor
from projections.findings.suspects import floats

_CLEARLY_BETTER = 3
"""Without the action, at most a third of the mismatch may remain."""
_TWINS_WITHIN, _TWIN_MISMATCH = 0.05, 1.005
"""Two actions whose effects on the price agree within 5% look like one event, so a small mismatch counts."""


class MarketMoves:
    """How the instruments moved between two days, with their actions counted."""

    def __init__(self, history: PriceHistory) -> None:
        self._history = history
        self._known: dict[tuple[Date, Date], tuple[dict[str, float], list[float]]] = {}

    def without(self, name: str, since: Date, day: Date) -> float:
        """The median move of all other instruments, or 1 if there is none. Of two medians, it takes the smaller."""
        moves, ordered = self._between(since, day)
        own = bisect_left(ordered, moves[name]) if name in moves else len(ordered)
        others = len(ordered) - (name in moves)
        if not others:
            return 1.0
        median = min((ordered[place + (place >= own)] for place in ((others - 1) // 2, others // 2)), key=size)
        most = float(self._history.facts.rulebook(day).checks.market_move)
        return min(max(median, 1 / most), most)

    def movers(self, since: Date, day: Date) -> set[str]:
        """The instruments that moved by more than their actions."""
        return {name for name, move in self._between(since, day)[0].items() if abs(move - 1) > 1e-9}

    def _between(self, since: Date, day: Date) -> tuple[dict[str, float], list[float]]:
        if (since, day) not in self._known:
            if len(self._known) > 16:
                self._known.clear()
            moves = self._moves(since, day)
            self._known[since, day] = moves, sorted(moves.values())
        return self._known[since, day]

    def _moves(self, since: Date, day: Date) -> dict[str, float]:
        history = self._history
        before, now = (self.closes(date) for date in (since, day))
        moves = {name: close / before[name] for name, close in now.items() if name in before}
        acting = {
            action.instrument for _, facts in history.facts.actions.between(since + DAY, day) for _, action in facts
        }
        for name in acting & moves.keys():
            actions = history.own_actions(name, since + DAY, day)
            if expected := history.adjusted(name, Decimal(before[name]), since, day, actions):
                moves[name] = now[name] / float(expected)
            else:
                del moves[name]
        return moves

    def closes(self, day: Date) -> dict[str, float]:
        closes = self._history.facts.closes.on(day)
        pairs = zip(closes.event.mentions(), floats(closes.event.closes), strict=True) if closes else ()
        return {name: close for name, close in pairs if close > 0}


class Move:
    """An instrument's close of `day`, and its last one before."""

    subject = "The close"

    def __init__(
        self,
        history: PriceHistory,
        market: MarketMoves,
        name: str,
        day: Date,
        close: Decimal,
        last: tuple[Date, Decimal],
    ) -> None:
        self.history, self._market, self.name, self.day, self.close = history, market, name, day, close
        self.since, self.before = last
        self.checks = history.facts.rulebook(day).checks
        self.actions = history.own_actions(name, self.since + DAY, day)

    @classmethod
    def of(cls, history: PriceHistory, market: MarketMoves, name: str, day: Date) -> "Move | None":
        close = history.close(name, day)
        last = history.close_before(name, day) if close else None
        return cls(history, market, name, day, close, last) if close and last else None

    @cached_property
    def market(self) -> float:
        return self._market.without(self.name, self.since, self.day)

    def surprise(self, actions: list[Action]) -> float | None:
        """The close over the price that these actions lead one to expect."""
        expected = self.history.adjusted(self.name, self.before, self.since, self.day, actions)
        return float(self.close / expected) if expected else None

    def unexplained(self, surprise: float) -> float:
        """The size of a move, or its size relative to the market if that is less."""
        return min(size(surprise), size(surprise / self.market))

    def finding(self) -> Finding | None:
        checks = self.checks
        surprise = self.surprise(self.actions)
        if surprise is None:
            return self._finding_without_terms()
        splits = [action for action in self.actions if share_factor(action) != 1]
        if splits and size(surprise) > checks.split_mismatch and (found := self._split_finding(splits, surprise)):
            return found
        if is_hundredfold(surprise, checks.hundredfold_within):
            return self._hundredfold(surprise)
        if found := self.surplus_action():
            return found
        if size(surprise) > checks.jump and self.unexplained(surprise) > checks.jump:
            return self._jump(surprise)
        return None

    def surplus_action(self) -> Finding | None:
        """The actions together do not fit the close, and would without one of them."""
        surprise = self.surprise(self.actions) if self.actions else None
        if surprise is None or size(surprise) <= min(_TWIN_MISMATCH, float(self.checks.action_mismatch)):
            return None
        without = [(each, self.surprise([a for a in self.actions if a is not each])) for each in self.actions]
        rests = [(each, rest) for each, rest in without if rest and size(rest / surprise) > 1 + 1e-9]
        # A lone action is no sign of a double entry, and an ordinary day's move can hide a small one.
        # Nor is a split beside a regular dividend, unless they are twins.
        others = [each for each, _ in rests if not isinstance(each.effect(), Split)]
        lone = others if len(others) == 1 and others[0].regular_dividend() else []
        allowed = self.checks.action_mismatch if len(rests) > 1 else self.checks.split_mismatch
        surplus = [
            action
            for action, rest in rests
            if (left := self.unexplained(surprise)) > _TWIN_MISMATCH
            and self.unexplained(rest) ** _CLEARLY_BETTER < left
            and (left > (self.checks.split_mismatch if action in lone else allowed) or self._has_twin(action))
        ]
        if not surplus:
            return None
        expected, labels = about(float(self.close) / surprise), [action.label() for action in surplus]
        evidence = (
            f"{self.told()}, but its actions lead one to expect about {expected}. "
            f"{self.subject} fits without {' or without '.join(labels)}."
        )
        cure = "If one event is recorded twice, void the entry of the wrong type. Otherwise check the ex-date."
        return self._found("surplus_action", evidence, cure, expected)

    def _has_twin(self, action: Action) -> bool:
        """Whether an action of another type, on this day or near it, takes as much off the price."""
        nearby = self.history.own_actions(
            self.name, earlier(action.date, timedelta(self.checks.duplicate_days)), self.day
        )
        nearby += self.history.coming_actions(self.name, self.day, self.checks.duplicate_days)
        others = [self._price_effect(each) for each in nearby if each.type != action.type]
        own = self._price_effect(action) if others else 0
        return bool(own) and any(abs(other / own - 1) < _TWINS_WITHIN for other in others)

    def _price_effect(self, action: Action) -> float:
        """The logarithm of the factor by which an action alone moves the price, or 0 if that is not known."""
        last = self.history.close_before(self.name, action.date)
        after = last and self.history.adjusted(self.name, last[1], last[0], action.date, [action])
        return log(after / last[1]) if last and after else 0

    def _finding_without_terms(self) -> Finding | None:
        """An action of unknown or impossible value excuses a fall, but neither a rise nor a slip of the unit."""
        surprise = self.surprise([a for a in self.actions if not isinstance(a.effect(), Cash | ChildShares)])
        if surprise and is_hundredfold(surprise, self.checks.hundredfold_within):
            return self._hundredfold(surprise)
        if surprise and surprise > self.checks.jump and self.unexplained(surprise) > self.checks.jump:
            return self._jump(surprise)
        return None

    def _split_finding(self, splits: list[Action], surprise: float) -> Finding | None:
        left, last = self.unexplained(surprise), splits[-1]
        if left <= self.checks.split_mismatch:
            return None
        factor, whole = share_factor(last), prod(map(share_factor, splits))
        nearby = self.history.own_actions(
            self.name, earlier(last.date, 3 * timedelta(self.checks.duplicate_days)), self.day
        )
        twins = [a for a in nearby if a is not last and size(share_factor(a) / factor) < 1.001]
        near = min(left, float(self.checks.jump))
        if twins and self.unexplained(surprise / factor) < near:
            evidence = f"{self.told()}. That leaves no room for {last.label()}, which repeats {twins[-1].label()}."
            cure = "The split is applied twice: void the one with the wrong ex-date or type."
            return self._found("split_twice", evidence, cure, about(whole))
        expected = f"{last.label()} leads one to expect about {about(float(self.close) / surprise)}"
        if self.unexplained(surprise / whole) < near:
            cure = "The closes may be adjusted already: import them as traded, or correct the split's ex-date."
            return self._found("split_without_move", f"{self.told()}, but {expected}.", cure, about(whole))
        if self.unexplained(surprise * whole) < near:
            cure = (
                "The split seems to be applied twice in the closes: import them as traded, with "
                + Option("reason")
                + "."
            )
            return self._found("split_twice", f"{self.told()}, but {expected}.", cure, about(whole))
        return None

    def _hundredfold(self, surprise: float) -> Finding:
        evidence = f"{self.told()}: about 100 times {'higher' if surprise > 1 else 'lower'}{self._after_actions()}."
        cure = "One of the two may be in the wrong unit, such as pence for pounds: " + CORRECT + "."
        return self._found("hundredfold", evidence, cure, *self._expected(surprise))

    def _jump(self, surprise: float) -> Finding:
        market = f" The market moved {change(self.market)}." if self.market != 1 else ""
        evidence = f"{self.told()}: a jump of {change(surprise)}{self._after_actions() or ' with no action'}.{market}"
        cure: str = (
            "Import the missing split or other action, or the right close with "
            + Option("reason")
            + ". Waive a real move."
        )
        if self.actions:
            cure = "Check the action's terms (`shares` for every `per`) and the close. Waive a real move."
        elif (older := self.history.close_before(self.name, self.since)) and size(float(self.close / older[1])) < 1.1:
            cure = f"It is back at its level of {older[0]}, so suspect the close of {self.since}: " + CORRECT + "."
        return self._found("jump", evidence, cure, *self._expected(surprise))

    def _expected(self, surprise: float) -> list[str]:
        """The expected price is part of a finding's key, so that a waiver lapses when an action's terms change."""
        return [about(float(self.close) / surprise)] if self.actions else []

    def told(self) -> str:
        return f"{self.name} closed at {trimmed(self.close)} after {trimmed(self.before)} on {self.since}"

    def _after_actions(self) -> str:
        return f" even after {' and '.join(action.label() for action in self.actions)}" if self.actions else ""

    def _found(self, kind: str, evidence: str, cure: str, *more: str) -> Finding:
        return Finding(self.day, kind, self.name, (*values(self.before, self.close), *more), evidence, cure)
