"""Verifying a ledger, and proving it to an outsider."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from commands.cli.common import Context, complain, example, progress_bar, say, show

if TYPE_CHECKING:
    from projections.proof.verdict import Verification

_FINDINGS_SHOWN = 10

checkpoint_option = click.option("--checkpoint", metavar="FILE", help="A checkpoint that was kept elsewhere.")
public_key_option = click.option("--public-key", metavar="FILE", help="The key that must have signed the checkpoint.")


@click.command(epilog=example("verify", "verify DEMO --checkpoint demo.json --public-key signing.key.pub"))
@click.argument("index", required=False)
@checkpoint_option
@public_key_option
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"], case_sensitive=False))
@click.option("--output", metavar="FILE", help="Write every finding to a file, whole or not at all.")
@click.pass_obj
def verify(
    context: Context,
    index: str | None,
    checkpoint: str | None,
    public_key: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """Check the hash chain, and replay every publication.

    With no INDEX it checks every index. A finding ends it with status 1.
    """
    from commands.proof.documents import read_checkpoint, read_public_key
    from commands.proof.verifying import verify_ledger

    kept, trusted = read_checkpoint(checkpoint), read_public_key(public_key)
    with progress_bar("Verifying") as progress:
        results = verify_ledger(context.db, index, kept, trusted, progress)
    report_verifications(results, form, output)


def report_verifications(results: list[Verification], form: str | None = None, output: str | None = None) -> None:
    """Prints the results, and ends with status 1 if any has a finding."""
    from projections.proof.verdict import verdicts

    if output or form in ("csv", "json"):
        show(verdicts(results), form, output)
    else:
        for result in results:
            say(result.summary())
            lines = [each.problem for each in result.findings[:_FINDINGS_SHOWN]]
            if len(result.findings) > _FINDINGS_SHOWN:
                lines.append(f"... and {len(result.findings) - _FINDINGS_SHOWN:,} more. --format csv lists them all.")
            for line in [*lines, *result.notes, *([f"Merkle root {result.root}"] if result.ok else [])]:
                say(f"  {line}")
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        complain(f"Warning: {warning}")
    if not results:
        complain("The ledger holds no index.")
    if {each.kind for result in results for each in result.findings} == {"cache"}:
        complain("Hold the events against a checkpoint, if you kept one. `indexledger clear-cache` empties the cache.")
    if not all(result.ok for result in results):
        click.get_current_context().exit(1)
