"""`factsheet`: writes the page about an index that an issuer sends to its clients."""

import os

from commands.writers.factsheet import check_target, write_factsheet
from ledger.values import Date
from projections.facts.known import Facts
from projections.research.factsheet import index_factsheet
from projections.research.statistics import Benchmark


def factsheet(
    facts: Facts,
    target: str | os.PathLike[str],
    on: Date | None = None,
    variant: str | None = None,
    benchmark: Benchmark | None = None,
) -> list[str]:
    """Writes the file, and gives the warnings for whoever sends it out."""
    check_target(target)
    sheet, warnings = index_factsheet(facts, on, variant, benchmark)
    return [*warnings, *write_factsheet(sheet, target)]
