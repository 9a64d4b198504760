"""Which of this machine's fonts can draw a text. Matplotlib and Typst both look among the system's fonts."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.font_manager import FontEntry

BUNDLED_FAMILY = "DejaVu Sans"
"""It comes with Matplotlib, and has the Latin, Greek, Cyrillic, Hebrew and Arabic scripts."""


class Coverage(NamedTuple):
    """The font `families` to try in order, and the characters that none has."""

    families: list[str]
    missing: str


def coverage(text: str) -> Coverage:
    from matplotlib.ft2font import FT2Font

    families, wanted = [BUNDLED_FAMILY], {each for each in text if each.isprintable() and not each.isascii()}
    fonts = _fonts()
    while wanted and (entry := next(fonts, None)):
        with suppress(OSError, RuntimeError):
            font = FT2Font(entry.fname)
            if drawn := {each for each in wanted if font.get_char_index(ord(each))}:
                families, wanted = [*families, entry.name], wanted - drawn
    return Coverage(list(dict.fromkeys(families)), "".join(sorted(wanted, key=text.index)))


def _fonts() -> Iterator["FontEntry"]:
    """The bundled family, and then all others but the last resort, which has a box for every character."""
    from matplotlib import font_manager

    known = font_manager.fontManager
    yield from [each for each in known.ttflist if each.name == BUNDLED_FAMILY]
    # Matplotlib keeps a list from its first use, which lacks the fonts that were installed since.
    for path in set(font_manager.findSystemFonts()) - {each.fname for each in known.ttflist}:
        with suppress(OSError, RuntimeError):
            known.addfont(path)
    others = (each for each in known.ttflist if "LastResort" not in each.name.replace(" ", ""))
    yield from sorted(others, key=lambda each: each.name)
