"""The order in which a morning's actions are applied."""

from collections.abc import Iterable

from ledger.events.actions import ACTION_TYPES, Action
from ledger.streams import Fact

_ORDER = (
    "merger",
    "delisting",
    "nationalisation",
    "insolvency",
    "connect_removal",
    "sanction",
    "listing_change",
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
RANKS = {kind: _ORDER.index(kind) if kind in _ORDER else len(_ORDER) for kind in ACTION_TYPES}
FIRST_AFTER_REMOVALS = RANKS["spin_off"]


def in_order(actions: Iterable[Fact[Action]]) -> list[Fact[Action]]:
    """By ex-date, type and instrument, so that terms are per share held the evening before.

    Where an action has a `sequence`, its instrument's actions trade places among themselves and the other
    numbered ones: lowest number first, and those with none last.
    """
    ordered = sorted(actions, key=lambda f: (f[1].date, RANKS[f[1].type], f[1].instrument, f[1].key()))
    numbered = {action.instrument for _, action in ordered if action.sequence is not None}
    if numbered:
        places = [place for place, (_, action) in enumerate(ordered) if action.instrument in numbered]
        moved = sorted(
            (ordered[place] for place in places),
            key=lambda f: (f[1].date, f[1].sequence is None, f[1].sequence),
        )
        for place, fact in zip(places, moved, strict=True):
            ordered[place] = fact
    return ordered
