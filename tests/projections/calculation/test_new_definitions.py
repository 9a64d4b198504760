"""A new type of action and a new variant are each defined in one place, and then work everywhere."""

from decimal import Decimal
from fractions import Fraction

import pytest

from ledger.events import EVENT_TYPES
from ledger.events.actions import ACTION_TYPES, Action, SharesSplit
from ledger.events.effects import Cash, Exit, Offer, Split, Turn
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.rulebook.variants import GROSS_RETURN, VARIANTS, define_variant
from ledger.values import Number
from projections.calculation.actions.package import adjusted_price
from projections.calculation.actions.repricing import Terms
from projections.calculation.dividend_morning import DividendMorning
from projections.calculation.last_prices import shares_after_all
from projections.calculation.market import Market
from projections.calculation.replay import Replay
from projections.methodology.candidates import Candidates
from tests.projections.calculation.toy import both_formulas, day, held, near, three_stocks
from tests.story import closes, rounded


@pytest.fixture(autouse=True)
def _registries_are_restored():
    registries = [(registry, dict(registry)) for registry in (EVENT_TYPES, ACTION_TYPES, VARIANTS)]
    yield
    for registry, before in registries:
        for name in registry.keys() - before.keys():
            del registry[name]


@pytest.fixture
def regrouping():
    class SharesRegrouped(Action):
        """Each `lot` of shares becomes one share."""

        topic = "shares_regrouped"
        type = "regrouping"
        turn = Turn.SPLIT

        lot: Number

        def effect(self) -> Split:
            return Split(Decimal(1), self.lot)


@pytest.fixture
def ordinary_net_return():
    define_variant("ONR", reinvests=["ordinary"], withholds=["cash"], withholds_on_request=[])


def levels(toy, on, *, plain):
    return {each.variant: each.level for each in Replay(toy.facts, plain=plain).advance_to(day(on)).levels()}


@both_formulas
@pytest.mark.parametrize("plain", [True, False])
def test_a_new_action_moves_shares_and_no_level(regrouping, formula, plain):
    toy = three_stocks(formula).act("jan03", "A", "regrouping", lot=10).closes("jan03", "A 1100, B 50, C 20")
    assert toy.open("jan03") == held(formula, A=Fraction(4, 10), B=8, C=10)
    assert levels(toy, "jan03", plain=plain) == {"PR": 1000 + Decimal("0.4") * (1100 - 1000)}


def test_pending_shares_follow_a_new_action_with_or_without_a_price(regrouping):
    toy = three_stocks().shares("jan08", "A 50, B 80, D 70", fixed="jan02")
    toy.act("jan03", "A", "regrouping", lot=10).act("jan03", "D", "regrouping", lot=7)
    toy.closes("jan03", "A 1000, B 50, C 20, D 9")
    assert toy.pending("jan03", "shares") == near({"A": 5, "B": 80, "D": 10})


def test_a_carried_price_follows_a_new_action(regrouping):
    toy = three_stocks().act("jan03", "A", "regrouping", lot=10).closes("jan03", "B 50, C 20")
    assert toy.close("jan03", "price")["A"] == 1000


def imported(story, close):
    return story.create().give(
        prices=closes(jan02="A 100, B 50", jan03=f"A {close}, B 50"),
        compositions="date,instrument,shares\n2024-01-02,A,50\n2024-01-02,B,100",
        universe="date,instrument,shares_outstanding\n2024-01-02,A,5000\n2024-01-04,A,500",
        actions="ex_date,instrument,type,lot\n2024-01-03,A,regrouping,10",
    )


def test_a_new_action_is_imported_listed_and_expected_by_the_checks(story, regrouping):
    imported(story, close=1000)
    assert story.basket("2024-01-03") == {"A": 5, "B": 100}
    assert story.rows("check", "T") == []
    assert [(row["type"], row["lot"]) for row in story.rows("facts", "T", "actions")] == [("regrouping", "10")]
    assert [row["type"] for row in story.rows("log", "T", "--type", "actions")] == ["shares_regrouped"]


def test_a_new_action_that_the_close_does_not_follow_is_a_finding(story, regrouping):
    imported(story, close=100)
    assert [row["finding"] for row in story.rows("check", "T", status=1)] == ["split_without_move"]


def test_a_share_count_is_carried_through_a_new_action(regrouping):
    toy = three_stocks().act("jan03", "A", "regrouping", lot=10)
    toy.add(UniverseRecorded(date=day("jan02"), rows={"A": {"shares_outstanding": "5000"}}))
    assert Candidates(Market(toy.facts), day("jan04")).number("A", "shares_outstanding") == 500


@both_formulas
@pytest.mark.parametrize("plain", [True, False])
def test_a_new_variant_is_net_on_both_paths(ordinary_net_return, formula, plain, monkeypatch):
    opened, opens = [], DividendMorning.opens
    monkeypatch.setattr(DividendMorning, "opens", lambda *given: opened.append(opens(*given)) or opened[-1])
    toy = three_stocks(formula, "ONR").describe("A", country="US").tax("US", "0.3")
    toy.act("jan03", "A", "dividend", amount=10).act("jan03", "B", "special_dividend", amount=5)
    toy.closes("jan03", "A 90, B 45, C 20")
    # It reinvests 7 of A's 10, and nothing of B's special dividend.
    expected = Fraction(400 * 90, 93) + 360 + 200 if formula == "standard" else Fraction(920 * 1000, 1000 - 4 * 7)
    assert levels(toy, "jan03", plain=plain) == {"ONR": rounded(expected, 8)}
    assert opened == ([] if plain else [True])
    assert toy.ignored("jan03") == ["a special dividend in ONR"]


def test_a_rulebook_file_can_name_a_new_variant(story, ordinary_net_return):
    story.create(variants="ONR").give(
        prices=closes(jan02="A 100", jan03="A 90"),
        compositions="date,instrument,shares\n2024-01-02,A,10",
        actions="ex_date,instrument,type,amount,tax_rate\n2024-01-03,A,dividend,10,0.3",
    )
    assert story.level("2024-01-03", "--variant", "onr") == rounded(Fraction(1000 * 90, 93))


def test_the_proceeds_of_one_day_add_up_without_a_basket():
    toy = three_stocks()
    toy.act("jan03", "A", "dividend", amount=4).act("jan03", "A", "stock_dividend", shares=1, per=10)
    toy.act("jan03", "A", "rights", shares=1, per=4, price=48)
    facts, price = toy.facts, Decimal(100)
    terms = Terms(Market(facts), facts.base, GROSS_RETURN, day("jan02"))
    actions = [each for _, each in facts.actions.on(day("jan03"))]
    assert adjusted_price([(0, each, each.effect()) for each in actions], price, terms) == near(
        (100 - 4 + 12) / Fraction("1.35")
    )
    assert shares_after_all(actions, price, terms) == Decimal("1.35")


def halved(self) -> Split:
    return Split(Decimal(1), Decimal(2))


def unannotated(self):
    return Split(Decimal(1), Decimal(2))


def without_a_price(self) -> Offer:
    return Offer(Decimal(1), Decimal(2))


def mislabelled(self) -> Offer:
    return Split(Decimal(1), Decimal(2))


def paid(self) -> Cash:
    return Cash(Decimal(1), None, "special", True, False)


def leaving(self) -> Exit:
    return Exit(None, None, "ended")


@pytest.mark.parametrize(
    ("parent", "changes", "problem"),
    [
        (Action, {"turn": None}, "does not state its `turn`"),
        (Action, {"effect": None}, "does not state its `effect`"),
        (Action, {"topic": None}, "does not state its `topic`"),
        (Action, {"type": None}, "does not state its `type`"),
        (SharesSplit, {"effect": None}, "does not state its `effect`"),
        (Action, {"turn": 3}, "must be a Turn"),
        (Action, {"type": "split"}, "that no other event has"),
        (Action, {"topic": ClosesRecorded.topic}, "that no other event has"),
        (Action, {"effect": unannotated}, "must be annotated"),
        (Action, {"effect": without_a_price}, "missing 3 required"),
        (Action, {"effect": mislabelled}, "against its annotation"),
        (Action, {"effect": paid}, "needs the fields amount"),
        (Action, {"effect": leaving}, "needs the fields price, reinvest"),
    ],
)
def test_an_incomplete_action_fails_when_it_is_defined(parent, changes, problem):
    body = {"__module__": __name__, "topic": "halved", "type": "halving", "turn": Turn.SPLIT, "effect": halved}
    before = dict(EVENT_TYPES), dict(ACTION_TYPES)
    with pytest.raises(TypeError, match=problem):
        type(parent)("Halved", (parent,), {name: value for name, value in (body | changes).items() if value})
    assert before == (EVENT_TYPES, ACTION_TYPES)


@pytest.mark.parametrize(
    ("name", "changes", "problem"),
    [
        ("X", {"reinvests": None}, "reinvests"),
        ("X", {"withholds": None}, "withholds"),
        ("X", {"withholds_on_request": None}, "withholds_on_request"),
        ("X", {"withholds": ["dividends"]}, "Give a list"),
        ("NTR", {}, "name of its own"),
        ("AR", {}, "name of its own"),
    ],
)
def test_an_incomplete_variant_fails_when_it_is_defined(name, changes, problem):
    stated, before = {"reinvests": [], "withholds": [], "withholds_on_request": []} | changes, dict(VARIANTS)
    with pytest.raises(TypeError, match=problem):
        define_variant(name, **{key: value for key, value in stated.items() if value is not None})
    assert before == VARIANTS
