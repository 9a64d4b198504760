"""Verifying a pack with no database, and restoring a ledger from one."""

import os
from collections.abc import Iterator
from hashlib import sha256
from typing import IO

from commands.defaults import SIZE_LIMIT_MIB
from commands.proof_files import File, parse_document
from commands.readers.pack_archive import Archive, DamagedFile, opened_pack
from commands.use_cases.pack import release
from commands.use_cases.verify import require_same_index
from ledger.advice import Option
from ledger.errors import Refused, refusal
from ledger.records import Record, stream_id
from ledger.store.raw_tables import NO_STREAM
from ledger.store.store import Overtaken, Store
from projections.audit.chain import Chain, check_chain
from projections.audit.checkpoint import NO_TRUST, Checkpoint, Trust, check_extends
from projections.audit.defects import OF_ANOTHER_RELEASE, Defect, Verification
from projections.audit.pack_contents import (
    CHECKPOINT,
    EVENTS,
    MANIFEST,
    WORDED_BY_RELEASE,
    Manifest,
    derived_files,
    record_in,
)
from projections.audit.verification import verify_chain
from projections.catalogue import update_projections
from projections.table import Progress


def verify_pack(
    file: File | IO[bytes],
    code: str | None = None,
    checkpoint: Checkpoint | None = None,
    trust: Trust = NO_TRUST,
    size_limit_mib: int = SIZE_LIMIT_MIB,
    progress: Progress | None = None,
) -> Verification:
    """Checks the events as in a ledger, and that every other file is what they give.

    The trusted key must have signed the checkpoint that is given, or else the pack's own. With roots, one of the two
    must have a timestamp, and each timestamp must be from a trusted authority.
    """
    return _examined(file, code, checkpoint, trust, size_limit_mib, progress)[0]


def restore_pack(
    db: File,
    file: File | IO[bytes],
    checkpoint: Checkpoint | None = None,
    trust: Trust = NO_TRUST,
    size_limit_mib: int = SIZE_LIMIT_MIB,
    progress: Progress | None = None,
) -> Verification:
    """Loads a pack's index, with its hashes and times, into a ledger that lacks it. The pack is verified first."""
    try:
        result, chain = _examined(file, None, checkpoint, trust, size_limit_mib, progress)
    except Refused as error:
        raise refusal([error.message]) from None
    if faults := [each.problem for each in result.findings if each.kind not in OF_ANOTHER_RELEASE]:
        raise refusal(faults, cure=f"{_place(file)} is damaged. Restore from another copy.")
    with Store(db, create=True) as store:
        try:
            store.restore(result.code, chain.records)
        except Overtaken:
            problem = f"{store.location} already has an index {result.code}, and a restore never replaces events."
            raise refusal([problem], cure="Give " + Option("db") + " a new ledger.") from None
        update_projections(store, store.stream(result.code), len(chain.records))
    return result


def _examined(
    file: File | IO[bytes],
    code: str | None,
    kept: Checkpoint | None,
    trust: Trust,
    size_limit_mib: int,
    progress: Progress | None,
) -> tuple[Verification, Chain]:
    place = _place(file)
    with opened_pack(file, place, size_limit_mib) as archive:
        try:
            manifest = parse_document(Manifest, archive.document(MANIFEST), place, "a pack")
        except DamagedFile as error:
            return Verification(place, findings=[Defect("pack", None, _text(error))]), Chain([], [], 0)
        if code is not None and code.upper() != manifest.index.upper():
            raise Refused(f"{place} is a pack of {manifest.index}, not of {code}. Leave the index out.")
        chain = _chain_in(archive)
        result = verify_chain(manifest.index, chain, progress=progress)
        if kept:
            require_same_index(result.code, kept)
            check_extends(result, chain, kept, trust if kept.timestamp else trust._replace(roots=()))
        try:
            own = parse_document(Checkpoint, archive.document(CHECKPOINT), CHECKPOINT, "a checkpoint")
            roots = () if kept and kept.timestamp and not own.timestamp else trust.roots
            check_extends(result, chain, own, Trust(None if kept else trust.key, roots), "the pack's checkpoint")
            if own.size < len(chain.records):
                problem = f"Version {own.size + 1} and those after it are not covered by the pack's checkpoint."
                result.add([Defect("checkpoint", own.size + 1, problem)])
        except (DamagedFile, Refused) as error:
            result.add([Defect("pack", None, _text(error))])
        if not chain.findings:
            result.add(_file_findings(archive, manifest, chain))
    return result, chain


def _chain_in(archive: Archive) -> Chain:
    """Reading stops at the first line that is no event."""
    records: list[Record] = []
    problem = None
    try:
        for line in archive.lines(EVENTS):
            if (record := record_in(line)) is None:
                problem = f"Line {len(records) + 1} of {EVENTS} is not an event."
                break
            records.append(record)
    except DamagedFile as error:
        problem = _text(error)
    chain = check_chain(records[0].originator_id if records else NO_STREAM, records)
    if problem or not records:
        # The events that follow were not read, which is not to say that they are missing.
        read = [each for each in chain.findings if (each.version or 0) <= len(records)]
        return chain._replace(findings=[*read, Defect("pack", len(records) + 1, problem or f"{EVENTS} is empty.")])
    return chain


def _file_findings(archive: Archive, manifest: Manifest, chain: Chain) -> Iterator[Defect]:
    try:
        due = {name: sha256(content).hexdigest() for name, content in derived_files(chain)}
    except (ValueError, LookupError, TypeError, ArithmeticError, Refused) as error:
        yield Defect(
            "pack", None, "The report and the levels files cannot be written from these events: " + _text(error)
        )
        return
    names = [*due, EVENTS, CHECKPOINT]
    if stream_id(manifest.index) != chain.records[0].originator_id or manifest.files.keys() != set(names):
        yield Defect("pack", None, f"{MANIFEST} names another index or other files than the events give.")
    for name, count in archive.names.items():
        if name not in (*names, MANIFEST):
            yield Defect("pack", None, f'The pack contains "{name}", which is no part of a pack.')
        elif count > 1:
            yield Defect("pack", None, f"The pack contains {name} {count} times.")
    for name in names:
        try:
            digest = archive.digest(name)
        except DamagedFile as error:
            yield Defect("pack", None, _text(error))
            continue
        if digest != manifest.files.get(name):
            yield Defect("pack", None, f"{name} does not match its SHA-256 in {MANIFEST}: it was changed.")
        elif digest == due.get(name, digest):
            continue
        elif name in WORDED_BY_RELEASE and manifest.release != release():
            yield Defect(
                "release",
                None,
                f"{name} is from release {manifest.release}, and {release()} writes it otherwise, so it cannot check "
                "it. Verify with that release, or restore the pack and pack it again.",
            )
        else:
            yield Defect("pack", None, f"{name} is not what the events give: it was changed.")


def _place(file: File | IO[bytes]) -> str:
    return os.fspath(file) if isinstance(file, str | os.PathLike) else "The file"


def _text(error: Exception) -> str:
    return error.message if isinstance(error, Refused) else str(error)
