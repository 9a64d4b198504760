"""The report in a pack: who changed what, when and why, as one HTML page that loads and runs nothing.

It follows from the events alone, so that a verification can write it again and compare.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from ledger.events.actors import ActorAdded, ActorChange
from ledger.events.base import Event, counted
from ledger.events.corrections import (
    ActionMoved,
    ChangeApproved,
    ChangeProposed,
    ChangeRejected,
    FactsVoided,
    PublishedDaysMoved,
)
from ledger.events.decisions import JudgementRecorded
from ledger.events.editions import Edition, IndexTerminated
from ledger.events.reference import CalendarRecorded
from ledger.events.statements import DifferenceAccepted, LevelsPublished, LevelsRestated, LevelsWithdrawn, NoticeIssued
from ledger.events.waivers import FindingWaived
from ledger.index import actors_of
from ledger.records import Entry, Record, Stamp, moment_text
from ledger.values import Date
from projections.audit import markup
from projections.audit.checkpoint import Checkpoint
from projections.audit.defects import Verification
from projections.audit.rules import check_rules
from projections.corrections.comparison import basis_points
from projections.corrections.descriptions import change_of
from projections.corrections.late_commands import late_commands_between
from projections.corrections.late_facts import new_facts
from projections.corrections.notices import Notice
from projections.facts.known import Facts
from projections.table import dated

_RULES, _CORRECTIONS, _LATE, _NOTICES, _WAIVERS, _JUDGEMENTS, _APPROVALS, _ACTORS, _NEW = _SECTIONS = (
    "Rulebook",
    "Corrections",
    "Late facts",
    "Notices",
    "Waivers",
    "Judgements",
    "Proposals and approvals",
    "Changes of actors",
    "New facts that came with a reason",
)
_OF_A_NOTICE = ("Error", "Largest difference", "Policy", "Step")


def report_html(facts: Facts, records: Sequence[Record], checkpoint: Checkpoint) -> str:
    rulebook = facts.rulebook(Date.max)
    by_section, late = defaultdict(list), late_commands_between(facts.stream, 0, facts.version)
    for _, group in groupby(records, key=lambda record: record.stamp.command):
        command = list(group)
        kinds = {type(record.event) for record in command}
        for record in command:
            by_section[_section_of(record, kinds, record.stamp.command in late)].append(record)
    parts = {"For review": list(_for_review(facts))} if records[0].stamp.format == 1 else {}
    for name in _SECTIONS:
        listed = by_section[name]
        parts[name] = list(_counts(listed) if name == _NEW else _commands(facts, listed, late if name == _LATE else {}))
    parts["Restated levels"] = list(_restated_levels(facts, records))
    parts["Source files"] = list(_sources(records))
    parts["Actors"] = list(_actors(records))
    parts["Keys"] = list(_keys(facts))
    return markup.document(f"{rulebook.code}: {rulebook.name}", _overview(records, checkpoint), parts)


def _section_of(record: Record, kinds: set[type[Event]], is_late: bool) -> str | None:
    """`kinds` are those of its command. An event of a type not named here is listed if it has a reason of its own."""
    event, stamp = record.event, record.stamp
    if isinstance(event, Edition | IndexTerminated):
        return _RULES
    if isinstance(event, ChangeProposed | ChangeApproved | ChangeRejected):
        return _APPROVALS
    if isinstance(event, ActorChange):
        return _ACTORS
    if is_late and new_facts([Entry(event, None, stamp.supersedes)]):
        return _LATE
    if isinstance(event, LevelsPublished | LevelsRestated | CalendarRecorded | PublishedDaysMoved):
        return None
    if isinstance(event, NoticeIssued | LevelsWithdrawn | DifferenceAccepted):
        return _NOTICES
    if isinstance(event, FindingWaived):
        return _WAIVERS
    if JudgementRecorded in kinds:
        return _JUDGEMENTS
    if stamp.supersedes or isinstance(event, FactsVoided | ActionMoved):
        return _CORRECTIONS
    if event.needs_reason or (stamp.reason and FindingWaived not in kinds):
        return _JUDGEMENTS if not stamp.source else _CORRECTIONS if event.needs_reason else _NEW
    return None


def _overview(records: Sequence[Record], checkpoint: Checkpoint) -> Iterator[str]:
    days = [record.event.date for record in records if isinstance(record.event, LevelsPublished)]
    restated = {record.event.date for record in records if isinstance(record.event, LevelsRestated)}
    rows = [
        ("Events", f"{checkpoint.size:,}"),
        ("Recorded", f"{_when(records[0].stamp)} to {_when(records[-1].stamp)}"),
        ("Published", f"{counted(len(days), 'day')}, {days[0]} to {days[-1]}" if days else "nothing"),
        ("Restated or proposed for it", counted(len(restated), "day")),
        ("Stream", checkpoint.stream),
        ("Merkle root", checkpoint.root),
    ]
    yield "<h2>The record</h2>"
    yield from markup.table((), rows)
    yield "<p>Times are UTC, from the writer's clock. An actor's name is proven only where the command is signed.</p>"


def _for_review(facts: Facts) -> Iterator[str]:
    """What the release that recorded it allowed, and this one would refuse."""
    check_rules(result := Verification(facts.base.code), facts.stream)
    stamps = ((each, facts.stream.record(each.version or 1).stamp) for each in result.review)
    rows = ((each.version, _when(stamp), stamp.actor, each.problem) for each, stamp in stamps)
    return markup.table(("Version", "Recorded", "Actor", "Why"), rows)


def _heading(facts: Facts, stamp: Stamp) -> str:
    signature = facts.stream.record(stamp.command_end).stamp.signature
    signed = f", signed with a {'passkey' if signature.assertion else 'key'}" if signature else ""
    return f"<h3>{markup.text(f'{_when(stamp)}, by {stamp.actor}{signed}')}</h3>"


def _commands(facts: Facts, records: Iterable[Record], late: Mapping[int, PublishedDaysMoved]) -> Iterator[str]:
    for _, group in groupby(records, key=lambda record: record.stamp.command):
        events = list(group)
        stamp = events[0].stamp
        yield _heading(facts, stamp)
        if stamp.command in late:
            yield f"<p>Its {markup.text(late[stamp.command].summary())}.</p>"
        if stamp.reason:
            yield f"<p>Reason: {markup.text(stamp.reason)}</p>"
        for each in events:
            if isinstance(each.event, NoticeIssued) and (each.event.restated or each.event.accepted):
                # A fact that only came late corrects nothing, so the notice alone names it.
                particulars = Notice(facts, each.event, "", each.version, each.stamp).particulars()
                yield from (
                    f"<p>{label}: {markup.text(text)}</p>" for label, text in particulars if label in _OF_A_NOTICE
                )
        for name in dict.fromkeys(each.stamp.source.name for each in events if each.stamp.source):
            yield f"<p>Source: {markup.text(name)}</p>"
        rows = (
            (r.version, dated(r.event.date), r.topic.replace("_", " "), _status(facts, r), _what(facts, r))
            for r in events
        )
        yield from markup.table(("Version", "Effective", "Type", "Status", "What"), rows)


def _counts(records: Iterable[Record]) -> Iterator[str]:
    """These facts replaced nothing and moved no published day, so they must not pass for unapproved corrections."""
    commands = [list(group) for _, group in groupby(records, key=lambda record: record.stamp.command)]
    rows = [(each[0].version, _when(s := each[0].stamp), s.actor, len(each), s.reason) for each in commands]
    return markup.table(("From version", "Recorded", "Actor", "Events", "Reason"), rows)


def _what(facts: Facts, record: Record) -> str:
    replaced = ", ".join(map(str, record.stamp.supersedes))
    return change_of(facts.stream, record) + (f" (replaces version {replaced})" if replaced else "")


def _status(facts: Facts, record: Record) -> str:
    standing, version = facts.standing, record.version
    if isinstance(record.event, ChangeProposed):
        version += 1  # A proposal shares the fate of the first event that it covers.
    effective = standing.effective_version(version)
    if effective is None:
        if rejection := standing.rejections.get(record.stamp.command):
            return f"rejected by {facts.stream.record(rejection).stamp.actor}"
        is_open = any(proposal.version == record.stamp.command for proposal in standing.open_proposals)
        return "waits for approval" if is_open else "withdrawn"
    if record.event.voidable and standing.is_voided(record.version):
        return "voided"
    return "recorded" if effective == version else f"approved by {facts.stream.record(effective).stamp.actor}"


def _restated_levels(facts: Facts, records: Iterable[Record]) -> Iterator[str]:
    published: dict[Date, dict[str, Decimal]] = {}
    changed: set[tuple[Date, str]] = set()
    by_command = defaultdict(list)
    for record in records:
        event = record.event
        if isinstance(event, LevelsPublished):
            published[event.date] = event.levels
        elif isinstance(event, LevelsRestated):
            for variant, level in event.levels.items():
                before = published.get(event.date, {}).get(variant)
                if level == before and (event.date, variant) not in changed:
                    continue
                changed.add((event.date, variant))
                row = (record.version, event.date, variant, before, level, basis_points(before, level))
                by_command[record.stamp.command].append((*row, _status(facts, record)))
    for command, rows in by_command.items():
        stamp = facts.stream.record(command).stamp
        yield f"{_heading(facts, stamp)}\n<p>Reason: {markup.text(stamp.reason)}</p>"
        yield from markup.table(
            ("Version", "Day", "Variant", "First published", "Restated", "Basis points", "Status"), rows
        )


def _sources(records: Iterable[Record]) -> Iterator[str]:
    files: dict[tuple[int, str, str], list[Record]] = defaultdict(list)
    for record in records:
        if source := record.stamp.source:
            files[record.stamp.command, source.name, source.sha256].append(record)
    rows = [
        (events[0].version, _when(events[0].stamp), events[0].stamp.actor, len(events), f"{name}\n{digest}")
        for (_, name, digest), events in files.items()
    ]
    yield from markup.table(("From version", "Recorded", "Actor", "Events", "File and its SHA-256"), rows)


def _actors(records: Iterable[Record]) -> Iterator[str]:
    commands: dict[str, list[Stamp]] = defaultdict(list)
    for record in records:
        if record.version == record.stamp.command_end:
            commands[record.stamp.actor].append(record.stamp)
    rows = [
        (len(stamps), sum(bool(each.signature) for each in stamps), _when(stamps[0]), _when(stamps[-1]), actor)
        for actor, stamps in commands.items()
    ]
    yield from markup.table(("Commands", "Signed", "First", "Last", "Actor"), rows)


def _keys(facts: Facts) -> Iterator[str]:
    """An auditor must compare these with the keys that the people themselves name."""
    changes = facts.standing.in_force(facts.recorded(ActorAdded))
    actors, latest = actors_of(facts.stream, facts.version), {each.event.credential: each for each in changes}
    rows = []
    for credential, (version, added) in latest.items():
        is_active = actors.credential(credential.public_key) == credential
        roles = " and ".join(actors.active[added.name].roles) if is_active else "revoked or replaced"
        rows.append((added.name, roles, version, credential.summary()))
    return markup.table(("Actor", "Roles", "Registered in", "Key"), rows)


def _when(stamp: Stamp) -> str:
    return moment_text(stamp.recorded_at)[:19].replace("T", " ")
