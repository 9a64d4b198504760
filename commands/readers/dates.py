"""Dates as people write them. A format is chosen for a whole column, and every cell must then fit it."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from commands.readers import limits
from commands.readers.cells import NO_VALUE, Unreadable, folded, shown
from ledger.advice import Option
from ledger.errors import Refused, nearest
from ledger.values import ALWAYS, Date
from projections.corrections.file_facts import DAY_SECONDS, EPOCH, UtcMoment

# English, German, French, Spanish, Portuguese, Italian, Dutch and Polish.
_MONTH_NAMES = (
    "january jan januar janner janvier janv enero ene janeiro gennaio gen januari sty stycznia",
    "february feb februar fevrier fevr fev febrero fevereiro febbraio februari lut lutego",
    "march mar marz maerz mrz mars marzo marco maart mrt marca",
    "april apr avril avr abril abr aprile kwi kwietnia",
    "may mai mayo maio maggio mag mei maj maja",
    "june jun juni juin junio junho giugno giu cze czerwca",
    "july jul juli juillet juil julio julho luglio lug lip lipca",
    "august aug aout agosto ago augustus sie sierpnia",
    "september sep sept septembre septiembre setembro set settembre wrz wrzesnia",
    "october oct oktober okt octobre octubre outubro out ottobre ott paz pazdziernika",
    "november nov novembre noviembre novembro lis listopada",
    "december dec dezember dez decembre diciembre dic dezembro dicembre gru grudnia",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

TIME = (
    r"(?P<time>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?[AaPp]\.?[Mm]\.?)?"
    r"(?: ?(?:Z|[A-Z]{2,4})? ?(?:[-+]\d\d(?::?\d\d)?)?)(?:\[[\w/+-]+\])?"
)
_TIME_AT_END = re.compile(rf"(?:T|,? +){TIME}$|(?<=\d{{8}})T?\d{{6}}Z?$|(?<=-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)$")
_UTC_TIME = re.compile(
    r"[T ](?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?P<zone> ?(?:Z|UTC|GMT)? ?(?:[-+]00(?::?00)?)?)(?:\[(?:Etc/)?UTC\])?$"
)
_WEEKDAY = re.compile(r"(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? +")
_THREE_NUMBERS = re.compile(r"([0-9]{1,4}) ?([-/. ]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_EASTERN = re.compile(r"([0-9]{4}) ?[年년] ?([0-9]{1,2}) ?[月월] ?([0-9]{1,2}) ?[日일]")
_WORD = r"([^\W\d_]{3,12})\.?"
_DAY = r"([0-9]{1,2})(?:st|nd|rd|th|\.)?"
_DAY_MONTH_YEAR = re.compile(rf"{_DAY}(?:[-/ ]| de )?{_WORD}(?:[-/ ]|, | de )?([0-9]{{4}}|[0-9]{{2}})")
_MONTH_DAY_YEAR = re.compile(rf"{_WORD}[-/ ]?{_DAY}(?:[-/ ]|, ?)([0-9]{{4}}|[0-9]{{2}})")
_YEAR_MONTH_DAY = re.compile(rf"([0-9]{{4}})[-/ ]{_WORD}[-/ ]([0-9]{{1,2}})")
_EXCEL_DAY_ZERO = Date(1899, 12, 30)


class DateFormat(NamedTuple):
    """`read` gives None, or raises ValueError, for a text that is not in the format."""

    name: str
    read: Callable[[str], Date | None]

    def date(self, cell: str) -> Date | None:
        try:
            day = self.read(cell) if len(cell) < 80 else None
        except (ValueError, OverflowError):
            return None
        return day if day and (day.year in limits.YEARS or day == ALWAYS) else None


def time_of_day(cell: str) -> str:
    match = _TIME_AT_END.search(cell)
    return (match and match["time"]) or ""


def _day_part(cell: str) -> str:
    """A timestamp's date is the local one, as written before the time and zone."""
    return _WEEKDAY.sub("", _TIME_AT_END.sub("", " ".join(cell.split())))


def _date(year: str, month: str | int, day: str) -> Date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    return Date(century + int(year), int(month), int(day))


def _ordered(order: str, year_digits: tuple[int, ...] = (2, 4)) -> Callable[[str], Date | None]:
    def read(cell: str) -> Date | None:
        text = _day_part(cell)
        if match := _THREE_NUMBERS.fullmatch(text):
            parts = dict(zip(order, match.group(1, 3, 4), strict=True))
        elif match := _EASTERN.fullmatch(text) if order == "ymd" else None:
            parts = dict(zip(order, match.groups(), strict=True))
        else:
            return None
        return _date(parts["y"], parts["m"], parts["d"]) if len(parts["y"]) in year_digits else None

    return read


def _named(cell: str) -> Date | None:
    text = _day_part(cell)
    for pattern, order in ((_DAY_MONTH_YEAR, (3, 2, 1)), (_MONTH_DAY_YEAR, (3, 1, 2)), (_YEAR_MONTH_DAY, (1, 2, 3))):
        if match := pattern.fullmatch(text):
            year, month, day = match.group(*order)
            return _date(year, _MONTHS.get(folded(month), 0), day)
    return None


def _compact(cell: str) -> Date | None:
    match = re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:\.0)?", _day_part(cell))
    return _date(*match.groups()) if match else None


def _serial(cell: str) -> Date | None:
    """Days since 1899-12-30, from 1954 to 2091: other numbers are more likely something else."""
    match = re.fullmatch(r"([2-6][0-9]{4})(?:[.,][0-9]+)?", cell)
    return _EXCEL_DAY_ZERO + datetime.timedelta(int(match[1])) if match else None


def _unix_seconds(cell: str) -> int | None:
    """Unix time in seconds, or in thousandths, millionths or billionths of one."""
    match = re.fullmatch(r"(-?[0-9]{1,19})(?:\.[0-9]+)?", cell)
    if not match:
        return None
    seconds = int(match[1])
    while abs(seconds) >= 10**10:
        seconds //= 1000
    return seconds


def _any_unix(cell: str) -> Date | None:
    seconds = _unix_seconds(cell)
    return None if seconds is None else UtcMoment.at(seconds).utc_date()


def _likely_unix(cell: str) -> Date | None:
    """From 1979 to 2096: other numbers are more likely something else."""
    return _any_unix(cell) if len(cell) > 8 and 3e8 < (_unix_seconds(cell) or 0) < 4e9 else None


ISO = DateFormat("year-month-day", _ordered("ymd", (4,)))
DAY_FIRST = DateFormat("day-first", _ordered("dmy"))
MONTH_FIRST = DateFormat("month-first", _ordered("mdy"))
YEAR_FIRST = DateFormat("year-first", _ordered("ymd"))
NAMED = DateFormat("named months", _named)
COMPACT = DateFormat("YYYYMMDD", _compact)
SERIAL = DateFormat("Excel serial numbers", _serial)
UNIX = DateFormat("Unix time", _likely_unix)
ANY_UNIX = DateFormat("Unix time", _any_unix)
FORMATS = (ISO, DAY_FIRST, MONTH_FIRST, NAMED, COMPACT, SERIAL, UNIX)

_BY_NAME = {"iso": ISO, "excel": SERIAL, "unix": ANY_UNIX, "dmy": DAY_FIRST, "mdy": MONTH_FIRST, "ymd": YEAR_FIRST}
_BY_NAME |= {folded(form.name): form for form in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)}


def given_format(text: str) -> DateFormat:
    """The format that the option `date_format` names: a word, a `strptime` pattern, or one like `DD/MM/YYYY`."""
    if folded(text) in _BY_NAME:
        return _BY_NAME[folded(text)]
    pattern = text
    if "%" not in text:
        for letters, code in (("yyyy", "%Y"), ("yy", "%y"), ("mmm", "%b"), ("mm?", "%m"), ("dd?", "%d")):
            pattern = re.sub(f"(?i)(?<!%){letters}", code, pattern)
    if not all(len(re.findall(f"%[{codes}]", pattern)) == 1 for codes in ("Yy", "mbB", "d")):
        raise Refused(
            Option("date_format", text) + " is not a format. Give day-first, month-first, or one like %d/%m/%Y."
        )

    def read(cell: str) -> Date | None:
        try:
            return datetime.datetime.strptime(cell if "%H" in pattern else _day_part(cell), pattern).date()
        except re.error:
            return None

    return DateFormat(text, read)


def is_date(cell: str) -> bool:
    return any(form.date(cell) for form in FORMATS)


def formats_that_fit(sample: Iterable[str], rest: Iterable[str]) -> list[DateFormat]:
    """The formats that read most of a column, and read it differently: more than one leaves it ambiguous.

    `rest` is read only as far as it takes to tell day-first from month-first.
    """
    cells = set(sample)
    votes = Counter(form for cell in cells for form in FORMATS if form.date(cell))
    best = [form for form in FORMATS if votes[form] == max(votes.values(), default=1)]
    if DAY_FIRST not in best and MONTH_FIRST not in best:
        return best[:1]
    best = [form for form in best if form in (DAY_FIRST, MONTH_FIRST)]
    parts = [match for cell in cells if (match := _THREE_NUMBERS.fullmatch(_day_part(cell)))]
    if DAY_FIRST in best and all(match[2] == "." for match in parts):
        return [DAY_FIRST]  # Nobody writes the month first between dots.
    # In 24-01-02, 24-01-03, ... the part that moves is the day, although it could be read as the year.
    if len({match[1] for match in parts}) < len({match[4] for match in parts}) and all(
        YEAR_FIRST.date(match[0]) for match in parts
    ):
        best.append(YEAR_FIRST)
    for cell in rest if len(best) > 1 else ():
        if cell not in cells:
            cells.add(cell)
            best = [form for form in best if form.date(cell)] or best
            if len(best) == 1:
                break
    return best if any(len({form.date(cell) for form in best}) > 1 for cell in cells) else best[:1]


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = available_timezones()
        if same := [zone for zone in known if zone.lower() == name.lower()]:
            return ZoneInfo(same[0])
        cities = [zone for zone in sorted(known) if folded(zone.rpartition("/")[2]) == folded(name)]
        raise Refused(
            f"{shown(name)} is not a time zone.{nearest(cities[0] if cities else name[:50], known)} "
            "Give its IANA name, such as America/New_York."
        ) from None


def _seconds_into_utc_day(cell: str, form: DateFormat, is_utc: bool) -> int:
    """Zero unless the cell is a Unix time or a timestamp in UTC. `is_utc` says so of one that names no zone."""
    if form in (UNIX, ANY_UNIX):
        return (_unix_seconds(cell) or 0) % DAY_SECONDS
    match = _UTC_TIME.search(cell) if len(cell) > 10 and _TIME_AT_END.search(cell) else None
    if not match or not (match["zone"].strip() or is_utc):
        return 0
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "Pp")
    return hour * 3600 + int(match["minute"]) * 60 + int(match["second"] or 0)


class DateColumn:
    """Reads the dates of one column. `form` gives its format, and is asked only when a cell has a date.

    A time in UTC other than midnight gives the day in `zone`. With no zone it gives a `UtcMoment`.
    """

    def __init__(self, form: Callable[[], DateFormat], zone: ZoneInfo | None = None, *, is_utc: bool = False) -> None:
        self._form, self._zone, self._is_utc = form, zone, is_utc
        self._known: dict[str, Date | None] = {}
        self.has_moments = False

    def __call__(self, cell: str) -> Date | None:
        if cell not in self._known:
            self._known[cell] = None if cell.lower() in NO_VALUE or cell == "NaN" else self._read(cell)
        return self._known[cell]

    def _read(self, cell: str) -> Date:
        form = self._form()
        if day := form.date(cell):
            if not (seconds := _seconds_into_utc_day(cell, form, self._is_utc)):
                return day
            moment = UtcMoment.at((day - EPOCH).days * DAY_SECONDS + seconds)
            self.has_moments = not self._zone
            return moment.day_in(self._zone) if self._zone else moment
        if is_date(cell):
            raise Unreadable(f"does not fit the column's format, {form.name}. Write all its dates one way.")
        raise Unreadable("is not a date. Correct it, or say how dates are written with " + Option("date_format") + ".")
