"""The same job in other tools, with the closes already in memory as floats.

It runs in the peers' own environment: `python peers.py NAME MARKET.npz LEVELS.npy` prints seconds and peak MiB.
"""

import logging
import re
import sys
import time
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np


def plain_loop(prices, dates, rebalances):
    rows, resets = prices.tolist(), set(rebalances.tolist())

    def job():
        level, shares, levels = Decimal(1000), [], []
        for t, row in enumerate(rows):
            closes = [Decimal(str(close)) for close in row]
            if shares:
                level = sum(count * close for count, close in zip(shares, closes, strict=True))
            if t in resets:
                shares = [level / len(closes) / close for close in closes]
            levels.append(level)
        return levels

    return job


def numpy_floor(prices, dates, rebalances):
    def job():
        levels = np.full(len(prices), 1000.0)
        for start, end in zip(rebalances, [*rebalances[1:], len(prices) - 1], strict=True):
            levels[start + 1 : end + 1] = prices[start + 1 : end + 1] @ (
                levels[start] / prices.shape[1] / prices[start]
            )
        return levels

    return job


def _frame(prices, dates):
    import pandas as pd

    return pd.DataFrame(prices, index=pd.DatetimeIndex(dates), columns=[f"S{n}" for n in range(prices.shape[1])])


def vectorbt(prices, dates, rebalances):
    import vectorbt as vbt

    closes = _frame(prices, dates)

    def job():
        size = np.full(prices.shape, np.nan)
        size[rebalances] = 1 / prices.shape[1]
        portfolio = vbt.Portfolio.from_orders(
            closes, size, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq="auto", init_cash=1000
        )
        return portfolio.value()

    job()  # It compiles on first use.
    return job


def bt(prices, dates, rebalances):
    import bt

    closes = _frame(prices, dates)

    def job():
        steps = [bt.algos.RunQuarterly(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
        backtest = bt.Backtest(bt.Strategy("equal", steps), closes, integer_positions=False, progress_bar=False)
        backtest.run()
        return backtest.strategy.prices.iloc[1:] * 10

    return job


def bt_low_volatility(prices, dates, rebalances):
    import bt
    import pandas as pd

    closes = _frame(prices, dates)

    def weigh_the_calmest(target):
        selection_day = target.now - pd.offsets.BMonthEnd()
        calmest = target.universe.loc[:selection_day].iloc[-253:].pct_change().std().nsmallest(20)
        target.temp["weights"] = (1 / calmest / (1 / calmest).sum()).to_dict()
        return True

    def job():
        steps = [bt.algos.RunOnDate(*closes.index[rebalances]), weigh_the_calmest, bt.algos.Rebalance()]
        backtest = bt.Backtest(bt.Strategy("calm", steps), closes, integer_positions=False, progress_bar=False)
        backtest.run()
        return backtest.strategy.prices.loc[closes.index[rebalances[0]] :] * 10

    return job


def beacon(prices, dates, rebalances):
    import pandas as pd
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

    logging.disable(logging.ERROR)
    closes = _frame(prices, dates)
    names = list(closes.columns)
    market = closes.stack().rename_axis(["DATE", "IDENTIFIER"]).rename("CLOSE").reset_index()
    listings = pd.DataFrame({"IDENTIFIER": names, "NAME": names, "CURRENCY": "USD", "EXCHANGE": "XNYS"})
    data = DataFetcher(
        MarketData.from_dataframe(market.assign(SHARES_OUTSTANDING=1e6)),
        ReferenceData.from_dataframe(listings.assign(DATE_FROM="2000-01-01")),
    )
    definition = IndexDefinition(
        "BENCH", "Equal weights", str(dates[0]), 1000.0, "USD", [], EqualWeighted(), "QUARTERLY", "XNYS", None, names
    )
    return lambda: IndexCalculator(definition, data).run(end_date=str(dates[-1])).index_levels


PEERS = {
    "plain loop": (plain_loop, 3),
    "NumPy floor": (numpy_floor, 3),
    "vectorbt": (vectorbt, 5),
    "py-beacon-kit": (beacon, 1),
    "bt": (bt, 1),
    "bt low-volatility": (bt_low_volatility, 1),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, market, out = sys.argv[1:]
    prepare, repeats = PEERS[name]
    job, seconds = prepare(**np.load(market)), []
    for _ in range(repeats):
        start = time.perf_counter()
        levels = job()
        seconds.append(time.perf_counter() - start)
    np.save(out, np.asarray(levels, dtype=float))
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(min(seconds), int(peak) / 1024)
