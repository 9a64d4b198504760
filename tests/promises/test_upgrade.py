"""What an operator sees in a ledger whose levels the first release published. See `tests/fixtures/engine_1.py`."""

import shutil

import pytest

from tests.promises.interface import FIXTURES

# A's 1.8 shares at 100 are worth its one at 180. It then gains 10%, at half of the index.
RIGHT = {"2024-01-02": 1000, "2024-01-03": 1000, "2024-01-04": 1050}


@pytest.fixture
def upgraded(story):
    shutil.copy(FIXTURES / "engine-1.db", story.db)
    return story


def findings(story, status):
    return [row["kind"] for row in story.rows("verify", story.code, status=status) if row["kind"]]


def test_a_wrong_level_is_an_engine_finding_until_it_is_restated(upgraded):
    upgraded.code = "WRONG"
    published, version = upgraded.levels("--published"), upgraded.version()
    assert float(published["2024-01-03"]) == round(500 + 500 * 1.3 * 1.5 / 1.8, 2)
    assert upgraded.levels() == RIGHT
    assert findings(upgraded, 1) == ["engine", "engine"]

    upgraded.cli("restate", "WRONG", "--reason", "a new engine")

    assert findings(upgraded, 0) == []
    assert upgraded.levels("--published") == RIGHT
    assert upgraded.levels("--published", "--known-at", version) == published


def test_right_levels_are_no_finding(upgraded):
    upgraded.code = "RIGHT"
    assert findings(upgraded, 0) == []
    assert upgraded.levels("--published") == RIGHT
