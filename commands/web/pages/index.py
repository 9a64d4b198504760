"""The pages of an index and its constituents: overview, day, selection, members, instrument and rulebook."""

from contextlib import suppress
from decimal import Decimal

from commands.queries.declaration import NotFound
from commands.web import parameters as p
from commands.web.charts import by_variant, level_chart, weight_chart
from commands.web.frame import Page
from commands.web.pages.routing import Context, index_page
from commands.web.sheets import Row, Sheet
from ledger.errors import Refused, nearest
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import PublishedDaysMoved
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.values import Date
from projections.calculation.arithmetic import WORKING
from projections.calculation.errors import CalculationError
from projections.facts.timeline import DAY
from projections.findings.watch import start_of_quick_check
from projections.methodology.horizon import calculation_day
from projections.views.log import log
from projections.views.milestones import LargeActions
from projections.views.selection import heading

_QUICK_CHECKS = 10
"""The overview checks a whole history that is up to this many times as long as a quick check."""


@index_page("")
def overview(page: Page) -> Context:
    last, gap, counted_from = page.on, None, _findings_counted_from(page)
    page.view.large_actions = LargeActions()
    try:
        page.view.ask("levels", last=last)
    except CalculationError as error:
        # The days before a gap still have their levels.
        gap = error.message
        last = error.day - DAY if error.day and error.day > page.facts.base.base_date else last
    except Refused:
        pass  # The table says why.
    levels, milestones = (
        page.sheet("levels", last=last),
        page.sheet("milestones", last=last, variant=page.variant),
    )
    day = levels.rows[-1]["date"] if levels.rows else page.closed_day
    return {
        "gap": gap,
        "day": day,
        "status": page.view.ask("summary", on=None, first=counted_from).records()[0],
        "counted_from": counted_from,
        "closes": [_close(own) for own in by_variant(levels.rows).values()],
        "stated": stated.event.levels if (stated := page.facts.statements.on(day)) else {},
        "levels": levels,
        "chart": level_chart(page, levels.rows, milestones.rows) if levels.rows else None,
        "milestones": milestones.newest_first(),
        "performance": page.sheet("statistics", last=last),
        "members": _named(page, page.sheet("composition", on=day, variant=page.variant)).heaviest_first(),
        "countries": _countries(page.sheet("countries", on=day, variant=page.variant)),
        "editions": _editions(page),
        "schedule": page.sheet("schedule", first=page.day + DAY),
    }


def _findings_counted_from(page: Page) -> Date | None:
    """None where the whole history is short enough to check while the reader waits."""
    facts, last = page.facts, page.last_day
    if last is None:
        return None
    first = start_of_quick_check(facts, last)
    return first if (last - first) * _QUICK_CHECKS < last - facts.base.base_date else None


@index_page("/day")
def day(page: Page) -> Context:
    on, calendar = calculation_day(page.facts, page.day), page.facts.calendar()
    asked = {"on": on, "variant": page.variant}
    closing, steps = (page.sheet(query, **asked).needed() for query in ("composition", "explain"))
    ends = {row["step"]: row for row in steps.rows}
    _trace(steps.rows, closing.rows)
    following = calendar.offset(on, 1)
    return {
        "day": on,
        "day_before": calendar.offset(on, -1) if on > page.facts.base.base_date else None,
        "day_after": following if page.last_day and following <= page.last_day else None,
        "close": _close([ends[step] for step in ("previous_close", "close") if step in ends]),
        "published": ends.get("published"),
        "restated": page.sheet("restatements", first=on, last=on),
        "corrections": page.sheet("corrections", first=on, last=on),
        "late": [
            version
            for version, mark in page.facts.standing.in_force(page.facts.recorded(PublishedDaysMoved, last=on))
            if on <= mark.last and not page.facts.standing.is_voided(version - 1)
        ],
        "findings": page.sheet("check", first=on, last=on, waived=True),
        "bridge": _bridge(steps),
        "moves": steps.only(lambda row: row["step"] == "member"),
        "inputs": steps.only(lambda row: row["step"] == "input"),
        "closing": _named(page, closing).heaviest_first(),
        "opening": _named(page, page.sheet("composition", at="open", **asked)).heaviest_first(),
        "pending": _named(page, page.sheet("composition", pending=True, **asked)),
    }


@index_page("/selection")
def selection(page: Page, search: p.Search = None) -> Context:
    facts, whole = page.facts, page.view.ask("selection", on=page.day)
    decision = whole.records()[0]
    implemented = facts.last_date(CompositionSet, facts.compositions, page.day) or page.day
    first = max(facts.calendar().on_or_before(implemented), facts.base.base_date)
    last = facts.calendar().offset(first, facts.rulebook(implemented).rebalance.days)
    changes = page.sheet("changes", first=first, last=last, variant=page.variant)
    composition, reasons = facts.compositions.on(implemented), {row[0]: row[3] for row in whole.rows}
    for row in changes.rows:
        row["why"] = reasons.get(row["instrument"]) if row["cause"] == "rebalance" else row["detail"]
    return {
        "title": composition and heading(facts, composition),
        "implemented": implemented,
        "version": composition.version if composition else None,
        "decided_on": decision["decided_on"],
        "is_first": implemented <= facts.base.base_date,
        "is_waiting": not page.last_day or page.last_day <= first,
        "selected": sum(bool(row[1]) for row in whole.rows),
        "considered": len(whole.rows),
        "earlier": facts.last_date(CompositionSet, facts.compositions, implemented - DAY),
        "later": next((day for day, _ in facts.compositions.between(implemented + DAY)), None),
        "search": search,
        "changes": _named(page, changes),
        "candidates": _named(page, page.sheet("selection", on=page.day, search=search)),
    }


@index_page("/members")
def members(page: Page) -> Context:
    spells, day = _named(page, page.sheet("members", variant=page.variant)), page.closed_day
    for row in spells.rows:
        row["status"] = "not yet" if row["first_day"] > day else "member" if (row["last_day"] or day) >= day else "left"
    changes = page.sheet("changes", last=page.on, variant=page.variant)
    return {"day": day, "spells": spells, "changes": changes.newest_first()}


@index_page("/instrument")
def instrument(page: Page, instrument: p.Instrument) -> Context:
    facts, own = page.facts, {"instrument": instrument}
    spells = page.sheet("members", variant=page.variant, **own)
    if not (spells.rows or facts.instruments.is_described(instrument) or log(facts, instrument=instrument).rows):
        known = {*facts.instruments.names(), *(row["instrument"] for row in page.sheet("members").rows)}
        raise NotFound(f'{page.code} has no instrument "{instrument}".{nearest(instrument, known)}')
    weights = page.sheet("weights", last=page.on, variant=page.variant, **own)
    held = None
    with suppress(Refused):
        held = next((row for row in weights.rows[-1:] if row["date"] == calculation_day(facts, page.closed_day)), None)
    return {
        "instrument": facts.instruments.get(instrument, page.day),
        "held": held,
        "spells": spells,
        "weights": weights.newest_first(),
        "chart": weight_chart(page, weights.rows) if weights.rows else None,
        "actions": page.sheet("log", types=("actions",), **own).newest_first(),
        "adjustments": page.sheet("adjustments", last=page.on, variant=page.variant, **own).newest_first(),
        "corrected": page.sheet("corrected_closes", **own),
    }


@index_page("/rulebook")
def rulebook(page: Page) -> Context:
    return {"editions": _editions(page), "schedule": page.sheet("schedule").newest_first()}


def _editions(page: Page) -> Sheet:
    editions = page.sheet("editions")
    in_force = next(version for _, version, book in page.facts.editions if book is page.rulebook)
    for row in editions.rows:
        row["status"] = "in force" if row["version"] == in_force else None
        row["effective"] = row["effective"] or "the start"
    return editions


def _close(levels: list[Row]) -> Row:
    """The last of some levels, with its move from the one before."""
    last, before = levels[-1], levels[-2]["level"] if len(levels) > 1 else None
    move = WORKING.subtract(last["level"], before) if before else None
    return last | {
        "before": before,
        "move": move,
        "change": WORKING.divide(move, before) if move is not None and before else None,
    }


def _named(page: Page, sheet: Sheet) -> Sheet:
    for row in sheet.rows:
        row["name"] = page.name_of(row["instrument"])
    return sheet


def _countries(sheet: Sheet) -> Sheet:
    for row in sheet.rows:
        row["country"] = row["country"] or "not recorded"
    return sheet


def _bridge(steps: Sheet) -> Sheet:
    """The explanation with all members as one step."""
    bridge = steps.only(lambda row: row["step"] not in ("member", "input"))
    moves = [row["points"] for row in steps.rows if row["step"] == "member"]
    if moves:
        total = {"step": "members", "points": sum(moves, Decimal(0)), "detail": f"the sum of the {len(moves):,} below"}
        bridge.rows.insert(next(place for place, row in enumerate(steps.rows) if row["step"] == "member"), total)
    bridge.notes = steps.notes
    return bridge


def _trace(steps: list[Row], closing: list[Row]) -> None:
    """Ties each price, rate and share count to the event that it comes from, or for shares that they start from."""
    topics = {row["version"]: row["type"] for row in steps if row["step"] == "input"}
    composition = next((row["inputs"] for row in steps if row["step"] == "close"), None)
    members = {row["instrument"]: row for row in steps if row["step"] == "member"}
    for row in members.values():
        inputs = [int(each) for each in (row["inputs"] or "").split()]
        closes, rates = ([v for v in inputs if topics[v] == kind.topic] for kind in (ClosesRecorded, FxRatesRecorded))
        row["traces"] = {"price_before": next(iter(closes), row["version"]), "price_after": row["version"]}
        row["traces"] |= {"shares_after": composition} | (
            {"fx_before": rates[0], "fx_after": rates[-1]} if rates else {}
        )
    for row in closing:
        events = members.get(row["instrument"], {}).get("traces", {})
        row["traces"] = {name: events.get(f"{name}_after") for name in ("price", "fx", "shares")}
