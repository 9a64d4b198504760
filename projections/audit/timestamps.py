"""RFC 3161 timestamps: an authority's signed word that some bytes existed at a moment."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cryptography.x509 import Certificate


class Timestamp(NamedTuple):
    """`authority` is the subject of the certificate that signed."""

    moment: datetime
    authority: str


class BadTimestamp(Exception):
    """Its text continues a sentence that begins with "The timestamp"."""


def read_timestamp(
    response: bytes, message: bytes, roots: Sequence[Certificate] = (), nonce: int | None = None
) -> Timestamp:
    """Checks that an authority's response covers the message, and that one of the roots vouches for that authority.

    Without roots its signature is not checked, so the result is only what the response claims.
    """
    from hashlib import sha256

    from cryptography.x509 import load_der_x509_certificate
    from rfc3161_client import VerificationError, VerifierBuilder, decode_timestamp_response

    try:
        decoded = decode_timestamp_response(response)
        if decoded.status:
            raise BadTimestamp(f"was refused ({'; '.join(decoded.status_string) or f'status {decoded.status}'})")
        stated, signers = decoded.tst_info, decoded.signed_data.signer_infos
        enclosed = [load_der_x509_certificate(each) for each in decoded.signed_data.certificates]
        names = {(each.issuer, each.serial_number) for each in signers}
        own = next(each for each in enclosed if (each.issuer, each.serial_number) in names)
    except (ValueError, StopIteration):
        raise BadTimestamp("is not an RFC 3161 response with the authority's certificate") from None
    if stated.message_imprint.message != sha256(message).digest():
        raise BadTimestamp("was given for something else")
    if nonce is not None and stated.nonce != nonce:
        raise BadTimestamp("answers another request")
    timestamp = Timestamp(stated.gen_time, own.subject.rfc4514_string())
    if roots:
        try:
            VerifierBuilder(roots=list(roots)).build().verify_message(decoded, message)
        except (VerificationError, ValueError):
            raise BadTimestamp(
                f"names {timestamp.authority}, but is not signed by an authority that the root certificate vouches for"
            ) from None
    return timestamp
