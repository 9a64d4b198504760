"""Single cells: their text, the marks for no value, and identifiers, codes and keywords."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from commands.readers import limits
from ledger.advice import Message
from ledger.errors import nearest
from ledger.values import MINOR_UNITS, currency_code

Parser = Callable[[str], Any]
"""Gives a cell's value, or None where it has none. Raises `Unreadable`."""

NO_TEXT = frozenset({"", "-", "--", "---", "\u2013", "\u2014", "n/a", "#n/a", "#n/a n/a", "null", "\\n", "<na>"})
NO_VALUE = NO_TEXT | {"na", "n.a.", "n/d", "none", "nat", ".", "k.a.", "b/d"}
"""These mean "no value" where a number or date belongs. Elsewhere `NA` is a ticker, and `none` a treatment."""

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that its workbook has no result for."""
ERRORS = frozenset(
    f"{UNCALCULATED} #REF! #DIV/0! #VALUE! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! #BUSY! "
    "#UNKNOWN! #GETTING_DATA #ERROR! #BEZUG! #WERT! #ZAHL!".split()
)
"""What a spreadsheet shows where a formula failed. No column may contain one. `#N/A` means no value."""

INVISIBLE = " \t\r\n\xa0\u202f\u2007\u2009\u3000\u200b\u200e\u200f\ufeff\x1a"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "R$": "BRL", "HK$": "HKD", "A$": "AUD", "C$": "CAD", "₹": "INR"}
_PAIR = re.compile(r"([A-Za-z]{3})[-/_ .]?([A-Za-z]{3})(?:=X?)?")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False, "wahr": True, "falsch": False}


class Unreadable(ValueError):
    """A cell cannot be read. The message is worded to follow its column and value: `is not a number. ...`"""

    @property
    def message(self) -> Message:
        return Message(*self.args[:1])


class Typed(str):
    """The text of a number that its file stores as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A typed value as a cell. A float gives its shortest digits, which are those that were entered."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return "" if value != value else Typed(float.__repr__(value).removesuffix(".0"))
    if isinstance(value, int | Decimal):
        return Typed(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def clean(cell: str) -> str:
    """A cell without stray spaces, and without the marks that make a spreadsheet show text: `="0005"`, `'=A`."""
    if type(cell) is Typed:
        return cell
    cell = cell.strip(INVISIBLE)
    if cell[:1] not in "='":
        return cell
    if cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def shown(cell: str, most: int = 50) -> str:
    """A cell as a message quotes it: short, and harmless to a terminal."""
    short = cell if len(cell) <= most else f"{cell[: most - 3]}..."
    return '"' + _CONTROL.sub(lambda match: ascii(match[0])[1:-1], short) + '"'


def listed(cells: Iterable[str], most: int = 8) -> str:
    names = [shown(cell) for cell in cells]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A heading or keyword without case, accents, spaces or punctuation: `Ex-Date` is `exdate`."""
    return "".join(c for c in unicodedata.normalize("NFKD", text[:200].casefold()) if c.isalnum() or c == "%")


def identifier(cell: str) -> str | None:
    """An instrument as it is written: `NA`, `0005` and `TRUE` are all names."""
    if len(cell) > limits.IDENTIFIER_LENGTH:
        raise Unreadable(f"is longer than the limit of {limits.IDENTIFIER_LENGTH} characters for an identifier.")
    if cell == "#N/A":
        raise Unreadable("is what a spreadsheet shows when a look-up fails. Fill in the identifier.")
    if _CONTROL.search(cell):
        raise Unreadable("has a control character in it. Remove it, or close the quotation mark before it.")
    return unicodedata.normalize("NFC", str(cell)) or None


def optional_identifier(cell: str) -> str | None:
    return None if cell.lower() in NO_TEXT else identifier(cell)


def words(cell: str) -> str | None:
    """Free text, on one line."""
    return None if cell.lower() in NO_TEXT else unicodedata.normalize("NFC", " ".join(_CONTROL.sub(" ", cell).split()))


def truth(cell: str) -> bool | None:
    return _TRUTH.get(cell.lower())


def boolean(cell: str) -> bool | None:
    answer = {**_TRUTH, "1": True, "y": True, "0": False, "n": False}.get(cell.lower())
    if answer is None and cell.lower() not in NO_VALUE:
        raise Unreadable("is neither true nor false. Write one of the two.")
    return answer


def _code(pattern: str, complaint: str) -> Callable[[str], str | None]:
    def parse(cell: str) -> str | None:
        if re.fullmatch(pattern, cell):
            return cell.upper()
        if cell.lower() in NO_VALUE:
            return None
        raise Unreadable(complaint)

    return parse


_currency = _code("[A-Za-z]{3}", "is not a currency. Write its ISO 4217 code, such as USD, or GBX for pence.")
country = _code("(?!(?i:UK))[A-Za-z]{2}", "is not a country. Write its ISO 3166 alpha-2 code, such as US or GB.")
exchange = _code("(?!(?i:null))[A-Za-z0-9]{4}", "is not an exchange. Write its four-character MIC, such as XNYS.")
isin = _code("[A-Za-z]{2}[A-Za-z0-9]{9}[0-9]", "is not an ISIN. Write all 12 characters, or leave it empty.")


def currency(cell: str) -> str | None:
    """A small last letter marks a minor unit, as in `GBp`, and must never be read as the major one."""
    if not _currency(cell):
        return None
    code = currency_code(cell)
    if cell[:2].isupper() and cell[2].islower() and code not in MINOR_UNITS:
        raise Unreadable(f"looks like a minor unit that is not supported. Give the values in {code}, and write {code}.")
    return code


def currency_pair(cell: str) -> tuple[str, str]:
    match = _PAIR.fullmatch(cell)
    base, quote = map(currency, match.groups()) if match else (None, None)
    if base and quote:
        return base, quote
    raise Unreadable("is not a currency pair. Write it as EUR/USD.")


def currency_of_sign(sign: str) -> str | None:
    """The currency that a sign or code beside a number stands for. `$` and `kr` stand for several."""
    return _SIGNS.get(sign) or (currency(sign) if len(sign) == 3 and sign.isalpha() else None)


def field_name(heading: str) -> str:
    """The name under which rules and reports know a column of the user's own."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_")


def keyword(known: Iterable[str], aliases: Mapping[str, str] | None = None) -> Callable[[str], str | None]:
    """A parser for one of the `known` words, in any letter case and with spaces or hyphens for `_`."""
    choices = list(known)
    spellings = {folded(alias): word for alias, word in (aliases or {}).items() if word in choices}
    spellings |= {folded(word): word for word in choices}

    def parse(cell: str) -> str | None:
        word = spellings.get(folded(cell))
        if word is None and cell.lower() not in NO_VALUE:
            raise Unreadable(f"is not supported.{nearest(cell, choices)} Use one of: {', '.join(choices)}.")
        return word

    return parse
