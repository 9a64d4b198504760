"""What a factsheet says, as text and series that a writer lays out."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import compress
from typing import NamedTuple

from ledger.errors import Refused
from ledger.events.base import counted
from ledger.records import moment_text
from ledger.rulebook.schema import Rulebook
from ledger.values import Date, plain
from projections.calculation import ENGINE
from projections.calculation.arithmetic import half_up
from projections.facts.known import Facts
from projections.research.attribution import UNCLASSIFIED, groups_of, summed
from projections.research.statistics import PERCENT, Benchmark, statistics
from projections.state_cache import state_cache_of
from projections.table import Cell, Table, abridged, variant_of
from projections.views.composition import composition
from projections.views.levels import levels, published_levels
from projections.views.performance import WHOLE_PERIOD, series_of
from projections.views.restatements import restatements

_LARGEST, _YEARS, _GROUPS = 10, 10, 8
_FIT_IN_HALF, _FIT_ACROSS = 2, 6
"""The columns of returns that half a page has room for, and the labelled columns that a whole page has."""
_RISK = {
    "annual_return": "Return a year",
    "volatility": "Volatility a year",
    "sharpe": "Sharpe ratio",
    "drawdown": "Largest drawdown",
    "turnover": "One-way turnover, in all",
    "effective_constituents": "Effective constituents",
    "top_ten": "Weight of the ten largest",
    "benchmark_return": "Benchmark's return, in all",
    "tracking_error": "Tracking error a year",
    "beta": "Beta",
}
_METHOD = (
    "PR is price return, NTR and GTR are net and gross total return, and AR is adjusted return. The returns of "
    "periods are not annualised, and the first and the last calendar year may be incomplete. The Sharpe ratio assumes "
    "a risk-free rate of zero."
)
_BACK_TESTED = "It was calculated afterwards, and no product could have followed it."


class Line(NamedTuple):
    """A line of the chart. `marked` are the days whose level was restated."""

    label: str
    days: Sequence[Date]
    levels: Sequence[Decimal]
    marked: Sequence[Date] = ()


class Panel(NamedTuple):
    """A small table. The first `text_columns` are text, and the others are figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    is_wide: bool = False


class Factsheet(NamedTuple):
    """`back_tested_until` ends the shaded part of the chart. `origin` says what the sheet was made from.

    `caveats` stand under the chart, so that they are on the first page. `notes` come last.
    """

    title: str
    subtitle: str
    description: str
    lines: Sequence[Line]
    back_tested_until: Date | None
    caveats: Sequence[str]
    panels: Sequence[Panel]
    notes: Sequence[str]
    origin: str


def index_factsheet(
    facts: Facts, last: Date | None = None, variant: str | None = None, benchmark: Benchmark | None = None
) -> tuple[Factsheet, list[str]]:
    """The factsheet of an index at a close, and the warnings for whoever sends it out."""
    answer = levels(facts, None, last, variant, state_cache_of(facts))
    series, name = series_of(answer), variant_of(facts, variant)
    if name not in series or len(series[name].days) < 2:
        raise Refused(f"A factsheet needs two closes, and {facts.base.code} {name} has fewer. Import more prices.")
    day = series[name].days[-1]
    book, restated = facts.rulebook(day), restatements(facts, None, day).records()
    lines = [
        Line(v, each.days, each.levels, sorted({d for row in restated for d in _days(row) if row["variant"] == v}))
        for v, each in series.items()
    ]
    ends = {v: max(compress(each.days, each.back_tested)) for v, each in series.items() if any(each.back_tested)}
    shaded = max(ends.values(), default=None)
    figures = statistics({book.code: facts}, None, day, variant, benchmark)
    basket = composition(facts, day, "close", name, state_cache_of(facts))
    panels = [
        _variants(book, lines),
        *_figure_panels(figures, "variant"),
        Panel("Index facts", (), list(_particulars(book, list(series), len(basket.rows))), 2),
        _largest(facts, f"({name})", basket, day),
        *(() if book.derived else _breakdowns(facts, basket, day)),
    ]
    caveats = (
        [f"The history through {_each(ends, series)} is back-tested, and is shaded. {_BACK_TESTED}"] if ends else []
    )
    if days := sorted({str(d) for line in lines for d in line.marked}):
        caveats.append(
            f"The level was restated for {counted(len(days), 'day')}, marked in the chart: {abridged(days)}."
        )
    doubts = list(_not_as_published(facts, lines))
    notes = [f"The tracking error and the beta are against {benchmark.name}."] if benchmark else []
    stamp = facts.stream.record(facts.version).stamp
    origin = (
        f"Made from version {facts.version} of {book.code}, recorded at {moment_text(stamp.recorded_at)[:19]}Z, "
        f"by engine {ENGINE}. Hash {stamp.hash}"
    )
    subtitle = f"{book.code} · {book.currency} · Factsheet as of {day}"
    sheet = Factsheet(
        book.name, subtitle, book.description, lines, shaded, [*caveats, *doubts], panels, [*notes, _METHOD], origin
    )
    return sheet, [*doubts, *answer.warnings]


def scaled_lines(indices: Mapping[str, Facts], variant: str | None = None) -> list[Line]:
    """One variant of each backtest, scaled to start at 100."""
    lines = []
    for label, facts in indices.items():
        name = variant_of(facts, variant)
        days, values, _ = series_of(published_levels(facts, variant=name))[name]
        lines.append(Line(f"{label} {name}", days, [100 * value / (values[0] or 100) for value in values]))
    return lines


def comparison_sheet(indices: Mapping[str, Facts], variant: str | None = None) -> Factsheet:
    """Backtests side by side."""
    lines, baskets, figures, origins = scaled_lines(indices, variant), [], Table((), []), []
    for (label, facts), (line_label, days, _, _) in zip(indices.items(), lines, strict=True):
        name = variant_of(facts, variant)
        own = statistics({line_label: facts}, variant=name)
        figures = Table(own.columns, [*figures.rows, *own.rows])
        basket = composition(facts, days[-1], "close", name, None)
        baskets.append(_largest(facts, f"of {label}", basket, days[-1]))
        source = facts.stream.record(1).stamp.source
        origins.append(f"{label}: rulebook SHA-256 {source and source.sha256}.")
    first, last = min(line.days[0] for line in lines), max(line.days[-1] for line in lines)
    caveats = [f"All of this history is back-tested. {_BACK_TESTED} Each line is scaled to start at 100."]
    if any((line.days[0], line.days[-1]) != (first, last) for line in lines):
        spans = "; ".join(f"{line.label}, {line.days[0]} to {line.days[-1]}" for line in lines)
        caveats.append(f"The backtests cover different days, so their figures are not like for like: {spans}.")
    return Factsheet(
        "Backtest",
        f"{', '.join(indices)} · {first} to {last}",
        "",
        lines,
        None,
        caveats,
        [*_figure_panels(figures, "index"), *baskets],
        [_METHOD, *origins],
        f"Made by engine {ENGINE}.",
    )


def _figure_panels(figures: Table, key: str) -> Iterator[Panel]:
    """Returns by period and by year, and the risk of the whole history, for each value of the column `key`."""
    found = {(str(row[key]), str(row["period"])): row for row in figures.records()}
    names = list(dict.fromkeys(name for name, _ in found))
    # The longest history has every trailing period that another has, and so has them in their order.
    starts = {name: str(found.get((name, WHOLE_PERIOD), {}).get("first_day")) for name in names}
    periods = list(dict.fromkeys(period for _, period in sorted(found, key=lambda pair: starts[pair[0]])))
    years = sorted(period for period in periods if period.isdigit())[-_YEARS:]
    for title, shown in (("Returns", [p for p in periods if not p.isdigit()]), ("Calendar years", years)):
        rows = [[name, *(_figure(found.get((name, p), {}), "return") for p in shown)] for name in names]
        if shown:
            yield Panel(
                title, ["", *(period.capitalize() for period in shown)], rows, is_wide=len(shown) > _FIT_IN_HALF
            )
    is_wide = key == "index" or len(names) > _FIT_IN_HALF + 1
    for start in range(0, len(names), _FIT_ACROSS):
        some = names[start : start + _FIT_ACROSS]
        rows = [
            [text, *(_figure(found.get((n, WHOLE_PERIOD), {}), column) for n in some)] for column, text in _RISK.items()
        ]
        yield Panel("Risk since the start", ["", *some], [row for row in rows if any(row[1:])], is_wide=is_wide)


def _figure(row: Mapping[str, Cell], column: str) -> str:
    value = row.get(column)
    if not isinstance(value, Decimal):
        return ""
    return _percent(value) if column in PERCENT else plain(half_up(value, 2))


def _percent(fraction: Decimal) -> str:
    return f"{half_up(fraction * 100, 2) + 0:,f}%"


def _variants(book: Rulebook, lines: Iterable[Line]) -> Panel:
    kinds = list(dict.fromkeys(kind for codes in book.identifiers.values() for kind in codes))
    rows = [
        [line.label, f"{line.levels[-1]:,f}", *(book.identifiers.get(line.label, {}).get(kind, "") for kind in kinds)]
        for line in lines
    ]
    return Panel(
        "Levels and identifiers" if kinds else "Levels",
        ["", "Level", *(kind.upper() for kind in kinds)],
        rows,
        is_wide=len(kinds) > 1,
    )


def _each(days: Mapping[str, Date], variants: Collection[str]) -> str:
    """The one day that all the variants have, or else each day with the variants that have it."""
    whose = {day: [name for name in days if days[name] == day] for day in sorted(days.values())}
    return " and ".join(
        str(day) if len(names) == len(variants) else f"{day} ({', '.join(names)})" for day, names in whose.items()
    )


def _particulars(book: Rulebook, variants: Sequence[str], constituents: int) -> Iterator[tuple[str, str]]:
    base = _each({name: book.base_date_of(name) for name in variants}, variants)
    yield "Base", f"{book.base_level:,f} on {base}" if book.base_level else base
    if live := {name: day for name in variants if (day := book.variant_live_dates.get(name, book.live_date))}:
        yield "Live since", _each(live, variants)
    yield from (("Currency", book.currency), ("Calendar", book.calendar))
    yield ("Formula", book.formula.replace("_", " ")) if book.derived else ("Constituents", f"{constituents:,}")


def _weights(basket: Table) -> dict[str, Decimal]:
    rows = basket.records()
    return {str(row["instrument"]): weight for row in rows if isinstance(weight := row["weight"], Decimal)}


def _ranked(weights: Mapping[str, Decimal]) -> list[tuple[str, Decimal]]:
    return sorted(weights.items(), key=lambda item: (-item[1], item[0]))


def _largest(facts: Facts, whose: str, basket: Table, day: Date) -> Panel:
    largest = _ranked(_weights(basket))[:_LARGEST]
    if facts.base.derived:
        return Panel(
            f"Underlyings {whose}", ("Underlying", "Exposure"), [(name, _percent(part)) for name, part in largest]
        )
    rows = [(name, facts.instruments.get(name, day).name or "", _percent(weight)) for name, weight in largest]
    return Panel(
        f"Largest constituents {whose}",
        ("Instrument", "Name" if any(row[1] for row in rows) else "", "Weight"),
        rows,
        2,
    )


def _breakdowns(facts: Facts, basket: Table, day: Date) -> Iterator[Panel]:
    weights = _weights(basket)
    cash = half_up(1 - sum(weights.values(), Decimal(0)), 4)
    for field in ("sector", "country", "currency"):
        try:
            groups = _ranked(summed(weights, groups_of(facts, weights, field, day)))
        except Refused:
            continue
        if len(groups) > _GROUPS:
            groups[_GROUPS - 1 :] = [("Others", sum((weight for _, weight in groups[_GROUPS - 1 :]), Decimal(0)))]
        if [group for group, _ in groups] != [UNCLASSIFIED]:
            groups += [("Cash", cash)] if cash else []
            yield Panel(f"Weight by {field}", (), [(group, _percent(weight)) for group, weight in groups])


def _days(row: Mapping[str, Cell]) -> list[Date]:
    return [row["date"]] if isinstance(row["date"], Date) else []


def _not_as_published(facts: Facts, lines: Sequence[Line]) -> Iterator[str]:
    """The levels are recalculated, so a reader must be told where they are not the published ones."""
    stated = {day: fact.event.levels for day, fact in facts.statements.between()}
    ours = [(day, line.label, level) for line in lines for day, level in zip(line.days, line.levels, strict=True)]
    if differing := sorted({day for day, name, level in ours if day in stated and stated[day].get(name) != level}):
        yield (
            f"On {counted(len(differing), 'day')} from {differing[0]} on, the levels here are recalculated from "
            "corrected facts, and differ from those that were published."
        )
    if unpublished := sorted({day for day, _, _ in ours if day not in stated}):
        yield f"The levels from {unpublished[0]} on have not been published."
