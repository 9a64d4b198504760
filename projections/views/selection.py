"""Why each candidate is in the index or out of it, and how it came by its weight."""

from decimal import Decimal

from ledger.advice import Call
from ledger.errors import Refused, nearest
from ledger.events.compositions import CompositionSet
from ledger.events.decisions import SelectionMade, Verdict, WeightsDecided
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.arithmetic import WORKING, ZERO
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.horizon import horizon
from projections.methodology.occasions import decision_behind
from projections.state_cache import require_shares
from projections.table import Cell, Table, percentage, shown_weight

COLUMNS = (
    *("instrument", "selected", "weight", "reason", "rank", "rule", "value", "threshold", "steps"),
    *("decided_on", "implementation_date", "values"),
)


def selection(facts: Facts, on: Date, instrument: str | None = None) -> Table:
    """The decision implemented at the close of a day, or the last before. Weights are as decided."""
    require_shares(facts)
    code, base_date = facts.base.code, facts.base.base_date
    day = facts.last_date(CompositionSet, facts.compositions, on)
    composition = facts.compositions.on(day) if day else None
    if composition is None:
        cure = (
            "Use " + Call("run") + " to take the decisions that are due."
            if facts.base.rules
            else "Import its compositions."
        )
        cure = f"It starts on {base_date}. Ask for that day or a later one." if on < base_date else cure
        raise Refused(f"{code} has no selection on or before {on}. " + cure)
    decision = decision_behind(facts, composition)
    rows = _decided(facts, decision, composition.version) if decision else _imported(composition)
    if instrument is not None:
        names = [str(row[0]) for row in rows]
        if instrument not in names:
            raise Refused(f'"{instrument}" was no candidate for {day}.{nearest(instrument, names)}')
        rows = [rows[names.index(instrument)]]
    dates = (composition.event.fixing_date, composition.event.date)
    brief = ["instrument", "selected", "weight", "reason", *(["steps"] if instrument else [])]
    brief += ["values"] if instrument and rows[0][-1] else []
    title = f"{code} {heading(facts, composition)}, as known at version {facts.version}"
    notes = _notes(facts, composition.event.date, on)
    return Table(COLUMNS, [(*row[:-1], *dates, row[-1]) for row in rows], title, notes, facts.version, brief)


def heading(facts: Facts, composition: Fact[CompositionSet]) -> str:
    """Names the decision behind a composition."""
    decision, day = decision_behind(facts, composition), composition.event.date
    return f"{decision.kind} of {day}, decided on {decision.date}" if decision else f"imported composition of {day}"


def _decided(facts: Facts, decision: WeightsDecided, version: int) -> list[tuple[Cell, ...]]:
    made = _selection_behind(facts, decision, version)
    verdicts, weights = dict(made.verdicts) if made else {}, decision.weights()
    if made and made.occasion != decision.occasion:
        for name, verdict in verdicts.items():
            reason = f"at the selection of {made.date}: {verdict.reason}"
            is_gone = verdict.selected and name not in weights
            change = {"rule": "membership", "reason": f"it has left since the selection of {made.date}"}
            verdicts[name] = verdict.model_copy(update=change if is_gone else {"reason": reason})
    member = Verdict(selected=True, rule="membership", reason=f"a member on {decision.date}")
    verdicts |= {name: member for name in weights if name not in verdicts or not verdicts[name].selected}
    ranks = {name: verdict.rank for name, verdict in verdicts.items()}
    values = {name: _values(made, decision, name) for name in verdicts.keys() | decision.verdicts.keys()}
    verdicts |= decision.verdicts
    order = sorted(verdicts, key=lambda name: (-weights.get(name, -1), not ranks.get(name), ranks.get(name) or 0, name))
    return [
        (
            *(name, name in weights, shown_weight(weights[name]) if name in weights else None, verdicts[name].reason),
            *(ranks.get(name), verdicts[name].rule, verdicts[name].value, verdicts[name].threshold),
            "; ".join(f"{rule}: {percentage(weight)}" for rule, weight in decision.steps.get(name, ())) or None,
            values[name],
        )
        for name in order
    ]


def _values(made: SelectionMade | None, decision: WeightsDecided, name: str) -> str | None:
    """The computed values of the selection, and then those of the weighting, with their day if that is another."""
    own = made.verdicts[name].values if made and name in made.verdicts else {}
    day = f" on {decision.date}" if made and made.date != decision.date else ""
    parts = [f"{text} = {value}" for text, value in own.items()]
    parts += [f"{text} = {value}{day}" for text, value in decision.values.get(name, {}).items()]
    return "; ".join(parts) or None


def _selection_behind(facts: Facts, decision: WeightsDecided, version: int) -> SelectionMade | None:
    """Its own selection or, for a decision that has none, the last one before it."""
    is_own = decision.kind in ("first basket", "reconstitution")
    for _, found in facts.timeline(SelectionMade).back_from(decision.date):
        for number, made in reversed(found):
            if (made.occasion == decision.occasion and number < version) or not is_own:
                return made
    return None


def _imported(composition: Fact[CompositionSet]) -> list[tuple[Cell, ...]]:
    targets = composition.event.targets
    total = sum((target.weight or ZERO for target in targets.values()), Decimal(0))
    reason = f"in the composition imported at version {composition.version}"
    return [
        (
            *(name, bool(each.weight or each.shares)),
            shown_weight(WORKING.divide(each.weight, total)) if each.weight else None,
            *(reason if each.weight is not None else f"{reason}, by shares", None, "import", None, None, None, None),
        )
        for name, each in sorted(targets.items())
    ]


def _notes(facts: Facts, implemented: Date, on: Date) -> list[str]:
    notes = []
    for day, changes in facts.membership_changes.between(implemented + DAY, on):
        notes += [f"Since then, on {day}: {change.why}" for _, change in changes]
    for _, found in facts.timeline(WeightsDecided).between(implemented + DAY, on):
        notes += [f"The {found[-1].event.summary()}."]
    if facts.last_day() and (end := horizon(facts)).is_cut_short and on > end.day:
        notes.append(f"Nothing is decided after {end.day}: " + end.why)
    return notes
