"""Asking an RFC 3161 authority for a timestamp. It learns a hash, and nothing of the index."""

from base64 import b64encode
from urllib.parse import urlsplit

from ledger.advice import Option
from ledger.errors import Refused
from projections.audit.checkpoint import Checkpoint
from projections.audit.timestamps import BadTimestamp, read_timestamp

_SECONDS = 30
_LARGEST_RESPONSE = 1 << 20


def timestamped(checkpoint: Checkpoint, url: str | None) -> Checkpoint:
    """The checkpoint with the timestamp of the authority at `url`. Without one, nobody is contacted."""
    if url is None:
        return checkpoint
    from rfc3161_client import HashAlgorithm, TimestampRequestBuilder

    request = TimestampRequestBuilder(checkpoint.message(), HashAlgorithm.SHA256).build()
    response = _post(url, request.as_bytes())
    try:
        read_timestamp(response, checkpoint.message(), nonce=request.nonce)
    except BadTimestamp as fault:
        raise _failure(f"The timestamp from {url} {fault}.") from None
    return checkpoint.model_copy(update={"timestamp": b64encode(response).decode()})


def _post(url: str, query: bytes) -> bytes:
    from http.client import HTTPException
    from urllib.request import Request, urlopen

    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
            raise _failure("The address of an authority begins with http:// or https://, and has no password in it.")
        with urlopen(Request(url, query, {"Content-Type": "application/timestamp-query"}), timeout=_SECONDS) as answer:
            return bytes(answer.read(_LARGEST_RESPONSE))
    except (OSError, HTTPException, ValueError) as error:
        raise _failure(f"The authority at {url} gave no timestamp ({getattr(error, 'reason', error)}).") from None


def _failure(problem: str) -> Refused:
    return Refused(f"{problem} Nothing was written. Check " + Option("tsa") + ", and try again.")
