"""Tiny invented ledgers for tests, driven through the command line in this process."""

import csv
import io
import textwrap
from decimal import Decimal
from fractions import Fraction
from itertools import count

from click.testing import CliRunner

from commands.cli import indexledger

RULEBOOK = {
    "code": '"T"',
    "name": '"An invented index"',
    "currency": '"USD"',
    "base_date": "2024-01-02",
    "base_level": "1000",
    "calendar": '"weekdays"',
    "formula": '"divisor"',
    "variants": '["PR"]',
}


def rounded(number, decimals=2):
    """An exact number, rounded half up, to work expected values out with."""
    return Decimal(int(Fraction(number) * 10**decimals + Fraction(1, 2))).scaleb(-decimals)


def closes(**by_day):
    """`closes(jan02="A 100, B 50", jan03="A 101")` is a prices file for days of 2024."""
    months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    rows = [
        f"2024-{months.index(day[:3]) + 1:02}-{day[3:]},{','.join(quote.split())}"
        for day, quotes in by_day.items()
        for quote in quotes.split(",")
    ]
    return "\n".join(["date,instrument,close", *rows])


class Story:
    """One ledger in a folder. Its index is `T`, based at 1,000 on Tuesday 2024-01-02."""

    def __init__(self, folder, db=None):
        self.folder, self.code = folder, "T"
        self.db = str(db or folder / "ledger.db")
        self._deliveries = count(1)

    def cli(self, *args, status=0, actor="ops", input=None):
        """Runs a command, which must end with `status` (None: any) and never with an exception."""
        words = ["--db", self.db, "--actor", actor, *map(str, args)]
        result = CliRunner().invoke(indexledger, words, input=input, catch_exceptions=False)
        assert status in (None, result.exit_code), f"{args} ended with {result.exit_code}:\n{result.output}"
        return result

    def refusal(self, *args, **options):
        """The message of a command that must be refused."""
        return self.cli(*args, status=2, **options).stderr

    def rows(self, *args, **options):
        return list(csv.DictReader(io.StringIO(self.cli(*args, "--format", "csv", **options).stdout)))

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
        return path

    def rulebook(self, tables="", *, variants=None, formula=None, **keys):
        """A rulebook file. `keys` are TOML values as text, or None to leave one out."""
        named = {
            "variants": variants and str(variants.split()).replace("'", '"'),
            "formula": formula and f'"{formula}"',
        }
        values = RULEBOOK | {key: value for key, value in named.items() if value} | keys
        lines = [f"{key} = {value}" for key, value in values.items() if value is not None]
        return self.write("rulebook.toml", "\n".join([*lines, textwrap.dedent(tables)]))

    def create(self, tables="", **keys):
        self.cli("create", self.rulebook(tables, **keys))
        return self

    def files(self, **kinds):
        """A new folder with a CSV file for each kind."""
        folder = f"delivery{next(self._deliveries)}"
        for kind, text in kinds.items():
            self.write(f"{folder}/{kind}.csv", text)
        return self.folder / folder

    def give(self, *, reason=None, actor="ops", **kinds):
        """Imports CSV texts, named by kind, as one command."""
        options = ["--reason", reason] if reason else []
        self.result = self.cli("import", self.code, self.files(**kinds), *options, actor=actor)
        return self

    def refuses(self, **kinds):
        """The message of an import that must be refused and record nothing."""
        before = self.version()
        message = self.refusal("import", self.code, self.files(**kinds))
        assert self.version() == before
        return message

    def version(self):
        return next(int(row["version"]) for row in self.rows("list") if row["code"] == self.code)

    def levels(self, *options, column="level"):
        """By day, the levels of the first variant listed (so of `--variant`, if given)."""
        rows = self.rows("levels", self.code, *options)
        return {row["date"]: Decimal(row[column]) for row in rows if row["variant"] == rows[0]["variant"]}

    def level(self, day, *options):
        return self.levels("--from", day, "--to", day, *options)[day]

    def divisor(self, day, *options):
        return self.levels("--from", day, "--to", day, *options, column="divisor")[day]

    def basket(self, day, *options, column="shares"):
        """One column of a composition, by instrument."""
        rows = self.rows("composition", self.code, "--on", day, *options)
        return {row["instrument"]: Decimal(row[column]) for row in rows}
