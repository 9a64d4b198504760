import pytest

from tests.commands.use_cases.lone_actor import LoneActorOfChild, LoneActorOfDerived, play

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(2))
def test_one_actor_under_approval_never_changes_a_published_day(tmp_path, seed):
    tally = play(tmp_path, seed, 25)
    assert tally["proposed"] and tally["done"]


@pytest.mark.parametrize(("kind", "seed"), [(LoneActorOfDerived, 0), (LoneActorOfDerived, 1), (LoneActorOfChild, 0)])
def test_nor_that_of_an_index_that_follows_another(tmp_path, kind, seed):
    tally = play(tmp_path, seed, 15, kind)
    assert tally["proposed"] and tally["done"]
