"""The places of a family's indices in a drawing: each to the right of those that it depends on."""

from collections.abc import Sequence
from typing import NamedTuple

from projections.family import Family

WIDTH, HEIGHT = 246, 88
_ACROSS, _DOWN = WIDTH + 56, HEIGHT + 14


class FamilyTree(NamedTuple):
    """`corners` are the top left of each index's box, in pixels, and `edges` are SVG paths from source to dependant."""

    corners: dict[str, tuple[int, int]]
    edges: list[tuple[str, str, str]]
    width: int
    height: int


def family_tree(family: Family, codes: Sequence[str]) -> FamilyTree:
    """An index shares a row with its first dependant. One with several sources hangs from the furthest right."""
    columns = {code: column for column, group in enumerate(family.generations(codes)) for code in group}
    sources = {code: [each for each in family.sources(code) if each in columns] for code in columns}
    below: dict[str | None, list[str]] = {}
    for code in columns:
        below.setdefault(max(sources[code], key=columns.__getitem__, default=None), []).append(code)
    corners, row, stack = {}, 0, below.get(None, [])[::-1]
    while stack:
        code = stack.pop()
        corners[code] = columns[code] * _ACROSS, row * _DOWN
        stack += below.get(code, [])[::-1]
        row += code not in below
    edges = [(each, code, _path(corners[each], corners[code])) for code in corners for each in sources[code]]
    return FamilyTree(corners, edges, max(columns.values()) * _ACROSS + WIDTH, (row - 1) * _DOWN + HEIGHT)


def _path(source: tuple[int, int], dependant: tuple[int, int]) -> str:
    """It turns right beside its source. To pass other boxes, it runs in the gap between two rows."""
    (x, y), (end, to), gap = source, dependant, _ACROSS - WIDTH
    start, middle = f"M{x + WIDTH} {y + HEIGHT // 2}h{gap // 2}", to + HEIGHT // 2
    if end - x == _ACROSS:
        return f"{start}V{middle}H{end - 2}"
    return f"{start}V{to + (HEIGHT + _DOWN) // 2}H{end - gap // 2}V{middle}H{end - 2}"
