"""Exact answers as pandas users want them: floats, and dates that pandas knows as dates."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def as_floats(answer: DataFrame) -> DataFrame:
    """A copy of any query's answer in pandas' own types, so that it can be plotted, ranked and resampled.

    Decimals become floats, and days become timestamps. An empty cell among them becomes NaN or NaT.
    """
    copy = answer.copy()
    for name in copy.columns[copy.dtypes == "object"] if len(copy) else ():
        copy[name] = _native(copy[name])
    return copy


def _native(column: Series[Any]) -> Series[Any]:
    from pandas import to_datetime

    kinds = set(map(type, column.dropna()))
    if kinds and kinds <= {date, datetime}:
        return to_datetime(column)
    if kinds <= {Decimal, int} and (kinds != {int} or column.hasnans):
        return column.astype(float)
    return column.infer_objects()


def by_date(levels: Mapping[str, DataFrame]) -> DataFrame:
    """Answers of `levels` side by side, with a column for each variant of each."""
    from pandas import DataFrame, DatetimeIndex, Series, to_datetime

    columns = {
        f"{label} {variant}" if len(levels) > 1 else str(variant): Series(
            rows["level"].astype(float).to_numpy(), to_datetime(rows["date"])
        )
        for label, table in levels.items()
        for variant, rows in table.groupby("variant", sort=False)
    }
    wide = DataFrame(columns, None if columns else DatetimeIndex([])).sort_index().rename_axis("date")
    wide.attrs = {
        key: list(dict.fromkeys(each for table in levels.values() for each in table.attrs[key]))
        for key in ("notes", "warnings")
    }
    return wide
