"""The commands that register, revoke and list the actors of an index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from commands.cli.context import Context
from commands.cli.fleet import fleet_of, fleet_options, report_each
from commands.cli.options import dry_run_option, example, reason_option
from commands.cli.output import report
from commands.cli.queries import command_of
from commands.queries.declaration import QUERIES, Subcommand

if TYPE_CHECKING:
    from projections.draft import Outcome

_words = click.argument("words", nargs=-1, required=True, metavar="INDEX... NAME")


@click.group(epilog=example("actor list DEMO"))
def actor() -> None:
    """Register, revoke and list the people who may act.

    Once an index has an actor, every command that records on it is signed with --identity, and needs a role.
    """


@actor.command(
    epilog=example(
        '--identity ada.key actor add DEMO ada --public-key ada.key.pub --role administrator --reason "first actor"',
        '--identity ada.key actor add --all ops --public-key ops.key.pub --role operator --reason "joins the desk"',
    )
)
@_words
@click.option(
    "--public-key", metavar="FILE", required=True, help="The .pub file that `keygen` wrote, or the file of a passkey."
)
@click.option(
    "--role",
    "roles",
    metavar="ROLE",
    multiple=True,
    required=True,
    help="operator, approver or administrator. It may be repeated.",
)
@reason_option
@dry_run_option
@fleet_options
@click.pass_obj
def add(context: Context, /, words: tuple[str, ...], public_key: str, roles: tuple[str, ...], **rest: Any) -> None:
    """Register a person's public key and roles.

    For a NAME that is known, it replaces the key and the roles. The first actor is an administrator, who signs their
    own entry. Once the index has an approver, the change waits for approval.
    """
    from commands.proof_files import read_credential
    from commands.use_cases.actor import add_actor
    from ledger.events.actors import ROLES

    # In `--role operator approver`, click takes the second role for an argument.
    names, given = list(words), [each.strip().lower() for role in roles for each in role.split(",")]
    while len(names) > 2 - rest["every"] and names[-1] in ROLES:
        given.append(names.pop())
    _change(context, partial(add_actor, credential=read_credential(public_key), roles=given), names, **rest)


@actor.command(epilog=example('--identity ada.key actor revoke DEMO ops --reason "left the desk"'))
@_words
@reason_option
@dry_run_option
@fleet_options
@click.pass_obj
def revoke(context: Context, /, words: tuple[str, ...], **rest: Any) -> None:
    """Stop a person from acting. Their signatures stay valid."""
    from commands.use_cases.actor import revoke_actor

    _change(context, revoke_actor, words, **rest)


actor.add_command(command_of(QUERIES["actors"], Subcommand("Administer", ["DEMO", "--all"]), "actor list"))


def _change(
    context: Context, use_case: Callable[..., Outcome], words: Sequence[str], reason: str, dry_run: bool, **where: Any
) -> None:
    *indices, name = words
    if not (indices or where["every"]):
        raise click.UsageError("Give an INDEX and then the actor's NAME, or --all and the NAME.")
    fleet, store = fleet_of(indices, **where), context.store(write=not dry_run)
    job = partial(use_case, name=name, actor=context.actor, reason=reason, dry_run=dry_run)
    if fleet:
        report_each(fleet.each(store, job, write=not dry_run))
    else:
        report(job(store, indices[0]))
