"""Two invented markets, as the files that a user would import. No company or figure in them is real."""

from collections.abc import Iterable
from random import Random

from ledger.values import Date
from projections.facts.calendars import Calendar
from projections.procedures.calendars import calendar_event, span_around

Files = dict[str, str]

WRONG_DAY, WRONG_NAME = Date(2024, 3, 1), "BIRCH"
RETAIL_BASE_DATES = {"IBUY": Date(2024, 5, 8), "IBUYGRO": Date(2024, 5, 30), "MVRTH": Date(2024, 3, 15)}

_RULEBOOK = """\
# An invented index. Copy this file as a template for your own.
code = "DEMO"
name = "Six invented companies"
currency = "USD"
base_date = 2024-01-02
base_level = 1000
calendar = "XNYS"               # a MIC, or "weekdays"
formula = "divisor"             # or "standard", "price_weighted"
variants = ["PR", "NTR", "GTR"]

[rounding]
level = 2
divisor = 6
"""
_TREES = {
    "ALDER": ("USD", "US", 84),
    "BIRCH": ("USD", "US", 61),
    "CEDAR": ("USD", "US", 240),
    "ELM": ("EUR", "DE", 47),
    "HAZEL": ("GBX", "GB", 1250),
    "LARCH": ("USD", "US", 33),
}
_WEIGHTS = {
    "2024-01-02": {"ALDER": 0.25, "BIRCH": 0.25, "CEDAR": 0.2, "ELM": 0.15, "HAZEL": 0.15},
    "2024-03-15": {"ALDER": 0.2, "BIRCH": 0.25, "CEDAR": 0.2, "HAZEL": 0.15, "LARCH": 0.2},
}
_ACTIONS = "ex_date,instrument,type,amount,shares,per,price,other"
_TAXES = "country,rate\nUS,0.30\nDE,0.26375\nGB,0\n"
_UNIVERSE_DEFAULTS = {
    "online_revenue_usd": "3000000000",
    "top5_online_share": "false",
    "same_store_sales_growth": "0.03",
    "altman_z": "3.1",
    "ungc_compliant": "true",
    **dict.fromkeys(
        ("controversial_weapons", "controversial_weapons_components", "military_supplier", "coal_expanding"), "false"
    ),
    **dict.fromkeys(("controversial_weapons_stake", "controversial_weapons_owner_stake", "coal_tonnes"), "0"),
    **dict.fromkeys(("conventional_weapons_revenue_share", "coal_revenue_share", "coal_operations_share"), "0"),
    **dict.fromkeys(("tobacco_production_revenue_share", "tobacco_distribution_revenue_share"), "0"),
}


def demo_files() -> Files:
    """The six companies of DEMO, with one wrong close in `data` and the right one in `corrections`."""
    random, days = Random(1), _sessions(Date(2024, 1, 2), Date(2024, 3, 28))
    closes = {name: _walk(random, days, start) for name, (_, _, start) in _TREES.items()}
    _scale(closes["CEDAR"], Date(2024, 2, 12), 1 / 3)
    right = closes[WRONG_NAME][WRONG_DAY]
    closes[WRONG_NAME][WRONG_DAY] += 4
    rates = {"EUR": _walk(random, days, 1.09, 0.003), "GBP": _walk(random, days, 1.27, 0.003)}
    actions = [
        "2024-01-24,ALDER,dividend,0.62,,,,",
        "2024-02-08,BIRCH,dividend,0.45,,,,",
        "2024-02-12,CEDAR,split,,3,1,,",
        "2024-02-22,HAZEL,dividend,14.5,,,,",
        "2024-03-07,ELM,special_dividend,0.8,,,,",
    ]
    return {
        "rulebook.toml": _RULEBOOK,
        "data/instruments.csv": _csv(
            "instrument,name,currency,country",
            (f"{name},{name.title()} (invented),{currency},{home}" for name, (currency, home, _) in _TREES.items()),
        ),
        "data/prices.csv": _csv("date,instrument,close", (f"{d},{n},{closes[n][d]:.2f}" for d in days for n in closes)),
        "data/fx.csv": _csv("date,base,quote,rate", (f"{d},{c},USD,{rates[c][d]:.4f}" for d in days for c in rates)),
        "data/taxes.csv": _TAXES,
        "data/actions.csv": _csv(_ACTIONS, actions),
        "data/compositions.csv": _csv(
            "date,instrument,weight", (f"{d},{n},{weight}" for d in _WEIGHTS for n, weight in _WEIGHTS[d].items())
        ),
        "corrections/prices.csv": _csv("date,instrument,close", [f"{WRONG_DAY},{WRONG_NAME},{right:.2f}"]),
    }


def retail_files() -> Files:
    """Forty retailers for the bundled rulebooks, with a merger, a spin-off and a rights issue in June 2024."""
    random, days = Random(2), _sessions(Date(2023, 2, 1), Date(2024, 6, 28))
    names = [f"SHOP{number:02}" for number in range(1, 41)]
    closes = {name: _walk(random, days, random.uniform(30, 120), 0.008) for name in names}
    merged, spun_off, raised = Date(2024, 6, 4), Date(2024, 6, 6), Date(2024, 6, 11)

    evening = max(day for day in days if day < merged)
    ratio = closes["SHOP09"][evening] / closes["SHOP04"][evening]
    closes["SHOP09"] = {day: close for day, close in closes["SHOP09"].items() if day < merged}
    closes["KIOSK"] = _walk(random, [day for day in days if day >= spun_off], closes["SHOP05"][spun_off] * 0.2, 0.008)
    _scale(closes["SHOP05"], spun_off, 0.9)
    subscription = closes["SHOP07"][raised] * 0.8
    _scale(closes["SHOP07"], raised, (5 + 0.8) / 6)
    actions = [
        f"{merged},SHOP09,merger,,{ratio:.3f},1,,SHOP04",
        f"{spun_off},SHOP05,spin_off,,1,2,,KIOSK",
        f"{raised},SHOP07,rights,,1,5,{subscription:.2f},",
    ]

    universe = [_candidate(random, rank, name, closes[name][days[-100]]) for rank, name in enumerate(names, 1)]
    homes = {name: "DE,adr" if rank % 8 == 0 else "US,common" for rank, name in enumerate(closes, 1)}
    return {
        "retail/instruments.csv": _csv(
            "instrument,name,currency,exchange,country,security_type",
            (f"{name},{name.title()} (invented),USD,XNYS,{home}" for name, home in homes.items()),
        ),
        "retail/prices.csv": _csv(
            "date,instrument,close,volume",
            (
                f"{day},{name},{own[day]:.2f},{random.randrange(200, 900) * 1000}"
                for day in days
                for name, own in closes.items()
                if day in own
            ),
        ),
        "retail/taxes.csv": _TAXES,
        "retail/actions.csv": _csv(_ACTIONS, actions),
        "retail/universe.csv": _csv(",".join(universe[0]), (",".join(row.values()) for row in universe)),
    }


def _candidate(random: Random, rank: int, name: str, price: float) -> dict[str, str]:
    """Sizes fall with the rank, to below the rulebooks' thresholds. A few sell too little online."""
    size = 2e8 if rank == 40 else 4e11 / rank**1.3
    return {
        "date": "2024-02-01",
        "instrument": name,
        "shares_outstanding": str(round(size / price, -3)).removesuffix(".0"),
        "free_float": f"{random.uniform(0.6, 1):.2f}",
        "segment": "omnichannel" if rank % 6 == 0 else ("online_retail", "online_marketplace")[rank % 2],
        "online_revenue_share": "0.35" if rank % 6 == 0 or rank == 13 else f"{random.uniform(0.75, 1):.2f}",
        "retail_revenue_share": "0.4" if rank == 11 else "1",
        "revenue_growth": f"{random.uniform(0.03, 0.3):.3f}",
        **_UNIVERSE_DEFAULTS,
    }


def _sessions(first: Date, last: Date) -> list[Date]:
    recorded = calendar_event("XNYS", *span_around(last, last))
    return list(Calendar("XNYS", filter(None, [recorded])).sessions(first, last))


def _walk(random: Random, days: list[Date], start: float, volatility: float = 0.011) -> dict[Date, float]:
    closes = {}
    for day in days:
        closes[day] = start
        start *= 1 + random.gauss(volatility / 20, volatility)
    return closes


def _scale(closes: dict[Date, float], since: Date, factor: float) -> None:
    closes.update({day: close * factor for day, close in closes.items() if day >= since})


def _csv(header: str, rows: Iterable[str]) -> str:
    return "\n".join([header, *rows]) + "\n"
