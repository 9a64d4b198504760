"""The demo's folder. A second demo starts it afresh, but never over anything that a user has changed."""

from itertools import count
from pathlib import Path

from commands.demo.markets import Files
from ledger.errors import LedgerError, Refused
from ledger.store.store import Store

LEDGER = "indexledger.db"
ACTOR, APPROVER = "demo", "demo-approver"

_ABOUT = """\
Everything here is invented, and was made by `indexledger demo`. Copy the files as templates for your own.

rulebook.toml   the rulebook of the index DEMO
data/           its instruments, closes, FX rates, tax rates, actions and compositions
corrections/    the right value of the one wrong close in data/
family/         the rulebooks of a parent on the same data, and of three indices that depend on it
retail/         a market on which the bundled rulebooks select their own members
indexledger.db  the ledger
"""


def prepared(wanted: Path, files: Files) -> Path:
    """A folder with the files and no ledger: the one wanted, or else the first free of its name-2, name-3, ..."""
    if wanted.exists() and not wanted.is_dir():
        raise Refused(f"{wanted} is a file. Give the demo a folder.")
    files = files | {"ABOUT.txt": _ABOUT}
    named = wanted if wanted.name not in ("", "..") else wanted / "indexledger-demo"
    choices = (named.with_name(f"{named.name}-{number}") if number > 1 else wanted for number in count(1))
    folder = next(choice for choice in choices if _is_untouched(choice, files))
    for ending in ("", "-wal", "-shm"):
        (folder / f"{LEDGER}{ending}").unlink(missing_ok=True)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


def _is_untouched(folder: Path, files: Files) -> bool:
    if any((folder / name).exists() and (folder / name).read_bytes() != text.encode() for name, text in files.items()):
        return False
    if not (folder / LEDGER).exists():
        return not folder.is_file()
    try:
        with Store(folder / LEDGER) as store:
            records = (record for code in store.codes() for record in store.stream(code).records())
            return (folder / "ABOUT.txt").exists() and all(
                record.stamp.actor in (ACTOR, APPROVER) for record in records
            )
    except LedgerError:
        return False
