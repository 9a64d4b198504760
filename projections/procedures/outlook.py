"""What lies ahead of an index: its next decision, and the end of its calendars."""

from datetime import timedelta

from ledger.values import Date, Value
from projections.facts.known import Facts
from projections.procedures.calendars import calendar_ends

_FARTHEST = timedelta(days=400)


class Outlook(Value):
    """`calendar` is the exchange whose recorded sessions end first, given only if that is soon."""

    next_decision: Date | None = None
    decision: str | None = None
    calendar: str | None = None
    calendar_ends: Date | None = None


def outlook_of(facts: Facts) -> Outlook:
    if facts.terminated_on and facts.terminated_on <= (facts.published_through() or Date.min):
        return Outlook()
    day, kind = _next_decision(facts)
    end = next((each for each in calendar_ends(facts) if each.is_near), None)
    return Outlook(next_decision=day, decision=kind, calendar=end and end.exchange, calendar_ends=end and end.through)


def _next_decision(facts: Facts) -> tuple[Date | None, str | None]:
    """The first day after the published ones on which the schedule selects or weights."""
    if not any(book.rules.get("schedule") for _, _, book in facts.editions):
        return None, None
    from projections.methodology.occasions import Occasions  # It is slow to import, and many indices have no schedule.

    done, occasions = facts.published_through() or facts.base.base_date, Occasions(facts)
    last = min(done + _FARTHEST, facts.terminated_on or Date.max)
    coming = (
        (day, f"{what} ({each.kind})")
        for each in occasions.between(done, last)
        for what, day in (("selection", each.selection), ("weighting", each.weighting))
        if day and day > done and not occasions.omission(each)
    )
    return min(coming, default=(None, None))
