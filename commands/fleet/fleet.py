"""Choosing indices, and spreading one job over them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from commands.fleet.assignment import Assignment, Job, Result, T
from ledger.advice import Call, Option
from ledger.errors import Refused
from ledger.store.store import Store, utc_now
from projections.batches import Batches, label_of
from projections.family import Family
from projections.table import Progress

_WORTH_PROCESSES = 2000
"""In events. Below it, starting processes takes longer than the work."""
_EVENTS_PER_INDEX = 100
_DAMAGED = "The first event of this stream is lost or damaged. Run " + Call("verify") + "."


@dataclass(frozen=True)
class Fleet:
    """Some indices, or with None all, and where to work: in `workers` processes here, or through a `scheduler`."""

    codes: Sequence[str] | None = None
    workers: int | None = None
    scheduler: str | None = None
    batch: str | None = None

    def proposing(self, *command: object) -> "Fleet":
        """The fleet for one command, whose proposals form one batch. The same command on that day adds to it."""
        chosen = None if self.codes is None else sorted(map(str.upper, self.codes))
        return replace(self, batch=label_of(utc_now().date(), chosen, *command))

    def name_batch(self, store: Store, results: Sequence[Result[Any]]) -> None:
        """Gives the command's batch to each outcome whose index has a proposal waiting in it."""
        batches = Batches(store)
        if batch := batches.labelled(self.batch or ""):
            waiting = {member.code.upper() for member in batches.waiting(batch)}
            for result in results:
                if result.value and result.code.upper() in waiting:
                    result.value.batch = batch.id

    def in_order(
        self,
        store: Store,
        family: Family,
        job_after: Callable[[Mapping[str, Result[T]]], Job[T]],
        *,
        write: bool = False,
        progress: Progress | None = None,
    ) -> list[Result[T]]:
        """One result for each index, in order of dependence. Indices that do not wait for each other run side by side.

        `job_after` makes the job of each generation from the results of its sources, by their codes in upper case.
        """
        (codes, unreadable), results = self.chosen(store), dict[str, Result[T]]()
        for generation in family.generations(codes):
            sources = {each.upper() for each in family.ancestors(generation)}
            job = job_after({code: results[code] for code in sources if code in results})
            done = replace(self, codes=generation).each(store, job, write=write, progress=progress)
            results |= {each.code.upper(): each for each in done}
        return [*results.values(), *(Result(stream, error=_DAMAGED) for stream in unreadable)]

    def each(
        self,
        store: Store,
        job: Job[T],
        *,
        write: bool = False,
        new_events: int = 0,
        progress: Progress | None = None,
        known: Mapping[str, T] | None = None,
        is_often_brief: bool = False,
    ) -> list[Result[T]]:
        """One result for each index, in the order in which they were named. Each is a command of its own.

        `known` has the values, by code, that need no job. A job that `is_often_brief`, however long the history, starts
        no processes until it has proved slow.
        """
        codes, unreadable = self.chosen(store)
        results = {code: Result(code, known[code]) for code in codes if known and code in known}
        due = [code for code in codes if code not in results]
        assignment = Assignment(store.location.target, job, write, store.signer if write else None, self.batch)
        for result in self._spread(store, assignment, due, new_events, is_often_brief):
            results[result.code] = result
            if progress:
                progress(f"{len(results):,} of {len(codes):,} indices", len(results) / len(codes))
        return [*(results[code] for code in codes), *(Result(stream, error=_DAMAGED) for stream in unreadable)]

    def chosen(self, store: Store) -> tuple[list[str], list[str]]:
        """The codes to work on, and the streams that have none."""
        if self.codes is not None:
            return list({code.upper(): code for code in self.codes}.values()), []
        streams = store.streams()
        return sorted(filter(None, streams.values())), [stream for stream, code in streams.items() if not code]

    def _spread(
        self, store: Store, assignment: Assignment[T], codes: list[str], extra: int, is_often_brief: bool
    ) -> Iterator[Result[T]]:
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
        from commands.fleet.cores import core_count, on_cores, on_cores_if_slow

        workers = min(self.workers or core_count(), len(codes))
        if workers > 1 and not store.location.is_in_memory and (self.workers or _is_large(store, codes, extra)):
            return (on_cores_if_slow if is_often_brief and not self.workers else on_cores)(assignment, codes, workers)
        return assignment.results(codes)


def _is_large(store: Store, codes: Sequence[str], extra: int) -> bool:
    size = len(codes) * (_EVENTS_PER_INDEX + extra)
    return size >= _WORTH_PROCESSES or (
        size + sum(store.stream(code).head() for code in codes if store.has(code)) >= _WORTH_PROCESSES
    )
