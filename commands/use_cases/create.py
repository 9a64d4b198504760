"""`create`: makes indices from their rulebooks."""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from commands.readers.rulebooks import GivenRulebook, read_rulebook
from ledger.advice import Option
from ledger.errors import refusal
from ledger.index import Index
from ledger.records import Entry
from ledger.store.store import Overtaken, Store, utc_now
from ledger.streams import MemoryStream, Stream
from ledger.values import Date
from projections.draft import Outcome
from projections.family import Family
from projections.procedures.editions import RulebookFile, founding_entries
from projections.procedures.intake import check_dependencies
from projections.procedures.sources import Sources


def create_index(
    db: str | os.PathLike[str],
    rulebook: GivenRulebook,
    actor: str,
    code: str | None = None,
    base_date: Date | None = None,
) -> Outcome:
    return create_indices(db, [rulebook], actor, code, base_date)[0]


def create_indices(
    db: str | os.PathLike[str],
    rulebooks: Sequence[GivenRulebook],
    actor: str,
    code: str | None = None,
    base_date: Date | None = None,
) -> list[Outcome]:
    """Records each rulebook after those that it depends on. The database is made only if all pass their checks.

    Of several, one that was created from the same file before is passed over, so that a killed command can be finished.
    """
    if code is not None and len(rulebooks) > 1:
        raise refusal([Option("code") + " names one index. Leave it out, or give one rulebook."])
    files = _in_order([read_rulebook(each, code, base_date) for each in rulebooks])
    entries = {name: founding_entries(file) for name, file in files.items()}
    _check_sources(db, files, entries, actor)
    with Store(db, create=True) as store:
        there = {name: store.stream(name) for name in files if store.has(name)}
        for name, stream in there.items():
            if len(files) == 1 or stream.record(1).stamp.source != files[name].source:
                raise _taken(store, name)
        return [
            Outcome(name, there[name].head(), summary=[f"{name} was created from this rulebook before."])
            if name in there
            else _created(store, file, entries[name], actor)
            for name, file in files.items()
        ]


def _in_order(files: Sequence[RulebookFile]) -> dict[str, RulebookFile]:
    by_code: dict[str, RulebookFile] = {}
    for file in files:
        code = file.editions[0].rulebook.code
        if (other := by_code.setdefault(code.upper(), file)).source != file.source:
            raise refusal([f"{other.source.name} and {file.source.name} both have the code {code}. Change one."])
    named = {file.editions[0].rulebook.code: file for file in by_code.values()}
    sources = {code: [s for each in file.editions for s in each.rulebook.depends_on()] for code, file in named.items()}
    return {code: named[code] for generation in Family(sources).generations(list(named)) for code in generation}


def _check_sources(
    db: str | os.PathLike[str], files: dict[str, RulebookFile], entries: dict[str, list[Entry]], actor: str
) -> None:
    """An index that this command is about to create is tried in memory."""
    new, opened = {name.upper(): name for name in files}, list[Store]()

    def stream_of(code: str) -> Stream:
        if name := new.get(code.upper()):
            index = Index(code=name).record(MemoryStream(name, []), entries[name], actor, "a trial", utc_now())
            return MemoryStream(name, index.collect_events())
        if not opened:
            opened.append(stack.enter_context(Store(db)))
        return opened[0].stream(code)

    with ExitStack() as stack:
        sources = Sources(stream_of)
        for file in files.values():
            check_dependencies([each.rulebook for each in file.editions], sources, file.source.name)


def _created(store: Store, file: RulebookFile, entries: Sequence[Entry], actor: str) -> Outcome:
    first = file.editions[0].rulebook
    reason = "the rulebook's own editions" if len(file.editions) > 1 else None
    try:
        index = store.append(Index(code=first.code), entries, actor, reason)
    except Overtaken:
        raise _taken(store, first.code) from None
    summary = [f"Created {first.code} ({first.name}), based on {first.base_date}."]
    return Outcome(first.code, index.version, 1, len(entries), summary=summary)


def _taken(store: Store, code: str) -> Exception:
    return refusal([f"{store.location} already has an index {code}. Give another with " + Option("code") + "."])
