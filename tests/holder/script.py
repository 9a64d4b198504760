"""A seeded script of what happens in an invented market. Its terms are parts of a price, so any of it can be cut."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from tests.holder.package import DIVIDENDS, INSOLVENCIES, SPIN_OFFS, is_departure

# New York, London and Frankfurt have no holiday on these days, so every holiday is the script's own.
DAYS = [day for n in range(86) if (day := date(2024, 9, 3) + timedelta(n)).weekday() < 5]
CAPITAL = ("split", "stock_dividend", "bonus_issue", "rights", "buyback", "treasury_stock_dividend")
REMOVALS = ("delisting", "nationalisation", *INSOLVENCIES, "connect_removal")
TYPES = (*DIVIDENDS, *CAPITAL, *SPIN_OFFS, "merger", *REMOVALS, "shares_change", "listing_change")
TYPES += ("suspension", "sanction", "dividend_confirmation")
SITUATIONS = {
    "packages": "One name has several actions on a day.",
    "sequence": "Such actions are numbered.",
    "last_morning": "A leaver has other actions on its ex-date.",
    "arrivals": "A child or a buyer has actions on the morning of the spin-off or the deal.",
    "late_children": "A child first trades some days after its ex-date.",
    "undescribed_children": "A child has no row in the instruments file.",
    "treatments": "A spin-off is a distribution, temporary or not adjusted.",
    "losses": "Removals have stated prices, and deals have spreads.",
    "index_holidays": "Foreign members trade while the index is shut.",
    "exchange_holidays": "A member's exchange is shut while the index is calculated.",
    "connect": "China Connect is shut while the domestic line trades.",
    "notice": "A departure is announced late.",
    "before_base": "Actions and fixings come before the base date.",
    "rebalances": "There are later compositions.",
    "pending": "A composition is fixed some days before its date.",
    "multiday": "A rebalance takes several days.",
    "by_shares": "Compositions are given as shares.",
    "dead_names": "A composition names a company that has left for good.",
    "fee": "A rebalance costs a fee.",
    "currencies": "Names and terms are in other currencies and minor units.",
    "pocket": "Distributions go to a cash pocket.",
    "factors": "Under the divisor formula, all members have one free float and one cap factor other than 1.",
    "moves": "Prices and rates move.",
}
FEATURES = frozenset((*TYPES, *SITUATIONS))
ANCHORS = ("A", "M", "Z")  # These are in every composition and never leave, so there is always a basket.


@dataclass
class Script:
    rulebook: dict
    days: list
    names: dict  # The currency and exchange of each name, and a price unless it is a child.
    seed: int = 0
    by_shares: bool = False
    has_counts: bool = False
    has_dead_names: bool = False
    has_factors: bool = False
    events: list = field(default_factory=list)
    compositions: list = field(default_factory=list)  # The fixing day, the day, and a size for each name.
    holidays: list = field(default_factory=list)  # A day and an exchange.
    moves: list = field(default_factory=list)  # A day, a name or a currency, and a factor.


def invent(seed, features=FEATURES):
    return replace(Author(seed, features).write(), seed=seed)


class Author:
    def __init__(self, seed, features):
        self.random, self.features = Random(seed), features
        self.pool, self.busy, self.halted = list("ABCDEFGHMWXYZ"), set(), {}

    def has(self, feature, chance=1.0):
        return self.random.random() < chance and feature in self.features

    def part(self, low, high):
        """A number of hundredths."""
        return Decimal(self.random.randint(low, high)) / 100

    def some(self, kinds):
        return self.random.choice([kind for kind in kinds if kind in self.features] or [None])

    def write(self):
        random = self.random
        self.base = random.randint(2, 5) if self.has("before_base", 0.6) else 0
        self.script = script = Script(self.rulebook(), DAYS, {name: self.listing() for name in self.pool})
        for name, row in script.names.items():
            row["price"] = Decimal(random.randint(2, 20) * 10)
            if name in "HW" and self.has("connect"):
                row |= {"exchange": "XSSC", "domestic": f"{name}D"}
        script.by_shares, script.has_dead_names = self.has("by_shares", 0.3), self.has("dead_names")
        script.has_counts = not script.by_shares and self.has("shares_change", 0.7)
        rates = [("index_holidays", "XNYS", 0.08), ("exchange_holidays", "XLON", 0.1), ("connect", "XSSC", 0.2)]
        for feature, exchange, chance in rates:
            days = DAYS[self.base + 1 if exchange == "XNYS" else 1 : -1]
            script.holidays += [(day, exchange) for day in days if self.has(feature, chance)]
        for n in range(1, len(DAYS)):
            self.busy = set()
            for _ in range(random.choice((0, 1, 2, 2, 3, 4))):
                self.happen(n)
        self.compose([day for day in DAYS if (day, "XNYS") not in script.holidays])
        if self.has("moves"):
            movers = [*script.names, *(("EUR", "GBP", "JPY", "ZAR") if self.has("currencies") else ())]
            script.moves = [(day, name, self.part(95, 105)) for day in DAYS[1:] for name in movers]
        script.has_factors = script.rulebook["formula"] == "divisor" and self.has("factors", 0.5)
        return script

    def rulebook(self):
        methods = ["target_weights", "share_fixing", *(["multiday"] if self.has("multiday") else [])]
        rebalance = {"method": self.random.choice(methods)}
        if rebalance["method"] == "multiday":
            rebalance["days"] = self.random.randint(2, 4)
        if self.has("fee", 0.2):
            rebalance["fee"] = Decimal("0.002")
        return {
            "code": "T",
            "name": "An invented index",
            "currency": "USD",
            "base_date": DAYS[self.base],
            "base_level": 1000,
            "calendar": "XNYS",
            "formula": self.random.choice(("standard", "divisor")),
            "variants": ["GTR"],
            "cash_pocket": self.has("pocket", 0.25),
            "rounding": {"level": 8, "divisor": 12},
            "rebalance": rebalance,
        }

    def listing(self):
        currency = self.random.choice(("EUR", "GBX", "JPY", "ZAc")) if self.has("currencies", 0.5) else "USD"
        return {"currency": currency, "exchange": self.random.choice(("XNYS", "XLON", "XETR"))}

    def compose(self, days):
        def sizes():
            chosen = [name for name in self.pool if name in ANCHORS or self.random.random() < 0.75]
            return {name: self.random.randint(1, 9) for name in chosen}

        early = self.script.by_shares and self.has("pending", 0.5)
        self.script.compositions.append((days[0 if early else self.base], days[self.base], sizes()))
        fixing = self.base + self.random.randint(1, 6)
        while self.has("rebalances") and fixing < len(days) - 10:
            day = fixing + (self.random.randint(1, 5) if self.has("pending", 0.8) else 0)
            if len(self.script.compositions) == 1 and self.base and self.has("pending", 0.4):
                fixing = 1
            self.script.compositions.append((days[fixing], days[day], sizes()))
            fixing = day + self.script.rulebook["rebalance"].get("days", 1) + self.random.randint(0, 6)

    def happen(self, n):
        left = {each["instrument"] for each in self.script.events if is_departure(each)}
        free = [name for name in self.pool if name not in left and name not in self.busy]
        if len(free) < 2:
            return
        name, other = self.random.sample(free, 2)
        self.busy.add(name)
        draw = self.random.random()
        if draw < 0.12 and name not in ANCHORS:
            if self.has("last_morning", 0.5):
                self.distribute(n, name, other)
            self.depart(n, name, self.random.choice([each for each in free if each not in self.busy] or [None]))
        elif draw < 0.24:
            self.change_standing(n, name)
        else:
            self.distribute(n, name, other)

    def add(self, n, name, kind, **terms):
        event = {"ex_date": DAYS[n], "instrument": name, "type": kind, **terms}
        if kind and n < len(DAYS):
            self.script.events.append(event)
        return event

    def distribute(self, n, name, other=None):
        kinds = [*DIVIDENDS[:3], *DIVIDENDS, *CAPITAL, *CAPITAL[:5]]
        kinds += ["spin_off", "spin_off", "share_distribution"] if other else []
        chosen = dict.fromkeys(
            self.some(kinds) for _ in range(self.random.randint(2, 4) if self.has("packages", 0.45) else 1)
        )
        events = [self.add(n, name, kind, **self.terms(n, name, kind, other)) for kind in chosen if kind]
        if len(events) > 1 and self.has("sequence", 0.3):
            for number, event in enumerate(events[: self.random.randint(1, len(events))], 1):
                event["sequence"] = number
        for event in events:
            if event["type"] == "dividend" and self.has("dividend_confirmation", 0.25):
                event["confirmed"] = (DAYS[n] + timedelta(self.random.randint(1, 9)), self.part(50, 150))
            elif "part" in event and event["type"] not in SPIN_OFFS and self.has("currencies", 0.2):
                event["currency"] = self.random.choice(("USD", "EUR", "GBP", "GBX"))

    def terms(self, n, name, kind, other):
        def shares(*ratios):
            return dict(zip(("shares", "per"), map(Decimal, self.random.choice(ratios)), strict=True))

        if kind in DIVIDENDS:
            return {"part": self.part(1, 9)}
        if kind == "split":
            return shares((2, 1), (3, 2), (1, 2), (1, 3))
        if kind == "rights":
            price = self.random.choice((self.part(40, 85), self.part(40, 85), self.part(92, 99), self.part(105, 120)))
            return shares((1, 4), (1, 2), (1, 1)) | {"part": price + Decimal("0.003")}
        if kind == "buyback":
            return shares((1, 10), (1, 5)) | {"part": self.part(90, 135) + Decimal("0.003")}
        if kind == "share_distribution":
            self.meet(n, other)
            return {"other": other, "part": self.part(5, 15)}
        if kind == "spin_off":
            return shares((1, 1), (1, 2), (1, 5)) | {"part": self.part(10, 25)} | self.child(n, name)
        return shares((1, 10), (1, 4), (1, 2))

    def meet(self, n, name):
        """A name's shares change hands on this morning, and it may have actions of its own."""
        if name not in self.busy and self.has("arrivals", 0.5):
            self.distribute(n, name)
        self.busy.add(name)

    def child(self, n, parent):
        names = self.script.names
        child = f"{self.random.choice('CKY')}{len(names)}"
        names[child] = {"currency": names[parent]["currency"], "exchange": self.listing()["exchange"]}
        if self.has("undescribed_children", 0.2):
            del names[child]["exchange"]
        elif self.has("currencies", 0.3):
            names[child] = self.listing()
        terms = {"other": child, "is_priced": self.random.random() < 0.5}
        terms["delay"] = self.random.randint(1, 4) if self.has("late_children", 0.3) else 0
        if self.has("treatments", 0.3):
            return terms | {"treatment": self.random.choice(("distribution", "temporary", "none"))}
        self.pool.append(child)
        buyers = [name for name in ANCHORS if name not in self.busy]
        if buyers and self.has("merger") and self.has("arrivals", 0.15):
            self.busy.add(buyer := self.random.choice(buyers))
            self.add(n, child, "merger", other=buyer, stock=Decimal(1), part=Decimal(1))
        elif self.has("arrivals", 0.3):
            self.distribute(n, child)
        self.busy.add(child)
        return terms

    def depart(self, n, name, buyer):
        kind = self.some(["merger"] * 6 + [*REMOVALS, "listing_change", "sanction"])
        terms = {"treatment": {"listing_change": "remove", "sanction": "delete"}.get(kind)}
        if kind == "merger":
            if not buyer:
                return
            self.meet(n, buyer)
            terms = {"other": buyer, "stock": self.random.choice((Decimal(0), Decimal(1), self.part(20, 80)))}
            terms["part"] = self.part(90, 110) if self.has("losses", 0.4) else Decimal(1)
        elif kind in INSOLVENCIES and self.has("losses", 0.4):
            terms = {"treatment": "worthless"}
        elif kind != "listing_change" and self.has("losses", 0.4):
            terms["part"] = self.part(30, 110)
        if self.has("notice", 0.4):
            terms["announcement_date"] = DAYS[max(0, n - self.random.randint(0, 3))]
        self.add(n, name, kind, **{key: value for key, value in terms.items() if value is not None})

    def change_standing(self, n, name):
        kind = self.some(("shares_change", "shares_change", "suspension", "sanction", "listing_change"))
        if kind == "shares_change":
            if self.has("packages", 0.3):
                self.distribute(n, name)
            self.add(n, name, kind, part=self.part(70, 140))
        elif kind == "listing_change":
            self.add(n, name, kind, ticker=f"{name}{n}")
        elif kind and self.halted.get(name, 0) < n and "domestic" not in self.script.names[name]:
            self.halted[name] = end = min(n + self.random.randint(1, 6), len(DAYS) - 1)
            if kind == "suspension" and end > n:
                self.add(n, name, kind, until=DAYS[end])
            elif name in ANCHORS[1:] and self.base < n < end:
                self.add(n, name, kind, until=DAYS[end], treatment=self.random.choice(("freeze", "ineligible")))
