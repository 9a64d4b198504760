"""A day's run of indices that are derived from the simple job."""

from tests.benchmarks.timing import process, quietly, whole

WAIVE = ("--waive", "an invented market")
FORMULAS = {
    "leveraged": "[leveraged]\nfactor = 2\n",
    "risk_control": "[risk_control]\ntarget = 0.1\nwindows = [20, 60]\n",
}


def publish(db, folder, formula, base_date):
    """Creates an index, whose code is its formula's name, and publishes it as far as its underlying."""
    path = folder / f"{formula}.toml"
    path.write_text(
        f'code = "{formula}"\nname = "An invented index"\ncurrency = "USD"\nbase_date = {base_date}\n'
        f'base_level = 1000\ncalendar = "underlying"\nformula = "{formula}"\nvariants = ["PR"]\n'
        f'[[underlying]]\nindex = "BENCH"\n{FORMULAS[formula]}'
    )
    quietly(db, "create", path)
    quietly(db, "run", formula, *WAIVE)


def day_seconds(formula, *ledgers, days):
    """The best seconds of a day's run in each `(ledger, market)`. The underlying's own day is not timed."""

    def day(db, market, turn):
        quietly(db, "import", "BENCH", market.folder / f"day{turn}.csv")
        quietly(db, "run", "BENCH", *WAIVE)
        return [process(db, "run", formula, *WAIVE)]

    turns = [whole(*(day(*each, turn) for each in ledgers), repeats=1) for turn in range(days)]
    return [min(seconds) for seconds in zip(*turns, strict=True)]
