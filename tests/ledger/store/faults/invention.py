"""An invented market for the simulation. Its facts crowd around the latest day, where the checkpoints are."""

from datetime import date, timedelta
from decimal import Decimal

from ledger.events import actions
from ledger.events.compositions import CompositionSet, Target
from ledger.events.market import ClosesRecorded, FxRatesRecorded, Quote
from ledger.events.reference import Description, HolidayDeclared, InstrumentsDescribed, TaxRateSet
from ledger.values import ALWAYS

BASE = date(2024, 1, 22)
NAMES = "ABCDEFG"
COUNTRIES = ("US", "DE", "JP")


class Market:
    def __init__(self, chance):
        self.chance, self.today = chance, BASE
        self.formula = chance.choice(["divisor", "divisor", "standard", "price_weighted"])
        self.wants_approval = chance.random() < 0.4
        self.late_variant = chance.random() < 0.3
        self._actions, self._compositions = [], [BASE]

    def rulebook(self):
        """Each call gives another edition of the same index."""
        pick = self.chance.choice
        method = pick(["target_weights", "share_fixing", "multiday"])
        return f"""
            code = "T"
            name = "An invented index"
            currency = "USD"
            base_date = {BASE}
            base_level = 1000
            formula = "{self.formula}"
            variants = ["NTR", "PR"]
            variant_base_dates = {{ {f"PR = {BASE + timedelta(9)}" if self.late_variant else ""} }}
            rounding = {{ level = 6, price = {pick([1, 4])}, shares = {pick([6, 10])} }}
            rebalance = {{ method = "{method}", days = {3 if method == "multiday" else 1}, fee = {pick([0, 0.002])} }}
            corrections = {{ approval = {str(self.wants_approval).lower()} }}
            [actions]
            notice_days = {pick([2, 5])}
            share_change_threshold = 0.05
            remove_spin_offs_after = {pick([2, 9])}
            outside_buyer = "{pick(["spread", "replace"])}"
        """

    def number(self, low, high):
        return Decimal(self.chance.randint(round(low * 100), round(high * 100))).scaleb(-2)

    def day(self, ahead=6):
        back = self.chance.choice([3, 8, 8, 40])
        return max(BASE, self.today + timedelta(self.chance.randint(-back, ahead)))

    def beginning(self):
        rows = {name: self._description() for name in NAMES}
        return {
            "instruments": [InstrumentsDescribed(date=ALWAYS, rows=rows)],
            "taxes": [TaxRateSet(date=ALWAYS, country=country, rate=Decimal("0.2")) for country in COUNTRIES],
            "fx": [self._rates(BASE)],
            "prices": [self._closes(BASE, NAMES)],
            "compositions": [self._composition(BASE, BASE)],
        }

    def next_days(self):
        days = [self.today + timedelta(n + 1) for n in range(self.chance.randint(1, 4))]
        self.today = days[-1]
        return {
            "prices": [self._closes(day, self.chance.sample(NAMES, self.chance.choice([6, 7, 7]))) for day in days],
            "fx": [self._rates(day) for day in days if self.chance.random() < 0.7],
        }

    def price(self):
        return {"prices": [self._closes(self.day(0), self.chance.sample(NAMES, 2))]}

    def rate(self):
        return {"fx": [self._rates(self.day(0))]}

    def composition(self):
        """A new one, or another version of one that was given before."""
        day = self.chance.choice([self.day(10), self.chance.choice(self._compositions[-3:])])
        self._compositions.append(day)
        return {"compositions": [self._composition(day, day - timedelta(self.chance.choice([0, 2, 6, 12])))]}

    def action(self):
        pick, day = self.chance.choice, self.day(2)
        name, other = self.chance.sample(NAMES, 2)
        late = {"announcement_date": day - timedelta(pick([0, 1]))}
        kind, terms = pick(
            [
                (actions.DividendDeclared, {"amount": self.number(0.1, 2)}),
                (actions.SpecialDividendDeclared, {"amount": self.number(0.1, 2), "currency": "EUR"}),
                (actions.SharesSplit, {"shares": 5, "per": 4}),
                (actions.RightsIssued, {"shares": 1, "per": 5, "price": self.number(30, 60)}),
                (actions.SharesChanged, {"shares": self.number(1000, 9000)}),
                (actions.CompanySpunOff, {"other": other, "shares": 1, "per": 10}),
                (actions.CompanyMerged, {"other": other, "shares": 1, **late}),
                (actions.InstrumentDelisted, late),
                (actions.InstrumentDelisted, late),
                (actions.ListingChanged, {"currency": pick(["EUR", "USD"]), "treatment": "keep"}),
            ]
        )
        self._actions.append(kind(date=day, instrument=name, id=f"X{len(self._actions)}", **terms))
        return {"actions": self._actions[-1:]}

    def moved_action(self):
        if not self._actions:
            return self.action()
        return {"actions": [self.chance.choice(self._actions[-3:]).model_copy(update={"date": self.day(8)})]}

    def confirmed_dividend(self):
        terms = {"date": self.day(0), "instrument": self.chance.choice(NAMES)}
        confirmed = terms["date"] + timedelta(self.chance.randint(0, 6))
        return {
            "actions": [
                actions.DividendDeclared(amount=1, treatment="estimated", **terms),
                actions.DividendConfirmed(amount=self.number(0.5, 2), confirmed_date=confirmed, **terms),
            ]
        }

    def holiday(self):
        day = max(
            self.chance.choice([self.day(), self.today + timedelta(self.chance.randint(1, 5))]), BASE + timedelta(10)
        )
        return {
            "holidays": [
                HolidayDeclared(date=day, exchange="weekdays", status="open" if day.weekday() > 4 else "closed")
            ]
        }

    def description(self):
        rows = {self.chance.choice(NAMES): self._description()}
        return {
            "instruments": [InstrumentsDescribed(date=self.chance.choice([ALWAYS, self.day(), self.day()]), rows=rows)]
        }

    def tax_rate(self):
        return {"taxes": [TaxRateSet(date=self.day(), country=self.chance.choice(COUNTRIES), rate=self.number(0, 0.4))]}

    def _description(self):
        return Description(currency=self.chance.choice(["USD", "USD", "EUR"]), country=self.chance.choice(COUNTRIES))

    def _closes(self, day, names):
        return ClosesRecorded.of(day, {name: Quote(self.number(47, 53)) for name in names})

    def _rates(self, day):
        return FxRatesRecorded(date=day, rates={"EUR/USD": self.number(1.05, 1.15)})

    def _composition(self, day, fixing):
        names = self.chance.sample(NAMES, 5)
        if self.formula == "price_weighted" or self.chance.random() < 0.3:
            targets = {
                name: Target(shares=1 if self.formula == "price_weighted" else self.number(1000, 9000))
                for name in names
            }
        else:
            targets = {name: Target(weight=Decimal(part) / 20) for name, part in zip(names, range(2, 7), strict=True)}
        return CompositionSet(date=day, fixing_date=fixing, targets=targets)
