"""The query for those who oversee all indices."""

import re
from collections.abc import Collection
from datetime import date, timedelta
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any

from commands.defaults import Day, Path, days, words
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter
from ledger.advice import Option
from ledger.errors import Refused

if TYPE_CHECKING:
    from commands.fleet.oversight import Oversight
    from projections.table import Table

_First = Annotated[Day | None, Parameter("day", "The first day of recording (UTC).")]
_Last = Annotated[Day | None, Parameter("day", "The last day of recording (UTC).")]
_Quarter = Annotated[str | None, Parameter("text", "A calendar quarter of recording, such as 2024Q1.", "YYYYQN")]
_Kinds = Annotated[
    str | Collection[str], Parameter("words", "Show only this kind, such as correction or late_fact.", "KIND")
]
_Actor = Annotated[str | None, Parameter("text", "Show only what this actor did or decided on.", "NAME")]
_Report = Annotated[
    Path | None,
    Parameter("text", "Also write one file for a committee: .xlsx, or .html to print.", "FILE", is_local=True),
]


class OversightQueries:
    @query(
        columns="recorded_at,index,kind,version,actor,approved_by,reason,largest_effect_bp",
        command=Subcommand(
            "Audit",
            ["", "DEMO --kind correction", "--quarter 2024Q1 --report committee.xlsx"],
            reports=(".xlsx", ".html"),
        ),
        route=Route("/oversight"),
    )
    def oversight(
        door: FrontDoor,
        index: p.Indices = None,
        *,
        first: _First = None,
        last: _Last = None,
        quarter: _Quarter = None,
        kind: _Kinds = (),
        actor: _Actor = None,
        report: _Report = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List every intervention by a person, across indices.

        The kinds are correction, late_fact, void, waiver, judgement, amendment, restatement, termination and actor.
        Each row says who acted, who approved, why, and the largest effect on a published level in basis points.
        """
        from commands.writers.committee_report import WRITERS
        from commands.writers.tables import whole_file

        write = WRITERS.get(PurePath(report or "").suffix.lower())
        if report is not None and write is None:
            raise Refused(
                f"The name of a report ends in {' or '.join(WRITERS)}. Give another " + Option("report") + "."
            )
        found = gather(door, index, first=first, last=last, quarter=quarter, kind=kind, actor=actor, known_at=known_at)
        door.settle(found.results)
        if report and write:
            with whole_file(report) as path:
                path.write_bytes(write(found.entries, found.coverage))
            found.entries.notes.append(f"Wrote {report}.")
        return found.entries


def gather(door: FrontDoor, index: p.Indices, **filters: Any) -> "Oversight":
    """`filters` are the keywords of the query, apart from `report`."""
    from commands.fleet.oversight import oversight_of
    from projections.table import span
    from projections.views.oversight import Scope, kind_named

    codes, known_at = [index] if isinstance(index, str) else index or None, filters["known_at"]
    if str(known_at).strip().isdigit() and len(codes or ()) != 1:
        raise Refused("A version belongs to one index. Name that index, or give a date or a moment.")
    first, last = days(filters["first"], filters["last"])
    if filters["quarter"] is not None:
        if first or last:
            raise Refused(
                "Give " + Option("quarter") + ", or " + Option("first") + " and " + Option("last") + ", not both."
            )
        first, last = _days_of(filters["quarter"])
    span(first, last)
    scope = Scope(first, last, [kind_named(each) for each in words([filters["kind"]])], filters["actor"])
    with door.progress("Working") as progress:
        return oversight_of(door.fleet(codes), door.store(), scope, known_at, progress)


def _days_of(quarter: str) -> tuple[date, date]:
    if not (match := re.fullmatch(r"([12][0-9]{3})[- ]?Q([1-4])", quarter.strip().upper())):
        raise Refused(f'"{quarter}" is no quarter. Write it as 2024Q1.')
    year, number = int(match[1]), int(match[2])
    return date(year, 3 * number - 2, 1), date(year + number // 4, 3 * number % 12 + 1, 1) - timedelta(days=1)
