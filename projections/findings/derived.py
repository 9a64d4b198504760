"""What is wrong with the data of a derived index: levels and rates that are missing, or far off."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import islice

from ledger.events.series import ForwardsRecorded, InterestRecorded, SeriesRecorded
from ledger.events.waivers import FindingWaived
from ledger.rulebook.formulas.funding import Funding
from ledger.values import MINOR_UNITS, Date, trimmed
from projections.calculation.arithmetic import WORKING
from projections.calculation.derived.inputs import Lookup
from projections.calculation.derived.replay import DerivedReplay
from projections.calculation.fx import derived_rate
from projections.calculation.level_replay import LevelReplay
from projections.facts.known import Facts
from projections.facts.series import fixings_back_from, values_on
from projections.facts.timeline import DAY
from projections.facts.underlyings import underlying_back_from
from projections.findings.finding import CORRECT, Finding, about, change, is_hundredfold, size, values
from projections.findings.rates import RateScan, is_used

_LOWEST_RATE = Decimal("-0.05")
_LARGEST_RATE_STEP = Decimal("0.02")
"""A fixing that moves by more than this, and to about a hundred times the one before, has changed its unit."""
_FORWARD_FROM_SPOT = 1.1
_MOST_DIVIDEND_POINTS = Decimal("0.1")
"""The part of an index's level that one day's dividends can plausibly be."""
_RATES_REMEMBERED = 14 * DAY

_MISSING = {
    "level": ("missing_level", "{} has no level on {}, so that of {} is used.", "level"),
    "fx": ("missing_fx", "{} has no exchange rate on {}, so that of {} is used.", "rate"),
    "interest": ("missing_interest", "{} has no fixing on {}, so that of {} is used.", "fixing"),
    "forward": ("missing_forward", "{} has no forward on {}, so it keeps its distance from the spot of {}.", "forward"),
}


class DerivedInspection:
    """Finds what is wrong from `first` through `last`. A span that includes the base date includes the history too."""

    def __init__(self, facts: Facts, first: Date, last: Date, *, blocking_only: bool = False) -> None:
        self._facts, self._last, self._blocking_only = facts, last, blocking_only
        self._first = first = Date.min if first <= facts.base.base_date else first
        self._scan = RateScan()
        facts.timeline(FindingWaived).load(first, last)
        kinds = (SeriesRecorded, InterestRecorded, ForwardsRecorded)
        days = {day for kind in kinds for day, _ in facts.timeline(kind).between(first, last)}
        days |= {day for day, _ in facts.rates.between(first if first == Date.min else first - _RATES_REMEMBERED, last)}
        self._days = sorted(days, reverse=True)

    def next_day(self) -> Date | None:
        return self._days[-1] if self._days else None

    def through(self, day: Date, replay: LevelReplay | None) -> list[Finding]:
        found: list[Finding] = []
        with localcontext(WORKING):
            while self._days and self._days[-1] <= day:
                found += self._inspect(self._days.pop())
        return [each for each in found if each.day >= self._first and (each.blocks or not self._blocking_only)]

    def at_close(self, replay: LevelReplay) -> list[Finding]:
        """What the day's formula asked for and did not find. The history is reported once, with the first return."""
        assert isinstance(replay, DerivedReplay)
        day, calendar = replay.day, self._facts.calendar()
        if not self._first <= day <= self._last:
            return []
        base_date, found = self._facts.base.base_date, list[Finding]()
        for lookup in dict.fromkeys(each for working in replay.workings.values() for each in working.lookups):
            if lookup.dated == lookup.asked or lookup.kind not in _MISSING:
                continue
            if lookup.kind == "interest":
                # A lag in calendar days often ends on a weekend, which has no fixing to miss.
                lookup = lookup._replace(asked=calendar.on_or_before(lookup.asked))
                is_due = lookup.dated < lookup.asked
            else:
                is_history = lookup.asked < base_date == calendar.offset(day, -1)
                is_due = lookup.asked == day or lookup.kind == "forward" or is_history
            found += [_missing(day, lookup)] * is_due
        return found

    def _inspect(self, day: Date) -> Iterator[Finding]:
        facts = self._facts
        if rates := facts.rates.on(day):
            for finding in self._scan.take(day, rates, facts.rulebook(day).checks):
                if is_used(finding.subject, rates, self._currencies(day), facts.base.currency) and self._counts(day):
                    yield finding
                elif finding.kind != "stale_fx":
                    yield finding._replace(blocks=False)
        if day >= self._first:
            yield from self._of_series(day)
            yield from self._of_interest(day)
            yield from self._of_forwards(day)

    def _of_series(self, day: Date) -> Iterator[Finding]:
        facts, today = self._facts, values_on(self._facts, SeriesRecorded, day)
        rulebook, cure = facts.rulebook(day), "Check the level and its unit, and " + CORRECT + ". Waive a real move."
        for each in rulebook.derived.underlying if rulebook.derived and today else ():
            latest = list(islice(fixings_back_from(facts, SeriesRecorded, each.name, day), 2)) if each.series else []
            if len(latest) == 2 and latest[0].day == day and min(latest[0].value, latest[1].value) > 0:
                now, before = latest
                if size(ratio := float(now.value / before.value)) > rulebook.checks.jump:
                    kind = "hundredfold" if is_hundredfold(ratio, rulebook.checks.hundredfold_within) else "jump"
                    evidence = (
                        f"{each.name} is {trimmed(now.value)} after {trimmed(before.value)} on {before.day}: "
                        f"a jump of {change(ratio)}."
                    )
                    key = values(before.value, now.value)
                    yield Finding(day, kind, each.name, key, evidence, cure, self._counts(day))
            paid = today.get(name := each.dividend_points or "")
            if paid and latest and abs(paid.rate) > latest[0].value * _MOST_DIVIDEND_POINTS:
                evidence = f"{name} pays {trimmed(paid.rate)} points on a level of {trimmed(latest[0].value)}."
                advice = "The series must give each day's own points, and not their running sum. Else " + CORRECT + "."
                yield Finding(day, "large_dividend", name, values(paid.rate), evidence, advice, self._counts(day))

    def _of_interest(self, day: Date) -> Iterator[Finding]:
        facts = self._facts
        funding: Funding | None = getattr(facts.rulebook(day).derived, "funding", None)
        highest = (funding or Funding(rate="any")).max_rate
        for name, (_, rate) in sorted(values_on(facts, InterestRecorded, day).items()):
            before = next(fixings_back_from(facts, InterestRecorded, name, day - DAY), None)
            has_leapt = before and before.value and abs(rate - before.value) > _LARGEST_RATE_STEP
            if not _LOWEST_RATE <= rate <= highest or (has_leapt and before and abs(rate / before.value) > 30):
                evidence = (
                    f"{name} is {trimmed(rate)} on {day}, which is {trimmed(rate * 100)}% a year and looks a "
                    "hundred times too large."
                )
                cure = (
                    f"Write {trimmed(rate)}% with its sign, and "
                    + CORRECT
                    + ". For high rates, raise funding.max_rate."
                )
                is_read = bool(funding and funding.rate == name and day >= self._first_fixing(funding))
                yield Finding(day, "interest_unit", name, values(rate), evidence, cure, is_read)

    def _of_forwards(self, day: Date) -> Iterator[Finding]:
        facts, forwards = self._facts, values_on(self._facts, ForwardsRecorded, day)
        for pair, (_, rate) in sorted(forwards.items()):
            base, _, quote = pair.partition("/")
            spots = (
                derived_rate(rates, base, quote, date) for date, rates in facts.rates.back_from(day, day - 7 * DAY)
            )
            spot = next(filter(None, spots), None)
            if spot and size(float(rate / spot.rate)) > _FORWARD_FROM_SPOT:
                evidence = f"The forward of {pair} is {trimmed(rate)}, far from the spot of {about(spot.rate)}."
                cure = "A forward is the outright rate, quoted as the spot is, and not its points. Check it, and "
                is_read = self._counts(day) and is_used(pair, forwards, self._currencies(day), facts.base.currency)
                yield Finding(day, "forward_off_spot", pair, values(rate), evidence, cure + CORRECT + ".", is_read)

    def _counts(self, day: Date) -> bool:
        """Whether a level or a rate of this day can affect the index."""
        formula = self._facts.base.derived
        return day >= self._facts.base.base_date or bool(formula and "history" in formula.needs)

    def _first_fixing(self, funding: Funding) -> Date:
        asked = self._facts.base.base_date - funding.lag * DAY
        return next((each.day for each in fixings_back_from(self._facts, InterestRecorded, funding.rate, asked)), asked)

    def _currencies(self, day: Date) -> set[str]:
        """The foreign currencies of the underlyings, and those that they hold."""
        facts, formula, found = self._facts, self._facts.base.derived, set[str]()
        for each in formula.underlying if formula else ():
            found.add(each.currency or facts.base.currency)
            for _, event in islice(underlying_back_from(facts, each.index, day), 1) if each.index else ():
                found.update([event.currency], *event.weights.values())
        return {MINOR_UNITS.get(currency, currency) for currency in found} - {facts.base.currency}


def _missing(day: Date, lookup: Lookup) -> Finding:
    kind, evidence, noun = _MISSING[lookup.kind]
    cure = f"Import the {noun}, or waive this if there was none."
    key = (str(lookup.asked), str(lookup.dated))
    return Finding(day, kind, lookup.name, key, evidence.format(lookup.name, *key), cure)
