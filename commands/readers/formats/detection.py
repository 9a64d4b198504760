"""Opens a path, standard input or a DataFrame as grids. A format is recognised by its bytes, never by its name."""

import codecs
import gzip
import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, BinaryIO

from commands.readers import limits
from commands.readers.formats import documents, frames, workbooks
from commands.readers.formats.delimited import DELIMITERS, DelimitedGrid
from commands.readers.formats.grid import Grid, TooWide
from commands.readers.options import ReadOptions
from commands.readers.report import Report
from commands.readers.text import find_encoding
from ledger.advice import Option
from ledger.errors import Refused

_PIECE = 1 << 20
_IN_MEMORY = 16 << 20
_LARGE = 700_000
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


def _pieces(stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    with stream:
        yield from iter(partial(stream.read, _PIECE), b"")


class _Content:
    """Bytes that can be read again and again: in memory, or in a file if there are many."""

    def __init__(self, held: bytes | Path) -> None:
        self._held = held
        self.size = len(held) if isinstance(held, bytes) else held.stat().st_size
        with self.open() as stream:
            self.start = stream.read(1 << 16)

    def open(self) -> BinaryIO:
        return io.BytesIO(self._held) if isinstance(self._held, bytes) else self._held.open("rb")

    def pieces(self) -> Iterator[bytes]:
        return _pieces(self.open())


def name_of(given: Any) -> str:
    if not isinstance(given, str | Path):
        return "DataFrame"
    return "standard input" if given == "-" else Path(given).name.encode(errors="replace").decode()


@contextmanager
def opened(given: Any, options: ReadOptions, report: Report) -> Iterator[tuple[list[Grid], str]]:
    """The grids that an input may be read as (one a sheet, or a delimiter), and the SHA-256 of its bytes."""
    try:
        with _opened(given, options, report) as found:
            yield found
    except TooWide:
        raise report.abandon(0, f"it has more than the limit of {limits.COLUMNS:,} columns. Split it.") from None


@contextmanager
def _opened(given: Any, options: ReadOptions, report: Report) -> Iterator[tuple[list[Grid], str]]:
    if not isinstance(given, str | Path):
        if hasattr(given, "iloc") and getattr(given, "ndim", 0) == 1:
            given = given.to_frame()
        if not hasattr(given, "columns") or not hasattr(given, "iloc"):
            raise Refused(f"A {type(given).__name__} cannot be read. Give a path or a pandas DataFrame.")
        grid, digest = frames.frame_grid(given, report.is_trial)
        yield [grid], digest
        return
    with ExitStack() as stack:
        try:
            opener = _Opener(options, report, stack)
            content = opener.content(given)
            hasher = sha256()
            for piece in content.pieces():
                hasher.update(piece)
            yield opener.grids(content), hasher.hexdigest()
        except FileNotFoundError:
            raise Refused(f"{given}: there is no such file or folder. Check the path.") from None
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
            why = getattr(error, "strerror", None) or error
            raise report.abandon(0, f"it cannot be read ({why}). Check the file, or fetch it again.") from None


class _Opener:
    def __init__(self, options: ReadOptions, report: Report, stack: ExitStack) -> None:
        self._options, self._report, self._stack = options, report, stack

    def _too_large(self, what: str, most: int) -> Exception:
        return self._report.abandon(0, f"{what} is above the limit of {most:,}. Split it, or save it as plain CSV.")

    def content(self, given: str | Path) -> _Content:
        if given == "-":
            return self._kept(iter(partial(sys.stdin.buffer.read, _PIECE), b""), limits.FILE_BYTES)
        path = Path(given)
        before = path.stat()
        if before.st_size > limits.FILE_BYTES:
            raise self._too_large("its size in bytes", limits.FILE_BYTES)
        if before.st_size <= _IN_MEMORY:
            return self._kept(_pieces(path.open("rb")), limits.FILE_BYTES)

        @self._stack.callback
        def check_unchanged() -> None:
            if not path.exists() or path.stat().st_mtime_ns != before.st_mtime_ns:
                raise self._report.abandon(0, "it changed while it was read. Try again when it is complete.")

        return _Content(path)

    def _kept(self, pieces: Iterable[bytes], most: int, what: str = "its size in bytes") -> _Content:
        held, size, path = [], 0, None
        for piece in pieces:
            held.append(piece)
            size += len(piece)
            if size > most:
                raise self._too_large(what, most)
            if size > _IN_MEMORY:
                path = path or Path(self._stack.enter_context(TemporaryDirectory())) / "content"
                with path.open("ab") as file:
                    file.writelines(held)
                held.clear()
        return _Content(path or b"".join(held))

    def grids(self, content: _Content) -> list[Grid]:
        most = min(limits.UNPACKED_BYTES, max(4 * _IN_MEMORY, content.size * limits.PACKING_RATIO))
        if content.start.startswith(b"\x1f\x8b"):
            packed = self._stack.enter_context(content.open())
            content = self._kept(_pieces(gzip.GzipFile(fileobj=packed)), most, "its unpacked size in bytes")
        if content.start.startswith(b"PK\x03\x04"):
            with self._damaged("zip archive or workbook"), content.open() as stream, zipfile.ZipFile(stream) as archive:
                members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
                if len(members) == 1:
                    content = self._kept(_pieces(archive.open(members[0])), most, "its unpacked size in bytes")
                elif sum(m.file_size for m in members) > (most := min(most, limits.WHOLE_FILE_BYTES)):
                    raise self._too_large("its unpacked size in bytes", most)
        if content.start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            with self._damaged("workbook"), content.open() as stream:
                return workbooks.sheets(stream, self._report)
        if content.start.startswith(b"PAR1") and b"\0" in content.start:
            with self._damaged("Parquet file"):
                grid, cells = frames.parquet_grid(content.open)
                if cells > limits.CELLS:
                    raise self._too_large("its number of cells", limits.CELLS)
                for _ in grid.blocks(0, 0):  # Damage must show here, where it can be named.
                    pass
            return [grid]
        return self._text_grids(content)

    @contextmanager
    def _damaged(self, what: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # Each library has errors of its own, and Rust's panics are no Exception.
            if self._report.problems or isinstance(error, KeyboardInterrupt | SystemExit | TooWide):
                raise
            why = " ".join(str(error).split())[:120]
            raise self._report.abandon(0, f"it is not a readable {what} ({why}). Save it again, or as CSV.") from None

    def _text_grids(self, content: _Content) -> list[Grid]:
        encoding = find_encoding(content.start, content.pieces(), self._report.name, self._options.encoding)
        if encoding.guessed:
            self._report.warn(
                f"it is not UTF-8, and was read as {encoding.name}. If that is wrong, give " + Option("encoding") + "."
            )
        marked = content.start.startswith(codecs.BOM_UTF8)
        if encoding.name != "utf-8" or marked or self._options.encoding or not _has_plain_lines(content):
            content = self._kept(self._as_utf8(content, encoding.name), 3 * limits.FILE_BYTES)
        start = content.start.lstrip()
        if not start:
            raise self._report.abandon(0, "it is empty. Check the download or export that made it.")
        if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start):
            with self._damaged("JSON table"):
                grids = [documents.json_grid(content.open, content.size, self._report)]
        elif re.match(rb"(?i)<(!doctype|html|\?xml)|%PDF", start):
            raise self._report.abandon(0, "it is a web page or document, not a table. Download it as CSV or xlsx.")
        else:
            run = 0
            for piece in content.pieces():
                run = len(piece) - piece.rfind(b"\n") if b"\n" in piece else run + len(piece)
                if run > limits.LINE_BYTES:
                    raise self._too_large("the length of a line", limits.LINE_BYTES)
            grids = [DelimitedGrid(content.open, d, encoding.name, self._report) for d in self._delimiters(start)]
        for grid in grids:
            grid.large = content.size > _LARGE
        return grids

    def _as_utf8(self, content: _Content, encoding: str) -> Iterator[bytes]:
        held = ""
        try:
            for text in codecs.iterdecode(content.pieces(), encoding):
                body = (held + text).rstrip("\r")
                held = "\r" * (len(held + text) - len(body))
                yield re.sub(r"\r{1,2}\n|\r", "\n", body.replace("\ufeff", "")).encode()
        except UnicodeError:
            raise self._report.abandon(
                0, f"it is not {encoding} text. Name its encoding with " + Option("encoding") + "."
            ) from None

    def _delimiters(self, start: bytes) -> list[str]:
        if given := self._options.delimiter:
            given = _DELIMITER_NAMES.get(given.lower(), given)
            if len(given.encode()) != 1 or given in '"\r\n\0':
                raise Refused(Option("delimiter", given) + " cannot separate cells. Give one character, or tab.")
            return [given]
        return sorted((d for d in DELIMITERS if d.encode() in start), key=lambda d: -start.count(d.encode())) or [","]


def _has_plain_lines(content: _Content) -> bool:
    """Whether every carriage return is followed by a line feed."""
    return not any(b"\r" in piece and re.search(rb"\r[^\n]", piece) for piece in content.pieces())
