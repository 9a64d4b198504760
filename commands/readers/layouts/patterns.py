"""A layout's regular expressions. RE2 matches in linear time, so no pattern can hang an import."""

from functools import lru_cache
from typing import Any

from commands.readers import limits


@lru_cache(maxsize=512)
def compiled(pattern: str) -> Any:
    """A pattern that ignores letter case. Raises ValueError for one that is malformed or too large."""
    import re2  # type: ignore[import-untyped]

    options = re2.Options()
    options.case_sensitive, options.log_errors, options.dot_nl, options.longest_match = False, False, True, False
    try:
        regex = re2.compile(pattern, options)
        if "\\Q" in pattern:
            re2.compile(whole(pattern), options)  # A quotation that never ends would swallow the rest.
    except (re2.error, UnicodeError) as error:
        why = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error
        raise ValueError(
            f"is not a valid pattern ({why}). Use RE2's syntax, which has no look-around and no back-references."
        ) from None
    if regex.programsize > limits.PATTERN_SIZE:
        raise ValueError("is too large a pattern. Split it into several, or repeat its parts fewer times.")
    return regex


def whole(pattern: str) -> str:
    """A pattern for those who search without our options. It matches whatever `fullmatch` does."""
    return rf"(?is)\A(?:{pattern})\z"


def encodable(text: str) -> str:
    """JSON can carry half of a surrogate pair, which RE2 cannot take."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def fullmatch(pattern: str, text: str) -> Any:
    return compiled(pattern).fullmatch(encodable(text))


def groups(match: Any) -> dict[str, str]:
    """The named groups that matched some text."""
    return {name: text for name, text in match.groupdict().items() if text}
