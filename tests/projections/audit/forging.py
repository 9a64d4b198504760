"""A small published index, and the edits that somebody with the database file could make to it."""

import json
import sqlite3
import zipfile
from contextlib import closing
from hashlib import sha256
from uuid import UUID

from ledger.store.store import Store
from ledger.streams import Slot
from projections.corrections.watermarks import KIND as MARK
from tests.story import closes

HALF_AND_HALF = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"
"""5 of A and 10 of B, so the levels are 1,000, then 5 x 110 + 10 x 50 = 1,050, then 5 x 110 + 10 x 51 = 1,060."""
FIRST_CLOSES, SECOND_CLOSES = 2, 3
SECOND_LEVEL, HEAD = 6, 8


def publish(story, tables="", **keys):
    """The commands are versions 1 (create), 2-3 and 4 (imports), 5-6 (run), 7 (import) and 8 (run)."""
    story.create(tables, **keys).give(prices=closes(jan02="A 100, B 50", jan03="A 110, B 50"))
    story.give(compositions=HALF_AND_HALF).cli("run", story.code)
    story.give(prices=closes(jan04="A 110, B 51")).cli("run", story.code)
    return story


def edit(story, statement, *values):
    """Runs SQL with the guard dropped."""
    with closing(sqlite3.connect(story.db, isolation_level=None)) as db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        return db.execute(statement, values).fetchall()


def assign(story, version, assignment, *values):
    edit(story, f"UPDATE ledger_events SET {assignment} WHERE originator_version = {version}", *values)


def replace_bytes(story, version, old, new):
    ((state,),) = edit(story, "SELECT state FROM ledger_events WHERE originator_version = ?", version)
    assert old in state
    assign(story, version, "state = ?", state.replace(old, new))


def rehash(story, change, last=None):
    """Lets `change` alter each event's JSON, by version, and seals the chain anew as docs/format.md says."""
    edit(story, "DELETE FROM ledger_cache")
    previous = "0" * 64
    rows = edit(story, "SELECT originator_id, originator_version, topic, state FROM ledger_events ORDER BY 2")
    for stream, version, topic, state in rows[:last]:
        event = json.loads(state) | {"previous": previous}
        del event["hash"]
        change(version, event)
        body = json.dumps(event, separators=(",", ":"), ensure_ascii=False)[:-1]
        previous = sha256(f"{UUID(bytes=stream)}\n{version}\n{topic}\n{body}".encode()).hexdigest()
        assign(story, version, "state = ?", f'{body},"hash":"{previous}"}}'.encode())


def forge(story, version, data=None, **stamp):
    """Changes one event, and makes every hash agree."""

    def change(number, event):
        if number == version:
            event["data"] |= data or {}
            event |= stamp

    rehash(story, change)


def findings(story, *args):
    """What a verification finds, which must be something."""
    return json.loads(story.cli("verify", *args, "--format", "json", status=1).stdout)


def files_of(pack):
    with zipfile.ZipFile(pack) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(pack, changes, *, mend_manifest=False, **manifest):
    """Replaces files of a pack, or with None removes them."""
    files = {name: data for name, data in (files_of(pack) | changes).items() if data is not None}
    if mend_manifest:
        digests = {name: sha256(data).hexdigest() for name, data in files.items() if name != "manifest.json"}
        files["manifest.json"] = json.dumps(json.loads(files["manifest.json"]) | {"files": digests} | manifest)
    with zipfile.ZipFile(pack, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)


def forge_mark(story, before):
    """Caches the claim that every published level before a day matches the facts."""
    with Store(story.db, write=True) as store:
        stream = store.stream(story.code)
        head = stream.record(stream.head())
        stream.cache.put(MARK, {Slot(before, head.version): head.stamp.hash.encode()}, stream.cache.slots(MARK))
