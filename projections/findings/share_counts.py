"""Share counts that jump with no action to account for it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from math import log, prod
from statistics import median_low

from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.effects import Offer, ShareCount, paying_buyer
from ledger.values import Date, trimmed
from projections.calculation.actions.counts import last_row, outstanding
from projections.calculation.actions.followed_count import own_count
from projections.facts.folding import UniverseRow
from projections.facts.timeline import DAY
from projections.findings.finding import CORRECT, Finding, about, change, size, values
from projections.findings.price_history import MEMORY, PriceHistory, earlier, share_factor

_STEADY, _SAME_GROWTH = 1.25, 0.02


def universe_findings(history: PriceHistory, day: Date, rows: Mapping[str, UniverseRow]) -> Iterator[Finding]:
    """Compares each company's shares outstanding with those of its last row."""
    counts = {name: count for name, row in rows.items() if (count := outstanding(row))}
    limit = history.facts.rulebook(day).checks.share_jump
    for since, before in history.facts.universe.back_from(earlier(day, DAY), earlier(day, MEMORY)) if counts else ():
        for name in sorted(counts.keys() & before.keys()):
            if old := outstanding(before[name]):
                new = counts.pop(name)
                if (ratio := _surprise(history, name, old, since, new, day)) and size(ratio) > limit:
                    yield _found(name, "shares outstanding", old, since, new, day, ratio)
        if not counts:
            return


def composition_findings(history: PriceHistory, composition: CompositionSet) -> Iterator[Finding]:
    """Compares index shares with those of the last composition. All may be scaled alike, as a fund's are."""
    day = composition.date
    last = _last_by_shares(history, day) if composition.by_shares() else None
    if last is None:
        return
    since, until = last.fixing_date, composition.fixing_date
    moves = {
        name: (old, target.shares, ratio)
        for name, target in sorted(composition.targets.items())
        if name in last.targets and (old := last.targets[name].shares) and target.shares
        if (ratio := _surprise(history, name, old, since, target.shares, until))
    }
    common = median_low([ratio for _, _, ratio in moves.values()]) if len(moves) > 2 else 1.0
    steady = sum(size(ratio / common) < _STEADY for _, _, ratio in moves.values())
    if 3 * steady < 2 * (len(moves) - 1):
        return  # The basket was weighted anew, which is a decision and not a mistake.
    limit = history.facts.rulebook(day).checks.index_share_jump
    for name, (old, new, ratio) in moves.items():
        if min(size(ratio), size(ratio / common)) > limit:
            yield _found(name, "index shares", old, last.date, new, day, ratio)


def change_finding(history: PriceHistory, action: Action) -> Finding | None:
    """A change of shares accounts for itself, unless it is implausibly large or anticipates a split."""
    name, day, count = action.instrument, action.date, action.effect()
    new = count.shares if isinstance(count, ShareCount) else None
    if new is None:
        return None
    if row := last_row(history.facts, name, earlier(day, DAY)):
        old, counted_on, dated = row.shares, row.day, row.day
    elif (last := _last_by_shares(history, day)) and (own := own_count(history.market, last, day, name)):
        old, counted_on, dated = own.shares, own.day, max(own.day, last.date)
    else:
        return None
    ratio = _surprise(history, name, old, counted_on, new, day, action)
    checks = history.facts.rulebook(day).checks
    if ratio and size(ratio) > checks.index_share_jump:
        return _found(name, "shares", old, dated, new, day, ratio)
    for coming in history.coming_actions(name, day, checks.duplicate_days):
        if ratio and (factor := share_factor(coming)) != 1 and abs(log(ratio) / log(factor) - 1) < _SAME_GROWTH:
            evidence = f"{name} has {trimmed(new)} shares after {trimmed(old)}, as it would after {coming.label()}."
            cure = "If that count is of the time after it, void the change or give it the same ex-date."
            return Finding(day, "share_jump", name, values(old, new), evidence, cure)
    return None


def _last_by_shares(history: PriceHistory, before: Date) -> CompositionSet | None:
    facts = history.facts
    day = facts.last_date(CompositionSet, facts.compositions, earlier(before, DAY))
    fact = facts.compositions.on(day) if day and day < before else None
    return fact.event if fact and fact.event.by_shares() else None


def _surprise(
    history: PriceHistory, name: str, old: Decimal, since: Date, new: Decimal, day: Date, own: Action | None = None
) -> float | None:
    """The new count over the old one carried through the actions since. None after a deal paid in shares."""
    expected = float(old)
    actions = [action for action in history.actions(name, since + DAY, day) if action is not own]
    for action in actions:
        effect = action.effect()
        if action.instrument != name:
            if paying_buyer(effect):
                return None
        elif isinstance(effect, ShareCount) and effect.shares:
            expected = float(effect.shares)
        elif isinstance(effect, Offer) and not effect.is_automatic:
            expected *= 1 + float(effect.shares / effect.per)
        else:
            expected *= share_factor(action)
    # Index shares and a company's shares need not be on one scale, so either reading will do.
    split_only = float(old) * prod(share_factor(action) for action in actions if action.instrument == name)
    return min(float(new) / expected, float(new) / split_only, key=size)


def _found(name: str, what: str, old: Decimal, since: Date, new: Decimal, day: Date, ratio: float) -> Finding:
    evidence = (
        f"{name} has {trimmed(new)} {what} after {trimmed(old)} on {since}: a jump of {change(ratio)} "
        f"from the {about(float(new) / ratio)} that its actions lead one to expect."
    )
    cure = "Import the missing split or other action, or check the share count and " + CORRECT + "."
    return Finding(day, "share_jump", name, values(old, new), evidence, cure)
