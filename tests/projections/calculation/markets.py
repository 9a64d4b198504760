"""Random invented markets with every kind of action, formula and rebalance."""

from datetime import timedelta
from decimal import Decimal
from typing import get_args

from hypothesis import strategies as st

from ledger.events.actions import ACTION_TYPES, Reinvestment
from ledger.events.compositions import MembershipChanged
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from tests.projections.calculation.toy import Toy, day

NAMES = "ABCDEFGH"
CHILDREN = "KL"
DAYS = [day("jan02") + timedelta(days=n) for n in range(18)]
LAST = DAYS[-1]


def markets(**options):
    """One seed makes a whole market: drawing its hundreds of numbers one by one would take most of the time."""
    return st.randoms(use_true_random=True).map(lambda random: market(random, **options))


def market(random, *, rounding=True, still=False):
    method = random.choice(["target_weights", "share_fixing", "multiday"])
    decimals = random.choice([{}, {"shares": 6, "divisor": 6, "price": 1, "fx": 3, "level": 2}]) if rounding else {}
    toy = Toy(
        random.choice(["standard", "divisor", "price_weighted"]),
        "PR NTR GTR AR",
        cash_pocket=random.random() < 0.3,
        tax_price_return=random.random() < 0.3,
        variant_base_dates=random.choice([{}, {}, {"GTR": day("jan09")}]),
        rounding={"level": 18} | decimals,
        decrement=random.choice([{"percent": 5}, {"points": 40}]),
        rebalance={"method": method, "days": 3 if method == "multiday" else 1, "fee": random.choice([0, "0.002"])},
        actions={
            "outside_buyer": random.choice(["spread", "replace"]),
            "remove_spin_offs_after": random.choice([None, 2]),
            "share_change_threshold": random.choice([None, None, "0.1"]),
        },
    )
    toy.tax("JP", "0.15").tax("DE", "0.26375").closed("XSSC", *random.sample(DAYS[1:], 4))
    toy.closed("weekdays", *random.sample([on for on in DAYS[1:-1] if on != day("jan09")], 2))
    toy.closed("XTKS", random.choice(["jan05", "jan12"]))
    for name in NAMES + CHILDREN:
        exchange = random.choice(["XTKS", "XTKS", "XSSC"])
        currency, country = random.choice(["USD", "EUR", "GBX"]), random.choice(["JP", "DE"])
        toy.describe(name, currency=currency, country=country, exchange=exchange, domestic="HOME")
    for on in DAYS[:1] if still else DAYS:
        if on.weekday() < 5:
            _closes(toy, random, on)
    for on in [DAYS[0], *random.sample(DAYS[1:], 2)]:
        _composition(toy, random, on)
    for _ in range(random.randint(6, 16)):
        _action(toy, random)
    if random.random() < 0.2:
        toy.add(MembershipChanged(date=random.choice(DAYS[1:]), leaves="A", enters=random.choice([None, "H"]), why="-"))
    return toy


def dividend_market(random):
    """Dividends on every day, now and then with a second one, a missing close, or a fault on the last days."""
    decimals = random.choice([{}, {"shares": 4, "divisor": 3, "price": 1, "fx": 3}])
    formula = random.choice(["standard", "divisor", "price_weighted"])
    toy = Toy(formula, "PR NTR GTR", rounding={"level": 18} | decimals, tax_price_return=random.random() < 0.5)
    toy.tax("JP", "0.15").tax("DE", "0.26375")
    for name in NAMES:
        country = random.choice(["JP", "DE"]) if name != "F" else "FR"
        toy.describe(name, currency=random.choice(["USD", "EUR", "GBX"]), country=country)
    _composition(toy, random, DAYS[0])
    for on in DAYS:
        late = on > DAYS[12]
        if on.weekday() < 5:
            names = [name for name in NAMES if on < DAYS[3] or random.random() < 0.98]
            toy.closes(on, ",".join(f"{name} {_number(random, 80, 120)}" for name in names))
            toy.fx(on, f"USD/EUR {_number(random, 0.8, 1)}, EUR/GBP {_number(random, 0.8, 0.9)}")
        for name in random.sample(NAMES if late else "ABCDEGH", 2):
            amount = 200 if late and random.random() < 0.1 else _number(random, 0.01, 3)
            toy.act(on, name, "dividend", **_cash(random, name) | {"amount": amount})
    return toy


def _number(random, low, high):
    return Decimal(random.randint(int(low * 100), int(high * 100))) / 100


def _closes(toy, random, on):
    names = [name for name in NAMES if on == DAYS[0] or random.random() < 0.8]
    names += [name for name in [*CHILDREN, "HOME"] if on > DAYS[5] and random.random() < 0.5]
    quotes = [
        f"{name} " + " ".join(str(_number(random, *(5, 9) if name in CHILDREN else (80, 120))) for _ in range(count))
        for name in names
        for count in [random.randint(1, 2)]
    ]
    if quotes:
        toy.closes(on, ",".join(quotes))
    toy.fx(on, f"USD/EUR {_number(random, 0.8, 1)}, EUR/GBP {_number(random, 0.8, 0.9)}")


def _composition(toy, random, on):
    names = "ABCDEF" if on == DAYS[0] else random.sample(NAMES, 5)
    fixed = max(DAYS[0], on - timedelta(days=random.choice([0, 3, 7])))
    amounts = [random.randint(1, 9) for _ in names]
    by_shares = random.random() < 0.4
    scale = Decimal(1000) if by_shares else Decimal(1) / sum(amounts)
    rows = [f"{name} {amount * scale} {_number(random, 0.3, 1)}" for name, amount in zip(names, amounts, strict=True)]
    (toy.shares if by_shares else toy.weights)(on, ",".join(rows), fixed)


def _action(toy, random):
    """Few days and names, so that actions meet."""
    kind = random.choice([*ACTION_TYPES, "spin_off", "spin_off", "merger"])
    on, name = random.choice(DAYS[1:12]), random.choice("AAABBCCDGK" if kind == "split" else "AAABBCCDG")
    terms = TERMS[kind](random, name) | ({"sequence": random.randint(1, 3)} if random.random() < 0.15 else {})
    if kind == "dividend_confirmation":
        toy.act(on, name, "dividend", amount=random.choice([None, 1]), treatment="estimated")
        terms["confirmed_date"] = on + timedelta(days=random.randint(0, 5))
    if random.random() < 0.2:
        terms["announcement_date"] = on
    toy.act(on, name, kind, **terms)


def _cash(random, name):
    return {"amount": _number(random, 0, 3)} | random.choice([{}, {"franking": "0.5"}, {"tax_rate": "0.1"}])


def _ratio(random, name):
    return {"shares": 1, "per": random.randint(3, 9)}


def _offer(random, name):
    return _ratio(random, name) | {"price": _number(random, 60, 130)}


def _other(random, name, among=NAMES):
    return random.choice([other for other in among if other != name])


def _reinvest(random, name):
    way = random.choice([None, *get_args(Reinvestment)])
    return {
        "reinvest": way,
        "reinvest_in": _other(random, name) if way in ("member", "cash_and_stock_reinvest") else None,
    }


def _merger(random, name):
    terms = random.choice([{"amount": 90}, {"shares": "0.9"}, {"shares": "0.5", "amount": 40, "currency": "EUR"}])
    return terms | _reinvest(random, name) | {"other": _other(random, name)}


def _removal(random, name):
    return random.choice([{}, {}, {"price": 30}, {"price": 0}, {"treatment": "worthless"}]) | _reinvest(random, name)


def _spin_off(random, name):
    treatment = random.choice([None, None, None, "distribution", "temporary", "none"])
    price = random.choice([7, 7] if treatment == "distribution" else [7, None])
    terms = {"other": _other(random, name, CHILDREN * 3 + "EH"), "shares": 1, "per": 200, "price": price}
    return terms | {"treatment": treatment, "taxed": bool(price) and treatment != "none" and random.random() < 0.3}


def _nothing(random, name):
    return {}


TERMS = {
    **dict.fromkeys(("dividend", "special_dividend", "return_of_capital", "optional_dividend"), _cash),
    **dict.fromkeys(("treasury_stock_dividend", "bonus_issue", "scrip_dividend"), _ratio),
    **dict.fromkeys(("rights", "buyback"), _offer),
    **dict.fromkeys(("spin_off", "share_distribution"), _spin_off),
    **dict.fromkeys(("delisting", "nationalisation", "insolvency", "liquidation", "connect_removal"), _removal),
    **dict.fromkeys(("suspension", "resumption", "sanction_lifted"), _nothing),
    "dividend_confirmation": lambda random, name: {"amount": _number(random, 0, 3)},
    "split": lambda random, name: {"shares": random.randint(1, 4), "per": random.randint(1, 4)},
    "stock_dividend": lambda random, name: _ratio(random, name) | random.choice([{}, {"tax_rate": "0.2"}]),
    "shares_change": lambda random, name: {"shares": random.randint(1, 9999), "free_float": _number(random, 0.1, 1)},
    "merger": _merger,
    "listing_change": lambda random, name: random.choice([{"currency": "EUR"}, {"exchange": "XLON"}]),
    "sanction": lambda random, name: {"treatment": random.choice(["freeze", "freeze", "delete", "ineligible"])},
}


def history(facts, state=None, **options):
    """The state at every close, and the fault that ended them, if any. Nothing else may be raised."""
    states = []
    try:
        replay = Replay(facts, state, **options)
        for _ in replay.days(LAST):
            states.append(replay.state.copy())
    except CalculationError as error:
        return states, (error.day, error.problem)
    return states, None
