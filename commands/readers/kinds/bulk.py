"""Large price files, read a block at a time into compact integer arrays.

Only cells of plain digits are read here. A row with anything else goes to `PriceRows`, so that size never
changes what a file means. Arrow's arrays are handled by their buffers, since its conversions load pandas.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from commands.readers import cells, limits
from commands.readers.formats.grid import Block, Row
from commands.readers.kinds.common import REPEATED, conflict
from commands.readers.kinds.days import Array, Batch, ClosesByDay, DayNumbers, Numbers
from commands.readers.kinds.floats import scaled_floats
from commands.readers.kinds.prices import NO_CLOSE, PriceRows
from commands.readers.numbers import EXACT
from ledger.errors import MOST_PROBLEMS_SHOWN
from ledger.events.columns import ABSENT, unscaled
from ledger.events.market import ClosesRecorded, Quote

_INT64_DIGITS = 18
_ROWS_AT_ONCE = 50_000


def _offsets(column: Any) -> Array:
    return np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, column.offset * 4)


def _plain_numbers(column: Any, mark: Callable[[], str]) -> tuple[Numbers, Array]:
    """A column of text as scaled integers, and which of its cells are more than digits and one mark."""
    offsets, size = _offsets(column), len(column)
    text = np.frombuffer(column.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    lengths = np.diff(offsets)
    is_digit = text - np.uint8(48) < 10
    others = np.flatnonzero(~is_digit)
    scales, odd, digits = np.zeros(size, np.int8), np.zeros(size, bool), lengths
    if len(others):
        if len(others) == size and (others < offsets[1:]).all() and (others >= offsets[:-1]).all():
            owners, counts = np.arange(size, dtype=np.int32), np.ones(size, np.int32)
        else:
            owners = np.repeat(np.arange(size, dtype=np.int32), lengths)[others]
            counts = np.bincount(owners, minlength=size).astype(np.int32)
        signs = text[others]
        has_marks = ((signs == ord(".")) | (signs == ord(","))).any()
        odd = counts > 1
        odd[owners[signs != ord(mark() if has_marks else ".")]] = True
        scales[owners] = offsets[1:][owners] - others - 1
        digits, text = lengths - counts, text[is_digit]
        offsets[1:] = np.cumsum(digits)
    odd |= (digits > _INT64_DIGITS) | ((digits == 0) & (lengths > 0))
    valid = ~odd & (lengths > 0)
    validity = None if valid.all() else pa.py_buffer(np.packbits(valid, bitorder="little"))
    parsed = pa.Array.from_buffers(pa.string(), size, [validity, pa.py_buffer(offsets), pa.py_buffer(text)]).cast(
        pa.int64()
    )
    return Numbers(np.where(valid, np.frombuffer(parsed.buffers()[1], np.int64, size), ABSENT), scales), odd


def _looked_up(column: Any, known: dict[str, int], value: Callable[[str], int | None]) -> Array:
    """Each cell's value, or -1 where it has none, worked out once for each distinct text."""
    encoded = column.dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    for text in texts:
        if text not in known:
            try:
                found = None if '"' in text or text[:1] == "#" else value(cells.clean(text))
            except cells.Unreadable:
                found = None
            known[text] = -1 if found is None else found
    places = np.frombuffer(encoded.indices.buffers()[1], np.int32, len(column))
    return np.array([known[text] for text in texts], np.int32)[places]


class _Reader:
    def __init__(self, rows: PriceRows) -> None:
        self._rows, self._table = rows, rows.table
        self.codes: dict[str, int] = {}
        self.days = DayNumbers()
        self._day_texts: dict[str, int] = {}
        self._name_texts: dict[str, int] = {}
        self._fields = [field for field in Quote._fields if any(field in s.columns for s in rows.series)]

    def _code(self, cell: str) -> int | None:
        name = cells.identifier(cell)
        return self.codes.setdefault(name, len(self.codes)) if name else None

    def _ordinal(self, cell: str) -> int | None:
        day = self._rows.date(cell)
        return self.days.number(day) if day else None

    def batches(self) -> Iterator[Batch]:
        table = self._table
        if not self._rows.are_plain() or any(len(s.columns) < len(self._fields) for s in self._rows.series):
            yield from self._one_by_one(None)
            return
        for block in table.grid.blocks(table.line, len(table.names)):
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
                kind = np.int64 if max(integers) < 10**_INT64_DIGITS else object
                numbers[field] = Numbers(np.array(integers, kind), np.array(scales, np.int8))
            yield Batch(
                np.array([line for line, *_ in taken]),
                np.array([self.days.number(day) for _, day, *_ in taken], np.int32),
                np.array([self.codes.setdefault(name, len(self.codes)) for _, _, name, _ in taken], np.int32),
                numbers,
            )

    def _numbers(self, block: Block, field: str) -> tuple[Numbers, Array]:
        """One field of every series, end to end."""
        sources = [series.columns[field] for series in self._rows.series]
        if all(at in block.floats for at, _ in sources) and (
            numbers := scaled_floats([block.floats[at] for at, _ in sources])
        ):
            return numbers, np.zeros(len(numbers.integers), bool)
        columns = [block.columns[at] for at, _ in sources]

        def mark() -> str:
            marks = {"." if at in block.typed else number.mark() for at, number in sources}
            return marks.pop() if len(marks) == 1 else "0"  # A digit is no mark, so each cell with one is odd.

        return _plain_numbers(columns[0] if len(columns) == 1 else pa.concat_arrays(columns), mark)

    def _at_once(self, block: Block) -> Iterator[Batch]:
        table, series, size = self._table, self._rows.series, len(block.columns[0])
        days = _looked_up(block.columns[table.columns["date"]], self._day_texts, self._ordinal)
        if series[0].name is None:
            codes = _looked_up(block.columns[table.columns["instrument"]], self._name_texts, self._code)
        else:
            codes = np.repeat(np.array([self._code(each.name or "") for each in series], np.int32), size)
        numbers, odd_cells = {}, codes < 0
        for field in self._fields:
            numbers[field], odd = self._numbers(block, field)
            odd_cells |= odd
        odd_cells |= numbers["close"].integers == 0
        if "open" in numbers:
            numbers["open"].integers[numbers["open"].integers == 0] = ABSENT
        odd = odd_cells.reshape(-1, size).any(axis=0) | (days < 0)
        for at in (*table.unused(), *range(table.width, len(block.columns))):
            odd |= np.diff(_offsets(block.columns[at])) > (limits.CELL_LENGTH if at < table.width else 0)
        lines = np.arange(block.first, block.first + size)
        if table.skipped:
            odd |= np.isin(lines, list(table.skipped))
        keep = (numbers["close"].integers > 0).reshape(-1, size) & ~odd
        taken = keep.any(axis=0)
        table.report.taken += int(taken.sum())
        if len(empty := np.flatnonzero(~taken & ~odd)):
            table.report.leave_out(block.first + int(empty[0]), NO_CLOSE, len(empty))
        batch = Batch(np.tile(lines, len(series)), np.tile(days, len(series)), codes, numbers)
        yield batch if keep.all() else batch.pick(keep.ravel())
        if odd.any():
            chosen = pa.Array.from_buffers(pa.bool_(), size, [None, pa.py_buffer(np.packbits(odd, bitorder="little"))])
            texts = [
                map(cells.Typed if at in block.typed else str, column.filter(chosen).to_pylist())
                for at, column in enumerate(block.columns)
            ]
            yield from self._one_by_one(zip(lines[odd].tolist(), map(list, zip(*texts, strict=True)), strict=True))

    def report_conflicts(self, pairs: list[tuple[int, int]]) -> None:
        """Reads the file again for the lines of these (day, code) pairs: keeping every line would cost memory."""
        names, wanted = list(self.codes), [day << 32 | code for day, code in pairs]
        found, most = [], None if self._table.report.skips_bad_rows else 1000
        for batch in self.batches():
            for i in np.flatnonzero(np.isin(batch.days.astype(np.int64) << 32 | batch.codes, wanted))[:most]:
                values = {
                    field: None if n.integers[i] == ABSENT else unscaled(int(n.integers[i]), int(n.scales[i]))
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
