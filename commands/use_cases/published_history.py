"""Saying, after a command, when published history no longer matches the facts."""

from ledger.errors import StoreError
from ledger.store.store import Store
from ledger.store.stored_stream import StoredStream
from ledger.values import plain
from projections.calculation import ENGINE
from projections.corrections.comparison import Comparison
from projections.corrections.impact import Impact
from projections.corrections.watermarks import first_mismatch, save_mark
from projections.draft import Draft, Outcome
from projections.facts.known import Facts


def watch_published(store: Store, outcome: Outcome) -> Outcome:
    """Warns of the first open difference, and marks in the cache that the days before it match."""
    try:
        _watch(store.stream(outcome.code), outcome)
    except StoreError as error:
        # The command itself is recorded, and must not look refused.
        outcome.warnings.append(f"Published history could not be held against the facts: {error}")
    return outcome


def foresee(draft: Draft) -> None:
    """Says in a dry run how published history would then stand, since `impact --with` takes only files."""
    if draft.facts.published_through():
        draft.outcome.summary.append(f"Against the published levels: {Impact(draft.facts).summary()}")


def _watch(stream: StoredStream, outcome: Outcome) -> None:
    """The days that this very command published come from these facts, and are not replayed again."""
    facts = Facts(stream, outcome.version)
    earlier = (Facts(stream, outcome.first - 1) if outcome.first else facts).published_through()
    comparison = first_mismatch(facts, earlier) if earlier else Comparison(facts)
    if differences := comparison.open():
        outcome.warnings.append(_warning(comparison))
    if not outcome.dry_run and facts.published_through():
        save_mark(stream, facts, differences[0].date if differences else None)


def _warning(comparison: Comparison) -> str:
    first, code = comparison.open()[0], comparison.facts.base.code
    before, after = ("no level" if level is None else plain(level) for level in (first.before, first.after))
    engine = (
        "" if first.engine == ENGINE else f" It was published by engine {first.engine}, and this is engine {ENGINE}."
    )
    cure = "`restate` settles them" if comparison.error is None else "the facts must be mended before `restate`"
    return (
        f"Published history no longer matches the facts. The first difference is {first.variant} on {first.date}: "
        f"{before} was published, and the facts give {after}.{engine} "
        f"`indexledger impact {code}` lists the differences, and {cure}."
    )
