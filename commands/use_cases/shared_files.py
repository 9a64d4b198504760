"""Which of the files that many indices are given concern one of them."""

from collections.abc import Collection, Sequence

from ledger.rulebook.schema import Rulebook
from projections.corrections.file_facts import FileFacts
from projections.procedures.derived_files import is_about_shares


def files_for(rulebook: Rulebook, readings: Sequence[FileFacts], along: Collection[str] | None) -> list[FileFacts]:
    """`along` are the upper-case codes of all that get the files, or None if every index does."""
    if (parent := rulebook.parent_index) and (along is None or parent.upper() in along):
        # A child index that had facts of its own beside their copies would keep them when its parent voids them.
        return [each for each in readings if each.indices and each.is_for(rulebook.code)]
    if rulebook.derived:
        return [each for each in readings if not is_about_shares(each)]
    return list(readings)
