import pytest

from tests.projections.methodology.markets import RulesStory


@pytest.fixture
def story(tmp_path):
    return RulesStory(tmp_path)


@pytest.fixture(scope="module")
def long_story(tmp_path_factory):
    """Makes ledgers that several tests of a module read."""
    return lambda: RulesStory(tmp_path_factory.mktemp("ledger"))
