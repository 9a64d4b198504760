"""The only routes that can record: approving and rejecting with a passkey. They exist only if the server is told so."""

from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from commands.proof_files import PasskeyFile
from commands.queries.declaration import looking_up
from commands.use_cases.passkey_decision import SeenProposal, approvers_passkeys, decide_with_passkey
from commands.web.advice import for_server
from commands.web.frame import Frame, link
from commands.web.index_version import IndexVersion
from commands.web.sheets import Row
from commands.web.site import endpoint, site_of
from ledger.advice import worded
from ledger.errors import LedgerError, Refused
from ledger.events.actors import Credential
from ledger.passkeys import Assertion, Verdict, proposal_hash
from ledger.store.store import Store
from projections.batches import Batches, BatchMember
from projections.views.proposals import waiting_proposals

_Hex = Annotated[str, Field(pattern="^([0-9a-f]{2})+$", max_length=1 << 16)]
_Version = Annotated[int, Field(ge=1, le=10**15)]

router = APIRouter()


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Choice(_Body):
    index: str = Field(max_length=200)
    version: _Version
    seen: _Version


class Ballot(_Body):
    """A verdict on some proposals, and the assertion of the passkey with the identifier `id`."""

    verdict: Verdict
    reason: str = Field(max_length=2000)
    proposals: list[Choice] = Field(min_length=1, max_length=5000)
    id: str = Field(max_length=2000)
    authenticator_data: _Hex
    client_data: _Hex
    signature: _Hex


class Enrolment(_Body):
    challenge: _Hex
    credential: dict[str, Any]


def approvals(request: Request, batch: str | None = None) -> Response:
    site, rows, failures = site_of(request), dict[BatchMember, Row](), {}
    with site.store() as store:
        batches = Batches(store)
        with looking_up():
            # A batch that has grown is shown as it is now, and the passkey signs only what is shown.
            only = batches.named(batch, or_earlier=True) if batch else None
        for code in (each for each in store.codes() if each.upper() in batches.proposers()):
            try:
                view = IndexVersion(site, store, code, None)
                for row in waiting_proposals([view.known], batches, only).records():
                    rows[BatchMember(code, int(str(row["version"])))] = _described(view, row)
            except LedgerError as error:
                failures[code] = error.message
    earliest_first = (batches.containing(*each) for each in sorted(rows, key=lambda each: rows[each]["recorded_at"]))
    # A proposal can rest on an earlier one of its batch, and the page's order is that of the approvals.
    groups = [
        [rows[each] for each in one.members if each in rows] for one in {b.id: b for b in earliest_first}.values()
    ]
    return Frame(request).render("approvals.html", batches=groups, rows=rows, only=only, failures=failures)


def choice_of(view: IndexVersion, version: int) -> Row:
    """What a browser needs in order to sign a decision on one proposal."""
    passkeys = approvers_passkeys(view.stream, view.version).values()
    return {
        "index": view.code,
        "version": version,
        "seen": view.version,
        "hash": proposal_hash(view.stream, version).hex(),
        "passkeys": [{"id": each.id, "origin": each.origin} for each in passkeys],
    }


def _described(view: IndexVersion, row: Row) -> Row:
    table = view.ask("proposal_levels", version=row["version"])
    levels = table.records()
    sizes: list[Any] = [each["difference_bp"] for each in levels if each["difference_bp"] is not None]
    return row | {
        "index": view.code,
        "url": link(f"/indices/{view.code}/proposals/{row['version']}", {}),
        "days": len({each["date"] for each in levels}),
        "largest": max(sizes, key=abs, default=None),
        "warnings": table.warnings,
        "choice": choice_of(view, row["version"]),
    }


def decide(request: Request, ballot: Ballot) -> Response:
    signed = map(bytes.fromhex, (ballot.authenticator_data, ballot.client_data, ballot.signature))
    proposals = [SeenProposal(each.index, each.version, each.seen) for each in ballot.proposals]
    with Store(site_of(request).db, write=True) as store:
        results = decide_with_passkey(
            store, proposals, ballot.verdict, ballot.reason.strip() or None, ballot.id, Assertion(*signed)
        )
    recorded = [{"index": r.proposal.code, "proposal": r.proposal.version, "version": r.recorded} for r in results]
    if problems := [worded(each.problem, for_server) for each in results if each.problem]:
        done = f"{len(results) - len(problems)} of {len(results)} were recorded. Reload the page to see what waits."
        return JSONResponse({"error": "\n".join([*problems, done]), "decisions": recorded}, 409)
    return JSONResponse({"decisions": recorded})


def passkey(request: Request) -> Response:
    return Frame(request).render("passkey.html")


def enrol(request: Request, enrolment: Enrolment) -> Response:
    """Turns a new passkey into a file for an administrator. It records nothing, and grants nothing."""
    from webauthn import verify_registration_response

    origin = request.headers["origin"]
    party = urlsplit(origin).hostname or ""
    try:
        made = verify_registration_response(
            credential=enrolment.credential,
            expected_challenge=bytes.fromhex(enrolment.challenge),
            expected_rp_id=party,
            expected_origin=origin,
            require_user_verification=True,
        )
    except Exception:  # On malformed bytes, the library lets through whatever its parsers raise.
        raise Refused("This is no passkey that was made here and that asks for a PIN or a fingerprint.") from None
    key, identifier = made.credential_public_key.hex(), enrolment.credential["id"]
    credential = Credential(kind="webauthn", public_key=key, id=identifier, relying_party=party, origin=origin)
    file = PasskeyFile(format="indexledger-passkey-1", credential=credential)
    return JSONResponse({"file": file.to_bytes().decode(), "fingerprint": credential.fingerprint})


router.add_api_route("/approvals", endpoint(approvals, heavy=True))
router.add_api_route("/approvals", endpoint(decide, heavy=True), methods=["POST"])
router.add_api_route("/passkey", endpoint(passkey))
router.add_api_route("/passkey", endpoint(enrol), methods=["POST"])
