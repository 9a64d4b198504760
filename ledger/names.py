"""When two names of people are one name: whenever a reader could take one for the other."""

import unicodedata

_BLANKS = frozenset("\u115f\u1160\u2800\u3164\uffa0\u034f\u17b4\u17b5")
"""Letters, symbols and marks that show nothing."""


def look_alike(one: str, other: str) -> bool:
    """Case, spacing, invisible characters, accents and Unicode's confusable characters make no difference."""
    return one == other or not _skeletons(one).isdisjoint(_skeletons(other))


def _skeletons(name: str) -> set[str]:
    """A capital I looks like a small l but is the capital of i, so a name is read in each letter case."""
    forms = {each for form in (name, unicodedata.normalize("NFKC", name)) for each in (form, form.casefold())}
    skeletons = {_skeleton(form).casefold() for form in forms}
    return {_skeleton(each) for each in skeletons}


def _skeleton(name: str) -> str:
    """The skeleton of Unicode's technical standard 39, section 4."""
    return _visible("".join(map(_prototype, _visible(name))))


def _visible(text: str) -> str:
    kept = ""
    for character in unicodedata.normalize("NFD", text):
        category = unicodedata.category(character)
        # In other scripts than the European ones, a mark is a vowel and tells names apart.
        is_accent = category in ("Mn", "Me") and (
            kept[-1:] < "\u0530" or "VARIATION" in unicodedata.name(character, "")
        )
        if not (category[0] == "Z" or category in ("Cc", "Cf", "Cn") or is_accent or character in _BLANKS):
            kept += character
    return kept


def _prototype(character: str) -> str:
    """The library lists each pair both ways: a prototype with all its look-alikes, and each of those with it alone."""
    from confusable_homoglyphs.confusables import confusables_data  # Its table takes a tenth of a second to read.

    # It puts a direction mark on each side of a character that is written from right to left.
    key = character if character in confusables_data else f"\u200e{character}\u200e"
    alike = [each["c"] for each in confusables_data.get(key, ())]
    if len(alike) != 1:
        return character
    return str(alike[0] if len(confusables_data.get(alike[0], ())) != 1 else min(key, alike[0], key=_visible))
