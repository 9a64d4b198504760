"""Arrow's columns of text, as NumPy sees them. Their buffers are used, since Arrow's conversions load pandas."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from commands.readers import cells

Array = NDArray[Any]

DOUBTFUL = -1
"""Stands for a cell that only the reader of single rows can judge."""


def offsets_of(column: Any) -> Array:
    return np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, column.offset * 4)


def text_of(column: Any) -> tuple[bytes, Array]:
    """A column's cells end to end, and where each of them starts."""
    offsets = offsets_of(column)
    return bytes(memoryview(column.buffers()[2] or b"")[offsets[0] : offsets[-1]]), offsets - offsets[0]


def column_of(text: bytes, offsets: Array, valid: Array | None = None) -> Any:
    validity = None if valid is None or valid.all() else _bits(valid)
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [validity, pa.py_buffer(offsets), pa.py_buffer(text)])


def _bits(flags: Array) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def mask_of(flags: Array) -> Any:
    return pa.Array.from_buffers(pa.bool_(), len(flags), [None, _bits(flags)])


def flags_of(mask: Any) -> Array:
    bits = np.unpackbits(np.frombuffer(mask.buffers()[1], np.uint8), bitorder="little")
    return bits[mask.offset : mask.offset + len(mask)].view(bool)


def distinct(column: Any) -> tuple[list[str], Array]:
    """A column's distinct texts, and the place of each cell among them."""
    encoded = column.dictionary_encode()
    return encoded.dictionary.to_pylist(), np.frombuffer(encoded.indices.buffers()[1], np.int32, len(column))


class LookUp:
    """Gives each cell a number, which `value` works out once for each distinct text."""

    def __init__(self, value: Callable[[str], int | None]) -> None:
        self._value = value
        self._known: dict[str, int] = {}

    def __call__(self, column: Any) -> Array:
        texts, places = distinct(column)
        for text in texts:
            if text not in self._known:
                try:
                    found = None if '"' in text or text[:1] == "#" else self._value(cells.clean(text))
                except cells.Unreadable:
                    found = None
                self._known[text] = DOUBTFUL if found is None else found
        return np.array([self._known[text] for text in texts], np.int32).take(places)
