import shutil

import pytest

from tests.ledger.store.databases import postgres  # noqa: F401 (a fixture)
from tests.projections.audit.forging import publish
from tests.story import Story


@pytest.fixture(scope="session")
def _original(tmp_path_factory):
    return publish(Story(tmp_path_factory.mktemp("published")))


@pytest.fixture
def published(_original, story):
    """A copy of a ledger with three published days."""
    shutil.copy(_original.db, story.db)
    return story


@pytest.fixture
def pack(published):
    published.cli("pack", "T", path := published.folder / "t.zip")
    return path


@pytest.fixture
def key(story):
    story.cli("keygen", path := story.folder / "signing.key")
    return path
