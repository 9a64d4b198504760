"""Telling the rows around a table from its data. A faulty row of data must never pass for one of them."""

import re

from commands.readers.cells import NO_TEXT
from commands.readers.dates import is_date
from commands.readers.headers import Header

_TOTAL = re.compile(r"(?i)(?:.* )?(?:totals?|sum|summe|gesamt|redutor|reductor|average)\b:?(?: .*)?")
_REMARK = re.compile(
    r"(?i)(?:source|note|quelle|generated|exported|created|copyright)s?[: ]|©|[-=_*]{4}|```|\(?\d+ (?:rows?|records?)\b"
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$|\d)")


_ACTION = re.compile(r"[\d.:/]+ (?:Dividend|Stock Splits?)")


def why_not_data(header: Header, cells: list[str]) -> str:
    """Says what a row is if it is a total, a note or the like, and returns an empty text for a row of data."""
    columns = header.columns
    date_at = columns.get("date", columns.get("ex_date"))
    date = "" if date_at is None else cells[date_at]
    filled = [cell for cell in cells if cell]
    first = filled[0]
    if header.version_at is not None and cells[header.version_at].isdigit():
        return ""  # The ledger's own tables have nothing but data, whatever their identifiers look like.
    if NO_TEXT.issuperset(filled):
        return "with no values"
    if first[0] == "#" and _COMMENT.match(first):
        return "a comment"
    if len(filled) == 2 and header.schema.name == "prices" and _ACTION.fullmatch(filled[1]):
        return "a dividend or split between the closes"
    if date[:1].isdigit() and len(filled) > 1:
        return ""
    if cells[: len(header.names)] == header.names:
        return "the header again"
    if all(cell[0] + cell[-1] in ("()", "[]") and not _has_digit(cell[1:]) for cell in filled):
        return "units"
    if date and (date != first or is_date(date) or is_date(date[:10])):
        return ""
    key_at = columns.get("instrument", columns.get("country"))
    key = "" if key_at is None else cells[key_at]
    # With no date to give a row away, its key must be empty or be the remark itself. TOTAL can be a ticker.
    keyless = key.lower() in NO_TEXT or key == first
    is_description = header.schema.name == "instruments" and len(filled) > 1 and not any(map(_has_digit, filled))
    is_dated = date_at is not None and header.schema.name not in ("instruments", "taxes")
    is_company = is_dated and key == first and not _TOTAL.fullmatch(first.rpartition(" ")[2])
    if (
        _TOTAL.fullmatch(first[:100])
        and not is_company
        and (is_dated or (keyless and key != "TOTAL" and not is_description))
    ):
        return "a total"
    if _REMARK.match(first) and (is_dated or keyless):
        return "a note"
    spaces = 2 if key == first and not is_dated and not first.endswith(".") else 0
    in_other_dialect = bool(header.grid.delimiter) and re.search(r"[;\t|,]\S", first[:40]) is not None
    in_other_dialect |= first.partition(" ")[0].isupper() and any(map(is_date, first.split()[1:2]))
    is_sentence = first.count(" ") > spaces and not first.endswith(" Equity") and not in_other_dialect
    return "a note" if len(filled) == 1 < len(header.names) and is_sentence else ""


def _has_digit(cell: str) -> bool:
    return cell[:1].isdigit()


def swallows_rows(header: Header, cells: list[str]) -> bool:
    """Whether a cell contains whole rows, as it does after a quotation mark that is never closed."""
    delimiter, least = header.grid.delimiter, max(1, len(header.names) // 2)
    return bool(delimiter) and any(
        len(re.findall(rf"{re.escape(delimiter)}(?! )", line)) >= least
        for cell in cells
        if "\n" in cell
        for line in cell.split("\n")[1:3]
    )
