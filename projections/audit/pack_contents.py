"""What a pack contains. Every file but the checkpoint's signature and timestamp follows from the events."""

import re
from collections.abc import Iterable, Iterator
from importlib.resources import files
from typing import Literal
from uuid import UUID

from ledger.events.editions import Edition
from ledger.events.statements import LevelsPublished, LevelsRestated, LevelsStated, LevelsWithdrawn
from ledger.records import Record
from ledger.streams import Fact, MemoryStream
from projections.audit.chain import Chain
from projections.audit.checkpoint import Document, Hex32, Line, checkpoint_of
from projections.audit.report import report_html
from projections.facts.known import Facts

MANIFEST, EVENTS, CHECKPOINT = "manifest.json", "events.jsonl", "checkpoint.json"
REPORT, VERIFIER, README = WORDED_BY_RELEASE = ("report.html", "verify.py", "README.txt")
"""The files that another release may word differently. The format fixes all the others."""

_LINE = re.compile(rb'\{"stream":"([0-9a-f-]{36})","version":([1-9][0-9]{0,17}),"topic":"([a-z0-9_]+)","state":')
_README = """\
The record of the index {code}: {size} events, with the Merkle root
{root}

report.html           Corrections, late facts, restatements, waivers, approvals and actors: who, when and why.
events.jsonl          Every event, one a line. All else follows from this file.
checkpoint.json       The number of events and their Merkle root (RFC 9162), perhaps signed and timestamped.
rulebooks/            Each edition of the rulebook as it was given, named after its event's version.
levels/published.csv  The levels as they were first published.
levels/restated.csv   The restatements that took effect. A row with no level withdraws its day.
levels/standing.csv   The levels that stand: the latest statement for each day.
manifest.json         The SHA-256 of each file.
verify.py             Checks the hashes with Python's standard library alone. Read it, then run:

    python3 -I verify.py [PACK_OR_FOLDER [CHECKPOINT_KEPT_ELSEWHERE]]

`indexledger verify --pack FILE` also checks signatures, timestamp and report, and replays every publication.
A pack that agrees with itself may still have been rewritten whole. Compare it with a checkpoint that you
got earlier, or by another way.
"""


class Manifest(Document):
    """`release` is the version of indexledger that wrote the pack, and `files` has the SHA-256 of the others."""

    format: Literal["indexledger-pack-1", "indexledger-pack-2"]
    index: Line
    release: Line
    files: dict[str, Hex32]


def event_line(record: Record) -> bytes:
    """The state is JSON already, and goes in as the very bytes that were hashed."""
    head = f'{{"stream":"{record.originator_id}","version":{record.version},"topic":"{record.topic}","state":'
    return head.encode() + record.state + b"}\n"


def record_in(line: bytes) -> Record | None:
    head = _LINE.match(line)
    if head is None or not line.endswith(b"}\n"):
        return None
    try:
        record = Record(UUID(head[1].decode()), int(head[2]), head[3].decode(), line[head.end() : -2])
    except ValueError:
        return None
    return record if str(record.originator_id) == head[1].decode() else None


def derived_files(chain: Chain) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file that is written from a sound chain."""
    records, checkpoint = chain.records, checkpoint_of(chain)
    facts = Facts(MemoryStream(checkpoint.index, records), len(records))
    yield README, _README.format(code=checkpoint.index, size=checkpoint.size, root=checkpoint.root).encode()
    yield REPORT, report_html(facts, records, checkpoint).encode()
    yield VERIFIER, files(__package__).joinpath("standalone.py").read_text(encoding="utf-8").encode()
    for record in records:
        if isinstance(record.event, Edition):
            yield f"rulebooks/{record.version}.toml", record.event.text.encode()
    yield "levels/published.csv", _levels_csv(facts.recorded(LevelsPublished))
    yield "levels/restated.csv", _levels_csv(facts.standing.in_force(facts.recorded(LevelsRestated, LevelsWithdrawn)))
    yield "levels/standing.csv", _levels_csv(fact for _, fact in facts.statements.between() if fact.event.levels)


def _levels_csv(statements: Iterable[Fact[LevelsStated]]) -> bytes:
    lines = ["date,variant,level,divisor,version\n"]
    for version, event in statements:
        if not event.levels:
            lines.append(f"{event.date},,,,{version}\n")
        for variant, level in event.levels.items():
            divisor = f"{event.divisors[variant]:f}" if variant in event.divisors else ""
            lines.append(f"{event.date},{variant},{level:f},{divisor},{version}\n")
    return "".join(lines).encode()
