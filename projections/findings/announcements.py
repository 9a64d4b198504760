"""Actions that name an unknown instrument, or that were announced too late."""

from collections.abc import Iterable
from difflib import get_close_matches

from ledger.events.actions import Action
from ledger.events.market import ClosesRecorded
from projections.calculation.actions.effective_dates import end_of_notice
from projections.facts.known import Facts
from projections.findings.finding import Finding
from projections.findings.members import Members
from projections.findings.price_history import MEMORY, PriceHistory, earlier


def short_notice(facts: Facts, action: Action) -> Finding | None:
    """An action whose ex-date comes before the end of the notice period that the rulebook requires."""
    earliest = end_of_notice(facts, action)
    if earliest is None or action.date >= earliest:
        return None
    evidence = (
        f"T{action.label()[1:]} was announced on {action.announcement_date}, which is too short a notice: "
        f"the rulebook's ends on the morning of {earliest}."
    )
    key = (action.type, str(action.announcement_date))
    return Finding(action.date, "short_notice", action.instrument, key, evidence, "Tell the index's users.", False)


def unknown_instrument(history: PriceHistory, action: Action, members: Members | None) -> Finding | None:
    """An action of an unknown name. It blocks publication only if the name looks like a member's, mistyped."""
    facts, name, day = history.facts, action.instrument, action.date
    if facts.instruments.is_described(name) or (members and name in members):
        return None
    latest = facts.last_date(ClosesRecorded, facts.closes, day)
    if latest is None or history.close(name, latest) or history.close_before(name, latest):
        return None
    if any(other.instrument != name for other in history.actions(name, earlier(day, MEMORY), day)):
        return None
    if any(name in rows for _, rows in facts.universe.back_from(day, earlier(day, MEMORY))):
        return None
    closes = facts.closes.on(latest)
    meant = _likely_meant(facts, action, members or (closes.roster.names if closes else ()))
    evidence = f"T{action.label()[1:]} is for an unknown instrument: {name} has no description and no close."
    cure = (
        f'Did you mean "{meant}"? Then void it, and import it under that name.'
        if meant
        else "It changes nothing. Check the identifier's spelling."
    )
    return Finding(day, "unknown_instrument", name, (action.type,), evidence, cure, blocks=meant is not None)


def _likely_meant(facts: Facts, action: Action, names: Iterable[str]) -> str | None:
    spellings: dict[str, str] = {}
    for name in sorted(names):
        instrument = facts.instruments.get(name, action.date)
        spellings |= {alias.upper(): name for alias in (instrument.isin, instrument.ticker, name) if alias}
    given = action.instrument.upper()
    # A vendor's suffix, as in "VOD.L" or "AAPL US", or the same letters in another order.
    stem = given.replace(" ", ".").partition(".")[0]
    shuffled = [alias for alias in spellings if sorted(alias) == sorted(given)]
    matches = [alias for alias in (given, stem) if alias in spellings] + shuffled
    matches = matches or get_close_matches(given, spellings, n=1, cutoff=0.75)
    return spellings[matches[0]] if matches else None
