"""Approving or rejecting proposals, in any indices, with one assertion of a passkey."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from commands.use_cases.approve import approve_change
from commands.use_cases.reject import reject_change
from ledger import merkle
from ledger.advice import joined
from ledger.errors import LedgerError, Refused
from ledger.events.actors import Credential
from ledger.index import actors_of
from ledger.passkeys import Assertion, PasskeySigner, Verdict, challenge_of, proposal_hash
from ledger.store.store import Store
from ledger.streams import Stream
from projections.facts.known import Facts
from projections.views.proposal import Proposal


class NotSigned(Refused):
    """No registered passkey signed this decision."""


class SeenProposal(NamedTuple):
    """A proposal as the approver saw it, on a page that showed the index at the version `seen`."""

    code: str
    version: int
    seen: int


class Decided(NamedTuple):
    """`recorded` is the version of the decision. Without one, `problem` says why it was refused."""

    proposal: SeenProposal
    recorded: int | None
    problem: str | None = None


def approvers_passkeys(stream: Stream, version: int) -> dict[str, Credential]:
    """The passkey of each approver who has one."""
    actors = actors_of(stream, version)
    found = {name: actors.active[name].credentials.get("webauthn") for name in sorted(actors.having("approver"))}
    return {name: credential for name, credential in found.items() if credential}


def decide_with_passkey(
    store: Store,
    proposals: Sequence[SeenProposal],
    verdict: Verdict,
    reason: str | None,
    passkey: str,
    assertion: Assertion,
) -> list[Decided]:
    """If any proposal cannot be decided, nothing is recorded. After that check, each is a command of its own."""
    hashes = [proposal_hash(store.stream(each.code), each.version) for each in proposals]
    if len(set(hashes)) < len(hashes):
        raise Refused("A proposal is named twice. Name each one once.")
    credentials = {code: _credential(store.stream(code), passkey) for code in {each.code for each in proposals}}
    challenge = challenge_of(verdict, len(hashes), merkle.root(hashes), reason)
    if not all(assertion.is_valid(each, challenge) for each in set(credentials.values())):
        raise NotSigned("The passkey did not sign this decision at its own address. Nothing was recorded.")

    def decide(position: int, *, dry_run: bool) -> Decided:
        shown = proposals[position]
        store.signer = PasskeySigner(credentials[shown.code].public_key, assertion, hashes, position)
        earlier: dict[str, list[int]] = {}
        for each in proposals[: position * dry_run]:
            earlier.setdefault(each.code, []).append(each.version)
        use_case = partial(approve_change, after=earlier) if verdict == "approve" else reject_change
        try:
            outcome = use_case(store, shown.code, shown.version, "", reason, dry_run=dry_run)
            if dry_run and verdict == "approve":
                _refuse_if_changed(store.stream(shown.code), shown)
        except LedgerError as error:
            return Decided(shown, None, f"{shown.code}, proposal {shown.version}: " + error.message)
        return Decided(shown, outcome.version)

    trials = [decide(position, dry_run=True) for position in range(len(proposals))]
    if problems := [each.problem for each in trials if each.problem]:
        raise Refused(joined("\n", [*problems, *["None of the selected proposals was decided."] * (len(trials) > 1)]))
    return [decide(position, dry_run=False) for position in range(len(proposals))]


def _credential(stream: Stream, passkey: str) -> Credential:
    for credential in approvers_passkeys(stream, stream.head()).values():
        if credential.id == passkey:
            return credential
    raise NotSigned(f"This passkey belongs to no approver of {stream.code}. An administrator must register it first.")


def _refuse_if_changed(stream: Stream, shown: SeenProposal) -> None:
    """An approval is of what the approver saw, so the old values and the effect must still be those."""
    if shown.seen == (head := stream.head()):
        return
    then, now = (Proposal(Facts.at(stream, version), shown.version) for version in (shown.seen, head))
    if (then.values().rows, then.levels().rows) != (now.values().rows, now.levels().rows):
        raise Refused(
            "Its old values or its effect have changed since this page was loaded. Reload it, and look again."
        )
