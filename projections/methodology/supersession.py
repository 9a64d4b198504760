"""Taking an occasion's decisions again, or withdrawing them. The old events stay on record."""

from ledger.events.corrections import FactsVoided
from ledger.events.decisions import BASE, SelectionMade, WeightsDecided
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.draft import Draft
from projections.methodology.agenda import _require_sessions, replay_on
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasion, Occasions


def retake(draft: Draft, occasion: Occasion) -> bool:
    """Takes again each step whose day is published, and adds what differs. It returns False if none is due yet."""
    published = draft.facts.published_through()
    if published is None or published < occasion.start:
        return False
    try:
        _retake(draft, occasion, published)
    except CalculationError as error:
        raise CalculationError("With this judgement, " + error.problem + " Nothing was recorded.") from None
    return True


def _retake(draft: Draft, occasion: Occasion, published: Date) -> None:
    def replay(day: Date) -> Replay | None:
        return None if occasion.key == BASE else replay_on(draft.facts, day)

    _require_sessions(draft.facts, occasion, occasion.implementation)
    occasions = Occasions(draft.facts)
    decider, selection, is_new = Decider(occasions, occasion), None, False
    if occasion.selection:
        selection, made = decider.select(replay(occasion.selection)), occasions.recorded(SelectionMade, occasion)
        if is_new := made is None or made.event != selection:
            draft.add(selection, supersedes=(made.version,) if made else ())
    if occasion.weighting > published:
        return
    decision, composition = decider.weigh(replay(occasion.weighting), selection)
    old = occasions.recorded(WeightsDecided, occasion)
    standing = draft.facts.compositions.on(decision.implementation)
    # A warning that is worded differently does not make another decision.
    if (
        old
        and not is_new
        and old.event.model_copy(update={"warnings": decision.warnings}) == decision
        and (composition is None or (standing and standing.event == composition))
    ):
        return
    if old and old.event.steps and (composition is None or composition.date != old.event.implementation):
        _void(draft, occasion, WeightsDecided)
    draft.outcome.notes += decider.notes
    draft.add(decision, supersedes=(old.version,) if old else ())
    if composition:
        draft.add(composition, supersedes=(standing.version,) if standing else ())


def withdraw(draft: Draft, occasion: Occasion) -> None:
    _void(draft, occasion, WeightsDecided)
    _void(draft, occasion, SelectionMade)


def _void(draft: Draft, occasion: Occasion, kind: type[SelectionMade] | type[WeightsDecided]) -> None:
    """Voids every version of a decision, since each void brings back the one before, and its composition too."""
    while True:
        occasions = Occasions(draft.facts)
        if kind is SelectionMade and (made := occasions.recorded(SelectionMade, occasion)):
            draft.add(FactsVoided(date=made.event.date, first=made.version, last=made.version))
        elif kind is WeightsDecided and (old := occasions.recorded(WeightsDecided, occasion)):
            draft.add(FactsVoided(date=old.event.date, first=old.version, last=old.version + bool(old.event.steps)))
        else:
            return
