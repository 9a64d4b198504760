"""Writing a pack: one zip with all that an outsider needs to check an index."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from stat import S_IFREG
from typing import IO, TYPE_CHECKING, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import ledger
import projections
from commands.proof_files import File, refuse_to_replace_key
from commands.timestamp_authority import timestamped
from commands.use_cases.verify import sound_chain
from commands.writers.tables import whole_file
from ledger.store.store import Store
from projections.audit.checkpoint import Checkpoint, checkpoint_of
from projections.audit.pack_contents import CHECKPOINT, EVENTS, MANIFEST, Manifest, derived_files, event_line

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


class Packed(NamedTuple):
    checkpoint: Checkpoint
    unpacked_size: int


@cache
def release() -> str:
    """The version, and a digest of the code that words a report: two checkouts may differ under one version."""
    digest = sha256()
    for package in (ledger, projections):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('indexledger')}+{digest.hexdigest()[:12]}"


def write_pack(
    store: Store, code: str, out: IO[bytes], key: Ed25519PrivateKey | None = None, tsa: str | None = None
) -> Packed:
    """Writes the zip to an open file, which need not be seekable. A damaged chain is refused before any byte."""
    chain = sound_chain(store, code)
    checkpoint, derived = timestamped(checkpoint_of(chain).signed(key), tsa), dict(derived_files(chain))
    # The files carry the time of the last event, so the same events give the same zip.
    moment = chain.records[-1].stamp.recorded_at
    when = (min(max(moment.year, 1980), 2107), moment.month, moment.day, moment.hour, moment.minute, moment.second)
    digests: dict[str, str] = {}
    with ZipFile(out, "w") as archive:

        def add(name: str, pieces: Iterable[bytes]) -> None:
            entry, digest = ZipInfo(name, when), sha256()
            entry.compress_type, entry.external_attr = ZIP_DEFLATED, (S_IFREG | 0o644) << 16
            with archive.open(entry, "w", force_zip64=name == EVENTS) as member:
                for piece in pieces:
                    digest.update(piece)
                    member.write(piece)
            digests[name] = digest.hexdigest()

        for name, content in derived.items():
            add(name, [content])
        add(EVENTS, map(event_line, chain.records))
        add(CHECKPOINT, [checkpoint.to_bytes()])
        manifest = Manifest(format="indexledger-pack-2", index=checkpoint.index, release=release(), files=digests)
        add(MANIFEST, [manifest.to_bytes()])
        return Packed(checkpoint, sum(entry.file_size for entry in archive.infolist()))


def pack_index(
    store: Store, code: str, file: File, key: Ed25519PrivateKey | None = None, tsa: str | None = None
) -> Packed:
    """Writes the pack to a path, whole or not at all."""
    refuse_to_replace_key(file)
    with whole_file(file) as path, path.open("wb") as out:
        return write_pack(store, code, out, key, tsa)
