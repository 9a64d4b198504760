"""The command that lists, prints, checks and drafts layouts."""

import click

from commands.cli.options import example, format_option, output_option
from commands.cli.output import complain, destination, show
from commands.cli.read_options import reading_options
from commands.readers.options import ReadOptions


@click.command(epilog=example("layout", "layout crsp", "layout --draft feed.csv --kind actions --output mine.toml"))
@click.argument("name", required=False, metavar="[LAYOUT]")
@click.option("--draft", "sample", metavar="SAMPLE", help="Draft a layout from this file, read as the options say.")
@reading_options
@format_option
@output_option
def layout(name: str | None, sample: str | None, options: ReadOptions, form: str | None, output: str | None) -> None:
    """List, print, check or draft the layouts of vendors' files.

    Without an argument, it lists the bundled layouts. Given the name of one, it prints its TOML for you to copy. Given
    a file, it checks the file.
    """
    from commands.readers.layouts import drafts, library

    if name and sample:
        raise click.UsageError("Give a LAYOUT or --draft, and not both.")
    if not sample and options != ReadOptions():
        raise click.UsageError("The options that say how to read a file go with --draft SAMPLE.")
    if name and name.lower() not in library.bundled():
        found = library.load_layout(name)
        return complain(f"{found.name} is a valid layout of {found.kind}, with the SHA-256 {found.sha256}.")
    if not sample and not name:
        return show(library.bundled_table(), form, output)
    text = drafts.draft_layout(sample, options) if sample else library.bundled_text(name or "")
    with destination(output) as out:
        out.write(text)
    return None
