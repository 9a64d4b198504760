"""A program written against a release keeps working: the interface may grow, and nothing in it may change."""

import json

import pytest

from tests.promises.interface import FIXTURES, interface

RELEASES = sorted(FIXTURES.glob("format-*.interface.json"))


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(interface()))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def released(request):
    return json.loads(request.param.read_text())


def accepts(new, old):
    """Whether a parameter still takes all that it took, and means the same when it is left out."""
    kept = [key for key in ("name", "takes", "variable", "default") if old.get(key) is not None]
    return (
        all(new.get(key) == old[key] for key in kept)
        and new["required"] <= old["required"]
        and new.get("many", False) >= old.get("many", False)
        and (not new.get("choices") or set(new["choices"]) >= set(old["choices"] or ["any value"]))
    )


def breaks(old, new):
    """The parameters for which a released call would now fail."""
    known = len(old["positional"])
    for place, parameter in enumerate(old["positional"]):
        if place >= len(new["positional"]) or not accepts(new["positional"][place], parameter):
            yield f"argument {place + 1}"
    for name, parameter in old["named"].items():
        if name not in new["named"] or not accepts(new["named"][name], parameter):
            yield name
    yield from ("a new argument" for each in new["positional"][known:] if each["required"])
    yield from (name for name, each in new["named"].items() if each["required"] and name not in old["named"])


def test_every_released_call_still_works(released, today):
    assert released["calls"].keys() - today["calls"].keys() == set()
    broken = {name: list(breaks(call, today["calls"][name])) for name, call in released["calls"].items()}
    assert {name: found for name, found in broken.items() if found} == {}


def test_released_names_and_attributes_stay(released, today):
    lost = {name: set(names) - set(today["names"][name]) for name, names in released["names"].items()}
    assert {name: names for name, names in lost.items() if names} == {}


def test_new_columns_come_after_the_released_ones(released, today):
    assert {name: today["columns"][name][: len(old)] for name, old in released["columns"].items()} == released[
        "columns"
    ]


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({}, []),
        ({"--to": None}, ["--to"]),
        ({"--to": {"required": True}}, ["--to"]),
        ({"--to": {"required": False, "default": 2}}, ["--to"]),
        ({"--new": {"required": True}}, ["--new"]),
        ({"--new": {"required": False}}, []),
    ],
)
def test_a_lost_stricter_or_newly_required_option_counts_as_a_break(change, broken):
    old = {"positional": [], "named": {"--to": {"required": False, "default": 1}}}
    new = {"positional": [], "named": {name: each for name, each in (old["named"] | change).items() if each}}
    assert list(breaks(old, new)) == broken
