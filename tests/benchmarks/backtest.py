"""`backtest` of the `low-volatility` template over 20 years, from a DataFrame of invented closes.

`python -m tests.benchmarks.backtest NAMES LEVELS.npy` prints its seconds and peak MiB, as `peers.py` does.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.timing import Cost, peak_mebibytes, seconds_of

BASE_DATE = "2005-03-18"
DAYS = pd.bdate_range("2004-01-01", "2025-03-18")


def closes_of(names, days=DAYS):
    """Random walks whose volatilities are close enough for the members to change each quarter."""
    random = np.random.default_rng(7)
    prices = random.standard_normal((len(days), names))
    prices *= random.uniform(0.01, 0.02, names)
    prices += 0.0002
    np.exp(prices.cumsum(axis=0, out=prices), out=prices)
    prices *= random.uniform(40, 200, names)
    np.maximum(prices, 0.05, out=prices).round(4, out=prices)
    return pd.DataFrame(prices, days, [f"S{number:04}" for number in range(names)], copy=False)


def ours(names, folder):
    return _cost(sys.executable, "-m", __name__, names, folder / f"ours-{names}.npy")


def bt(names, folder, python):
    """The cost in bt, once its levels are seen to be those that `ours` has saved."""
    market, levels = folder / "low-volatility.npz", folder / "bt.npy"
    fridays = pd.date_range(BASE_DATE, DAYS[-1], freq="WOM-3FRI")
    rebalances = DAYS.get_indexer(fridays[fridays.month % 3 == 0])
    np.savez(market, prices=closes_of(names), dates=DAYS, rebalances=rebalances)
    cost = _cost(python, "-P", Path(__file__).with_name("peers.py"), "bt low-volatility", market, levels)
    assert np.abs(np.load(levels) - np.load(folder / f"ours-{names}.npy")).max() <= 0.00501, "bt has other levels"
    return cost


def _cost(*words):
    printed = subprocess.run([*map(str, words)], check=True, stdout=subprocess.PIPE).stdout
    return Cost(*map(float, printed.split()[-2:]))


def levels_of(closes):
    from commands import backtest

    return backtest("low-volatility", data={"prices": closes}, base_date=BASE_DATE).level_frame()["PR"]


if __name__ == "__main__":
    closes, found = closes_of(int(sys.argv[1])), []
    levels_of(closes.iloc[:330, :20])  # It imports the modules.
    seconds = seconds_of(lambda: found.append(levels_of(closes)))
    np.save(sys.argv[2], found[0].to_numpy())
    print(seconds, peak_mebibytes())
