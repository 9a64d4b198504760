"""Passkeys (WebAuthn), with which an approver decides on proposals in a browser.

The passkey signs a challenge that is made from the verdict, its reason, and the Merkle root of the proposals' hashes.
Each event stores the assertion and its own proposal's path to that root. Anybody can therefore check it from the
events of one index alone, and a server cannot make one up.
"""

from base64 import urlsafe_b64encode
from collections.abc import Sequence
from hashlib import sha256
from typing import Literal, NamedTuple

from ledger import merkle
from ledger.events.actors import Credential
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected
from ledger.records import Record, Signature
from ledger.streams import Stream

Verdict = Literal["approve", "reject"]

_STORED = {"authenticator_data", "client_data", "root", "size", "position", "path"}


class Assertion(NamedTuple):
    """What a browser's passkey gave for one challenge."""

    authenticator_data: bytes
    client_data: bytes
    signature: bytes

    def is_valid(self, credential: Credential, challenge: bytes) -> bool:
        """Whether this passkey signed the challenge on a page of its own origin, after it verified its user."""
        from webauthn import verify_authentication_response  # It is slow to import, and most ledgers never need it.

        names = ("authenticatorData", "clientDataJSON", "signature")
        response = {name: urlsafe_b64encode(value).decode() for name, value in zip(names, self, strict=True)}
        try:
            verify_authentication_response(
                credential={"id": credential.id, "rawId": credential.id, "type": "public-key", "response": response},
                expected_challenge=challenge,
                expected_rp_id=credential.relying_party or "",
                expected_origin=credential.origin or "",
                credential_public_key=bytes.fromhex(credential.public_key),
                # One assertion may serve many indices, and a proposal is decided once, so the counter adds nothing.
                credential_current_sign_count=0,
                require_user_verification=True,
            )
        except Exception:  # On malformed bytes, the library lets through whatever its parsers raise.
            return False
        return True


class PasskeySigner(NamedTuple):
    """Signs the decision on the proposal at `position` of those that an assertion covers."""

    key: str
    assertion: Assertion
    proposals: Sequence[bytes]
    position: int

    def sign(self, message: bytes) -> Signature:
        """The browser signed before the command had its place in the chain, so the message is not used."""
        stored = {
            "authenticator_data": self.assertion.authenticator_data.hex(),
            "client_data": self.assertion.client_data.hex(),
            "root": merkle.root(self.proposals).hex(),
            "size": str(len(self.proposals)),
            "position": str(self.position),
            "path": " ".join(each.hex() for each in merkle.inclusion_path(self.proposals, self.position)),
        }
        return Signature(key=self.key, value=self.assertion.signature.hex(), assertion=stored)


def challenge_of(verdict: Verdict, size: int, root: bytes, reason: str | None) -> bytes:
    """`static/passkeys.js` of the explorer makes the same challenge."""
    lines = ("indexledger-decision-1", verdict, size, root.hex(), reason or "")
    return sha256("".join(f"{line}\n" for line in lines).encode()).digest()


def proposal_hash(stream: Stream, version: int) -> bytes:
    """The hash of the last proposed event, which covers the whole proposal, its index, and all that came before."""
    return bytes.fromhex(stream.record(stream.record(version).stamp.command_end).stamp.hash)


def is_decided_with(credential: Credential, signature: Signature, stream: Stream, record: Record) -> bool:
    """Whether the passkey signed this very decision. The event may say nothing that the signature does not fix."""
    event, stamp, stored = record.event, record.stamp, signature.assertion
    if not (isinstance(event, ChangeApproved | ChangeRejected) and 0 < event.proposal < record.version):
        return False
    proposed = stream.record(event.proposal).event
    if not isinstance(proposed, ChangeProposed) or event.date != proposed.date or stamp.source or stamp.supersedes:
        return False
    try:
        size, position, root = int(stored["size"]), int(stored["position"]), bytes.fromhex(stored["root"])
        path = [bytes.fromhex(each) for each in stored["path"].split()]
        signed = map(bytes.fromhex, (stored["authenticator_data"], stored["client_data"], signature.value))
        assertion = Assertion(*signed)
    except (KeyError, ValueError):
        return False
    verdict: Verdict = "approve" if isinstance(event, ChangeApproved) else "reject"
    return (
        stored.keys() == _STORED
        and merkle.is_included(proposal_hash(stream, event.proposal), position, size, path, root)
        and assertion.is_valid(credential, challenge_of(verdict, size, root, stamp.reason))
    )
