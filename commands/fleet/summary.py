"""Summing up what is said of many indices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from projections.table import abridged

_MOST_REPEATS = 3


def by_index(lines: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each index's lines behind its code. What would be said of many is said once."""
    codes_of: defaultdict[str, list[str]] = defaultdict(list)
    for code, own in lines.items():
        for line in dict.fromkeys(own):
            codes_of[line].append(code)
    for code, own in lines.items():
        for line in own:
            if len(codes := codes_of[line]) <= _MOST_REPEATS:
                yield f"{code}: " + line
            elif code == codes[0]:
                yield f"{abridged(codes)}: " + line
