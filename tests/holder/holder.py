"""Somebody who holds the index's shares, takes up every right and keeps all that arrives, day by day."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from math import prod

from tests.holder import package as terms
from tests.holder.account import Account, add
from tests.holder.orders import ShareOrder, WeightOrder
from tests.holder.package import Package, is_departure, ratio
from tests.holder.quotes import Quotes

DAY = timedelta(days=1)
WORTHLESS = Decimal("0.00000001")
BASE_DIVISOR = 1_000_000
NOTICE_DAYS = 2
MOVE_NO_SHARES = ("suspension", "resumption", "sanction", "sanction_lifted", "listing_change", "dividend_confirmation")


@dataclass
class Claim:
    """What a China Connect holiday keeps from the holder for now. Money is in the name's currency."""

    name: str
    shares: dict
    cash: Decimal
    kept: Decimal
    fall: Decimal  # The part of the name's price that is left once it is ex. It is 1 after a close.


class Holder:
    def __init__(self, market):
        self.market, self.rules = market, market.rulebook
        self.names = {row["instrument"]: row for row in market.rows["instruments"]}
        self.closed = {(row["date"], row["exchange"]) for row in market.rows["holidays"] if row["status"] == "closed"}
        self.quotes = Quotes(self.rules["currency"], {name: row["currency"] for name, row in self.names.items()})
        self.standard = self.rules["formula"] == "standard"
        self.account, self.orders = Account(self.quotes, self.standard), []
        self.counts = {row["instrument"]: row["shares_outstanding"] for row in market.rows["universe"]}
        self.is_own_count = not self.counts and "shares" in market.rows["compositions"][0]
        self.gone, self.temporary = set(), set()
        self.notices, self.claims, self.corrections = [], [], []
        self.recounts, self.growth, self.spared = {}, {}, []
        self.own_issues = {}  # By name, what takeovers add to a waiting count in each basket that is its own count.
        self.fee, self.estimates, self.last_level = 0, [], Decimal(1)
        self.situations = Counter()

    def levels(self):
        """The level of every calculation day from the base date on."""
        closes, rates, actions = self.market.by("prices"), self.market.by("fx"), self.market.by("actions", "ex_date")
        compositions = self.market.by("compositions").values()
        levels, self.day, last = {}, min(closes), max(closes)
        while self.day <= last:
            self.closes = {row["instrument"]: row["close"] for row in closes[self.day]}
            self.morning(actions[self.day])
            self.take_closes(self.closes)
            for order in self.orders:
                order.see_closes()  # At the rates of the close before, as the methodology's ratio R has them.
            if self.is_open(self.day):
                self.quotes.take_rates(rates[self.day])
                level = self.account.level()  # Before a fixing collects what was postponed.
                for rows in compositions:
                    if rows[0].get("fixing_date", rows[0]["date"]) == self.day:
                        self.fix(rows)
                if self.day == self.rules["base_date"]:
                    self.open_account()
                if self.account.shares:
                    levels[self.day] = self.last_level = level or self.account.level()
                    self.rebalance()
            self.day += DAY
        return levels

    def is_open(self, day, name=None):
        """Whether the index is calculated, or the name's exchange trades."""
        exchange = self.names.get(name, {}).get("exchange") if name else self.rules["calendar"]
        return day.weekday() < 5 and (day, exchange) not in self.closed

    def is_connect_holiday(self, name):
        return "domestic" in self.names.get(name, {}) and not self.is_open(self.day, name)

    def note(self, situation, name=None):
        """Counts a situation, if it touches what is held or ordered."""
        if name is None or name in self.account.shares or any(name in order.names for order in self.orders):
            self.situations[situation] += 1

    def take_closes(self, closes):
        for name, row in self.names.items():
            if self.is_connect_holiday(name) and row["domestic"] in closes:
                closes[name] = closes[row["domestic"]]
        self.quotes.prices.update(closes)
        self.quotes.traded.update(closes)
        self.gone -= closes.keys()
        self.claims = [replace(claim, fall=1) if claim.name in closes else claim for claim in self.claims]
        if not self.is_open(self.day) and closes.keys() & self.account.shares.keys():
            self.note("close on an index holiday")

    def fix(self, rows):
        self.collect_claims(lambda claim: claim.fall != 1)
        if any(row["instrument"] in self.gone for row in rows):
            self.note("dead name in a composition")
        day, by_shares = rows[0]["date"], "shares" in rows[0]
        given = {row["instrument"]: row["shares" if by_shares else "weight"] for row in rows}
        given = {name: number for name, number in given.items() if name not in self.gone}
        rules = self.rules.get("rebalance", {}) if day > self.rules["base_date"] else {}
        method = "shares" if by_shares else rules.get("method", "target_weights")
        if method == "share_fixing":
            value = (self.account.value() or self.rules["base_level"] * BASE_DIVISOR) / sum(given.values())
            given = {name: value * weight / self.quotes.worth(name) for name, weight in given.items()}
        if method in ("shares", "share_fixing"):
            self.orders.append(ShareOrder(day, given, self.account))
        else:
            self.orders.append(WeightOrder(day, given, self.account, rules.get("days", 1)))
        self.note(f"composition by {method}")

    def open_account(self):
        self.account.units = Decimal(1 if self.standard else BASE_DIVISOR)
        self.account.pocket = self.rules["base_level"] * self.account.units
        self.take_step()

    def take_step(self):
        """Trades for the latest order that is due, which replaces what is left of earlier ones."""
        due = max((order for order in self.orders if order.first_day <= self.day), key=lambda order: order.first_day)
        due.step()
        self.orders = [order for order in self.orders if order.steps and order.first_day >= due.first_day]

    def rebalance(self):
        if any(order.first_day <= self.day for order in self.orders):
            self.collect_claims(lambda claim: claim.fall != 1)
            before = self.account.weights()
            self.take_step()
            after = self.account.weights()
            turnover = sum(abs(after.get(name, 0) - before.get(name, 0)) for name in before | after)
            self.fee = self.rules.get("rebalance", {}).get("fee", 0) * turnover

    def morning(self, actions):
        self.account.frozen -= {each["instrument"] for each in actions if each["type"] == "sanction_lifted"}
        self.account.frozen |= {each["instrument"] for each in actions if each.get("treatment") == "freeze"}
        self.collect_claims(lambda claim: self.is_open(self.day, claim.name))
        self.note_situations(actions)
        due = [action for day, action in self.notices if day == self.day]
        self.notices = [(day, action) for day, action in self.notices if day > self.day]
        if self.is_open(self.day):
            guests = self.temporary & self.quotes.traded
            due += [{"instrument": name, "type": "temporary", "treatment": "remove"} for name in guests]
            self.temporary -= self.quotes.traded
        waiting = [
            each for each in actions if is_departure(each) and "other" in each and self.end_of_notice(each) > self.day
        ]
        actions, self.growth = [*self.put_under_notice(actions), *due], {}
        own = {name: [each for each in actions if each["instrument"] == name] for name in terms.morning_order(actions)}
        groups = [it for name in own for it in terms.in_sequence([a for a in own[name] if a["type"] in terms.PACKAGED])]
        for name in own:
            for group in terms.take_turn(name, groups):
                self.price_children(owner := group[0]["instrument"], group, actions)
                self.note_estimate(owner, group, own[owner])
                self.receive(owner, group)
            for action in own[name]:
                if action["type"] not in terms.PACKAGED:
                    self.apply(name, action)
        for deal in waiting:  # The buyer issues its shares on the ex-date, however long the index waits for them.
            self.issue(deal, self.growth.get(deal["other"], 1))
        if self.is_open(self.day):
            for name in sorted(self.recounts):
                self.recount(name, self.recounts.pop(name))
            self.spared = []
            self.end_morning()
        else:  # Shares that join an order after a change of their count have that change in them.
            self.spared += [(each, name) for each in self.orders for name in self.recounts if name not in each.names]

    def put_under_notice(self, actions):
        """Gives what is left to do today. Of a departure that must wait, that is only an insolvency's price."""
        for action in actions:
            if is_departure(action) and (effective := self.end_of_notice(action)) > self.day:
                self.note("departure under notice", action["instrument"])
                self.notices.append((effective, dict(action)))
                if action["type"] not in terms.INSOLVENCIES or not action.keys() & {"price", "treatment"}:
                    continue
            yield action

    def apply(self, name, action):
        if is_departure(action):
            self.leave(name, action)
        elif action["type"] == "shares_change":
            if name in self.recounts:  # A count that still waits is the measure, if no earlier one is known.
                self.counts.setdefault(name, self.recounts[name])
            self.recounts[name], self.own_issues[name] = action["shares"], {}
        else:
            assert action["type"] in MOVE_NO_SHARES, action

    def price_children(self, parent, group, actions):
        """A new child is worth its stated price, else the shares that it is bought for, else nothing yet.

        A parent whose count is about to change is traded without its child, which is then worth its first close.
        """
        for action in group:
            child = action.get("other")
            if child and child not in self.quotes.prices:
                self.quotes.currencies.setdefault(child, self.quotes.currencies.get(parent, self.quotes.home))
                deals = [each for each in actions if each["instrument"] == child and each["type"] == "merger"]
                bought_for = sum(ratio(deal) * self.quotes.worth(deal["other"]) for deal in deals if "shares" in deal)
                self.quotes.mark(child, self.quotes.money(action, "price") or Decimal(bought_for))
                if parent in self.recounts and not (self.standard or self.quotes.prices[child]):
                    self.quotes.prices[child] = self.closes.get(child, Decimal(0))
            if action.get("treatment") == "temporary":
                self.temporary.add(child)

    def receive(self, name, group):
        """The whole package is worked out as if Connect had never closed, on the shares held and those still owed."""
        account, pocket = self.account, self.rules.get("cash_pocket", False)
        passive = [each for each in group if not (self.is_connect_holiday(name) and each["type"] in terms.NEED_A_TRADE)]
        now, earlier_fall = Package.of(name, passive, self.quotes), prod(c.fall for c in self.claims if c.name == name)
        self.quotes.prices[name] *= earlier_fall
        whole = Package.of(name, group, self.quotes)
        fall = whole.after(self.quotes) / now.after(self.quotes) / earlier_fall
        owing = [claim for claim in self.claims if claim.shares.get(name)]
        held, owed = account.shares.get(name, 0), sum(claim.shares[name] for claim in owing)
        self.quotes.mark(name, (now if held or owed else whole).after(self.quotes))
        self.carry(whole)
        shares, cash, kept = now.outcome(held, self.standard, pocket)
        if name in account.shares:
            add(account.shares, shares | {name: shares[name] - held})
            account.pocket += kept
            account.spread(cash)
        if passive != group and (held or owed):
            self.claims.append(Claim(name, {}, 0, 0, fall))
            owing.append(self.claims[-1])
            self.note("action postponed by Connect")
        elif in_price := [claim for claim in self.claims if claim.name == name and claim.fall != 1]:
            in_price[-1].fall *= fall  # A child takes the same value out of a price, whether that is ex or not.
        if owing:
            claim, (all_shares, all_cash, all_kept) = owing[-1], whole.outcome(held + owed, self.standard, pocket)
            add(claim.shares, all_shares)
            add(claim.shares, {each: -number for each, number in (shares | {name: shares[name] + owed}).items()})
            claim.cash += (all_cash - cash) / self.quotes.fx(claim.name)
            claim.kept += (all_kept - kept) / self.quotes.fx(claim.name)

    def carry(self, package):
        """Whatever counts in shares of the name follows the package."""
        name = package.name
        staying = {child: number for child, number in package.children.items() if child not in self.temporary}
        for order in self.orders:
            order.follow(replace(package, children=staying))
        self.growth[name] = self.growth.get(name, 1) * package.shares
        for counts in (self.counts, self.recounts):
            if name in counts:
                counts[name] *= package.shares
        for basket in self.own_issues.get(name, ()):
            self.own_issues[name][basket] *= package.shares
        for _, deal in self.notices:
            if deal.get("other") == name and "shares" in deal:
                deal["shares"] *= package.free_shares

    def collect_claims(self, is_due):
        """A price with no close since the ex-date still contains the claim, which must not count twice."""
        due = list(filter(is_due, self.claims))
        self.claims = [claim for claim in self.claims if claim not in due]
        cash = 0
        for claim in due:
            self.quotes.prices[claim.name] *= claim.fall
            held = {name: number for name, number in claim.shares.items() if name in self.account.shares}
            add(self.account.shares, held)
            self.account.pocket += claim.kept * self.quotes.fx(claim.name)
            cash += claim.cash * self.quotes.fx(claim.name) + self.quotes.value(claim.shares) - self.quotes.value(held)
        self.account.spread(cash)

    def leave(self, name, action):
        self.collect_claims(lambda claim: claim.name == name and claim.fall != 1)
        if action.get("treatment") == "worthless":
            self.quotes.prices[name] = WORTHLESS
        elif "price" in action:
            self.quotes.mark(name, self.quotes.money(action, "price"))
        if self.end_of_notice(action) > self.day:
            return
        buyer, new, cash = action.get("other"), ratio(action), self.quotes.money(action, "amount")
        self.gone.add(name)
        for claim in self.claims:
            claim.cash += claim.shares.pop(name, 0) * self.quotes.worth(name) / self.quotes.fx(claim.name)
        if buyer and action["ex_date"] == self.day:
            self.issue(action, 1)
        for order in self.orders:
            order.drop(name, buyer, new, cash)
        if name in self.account.shares:
            held, proceeds = self.account.shares.pop(name), self.quotes.worth(name)
            if new and buyer in self.account.shares:
                self.account.shares[buyer] += held * new
                proceeds = cash if self.standard else proceeds - new * self.quotes.worth(buyer)
            self.account.spread(held * proceeds)

    def issue(self, deal, growth):
        name, buyer, new = deal["instrument"], deal["other"], ratio(deal) * growth
        target = self.recounts.get(name) or self.counts.get(name, 0)
        for counts in (self.counts, self.recounts):
            if buyer in counts:
                counts[buyer] += target * new
        if self.is_own_count and buyer in self.recounts and name not in self.recounts:
            baskets = {self.account: self.account.shares} | {order: order.names for order in self.orders}
            add(self.own_issues[buyer], {it: (held.get(name, target) - target) * new for it, held in baskets.items()})

    def end_of_notice(self, action):
        if "announcement_date" not in action or action["type"] == "sanction":
            return self.day
        day, days_left = action["announcement_date"], NOTICE_DAYS + 1
        while days_left:
            day += DAY
            days_left -= self.is_open(day)
        return max(day, self.day)

    def recount(self, name, count):
        def scaled(held, basket=self.account):
            if self.is_own_count:
                return count + self.own_issues[name].get(basket, 0)
            return held * count / self.counts.get(name, count)

        if not self.standard:
            for order in self.orders:
                if isinstance(order, ShareOrder) and name in order.names and (order, name) not in self.spared:
                    order.names[name] = scaled(order.names[name], order)
            if held := self.account.tradable().get(name):
                self.account.shares[name] = scaled(held)
                self.account.spread((held - scaled(held)) * self.quotes.worth(name))
        self.counts[name] = count

    def note_estimate(self, name, group, own):
        """What a confirmation will add, for the shares that were paid the estimate."""
        estimate = next((each for each in group if each["type"] == "dividend"), None)
        final = next((each for each in own if each["type"] == "dividend_confirmation"), None)
        if estimate and final:
            day = final["confirmed_date"] + DAY
            day += DAY * ((4 - day.weekday()) % 7)
            day += DAY * (not self.is_open(day, name))
            while not self.is_open(day):
                day += DAY
            held = self.account.shares.get(name, Decimal(0)) / (self.last_level if self.standard else 1)
            self.estimates.append((day, name, (final["amount"] - estimate["amount"]) * held))

    def end_morning(self):
        """A confirmed dividend is a part of the level (standard), or points of its ex-date. The fee comes last."""
        new = [(day, name, each / self.account.units) for day, name, each in self.estimates]  # Due now after a holiday.
        if owed := sum(each * self.quotes.fx(name) for day, name, each in self.corrections + new if day == self.day):
            self.account.scale(1 + (owed if self.standard else owed / self.account.level()))
        self.account.scale(1 - self.fee)
        self.corrections += [(day, name, owed / self.account.units) for day, name, owed in self.estimates]
        self.fee, self.estimates = 0, []

    def note_situations(self, actions):
        for action in actions:
            name = action["instrument"]
            others = [each for each in actions if each["instrument"] == name and each is not action]
            givers = {each["type"] for each in actions if each.get("other") == name}
            found = {
                action["type"]: True,
                f"treatment {action.get('treatment')}": "treatment" in action,
                "several actions of a name": others and "sequence" not in action,
                "actions in sequence": others and "sequence" in action,
                "leaver's last morning": any(map(is_departure, others)),
                "action of a buyer": "merger" in givers,
                "action of a pending name": any(name in order.names for order in self.orders),
                "action during a multiday rebalance": any(order.first_day < self.day for order in self.orders),
                "action on an index holiday": not self.is_open(self.day),
                "action on an exchange holiday": not self.is_open(self.day, name),
                "action in another currency": "currency" in action,
                "action in a minor unit": self.quotes.currencies.get(name) in ("GBX", "ZAc"),
            }
            for situation in filter(found.get, found):
                self.note(situation, name)
            if givers & set(terms.SPIN_OFFS):
                self.note("action of a child as it arrives")
            if self.day <= self.rules["base_date"]:
                self.note("action up to the base date")
