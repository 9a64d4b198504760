"""One actor tries a seeded sequence of commands under approval, and no published day ever changes.

`python -m tests.commands.use_cases.lone_actor FIRST_SEED COUNT` tries many seeds. The market is invented.
"""

import random
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from tests.story import Story

POLICY = "[corrections]\napproval = true"
NAMES = ["ops", "ops", "OPS", " ops", "\u043eps", "0ps", "o\u200bps"]
INSTRUMENTS = "ABCDE"
BASE = date(2024, 1, 2)
FUNDING = '[funding]\nrate = "R"'
FORMULAS = {
    "currency": "",
    "leveraged": f"[leveraged]\nfactor = 2\n{FUNDING}",
    "risk_control": f"[risk_control]\ntarget = 0.1\nwindows = [2]\nlag = 1\n{FUNDING}",
    "hedged": "",
    "total_return": "",
    "dividend_points": '[dividend_points]\nreset = "third Friday"',
}


class LoneActor:
    def __init__(self, folder, seed):
        self.random, self.story, self.today = random.Random(seed), Story(folder), BASE
        self.published, self.tally = {}, Counter()
        self.create()
        for _ in range(4):
            self.next_day()

    def create(self):
        self.keys = {"variants": "PR NTR", "formula": self.random.choice(["divisor", "standard"])}
        self.story.create(POLICY, **self.keys).give(
            instruments="instrument,currency,country\nA,USD,US\nB,EUR,DE\nC,USD,US\nD,USD,US",
            taxes="country,rate\nUS,0.3\nDE,0.25",
            compositions=f"date,instrument,weight\n{BASE},A,0.5\n{BASE},B,0.3\n{BASE},C,0.2",
            prices="date,instrument,close\n" + "".join(f"{BASE},{name},100\n" for name in INSTRUMENTS),
            fx=f"date,base,quote,rate\n{BASE},EUR,USD,1.1",
        )

    def edition(self, tables):
        return self.story.rulebook(tables, **self.keys)

    def do(self, command, *words, code="T"):
        result = self.story.cli(command, code, *words, status=None, actor=self.random.choice(NAMES))
        self.tally["refused" if result.exit_code == 2 else "proposed" if "approve T" in result.stdout else "done"] += 1

    def day(self):
        return BASE + timedelta(self.random.randint(-2, (self.today - BASE).days + 4))

    def price(self):
        return self.random.randint(9500, 10500) / 100

    def version(self):
        head = self.story.version()
        return self.random.randint(self.random.choice([1, max(1, head - 4)]), head)

    def fact(self):
        pick, day, name = self.random.choice, self.day(), self.random.choice(INSTRUMENTS)
        other = pick([each for each in INSTRUMENTS if each != name])
        fixed = day - timedelta(pick([0, 3]))
        terms = pick(
            [
                *("dividend,1,,,", "special_dividend,2,,,", "split,,2,,", "rights,,1,50,", "delisting,,,,"),
                *("suspension,,,,", f"spin_off,,1,5,{other}", f"merger,,1,,{other}", "insolvency,,,1,"),
            ]
        )
        return pick(
            [
                ("prices", f"date,instrument,close\n{day},{name},{self.price()}"),
                ("fx", f"date,base,quote,rate\n{day},{pick(['EUR,USD,1.2', 'USD,EUR,0.8', 'GBP,USD,1.3'])}"),
                ("taxes", f"date,country,rate\n{pick([day, ''])},{pick(['US', 'DE', 'GB'])},0.1"),
                ("holidays", f"date,exchange,status\n{day},{pick(['weekdays', 'XNYS'])},{pick(['closed', 'open'])}"),
                ("instruments", f"date,instrument,currency,country\n{day},{name},{pick(['USD,US', 'EUR,DE'])}"),
                ("actions", f"ex_date,instrument,type,amount,shares,price,other\n{day},{name},{terms}"),
                ("actions", f"ex_date,instrument,type,amount,id\n{day},{name},dividend,1,moving"),
                ("actions", f"ex_date,instrument,type,currency\n{day},{name},listing_change,EUR"),
                ("universe", f"date,instrument,shares_outstanding\n{day},{name},1000"),
                (
                    "compositions",
                    f"date,instrument,weight,fixing_date\n{day},{name},0.5,{fixed}\n{day},{other},0.5,{fixed}",
                ),
            ]
        )

    def next_day(self):
        """The ordinary day, in which some closes are missing."""
        self.today += timedelta(1)
        names = [name for name in INSTRUMENTS if name == "A" or self.random.random() < 0.7]
        rows = "".join(f"{self.today},{name},{self.price()}\n" for name in names)
        self.do("import", self.story.files(prices="date,instrument,close\n" + rows))
        self.do("run", "--waive", "invented")
        self.check()

    def deliver(self):
        files = self.story.files(**dict(self.fact() for _ in range(self.random.randint(1, 3))))
        self.do("import", files, *self.random.choice([[], ["--reason", "a try"]]))

    def step(self):
        pick, why = self.random.choice, ("--reason", "a try")
        amended = pick(["", "[rounding]\nlevel = 1", POLICY + "\nthreshold_bp = 500"])
        tries = [
            lambda: self.do("void", self.version(), *pick([[], ["--command"], ["--instrument", pick("AB")]]), *why),
            lambda: self.do("approve", self.version()),
            lambda: self.do("reject", self.version(), *why),
            lambda: self.do("amend", self.edition(amended), "--effective", self.day(), *why),
            lambda: self.do("terminate", "--on", self.day(), *why),
            lambda: self.do("restate", *pick([[], ["--beyond-policy"], ["--forward"]]), *why),
            lambda: self.do("decide", *self.judgement(), *why),
            lambda: self.do("clear-cache"),
        ]
        pick([self.next_day] * 3 + [self.deliver] * 9 + tries)()
        self.check()

    def judgement(self):
        name, other = self.random.sample(INSTRUMENTS, 2)
        choices = [["remove", name], ["successor", name, other], ["qualify", name], ["disqualify", name]]
        return [*self.random.choice(choices), "--on", self.day()]

    def check(self):
        """Every day that was ever published still has that level and divisor, as stated and as recalculated."""
        stated = self.levels("--published")
        self.published = stated | self.published
        assert stated == self.published
        last = max(day for day, _ in stated)
        for cache in ([], ["--no-cache"]):
            assert self.levels("--to", last, *cache) == self.published

    def levels(self, *options):
        rows = self.story.rows("levels", "T", *options)
        return {(row["date"], row["variant"]): (row["level"], row["divisor"]) for row in rows}


class LoneActorOfDerived(LoneActor):
    """T follows a series, or the index P. P asks for no approval, so the actor can change and restate it at will."""

    def create(self):
        story, pick = self.story, self.random.choice
        formula, tables = pick(list(FORMULAS.items()))
        self.has_parent = pick([True, False])
        self.create_parent()
        days = [BASE - timedelta(back) for back in range(9)]
        self.has_parent &= formula != "risk_control"
        points = 'dividend_points = "D"' if formula in ("total_return", "dividend_points") else ""
        underlying = 'index = "P"' if self.has_parent else f'series = "A"\ncurrency = "EUR"\n{points}'
        self.tables = f"[[underlying]]\n{underlying}\n{tables}\n"
        calendar = pick(['"weekdays"'] + ['"underlying"'] * (formula != "hedged"))
        self.keys = {"formula": formula, "variants": "GTR", "calendar": calendar}
        story.cli("create", self.edition(POLICY))
        story.give(
            series="date,series,level\n" + "".join(f"{day},A,{self.price()}\n" for day in days),
            interest=f"date,name,rate\n{days[-1]},R,0.03",
            fx=f"date,base,quote,rate\n{days[-1]},EUR,USD,1.1",
            forwards=f"date,base,quote,rate\n{days[-1]},EUR,USD,1.11",
        )

    def create_parent(self):
        self.story.code = "P"
        self.story.create(code='"P"', variants="PR GTR").give(
            instruments="instrument,currency\nB,EUR",
            compositions=f"date,instrument,weight\n{BASE},A,0.5\n{BASE},B,0.5",
            prices="date,instrument,close\n" + "".join(f"{BASE},{name},100\n" for name in INSTRUMENTS),
            fx=f"date,base,quote,rate\n{BASE},EUR,USD,1.1",
        ).cli("run", "P", "--waive", "invented")
        self.story.code = "T"

    def edition(self, tables):
        return super().edition(self.tables + tables)

    def fact(self):
        pick, day = self.random.choice, self.day()
        pair = pick([f"EUR,USD,{self.price() / 90:.4f}", "USD,EUR,0.9"])
        holiday = pick([day, date(2024, 1, 31)])  # A hedge looks ahead to the end of its month.
        return pick(
            [
                ("series", f"date,series,level\n{day},A,{self.price()}"),
                ("series", f"date,series,level\n{day},D,0.5"),
                ("interest", f"date,name,rate\n{day},R,{self.price() / 2000:.4f}"),
                ("forwards", f"date,base,quote,rate\n{day},{pair}"),
                ("fx", f"date,base,quote,rate\n{day},{pair}"),
                ("holidays", f"date,exchange,status\n{holiday},weekdays,{pick(['closed', 'open'])}"),
            ]
        )

    def next_day(self):
        """The series misses some days, and the rates miss them all."""
        self.today += timedelta(1)
        if self.has_parent:
            self.do(
                "import", self.story.files(prices=f"date,instrument,close\n{self.today},A,{self.price()}"), code="P"
            )
            self.do("run", "--waive", "invented", code="P")
        elif self.random.random() < 0.7:
            self.do("import", self.story.files(series=f"date,series,level\n{self.today},A,{self.price()}"))
        self.do("run", "--waive", "invented")
        self.check()

    def deliver(self):
        if not (self.has_parent and self.random.random() < 0.4):
            return super().deliver()
        kind, text = LoneActor.fact(self)
        self.do("import", self.story.files(**{kind: text}), "--reason", "a try", code="P")
        self.do("restate", "--beyond-policy", "--reason", "a try", code="P")
        return self.do(*self.random.choice([("run", "--waive", "invented"), ("restate", "--reason", "a try")]))


class LoneActorOfChild(LoneActorOfDerived):
    """T chooses among the members of P, and takes its facts from there."""

    fact = LoneActor.fact

    def create(self):
        self.create_parent()
        self.has_parent, self.keys = True, {"variants": "PR GTR"}
        self.tables = (
            '[universe]\nindex = "P"\nfollow_deletions = true\n[weighting]\nby = "equal"\n'
            '[schedule.reconstitution]\nimplementation = "first Friday"\n'
        )
        self.story.cli("create", self.edition(POLICY))


def play(folder, seed, steps, kind=LoneActor):
    actor = kind(folder, seed)
    for _ in range(steps):
        actor.step()
    actor.story.cli("verify")
    return actor.tally


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        for kind in (LoneActor, LoneActorOfDerived, LoneActorOfChild):
            with tempfile.TemporaryDirectory() as folder:
                print(f"seed {seed}, {kind.__name__}: ", end="", flush=True)
                print(dict(play(Path(folder), seed, 60, kind)))
