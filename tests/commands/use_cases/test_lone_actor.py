import pytest

from tests.commands.use_cases.lone_actor import LoneActorOfDerived, play


@pytest.mark.parametrize("seed", range(2))
def test_one_actor_under_approval_never_changes_a_published_day(tmp_path, seed):
    tally = play(tmp_path, seed, 25)
    assert tally["proposed"] and tally["done"]


@pytest.mark.parametrize("seed", range(2))
def test_nor_that_of_a_derived_index(tmp_path, seed):
    tally = play(tmp_path, seed, 15, LoneActorOfDerived)
    assert tally["proposed"] and tally["done"]
