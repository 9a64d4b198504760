"""Checking the signature of a command against a registered credential."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ledger.events.actors import Credential
from ledger.passkeys import is_decided_with
from ledger.records import Record, Signature
from ledger.streams import Stream


class SignedCommand(NamedTuple):
    """The sealed events of one command, and the stream that they follow."""

    stream: Stream
    records: Sequence[Record]


def is_signed_by(credential: Credential, signature: Signature, signed: SignedCommand) -> bool:
    """A kind of credential that this release cannot check proves nothing."""
    check = CHECKS.get(credential.kind)
    return bool(check and signed.records[-1].signed_message() and check(credential, signature, signed))


def _is_ed25519(credential: Credential, signature: Signature, signed: SignedCommand) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(credential.public_key))
        key.verify(bytes.fromhex(signature.value), signed.records[-1].signed_message() or b"")
    except (InvalidSignature, ValueError):
        return False
    return not signature.assertion


def _is_webauthn(credential: Credential, signature: Signature, signed: SignedCommand) -> bool:
    return len(signed.records) == 1 and is_decided_with(credential, signature, signed.stream, signed.records[0])


CHECKS: dict[str, Callable[[Credential, Signature, SignedCommand], bool]] = {
    "ed25519": _is_ed25519,
    "webauthn": _is_webauthn,
}
