"""Loading layouts: the bundled ones by name, and a user's own from a file."""

import os
import tomllib
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from commands.readers import limits
from commands.readers.layouts import schema
from commands.readers.layouts.schema import Layout
from commands.readers.text import decode_text
from ledger.errors import Refused, nearest, refusal
from ledger.values import Value
from projections.table import Table

_BUNDLED = Path(__file__).parent / "bundled"
_NOT_KEYS = ("name", "sha256")
_NOT_INHERITED = ("title", "recognise")


@cache
def bundled() -> dict[str, Layout]:
    return {path.stem: _parsed(path.stem, path.read_bytes()) for path in sorted(_BUNDLED.glob("*.toml"))}


def bundled_text(name: str) -> str:
    """A bundled layout as it is written, for a user to start from."""
    names = sorted(path.stem for path in _BUNDLED.glob("*.toml"))
    if name.lower() not in names:
        raise Refused(f'There is no bundled layout "{name}".{nearest(name, names)}')
    return (_BUNDLED / f"{name.lower()}.toml").read_text("utf-8")


def load_layout(given: str | os.PathLike[str]) -> Layout:
    """A bundled layout by its name, else the one in a file, which is checked in full."""
    if isinstance(given, str) and given.lower() in bundled():
        return bundled()[given.lower()]
    path = Path(given)
    try:
        with path.open("rb") as file:
            data = file.read(limits.LAYOUT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise Refused(
            f'The layout "{given}" is neither a bundled one nor a file that can be read '
            f"({getattr(error, 'strerror', None) or error}).{nearest(str(given), bundled())}"
        ) from None
    if len(data) > limits.LAYOUT_BYTES:
        raise Refused(f"{path.name} is above the limit of {limits.LAYOUT_BYTES:,} bytes for a layout. Check the path.")
    layout = _parsed(path.name, data)
    problems = list(layout.problems())
    if layout.actions_layout and layout.actions_layout not in bundled():
        problems.append(f'actions_layout "{layout.actions_layout}" is no bundled layout. Name one that is.')
    if problems:
        raise refusal([f"{path.name}: " + problem for problem in problems])
    return layout


def _parsed(name: str, data: bytes) -> Layout:
    try:
        keys = tomllib.loads(decode_text(data, name))
    except (ValueError, RecursionError) as error:
        raise refusal([f"{name} is not valid TOML: {str(error)[:200]}. Correct it."]) from None
    if taken := [key for key in _NOT_KEYS if key in keys]:
        raise refusal([f'{name}: "{taken[0]}" is no key of a layout, which is named after its file. Remove it.'])
    keys = _with_inherited(keys)
    try:
        return Layout.model_validate({**keys, "name": name, "sha256": sha256(data).hexdigest()})
    except ValidationError as invalid:
        raise refusal(list(dict.fromkeys(f"{name}: {_complaint(error)}" for error in invalid.errors()))) from None


def _with_inherited(keys: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(keys.get("based_on"), str):
        return keys
    base = _with_inherited(tomllib.loads(bundled_text(keys["based_on"])))
    return {key: value for key, value in base.items() if key not in _NOT_INHERITED} | keys


def _complaint(error: Any) -> str:
    # A step such as `list[str]` names one side of a union, and is no key.
    steps = [step for step in error["loc"] if step not in ("str", "list[str]")]
    place = ".".join(str(step + 1) if isinstance(step, int) else step for step in steps)
    if error["type"] == "extra_forbidden":
        models = [each for each in vars(schema).values() if isinstance(each, type) and issubclass(each, Value)]
        known = {key for model in models for key in model.model_fields} - {*_NOT_KEYS, steps[-1]}
        return f'"{place}" is no key of a layout here.{nearest(steps[-1], known)} Correct it, or remove it.'
    if error["type"] == "missing":
        return f'"{place}" is missing. Add it.'
    wrong = "should be a table" if error["type"] == "model_type" else error["msg"].removeprefix("Input ")
    return f'"{place}" {wrong[:1].lower()}{wrong[1:]}. Correct it.'


def bundled_table() -> Table:
    rows = [(name, each.kind, each.title, each.adjusted, each.sha256) for name, each in sorted(bundled().items())]
    columns = ("layout", "kind", "title", "adjusted", "sha256")
    return Table(columns, list(rows), "The bundled layouts", brief=columns[:3])
