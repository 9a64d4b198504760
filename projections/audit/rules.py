"""Applying the aggregate's rules again, and checking what each command said of its effect on published days."""

from collections.abc import Iterator

from ledger.errors import LedgerError
from ledger.events.corrections import ChangeProposed, PublishedDaysMoved
from ledger.history import History
from ledger.index import Breach, Index, actors_of
from ledger.streams import Stream
from ledger.values import Date
from projections.audit.defects import Defect, Verification
from projections.corrections.late_facts import late_commands_in


def check_rules(result: Verification, stream: Stream) -> None:
    breaches = list(Index.breaches_in(stream))
    refused = {each.version for each in breaches if not each.was_allowed}
    breaches += [each for each in _late_facts(stream) if each.version not in refused]
    result.add(
        Defect("rule", version, f"Version {version} should have been refused. " + problem)
        for version, problem, was_allowed in breaches
        if not was_allowed
    )
    result.review = [
        Defect("rule", version, f"Version {version} is valid in format 1, but would be refused today. " + problem)
        for version, problem, was_allowed in sorted(breaches)
        if was_allowed
    ]
    result.warnings += [f"For review in {result.code}: " + each.problem for each in result.review]
    if result.ok and (names := sorted(set(actors_of(stream, stream.head()).owners.values()))):
        signed = sum(bool(record.stamp.signature) for record in stream.records())
        result.notes.append(f"Signed commands: {signed:,}, each within its actor's roles ({', '.join(names)}).")


def _late_facts(stream: Stream) -> Iterator[Breach]:
    """The aggregate cannot calculate, so it believes a command. Here the effect is calculated again."""
    said = {
        stream.record(version).stamp.command: event
        for version, event in stream.select([PublishedDaysMoved.topic], Date.min, Date.max, stream.head())
    }
    try:
        for records, moved in late_commands_in(stream):
            first, stamp = records[0].version, records[0].stamp
            if said.pop(first, None) == moved:
                continue
            if stamp.format > 1:
                yield Breach(first, f"Its {moved.summary()}, and it does not say so.")
            elif records[0].topic != ChangeProposed.topic and _asked_for_approval(stream, first - 1):
                yield Breach(first, f"Its {moved.summary()}, and no second actor approved it.", was_allowed=True)
    except (LedgerError, ValueError, LookupError, TypeError, ArithmeticError) as error:
        # Forged events with good hashes can contain anything, and must end as a finding.
        yield Breach(stream.head(), f"The effect of late facts up to it cannot be calculated: {error!s}")
        return
    yield from (Breach(version, "It says that it moves published days, but it does not.") for version in said)


def _asked_for_approval(stream: Stream, version: int) -> bool:
    today = stream.record(version).stamp.recorded_at.date()
    return any(policy.approval for policy in History(stream, version).policies(today))
