"""What the next decision would be, if the facts stayed as they are."""

from ledger.events.decisions import SelectionMade, WeightsDecided
from ledger.rulebook.days import months_later
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasions


def next_decision(facts: Facts, replay: Replay) -> tuple[str | None, WeightsDecided | None]:
    """A sentence on the first occasion still to be decided, and its weights as of the replay's close."""
    occasions, today = Occasions(facts), replay.day
    coming = occasions.between(today, months_later(today, 13))
    occasion = next((each for each in coming if not occasions.is_settled(each)), None)
    if occasion is None:
        return None, None
    made = occasions.recorded(SelectionMade, occasion) if occasion.selection else None
    lead = f"Next is {occasion.label()}, decided on {occasion.weighting if made else occasion.start}."
    decider = Decider(occasions, occasion._replace(selection=occasion.selection and today, weighting=today))
    try:
        selection = made.event if made else decider.select(replay) if occasion.selection else None
        decision, _ = decider.weigh(replay, selection)
    except CalculationError as error:
        return f"{lead} On the data of {today}, {error.problem.split('. ')[0]}.", None
    return f"{lead} On the data of {today}: {decision.outcome}.", decision
