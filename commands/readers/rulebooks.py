"""Reading a rulebook from a file, or one of those that are bundled."""

import os
from hashlib import sha256
from pathlib import Path

from commands.readers.text import decode_text
from ledger.errors import Refused, nearest, refusal
from ledger.records import Source
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.values import Date
from projections.facts.known import Facts
from projections.procedures.editions import RulebookFile

_LARGEST_RULEBOOK = 1 << 20


def read_rulebook(name: str | os.PathLike[str], code: str | None = None, base_date: Date | None = None) -> RulebookFile:
    """Reads a TOML file or a bundled rulebook. A `base_date` applies to all variants."""
    path, bundled = Path(name), bundled_rulebooks()
    if path.is_file():
        with path.open("rb") as file:
            data = file.read(_LARGEST_RULEBOOK + 1)
        if len(data) > _LARGEST_RULEBOOK:
            raise refusal([f"{path} is larger than 1 MiB, so it is no rulebook. Give a TOML file."])
        label = path.name
    elif str(name).upper() in bundled:
        data, label = bundled[str(name).upper()].encode(), f"{str(name).upper()} (bundled)"
    else:
        cure = nearest(str(name), bundled) or f" Give a TOML file, or one of {', '.join(sorted(bundled))}."
        raise Refused(f'There is no rulebook "{name}".{cure}')
    overrides: dict[str, object] = {"code": code} if code is not None else {}
    if base_date:
        overrides |= {"base_date": base_date, "variant_base_dates": {}}
    text = decode_text(data, label)
    reading = " ".join(f"{key}={overrides[key]}" for key in ("code", "base_date") if key in overrides)
    source = Source(name=label, sha256=sha256(data).hexdigest(), reading=reading)
    return RulebookFile(text, source, parse_rulebook(text, label, overrides))


def read_amendment(name: str | os.PathLike[str], facts: Facts) -> RulebookFile:
    """Reads a rulebook with the same overrides of code and base date that the index was created with."""
    created = facts.stream.record(1).stamp.source
    overrides = created.reading if created else ""
    code = facts.base.code if "code=" in overrides else None
    return read_rulebook(name, code, facts.base.base_date if "base_date=" in overrides else None)
