"""The last price of every name and the last rate of every currency, as a broker's screen shows them."""

from decimal import Decimal

from tests.holder.market import MINOR_UNITS


class Quotes:
    def __init__(self, home, currencies):
        self.home, self.currencies = home, currencies
        self.prices, self.rates, self.traded = {}, {home: Decimal(1)}, set()

    def take_rates(self, rows):
        for row in rows:
            if row["quote"] == self.home:
                self.rates[row["base"]] = row["rate"]
            else:
                assert row["base"] == self.home, "The holder knows no cross rates."
                self.rates[row["quote"]] = 1 / row["rate"]

    def rate(self, currency):
        return self.rates[MINOR_UNITS[currency]] / 100 if currency in MINOR_UNITS else self.rates[currency]

    def fx(self, name):
        return self.rate(self.currencies.get(name, self.home))

    def worth(self, name):
        """One share, in the index currency."""
        return self.prices[name] * self.fx(name)

    def value(self, shares):
        return sum(number * self.worth(name) for name, number in shares.items())

    def money(self, action, column):
        """An action's amount or price, in the index currency."""
        rate = self.rate(action["currency"]) if "currency" in action else self.fx(action["instrument"])
        return action.get(column, 0) * rate

    def mark(self, name, worth):
        self.prices[name] = worth / self.fx(name)
