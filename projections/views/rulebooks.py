"""The bundled rulebooks, the data that a rulebook needs, and the editions of an index's rulebook."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ledger.events.editions import Edition
from ledger.rulebook import conditions
from ledger.rulebook.functions import FUNCTIONS
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.rulebook.rules import Rules
from ledger.rulebook.schema import Rulebook
from projections.facts.known import Facts
from projections.table import Cell, Table, dated

EDITION_COLUMNS = ("effective", "version", "name", "changes", "recorded_at", "actor", "reason", "source", "text")

_FILES = ("prices", "instruments", "universe", "compositions", "actions", "taxes", "fx")

Need = tuple[str, str, bool]
"""A file, its column, and whether it is required."""

_HISTORIES: dict[str, Need] = {
    "history": ("prices", "close", True),
    "dividends": ("actions", "all", True),
    "total_return": ("actions", "all", True),
    "days_listed": ("instruments", "first_trade_date", True),
}
"""What a function, or a family of functions, reads."""


def bundled() -> Table:
    rows: list[Sequence[Cell]] = []
    for code, text in sorted(bundled_rulebooks().items()):
        editions = parse_rulebook(text, code)
        book = editions[0].rulebook
        rows.append((code, book.name, book.base_date, book.live_date, " ".join(book.variants), len(editions)))
    rows.sort(key=lambda row: row[3] is None)
    notes = [
        "Those with a live date are independent implementations, not their owners' official indices.",
        "The others are templates to copy and change.",
    ]
    return Table(("code", "name", "base_date", "live_date", "variants", "editions"), rows, "", notes)


def data_needed(editions: Sequence[Rulebook]) -> Table:
    """The columns that any edition reads, and the rules that read them."""
    users: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    required: set[tuple[str, str]] = set()
    for book in editions:
        for user, (file, column, is_required) in _needs(book):
            users[file, column][user] = None
            required |= {(file, column)} if is_required else set()
    order = sorted(users, key=lambda need: (_FILES.index(need[0]), need not in required))
    rows: list[Sequence[Cell]] = [(*need, need in required, ", ".join(users[need])) for need in order]
    return Table(("file", "column", "required", "used_by"), rows, f"The data that {editions[0].code} needs")


def _needs(book: Rulebook) -> Iterator[tuple[str, Need]]:
    rules = Rules.model_validate(book.rules)
    yield "levels", ("prices", "close", True)
    yield "levels", ("actions", "all", False)
    yield f"instruments not in {book.currency}", ("fx", "rate", False)
    yield f"instruments not in {book.currency}", ("instruments", "currency", False)
    if book.tax_price_return or any(book.withheld(book.returns(variant)) for variant in book.variants):
        yield "withholding tax", ("taxes", "rate", True)
        yield "withholding tax", ("instruments", "country", True)
    if not rules.schedule.reconstitution:
        yield "members", ("compositions", "weight or shares", True)
    if any(timetable.full_sessions for _, timetable in rules.schedule.timetables()):
        yield "schedule", ("instruments", "exchange", True)
    if rules.company:
        yield from (("company", ("instruments", column, False)) for column in ("company", "isin", "security_type"))
    if rules.fast_track:
        yield "fast track", ("instruments", "first_trade_date", False)
    if rules.needs_universe() or any(step.rank_by for step in rules.selection.steps()):
        yield "ties", ("universe", "shares_outstanding", False)
    lenient = {f"screen[{number}]" for number, screen in enumerate(rules.screen, 1) if screen.missing == "pass"}
    for key, field in rules.columns():
        for file, column, is_required in _sources(field):
            yield rules.label(key), (file, column, is_required and key not in lenient)
    for use in rules.uses():
        user, expression = rules.label(use.table), rules.expression(use)
        for form in sorted(expression.uses & FUNCTIONS.keys()) if expression else ():
            if need := _HISTORIES.get(form) or _HISTORIES.get(FUNCTIONS[form].family):
                yield f"{user} ({form})", need


def _sources(field: str) -> list[Need]:
    if field in conditions.LISTING_FIELDS:
        column = field.removesuffix("_country")
        return [("instruments", column, column in ("country", "exchange"))]
    if field in (*conditions.PRICE_FIELDS, "present_weight"):
        return [("prices", "close", True)]
    if field in conditions.SIZE_FIELDS:
        free_float: list[Need] = [("universe", "free_float", False)] if field == "free_float_value" else []
        return [("universe", "shares_outstanding", True), *free_float]
    if field in conditions.SINCE_LISTING_FIELDS:
        return [("prices", "volume", True)]
    if conditions.TRADING_FIELD.fullmatch(field):
        return [("prices", "volume", True), ("universe", field, False)]
    return [("universe", field, field not in conditions.DEFAULTS)]


def editions(facts: Facts) -> Table:
    """The editions in force, by date. The first has no date. `changes` names the keys that an edition changed."""
    rows: list[Sequence[Cell]] = []
    before = None
    for since, version, book in facts.editions:
        record = facts.stream.record(version)
        event, stamp = record.event, record.stamp
        assert isinstance(event, Edition)
        changes = None if before is None else ", ".join(_changed(before, event.rulebook)).replace("rules.", "")
        origin = stamp.recorded_at, stamp.actor, stamp.reason, stamp.source.name if stamp.source else None
        rows.append((dated(since), version, book.name, changes, *origin, event.text))
        before = event.rulebook
    return Table(
        EDITION_COLUMNS, rows, f"{facts.base.code} rulebooks, as known at version {facts.version}", [], facts.version
    )


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in {**new, **old}:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _changed(old[key], new[key]))
        elif old.get(key) != new.get(key):
            yield key
