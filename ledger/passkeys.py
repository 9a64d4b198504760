"""Passkeys (WebAuthn), with which an approver decides on proposals in a browser.

The passkey signs a challenge that is made from the decision, its reason and the hashes of the proposals. The assertion
is stored in the event, so anybody can check it later from the events alone, and a server cannot make one up.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable
from hashlib import sha256
from typing import Literal
from urllib.parse import urlsplit

from ledger.values import Value

Verdict = Literal["approve", "reject"]


class Passkey(Value):
    """A credential's identifier and COSE public key, in base64url. It signs only for pages that `origin` serves."""

    id: str
    public_key: str
    origin: str

    @property
    def fingerprint(self) -> str:
        """A short text that its owner and an administrator can compare by telephone."""
        digest = sha256(f"{self.id}\n{self.public_key}\n{self.origin}\n".encode()).hexdigest()
        return " ".join(digest[place : place + 4] for place in range(0, 24, 4))


class Assertion(Value):
    """What the passkey `id` signed, in base64url. `proposals` are the hashes of all that it decides, in any index."""

    id: str
    proposals: tuple[str, ...]
    authenticator_data: str
    client_data: str
    signature: str

    def fault(self, passkey: Passkey, verdict: Verdict, proposal: str, reason: str | None) -> str | None:
        """Why this is not that passkey's verdict, with that reason, on the proposal with that hash."""
        if proposal not in self.proposals:
            return "The passkey signed for other proposals than this one."
        return self.signature_fault(passkey, challenge(verdict, self.proposals, reason))

    def signature_fault(self, passkey: Passkey, expected: bytes) -> str | None:
        from webauthn import verify_authentication_response  # It is slow to import, and most ledgers never need it.

        response = {
            "authenticatorData": self.authenticator_data,
            "clientDataJSON": self.client_data,
            "signature": self.signature,
        }
        try:
            verify_authentication_response(
                credential={"id": self.id, "rawId": self.id, "type": "public-key", "response": response},
                expected_challenge=expected,
                expected_rp_id=relying_party(passkey.origin),
                expected_origin=passkey.origin,
                credential_public_key=from_base64url(passkey.public_key),
                # One assertion may serve many indices, and a proposal is decided once, so the counter adds nothing.
                credential_current_sign_count=0,
                require_user_verification=True,
            )
        except Exception as error:  # On malformed bytes, the library lets through whatever its parsers raise.
            return f"The passkey did not sign this decision at {passkey.origin} ({error})."
        return None


def challenge(verdict: Verdict, proposals: Iterable[str], reason: str | None) -> bytes:
    """SHA-256 of four lines: the format, the verdict, the proposals' hashes with spaces between, and the reason."""
    lines = ("indexledger-decision-1", verdict, " ".join(proposals), (reason or "").strip())
    return sha256("".join(f"{line}\n" for line in lines).encode()).digest()


def relying_party(origin: str) -> str:
    return urlsplit(origin).hostname or ""


def to_base64url(data: bytes) -> str:
    return urlsafe_b64encode(data).rstrip(b"=").decode()


def from_base64url(text: str) -> bytes:
    return urlsafe_b64decode(text + "==")
