"""Cuts a script on which the ledger differs or stops down to what matters, and tells it."""

from dataclasses import replace

from tests.holder.comparison import verdict_on
from tests.holder.exchange import market_of
from tests.holder.holder import Holder
from tests.holder.market import csv_text
from tests.holder.script import ANCHORS


def shrink(script, judge=verdict_on):
    first = judge(script)

    def fails(candidate):
        return judge(candidate).kind == first.kind

    def cut(script, items, without):
        """Drops ever smaller runs of `items` for as long as the script still fails."""
        size = len(items)
        while size:
            for start in reversed(range(0, len(items), size)):
                rest = items[:start] + items[start + size :]
                if fails(without(script, rest)):
                    items = rest
            size = min(size // 2, len(items))
        return without(script, items)

    def first_that_fails(script, *candidates):
        return next((each for each in candidates if each != script and fails(each)), script)

    if first.day:
        script = first_that_fails(script, until(script, first.day))
    # One late move is enough to show a wrong weight, and every later trial is the quicker for a smaller market.
    late = [move for move in script.moves if move[0] >= script.days[-2]]
    script = first_that_fails(script, replace(script, moves=[]), replace(script, moves=late))
    for simpler in (in_dollars, without_pocket, without_fee):
        script = first_that_fails(script, simpler(script))
    script = cut(script, script.events, lambda it, rest: replace(it, events=rest))
    script = cut(script, [name for name in script.names if name not in ANCHORS], with_names)
    script = cut(script, script.compositions[1:], with_later_compositions)
    for part in ("holidays", "moves", "events"):
        script = cut(script, getattr(script, part), lambda it, rest, part=part: replace(it, **{part: rest}))
    return script


def until(script, last):
    compositions = [each for each in script.compositions if each[0] <= last]
    events = [each for each in script.events if each["ex_date"] <= last]
    days, moves = [day for day in script.days if day <= last], [move for move in script.moves if move[0] <= last]
    return replace(script, days=days, events=events, compositions=compositions, moves=moves)


def with_later_compositions(script, later):
    return replace(script, compositions=[script.compositions[0], *later])


def with_names(script, kept):
    names = {name: row for name, row in script.names.items() if name in kept or name in ANCHORS}
    events = [each for each in script.events if {each["instrument"], each.get("other", ANCHORS[0])} <= names.keys()]
    return replace(script, names=names, events=events)


def in_dollars(script):
    names = {name: row | {"currency": "USD"} for name, row in script.names.items()}
    events = [{key: value for key, value in each.items() if key != "currency"} for each in script.events]
    return replace(script, names=names, events=events)


def without_pocket(script):
    return replace(script, rulebook=script.rulebook | {"cash_pocket": False})


def without_fee(script):
    return replace(script, rulebook=script.rulebook | {"rebalance": script.rulebook["rebalance"] | {"fee": 0}})


def tell(script):
    """The script as a short story: its settings, its files, and only the closes and rates that changed."""
    market = market_of(script)
    rules, rows = market.rulebook, dict(market.rows)
    rows["holidays"] = [row for row in rows["holidays"] if row["status"] == "closed"]
    settings = ", ".join(f"{key} {value}" for key, value in rules["rebalance"].items())
    lines = [f"{rules['formula']} formula from {rules['base_date']}, {settings}, cash pocket {rules['cash_pocket']}"]
    lines += [csv_text(rows[kind]).strip() for kind in ("instruments", "holidays", "universe", "actions") if rows[kind]]
    for day, basket in market.by("compositions").items():
        sizes = ", ".join(f"{row['instrument']} {row.get('weight') or row['shares']}" for row in basket)
        lines.append(f"Composition of {day}, fixed on {basket[0].get('fixing_date', day)}: {sizes}")
    last, closes, rates = {}, market.by("prices"), market.by("fx")
    for day in script.days:
        quotes = {row["instrument"]: row["close"] for row in closes[day]}
        quotes |= {row["base"] + row["quote"]: row["rate"] for row in rates[day]}
        if news := [f"{name} {float(it):g}" for name, it in quotes.items() if last.get(name) != it]:
            lines.append(f"{day}: {', '.join(news)}")
        last |= quotes
    return "\n".join([*lines, verdict_on(script).detail])


def write_case(script, folder):
    """A folder to `create` from and `import`, with the holder's levels in `expected_levels.csv`."""
    market = market_of(script)
    market.write(folder)
    rows = [{"date": day, "variant": "GTR", "level": round(it, 8)} for day, it in Holder(market).levels().items()]
    (folder / "expected_levels.csv").write_text(csv_text(rows))
