"""The pages of what was recorded and put right: corrections, notices, proposals, findings, the log, verification."""

from collections import Counter

from fastapi import Request, Response

from commands.queries.declaration import looking_up
from commands.web import parameters as p
from commands.web.api import proof_of, verification_of
from commands.web.frame import Frame, Page
from commands.web.index_version import IndexVersion
from commands.web.pages.approvals import choice_of
from commands.web.pages.routing import Context, index_page, router
from commands.web.sheets import Row, Sheet
from commands.web.site import endpoint, site_of
from ledger.errors import Refused
from ledger.events import EVENT_TYPES
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected, FactsVoided, PublishedDaysMoved
from ledger.events.statements import NoticeIssued
from ledger.records import Record
from projections.audit.defects import verdicts
from projections.batches import Batches
from projections.calculation.errors import CalculationError
from projections.corrections.descriptions import in_brief
from projections.corrections.notices import notice_of
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.approval import draft_approval
from projections.procedures.sources import Sources
from projections.views.log import COLUMNS as LOG_COLUMNS
from projections.views.log import KINDS, topics_of
from projections.views.proposal import Proposal


@index_page("/corrections")
def corrections(page: Page) -> Context:
    notices, pending = page.sheet("notices").newest_first(), page.sheet("impact")
    for row in notices.rows:
        row["notice"] = row["version"]
    proposals = page.sheet("proposals")
    for row in proposals.rows:
        row["proposal"] = row["version"]
    latest = next((row["version"] for row in notices.rows if not row["status"]), None)
    return {
        "of_the_day": page.on and page.sheet("history", kind="levels", on=page.on),
        "restated": page.sheet("restatements"),
        "pending": pending,
        "pending_shares": pending.rows and page.sheet("impact", by_correction=True),
        "proposals": proposals,
        "notices": notices,
        "latest": latest,
        "shares": latest and page.sheet("notice_contributions", version=latest),
        "late": page.sheet("late_facts").newest_first(),
        "corrected": page.sheet("corrections").newest_first(),
    }


@index_page("/notices/{version}")
def notice(page: Page, version: p.Version) -> Context:
    page.view.require(version)
    with looking_up():
        found = notice_of(page.facts, version)
    return {
        "notice": found,
        "levels": page.sheet("notice_levels", version=version).where(),
        "shares": page.sheet("notice_contributions", version=version),
    }


@index_page("/proposals/{version}")
def proposal(page: Page, version: p.Version) -> Context:
    page.view.require(version)
    with looking_up():
        found = Proposal(page.facts, version)
    is_open = not (found.decision or page.is_past)
    return {
        "proposal": found,
        "summary": in_brief(page.facts.stream, found.records),
        "is_late": found.records[-1].topic == PublishedDaysMoved.topic,
        "batch": Batches(page.view.store()).containing(page.view.code, version) if is_open else None,
        "choice": choice_of(page.view, version),
        "obstacle": None if found.decision else _obstacle(page.facts, version, Sources(page.view.store().stream)),
        "values": page.sheet("proposal_values", version=version),
        "levels": page.sheet("proposal_levels", version=version),
    }


def _obstacle(facts: Facts, proposal: int, sources: Sources) -> str | None:
    """Why an approval would be refused, whoever gave it."""
    try:
        draft_approval(Draft(Facts(facts.stream, facts.version), "", None), proposal, sources)
    except (Refused, CalculationError) as error:
        return error.message
    return None


@index_page("/findings")
def findings(page: Page) -> Context:
    found = page.sheet("check", last=page.on, waived=True).newest_first()
    return {
        "open": found.only(lambda row: row["status"] != "waived"),
        "waived": found.only(lambda row: row["status"] == "waived"),
    }


@index_page("/log")
def log(
    page: Page,
    first: p.First = None,
    last: p.Last = None,
    instrument: p.OnlyInstrument = None,
    topic: p.Type = None,
    actor: p.Actor = None,
) -> Context:
    """The day narrows the log to itself, unless a span is given."""
    is_of_the_day = page.on and not (first or last)
    first, last = (page.on, page.on) if is_of_the_day else (first, last)
    filters = {
        "first": first,
        "last": last,
        "instrument": instrument,
        "types": (topic,) if topic else (),
        "actor": actor,
    }
    recorded = page.view.stream.earliest_dates(0, page.view.version)
    return {
        "events": page.sheet("log", **filters).needed().newest_first(),
        "is_of_the_day": is_of_the_day,
        "kinds": [kind for kind in KINDS if not recorded.keys().isdisjoint(topics_of(kind))],
        "topics": sorted(recorded.keys() & EVENT_TYPES.keys()),
    }


@index_page("/log/{version}")
def event(page: Page, version: p.Version) -> Context:
    page.view.require(version)
    record, fields = page.view.stream.record(version), page.sheet("event", version=version)
    head = dict.fromkeys(LOG_COLUMNS) | {row["field"]: row["value"] for row in fields.rows}
    data = fields.only(lambda row: row["field"].startswith("data.") and row["field"] != "data.text")
    for row in data.rows:
        row["field"] = row["field"].removeprefix("data.")
    proof = fault = None
    try:
        proof = proof_of(page.view, version)
    except Refused as refusal:
        fault = refusal.message
    later, took_effect = page.sheet("corrections").rows, page.facts.standing.effective_version(version)
    return {
        "record": record,
        "head": head,
        "data": data,
        "values": _values(page, record),
        "approval": page.view.stream.record(took_effect) if took_effect and took_effect != version else None,
        "concerns": _concerns(record),
        "superseded_by": [row["version"] for row in later if _supersedes(row, version)],
        "last": (last := page.view.stream.record(record.stamp.command_end)),
        "is_late": last.topic == PublishedDaysMoved.topic,
        "is_proposed": page.view.stream.record(record.stamp.command).topic == ChangeProposed.topic,
        "is_notice": isinstance(record.event, NoticeIssued),
        "proof": proof,
        "fault": fault,
    }


def _supersedes(correction: Row, version: int) -> bool:
    """One that waits, or was withdrawn or voided, has corrected nothing."""
    is_in_force = correction["status"] not in ("waiting", "withdrawn", "rejected", "voided")
    return is_in_force and str(version) in (correction["supersedes"] or "").split()


def _values(page: Page, record: Record) -> Sheet | None:
    """The other values that this event's facts have had."""
    kind = next((name for name, types in KINDS.items() if type(record.event) in types), None)
    if kind is None:
        return None
    history = page.sheet("history", kind=kind, on=record.event.date)
    own = {row["subject"] for row in history.rows if row["version"] == record.version}
    values = Counter(row["subject"] for row in history.rows)
    return history.only(lambda row: row["subject"] in own and values[row["subject"]] > 1)


def _concerns(record: Record) -> list[int]:
    event = record.event
    if isinstance(event, FactsVoided):
        return sorted({event.first, event.last})
    if isinstance(event, ChangeProposed):
        return sorted({record.version + 1, event.last})
    return [event.proposal] if isinstance(event, ChangeApproved | ChangeRejected) else []


def verification(
    request: Request, index: p.Index, on: p.AnyDay = None, known_at: p.KnownAt = None, digest: p.Hash = None
) -> Response:
    """This page must open even on a damaged stream, where no other page can."""
    site, page = site_of(request), Frame(request)
    with site.store() as store:
        result = verification_of(store, index)
        if result.ok:
            page = Page(request, IndexVersion(site, store, index, known_at, digest), on, None)
        rows = [] if result.ok else verdicts([result]).records()
        return page.render("verification.html", result=result, found=Sheet(rows, [], page.api("/verify", format="csv")))


router.add_api_route("/indices/{index}/verification", endpoint(verification, heavy=True))
