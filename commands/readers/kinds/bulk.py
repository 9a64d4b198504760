"""Large price files, read a block at a time into compact integer arrays.

A row with anything doubtful in it goes to `PriceRows`, so that size never changes what a file means.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from commands.readers import cells, limits
from commands.readers.formats.columns import Array, LookUp, mask_of, offsets_of
from commands.readers.formats.grid import Block, Row
from commands.readers.kinds.common import REPEATED, conflict
from commands.readers.kinds.days import Batch, ClosesByDay, DayNumbers, Numbers
from commands.readers.kinds.floats import scaled_floats
from commands.readers.kinds.prices import NO_CLOSE, PriceRows
from commands.readers.kinds.shapes import INT64_DIGITS, ShapedNumbers
from commands.readers.layouts.blocks import BlockRules
from commands.readers.numbers import EXACT, NumberColumn, canonical
from ledger.errors import MOST_PROBLEMS_SHOWN
from ledger.events.columns import ABSENT, unscaled
from ledger.events.market import ClosesRecorded, Quote

_ROWS_AT_ONCE = 50_000


class _Reader:
    def __init__(self, rows: PriceRows) -> None:
        self._rows, self._table = rows, rows.table
        self.codes: dict[str, int] = {}
        self.days = DayNumbers()
        self._days_of = LookUp(lambda cell: self._ordinal(self._edited("date", cell)))
        self._codes_of = LookUp(lambda cell: self._code(self._edited("instrument", cell)))
        self._fields = [field for field in Quote._fields if any(field in s.columns for s in rows.series)]
        self._shaped = cache(self._new_shaped)

    def _edited(self, ours: str, cell: str) -> str:
        translation = self._table.translation
        return translation.edited(self._table.columns[ours], cell) if translation else cell

    def _code(self, cell: str) -> int | None:
        name = cells.identifier(cell)
        return self.codes.setdefault(name, len(self.codes)) if name else None

    def _ordinal(self, cell: str) -> int | None:
        day = self._rows.date(cell)
        return self.days.number(day) if day else None

    def _suits_blocks(self) -> bool:
        table, series = self._table, self._rows.series
        if not self._rows.are_plain() or any(len(each.columns) < len(self._fields) for each in series):
            return False
        texts = [table.columns[ours] for ours in ("date", "instrument") if ours in table.columns]
        numbers = {at for each in series for at, _ in each.columns.values()}
        return not table.translation or table.translation.suits_blocks(texts, numbers)

    def batches(self) -> Iterator[Batch]:
        if not self._suits_blocks():
            yield from self._one_by_one(None)
            return
        for block in self._table.blocks():
            yield from self._at_once(block) if isinstance(block, Block) else self._one_by_one(block)

    def _one_by_one(self, rows: Iterable[Row] | None) -> Iterator[Batch]:
        quotes = self._rows.quotes(rows)
        while taken := list(islice(quotes, _ROWS_AT_ONCE)):
            numbers = {}
            for field in self._fields:
                values = [getattr(quote, field) for *_, quote in taken]
                scales = [0 if value is None else max(0, -value.as_tuple().exponent) for value in values]
                integers = [
                    ABSENT if v is None else int(v.scaleb(s, EXACT)) for v, s in zip(values, scales, strict=True)
                ]
                kind = np.int64 if max(integers) < 10**INT64_DIGITS else object
                numbers[field] = Numbers(np.array(integers, kind), np.array(scales, np.int8))
            yield Batch(
                np.array([line for line, *_ in taken]),
                np.array([self.days.number(day) for _, day, *_ in taken], np.int32),
                np.array([self.codes.setdefault(name, len(self.codes)) for _, _, name, _ in taken], np.int32),
                numbers,
            )

    def _new_shaped(self, field: str, typed: frozenset[int]) -> ShapedNumbers:
        sources = [series.columns[field] for series in self._rows.series]

        def mark() -> str:
            marks = {"." if at in typed else number.mark() for at, number in sources}
            if len(marks) > 1:
                raise cells.Unreadable
            return marks.pop()

        return ShapedNumbers(NumberColumn(mark, count=sources[0][1].count))

    def _numbers(self, block: Block, field: str, rules: BlockRules | None) -> tuple[Numbers, Array, Array | None]:
        """One field of every series, end to end."""
        places = [series.columns[field][0] for series in self._rows.series]
        has_floats = not rules and all(at in block.floats for at in places)
        if has_floats and (numbers := scaled_floats([block.floats[at] for at in places])):
            return numbers, np.zeros(len(numbers.integers), bool), None
        columns = [rules.numbers(at) if rules else block.columns[at] for at in places]
        return self._shaped(field, block.typed)(columns[0] if len(columns) == 1 else pa.concat_arrays(columns))

    def _other_signs(self, block: Block, signs: Array, codes: Array, is_sure: Array) -> Array:
        """The closes whose sign is not their instrument's, which is the first that one of its closes has."""
        numbers, known, names = self._shaped("close", block.typed).signs, self._rows.signs, list(self.codes)

        def own() -> Array:
            return np.array([*(numbers.get(known.get(name, ""), -1) for name in names), 0]).take(codes)

        unknown = np.flatnonzero((signs > 0) & (own() == 0))
        for i in unknown[np.unique(codes[unknown], return_index=True)[1]].tolist():
            if is_sure[i % len(is_sure)]:
                known[names[codes[i]]] = list(numbers)[signs[i]]
        return (signs > 0) & (signs != own())  # type: ignore[no-any-return]

    def _at_once(self, block: Block) -> Iterator[Batch]:
        table, series, size = self._table, self._rows.series, len(block.columns[0])
        rules = BlockRules(table.translation, block) if table.translation else None
        lines = np.arange(block.first, block.first + size)
        days = self._days_of(block.columns[table.columns["date"]])
        if series[0].name is None:
            codes = self._codes_of(block.columns[table.columns["instrument"]])
        else:
            codes = np.repeat(np.array([self._code(each.name or "") for each in series], np.int32), size)
        read = {field: self._numbers(block, field, rules) for field in self._fields}
        numbers = {field: each[0] for field, each in read.items()}
        if "open" in numbers:
            opens = numbers["open"].integers
            numbers["open"] = numbers["open"]._replace(integers=np.where(opens == 0, ABSENT, opens))
        left_out = rules.left_out() if rules else []
        odd = (days < 0) | (rules.doubtful if rules else False) | np.isin(lines, list(table.skipped))
        beyond = () if table.layout and table.layout.trailing_cells else range(table.width, len(block.columns))
        for at in (*(at for at in table.unused() if at < table.width), *beyond):
            odd |= np.diff(offsets_of(block.columns[at])) > (limits.CELL_LENGTH if at < table.width else 0)
        is_read = np.ones(size, bool)
        for why, picked in left_out:
            is_read &= ~self._leave_out(lines, picked & ~odd, why)
        faults = [codes < 0, numbers["close"].integers == 0, *(each[1] for each in read.values())]
        odd |= np.logical_or.reduce(faults).reshape(-1, size).any(axis=0) & is_read
        if (signs := read["close"][2]) is not None:
            signs = signs * np.tile(is_read, len(series))
            odd |= self._other_signs(block, signs, codes, ~odd).reshape(-1, size).any(axis=0)
        keep = (numbers["close"].integers > 0).reshape(-1, size) & (is_read := is_read & ~odd)
        taken = keep.any(axis=0)
        table.report.taken += int(np.count_nonzero(taken))
        self._leave_out(lines, is_read & ~taken, NO_CLOSE)
        batch = Batch(np.tile(lines, len(series)), np.tile(days, len(series)), codes, numbers)
        yield batch if keep.all() else batch.pick(keep.ravel())
        if odd.any():
            chosen = mask_of(odd)
            texts = [
                map(cells.Typed if at in block.typed else str, column.filter(chosen).to_pylist())
                for at, column in enumerate(block.columns)
            ]
            yield from self._one_by_one(zip(lines[odd].tolist(), map(list, zip(*texts, strict=True)), strict=True))

    def _leave_out(self, lines: Array, rows: Array, why: str) -> Array:
        if count := int(np.count_nonzero(rows)):
            self._table.report.leave_out(int(lines[rows.argmax()]), why, count)
        return rows

    def report_conflicts(self, pairs: list[tuple[int, int]]) -> None:
        """Reads the file again for the lines of these (day, code) pairs: keeping every line would cost memory."""
        names, wanted = list(self.codes), [day << 32 | code for day, code in pairs]
        found, most = [], None if self._table.report.skips_bad_rows else 1000
        for batch in self.batches():
            for i in np.flatnonzero(np.isin(batch.days.astype(np.int64) << 32 | batch.codes, wanted))[:most]:
                values = {
                    field: None
                    if n.integers[i] == ABSENT
                    else canonical(unscaled(int(n.integers[i]), int(n.scales[i])))
                    for field, n in batch.numbers.items()
                }
                found.append(
                    (int(batch.lines[i]), f"{names[batch.codes[i]]} on {self.days.day(int(batch.days[i]))}", values)
                )
        firsts: dict[str, Any] = {}
        for line, what, values in sorted(found, key=lambda each: each[0]):
            first, earlier = firsts.setdefault(what, (line, values))
            if earlier != values:
                conflict(self._table.report, what, line, values, first, earlier)


def read_in_bulk(rows: PriceRows) -> list[ClosesRecorded]:
    reader, report = _Reader(rows), rows.table.report
    most = None if report.skips_bad_rows else MOST_PROBLEMS_SHOWN
    days = ClosesByDay(most)
    for batch in reader.batches():
        days.add(batch)
    pa.default_memory_pool().release_unused()
    events = list(days.events(list(reader.codes), reader.days))
    if days.conflicts and not (report.problems and report.skips_bad_rows):
        reader.report_conflicts(days.conflicts[:most])
        if not report.problems:
            report.problem(0, "it has different closes for one instrument and day. Keep one of each.")
    if repeats := days.repeats // len(rows.series):
        report.leave_out(0, REPEATED, repeats)
        report.taken -= repeats
    return events
