"""Reading a pack as data. Nothing in it is run or written to disk, and its size is checked before it is read."""

import os
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from io import BufferedReader, RawIOBase
from typing import IO, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from commands.readers.limits import LARGEST_DOCUMENT, LARGEST_EVENT, MIB, MOST_FILES
from ledger.advice import Call, Option
from ledger.errors import Refused
from projections.audit.pack_contents import EVENTS, MANIFEST

_UNREADABLE = (BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError, OverflowError)


class DamagedFile(Exception):
    """A file of the pack is absent, or cannot be unpacked."""


class Archive:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.names = Counter(entry.filename for entry in archive.infolist() if entry.file_size or not entry.is_dir())

    def document(self, name: str) -> bytes:
        with self._opened(name) as member:
            data = member.read(LARGEST_DOCUMENT + 1)
        if len(data) > LARGEST_DOCUMENT:
            raise DamagedFile(f"{name} is too large to be what it claims.")
        return data

    def lines(self, name: str) -> Iterator[bytes]:
        """A line that is longer than any event comes in pieces, of which none is an event."""
        with self._opened(name) as member:
            # The zip's own readline goes by 512 bytes at a time.
            buffered = BufferedReader(cast(RawIOBase, member), MIB)
            while line := buffered.readline(LARGEST_EVENT):
                yield line

    def digest(self, name: str) -> str:
        digest = sha256()
        with self._opened(name) as member:
            while piece := member.read(MIB):
                digest.update(piece)
        return digest.hexdigest()

    @contextmanager
    def _opened(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self.names:
            raise DamagedFile(f"{name} is missing from the pack.")
        # Only these two are unpacked in bounded pieces, and never beyond the size that the zip declares.
        if self._archive.getinfo(name).compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise DamagedFile(f"{name} is compressed in a way that no pack is.")
        try:
            with self._archive.open(name) as member:
                yield member
        except _UNREADABLE as error:
            raise DamagedFile(f"{name} cannot be unpacked: {str(error) or 'it is cut short'}.") from None


@contextmanager
def opened_pack(file: str | os.PathLike[str] | IO[bytes], place: str, size_limit_mib: int) -> Iterator[Archive]:
    """Refuses what is no pack at all, or too large."""
    cure = "Give a file that " + Call("pack") + " wrote."
    try:
        zipped = ZipFile(file)
    except _UNREADABLE as error:
        if isinstance(error, OSError) and error.filename:
            raise Refused(f"{place} cannot be read: {error.strerror}. " + cure) from None
        raise Refused(f"{place} is not a pack: it is no zip file, or a damaged one. " + cure) from None
    with zipped:
        size = sum(entry.file_size for entry in zipped.infolist())
        if size > size_limit_mib * MIB:
            raise Refused(
                f"{place} unpacks to {-(-size // MIB):,} MiB, and the limit is {size_limit_mib:,} MiB. "
                "If you trust it, raise " + Option("size_limit") + "."
            )
        if len(zipped.infolist()) > MOST_FILES:
            raise Refused(f"{place} is not a pack: it contains more than {MOST_FILES:,} files. " + cure)
        archive = Archive(zipped)
        if not archive.names.keys() & {MANIFEST, EVENTS}:
            raise Refused(f"{place} is not a pack: it has no {MANIFEST} and no {EVENTS}. " + cure)
        yield archive
