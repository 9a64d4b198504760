"""Tiny invented derived indices, for the tests of each layer."""

from tests.story import closes


def daily(header, **by_day):
    """`daily("date,series,level", jan02="A 100")` is a file of that kind for days of 2024."""
    return closes(**by_day).replace("date,instrument,close", header)


def series(**by_day):
    return daily("date,series,level", **by_day)


def interest(**by_day):
    return daily("date,name,rate", **by_day)


def pairs(**by_day):
    """Exchange rates or forwards: `pairs(jan02="EUR USD 1.1")`."""
    return daily("date,base,quote,rate", **by_day)


def on_series(story, formula, tables="", underlying="", **keys):
    """Creates `T` on the series `A`."""
    return story.create(f'[[underlying]]\nseries = "A"\n{underlying}\n{tables}', formula=formula, **keys)


def parent(story, tables="", variants="PR", formula="divisor", **kinds):
    """Creates and runs `P`, which holds 10 of A, at 100 on its base date unless the closes say otherwise."""
    story.code = "P"
    story.create(tables, code='"P"', variants=variants, formula=formula)
    story.give(**{"compositions": "date,instrument,shares\n2024-01-02,A,10"} | kinds)
    story.cli("run", "P", "--waive", "invented")
    story.code = "T"
    return story


def on_parent(story, formula="currency", tables="", **keys):
    return story.create(f'[[underlying]]\nindex = "P"\n{tables}', formula=formula, **keys)
