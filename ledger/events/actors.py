"""Who may act on an index. The date of each event is the day on which it was recorded."""

import re
from hashlib import sha256
from typing import Literal, get_args

from ledger.events.base import Event
from ledger.values import Value

Role = Literal["operator", "approver", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)


class Credential(Value):
    """A public key in hex: the 32 bytes of an Ed25519 key, or the COSE key of a passkey, which has the other fields."""

    kind: Literal["ed25519", "webauthn"]
    public_key: str
    id: str | None = None
    relying_party: str | None = None
    origin: str | None = None

    @property
    def fingerprint(self) -> str:
        """The start of the key's SHA-256, which two people can compare by telephone."""
        digest = sha256(self.public_key.encode()).hexdigest()
        return " ".join(digest[place : place + 4] for place in range(0, 24, 4))

    def summary(self) -> str:
        if self.kind == "webauthn":
            return f"the passkey {self.fingerprint} for {self.origin}"
        return f"the {self.kind} key {self.public_key}"


class ActorChange(Event):
    needs_reason = True
    voidable = False
    moves_levels = False

    name: str


class ActorAdded(ActorChange):
    """`name` has these roles from now on, and this credential in place of any earlier one of its kind."""

    topic = "actor_added"

    roles: tuple[Role, ...]
    credential: Credential

    def problems(self) -> list[str]:
        found = []
        if not (self.name and self.name == self.name.strip() and self.name.isprintable()):
            found.append(f"{self.name!a} is no name. Give printable text with no space at either end.")
        if not self.roles:
            found.append(f"{self.name} has no role. Give at least one of {', '.join(ROLES)}.")
        length = "{32}" if self.credential.kind == "ed25519" else "+"
        if not re.fullmatch(f"([0-9a-f]{{2}}){length}", self.credential.public_key):
            found.append(f"the key of {self.name} is not a public key in lower-case hex.")
        key = self.credential
        if key.kind == "webauthn" and not (key.id and key.origin and key.relying_party):
            found.append(
                f"the passkey of {self.name} lacks its identifier or address. Give the file that the explorer made."
            )
        return found

    def summary(self) -> str:
        return f"{self.name} as {' and '.join(self.roles)}, with {self.credential.summary()}"


class ActorRevoked(ActorChange):
    """`name` may no longer act. What they signed before stays valid."""

    topic = "actor_revoked"

    def summary(self) -> str:
        return f"{self.name} may no longer act"
