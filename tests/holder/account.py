"""A brokerage account, kept like a fund: its level is its value for each unit."""

from decimal import Decimal


def add(holdings, shares):
    for name, number in shares.items():
        holdings[name] = holdings.get(name, 0) + number


class Account:
    def __init__(self, quotes, standard):
        self.quotes, self.standard = quotes, standard
        self.shares, self.pocket, self.units = {}, Decimal(0), Decimal(1)
        self.frozen = set()

    def value(self):
        return self.quotes.value(self.shares) + self.pocket

    def level(self):
        return self.value() / self.units

    def tradable(self):
        return {name: number for name, number in self.shares.items() if name not in self.frozen}

    def weights(self):
        total = self.quotes.value(self.shares)
        return {name: number * self.quotes.worth(name) / total for name, number in self.shares.items()}

    def spread(self, cash):
        """Cash that has just arrived buys more of everything (standard), or redeems units (divisor)."""
        if cash and self.standard:
            tradable = self.tradable()
            part = cash / self.quotes.value(tradable)
            add(self.shares, {name: number * part for name, number in tradable.items()})
        elif cash:
            value = self.value()
            self.units *= value / (value + cash)

    def scale(self, factor):
        """Changes the level by a factor, as a fee does."""
        if self.standard:
            self.shares = {name: number * factor for name, number in self.shares.items()}
            self.pocket *= factor
        else:
            self.units /= factor

    def trade_into(self, shares, exactly, with_pocket=True):
        """Sells all that is not frozen, and buys `shares`: `exactly` those, or as many in proportion as it can pay."""
        cash = self.quotes.value(self.tradable())
        if with_pocket:
            cash, self.pocket = cash + self.pocket, Decimal(0)
        self.shares = {name: number for name, number in self.shares.items() if name in self.frozen}
        shares = {name: number for name, number in shares.items() if number and name not in self.frozen}
        cost = self.quotes.value(shares)
        add(self.shares, shares if exactly else {name: number * cash / cost for name, number in shares.items()})
        self.spread(cash - cost if exactly else 0)
