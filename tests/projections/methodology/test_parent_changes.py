"""Between its own reviews, a child index follows its parent's deletions and additions if its rulebook says so."""

from fractions import Fraction as F

import pytest

from tests.child_story import APPROVAL, EQUAL, change, child, deliver, family, logged, parent, reconstitution
from tests.story import closes, rounded

DELETIONS, BOTH = "follow_deletions = true", "follow_deletions = true\nfollow_additions = true"
C_FOR_B = "date,instrument,shares\n2024-01-04,A,2\n2024-01-04,C,33"
FRIDAY = closes(jan05="A 121, B 66, C 24.2")
"""A stands still, B gains 20% and C 10%. On Thursday the child was worth 605 in A and 550 in B."""


@pytest.mark.parametrize("formula", ["divisor", "standard"])
@pytest.mark.parametrize(
    ("universe", "level"),
    [
        ("", 1265),
        (DELETIONS, 1155),
        ("follow_additions = true", rounded(F(2, 3) * 1265 + F(1, 3) * 1155 * F(11, 10))),
        (BOTH, rounded(1155 * F(105, 100))),
    ],
)
def test_the_rulebook_says_what_is_followed(story, universe, level, formula):
    child(parent(story), universe=universe, formula=formula).cli("run", "T")
    deliver(story, compositions=C_FOR_B, prices=FRIDAY).cli("run", "T")
    assert story.level("2024-01-05", "--published") == level
    story.cli("verify")


def test_a_child_at_parent_weights_that_follows_both_is_its_parent(story):
    deliver(parent(story), compositions=C_FOR_B, prices=FRIDAY)
    child(story, '[weighting]\nby = "parent_weight"', BOTH).cli("run", "T")
    assert [row["level"] for row in story.rows("levels", "T")] == [row["level"] for row in story.rows("levels", "P")]


def test_several_additions_each_get_their_weight_even_where_every_member_leaves(story):
    parent(story, prices=closes(jan02="A 100, B 50, C 20, D 10"))
    basket = "date,instrument,shares\n2024-01-03,C,1\n2024-01-03,D,9"
    child(story, universe=BOTH).cli("run", "T")
    deliver(
        story,
        prices=closes(jan03="A 101, B 51, C 20, D 10", jan04="C 22, D 10"),
        compositions=basket,
    )
    story.cli("run", "T")
    assert story.level("2024-01-04") == rounded(1015 * F(105, 100))


def test_an_addition_must_pass_the_screens(story):
    child(parent(story), EQUAL + '[[screen]]\nfield = "price"\nat_least = 30', BOTH).cli("run", "T")
    deliver(story, compositions=C_FOR_B, prices=FRIDAY).cli("run", "T")
    assert list(story.basket("2024-01-05")) == ["A"]


def test_a_rebalance_on_the_parents_own_day_ends_with_the_parents_new_members(story):
    deliver(parent(story), compositions=C_FOR_B, prices=FRIDAY)
    child(story, EQUAL + reconstitution("first thursday"), BOTH).cli("run", "T")
    assert story.level("2024-01-05") == rounded(1155 * F(105, 100))


def test_a_deletion_is_replaced_to_keep_the_minimum_count(story):
    parent(story, compositions="date,instrument,shares\n2024-01-02,A,1\n2024-01-02,B,1\n2024-01-02,C,1")
    child(story, EQUAL + '[selection]\nrank_by = ["price"]\ncount = 2\n[maintenance]\nminimum_count = 2', DELETIONS)
    deliver(story, compositions=C_FOR_B, prices=FRIDAY).cli("run", "T")
    assert story.level("2024-01-05") == 605 + 605


def test_no_level_is_shown_beyond_a_change_that_has_yet_to_be_followed(story):
    deliver(family(story, universe=DELETIONS), compositions=C_FOR_B, prices=FRIDAY)
    story.cli("run", "T", "--through", "2024-01-04")
    assert "2024-01-05" not in story.levels()


def test_a_late_deletion_and_its_void_are_followed_on_the_parents_approval(story):
    deliver(family(story, APPROVAL, APPROVAL, DELETIONS), prices=FRIDAY).cli("run", "T")
    change(story, "decide", "remove", "B", "--on", "2024-01-05")
    assert [row["after"] for row in story.rows("impact", "T")] == ["1155.00"]
    story.cli("run", "T")
    assert story.level("2024-01-05") == 1155
    change(story, "void", logged(story, "P", "membership_changed")[0]["version"]).cli("run", "T")
    assert story.level("2024-01-05") == 1265
    story.cli("verify")
