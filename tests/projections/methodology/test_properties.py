"""What holds for any invented market."""

import random
from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.events.columns import Column, join_names
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.rulebook.parser import parse_rulebook
from ledger.streams import MemoryStream
from ledger.values import Date
from projections.facts.known import Facts
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasions
from projections.methodology.screens import Undecidable
from tests.projections.methodology.markets import MILLION, Market, new_york_sessions, numbered

pytestmark = pytest.mark.slow


DAY, ROUNDING = Date(2024, 1, 2), Decimal("1e-20")
HEAD = """
code = "T"
name = "An invented index"
currency = "USD"
base_date = 2024-01-02
base_level = 100
schedule.reconstitution.implementation = "first Tuesday"
weighting.by = "score"
"""
LIMITS = {
    "cap": ("cap", None, ("0.08", "0.15", "0.25")),
    "floor": ("floor", None, ("0.01", "0.03")),
    "drop": ("drop_below", None, ("0.005", "0.02")),
    "sector cap": ("cap", "sector", ("0.25", "0.3", "0.4")),
    "sector floor": ("floor", "sector", ("0.05", "0.15")),
    "region cap": ("cap", "region", ("0.4", "0.5")),
}

companies = st.lists(
    st.fixed_dictionaries(
        {"score": st.integers(1, 20).map(lambda n: str(n**3)), "sector": st.sampled_from("abcde")}
        | {"region": st.sampled_from("xyz")}
    ),
    min_size=3,
    max_size=30,
)


@st.composite
def limits(draw, kinds=tuple(LIMITS)):
    chosen = map(LIMITS.get, draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=4, unique=True)))
    spreads = st.sampled_from(["equally", "pro_rata"])
    return [(key, per, Decimal(draw(st.sampled_from(bounds))), draw(spreads)) for key, per, bounds in chosen]


def first_weights(rows, rules, more=""):
    """None where the rules stop."""
    tables = [
        f'[[weighting.limit]]\n{key} = {bound}\nspread = "{spread}"\n' + (f'per = "{per}"\n' if per else "")
        for key, per, bound, spread in rules
    ]
    text, names = HEAD + more + "".join(tables), numbered("N", len(rows))
    events = [
        IndexCreated(date=DAY, rulebook=parse_rulebook(text, "T")[0].rulebook.model_dump(mode="json"), text=text),
        UniverseRecorded(date=DAY, rows=dict(zip(names, rows, strict=True))),
        ClosesRecorded(date=DAY, instruments=join_names(names), closes=Column.of_integers([50] * len(names), 0)),
    ]
    occasions = Occasions(Facts(MemoryStream("T", []), 0, events))
    decider = Decider(occasions, occasions.first_basket())
    try:
        return decider.weigh(None, decider.select(None))[0].weights()
    except Undecidable as stop:
        assert "cannot all hold" in stop.problem
        return None


@settings(max_examples=150)
@given(companies, limits())
def test_weights_sum_to_one_and_meet_every_limit_or_the_run_stops(rows, rules):
    if weights := first_weights(rows, rules):
        assert abs(sum(weights.values()) - 1) < ROUNDING
        assert min(weights.values()) > 0
        for key, per, bound, _ in rules:
            totals = Counter()
            for name, weight in weights.items():
                totals[rows[int(name[1:])][per] if per else name] += weight
            assert max(totals.values()) < bound + ROUNDING if key == "cap" else min(totals.values()) > bound - ROUNDING


@settings(max_examples=80)
@given(companies, limits(("cap", "sector cap")))
def test_caps_stop_the_run_only_where_no_weights_could_meet_them(rows, rules):
    caps = {per: bound for _, per, bound, _ in rules}
    sizes = Counter(row["sector"] for row in rows).values()
    room = sum(min(size * caps.get(None, 1), caps.get("sector", size)) for size in sizes)
    assert (first_weights(rows, rules) is None) == (room < 1)


def test_limits_that_cut_across_each_other_are_met_together_where_their_order_leaves_no_room():
    # Region y is N01 alone, so N01 must weigh 50%, and the sector cap leaves N00 at most 10%.
    rows = [{"score": s, "sector": a, "region": b} for s, a, b in (("45", "a", "x"), ("5", "a", "y"), ("50", "b", "x"))]
    rules = [("cap", "sector", Decimal("0.6"), "pro_rata"), ("cap", "region", Decimal("0.5"), "pro_rata")]
    weights = first_weights(rows, rules)
    assert weights == {"N00": Decimal("0.1"), "N01": Decimal("0.5"), "N02": Decimal("0.4")}


@given(st.lists(st.integers(1, 30), min_size=25, max_size=25))
def test_tiers_keep_every_bound(sizes):
    tiers = "large_above = 0.045, least_large = 5, most_large = 10, large_total = 0.5, large_cap = 0.2, "
    table = f"weighting.tiers = {{ {tiers}large_floor = 0.05, small_cap = 0.045 }}\n"
    weights = first_weights([{"score": str(size**3)} for size in sizes], [], table).values()
    large = [weight for weight in weights if weight > Decimal("0.045")]
    assert abs(sum(weights) - 1) < ROUNDING
    assert 5 <= len(large) <= 10
    assert Decimal("0.05") <= min(large) <= max(large) <= Decimal("0.2")
    assert sum(large) < Decimal("0.5") + ROUNDING


BASE, SELECTION, FEBRUARY, LAST = "2024-01-26", "2024-02-02", "2024-02-09", "2024-03-05"
RULES = """
[rebalance]
method = "share_fixing"
[actions]
remove_spin_offs_after = 2
keep_eligible_spin_offs = true
outside_buyer = "if_eligible"
[schedule.reconstitution]
months = [2]
dates = [2024-01-26]
implementation = "second Friday"
selection = "5 sessions before implementation"
weighting = "2 sessions after selection"
[schedule.review]
months = [3]
implementation = "first Friday"
review = "2 sessions before implementation"
[[screen]]
field = "adtv_1m"
at_least = 2_000_000
for_members = 1_000_000
[selection]
rank_by = ["score", "market_value"]
count = 6
enter_within = 4
stay_within = 8
[weighting]
by = "free_float_value"
cap_factors = true
[[weighting.limit]]
cap = 0.25
[review]
above = 0.2
[maintenance]
minimum_count = 6
"""
DAYS = [day for day in new_york_sessions() if "2024-01-18" <= day <= LAST]


def lively_market(seed):
    """Random walks, ties in the scores, a split, a spin-off, a merger and a delisting."""
    chance, market = random.Random(seed), Market(DAYS[0], LAST)
    names = numbered("N", 16)
    for name in names:
        close = 50
        closes = {day: (close := round(close * chance.uniform(0.95, 1.05), 2)) for day in DAYS}
        scores = {day: chance.randrange(4) for day in ("", "2024-02-01", "2024-02-05")}
        volumes = {day: chance.randrange(30_000, 200_000) for day in DAYS[::5]}
        market.add(name, close=closes, volume=volumes, score=scores, shares_outstanding=chance.choice([1, 3]) * MILLION)
    split, parent, target, buyer, gone = chance.sample(names, 5)
    days = chance.sample(DAYS[7:-3], 4)
    market.add("KID", close={days[1]: 5}, volume=MILLION, score={days[1]: 1})
    market.action(days[0], split, "split", shares=2).action(days[1], parent, "spin_off", other="KID", shares=1)
    return market.action(days[2], target, "merger", other=buyer, shares=1).action(days[3], gone, "delisting")


def created(story):
    return story.create(RULES, base_date=BASE, calendar='"XNYS"')


def record(story):
    """The decisions and levels in the order in which they were recorded."""
    from ledger.store.store import Store

    kinds = ("selection_made", "weights_decided", "composition_set", "membership_changed", "eligibility_decided")
    with Store(story.db) as store:
        stream = store.stream("T")
        found = stream.select([*kinds, "levels_published"], Date.min, Date.max, stream.version_at(None))
        return [event for _, event in sorted(found, key=lambda fact: fact.version)]


def only(files, keep):
    """The rows whose day `keep` accepts."""
    kept = {}
    for kind in ("prices", "universe", "actions"):
        head, *rows = files[kind].splitlines()
        if rows := [row for row in rows if keep(row[:10])]:
            kept[kind] = "\n".join([head, *rows])
    return kept


@pytest.mark.parametrize("seed", range(3))
def test_daily_runs_record_what_one_run_does_and_a_second_run_records_nothing(long_story, seed):
    files = lively_market(seed).files()
    once, daily = created(long_story()).give(**files).run(), created(long_story())
    daily.give(instruments=files["instruments"], **only(files, lambda day: day < BASE))
    for today in DAYS[DAYS.index(BASE) :]:
        daily.give(**only(files, today.__eq__)).run()
    assert record(daily) == record(once)
    assert [row["status"] for row in once.occasions("--to", LAST).values()][:2] == ["done", "done"]
    version = once.version()
    assert once.run().version() == version
    assert once.levels("--no-cache") == once.published()


@pytest.mark.parametrize("seed", range(3, 6))
def test_the_order_of_rows_does_not_matter(long_story, seed):
    files, shuffled = lively_market(seed).files(), {}
    for kind, text in files.items():
        head, *rows = text.splitlines()
        shuffled[kind] = "\n".join([head, *random.Random(seed).sample(rows, len(rows))])
    one, other = (created(long_story()).give(**each).run() for each in (files, shuffled))
    assert record(one) == record(other)


@pytest.mark.parametrize("seed", range(6, 9))
def test_facts_dated_after_a_selection_day_do_not_change_it(long_story, seed):
    files = lively_market(seed).files()
    blind = created(long_story()).give(instruments=files["instruments"], **only(files, lambda day: day <= SELECTION))
    seeing = created(long_story()).give(**files)
    decisions = record(blind.run())
    assert decisions == record(seeing.run())[: len(decisions)]
    assert [str(event.date) for event in decisions if event.topic == "selection_made"][-1] == SELECTION
