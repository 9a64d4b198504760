"""What holds in every market."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal, localcontext
from fractions import Fraction as F
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.events.actions import ACTION_TYPES, CompanyMerged, CompanySpunOff
from projections.calculation.arithmetic import WORKING
from projections.calculation.dividend_morning import DividendMorning
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.state_cache import _codec
from projections.views.adjustments import adjustments
from projections.views.composition import pending_composition
from tests.projections.calculation.markets import DAYS, LAST, TERMS, dividend_market, history, market, markets
from tests.projections.calculation.toy import Toy, facts_of
from tests.story import Story, closes, rounded

pytestmark = pytest.mark.slow


randoms = st.randoms(use_true_random=True)


def level_of(replay, basket):
    """Added up anew from the shares and prices, and not taken from the basket's running value."""
    positions = replay.positions(basket)
    with localcontext(WORKING):
        worth = sum(p.shares * p.free_float * p.cap_factor * p.price * p.fx for p in positions)
        assert all(p.shares >= 0 and p.price >= 0 for p in positions)
        assert abs(sum(p.weight for p in positions) + basket.pocket / (worth + basket.pocket) - 1) < Decimal("1e-30")
        return (worth + basket.pocket) / basket.divisor


def may_move_the_level(toy, step):
    """The last step of a morning, the market's move on a holiday, a postponed payment, a removal at a stated price,
    and a deal spread under the standard formula."""
    if step.type in ("fee", "decrement", "dividend_confirmation", "holiday_close") or "is paid on the" in step.note:
        return True
    if step.type not in ACTION_TYPES:
        return False
    action = toy.events[step.version - 1]
    if isinstance(action, CompanyMerged):
        return bool(action.shares) and toy.book["formula"] == "standard"
    is_removal = step.type in ("delisting", "nationalisation", "insolvency", "liquidation", "connect_removal")
    return is_removal and (action.price is not None or action.treatment == "worthless")


def test_the_random_markets_hold_every_action_and_mostly_run_to_their_end():
    toys = [market(Random(seed)) for seed in range(40)]
    assert TERMS.keys() == ACTION_TYPES.keys() <= {getattr(event, "type", None) for toy in toys for event in toy.events}
    assert sum(history(toy.facts)[1] is None for toy in toys) >= 28


@settings(max_examples=120)
@given(markets(rounding=False))
def test_the_open_equals_the_previous_close_weights_sum_to_one_and_no_shares_are_negative(toy):
    replay = Replay(toy.facts)
    with suppress(CalculationError):
        while replay.next_day() <= LAST:
            journal = []
            opening = replay.opening(journal)
            for variant, basket in replay.state.baskets.items():
                steps = [step for step in journal if step.variant == variant and may_move_the_level(toy, step)]
                allowed = sum(step.after.level - step.before.level for step in steps)
                moved = level_of(replay, opening.baskets[variant]) - level_of(replay, basket)
                assert abs(moved - allowed) < Decimal("1e-9")
            replay.advance()


@settings(max_examples=60)
@given(markets(rounding=False, still=True))
def test_where_nothing_trades_the_close_equals_the_open(toy):
    """So no value is lost or counted twice in a carried price."""
    replay = Replay(toy.facts)
    with suppress(CalculationError):
        while replay.next_day() <= LAST:
            journal = []
            opening = {variant: level_of(replay, basket) for variant, basket in replay.opening(journal).baskets.items()}
            replay.advance()
            # A spin-off's tax, and a parent's other actions while it holds the child's value, show at the close.
            actions = {step.version: toy.events[step.version - 1] for step in journal if step.type in ACTION_TYPES}
            spin_offs = [action for action in actions.values() if isinstance(action, CompanySpunOff)]
            names = Counter(name for action in actions.values() for name in action.mentions())
            if not any(action.taxed or max(map(names.get, action.mentions())) > 1 for action in spin_offs):
                for variant, level in opening.items():
                    assert abs(level_of(replay, replay.state.baskets[variant]) - level) < Decimal("1e-9")


@settings(max_examples=40)
@given(markets())
def test_every_action_is_listed_and_every_pending_composition_adds_up(toy):
    facts = toy.facts
    last = history(facts)[0][-1].day
    listed = {row["version"] for row in adjustments(facts, last=last, variant="PR").records()}
    assert {version for _, actions in facts.actions.between(last=last) for version, _ in actions} <= listed
    for on, at in [(DAYS[3], "open"), (DAYS[7], "close"), (DAYS[9], "open")]:
        with suppress(CalculationError):
            rows = pending_composition(facts, on, at).records()
            for date in {row["implementation_date"] for row in rows}:
                total = sum(row["weight"] for row in rows if row["implementation_date"] == date)
                assert abs(total - 1) < Decimal("1e-12")


@settings(max_examples=50)
@given(markets())
def test_the_fast_paths_give_the_digits_of_the_plain_one(toy):
    plain = history(toy.facts, plain=True)
    assert history(toy.facts) == plain
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("projections.calculation.replay._WORTH_NUMPY", -1)
        assert history(toy.facts) == plain


@settings(max_examples=40)
@given(randoms)
def test_a_morning_of_dividends_alone_has_the_same_digits_on_its_fast_path(random):
    toy, opened = dividend_market(random), []

    def opens(*arguments, as_ever=DividendMorning.opens):
        opened.append(as_ever(*arguments))
        return opened[-1]

    plain = history(toy.facts, plain=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DividendMorning, "opens", opens)
        assert history(toy.facts) == plain
    assert any(opened)


@pytest.mark.parametrize("valuation", ["plain", "integers", "NumPy"])
@given(
    st.sampled_from(["standard", "divisor"]),
    st.lists(st.integers(3, 99_999), min_size=1, max_size=4).filter(lambda cents: len(cents) != 3),
    st.integers(1, 400_000),
    st.sampled_from(["USD", "EUR", "GBX"]),
    st.sampled_from([0, "1e-11"]),
)
def test_an_exact_tie_rounds_up_on_every_path_and_a_hair_less_rounds_down(valuation, formula, cents, level, fx, less):
    below = Decimal(level) / 100
    close = below + Decimal("0.005") - Decimal(less)
    prices = {f"S{n}": Decimal(price) / 100 for n, price in enumerate(cents)}
    toy = Toy(formula, rounding={"level": 2}).weights("jan02", ",".join(f"{n} {1 / len(cents)}" for n in prices))
    toy.describe("S0", currency=fx).fx("jan02", "USD/EUR 0.9, EUR/GBP 0.87")
    toy.closes("jan02", ",".join(f"{name} {price:f}" for name, price in prices.items()))
    toy.closes("jan03", ",".join(f"{name} {price * close / 1000:f}" for name, price in prices.items()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("projections.calculation.replay._WORTH_NUMPY", -1 if valuation == "NumPy" else 10**9)
        (published,) = Replay(toy.facts, plain=valuation == "plain").advance_to(DAYS[1]).levels()
    assert published.level == (below if less else below + Decimal("0.01"))


@settings(max_examples=25)
@given(markets())
def test_a_stored_checkpoint_of_any_day_resumes_to_the_same_digits(toy):
    facts = toy.facts
    states, fault = history(facts)
    for place, state in enumerate(states):
        assert history(facts, _codec().validate_json(_codec().dump_json(state))) == (states[place:], fault)


@settings(max_examples=60)
@given(markets(), randoms)
def test_a_checkpoint_serves_a_later_version_only_where_it_is_still_right(toy, random):
    late = random.choice([event for event in toy.events[1:] if event.date > DAYS[2]])
    known = [event for event in toy.events if event is not late]
    before, after = facts_of(known), facts_of([*known, late])
    moved = after.first_day_moved(before.version, after.version)
    states, fault = history(after)
    spared = [state for state in history(before)[0] if state.day < moved]
    if spared and len(states) >= len(spared):
        resumed, resumed_fault = history(after, spared[-1])
        assert resumed[0].baskets == states[len(spared) - 1].baskets
        assert (resumed[1:], resumed_fault) == (states[len(spared) :], fault)
    else:
        assert not spared


@pytest.mark.parametrize(
    ("exchange", "holiday", "actions"),
    [
        ("weekdays", "jan05", [("delisting", {"announcement_date": "jan03"})]),
        ("XSSC", "jan05", [("dividend", {"amount": 5})]),
        (
            "XSSC",
            "jan12",
            [("dividend", {"amount": 5}), ("dividend_confirmation", {"amount": 8, "confirmed_date": "jan09"})],
        ),
    ],
)
def test_a_checkpoint_allows_for_a_later_holiday_that_moves_what_it_waits_for(exchange, holiday, actions):
    toy = Toy(variants="GTR").describe("A", exchange="XSSC").closed("XSSC", "jan03", "jan04")
    toy.closes("jan02", "A 100, B 50").shares("jan02", "A 1, B 1")
    for kind, terms in actions:
        toy.act("jan03", "A", kind, **terms)
    checkpoint = Replay(toy.facts).advance_to(DAYS[2]).state
    toy.closed(exchange, holiday)
    assert history(toy.facts, checkpoint)[0][1:] == history(toy.facts)[0][3:]


@settings(max_examples=50)
@given(markets(), randoms)
def test_the_order_in_which_facts_arrive_does_not_change_the_result(toy, random):
    # Of two versions of one action the later stands, so only that one is shuffled.
    standing = {version for _, actions in toy.facts.actions.between() for version, _ in actions}
    events = [e for version, e in enumerate(toy.events, 1) if version in standing or not hasattr(e, "type")]
    assert history(facts_of([events[0], *random.sample(events[1:], len(events) - 1)])) == history(toy.facts)


FILES = {
    "instruments": "instrument,currency,country\nA,EUR,DE",
    "taxes": "country,rate\nDE,0.25",
    "fx": "date,base,quote,rate\n2024-01-02,EUR,USD,1.25",
    "prices": closes(jan02="A 80, B 50", jan03="A 78, B 26", jan04="A 81, B 27"),
    "compositions": "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
    "actions": "ex_date,instrument,type,amount,shares\n2024-01-03,A,dividend,4,\n2024-01-03,B,split,,2",
}


@settings(max_examples=5)
@given(kinds=st.permutations(list(FILES)))
def test_files_can_be_imported_in_any_order(tmp_path_factory, kinds):
    story = Story(tmp_path_factory.mktemp("order")).create(formula="standard", variants="NTR")
    for kind in kinds:
        story.give(**{kind: FILES[kind]})
    assert story.level("2024-01-04") == rounded(5 * F(80, 77) * 81 * F("1.25") + 20 * 27)


CORRECTIONS = [
    {"prices": closes(jan03="A 70")},
    {"prices": closes(jan02="B 51", jan05="A 1, B 1")},
    {"taxes": "country,rate\nDE,0.3"},
    {"fx": "date,base,quote,rate\n2024-01-03,EUR,USD,1.5"},
    {"actions": "ex_date,instrument,type,amount\n2024-01-03,A,dividend,6"},
    {"actions": "ex_date,instrument,type,price\n2024-01-04,B,delisting,1"},
    {"compositions": "date,instrument,weight\n2024-01-03,A,1"},
    {"holidays": "date,exchange,status\n2024-01-03,weekdays,closed"},
    {"instruments": "instrument,currency\nB,EUR"},
]


@settings(max_examples=3)
@given(corrections=st.permutations(CORRECTIONS))
def test_a_later_event_never_changes_an_earlier_answer(tmp_path_factory, corrections):
    story = Story(tmp_path_factory.mktemp("known"))

    def answers(*known_at):
        queries = [("levels",), ("adjustments",), ("composition", "--on", "2024-01-04", "--at", "open")]
        return [story.rows(command, "T", *options, *known_at) for command, *options in queries]

    story.create(variants="NTR").give(**FILES)
    earlier = {story.version(): answers()}
    for correction in corrections[:5]:
        story.give(reason="a second source", **correction)
        earlier[story.version()] = answers()
    assert len({str(answer) for answer in earlier.values()}) > 3
    assert {version: answers("--known-at", version) for version in earlier} == earlier
