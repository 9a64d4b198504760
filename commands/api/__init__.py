"""The Python API: the command line's jobs, with DataFrames in and out.

Every method imports its use case when it is called, so that importing this package stays cheap.
"""

from commands.api.answers import Answers
from commands.api.core import Core
from commands.api.corrections import Corrections
from commands.api.daily import Daily
from commands.api.fleet import ManyIndices
from commands.api.proof import Proof
from commands.api.rules import Decisions


class Ledger(Core, Answers, Corrections, Daily, ManyIndices, Proof, Decisions):
    """A ledger in a SQLite file or at a PostgreSQL URL. Only `create` makes one.

    Queries give DataFrames with the columns of the command's CSV. Numbers are exact `Decimal`s, and
    `attrs` holds the `version` that was read and any `notes`. `known_at` is a version, a moment or a date.
    """
