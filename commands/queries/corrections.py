"""The queries about data that looks wrong, and about what was corrected and restated."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Union

from commands.defaults import Day, Path, days, optional_day, read_options, source_of
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, looking_up, query
from commands.queries.parameters import Parameter
from ledger.advice import Option, joined
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.use_cases.impact import View
    from projections.table import Table


_MOST_DIFFERENCES = 40

_Waived = Annotated[
    bool, Parameter("flag", "Also list the findings that were accepted, with who accepted them and why.")
]
_Tried = Annotated[
    Union[Path, "DataFrame"],
    Parameter("files", "Try a file of facts or an amended rulebook as if it were recorded.", "PATH", is_local=True),
]
_Effective = Annotated[
    Day | None,
    Parameter(
        "day", "The first day of the amended rulebook that is tried. The default is the base date.", is_local=True
    ),
]
_Since = Annotated[
    p.Time, Parameter("known_at", "Compare with the levels as they were known then, not with the published ones.", "K")
]
_ByCorrection = Annotated[bool, Parameter("flag", "Show what each correction contributes to each level.")]
_Compositions = Annotated[bool, Parameter("flag", "Show the holdings that change, in place of the levels.")]
_Batch = Annotated[str | None, Parameter("text", "Show only this batch.", "ID")]
_Assumed = Annotated[
    str | None, Parameter("text", "Count this waiting batch as if it had been approved.", "ID", is_local=True)
]
_Accepted = Annotated[bool, Parameter("flag", "Also list the differences that were corrected forward.")]


def _is_serious(findings: "Table") -> bool:
    from projections.findings.survey import is_serious

    return is_serious(findings)


def _with_cures(findings: "Table") -> "Table":
    """A terminal has no room for a column of cures, so each cure is given once, under the table."""
    ids: dict[Any, list[str]] = {}
    for row in findings.records():
        if row["status"] != "waived" and row["id"] not in ids.setdefault(row["cure"], []):
            ids[row["cure"]].append(str(row["id"]))
    cures = [f"{', '.join(each[:3])}{' and others' * (len(each) > 3)}: " + (cure or "") for cure, each in ids.items()]
    return replace(findings, notes=[*findings.notes, *cures])


def _by_index(impact: "Table") -> "Table":
    """A terminal shows the many differences of many indices as one line for each index."""
    if len(impact.rows) <= _MOST_DIFFERENCES or not {"index", "within_policy"} <= set(impact.columns):
        return impact
    groups: dict[Any, list[dict[str, Any]]] = {}
    for row in impact.records():
        groups.setdefault(row["index"], []).append(row)
    lines = []
    for code, rows in groups.items():
        days, sizes = [row["date"] for row in rows], [row["difference_bp"] for row in rows if row["difference_bp"]]
        lines.append((code, len(set(days)), min(days), max(days), max(sizes, key=abs, default=None)))
    notes = [*impact.notes[:_MOST_DIFFERENCES], "CSV and JSON list every level, and give every note."]
    columns = ("index", "days", "first_day", "last_day", "largest_bp")
    return replace(impact, columns=columns, rows=list(lines), brief=(), notes=notes)


class CorrectionQueries:
    @query(
        columns="date,finding,instrument,status,id,evidence,cure",
        command=Subcommand(
            "Run",
            ["DEMO", "--all", "DEMO --from 2024-03-01 --waived --format csv"],
            finds=_is_serious,
            on_terminal=_with_cures,
        ),
        route=Route("/indices/{index}/check"),
    )
    def check(
        door: FrontDoor,
        index: p.Indices,
        *,
        first: p.First = None,
        last: p.Last = None,
        instrument: p.OnlyInstrument = None,
        waived: _Waived = False,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """List the data that looks wrong, with evidence and cure.

        The command's exit status is 1 if an open finding blocks publication or lies on a published day.
        """
        from commands.use_cases.check import findings_table

        start, end = days(first, last)
        with door.progress("Checking") as progress:
            if isinstance(index, str):
                return findings_table(door.facts(index, known_at), start, end, instrument, waived, progress)
            from commands.fleet.findings import check_each

            scope = {"first": start, "last": end, "instrument": instrument, "waived": waived}
            table, results = check_each(door.fleet(index), door.store(), known_at, progress, **scope)
        door.settle(results)
        return table

    @query(
        columns="date,variant,before,after,difference_bp",
        command=Subcommand(
            "Correct",
            ["DEMO", "DEMO --with prices.csv --by-correction", "DEMO --since 42", "--all"],
            on_terminal=_by_index,
        ),
        route=Route("/indices/{index}/impact"),
    )
    def impact(
        door: FrontDoor,
        /,
        index: p.Indices,
        *trying: _Tried,
        by_correction: _ByCorrection = False,
        compositions: _Compositions = False,
        since: _Since = None,
        effective: _Effective = None,
        first: p.First = None,
        last: p.Last = None,
        variant: p.VariantName = None,
        accepted: _Accepted = False,
        batch: _Assumed = None,
        known_at: p.KnownAt = None,
        cache: p.Cache = True,
        **reading: p.HowToRead,
    ) -> "Table":
        """List the published levels that the facts would change.

        Nothing is recorded, not even the files that are tried. Of several indices, each is compared as if its sources
        among them had been restated first.
        """
        from commands.use_cases.impact import impact_table
        from projections.batches import Batches

        if by_correction and compositions:
            raise Refused("Give " + Option("by_correction") + " or " + Option("compositions") + ", not both.")
        view: View = "contributions" if by_correction else "compositions" if compositions else "levels"
        files: list[Any] = list(map(source_of, trying))
        scope: dict[str, Any] = dict(
            zip(("first", "last", "effective"), map(optional_day, (first, last, effective)), strict=True)
        )
        scope |= {"since": since, "variant": variant, "accepted": accepted, "known_at": known_at, "use_cache": cache}
        if batch is not None:
            if files or known_at is not None or view != "levels":
                others = map(Option, ("trying", "known_at", "by_correction", "compositions"))
                raise Refused(Option("batch") + " compares today's levels. Leave out " + joined(", ", others) + ".")
            scope["label"] = Batches(door.store()).named(batch).label
        with door.progress("Working") as progress:
            if isinstance(index, str):
                return impact_table(door.store(), index, view, files, read_options(reading), progress=progress, **scope)
            from commands.fleet.jobs import impact_on

            if not all(isinstance(file, str | dict) for file in files):
                raise Refused("A DataFrame can be tried on one index only. For several, write it to a file.")
            table, results = impact_on(
                door.fleet(index), door.store(), view, files, read_options(reading), progress, **scope
            )
        door.settle(results)
        return table

    @query(
        columns="version,recorded_at,actor,reason,date,events,summary",
        command=Subcommand("Correct", ["DEMO", "--all"]),
        route=Route("/indices/{index}/proposals", is_heavy=False, is_lasting=False),
    )
    def proposals(
        door: FrontDoor, index: p.Indices = None, *, batch: _Batch = None, known_at: p.KnownAt = None
    ) -> "Table":
        """List the changes that wait for approval.

        All that one command proposed, in any index, has one batch, by which it can be approved in one step.
        """
        from commands.fleet.jobs import proposing_indices
        from projections.batches import Batches
        from projections.views.proposals import waiting_proposals

        batches = Batches(door.store())
        only = None if batch is None else batches.named(batch)
        if not isinstance(index, str):
            return waiting_proposals(proposing_indices(door.store(), index, batches, known_at), batches, only)
        facts = door.facts(index, known_at)
        table = waiting_proposals([facts], batches, only)
        title = f"{facts.base.code} changes that wait for approval, at version {facts.version}"
        return replace(table, title=title, version=facts.version, brief=table.brief[1:])

    @query(
        columns="version,date,type,summary,supersedes,status",
        command=Subcommand("Correct", ["DEMO --from 2024-03-01"]),
        route=Route("/indices/{index}/corrections"),
    )
    def corrections(
        door: FrontDoor, index: p.Index, *, first: p.First = None, last: p.Last = None, known_at: p.KnownAt = None
    ) -> "Table":
        """List the events that supersede or void a fact or decision."""
        from projections.views.restatements import corrected_facts

        return corrected_facts(door.facts(index, known_at), *days(first, last))

    @query(
        columns="version,recorded_at,date,subject,value,status",
        command=None,
        route=Route("/indices/{index}/corrected-closes"),
    )
    def corrected_closes(
        door: FrontDoor, index: p.Index, instrument: p.OneInstrument, *, known_at: p.KnownAt = None
    ) -> "Table":
        """List every value of an instrument's closes that were corrected or voided."""
        from projections.views.restatements import corrected_closes

        return corrected_closes(door.facts(index, known_at), instrument)

    @query(
        columns="date,variant,published_level,restated_level,difference_bp",
        command=Subcommand("Correct", ["DEMO --format csv"]),
        route=Route("/indices/{index}/restatements"),
    )
    def restatements(
        door: FrontDoor, index: p.Index, *, first: p.First = None, last: p.Last = None, known_at: p.KnownAt = None
    ) -> "Table":
        """List each restated level beside the one first published.

        The full answer also says who proposed the restatement and who approved it.
        """
        from projections.views.restatements import restatements

        return restatements(door.facts(index, known_at), *days(first, last))

    @query(
        columns="version,date,summary,status",
        command=Subcommand("Correct", ["DEMO"]),
        route=Route("/indices/{index}/notices", is_heavy=False),
    )
    def notices(door: FrontDoor, index: p.Index, *, known_at: p.KnownAt = None) -> "Table":
        """List the notices of restatement."""
        from projections.views.restatements import notices

        return notices(door.facts(index, known_at))

    @query(
        columns="date,variant,old_level,new_level,difference_bp,treatment",
        command=None,
        route=Route("/indices/{index}/notices/{version}", is_heavy=False, operation="notice"),
    )
    def notice_levels(door: FrontDoor, index: p.Index, version: p.Version, *, known_at: p.KnownAt = None) -> "Table":
        """Show the levels of a notice. The notes give its other particulars."""
        from projections.corrections.notices import notice_of

        facts = door.facts(index, known_at)
        with looking_up():
            notice = notice_of(facts, version)
        return replace(notice.table(), notes=[f"{label}: {text}" for label, text in notice.particulars()])

    @query(
        columns="date,variant,before,after,difference_bp,correction",
        command=None,
        route=Route("/indices/{index}/notices/{version}/contributions", operation="contributions"),
    )
    def notice_contributions(
        door: FrontDoor, index: p.Index, version: p.Version, *, known_at: p.KnownAt = None
    ) -> "Table":
        """Show what each correction contributed to the levels of a notice."""
        from projections.views.restatements import shares_in_notice

        return shares_in_notice(door.facts(index, known_at), version)
