"""Checks an indexledger pack with Python's standard library alone.

    python3 -I verify.py [PACK_OR_FOLDER [CHECKPOINT_KEPT_ELSEWHERE]]

It checks each event's hash, the chain, the Merkle root, each file's SHA-256, and that the rulebooks and the
levels are those of the events. It does not calculate levels or check a signature. Exit status 0 means sound.
"""

from __future__ import annotations

import json
import sys
import zipfile
import zlib
from hashlib import sha256
from pathlib import Path
from typing import Any

LARGEST_FILE = 1 << 30


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def read(pack: Path, name: str) -> bytes:
    require(not Path(name).is_absolute() and ".." not in Path(name).parts, f"{name!r} lies outside the pack")
    if pack.is_dir():
        return (pack / name).read_bytes()
    with zipfile.ZipFile(pack) as archive:
        require(archive.getinfo(name).file_size <= LARGEST_FILE, f"{name!r} is too large: unpack it, if you trust it")
        require(archive.namelist().count(name) == 1, f"{name!r} is there twice")
        return archive.read(name)


def merkle_root(leaves: list[bytes]) -> bytes:
    """RFC 9162, section 2.1.1: split at the largest power of two that is less than the size."""
    if len(leaves) == 1:
        return sha256(b"\x00" + leaves[0]).digest()
    split = 1 << (len(leaves) - 1).bit_length() - 1
    return sha256(b"\x01" + merkle_root(leaves[:split]) + merkle_root(leaves[split:])).digest()


def checked_events(lines: list[bytes], stream: str) -> list[dict[str, Any]]:
    events: list[dict[str, Any]] = []
    previous, moment = "0" * 64, ""
    for version, line in enumerate(lines, 1):
        try:
            event = json.loads(line)
            topic, state = event["topic"], event["state"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"version {version} cannot be read") from None
        head = f'{{"stream":"{stream}","version":{version},"topic":"{topic}","state":'.encode()
        require(line.startswith(head), f"version {version} is missing or out of place")
        body = line[len(head) : -len(',"hash":""}}') - 64]
        digest = sha256(f"{stream}\n{version}\n{topic}\n".encode() + body).hexdigest()
        require(line == head + body + f',"hash":"{digest}"}}}}'.encode(), f"version {version} does not match its hash")
        require(state["previous"] == previous, f"version {version} does not follow the event before it")
        require(state["recorded_at"] >= moment, f"version {version} was recorded before the event before it")
        previous, moment = digest, state["recorded_at"]
        events.append(event)
    require(events and events[-1]["state"]["command_end"] == len(events), "the last command is not whole")
    return events


def check_copies(pack: Path, events: list[dict[str, Any]]) -> None:
    """The rulebooks and the levels files say only what the events say."""
    published, restated = [], []
    for event in events:
        version, data = event["version"], event["state"]["data"]
        if event["topic"] in ("index_created", "rulebook_amended"):
            name = f"rulebooks/{version}.toml"
            require(read(pack, name) == data["text"].encode(), f"{name} differs from its event")
        elif event["topic"] in ("levels_published", "levels_restated", "levels_withdrawn"):
            rows = [
                [data["date"], variant, level, data.get("divisors", {}).get(variant, ""), str(version)]
                for variant, level in data["levels"].items() or [("", "")]
            ]
            if event["topic"] == "levels_published":
                published += rows
            else:
                restated += rows
    first, later, standing = (
        [line.split(",") for line in read(pack, f"levels/{name}.csv").decode().splitlines()[1:]]
        for name in ("published", "restated", "standing")
    )
    require(first == published, "levels/published.csv differs from the events")
    # A restatement that was proposed and never approved is among the events, but not in the file.
    require(set(map(tuple, later)) <= set(map(tuple, restated)), "levels/restated.csv differs from the events")
    latest = {row[0]: row[4] for row in first + later}
    due = [row for row in first + later if row[4] == latest[row[0]] and row[2]]
    require(sorted(standing) == sorted(due), "levels/standing.csv differs from the events")


def check(pack: Path, kept: list[Path]) -> str:
    manifest, own = (json.loads(read(pack, name)) for name in ("manifest.json", "checkpoint.json"))
    require(manifest["format"] in ("indexledger-pack-1", "indexledger-pack-2"), "this is not a pack of format 1 or 2")
    events = checked_events(read(pack, "events.jsonl").rstrip(b"\n").split(b"\n"), own["stream"])
    leaves = [bytes.fromhex(event["state"]["hash"]) for event in events]
    require(own["size"] == len(leaves), f"there are {len(leaves)} events, but the checkpoint has {own['size']}")
    for checkpoint in [own, *(json.loads(path.read_bytes()) for path in kept)]:
        size = checkpoint["size"]
        require(0 < size <= len(leaves), f"a checkpoint has {size} events: the tail was cut off")
        require(merkle_root(leaves[:size]).hex() == checkpoint["root"], f"versions 1 to {size} have another root")
    check_copies(pack, events)
    for name in {"report.html", *manifest["files"]}:
        require(sha256(read(pack, name)).hexdigest() == manifest["files"][name], f"{name!r} differs from the manifest")
    return f"OK: {len(events)} events, Merkle root {own['root']}"


def main(arguments: list[str]) -> int:
    pack, *kept = [Path(each) for each in arguments] or [Path(__file__).parent]
    try:
        print(check(pack, kept))
    except (ValueError, LookupError, TypeError, OSError, RuntimeError, EOFError, zipfile.error, zlib.error) as error:
        print(f"FAILED: {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
