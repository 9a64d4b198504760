"""Selection in steps: by count, share and coverage, within groups, with buffers, swaps and months."""

import pytest

from projections.methodology.screens import Undecidable
from tests.projections.methodology.universes import Universe

STEP, BY_SIZE = "[[selection.step]]\n", 'rank_by = ["market_value"]\n'


def six():
    """A to F have 35, 25, 15, 12, 8 and 5 per cent of the value. F has the best score."""
    universe = Universe()
    for score, (name, size, sector) in enumerate(zip("ABCDEF", (35, 25, 15, 12, 8, 5), "xxxxyy", strict=True)):
        universe.add(name, size, score=score, sector=sector)
    return universe


@pytest.mark.parametrize(
    ("keys", "members", "names"),
    [
        ("share = 0.4", "", "ABC"),
        ("share = 0.5\nenter_within = 0.3\nstay_within = 0.8", "EF", "ABE"),
        ('count = 1\nper = "sector"', "", "AE"),
        ('count = "count(per=sector) / 3"\nper = "sector"', "", "ABE"),
        ("count = 2\nenter_within = 0\nstay_within = 4", "CD", "CD"),
        ("count = 2\nexclude = true", "", "CDEF"),
        ("count = 2\nexclude = true\nenter_within = 1\nstay_within = 3", "BDEF", "BDEF"),
        ("coverage = 0.75", "", "ABC"),
        ("coverage = 0.751", "", "ABCD"),
        ("coverage = 0.7\nstay_within = 0.9", "EF", "ABCE"),
        ("coverage = 0.7\nenter_within = 0.5\nstay_within = 0.9", "D", "ABD"),
        ("coverage = 0.7\nenter_within = 0.5\nstay_within = 0.9", "E", "ABCE"),
        ('coverage = 0.2\ncoverage_of = "score"', "", "ABC"),
        ('take = "score > 3"\ntop_up_to = 3', "", "AEF"),
        ('take = "score > 3"\nexclude = true', "", "ABCD"),
        ("count = 2\nswap = [{ member_beyond = 4 }]", "DF", "AD"),
        ("count = 2\nswap = [{ outsider_within = 6 }]", "AB", "AB"),
        ("count = 2\nswap = [{ member_beyond = 5 }]", "E", "AE"),
        ("count = 2\nswap = [{ member_beyond = 5 }]", "CDE", "CD"),
    ],
)
def test_a_step_keeps_the_names_that_make_its_cut(keys, members, names):
    assert six().selected(STEP + BY_SIZE + keys, members) == set(names)
    assert six().selected("[selection]\n" + BY_SIZE + keys, members) == set(names)


def test_each_step_works_on_what_the_one_before_kept_and_only_in_its_months():
    rules = f'[selection]\nrank_by = ["score"]\ncount = 2\n{STEP}{BY_SIZE}name = "size"\ncount = 4\nmonths = [3]'
    verdicts = six().verdicts(rules)
    assert [(each.selected, each.rule, each.rank) for each in verdicts.values()] == [
        *((False, "selection", 4), (False, "selection", 3), (True, "selection", 2), (True, "selection", 1)),
        *((False, "size", None), (False, "size", None)),
    ]
    assert verdicts["D"].reason == "in the top 4; rank 4 by market value 12 USD; then in the top 2; rank 1 by score 3"
    assert six().selected(rules, month=6) == set("EF")


def test_a_name_that_lacks_a_later_steps_field_still_takes_its_place_in_an_earlier_one():
    rules = f'{STEP}{BY_SIZE}count = 3\n{STEP}rank_by = ["score"]\ncount = 1'
    verdicts = six().add("BIG", 99).verdicts(rules)
    assert [name for name, each in verdicts.items() if each.selected] == ["B"]
    assert verdicts["BIG"].reason == "score is missing, and the selection needs it"


def test_a_count_that_differs_within_its_group_stops_the_run():
    with pytest.raises(Undecidable, match="needs one value for a group, and score \\+ 1 is 1 for A but 6 for F"):
        six().verdicts(f'[selection]\n{BY_SIZE}count = "score + 1"')
