"""Drafting a layout from a sample file: what can be told from it, and a comment for all that is left to decide."""

import json
from collections.abc import Iterator
from typing import Any

from commands.readers import dates
from commands.readers.cells import listed
from commands.readers.files import checked
from commands.readers.formats.detection import name_of, opened
from commands.readers.headers import Header
from commands.readers.layouts.library import load_layout
from commands.readers.options import ReadOptions
from commands.readers.recognition import find_table
from commands.readers.report import Abandoned, Report
from ledger.errors import refusal

_SETTINGS = ("encoding", "delimiter", "sheet", "decimal", "date_format", "timezone", "adjusted")
_EXAMPLES = 3


def draft_layout(sample: Any, options: ReadOptions) -> str:
    """The TOML of a layout that reads the sample as the options say. It is complete if an import needs no more."""
    options, report = checked(options), Report(name_of(sample))
    try:
        with opened(sample, options, report) as (grids, _):
            header = find_table(grids, options, report, load_layout(options.layout) if options.layout else None)
            return "\n".join(_lines(header, options, report.name)) + "\n"
    except Abandoned:
        raise refusal([text for _, text in report.problems]) from None


def _text(value: object) -> str:
    """A TOML string. JSON's escapes are TOML's too."""
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def _lines(header: Header, options: ReadOptions, name: str) -> Iterator[str]:
    base = header.layout
    yield f"title = {_text(f'Files like {name}')}"
    if base:
        yield f"# The sample fits this layout. A key that you give replaces the whole key of {base.name}."
        yield f"based_on = {_text(base.name)}"
    else:
        yield f"kind = {_text(header.schema.name)}"
    given = {key: value for key in _SETTINGS if (value := getattr(options, key))}
    if "decimal" in given:
        given["decimal"] = "comma" if given["decimal"].lower() in (",", "comma") else "point"
    yield from (f"{key} = {_text(value)}" for key, value in given.items())
    if not base:
        yield from _open_questions(header, options)
    if header.wide:
        yield f"# It is a wide table, with values for {listed(header.wide)}."
    elif not base or options.columns:
        yield from _columns(header)
    constants = {"instrument": options.instrument, "base": options.base, "date": options.date, "ex_date": options.date}
    lacking = header.schema.columns.keys() - header.columns.keys()
    if constants := {ours: value for ours, value in constants.items() if value and ours in lacking and not header.wide}:
        yield "\n[constants]"
        inherited = base.constants if base else {}
        yield from (f"{ours} = {_text(value)}" for ours, value in {**inherited, **constants}.items())


def _cells(header: Header, at: int) -> list[str]:
    rows = header.grid.head[header.last + 1 :]
    return list(dict.fromkeys(cells[at] for _, cells in rows if at < len(cells) and cells[at]))


def _open_questions(header: Header, options: ReadOptions) -> Iterator[str]:
    at = header.columns.get("date", header.columns.get("ex_date"))
    if at is not None and not options.date_format:
        forms = dates.formats_that_fit(_cells(header, at), _cells(header, at))
        if len(forms) > 1:
            yield "# The sample's dates are ambiguous. Keep one of these."
            yield from (f"# date_format = {_text(form.name)}" for form in forms)
        elif forms and forms[0].name.endswith("-first"):
            yield f"date_format = {_text(forms[0].name)}"
    if header.schema.name in ("prices", "actions") and not options.adjusted:
        yield '# Say whether the vendor adjusts its values: "none", "splits" or "splits and dividends".'
        yield '# adjusted = "none"'


def _columns(header: Header) -> Iterator[str]:
    yield "\n[columns]"
    named = {ours: at for ours, at in header.columns.items() if header.names[at]}
    if len(named) < len(header.columns):
        # A layout that requires headings finds no column without one, so these are given as lists.
        yield from (f"{_key(ours)} = [{_text(header.names[at])}]" for ours, at in named.items())
    else:
        yield from (f"{_key(ours)} = {_text(header.names[at])}" for ours, at in named.items())
    for need in header.missing:
        yield f'# {need.split()[0]} = ""  # This is needed: give its heading, or a value under [constants].'
    if others := [at for at, name in enumerate(header.names) if name and at not in header.columns.values()]:
        yield "# These headings are not named above:"
        yield from (f"#   {_text(header.names[at])}: {listed(_cells(header, at), _EXAMPLES)}" for at in others)


def _key(ours: str) -> str:
    return ours if ours.isascii() and ours.isidentifier() else _text(ours)
