"""Invented markets for the benchmarks, written as the files that a user would import."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

BASE_DATE = "2005-01-03"
CURRENCIES = {"USD": "US", "EUR": "DE", "GBP": "GB", "CHF": "CH", "CAD": "CA"}


@cache
def sessions():
    import exchange_calendars

    calendar = exchange_calendars.get_calendar("XNYS", start=BASE_DATE, end="2026-12-31")
    return [day.date().isoformat() for day in calendar.sessions]


@dataclass
class Market:
    """Equal weights, reset at the close of each quarter's first session. `busy` adds actions, FX and variants."""

    folder: Path
    names: int = 500
    days: int = 5040
    busy: bool = False

    def __post_init__(self):
        self.ids = [f"S{number:04}" for number in range(self.names)]
        self.dates = sessions()[: self.days]
        quarters = [(day[:4], (int(day[5:7]) - 1) // 3) for day in self.dates]
        self.rebalances = [t for t in range(self.days) if not t or quarters[t] != quarters[t - 1]]
        self.data, self.rulebook = self.folder / "data", self.folder / "rulebook.toml"

    def write(self, further_days=0):
        """The files. Each further day's closes go into a file of their own, for the daily job."""
        self.data.mkdir(parents=True)
        random = np.random.default_rng(7)
        steps = random.normal(0.0002, 0.012, (self.days + further_days, self.names))
        prices = random.uniform(40, 200, self.names) * np.exp(steps.cumsum(axis=0))
        if self.busy:
            self._write_actions(random, prices)
            self._write_currencies(random)
        self.prices = prices = np.maximum(prices, 0.05).round(4)
        self._write_closes(self.data / "prices.csv", range(self.days))
        for t in range(self.days, len(prices)):
            self._write_closes(self.folder / f"day{t - self.days}.csv", [t])
        weight = f"{1 / self.names:.10f}"
        rows = (f"{self.dates[t]},{name},{weight}\n" for t in self.rebalances for name in self.ids)
        (self.data / "compositions.csv").write_text("date,instrument,weight\n" + "".join(rows))
        variants = '["PR", "NTR", "GTR"]' if self.busy else '["PR"]'
        self.rulebook.write_text(
            f'code = "BENCH"\nname = "An invented market"\ncurrency = "USD"\nbase_date = {BASE_DATE}\n'
            f'base_level = 1000\ncalendar = "XNYS"\nformula = "divisor"\nvariants = {variants}\n'
        )
        return self

    def csv_bytes(self):
        return sum(path.stat().st_size for path in self.data.iterdir())

    def _write_closes(self, path, days):
        with path.open("w") as file:
            file.write("date,instrument,close\n")
            for t in days:
                day, closes = sessions()[t], self.prices[t].tolist()
                file.writelines(f"{day},{name},{close:.4f}\n" for name, close in zip(self.ids, closes, strict=True))

    def _write_actions(self, random, prices):
        """80 dividends for each name and one other action, with the moves that they cause."""
        rows = []
        for place, name in enumerate(self.ids):
            for t in range(1 + place % 62, self.days, 63):
                rows.append(f"{self.dates[t]},{name},dividend,{max(prices[t - 1, place] * 0.004, 0.0001):.4f},,,")
            t = int(random.integers(2, self.days))
            kind, shares, per, price, factor = [
                ("split", 2, 1, "", 1 / 2),
                ("stock_dividend", 1, 20, "", 20 / 21),
                ("rights", 1, 4, f"{prices[t - 1, place] * 0.75:.4f}", 0.95),
            ][place % 3]
            rows.append(f"{self.dates[t]},{name},{kind},,{shares},{per},{price}")
            prices[t:, place] *= factor
        (self.data / "actions.csv").write_text("\n".join(["ex_date,instrument,type,amount,shares,per,price", *rows]))

    def _write_currencies(self, random):
        homes = list(CURRENCIES.items())
        rows = [f"{name},{','.join(homes[place % len(homes)])}" for place, name in enumerate(self.ids)]
        (self.data / "instruments.csv").write_text("\n".join(["instrument,currency,country", *rows]))
        (self.data / "taxes.csv").write_text("\n".join(["country,rate", *(f"{c},0.15" for c in CURRENCIES.values())]))
        rates = np.exp(random.normal(0, 0.004, (self.days, len(homes))).cumsum(axis=0))
        rows = [
            f"{day},{currency},USD,{rates[t, place]:.6f}"
            for t, day in enumerate(self.dates)
            for place, (currency, _) in enumerate(homes)
            if currency != "USD"
        ]
        (self.data / "fx.csv").write_text("\n".join(["date,base,quote,rate", *rows]))
