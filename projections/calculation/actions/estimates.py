"""Which estimated dividend a confirmation settles."""

from collections.abc import Iterable
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.effects import Cash, FinalAmount
from ledger.streams import Fact
from projections.calculation.arithmetic import ZERO


class Estimate(NamedTuple):
    """`dividend` is None where the name has no dividend left to confirm. A guess rests on the amounts alone."""

    dividend: Action | None
    is_guess: bool = False
    is_repeat: bool = False
    """Whether the day has dividends, and other confirmations have settled them all."""


def estimate_of(confirmation: Action, actions: Iterable[Fact[Action]]) -> Estimate:
    """Looks among the actions of the ex-date. Each dividend is confirmed once.

    A confirmation whose id begins with a dividend's id settles that one. The others settle the estimates, and then the
    ordinary dividends. Several are paired with these by size, the largest with the largest.
    """
    own = sorted((a for _, a in actions if a.instrument == confirmation.instrument), key=Action.key)
    dividends = [(action, cash) for action in own if isinstance(cash := action.effect(), Cash)]
    if not dividends:
        return Estimate(None)
    unnamed = []
    for action in own:
        if isinstance(final := action.effect(), FinalAmount):
            named = [each for each in dividends if each[0].id and (action.id or "").startswith(each[0].id)]
            if not named:
                unnamed.append((final.amount, action.key()))
                continue
            dividends.remove(found := max(named, key=lambda each: len(each[0].id or "")))
            if action.key() == confirmation.key():
                return Estimate(found[0])
    dividends.sort(
        key=lambda each: (not (each[1].amount is None or each[1].is_estimate), not each[0].regular_dividend())
    )
    by_size = sorted(dividends[: len(unnamed)], key=lambda each: each[1].amount or ZERO, reverse=True)
    place = [key for _, key in sorted(unnamed, reverse=True)].index(confirmation.key())
    if place >= len(by_size):
        return Estimate(None, is_repeat=True)
    return Estimate(by_size[place][0], is_guess=len(by_size) > 1)
