"""What a worker is handed, and what it hands back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Generic, TypeVar

from ledger.errors import LedgerError
from ledger.records import Signer
from ledger.store.store import Store
from projections.calculation import ENGINE

T = TypeVar("T")
V = TypeVar("V", covariant=True)

Job = Callable[[Store, str], T]
"""A use case for one index. It may be sent to another process, and may be carried out twice."""


@dataclass(frozen=True)
class Result(Generic[V]):
    """What a job came to on one index: its `value`, or the `error` that stopped it."""

    code: str
    value: V | None = None
    error: str | None = None


class Assignment(Generic[T]):
    """A job and its ledger. It is no dataclass, so that no log of a scheduler prints the URL's password."""

    def __init__(
        self, db: str, job: Job[T], write: bool, signer: Signer | None = None, batch: str | None = None
    ) -> None:
        self._signer, self._batch = signer, batch
        self._db, self._job, self._write, self._engine = db, job, write, ENGINE

    def results(self, codes: Iterable[str]) -> Iterator[Result[T]]:
        """Carries the job out on each index in turn. One index's failure does not stop the next."""
        with ExitStack() as stack:
            store = None
            for code in codes:
                try:
                    if self._engine != ENGINE:
                        raise LedgerError(
                            f"A worker has engine {ENGINE}, and this machine {self._engine}. "
                            "Install the same indexledger on all."
                        )
                    store = store or stack.enter_context(Store(self._db, write=self._write, signer=self._signer))
                    store.batch = self._batch
                    result = Result(code, self._job(store, code))
                except LedgerError as error:
                    result = Result(code, error=error.message)
                except Exception as error:
                    result = Result(code, error=f"{error!r}. Run the command on this index alone.")
                yield result
