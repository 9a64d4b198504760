"""Who may act on an index. The date of each event is the day on which it was recorded."""

import re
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
        return found

    def summary(self) -> str:
        kind, key = self.credential.kind, self.credential.public_key
        return f"{self.name} as {' and '.join(self.roles)}, with the {kind} key {key}"


class ActorRevoked(ActorChange):
    """`name` may no longer act. What they signed before stays valid."""

    topic = "actor_revoked"

    def summary(self) -> str:
        return f"{self.name} may no longer act"
