"""Choosing indices, and spreading one job over them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from commands.fleet.assignment import Assignment, Job, Result, T
from ledger.advice import Call, Option
from ledger.errors import Refused
from ledger.store.store import Store
from projections.table import Progress

_WORTH_PROCESSES = 2000
"""In events. Below it, starting processes takes longer than the work."""
_EVENTS_PER_INDEX = 100


@dataclass(frozen=True)
class Fleet:
    """Some indices, or with None all, and where to work: in `workers` processes here, or through a `scheduler`."""

    codes: Sequence[str] | None = None
    workers: int | None = None
    scheduler: str | None = None

    def each(
        self,
        store: Store,
        job: Job[T],
        *,
        write: bool = False,
        new_events: int = 0,
        progress: Progress | None = None,
        known: Mapping[str, T] | None = None,
    ) -> list[Result[T]]:
        """One result for each index, in the order in which they were named. Each is a command of its own.

        `known` has the values, by code, that need no job.
        """
        codes, unreadable = self._chosen(store)
        results = {code: Result(code, known[code]) for code in codes if known and code in known}
        due = [code for code in codes if code not in results]
        assignment = Assignment(store.location.target, job, write, store.signer if write else None)
        for result in self._spread(store, assignment, due, new_events):
            results[result.code] = result
            if progress:
                progress(f"{len(results):,} of {len(codes):,} indices", len(results) / len(codes))
        damaged = "The first event of this stream is lost or damaged. Run " + Call("verify") + "."
        return [*(results[code] for code in codes), *(Result(stream, error=damaged) for stream in unreadable)]

    def _chosen(self, store: Store) -> tuple[list[str], list[str]]:
        if self.codes is not None:
            return list({code.upper(): code for code in self.codes}.values()), []
        streams = store.streams()
        return sorted(filter(None, streams.values())), [stream for stream, code in streams.items() if not code]

    def _spread(self, store: Store, assignment: Assignment[T], codes: list[str], extra: int) -> Iterator[Result[T]]:
        if self.scheduler is not None:
            from commands.fleet.cluster import on_cluster

            if store.location.url is None:
                raise Refused(
                    Option("scheduler")
                    + " needs a ledger that every machine can reach. Give "
                    + Option("db")
                    + " a postgresql:// URL, or leave "
                    + Option("scheduler")
                    + " out to use this machine's cores."
                )
            return on_cluster(assignment, codes, self.scheduler)
        from commands.fleet.cores import core_count, on_cores

        workers = min(self.workers or core_count(), len(codes))
        if workers > 1 and not store.location.is_in_memory and (self.workers or _is_large(store, codes, extra)):
            return on_cores(assignment, codes, workers)
        return assignment.results(codes)


def _is_large(store: Store, codes: Sequence[str], extra: int) -> bool:
    size = len(codes) * (_EVENTS_PER_INDEX + extra)
    return size >= _WORTH_PROCESSES or (
        size + sum(store.stream(code).head() for code in codes if store.has(code)) >= _WORTH_PROCESSES
    )
