"""An invented market of random walks, as DataFrames."""

import numpy as np
import pandas as pd

NAMES = [f"S{number}" for number in range(8)]
RULEBOOK = {
    "code": "EQ",
    "name": "The four dearest, invented",
    "currency": "USD",
    "base_date": "2022-03-18",
    "base_level": 1000,
    "variants": ["PR", "GTR"],
    "rounding": {"level": 6},
    "schedule": {
        "reconstitution": {
            "months": [3, 6, 9, 12],
            "implementation": "third Friday",
            "selection": "5 sessions before implementation",
        }
    },
    "selection": {"rank_by": ["price"], "count": 4},
    "weighting": {"by": "equal"},
}


def market(seed=1):
    days = pd.bdate_range("2022-03-01", "2023-06-30")
    walks = np.random.default_rng(seed).normal(0.0003, 0.012, (len(days), len(NAMES))).cumsum(axis=0)
    dividends = [(day, name, "dividend", 0.5) for number, name in enumerate(NAMES) for day in days[20 + number :: 63]]
    return {
        "prices": pd.DataFrame(100 * np.exp(walks), days, NAMES).round(2),
        "actions": pd.DataFrame(dividends, columns=["ex_date", "instrument", "type", "amount"]),
        "instruments": pd.DataFrame({"instrument": NAMES, "country": ["US", "DE"] * 4}),
    }


def live(book, rulebook, data):
    code = book.create(rulebook).code
    for kind, frame in data.items():
        book.import_data(code, frame, kind=kind)
    book.run(code, waive="invented data")
    return book
