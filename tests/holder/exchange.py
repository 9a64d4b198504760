"""Prices a script: gives its actions their terms, and sets each close to its theoretical value times the day's move."""

from collections import defaultdict
from decimal import Context, Decimal

from tests.holder.market import Market
from tests.holder.package import DIVIDENDS, FOR_GOOD, SPIN_OFFS, in_sequence, is_departure, morning_order, ratio
from tests.holder.quotes import Quotes
from tests.holder.script import ANCHORS

RATES = {"EUR": Decimal("1.1"), "GBP": Decimal("1.25"), "JPY": Decimal("0.008"), "ZAR": Decimal("0.05")}
DIRECTIONS = ("part", "stock", "delay", "is_priced", "confirmed", "until")
COUNT = 1_000_000
FACTORS = {"free_float": Decimal("0.5"), "cap_factor": Decimal("0.8")}  # Being the same for all, they move no level.
DIGITS = Context(prec=14)


def written(number):
    return DIGITS.plus(number)


def market_of(script):
    return Exchange(script).trade()


class Exchange:
    def __init__(self, script):
        self.script, self.market = script, Market(script.rulebook)
        self.rows, self.holidays = self.market.rows, set(script.holidays)
        self.quotes = Quotes("USD", {name: row["currency"] for name, row in script.names.items()})
        self.quotes.prices = {name: row["price"] for name, row in script.names.items() if "price" in row}
        self.first_day, self.left, self.sanctioned = {}, {}, {}

    def trade(self):
        script, rates, events = self.script, dict(RATES), defaultdict(list)
        moves = {(day, name): factor for day, name, factor in script.moves}
        for event in script.events:
            events[event["ex_date"]].append(event)
        for self.day in script.days:
            for turn, name in enumerate(morning_order(events[self.day])):
                self.turn = turn
                if self.is_alive(name):
                    self.act(name, [each for each in events[self.day] if each["instrument"] == name], events[self.day])
            for name in filter(self.trades, self.quotes.prices):
                self.close(name, moves.get((self.day, name), 1))
            rates = {currency: rate * moves.get((self.day, currency), 1) for currency, rate in rates.items()}
            self.quote(rates)
            for fixing, day, sizes in script.compositions:
                if fixing == self.day:
                    self.compose(day, sizes)
        self.describe()
        return self.market

    def is_alive(self, name):
        return name in self.quotes.prices and name not in self.left

    def trades(self, name):
        exchange = self.script.names[name].get("exchange", "XNYS")
        is_open = exchange == "XSSC" or (self.day, exchange) not in self.holidays
        return is_open and name not in self.left and self.first_day.get(name, self.day) <= self.day

    def close(self, name, move):
        row, prices = self.script.names[name], self.quotes.prices
        prices[name] = written(prices[name] * (move if name in self.quotes.traded else 1))
        self.quotes.traded.add(name)
        lines = [row["domestic"]] if "domestic" in row else []
        lines += [] if (self.day, row.get("exchange")) in self.holidays else [name]
        self.rows["prices"] += [{"date": self.day, "instrument": line, "close": prices[name]} for line in lines]

    def quote(self, rates):
        rows = [
            {"date": self.day, "base": "USD", "quote": currency, "rate": written(1 / rate)}
            if currency == "JPY"
            else {"date": self.day, "base": currency, "quote": "USD", "rate": written(rate)}
            for currency, rate in rates.items()
        ]
        if {*self.quotes.currencies.values(), *(each.get("currency", "USD") for each in self.script.events)} != {"USD"}:
            self.rows["fx"] += rows
        if (self.day, "XNYS") not in self.holidays:
            self.quotes.take_rates(rows)

    def compose(self, day, sizes):
        dead = {name for name, kind in self.left.items() if kind in FOR_GOOD and self.script.has_dead_names}
        allowed = self.quotes.traded - (self.left.keys() - dead)
        sizes = {name: Decimal(size) for name, size in sizes.items() if name in allowed}
        for name, size in sizes.items():
            row = {"date": day, "instrument": name} | ({"fixing_date": self.day} if self.day < day else {})
            row |= FACTORS if self.script.has_factors else {}
            weight = round(size / sum(sizes.values()), 6)
            self.rows["compositions"].append(
                row | ({"shares": size * COUNT / 5} if self.script.by_shares else {"weight": weight})
            )

    def describe(self):
        script, rows = self.script, self.rows
        for name, row in script.names.items():
            if "exchange" in row and name in self.quotes.prices:
                rows["instruments"].append({"instrument": name} | {key: row[key] for key in row if key != "price"})
            if "domestic" in row:
                line = {"instrument": row["domestic"], "currency": row["currency"], "exchange": "XSHG"}
                rows["instruments"].append(line)
            if "price" in row and script.has_counts:
                rows["universe"].append({"date": script.days[0], "instrument": name, "shares_outstanding": COUNT})
        status = dict.fromkeys(script.holidays, "closed")
        if any("domestic" in row for row in script.names.values()):
            status = {(day, exchange): "open" for exchange in ("XSSC", "XSHG") for day in script.days} | status
        rows["holidays"] = [{"date": day, "exchange": mic, "status": it} for (day, mic), it in status.items()]

    def record(self, event, **terms):
        if "sequence" in event:  # Numbers also order the actions of different names, so they run through the day.
            terms["sequence"] = 10 * self.turn + event["sequence"]
        self.rows["actions"].append({key: event[key] for key in event if key not in DIRECTIONS} | terms)

    def stated(self, event, worth):
        """An amount of the index currency, as the action states it."""
        return written(worth / self.quotes.money(event | {"amount": 1}, "amount"))

    def act(self, name, events, today):
        # Until it trades, a child has actions only on the morning of its birth.
        births = [each for each in today if each["type"] == "spin_off"]
        if name not in self.quotes.traded and not any(each.get("other") == name for each in births):
            return
        rest = [each for each in events if is_departure(each) or "until" in each or "ticker" in each]
        rest += [each for each in events if each["type"] == "shares_change"]
        for group in in_sequence([each for each in events if each not in rest]):
            self.go_ex(name, group, today)
        for event in rest:
            if is_departure(event):
                self.depart(name, event)
            elif event["type"] == "shares_change":
                self.record(event, shares=event["part"] * COUNT)
            else:
                self.record(event)
                self.halt(name, event)

    def halt(self, name, event):
        if "until" in event:
            end = "resumption" if event["type"] == "suspension" else "sanction_lifted"
            self.record({"ex_date": event["until"], "instrument": name, "type": end})
            if event["type"] == "sanction":
                self.sanctioned[name] = event["until"]
            if event.get("treatment") != "ineligible":
                self.first_day[name] = event["until"]

    def go_ex(self, name, events, today):
        """The company's value, less what it pays and plus what it takes in, is shared among its new shares."""
        before = value = self.quotes.worth(name)
        shares = split = 1
        for event in events:
            if event["type"] in DIVIDENDS:
                amount = self.stated(event, event["part"] * before)
                self.record(event, amount=amount)
                value -= event["part"] * before
                if "confirmed" in event:
                    day, factor = event["confirmed"]
                    final = {"ex_date": self.day, "instrument": name, "type": "dividend_confirmation"}
                    self.record(final, amount=written(amount * factor), confirmed_date=day)
            elif event.get("treatment") == "distribution":
                value -= self.hand_out(name, event, today)
        for event in events:
            if event["type"] == "treasury_stock_dividend":
                self.record(event)
                value /= 1 + ratio(event)
        after_cash = value
        for event in events:
            kind, new, price = event["type"], ratio(event), event.get("part", 0) * before
            if kind in ("rights", "buyback"):
                self.record(event, price=self.stated(event, price))
                if (price < after_cash) == (kind == "rights"):
                    new = new if kind == "rights" else -new
                    shares, value = shares + new, value + new * price
            elif kind in ("split", "stock_dividend", "bonus_issue"):
                self.record(event)
                shares, split = (shares, split * new) if kind == "split" else (shares + new, split)
            elif kind in SPIN_OFFS and event.get("treatment") != "distribution":
                value -= self.hand_out(name, event, today)
        self.quotes.mark(name, value / shares / split)

    def hand_out(self, parent, event, today):
        """Records a spin-off, and gives the value that leaves each share of the parent."""
        child, value = event["other"], event["part"] * self.quotes.worth(parent)
        if event["type"] == "share_distribution":
            if not self.is_on_offer(child) or self.sanctioned.get(child, self.script.days[0]) >= self.day:
                return 0
            has_notice = any(each["instrument"] == parent and "announcement_date" in each for each in today)
            if (has_notice or not self.trades(parent)) and not {parent, child} <= set(ANCHORS):
                return 0  # Unless both are members, no rule says which close lowers the carried price.
            self.record(event, shares=written(value / self.quotes.worth(child)))
            return value
        self.quotes.mark(child, value / ratio(event))
        later = [day for day in self.script.days if day >= self.day]
        self.first_day[child] = later[min(event["delay"], len(later) - 1)]
        own = [each for each in today if each["instrument"] == child]
        is_swapped = any(each["type"] == "merger" for each in own)
        stops = any(each["instrument"] == parent and (is_departure(each) or "until" in each) for each in today)
        # With no price for the child, these would be stops, or would depend on an open that is not recorded.
        needs_price = (own and not is_swapped) or stops or not self.trades(parent) or parent not in self.quotes.traded
        needs_price = needs_price or "sequence" in event
        if needs_price or event["is_priced"] or event.get("treatment") == "distribution":
            if self.quotes.currencies[child] != self.quotes.currencies[parent]:
                event = event | {"currency": self.quotes.currencies[child]}  # The holder assumes no default.
            self.record(event, price=self.stated(event, value / ratio(event)))
        else:
            self.record(event)
        return value

    def is_on_offer(self, name):
        return self.is_alive(name) and name in self.quotes.traded

    def depart(self, name, event):
        offer, terms = event.get("part", 0) * self.quotes.worth(name), {}
        if event["type"] == "merger":
            if not self.is_on_offer(event["other"]):
                return
            terms["shares"] = written(offer * event["stock"] / self.quotes.worth(event["other"]))
            terms["amount"] = self.stated(event, offer * (1 - event["stock"]))
        else:
            terms["price"] = self.stated(event, offer)
        self.record(event, **{key: number for key, number in terms.items() if number})
        self.left[name] = event["type"]
