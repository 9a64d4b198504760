"""The order in which a morning's actions are applied."""

from collections import defaultdict
from collections.abc import Iterable

from ledger.events.actions import ACTION_TYPES, Action, CashDistribution, DividendConfirmed
from ledger.streams import Fact
from ledger.values import Date

_ORDER = (
    "merger",
    "delisting nationalisation insolvency connect_removal sanction listing_change",
    "spin_off",
    "share_distribution",
    "dividend_confirmation",
    "dividend",
    "special_dividend",
    "return_of_capital",
    "treasury_stock_dividend",
    "rights",
    "bonus_issue",
    "buyback",
    "stock_dividend",
    "split",
    "shares_change",
)
RANKS = dict.fromkeys(ACTION_TYPES, len(_ORDER)) | {
    kind: rank for rank, kinds in enumerate(_ORDER) for kind in kinds.split()
}
"""The removals share one turn, whatever their cause."""
FIRST_AFTER_REMOVALS = RANKS["spin_off"]


def in_order(actions: Iterable[Fact[Action]]) -> list[Fact[Action]]:
    """By type and instrument, so that terms are per share held the evening before.

    A `sequence` orders them otherwise, and so do different ex-dates among the actions on one instrument.
    """
    ordered = sorted(actions, key=lambda f: (RANKS[f[1].type], f[1].instrument, f[1].key(), f[1].date))
    if numbered := {action.instrument for _, action in ordered if action.sequence is not None}:
        _follow_sequence(ordered, numbered)
    for _, action in ordered:
        if action.date != ordered[0][1].date:
            return _by_ex_date(ordered)
    return ordered


def _follow_sequence(ordered: list[Fact[Action]], numbered: set[str]) -> None:
    """These instruments' actions trade places among themselves: lowest number first, and those with none last."""
    places = [place for place, (_, action) in enumerate(ordered) if action.instrument in numbered]
    facts = [ordered[place] for place in places]

    def turn(fact: Fact[Action]) -> tuple[Date, bool, int]:
        action = fact.event
        if isinstance(action, DividendConfirmed):
            # It counts the shares that its dividend is paid on, so it goes right before that.
            paid = (a for _, a in facts if isinstance(a, CashDistribution) and a.instrument == action.instrument)
            action = next((dividend for dividend in paid if dividend.date == action.date), action)
        return action.date, action.sequence is None, action.sequence or 0

    for place, fact in zip(places, sorted(facts, key=turn), strict=True):
        ordered[place] = fact


def _by_ex_date(ordered: list[Fact[Action]]) -> list[Fact[Action]]:
    """Moves ahead of each action those that name one of its instruments and went ex before it."""
    turns = [(action.date, place) for place, (_, action) in enumerate(ordered)]
    naming: defaultdict[str, list[tuple[Date, int]]] = defaultdict(list)
    for turn, (_, action) in zip(turns, ordered, strict=True):
        for name in action.mentions():
            naming[name].append(turn)
    taken: dict[int, Fact[Action]] = {}

    def take(place: int) -> None:
        if place not in taken:
            names = ordered[place].event.mentions()
            for _, earlier in sorted(turn for name in names for turn in naming[name] if turn < turns[place]):
                take(earlier)
            taken[place] = ordered[place]

    for place in range(len(ordered)):
        take(place)
    return list(taken.values())
