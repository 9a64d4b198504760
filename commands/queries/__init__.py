"""The queries. Each is declared once, and its command, its `Ledger` method and its route are made from that.

A declaration imports its view inside its body, so that `--help` and small queries start fast.
"""

from commands.queries.levels import LevelQueries  # isort: skip (--help lists queries in the order of declaration)
from commands.queries.actors import ActorQueries
from commands.queries.constituents import ConstituentQueries
from commands.queries.corrections import CorrectionQueries
from commands.queries.family import FamilyQueries
from commands.queries.oversight import OversightQueries
from commands.queries.records import RecordQueries
from commands.queries.research import ResearchQueries
from commands.queries.rulebooks import RulebookQueries


class Queries(
    LevelQueries,
    ConstituentQueries,
    RulebookQueries,
    CorrectionQueries,
    RecordQueries,
    OversightQueries,
    FamilyQueries,
    ActorQueries,
    ResearchQueries,
):
    """The query methods of `Ledger`."""
