"""A backtest: the procedures of `create`, `import` and `run`, on a stream that exists only in memory."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ledger.errors import Refused, refusal
from ledger.events import Event
from ledger.events.compositions import CompositionSet, EligibilityDecided, MembershipChanged
from ledger.events.corporate_action import Action
from ledger.events.corrections import ActionMoved, FactsVoided
from ledger.events.editions import Edition
from ledger.events.reference import Description, InstrumentsDescribed
from ledger.events.rows import rows_of
from ledger.events.waivers import FindingWaived
from ledger.records import Entry
from ledger.streams import Fact
from ledger.values import ALWAYS
from projections.corrections.file_facts import FileFacts, only
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.findings.gate import OpenGate
from projections.procedures.editions import RulebookFile, founding_entries
from projections.procedures.imports import add_facts
from projections.procedures.intake import add_corrections, add_new_days, check_dependencies, intake_of
from projections.procedures.publication import draft_publication
from projections.procedures.sources import OF_ANOTHER_INDEX, Sources
from projections.research.trial_stream import TrialStream
from projections.table import Progress

_ACTOR = "backtest"
_NO_JUDGEMENTS = "\nA backtest takes no judgements, so change its data, its rules or its base date."
_BASKET_CHANGES = (CompositionSet, MembershipChanged, EligibilityDecided)


class Simulation(NamedTuple):
    """An index as it would stand after its first run, and what its import and that run had to report."""

    facts: Facts
    outcome: Outcome


def simulate(
    file: RulebookFile,
    data: Sequence[FileFacts] | Facts,
    sources: Sources,
    now: datetime,
    progress: Progress | None = None,
) -> Simulation:
    """Runs a rulebook over files, or over another index's facts. Findings are reported, and block nothing.

    `sources` are the indices that it may depend on.
    """
    check_dependencies([edition.rulebook for edition in file.editions], sources, file.source.name)
    code = file.editions[0].rulebook.code
    stream = TrialStream(code, _ACTOR, now)

    def after(entries: Sequence[Entry]) -> Facts:
        if problems := [f"{e.topic} of {e.date}: " + problem for e, _, _ in entries for problem in e.problems()]:
            raise refusal(problems)
        stream.append(entries)
        return Facts.at(stream)

    draft = Draft(after(founding_entries(file)), _ACTOR, None)
    if isinstance(data, Facts):
        draft.entries = [Entry(event) for event in _facts_for(draft.facts, data)]
    else:
        add_facts(draft, data)
    run = Draft(after(draft.entries), _ACTOR, None)
    run.outcome.notes, run.outcome.warnings = draft.outcome.notes, draft.outcome.warnings
    add_corrections(run, intake := intake_of(run.facts, sources))
    add_new_days(run, intake)
    draft_publication(run, progress=progress, gate=OpenGate)
    if run.outcome.error:
        raise Refused(f"The backtest of {code} stops. " + run.outcome.error + _NO_JUDGEMENTS)
    return Simulation(after(run.entries), run.outcome)


def _facts_for(trial: Facts, source: Facts) -> Iterator[Event]:
    """What is in force of all that was imported into `source`. Its baskets come too where no rule replaces them."""
    selects = trial.base.parent_index or any(trial.rules(day).schedule.reconstitution for day, _, _ in trial.editions)
    taken = [
        Fact(record.version, record.event)
        for record in source.stream.records(1, source.recorded_version)
        if (not selects if isinstance(record.event, _BASKET_CHANGES) else record.stamp.source)
        and not isinstance(record.event, Edition | Action | ActionMoved | FindingWaived | FactsVoided)
        and not isinstance(record.event, OF_ANOTHER_INDEX)
    ]
    for version, event in source.standing.in_force(taken):
        if not (voided := source.standing.voided_names(version)):
            yield event
        elif kept := rows_of(event).keys() - voided:
            yield only(event, kept)
    yield from (action for _, actions in source.actions.between() for _, action in actions)
    if trial.base.currency != source.instruments.currency:
        yield from _implied_currencies(source)


def _implied_currencies(source: Facts) -> Iterator[InstrumentsDescribed]:
    """An instrument with no stated currency trades in that of its own index, which the trial must not change."""
    names = {name for _, closes in source.closes.between() for name in closes.quotes()}
    for name in sorted(names):
        day = min(source.instruments.rows.get(name, ()), default=ALWAYS)
        currency = source.instruments.get(name, day).currency
        yield InstrumentsDescribed(date=day, rows={name: Description(currency=currency)})
