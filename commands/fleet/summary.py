"""Summing up what is said of many indices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ledger.advice import Call, Message
from projections.table import abridged

_MOST_REPEATS = 3


def by_index(lines: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each index's lines behind its code. What would be said of many is said once."""
    paired = {code: [(line, _of_any_index(line, code)) for line in own] for code, own in lines.items()}
    codes_of: defaultdict[str, list[str]] = defaultdict(list)
    for code, own in paired.items():
        for general in dict.fromkeys(general for _, general in own):
            codes_of[general].append(code)
    for code, own in paired.items():
        for line, general in own:
            if len(codes := codes_of[general]) <= _MOST_REPEATS:
                yield f"{code}: " + line
            elif code == codes[0]:
                yield f"{abridged(codes)}: " + general


def _of_any_index(line: str, code: str) -> str:
    """Advice names its own index, which would otherwise make each index's line another."""
    if not isinstance(line, Message):
        return line
    return Message(
        *(
            Call(part.name, "INDEX", *part.arguments[1:], **{each.name: each.value for each in part.options})
            if isinstance(part, Call) and part.arguments[:1] == (code,)
            else part
            for part in line.parts
        )
    )
