"""The defaults that the front doors share, and how they read days, names and files."""

import datetime
import getpass
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ledger.advice import Option
from ledger.errors import Refused, nearest

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.readers.options import ReadOptions

Day = str | datetime.date
Path = str | os.PathLike[str]

IN_MEMORY = ":memory:"

SIZE_LIMIT_MIB = 1024
"""The size to which a pack may unpack, unless the user raises it."""


def default_db() -> str:
    return os.environ.get("INDEXLEDGER_DB") or "indexledger.db"


def default_actor() -> str:
    try:
        return os.environ.get("INDEXLEDGER_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        raise Refused("The system does not say who you are. Give " + Option("actor", "NAME") + ".") from None


def day_of(value: str | datetime.date) -> datetime.date:
    try:
        day = datetime.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise Refused(f'"{value}" is not a date. Write it as 2024-03-01.') from None
    if not isinstance(day, datetime.date):
        raise Refused(f'{value!r} is not a date. Give a date, or text such as "2024-03-01".')
    if not 1000 < day.year < 9000:
        raise Refused(f"The year of {day} is out of range. Give one between 1001 and 8999.")
    return day.date() if isinstance(day, datetime.datetime) else day


def optional_day(value: Day | None) -> datetime.date | None:
    return None if value is None else day_of(value)


def days(first: Day | None, last: Day | None) -> tuple[datetime.date | None, datetime.date | None]:
    return optional_day(first), optional_day(last)


def words(given: Iterable[str | Iterable[str]]) -> list[str]:
    """Flattens names that were given one by one or in lists."""
    return [word for each in given for word in ([each] if isinstance(each, str) else each)]


def source_of(given: "Path | DataFrame") -> "str | DataFrame":
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def read_options(keywords: dict[str, Any]) -> "ReadOptions":
    from commands.readers.options import ReadOptions

    known = list(vars(ReadOptions()))
    for name in keywords:
        if name not in known:
            raise Refused(f'There is no keyword "{name}".{nearest(name, known)} Files take: {", ".join(known)}.')
    return replace(ReadOptions(**keywords), date=optional_day(keywords.get("date")))
