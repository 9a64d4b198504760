"""Reading a rulebook from a file, from the bundled ones, from TOML text or from a dict."""

import os
import textwrap
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import datetime, time
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any

from commands.readers.text import decode_text
from ledger.errors import Refused, nearest, refusal
from ledger.records import Source
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.values import Date
from projections.facts.known import Facts
from projections.procedures.editions import RulebookFile

_LARGEST_RULEBOOK = 1 << 20


GivenRulebook = str | os.PathLike[str] | Mapping[str, Any]
"""A file, the name of a bundled rulebook, TOML text, or the same keys and tables as a dict."""


def read_rulebook(given: GivenRulebook, code: str | None = None, base_date: Date | None = None) -> RulebookFile:
    """Reads and checks a rulebook. A `base_date` applies to all variants."""
    data, label = _content(given)
    overrides: dict[str, object] = {"code": code} if code is not None else {}
    if base_date:
        overrides |= {"base_date": base_date, "variant_base_dates": {}}
    text = decode_text(data, label)
    reading = " ".join(f"{key}={overrides[key]}" for key in ("code", "base_date") if key in overrides)
    source = Source(name=label, sha256=sha256(data).hexdigest(), reading=reading)
    return RulebookFile(text, source, parse_rulebook(text, label, overrides))


def read_amendment(name: GivenRulebook, facts: Facts) -> RulebookFile:
    """Reads a rulebook with the same overrides of code and base date that the index was created with."""
    created = facts.stream.record(1).stamp.source
    overrides = created.reading if created else ""
    code = facts.base.code if "code=" in overrides else None
    return read_rulebook(name, code, facts.base.base_date if "base_date=" in overrides else None)


def varied(given: GivenRulebook, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A rulebook as a dict, with some keys changed. Tables are merged key by key, and None removes a key."""
    if isinstance(given, Mapping):
        return _merged(given, changes)
    return _merged(tomllib.loads(read_rulebook(given).text, parse_float=Decimal), changes)


def _merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = deepcopy(dict(table))
    for key, value in changes.items():
        old = merged.get(key)
        merged[key] = _merged(old if isinstance(old, Mapping) else {}, value) if isinstance(value, Mapping) else value
    return {key: value for key, value in merged.items() if value is not None}


def is_rulebook(given: object) -> bool:
    """Whether something that may also be a file of facts is a rulebook."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, Mapping)
    name = os.fspath(given)
    is_bundled = name.upper() in bundled_rulebooks() and not Path(name).exists()
    return name.lower().endswith(".toml") or is_bundled or ("\n" in name and _is_text(name))


def _is_text(given: str) -> bool:
    return "=" in given and ("\n" in given or not os.path.isfile(given))  # noqa: PTH113 (Path fails on long text)


def _content(given: GivenRulebook) -> tuple[bytes, str]:
    """The bytes of a rulebook, and the name that messages and its source give it."""
    if isinstance(given, Mapping):
        import tomli_w

        return tomli_w.dumps(_for_toml(given, "the rulebook")).encode(), "rulebook (dict)"
    if not isinstance(given, str | os.PathLike):
        raise Refused(f"A rulebook is a path, a bundled name, TOML text or a dict, and not {type(given).__name__}.")
    if isinstance(given, str) and _is_text(given):
        return textwrap.dedent(given).encode(errors="replace"), "rulebook (text)"
    path, bundled = Path(given), bundled_rulebooks()
    if path.is_file():
        with path.open("rb") as file:
            data = file.read(_LARGEST_RULEBOOK + 1)
        if len(data) > _LARGEST_RULEBOOK:
            raise refusal([f"{path} is larger than 1 MiB, so it is no rulebook. Give a TOML file."])
        return data, path.name
    if (name := str(given).upper()) in bundled:
        return bundled[name].encode(), f"{name} (bundled)"
    cure = nearest(str(given), bundled) or f" Give a TOML file, or one of {', '.join(sorted(bundled))}."
    raise Refused(f'There is no rulebook "{given}".{cure}')


def _for_toml(value: Any, key: str) -> Any:
    """The plain value for what a notebook has at hand, such as a NumPy number, a Timestamp or a date as text."""
    if isinstance(value, Mapping):
        return {str(name): _for_toml(each, str(name)) for name, each in value.items() if each is not None}
    if isinstance(value, list | tuple | range):
        return [_for_toml(each, key) for each in value]
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, str) and (key.endswith("_date") or key == "effective"):
        with suppress(ValueError):
            return Date.fromisoformat(value)
    if getattr(getattr(value, "dtype", None), "kind", None) == "M" and not value.shape:
        return _for_toml(value.astype("datetime64[D]").item(), key)
    if hasattr(value, "tolist"):
        return _for_toml(value.tolist(), key)
    if not isinstance(value, str | int | float | Decimal | Date | time):
        raise Refused(f"{key} is a {type(value).__name__}, which a rulebook cannot contain. Give text or a number.")
    return value
