"""A layout's rules for rows, put to a whole block of a large file. Arrow too matches patterns with RE2."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow.compute as pc

from commands.readers.cells import INVISIBLE, clean, folded
from commands.readers.formats.columns import DOUBTFUL, Array, LookUp, distinct, flags_of, mask_of, text_of
from commands.readers.formats.grid import Block
from commands.readers.headers import Header
from commands.readers.layouts.patterns import whole

if TYPE_CHECKING:
    from commands.readers.layouts.translation import Translation


def _matches(column: Any, pattern: str) -> Array:
    return flags_of(pc.match_substring_regex(column, whole(pattern)))


class BlockRules:
    """The rules on one block. `doubtful` gathers the rows that must be translated one by one."""

    def __init__(self, translation: "Translation", block: Block) -> None:
        self._translation, self._block = translation, block
        self._cleaned: dict[int, Any] = {}
        self.doubtful = np.zeros(len(block.columns[0]), bool)

    def _cells(self, at: int) -> Any:
        if at not in self._cleaned:
            column = self._cleaned[at] = pc.utf8_trim(self._block.columns[at], INVISIBLE)
            text, _ = text_of(column)
            if any(mark in text for mark in (b"=", b"'", b'"', b"&")):
                self.doubtful |= _matches(column, """[='].*|.*["&].*""")
        return self._cleaned[at]

    def left_out(self) -> list[tuple[str, Array]]:
        """Each reason, with the rows that it is the first to leave out."""
        translation, found = self._translation, []
        for rules in (translation.leave_out, translation.refuse):
            for rule, at, _ in rules:
                picked = _matches(self._cells(at), rule.matches or rule.unless or "") == (rule.matches is not None)
                if rules is translation.refuse:
                    self.doubtful |= picked
                else:
                    found.append((rule.because, picked))
        if (prefer := translation.layout.prefer) and translation.preferred_at is not None:
            found.append((prefer.because, self._unranked(translation.preferred_at)))
        earlier = np.zeros_like(self.doubtful)
        for _, picked in found:
            picked &= ~earlier
            earlier |= picked
        return found

    def _unranked(self, at: int) -> Array:
        translation, columns = self._translation, self._block.columns
        ranks = LookUp(lambda cell: translation.ranks.get(folded(cell), -2))(columns[at])
        self.doubtful |= ranks == DOUBTFUL
        if (ranks > 0).any() and translation.contested:
            names = {key[0] for key in translation.contested}
            self.doubtful |= (ranks > 0) & (LookUp(names.__contains__)(columns[translation.key_places[0]]) != 0)
        return ranks < 0

    def numbers(self, at: int) -> Any:
        """A column of numbers, after the layout's pattern for it."""
        layout, column = self._translation.layout, self._block.columns[at]
        if layout.no_value:
            self.doubtful |= _matches(self._cells(at), "|".join(map(re.escape, layout.no_value)))
        if not (pattern := self._translation.patterns_at.get(at)):
            return column
        column = self._cells(at)
        if not (picked := _matches(column, pattern)).any():
            return column
        parts = pc.replace_substring_regex(column.filter(mask_of(picked)), whole(pattern), r"\1")
        # A part is not cleaned again, so one that begins or ends with a space may be no number.
        self.doubtful[np.flatnonzero(picked)[_matches(parts, r"[^!-~].*|[='].*|.*[^!-~]")]] = True
        return pc.replace_with_mask(column, mask_of(picked), parts)


def contested_rows(
    header: Header, places: Sequence[int], ranked_at: int, ranks: Mapping[str, int]
) -> dict[tuple[str, ...], int]:
    """The cells at `places` that come with several ranks, each with the best of them."""
    numbers: list[dict[str, int]] = [{} for _ in places]
    parts: list[list[Array]] = []

    def numbered(texts: Sequence[str], known: dict[str, int]) -> Array:
        return np.array([known.setdefault(clean(text), len(known)) for text in texts], np.int32)

    for piece in header.grid.blocks(header.grid.head[header.last][0], len(header.names)):
        if isinstance(piece, Block):
            columns = [distinct(piece.columns[at]) for at in (ranked_at, *places)]
        else:
            rows = [[row[at] if at < len(row) else "" for at in (ranked_at, *places)] for _, row in piece]
            columns = [([row[i] for row in rows], np.arange(len(rows))) for i in range(1 + len(places))]
        (texts, at), *keys = columns
        rank = np.array([ranks.get(folded(text), -1) for text in texts], np.int32).take(at)
        arrays = [*(numbered(texts, known).take(at) for (texts, at), known in zip(keys, numbers, strict=True)), rank]
        parts.append([array[rank >= 0] for array in arrays])
    sizes = [*(len(known) or 1 for known in numbers), max(ranks.values(), default=0) + 1]
    ordered = np.sort(np.concatenate([np.ravel_multi_index(tuple(each), sizes) for each in parts] or [np.arange(0)]))
    rivals = (np.diff(ordered // sizes[-1]) == 0) & (np.diff(ordered) != 0)
    *found, best = (each.tolist() for each in np.unravel_index(ordered[:-1][rivals][::-1], sizes))
    spelt = [list(known) for known in numbers]
    return {tuple(texts[each[i]] for texts, each in zip(spelt, found, strict=True)): r for i, r in enumerate(best)}
