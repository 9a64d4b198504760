"""Numbers as people write them, read exactly."""

import re
from collections.abc import Callable
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from commands.readers import limits
from commands.readers.cells import NO_VALUE, Typed, Unreadable

EXACT = Context(prec=MAX_PREC)
MARK_NAMES = {".": "decimal point", ",": "decimal comma"}

_MONEY = (
    r"[A-Z]{0,3}\$|[€£¥₹₩₪₺₽฿]|zł|Kč|kr\.?|Rs\.?|GBp|ZAc|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|NZD|HKD|SGD|CNY|INR|KRW"
    r"|TWD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|ILS|TRY"
)
_POWERS = {"%": -2, "k": 3, "tsd": 3, "m": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9, "t": 12}
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_MONEY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<exponent>[-+]?[0-9]+))?"
    rf" ?(?P<unit>%|(?i:k|tsd|mn|mio|mrd|m|bn|b|t)\.?)? ?(?P<after>{_MONEY})?"
)
_SPELLINGS = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-", "\u2013": "-", "\uffe5": "¥"}
)
_SPELLINGS |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # Full-width forms.
# Thousands come in threes, or in India in twos before the last three.
_DIGITS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?"),
}
# A spreadsheet takes 4:1 for a time of day, and saves it as 04:01:00.
_RATIO = re.compile(r"(?i)([0-9][0-9.,]*) ?(?::|/|-? ?for ?-?) ?([0-9][0-9.,]*)(?::00)?")
_NOT_A_NUMBER = "is not a number. Correct it, or leave the cell empty if there is no value."


class Written(NamedTuple):
    """A number taken apart: it is `digits` times ten to the `power`. `unit` is `%`, `m` and the like."""

    negative: bool
    digits: str
    power: int
    unit: str
    money: str


def take_apart(cell: str) -> Written | None:
    """The parts of a cell that looks like a number under some decimal mark."""
    text = cell if cell.isascii() else cell.translate(_SPELLINGS)
    if text.endswith("-") and text[0].isdigit():
        text = f"-{text[:-1]}"
    bracketed = text.startswith("(") and text.endswith(")")
    match = _WRITTEN.fullmatch(text[1:-1] if bracketed else text) if len(text) < 1000 else None
    if not match or bracketed + bool(match["sign"]) + bool(match["late_sign"]) > 1:
        return None
    unit = (match["unit"] or "").lower().rstrip(".")
    negative = bracketed or "-" in (match["sign"], match["late_sign"])
    power = int(match["exponent"] or 0) + _POWERS.get(unit, 0)
    return Written(negative, match["digits"], power, unit, match["before"] or match["after"] or "")


def marks_that_fit(cell: str) -> str:
    """The decimal marks under which a cell is a number: `1.5` has one, and `1.500` has both."""
    written = None if type(cell) is Typed else take_apart(cell)
    return "".join(mark for mark in _DIGITS if written and _DIGITS[mark].fullmatch(written.digits))


def canonical(number: Decimal) -> Decimal:
    """The same number without trailing zeros, so that `30%` and `0.3` are stored alike."""
    if number == number.to_integral_value():
        return Decimal(int(number))
    return number.normalize(EXACT)


class NumberColumn:
    """Reads the numbers of one column. `mark` gives its decimal mark, and is asked only when a cell has one.

    A `fraction` may have a percent sign, and a `count` a multiple such as `28.00M`. With `in_percent`, the
    heading says that the numbers are percentages.
    """

    def __init__(
        self, mark: Callable[[], str], *, fraction: bool = False, count: bool = False, in_percent: bool = False
    ) -> None:
        self.mark = mark
        self.fraction, self.count, self.in_percent = fraction, count, in_percent

    def __call__(self, cell: str) -> Decimal | None:
        if len(cell) < 25 and cell.isascii() and cell.replace(".", "", 1).isdigit() and not self.in_percent:
            if "." not in cell:
                return Decimal(cell)
            if type(cell) is Typed or self.mark() == ".":
                return Decimal(f"0{cell}".rstrip("0"))
        if cell.lower() in NO_VALUE:
            return None
        written = take_apart(cell)
        if not written:
            raise Unreadable(_NOT_A_NUMBER)
        if written.unit == "%" and not self.fraction:
            raise Unreadable("is a percentage, and an amount belongs here. Write the amount itself.")
        if written.unit not in ("", "%") and not self.count:
            raise Unreadable(_NOT_A_NUMBER)
        digits = self._plain_digits(written.digits, typed=type(cell) is Typed)
        power = written.power - 2 * (self.in_percent and written.unit != "%")
        if len(digits.replace(".", "").strip("0")) > limits.DIGITS:
            raise Unreadable(f"has more than the limit of {limits.DIGITS} digits. Round it.")
        number = Decimal(f"{'-' * written.negative}{digits}E{max(-9999, min(power, 9999))}")
        if number and abs(number.adjusted()) > limits.EXPONENT:
            raise Unreadable(f"is outside the limits of 1e-{limits.EXPONENT} to 1e{limits.EXPONENT}. Correct it.")
        return canonical(number)

    def _plain_digits(self, digits: str, typed: bool) -> str:
        fitting = [mark for mark in _DIGITS if _DIGITS[mark].fullmatch(digits)]
        if not fitting:
            raise Unreadable(_NOT_A_NUMBER)
        mark = self.mark() if not typed and ("." in digits or "," in digits) else "."
        if mark not in fitting:
            raise Unreadable(
                f"is not a number with a {MARK_NAMES[mark]}, which this column has. Write its numbers one way."
            )
        return re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")


class Ratio(NamedTuple):
    """`shares` for every `per`. A ratio that was written as one number has no `per`."""

    shares: Decimal
    per: Decimal | None = None

    def of_split(self) -> "Ratio | None":
        """Vendors write 0 or 1 where there is no split, and 0.333333 for 1 for 3."""
        if self.shares == (self.per or 1) or not (self.shares or self.per):
            return None
        if self.per:
            return self
        exact, places = Fraction(self.shares), -int(self.shares.as_tuple().exponent)
        simple = exact.limit_denominator(1000)
        if not simple or places < 4 or abs(simple - exact) > Fraction(1, 10 ** min(places, 7)):
            simple = exact
        return Ratio(Decimal(simple.numerator), Decimal(simple.denominator))


def ratios(number: NumberColumn) -> Callable[[str], Ratio | None]:
    """A parser for `4:1`, `4/1`, `4-for-1` and `4`."""

    def side(text: str) -> Decimal:
        marks = marks_that_fit(text)
        value = (NumberColumn(lambda: marks) if len(marks) == 1 else number)(text)
        if not value:
            raise Unreadable("is a ratio with a zero in it. Write it as 4:1, for 4 shares for every 1.")
        return value

    def parse(cell: str) -> Ratio | None:
        if match := _RATIO.fullmatch(cell):
            return Ratio(side(match[1]), side(match[2]))
        if cell.lower() in (*NO_VALUE, "nan"):
            return None
        value = number(cell) if take_apart(cell) else None
        if value is None or value < 0:
            raise Unreadable("is not a ratio. Write it as 4:1, 4/1 or 4-for-1, for 4 shares for every 1.")
        return Ratio(value)

    return parse
