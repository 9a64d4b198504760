"""The example rulebooks of the manual, on invented markets."""

from fractions import Fraction
from pathlib import Path

from tests.projections.methodology.markets import MILLION, Market, close_to, each, numbered, outcome

EXAMPLES = Path(__file__).resolve().parents[3] / "docs" / "examples"
BASE = "2024-03-15"


def run(story, example, code, market):
    story.code = code
    story.cli("create", EXAMPLES / f"{example}.toml")
    return story.give(**market.files()).run()


def test_the_equal_weight_example_resets_each_quarter_from_prices_alone(story):
    market = Market("2024-03-08", "2024-06-24", shares_outstanding=None).add("A", close={"": 50, "2024-04-01": 80})
    market.add("B").add("NEW", close={"2024-05-01": 10}).add("HALTED", close={"": 50, "2024-06-03": None})
    run(story, "equal-weight", "EQUAL", market)
    assert story.weights(BASE) == close_to(each(["A", "B", "HALTED"], "1/3"))
    assert story.held("2024-06-24") == close_to(each(["A", "B", "NEW"], "1/3"))
    assert story.level("2024-06-24") == 1200


def test_the_top_100_example_caps_at_a_tenth_and_keeps_members_within_its_buffer(story):
    market = Market("2024-02-29", "2024-03-15")
    names = [f"N{number:03}" for number in range(1, 131)]
    for rank, name in enumerate(names, 1):
        market.add(name, shares_outstanding=(200 - rank) * MILLION)
    market.add("N001", shares_outstanding=10_000 * MILLION)
    run(story, "top-100", "TOP100", market)
    sizes = {name: 200 - rank for rank, name in enumerate(names[1:100], 2)}
    expected = {name: Fraction(9, 10) * size / sum(sizes.values()) for name, size in sizes.items()}
    assert story.weights(BASE) == close_to(expected | {"N001": "0.1"})

    order = [name for name in names if name not in ("N050", "N051", "N129", "N130")]
    for rank, name in ((80, "N129"), (81, "N130"), (120, "N050"), (121, "N051")):
        order.insert(rank - 1, name)
    autumn = Market("2024-08-30", "2024-09-13")
    for rank, name in enumerate(order, 1):
        autumn.add(name, shares_outstanding=(200 - rank) * MILLION)
    files = autumn.files()
    story.give(prices=files["prices"], universe=files["universe"]).run()
    assert set(story.weights("2024-09-20")) == set(names[:100]) - {"N051"} | {"N129"}


def test_the_dividend_example_takes_the_highest_yields_within_its_sector_limit(story):
    market = Market("2024-02-29", BASE, payout_ratio=0.5, dividend_yield="0.03")
    market.many("U", 10, sector="utilities", dividend_yield="0.06")
    for sector in "ABCD":
        market.many(sector, 5, sector=sector)
    market.add("TRAP", "UNCOVERED", "LOW", sector="A").add("TRAP", dividend_yield="0.151")
    market.add("UNCOVERED", payout_ratio=1.01, dividend_yield="0.1").add("LOW", dividend_yield="0.029")
    run(story, "dividend-yield", "YIELD30", market.add("A00", security_type="reit", payout_ratio=2))
    others = [name for sector in "ABCD" for name in numbered(sector, 5)]
    assert story.weights(BASE) == close_to(each(numbered("U", 10), "0.025") | each(others, "0.0375"))
    verdicts = story.verdicts(BASE)
    assert [outcome(verdicts[name]) for name in ("TRAP", "UNCOVERED", "LOW")] == ["yield", "payout", "selection"]
