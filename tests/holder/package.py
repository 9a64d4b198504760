"""What one day's actions of one name make of one share held the evening before."""

from dataclasses import dataclass, field
from decimal import Decimal

ONE = Decimal(1)
DIVIDENDS = ("dividend", "special_dividend", "return_of_capital", "scrip_dividend", "optional_dividend")
SPIN_OFFS = ("spin_off", "share_distribution")
INSOLVENCIES = ("insolvency", "liquidation")
FOR_GOOD = ("merger", "delisting", "nationalisation", *INSOLVENCIES)
NEED_A_TRADE = (*DIVIDENDS, "treasury_stock_dividend", "rights", "buyback")
PACKAGED = (*NEED_A_TRADE, *SPIN_OFFS, "split", "stock_dividend", "bonus_issue")


def ratio(action):
    return action.get("shares", 0) / action.get("per", ONE)


def is_departure(action):
    return action["type"] in (*FOR_GOOD, "connect_removal") or action.get("treatment") in ("remove", "delete")


def in_sequence(actions):
    """The packages of one name and day: one for each `sequence`, and those with no number last."""
    numbers = sorted({each["sequence"] for each in actions if "sequence" in each})
    groups = ([each for each in actions if each.get("sequence") == number] for number in [*numbers, None])
    return [group for group in groups if group]


def take_turn(name, groups):
    """Takes a name's packages out of `groups`, after those of other names that have lower numbers."""
    own = [group for group in groups if group[0]["instrument"] == name]
    highest = max((group[0].get("sequence", 0) for group in own), default=0)
    lower = [group for group in groups if group not in own and group[0].get("sequence", highest) < highest]
    taken = sorted(lower, key=lambda group: group[0]["sequence"]) + own
    groups[:] = [group for group in groups if group not in taken]
    return taken


def morning_order(actions):
    """Targets, removals, temporary children, parents and the rest, by name. Shares arrive before their actions."""
    targets = {each["instrument"] for each in actions if each["type"] == "merger"}
    order, visited = [], set()

    def rank(action):
        leaves = action["type"] != "merger", not is_departure(action), action["type"] == "temporary"
        return *leaves, "other" not in action, action["instrument"]

    def visit(name):
        if name not in visited:
            visited.add(name)
            for each in actions:
                if each.get("other") == name and not (each["type"] == "merger" and name in targets):
                    visit(each["instrument"])
            order.append(name)

    actions = sorted(actions, key=rank)
    for action in actions:
        visit(action["instrument"])
    return order


@dataclass
class Package:
    """Money is in the index currency."""

    name: str
    before: Decimal
    shares: Decimal = ONE
    free_shares: Decimal = ONE
    cash: Decimal = Decimal(0)
    subscription: Decimal = Decimal(0)
    children: dict = field(default_factory=dict)

    @classmethod
    def of(cls, name, actions, quotes):
        it, split = cls(name, quotes.worth(name)), ONE
        it.cash += sum(quotes.money(each, "amount") for each in actions if each["type"] in DIVIDENDS)
        it.cash += sum(
            ratio(each) * quotes.money(each, "price") for each in actions if each.get("treatment") == "distribution"
        )
        for each in actions:
            if each["type"] == "treasury_stock_dividend":
                it.cash += (it.before - it.cash) * ratio(each) / (1 + ratio(each))
        for each in actions:
            kind, new = each["type"], ratio(each)
            price = quotes.money(each, "price") + quotes.money(each, "dividend_disadvantage")
            if kind == "split":
                split *= new
            elif kind in ("stock_dividend", "bonus_issue"):
                it.free_shares += new
                it._subscribe(new, price)
            elif kind == "rights" and "price" in each and price < it.before - it.cash:
                it._subscribe(new, price)
            elif kind == "buyback" and price > it.before - it.cash:
                it._subscribe(-new, price)
            elif kind in SPIN_OFFS and each.get("treatment") not in ("distribution", "none"):
                it.children[each["other"]] = it.children.get(each["other"], 0) + new
        it.shares *= split
        it.free_shares *= split
        return it

    def _subscribe(self, shares, price):
        self.shares += shares
        self.subscription += shares * price

    def after(self, quotes):
        """What one share is worth afterwards."""
        return (self.before - self.cash + self.subscription - quotes.value(self.children)) / self.shares

    def outcome(self, held, standard, keeps_cash):
        """The shares, the cash to reinvest across the basket, and the cash to keep, that `held` shares turn into."""
        kept = self.cash if keeps_cash else 0
        net = self.cash - kept - self.subscription
        scale = (self.before - kept) / (self.before - kept - net) if standard else 1
        shares = {name: held * scale * each for name, each in {self.name: self.shares, **self.children}.items()}
        return shares, 0 if standard else held * net, held * kept
