"""The commands that verify a ledger and prove it to an outsider."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from commands.cli.context import Context, collect_rarely
from commands.cli.fleet import fleet_of, fleet_options, sum_up
from commands.cli.options import (
    example,
    format_option,
    index_argument,
)
from commands.cli.output import complain, say, show, warn
from commands.defaults import SIZE_LIMIT_MIB
from commands.writers.progress import progress_bar
from ledger.advice import joined

if TYPE_CHECKING:
    from commands.fleet.fleet import Fleet
    from projections.audit.checkpoint import Checkpoint, Document
    from projections.audit.defects import Verification


_FINDINGS_SHOWN = 10


checkpoint_option = click.option("--checkpoint", metavar="FILE", help="A checkpoint that was kept elsewhere.")


public_key_option = click.option("--public-key", metavar="FILE", help="The key that must have signed the checkpoint.")


key_option = click.option("--key", metavar="FILE", help="Sign the checkpoint with this private key. See `keygen`.")


tsa_option = click.option(
    "--tsa", metavar="URL", help="Have this RFC 3161 authority timestamp the checkpoint. It is sent only a hash."
)


tsa_root_option = click.option(
    "--tsa-root",
    metavar="FILE",
    help="The root certificate of the authority that must have timestamped the checkpoint.",
)


size_limit_option = click.option(
    "--size-limit",
    type=click.IntRange(min=1),
    default=SIZE_LIMIT_MIB,
    metavar="MIB",
    help=f"Refuse a pack that unpacks to more. The default is {SIZE_LIMIT_MIB} MiB.",
)


@click.command(epilog=example("verify", "verify DEMO --checkpoint demo.json", "verify --pack demo.zip"))
@click.argument("indices", nargs=-1, metavar="[INDEX]...")
@checkpoint_option
@public_key_option
@tsa_root_option
@click.option("--pack", metavar="FILE", help="Check this pack, with no database.")
@size_limit_option
@format_option
@click.option("--output", metavar="FILE", help="Write every finding to a file, whole or not at all.")
@fleet_options
@click.pass_obj
def verify(
    context: Context,
    /,
    indices: tuple[str, ...],
    checkpoint: str | None,
    public_key: str | None,
    tsa_root: str | None,
    pack: str | None,
    size_limit: int,
    form: str | None,
    output: str | None,
    **where: Any,
) -> None:
    """Check the hash chain, and replay every publication.

    Without an INDEX it checks every index. If it finds a defect, the exit status is 1. Only a checkpoint that was kept
    elsewhere can show that the last events were cut off, or that the whole record was rewritten.
    """
    from commands.proof_files import read_checkpoint, read_trust
    from commands.use_cases.verify import verify_ledger

    index, is_anchored = next(iter(indices), None), bool(checkpoint or public_key or tsa_root or pack)
    where["every"] |= not indices and any(where.values())
    if (indices or where["every"]) and (fleet := fleet_of(indices, **where)):
        if is_anchored:
            raise click.UsageError("A checkpoint, a key or a pack is of one index. Verify that index alone.")
        _verify_each(context, fleet, form, output)
        return
    if index:
        collect_rarely()
    kept, trusted = read_checkpoint(checkpoint), read_trust(public_key, tsa_root)
    with progress_bar("Verifying") as progress:
        if pack is None:
            results = verify_ledger(context.db, index, kept, trusted, progress)
        else:
            from commands.use_cases.restore import verify_pack

            results = [verify_pack(pack, index, kept, trusted, size_limit, progress)]
    report_verifications(results, form, output)


@click.command(epilog=example("checkpoint DEMO demo.json", "checkpoint DEMO demo.json --key signing.key"))
@index_argument
@click.argument("file", required=False)
@key_option
@tsa_option
@click.option("--output", metavar="FILE", help="This is another way to give FILE.")
@click.pass_obj
def checkpoint(
    context: Context, index: str, file: str | None, key: str | None, tsa: str | None, output: str | None
) -> None:
    """Write an index's size and Merkle root, to keep elsewhere.

    `verify --checkpoint` later shows that the ledger still begins with these events. Without a FILE it is printed.
    """
    from commands.proof_files import read_private_key
    from commands.use_cases.checkpoint import make_checkpoint

    if file and output:
        raise click.UsageError("Give FILE or --output, not both.")
    made = make_checkpoint(context.store(), index, read_private_key(key), tsa)
    _deliver(
        made, file or output, f"{made.index} at version {made.size}, {_seals(made)}. Keep it away from the ledger."
    )


@click.command(epilog=example("keygen signing.key"))
@click.argument("file")
def keygen(file: str) -> None:
    """Make an Ed25519 key to sign commands or checkpoints with.

    FILE is private, and is encrypted if INDEXLEDGER_KEY_PASSWORD is set. FILE.pub is for those who verify.
    """
    from commands.proof_files import make_key

    public_file, public_key = make_key(file)
    say(f"Wrote {file}, to keep secret, and {public_file}, to hand out.\nPublic key {public_key}")


@click.command(epilog=example("prove DEMO 42 event.json --key signing.key", "prove DEMO 42 --checkpoint demo.json"))
@index_argument
@click.argument("version", type=int)
@click.argument("file", required=False)
@click.option("--checkpoint", metavar="FILE", help="The checkpoint that the other party has. The default is a new one.")
@key_option
@click.pass_obj
def prove(
    context: Context, index: str, version: int, file: str | None, checkpoint: str | None, key: str | None
) -> None:
    """Prove one event to a third party, and show no other.

    `check-proof` checks the result with no ledger. Without a FILE it is printed.
    """
    from commands.proof_files import read_checkpoint, read_private_key
    from commands.use_cases.prove import prove_event

    proof = prove_event(context.store(), index, version, read_checkpoint(checkpoint), read_private_key(key))
    _deliver(proof, file, f"version {version} ({proof.topic}) among {proof.checkpoint.size:,} events.")


@click.command("check-proof", epilog=example("check-proof event.json --public-key signing.key.pub"))
@click.argument("file")
@checkpoint_option
@public_key_option
@tsa_root_option
def check_proof(file: str, checkpoint: str | None, public_key: str | None, tsa_root: str | None) -> None:
    """Check the proof of one event, without a ledger.

    Anybody can make up a proof that agrees with itself, so give a checkpoint or a key that you trust.
    """
    from commands.proof_files import read_checkpoint, read_proof, read_trust

    proof, kept, trusted = read_proof(file), read_checkpoint(checkpoint), read_trust(public_key, tsa_root)
    if faults := proof.faults(kept, trusted):
        say(joined("\n  ", ["The proof FAILED.", *faults]))
        click.get_current_context().exit(1)
    anchor = kept or proof.checkpoint
    say(f"Version {proof.version} of {anchor.index} is among the {anchor.size:,} events of the checkpoint.")
    say("  " + anchor.assurance(trusted) + f"\n  Merkle root {anchor.root}\n  {proof.topic}: {proof.state}")
    if not (kept or trusted.key):
        warn("The proof was compared only with its own checkpoint. Give --checkpoint or --public-key.")


@click.command(epilog=example("pack DEMO demo.zip", "pack DEMO demo.zip --key signing.key"))
@index_argument
@click.argument("file")
@key_option
@tsa_option
@click.pass_obj
def pack(context: Context, index: str, file: str, key: str | None, tsa: str | None) -> None:
    """Write an index's whole record to one zip file.

    The pack contains every event, the rulebooks, the levels, a report, a checkpoint and a verifier. It also serves as
    the backup.
    """
    from commands.proof_files import read_private_key
    from commands.use_cases.pack import pack_index

    made, size = pack_index(context.store(), index, file, read_private_key(key), tsa)
    say(f"Wrote {file}: {made.index} at version {made.size}, {_seals(made)}.")
    if (mib := -(-size >> 20)) > SIZE_LIMIT_MIB:
        warn(f"It unpacks to {mib:,} MiB. To verify or restore it, give --size-limit {mib}.")


@click.command(epilog=example("--db copy.db restore demo.zip"))
@click.argument("file")
@checkpoint_option
@public_key_option
@tsa_root_option
@size_limit_option
@click.pass_obj
def restore(
    context: Context, file: str, checkpoint: str | None, public_key: str | None, tsa_root: str | None, size_limit: int
) -> None:
    """Load a pack into a ledger, with the same hashes and times.

    The pack is verified first. The ledger is made if there is none, and must not contain that index.
    """
    from commands.proof_files import read_checkpoint, read_trust
    from commands.use_cases.restore import restore_pack

    kept, trusted = read_checkpoint(checkpoint), read_trust(public_key, tsa_root)
    with progress_bar("Verifying") as progress:
        result = restore_pack(context.db, file, kept, trusted, size_limit, progress)
    say(f"Restored {result.code} at version {result.version}.\n  Merkle root {result.root}")
    for finding in result.findings[:_FINDINGS_SHOWN]:
        warn(finding.problem)


@click.command("clear-cache", epilog=example("clear-cache DEMO"))
@click.argument("index", required=False)
@click.pass_obj
def clear_cache(context: Context, index: str | None) -> None:
    """Delete the cached states of an index, or of all.

    No event and no answer changes. Queries are slower until the next import or run.
    """
    from commands.use_cases import clear_cache as use_case

    use_case.clear_cache(context.store(write=True), index)
    say(f"Cleared the cache of {index or 'every index'}.")


def _verify_each(context: Context, fleet: Fleet, form: str | None, output: str | None) -> None:
    from commands.fleet.verification import verify_each

    with progress_bar("Verifying") as progress:
        results = verify_each(fleet, context.db, progress)
    verified = [result.value for result in results if result.value]
    if verified or not results:
        with suppress(click.exceptions.Exit):  # The summary gives the status.
            report_verifications(verified, form, output)
    sum_up(results, {"with findings": [result.code for result in results if result.value and not result.value.ok]})


def _seals(made: Checkpoint) -> str:
    return ("signed" if made.signature else "not signed") + (", with a timestamp" if made.timestamp else "")


def _deliver(document: Document, file: str | None, what: str) -> None:
    from commands.proof_files import write_document

    if file in (None, "-"):
        click.echo(document.to_bytes(), nl=False)
    else:
        write_document(document, str(file))
        say(f"Wrote {file}: {what}")


def report_verifications(results: list[Verification], form: str | None = None, output: str | None = None) -> None:
    """Prints the results, and ends with status 1 if any has a finding."""
    from projections.audit.defects import verdicts

    if output or form in ("csv", "json"):
        show(verdicts(results), form, output)
    else:
        for result in results:
            say(result.summary())
            lines = [each.problem for each in result.findings[:_FINDINGS_SHOWN]]
            if len(result.findings) > _FINDINGS_SHOWN:
                lines.append(f"... and {len(result.findings) - _FINDINGS_SHOWN:,} more. --format csv lists them all.")
            for line in [*lines, *result.notes, *([f"Merkle root {result.root}"] if result.ok else [])]:
                say("  " + line)
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        warn(warning)
    if not results:
        complain("The ledger contains no index.")
    if {each.kind for result in results for each in result.findings} == {"cache"}:
        complain("Compare the events with a checkpoint, if you kept one. `indexledger clear-cache` empties the cache.")
    if not all(result.ok for result in results):
        click.get_current_context().exit(1)
