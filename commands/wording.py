"""Advice in the terms of each front door."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

from ledger.advice import Advice, Call, Message, Option, Wording, worded

T = TypeVar("T")

_OPTION_NAMES = {"first": "from", "last": "to", "columns": "column", "parts": "part", "types": "type", "trying": "with"}
"""The options that the command line and HTTP do not call by their Python keyword."""

_METHOD_NAMES = {"import": "import_data", "list": "indices"}
_WITHOUT_METHOD = ("demo", "rulebook", "serve", "keygen", "check-proof", "clear-cache")


def option_name(keyword: str) -> str:
    """The name that HTTP gives a Python keyword."""
    return _OPTION_NAMES.get(keyword, keyword)


def flag(keyword: str, *, is_off: bool = False) -> str:
    """The name that the command line gives a Python keyword, or the one that turns it off."""
    return "--" + "no-" * is_off + option_name(keyword).replace("_", "-")


def remarks(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Notes and warnings as one list, for a place that shows them together."""
    return [*notes, *("Warning: " + warning for warning in warnings)]


def method_name(command: str) -> str:
    return _METHOD_NAMES.get(command, command).replace("-", "_")


def in_terms(value: T, wording: Wording) -> T:
    """A copy of a result in which all advice, however deep it lies, has become plain text in one door's terms."""
    found: Any = value
    if isinstance(value, Message):
        found = worded(value, wording)
    elif isinstance(value, dict):
        found = {key: in_terms(each, wording) for key, each in value.items()}
    elif isinstance(value, list | tuple):
        found = getattr(value, "_make", type(value))(in_terms(each, wording) for each in value)
    elif is_dataclass(value):
        found = replace(found, **{f.name: in_terms(getattr(value, f.name), wording) for f in fields(value) if f.init})
    return cast(T, found)


def for_command_line(advice: Advice) -> str:
    if isinstance(advice, Option):
        name = flag(advice.name, is_off=advice.value is False)
        if isinstance(advice.value, Mapping):
            return " ".join(f"{name} {key}={_typed(value)}" for key, value in advice.value.items())
        return name if advice.value is None or isinstance(advice.value, bool) else f"{name} {_typed(advice.value)}"
    call = _call(advice)
    words = [*map(_typed, call.arguments), *map(for_command_line, call.options)]
    return f"`indexledger {call.name} {' '.join(words)}`" if words else f"`{call.name}`"


def for_python(advice: Advice) -> str:
    if isinstance(advice, Option):
        return f"`{advice.name}`" if advice.value is None else f"{advice.name}={_literal(advice.value)}"
    if (call := _call(advice)).name in _WITHOUT_METHOD:
        return for_command_line(call)
    words = [*map(_literal, call.arguments), *map(for_python, call.options)]
    return f"`{method_name(call.name)}({', '.join(words)})`"


def for_http(advice: Advice) -> str:
    """A use case is named as its command, because that is where a reader can carry it out."""
    if not isinstance(advice, Option):
        return for_command_line(advice)
    name = option_name(advice.name)
    return name if advice.value is None else f"{name}={'true' if advice.value is True else _typed(advice.value)}"


def _call(advice: Advice) -> Call:
    if not isinstance(advice, Call):
        raise TypeError(f"No front door can word a {type(advice).__name__}.")
    return advice


def _typed(value: object) -> str:
    text = "..." if value is ... else str(value)
    return json.dumps(text, ensure_ascii=False) if not text or " " in text else text


def _literal(value: object) -> str:
    if value is ...:
        return "..."
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(each)}" for key, each in value.items()) + "}"
    return str(value) if isinstance(value, int) else json.dumps(str(value), ensure_ascii=False)
