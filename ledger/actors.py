"""The registered actors of an index, their keys and roles, and the rules for changing them."""

from collections.abc import Iterator, Sequence
from typing import Self

from pydantic import Field

from ledger.events import Event
from ledger.events.actors import ActorAdded, ActorChange, ActorRevoked, Credential, Role
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected
from ledger.names import look_alike
from ledger.values import Value


def role_for(event: Event) -> Role:
    if isinstance(event, ActorChange):
        return "administrator"
    return "approver" if isinstance(event, ChangeApproved | ChangeRejected) else "operator"


def roles_for(events: Sequence[Event]) -> set[Role]:
    return {role_for(event) for event in events if not isinstance(event, ChangeProposed)}


class Actor(Value):
    roles: tuple[Role, ...]
    credentials: dict[str, Credential]
    """At most one of each kind."""


class Actors(Value):
    active: dict[str, Actor] = Field(default_factory=dict)
    owners: dict[str, str] = Field(default_factory=dict)
    """The actor of every key that was ever registered."""

    def having(self, role: Role) -> set[str]:
        return {name for name, actor in self.active.items() if role in actor.roles}

    def credential(self, key: str) -> Credential | None:
        """The credential with this public key, unless it is unknown, revoked or replaced."""
        actor = self.active.get(self.owners.get(key, ""))
        return next((each for each in actor.credentials.values() if each.public_key == key), None) if actor else None

    def after(self, change: ActorChange) -> Self:
        active, owners = dict(self.active), dict(self.owners)
        was = active.pop(change.name, None)
        if isinstance(change, ActorAdded):
            credentials = (was.credentials if was else {}) | {str(change.credential.kind): change.credential}
            active[change.name] = Actor(roles=change.roles, credentials=credentials)
            owners[change.credential.public_key] = change.name
        return type(self)(active=active, owners=owners)

    def needs_approval(self, change: ActorChange, author: str) -> bool:
        """The only approver may give that role up alone, because nobody else could approve it."""
        approvers = self.having("approver")
        resigns = (
            approvers == {author} == {change.name}
            and isinstance(change, ActorAdded)
            and self.credential(change.credential.public_key) == change.credential
            and set(change.roles) == set(self.active[author].roles) - {"approver"}
        )
        return bool(approvers) and not resigns

    def problems(self, change: ActorChange, author: str) -> Iterator[str]:
        """What is wrong with a change that `author` makes, at the moment when it is proposed or takes effect."""
        name, after = change.name, self.after(change)
        if isinstance(change, ActorRevoked) and name not in self.active:
            yield f'"{name}" is no actor of this index. Its actors are: {", ".join(sorted(self.active)) or "none"}.'
        elif not after.having("administrator"):
            yield (
                f"{name} is the last administrator. Add another one first."
                if self.active
                else "The first actor must be an administrator. Give them that role."
            )
        elif self.active and author not in self.having("administrator"):
            yield f"{author} is not an administrator now, so this change of theirs cannot take effect."
        elif self.having("approver") == {author} and self.needs_approval(change, author):
            yield (
                f"{author} is the only approver, so nobody could approve this. Another administrator must propose it, "
                f"or {author} must first give up the role of approver by adding themselves again without it."
            )
        if isinstance(change, ActorAdded):
            yield from self._entry_problems(change, after.active[name])

    def _entry_problems(self, change: ActorAdded, actor: Actor) -> Iterator[str]:
        name, key = change.name, change.credential.public_key
        if (owner := self.owners.get(key, name)) != name:
            yield f"This key belongs to {owner}, and a key belongs to one actor. Make a new one for {name}."
        elif key in self.owners and not self.credential(key):
            yield f"This key of {name} was revoked or replaced, and cannot be used again. Make a new one."
        for other in sorted(set(self.owners.values()) - {name}):
            if look_alike(name, other):
                yield f'{name!a} looks like the actor "{other}". Spell it exactly so, or choose a name that differs.'
        if "ed25519" not in actor.credentials and set(actor.roles) != {"approver"}:
            yield f"A passkey can only approve and reject. Register an Ed25519 key for the other roles of {name}."
