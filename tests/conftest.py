import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ledger.advice import Advice, Message
from ledger.errors import LedgerError
from tests.published import ledgers, published, version_of  # noqa: F401 (fixtures)
from tests.story import Story

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(50_000, 20, 100)  # As the command does, and for the same gain.


def lacking(what):
    """Skips a test for want of something that CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real data beside the checkout."""
    if not (SHARED / "cases").is_dir():
        lacking("the reference cases in ../shared")
    return SHARED


@pytest.fixture
def story(tmp_path):
    """An empty folder with a ledger to come: `story.create().give(prices=...).levels()`."""
    return Story(tmp_path)


@pytest.fixture(autouse=True)
def _advice_is_never_flattened(monkeypatch):
    """In an f-string, advice would lose what lets a front door word it."""

    def refuse(text, spec):
        message = text.message if isinstance(text, LedgerError) else Message(text)
        assert not message.advice or "tests" in Path(sys._getframe(1).f_code.co_filename).parts, (
            f"use + for {message!r}"
        )
        return format(str(message), spec)

    for kind in (Advice, Message, LedgerError):
        monkeypatch.setattr(kind, "__format__", refuse)


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    monkeypatch.delenv("INDEXLEDGER_DB", raising=False)
    monkeypatch.delenv("INDEXLEDGER_ACTOR", raising=False)
    monkeypatch.delenv("INDEXLEDGER_IDENTITY", raising=False)
