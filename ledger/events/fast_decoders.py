"""Fast paths for decoding the two bulky events. Each cuts the bulk out, and leaves the rest to the plain decoder.

They take only bytes that are laid out as the ledger writes them, with no escapes. Tests compare the two ways.
"""

import re
from collections.abc import Callable
from typing import Any

from ledger.events.compositions import CompositionSet
from ledger.events.market import ClosesRecorded

Decoder = Callable[[bytes], Any]

_NAMES = re.compile(rb'\{"date":"[0-9-]{10}","instruments":"').match
_CLOSES = re.compile(rb'","closes":\{"scale":[0-9]+,"width":[0-9]+,"data":"').match
_FIRST_TARGET = re.compile(
    rb'\{"date":"[0-9-]{10}","fixing_date":"[0-9-]{10}","targets":\{"([^"]*)(":\{[^{}]*\})'
).match


def _closes(plain: Decoder) -> Decoder:
    """Most days list the same names as the day before, and base64 is checked when it is unpacked."""
    last = b"", ""

    def decode(data: bytes) -> Any:
        nonlocal last
        names = _NAMES(data)
        column = names and _CLOSES(data, data.find(b'"', names.end()))
        if not (names and column) or b"\\" in data:
            return plain(data)
        first, (end, start) = names.end(), column.span()
        stop = data.find(b'"', start)
        if not (data[stop:] == b'"}}' or _has_other_columns(data[stop:])):
            return plain(data)
        event, known = plain(data[:first] + data[end:start] + data[stop:]), last
        if data[first:end] != known[0]:
            known = last = data[first:end], plain(data).instruments
        event.__dict__["instruments"], event.closes.__dict__["data"] = known[1], data[start:stop].decode()
        return event

    return decode


def _has_other_columns(rest: bytes) -> bool:
    return rest.startswith(b'"},"') and b'"closes"' not in rest and b'"instruments"' not in rest


def _composition(plain: Decoder) -> Decoder:
    """Equal weights give every name the same target, which is decoded once."""

    def decode(data: bytes) -> Any:
        first = _FIRST_TARGET(data)
        if not first or b"\\" in data or not data.endswith(ending := first[2] + b"}}"):
            return plain(data)
        joined = data[first.start(1) : -len(ending)].replace(first[2] + b',"', b"\\")
        if b'"' in joined or not (names := joined.decode()).isprintable():
            return plain(data)
        event = plain(first[0] + b"}}")
        event.targets.update(dict.fromkeys(names.split("\\"), event.targets[first[1].decode()]))
        return event

    return decode


FAST_DECODERS = {ClosesRecorded.topic: _closes, CompositionSet.topic: _composition}
"""By topic, what makes a fast decoder out of the plain one."""
