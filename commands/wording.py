"""Advice in the terms of each front door."""

import json
from collections.abc import Mapping

from ledger.advice import Advice, Call, Option

_OPTION_NAMES = {"first": "from", "last": "to", "columns": "column", "parts": "part", "types": "type", "trying": "with"}
"""The options that the command line and HTTP do not call by their Python keyword."""

_METHOD_NAMES = {"import": "import_data", "list": "indices"}


def for_command_line(advice: Advice) -> str:
    if isinstance(advice, Option):
        flag = "--" + _OPTION_NAMES.get(advice.name, advice.name).replace("_", "-")
        if isinstance(advice.value, Mapping):
            return " ".join(f"{flag} {key}={_typed(value)}" for key, value in advice.value.items())
        return flag if advice.value is None or advice.value is True else f"{flag} {_typed(advice.value)}"
    call = _call(advice)
    words = [*map(_typed, call.arguments), *map(for_command_line, call.options)]
    return f"`indexledger {call.name} {' '.join(words)}`" if words else f"`{call.name}`"


def for_python(advice: Advice) -> str:
    if isinstance(advice, Option):
        return f"`{advice.name}`" if advice.value is None else f"{advice.name}={_literal(advice.value)}"
    call = _call(advice)
    words = [*map(_literal, call.arguments), *map(for_python, call.options)]
    return f"`{_METHOD_NAMES.get(call.name, call.name).replace('-', '_')}({', '.join(words)})`"


def for_http(advice: Advice) -> str:
    """A use case is named as its command, because that is where a reader can carry it out."""
    if not isinstance(advice, Option):
        return for_command_line(advice)
    name = _OPTION_NAMES.get(advice.name, advice.name)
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
