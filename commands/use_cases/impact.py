"""`impact`: shows which levels the facts, or files that are only tried, would change. It records nothing."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from commands.readers.options import ReadOptions
from commands.readers.rulebooks import is_rulebook, read_amendment
from commands.use_cases.shared_files import files_for
from ledger.advice import Call, Option
from ledger.errors import LedgerError, Refused
from ledger.events import Event
from ledger.events.editions import Edition
from ledger.store.store import Store
from ledger.streams import KnownAt
from ledger.values import Date
from projections.corrections.causes import file_corrections
from projections.corrections.impact import Impact
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.editions import add_editions
from projections.procedures.imports import add_facts
from projections.procedures.intake import add_corrections, add_delivery, intake_of
from projections.procedures.premises import Prospects, assume, waiting_under
from projections.procedures.restatement import draft_restatement
from projections.procedures.sources import Sources, dependencies
from projections.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

    from projections.corrections.file_facts import FileFacts

View = Literal["levels", "contributions", "compositions"]


class Foreseen(NamedTuple):
    """The events that an index would record after a version. They can be sent to another process."""

    version: int
    events: list[Event]


def impact_table(store: Store, code: str, *arguments: Any, **scope: Any) -> Table:
    """The differences of one index, whose sources count as they are recorded. The rest is as for `_impact`."""
    return _impact(store, code, Sources(store.stream), *arguments, **scope)[0]


def impact_in_cascade(
    store: Store, code: str, tried: Mapping[str, Foreseen | None], sources: Collection[str], **scope: Any
) -> tuple[Table, Foreseen | None]:
    """The differences of an index after its sources' `tried` events. If it is one of the `sources`, also its own."""
    facts = Facts.at(store.stream(code))
    own = [each.upper() for each in dependencies(facts) if each.upper() in tried]
    scope["readings"] = files_for(facts.base, scope["readings"], tried)
    scope["files"] = scope["files"] if scope["readings"] else ()
    known = {each: Facts(store.stream(each), *found) for each in own if (found := tried[each])}
    table, draft = _impact(store, code, Sources(store.stream, known), **scope)
    if scope.get("known_at") is not None:
        return table, None
    table.warnings += [f"What would follow from {each} is not counted here." for each in own if each not in known]
    if code.upper() not in sources:
        return table, None
    try:
        if draft.facts.published_through():
            draft_restatement(draft, Date.min, "leave")
    except LedgerError as error:
        table.warnings.append("It could not be restated. " + error.message)
        return table, None
    return table, Foreseen(draft.facts.recorded_version, draft.facts.unrecorded)


def _impact(
    store: Store,
    code: str,
    sources: Sources,
    view: View = "levels",
    files: Sequence["str | DataFrame"] = (),
    options: ReadOptions | None = None,
    effective: Date | None = None,
    known_at: KnownAt = None,
    readings: Sequence["FileFacts"] | None = None,
    label: str | None = None,
    **scope: Any,
) -> tuple[Table, Draft]:
    """`files` are facts, or amended rulebooks in force from `effective`. `scope` is that of `Impact`.

    `readings` stand in for the files of facts, where those were read once for many indices. The waiting proposals of
    the batch with this `label` count as approved, here and in the sources.
    """
    if effective and not any(map(is_rulebook, files)):
        raise Refused(
            Option("effective") + " dates an amended rulebook. Give one with " + Option("trying", "RULEBOOK.toml") + "."
        )
    if files and known_at is not None:
        raise Refused(Option("trying") + " tries files on today's facts. Leave out " + Option("known_at") + ".")
    notes: list[str] = []
    warnings: list[str] = []
    if files:
        draft = _drafted(store, code, files, options or ReadOptions(), effective, readings)
        notes, warnings = draft.outcome.notes, draft.outcome.warnings
        notes += draft.outcome.summary if draft.entries else ["The files contain nothing new."]
    else:
        draft = Draft(Facts.at(store.stream(code), known_at), "impact", None)
    if label:
        assume(draft, waiting_under(label))
        sources = Prospects(sources, waiting_under(label))
        notes += [f"The proposal at version {each.proposal} is counted as approved." for each in draft.premises]
    if known_at is None:
        notes += _coming_corrections(draft, sources)
    impact = Impact(draft.facts, tried=file_corrections(draft), has_files=bool(files), **scope)
    views = {"levels": impact.levels, "contributions": impact.contributions, "compositions": impact.compositions}
    table = views[view]()
    warnings += _rules_not_tried(draft)
    table.notes[:0], table.warnings[:0] = notes, warnings
    return table, draft


def _rules_not_tried(draft: Draft) -> list[str]:
    """Recorded decisions stand on replay, so no level here shows what other rules would have selected or weighted."""
    facts = draft.facts
    if not any(isinstance(entry.event, Edition) for entry in draft.entries):
        return []
    before = Facts(facts.stream, facts.recorded_version)
    days = [day for day, _, _ in facts.editions if day <= (facts.last_day() or Date.min)]
    if all(facts.rulebook(day).rules == before.rulebook(day).rules for day in days):
        return []
    return [
        "This rulebook changes the rules that select or weight, and it would decide otherwise wherever they differ. "
        "These levels keep the recorded decisions. To see the index that the new rules would have made, use "
        + Call("backtest", "RULEBOOK.toml", data_from=facts.base.code)
        + "."
    ]


def _coming_corrections(draft: Draft, sources: Sources) -> list[str]:
    """Adds the corrections that the index has yet to take from those that it depends on, and says so."""
    try:
        intake = intake_of(draft.facts, sources)
    except LedgerError as error:
        return ["What the index takes from others could not be compared with them. " + error.message]
    add_corrections(draft, intake)
    add_delivery(draft, intake)  # A parent's new facts may be late for its child.
    takers = Call("run") + " or " + Call("restate")
    return [f"{reason}. That is counted here, and the next " + takers + " records it." for reason in intake.reasons]


def _drafted(
    store: Store,
    code: str,
    files: Sequence["str | DataFrame"],
    options: ReadOptions,
    effective: Date | None,
    readings: Sequence["FileFacts"] | None,
) -> Draft:
    """Drafts the files, and refuses whatever the real command would refuse in them."""
    from commands.readers.files import read_all

    store.stream(code)
    data = [each for each in files if not is_rulebook(each)]
    if readings is None:
        readings = read_all(data, options) if data else []
    index = store.load(code)
    draft = Draft(Facts(store.stream(code), index.version), "impact", "a trial")
    for rulebook in files:
        if isinstance(rulebook, str | Mapping) and is_rulebook(rulebook):
            add_editions(draft, read_amendment(rulebook, draft.facts), effective or draft.facts.base.base_date)
    add_facts(draft, readings)
    index.check_events(draft.facts.stream, draft.entries)
    return draft
