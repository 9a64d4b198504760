"""Bytes to text, whichever program saved them."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from ledger.errors import Refused

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950", "cp850"]
_DATE_HEADINGS = (("gb18030", "日期"), ("cp950", "日期"), ("cp932", "日付"))
# Western text has its accents one or two at a time, and none of these signs inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][¹³¿¯¥£±¾¼\u201a„†‡\u02c6‰][a-z]|\ufffd")


class Encoding(NamedTuple):
    """`guessed` is true of a code page, which no file declares."""

    name: str
    guessed: bool = False


def find_encoding(start: bytes, pieces: Iterable[bytes], name: str, given: str | None = None) -> Encoding:
    """The encoding of a text that begins with `start`. `pieces` is all of it, and is read only if needed."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return Encoding(encoding)
    if given:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise Refused(f'"{given}" is not an encoding. Try utf-8, utf-16, cp1252 or cp1250.') from None
        return Encoding(codecs.lookup(given).name.removesuffix("-sig"))
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > max(len(start[:4096]) // 4, 8 * min(even, odd)):
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    if b"\0" in start:
        raise Refused(f"{name} is not a text file. Save it again as UTF-8 text.")
    decoder = codecs.getincrementaldecoder("utf-8")()
    piece = b""
    try:
        for piece in pieces:
            if decoder.getstate()[0] or not piece.isascii():
                decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        lenient = piece.decode("utf-8", "replace")
        if 0 < 2 * lenient.count("\ufffd") <= len(lenient) - len(lenient.encode("ascii", "ignore")):
            at = lenient.index("\ufffd")
            raise Refused(
                f"{name} is UTF-8, but for a stray byte after {lenient[max(0, at - 25) : at]!r}. Retype that character."
            ) from None
        return Encoding(_code_page(piece), guessed=True)
    return Encoding("utf-8")


def _code_page(piece: bytes) -> str:
    sample = b"\n".join([line for line in piece.splitlines() if not line.isascii()][:500])[:100_000]
    western = sample.decode("cp1252", "replace")
    if not _NOT_WESTERN.search(western):
        return "cp1252"
    # A few lines are too little for a guess by frequencies, but a table's first heading is usually its date.
    for page, heading in _DATE_HEADINGS:
        if heading.encode(page) in sample.partition(b"\n")[0]:
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def decode_text(data: bytes, name: str) -> str:
    """The text of a file such as a rulebook, with no byte-order mark and with `\\n` for every line end."""
    encoding, guessed = find_encoding(data[:4096], [data], name)
    if guessed and encoding != "cp1252":
        raise Refused(f"{name} is in a code page that cannot be told for sure. Save it again as UTF-8.")
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise Refused(f"{name} is not readable as {encoding} text. Save it again as UTF-8.") from None
    return re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
