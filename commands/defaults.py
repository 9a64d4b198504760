"""What the command line and the Python API take for granted, and how both read a day."""

import datetime
import getpass
import os

from ledger.errors import Refused


def default_db() -> str:
    return os.environ.get("INDEXLEDGER_DB") or "indexledger.db"


def default_actor() -> str:
    try:
        return os.environ.get("INDEXLEDGER_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        raise Refused("The system does not say who you are. Give --actor NAME.") from None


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


SIZE_LIMIT_MIB = 1024
"""What a pack may unpack to, unless the user raises it."""
