"""A composition between its fixing and its last step: an order to buy shares, or to buy weights."""

from tests.holder.account import add


class ShareOrder:
    steps = 1

    def __init__(self, first_day, shares, account):
        self.first_day, self.names, self.account = first_day, shares, account

    def follow(self, package):
        if package.name in self.names:
            add(self.names, package.outcome(self.names.pop(package.name), self.account.standard, keeps_cash=True)[0])

    def drop(self, name, buyer=None, terms=0, cash=0):
        shares = self.names.pop(name, 0)
        if buyer in self.names:
            self.names[buyer] += shares * terms

    def see_closes(self):
        """Closes change no fixed shares."""

    def step(self):
        shares = {name: number for name, number in self.names.items() if name in self.account.quotes.traded}
        self.account.trade_into(shares, exactly=not self.account.standard)
        self.steps = 0


class WeightOrder:
    def __init__(self, first_day, weights, account, steps):
        self.first_day, self.names, self.account, self.steps = first_day, weights, account, steps
        self.quotes, self.has_begun = account.quotes, False
        self.children = {}  # For each share of a parent, the children whose weight is still in the parent's.

    def follow(self, package):
        name = package.name
        for children in self.children.values():
            if name in children:
                children[name] *= package.shares
        if name in self.names:
            children = self.children.get(name) or self.children.pop(name, {})  # Parents queue by their spin-offs.
            add(children, package.children)
            self.children[name] = {child: number / package.shares for child, number in children.items()}

    def drop(self, name, buyer=None, terms=0, cash=0):
        self._split(lambda parent, child: name in (parent, child), counts_others=True)
        weight = self.names.pop(name, 0)
        if buyer in self.names and terms:
            stock = terms * self.quotes.worth(buyer)
            self.names[buyer] += weight * stock / (stock + cash)

    def see_closes(self):
        self._split(lambda parent, child: child in self.quotes.traded)

    def _split(self, is_due, counts_others=False):
        for parent, children in self.children.items():
            if due := {child: children.pop(child) for child in list(children) if is_due(parent, child)}:
                values = {name: number * self.quotes.worth(name) for name, number in {parent: 1, **due}.items()}
                values[parent] += self.quotes.value(children) if counts_others else 0
                part = self.names.pop(parent) / sum(values.values())
                add(self.names, {name: part * value for name, value in values.items()})

    def step(self):
        final = {name: weight for name, weight in self.names.items() if name in self.quotes.traded}
        total = sum(final.values())
        weights = {name: weight * (self.steps - 1) for name, weight in self.account.weights().items()}
        add(weights, {name: weight / total for name, weight in final.items()})
        shares = {name: weight / self.quotes.worth(name) for name, weight in weights.items() if weight}
        self.account.trade_into(shares, exactly=False, with_pocket=not self.has_begun)
        self.steps, self.has_begun = self.steps - 1, True
