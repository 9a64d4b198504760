"""The part of a run that takes decisions. On an index without rules it does nothing, and loads nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ledger.advice import Call
from ledger.events.compositions import EligibilityDecided, MembershipChanged
from ledger.events.decisions import BASE, SelectionMade, WeightsDecided
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.draft import Draft
from projections.facts.known import Facts
from projections.methodology.horizon import days_moved
from projections.state_cache import resume, state_cache_of
from projections.table import percentage

if TYPE_CHECKING:
    from projections.methodology.occasions import Occasion

_MOST_LINES = 12


def replay_on(facts: Facts, day: Date) -> Replay:
    """The index at a close, or on its base date where that is later."""
    day = max(day, facts.base.base_date)
    return resume(facts, day, state_cache_of(facts)).advance_to(day)


def _require_sessions(facts: Facts, occasion: Occasion, last: Date, names: Iterable[str] = ()) -> None:
    """An unknown holiday could move any day of an occasion, and a decision is recorded for good."""
    exchanges = {facts.instruments.get(name, occasion.weighting).exchange or "" for name in names}
    for calendar in map(facts.calendar, sorted({"", *exchanges})):
        if day := calendar.first_unknown(occasion.start, max(last, occasion.implementation)):
            raise CalculationError(f"{occasion.label()} cannot be decided. " + calendar.lack(day))


def _take_selection(draft: Draft, occasion: Occasion, replay: Replay | None) -> None:
    from projections.methodology.decision import Decider
    from projections.methodology.occasions import Occasions

    _require_sessions(draft.facts, occasion, occasion.implementation)
    draft.add(Decider(Occasions(draft.facts), occasion).select(replay))


def _take_weights(draft: Draft, occasion: Occasion, replay: Replay | None) -> None:
    """The composition follows its weights directly, which is how a reader knows that they belong together."""
    from projections.methodology.decision import Decider
    from projections.methodology.occasions import Occasions

    occasions = Occasions(draft.facts)
    selection = occasions.recorded(SelectionMade, occasion) if occasion.selection else None
    decider = Decider(occasions, occasion)
    decision, composition = decider.weigh(replay, selection.event if selection else None)
    day = decision.implementation
    names = [*(replay.state.first.holdings if replay else ()), *(composition.targets if composition else ())]
    _require_sessions(draft.facts, occasion, day, names if occasion.full_sessions else ())
    if composition and (standing := draft.facts.compositions.on(composition.date)):
        why = f"no change, as the composition of version {standing.version} stands for that day"
        update = {"steps": {}, "verdicts": {}, "outcome": why, "warnings": (f"In {occasion.label()}, {why}.",)}
        decision, composition = decision.model_copy(update=update), None
    draft.add(decision)
    if composition:
        draft.add(composition)
        draft.outcome.notes += decider.notes


class DueDecisions:
    """The decisions due through `last`, each added to the draft as the run reaches its day."""

    def __init__(self, draft: Draft, last: Date) -> None:
        self._draft, self._last, self._first_entry = draft, last, len(draft.entries)
        books = [book for _, _, book in draft.facts.editions]
        self._has_rules = draft.facts.has_rules
        self._has_mornings = any(
            book.actions.keep_eligible_spin_offs
            or book.actions.outside_buyer == "if_eligible"
            or book.rules.get("maintenance", {}).get("minimum_count")
            or book.follows("deletions")
            or book.follows("additions")
            for book in books
        )
        self._steps: list[tuple[Date, Date, bool, Occasion]] = []
        """The steps to take, the next one last: its day, its implementation day, and whether it is a weighting."""
        self._warnings: list[tuple[Date, str]] = []

    def catch_up(self) -> None:
        """Takes the decisions that a late fact, such as a merger, calls for on the mornings of published days."""
        if not self._has_mornings:
            return
        if moved := days_moved(self._draft.facts):
            replay = replay_on(self._draft.facts, moved[0])
            replay.load(moved[1])
            while replay.day < moved[1]:
                self.before_the_open(replay)
                replay.advance()

    def begin(self, done: Date | None) -> None:
        """Plans the steps. It then decides the first basket, and whatever an amendment or a void has left overdue."""
        if not self._has_rules:
            return
        from projections.methodology.occasions import Occasions

        draft, occasions = self._draft, Occasions(self._draft.facts)
        first = None if done else occasions.first_basket()
        for occasion in [*filter(None, [first]), *occasions.between(done or Date.min, self._last)]:
            if occasions.recorded(WeightsDecided, occasion) or occasions.omission(occasion):
                continue
            if imported := occasions.imported(occasion):
                if not done or occasion.weighting > done:
                    draft.outcome.notes.append(
                        f"The composition imported at version {imported.version} stands for {occasion.label()}. "
                        "The rules are not applied to it."
                    )
                continue
            if occasion.selection and not occasions.recorded(SelectionMade, occasion):
                self._steps.append((occasion.selection, occasion.implementation, False, occasion))
            self._steps.append((occasion.weighting, occasion.implementation, True, occasion))
        self._steps.sort(key=lambda step: (step[3].key != BASE, *step[:3]), reverse=True)
        while self._steps and self._steps[-1][3].key == BASE:
            self._take(None)
        while done and self._steps and self._steps[-1][0] <= done:
            self._take(replay_on(draft.facts, self._steps[-1][0]))

    def before_the_open(self, replay: LevelReplay) -> None:
        if not isinstance(replay, Replay):
            return  # Only an index that holds shares takes decisions.
        if self._has_mornings:
            from projections.methodology.parent_changes import all_morning_decisions

            for event in all_morning_decisions(replay):
                self._draft.add(event)
        if self._has_rules:
            from projections.methodology.breaches import departure_warnings

            self._warnings += [(replay.next_day(), warning) for warning in departure_warnings(replay)]

    def at_the_close(self, replay: LevelReplay) -> None:
        while isinstance(replay, Replay) and self._steps and self._steps[-1][0] <= replay.day:
            self._take(replay)

    def report(self) -> None:
        """Says what was decided on the days that the draft keeps."""
        report_decisions(self._draft, self._first_entry)
        kept = self._warnings and self._draft.facts.published_through()
        self._draft.outcome.warnings += [warning for day, warning in self._warnings if kept and day <= kept]
        if (
            self._has_rules
            and self._draft.outcome.dry_run
            and not (self._draft.outcome.error or self._draft.outcome.is_held)
        ):
            self._preview_the_next()

    def _preview_the_next(self) -> None:
        """Says what the first open decision would be, if the facts stayed as they are at the last published close."""
        from ledger.rulebook.days import months_later
        from projections.methodology.decision import Decider, fault_of
        from projections.methodology.occasions import Occasions

        facts, summary = self._draft.facts, self._draft.outcome.summary
        if (today := facts.published_through()) is None:
            return
        occasions = Occasions(facts)
        coming = occasions.between(today, months_later(today, 13))
        if (occasion := next((each for each in coming if not occasions.is_settled(each)), None)) is None:
            return
        replay = replay_on(facts, today)
        made = occasions.recorded(SelectionMade, occasion) if occasion.selection else None
        lead = f"Next is {occasion.label()}, decided on {occasion.weighting if made else occasion.start}."
        decider = Decider(occasions, occasion._replace(selection=occasion.selection and today, weighting=today))
        try:
            selection = made.event if made else decider.select(replay) if occasion.selection else None
            decision, _ = decider.weigh(replay, selection)
        except CalculationError as error:
            summary.append(f"{lead} On the data of {today}, " + fault_of(error))
        else:
            summary.append(f"{lead} On the data of {today}: {decision.outcome}.")
            summary += [_weight_lines(decision)] if decision.steps else []

    def _take(self, replay: Replay | None) -> None:
        _, _, is_weighting, occasion = self._steps.pop()
        (_take_weights if is_weighting else _take_selection)(self._draft, occasion, replay)


def report_decisions(draft: Draft, first_entry: int = 0) -> None:
    """Summarises the drafted decisions: all of them with their weights in a dry run, and otherwise the latest."""
    outcome, lines = draft.outcome, list[str]()
    for event, _, _ in draft.entries[first_entry:]:
        if isinstance(event, SelectionMade | WeightsDecided):
            outcome.warnings += event.warnings
            lines.append(f"{event.date}: {event.summary()}.")
        if isinstance(event, WeightsDecided) and outcome.dry_run and event.steps:
            lines.append(_weight_lines(event))
        elif isinstance(event, EligibilityDecided):
            verb = "qualifies" if event.eligible else "does not qualify"
            lines.append(f"{event.date}: {event.instrument} {verb} ({event.why}).")
        elif isinstance(event, MembershipChanged):
            lines.append(f"{event.date}: {event.why}.")
    if len(lines) > _MOST_LINES and not outcome.dry_run:
        lines = [
            f"{len(lines) - _MOST_LINES:,} earlier decisions: " + Call("schedule") + " lists them.",
            *lines[-_MOST_LINES:],
        ]
    outcome.summary += lines


def _weight_lines(decision: WeightsDecided) -> str:
    from textwrap import fill

    weights = sorted(decision.weights().items(), key=lambda item: (-item[1], item[0]))
    text = ", ".join(f"{name}={percentage(weight)}" for name, weight in weights)
    return fill(text, 80, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
