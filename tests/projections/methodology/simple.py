"""A small rulebook to build on. It selects on 5 January, 2 February and 3 May, a week before it implements."""

from tests.projections.methodology.markets import Market

BASE, FEBRUARY, MAY = "2024-01-12", "2024-02-09", "2024-05-10"
SCHEDULE = """
[schedule.reconstitution]
months = [1, 2, 5, 8, 11]
implementation = "second Friday"
selection = "5 sessions before implementation"
"""
TOP_TWO = """
[selection]
rank_by = ["score"]
count = 2
minimum = 2
"""


def scored(last=BASE, **scores):
    market = Market("2024-01-04", last)
    for name, score in scores.items():
        market.add(name, score=score)
    return market


def start(story, tables, market, schedule=SCHEDULE, *, keys=None, **options):
    return story.own(schedule + tables, market, keys={"base_date": BASE} | (keys or {}), **options)
