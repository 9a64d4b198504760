"""A checkpoint to keep elsewhere: a stream's size and Merkle root, and perhaps a signature and a timestamp.

A chain cannot show that its tail was cut off, or that all of it was rewritten. Comparing it with a
checkpoint shows both.
"""

from __future__ import annotations

from base64 import b64decode
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple
from uuid import UUID

from pydantic import Field, StringConstraints

from ledger import merkle
from ledger.advice import Option
from ledger.records import moment_text, stream_id
from ledger.values import Value
from projections.audit.chain import Chain
from projections.audit.defects import Defect, Verification
from projections.audit.timestamps import BadTimestamp, Timestamp, read_timestamp

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.x509 import Certificate

Hex32 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
Base64 = Annotated[str, StringConstraints(pattern=r"^([A-Za-z0-9+/]{4})+([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$")]
Line = Annotated[str, StringConstraints(pattern=r"^[^\n]{1,200}$")]

_CLOCK_TOLERANCE = timedelta(minutes=5)


class Trust(NamedTuple):
    """What a verifier got by another way: the key that must have signed, and the roots of timestamp authorities."""

    key: str | None = None
    roots: tuple[Certificate, ...] = ()


NO_TRUST = Trust()


class Document(Value):
    """A small JSON file that names its own format."""

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=2, exclude_none=True).encode() + b"\n"


class Checkpoint(Document):
    """`recorded_at` is the moment of the last event, so the same events always give the same file."""

    format: Literal["indexledger-checkpoint-1"]
    index: Line
    stream: UUID
    size: int = Field(gt=0, strict=True)
    root: Hex32
    recorded_at: Line
    public_key: Hex32 | None = None
    signature: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{128}$")] | None = None
    timestamp: Base64 | None = None
    """An authority's RFC 3161 response for `message`, in base64."""

    def message(self) -> bytes:
        """The bytes that are signed and timestamped."""
        fields = (self.format, self.index, self.stream, self.size, self.root, self.recorded_at)
        return "".join(f"{each}\n" for each in fields).encode()

    def signed(self, key: Ed25519PrivateKey | None) -> Checkpoint:
        if key is None:
            return self
        public_key, signature = key.public_key().public_bytes_raw(), key.sign(self.message())
        return self.model_copy(update={"public_key": public_key.hex(), "signature": signature.hex()})

    def fault(self, trust: Trust) -> str | None:
        """What is wrong with the signature or the timestamp."""
        return self._signature_fault(trust.key) or self._timestamp_fault(trust.roots)

    def assurance(self, trust: Trust) -> str:
        """Sentences that say who signed a sound checkpoint and when it existed, as far as that is known."""
        signer = self._signer(trust.key)
        if not (stamped := self._stamped()):
            return signer
        when = f"{stamped.moment:%Y-%m-%d %H:%M:%S} UTC"
        if trust.roots:
            return signer + f" It existed by {when}, as the trusted authority {stamped.authority} attests."
        return signer + f" Its timestamp of {when} was not checked. Give " + Option("tsa_root") + " to check it."

    def _stamped(self, roots: tuple[Certificate, ...] = ()) -> Timestamp | None:
        return read_timestamp(b64decode(self.timestamp), self.message(), roots) if self.timestamp else None

    def _timestamp_fault(self, roots: tuple[Certificate, ...]) -> str | None:
        try:
            stamped = self._stamped(roots)
        except BadTimestamp as fault:
            return f"has a timestamp that {fault}"
        if stamped is None:
            return "has no timestamp, so no authority vouches for its time" if roots else None
        if self.recorded_at > moment_text(stamped.moment + _CLOCK_TOLERANCE):
            return f"was timestamped at {moment_text(stamped.moment)}, before its last event says that it was recorded"
        return None

    def _signature_fault(self, trusted_key: str | None) -> str | None:
        """What is wrong with the signature. Without a trusted key, anybody's will do, and so will none."""
        if self.public_key is None and self.signature is None:
            return "is not signed, so the trusted key does not vouch for it" if trusted_key else None
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.public_key or ""))
            key.verify(bytes.fromhex(self.signature or ""), self.message())
        except (InvalidSignature, ValueError):
            return "does not match its signature: it was changed after it was signed"
        if trusted_key and trusted_key != self.public_key:
            return f"is signed by the key {self.public_key}, and not by the trusted one"
        return None

    def _signer(self, trusted_key: str | None) -> str:
        if trusted_key:
            return "It is signed by the trusted key."
        if self.public_key:
            return (
                f"It is signed by the key {self.public_key}. Give " + Option("public_key") + " to check whose that is."
            )
        return "It is not signed."


def checkpoint_of(chain: Chain, size: int | None = None) -> Checkpoint:
    """The unsigned checkpoint of a sound chain, or of its first events."""
    leaves = chain.leaves()[:size]
    last = chain.records[len(leaves) - 1]
    return Checkpoint(
        format="indexledger-checkpoint-1",
        index=chain.code or "",
        stream=last.originator_id,
        size=len(leaves),
        root=merkle.root(leaves).hex(),
        recorded_at=moment_text(last.stamp.recorded_at),
    )


def check_extends(
    result: Verification, chain: Chain, checkpoint: Checkpoint, trust: Trust, name: str = "the checkpoint"
) -> None:
    """Adds to the result whether the chain begins with the very events that a checkpoint stands for."""
    size, findings = checkpoint.size, []
    if fault := checkpoint.fault(trust):
        findings.append(Defect("checkpoint", None, f"{name.capitalize()} {fault}."))
    elif checkpoint.stream != stream_id(checkpoint.index):
        findings.append(Defect("checkpoint", None, f"{name.capitalize()} names a stream that is not its index's."))
    elif size > len(chain.records) and chain.findings:
        findings.append(Defect("checkpoint", None, f"The {size:,} events of {name} are not all there and sound."))
    elif size > len(chain.records):
        problem = f"The events end at version {chain.size}, but {name} has {size}: the tail was cut off."
        findings.append(Defect("checkpoint", chain.size + 1, problem))
    elif checkpoint_of(chain, size).message() != checkpoint.message():
        problem = f"Versions 1 to {size} are not those of {name}: history was rewritten, or it is another ledger's."
        findings.append(Defect("checkpoint", None, problem))
    else:
        result.notes.append(f"Versions 1 to {size} are those of {name}. " + checkpoint.assurance(trust))
    result.add(findings)
