"""The Python API, which takes and gives DataFrames. Its query methods are declared in `commands.queries`.

Every method imports its use case when it is called, so that importing this package stays cheap.
"""

from commands.api.administration import AdministrationMethods
from commands.api.corrections import CorrectionMethods
from commands.api.fleet import FleetMethods
from commands.api.indices import IndexMethods
from commands.api.proof import ProofMethods
from commands.api.publication import PublicationMethods
from commands.api.research import ResearchMethods
from commands.api.rulebooks import RulebookMethods
from commands.queries import Queries


class Ledger(
    Queries,
    IndexMethods,
    PublicationMethods,
    RulebookMethods,
    CorrectionMethods,
    ResearchMethods,
    FleetMethods,
    ProofMethods,
    AdministrationMethods,
):
    """A ledger in a SQLite file or at a PostgreSQL URL. Only `create` and `restore` make one.

    A query gives a DataFrame with the columns of the command's CSV, in which numbers are exact `Decimal`s. Its
    `attrs` contain the `version` that was read, and any `notes` and `warnings`.
    """
