"""`actor`: registers and revokes the people who may act on an index."""

from collections.abc import Collection

from commands.use_cases.transaction import carry_out, require_reason
from ledger.errors import Refused, nearest
from ledger.events.actors import ROLES, ActorAdded, ActorRevoked, Credential
from ledger.store.store import Store, utc_now
from projections.draft import Outcome
from projections.procedures.actors import draft_actor_change


def add_actor(
    store: Store,
    code: str,
    name: str,
    credential: Credential,
    roles: Collection[str],
    actor: str,
    reason: str | None,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Registers an actor. For a name that is known, it sets the roles and replaces the credential of that kind."""
    require_reason(reason, "A change of actors")
    for role in roles:
        if role not in ROLES:
            raise Refused(f'There is no role "{role}".{nearest(role, ROLES)} The roles are {", ".join(ROLES)}.')
    given = tuple(role for role in ROLES if role in roles)
    change = ActorAdded(date=utc_now().date(), name=_checked(name), roles=given, credential=credential)
    author = actor if store.load(code).actors.owners else name  # The first actor signs their own entry.
    return carry_out(store, code, lambda draft: draft_actor_change(draft, change), author, reason, dry_run=dry_run)


def revoke_actor(
    store: Store, code: str, name: str, actor: str, reason: str | None, *, dry_run: bool = False
) -> Outcome:
    require_reason(reason, "A change of actors")
    change = ActorRevoked(date=utc_now().date(), name=_checked(name))
    return carry_out(store, code, lambda draft: draft_actor_change(draft, change), actor, reason, dry_run=dry_run)


def _checked(name: str) -> str:
    if not name.isprintable():
        raise Refused(f"{name!a} is no name. Give printable text.")
    return name
