from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, every_formula, held, near, points, three_stocks

ALL = "PR NTR GTR"


def taxed(formula="divisor", variants=ALL, **keys):
    return three_stocks(formula, variants, **keys).describe("A", country="DE").tax("DE", "0.25")


def net(toy, variant="NTR", on="jan03"):
    """What a variant reinvests of A's distribution."""
    return 100 - toy.open(on, "price", variant)["A"]


@every_formula
@pytest.mark.parametrize(
    ("kind", "terms", "reinvested"),
    [
        ("dividend", {"amount": 4}, (0, 3, 4)),
        ("special_dividend", {"amount": 4}, (4, 3, 4)),
        ("return_of_capital", {"amount": 4}, (4, 4, 4)),
        ("return_of_capital", {"amount": 4, "treatment": "ordinary"}, (0, 4, 4)),
        ("treasury_stock_dividend", {"shares": 1, "per": 24}, (0, 3, 4)),  # 100 x 1/24 / (1 + 1/24) = 4
        ("treasury_stock_dividend", {"shares": 1, "per": 24, "treatment": "special"}, (4, 3, 4)),
        ("spin_off", {"other": "K", "shares": 1, "per": 5, "price": 20, "treatment": "distribution"}, (4, 4, 4)),
    ],
)
def test_cash_is_reinvested_in_the_payer_or_across_the_divisor(formula, kind, terms, reinvested):
    toy = taxed(formula).act("jan03", "A", kind, **terms).closes("jan03", "A 97, B 51, C 20")
    for variant, cash in zip(ALL.split(), reinvested, strict=True):
        if formula == "standard":
            shares = 4 * F(100, 100 - cash)
            assert toy.open("jan03", variant=variant) == near({"A": shares, "B": 8, "C": 10})
            assert toy.level("jan03", variant) == points(shares * 97 + 8 * 51 + 200)
        else:
            divisor = 10 * F(10_000 - 40 * cash, 10_000)
            assert toy.open("jan03", variant=variant) == {"A": 40, "B": 80, "C": 100}
            assert toy.level("jan03", variant) == points((40 * 97 + 80 * 51 + 2000) / divisor)


def test_the_divisor_counts_a_dividend_on_the_free_float_in_the_index_currency():
    toy = three_stocks(variants="GTR").describe("A", currency="EUR").fx("jan02", "EUR/USD 1.5")
    toy.shares("jan02", "A 40 0.5 0.8, B 80").act("jan03", "A", "dividend", amount=4)
    value = 16 * 100 * F("1.5") + 4000
    assert toy.divisor("jan03") == near((value - 16 * 4 * F("1.5")) / 1000)


@pytest.mark.parametrize(("kind", "cash"), [("special_dividend", 3), ("return_of_capital", 4), ("dividend", 0)])
def test_a_rulebook_can_tax_what_the_price_index_reinvests(kind, cash):
    assert net(taxed(tax_price_return=True).act("jan03", "A", kind, amount=4), "PR") == cash


@pytest.mark.parametrize("rate", ["0", "0.1", "1"])
def test_an_actions_own_tax_rate_comes_first(rate):
    toy = taxed().act("jan03", "A", "dividend", amount=4, tax_rate=rate)
    assert (net(toy), net(toy, "GTR")) == (4 * (1 - F(rate)), 4)


@pytest.mark.parametrize(("ex_date", "rate"), [("jan05", "0.25"), ("jan06", "0.25"), ("jan08", "0.5")])
def test_the_tax_rate_is_that_of_the_ex_date(ex_date, rate):
    toy = taxed().tax("DE", "0.5", on="jan08").act(ex_date, "A", "dividend", amount=4)
    assert net(toy, on="jan05" if ex_date == "jan05" else "jan08") == 4 * (1 - F(rate))


def test_the_country_is_that_of_the_ex_date():
    toy = taxed().tax("IE", "0.2").describe("A", on="jan03", country="IE").act("jan03", "A", "dividend", amount=4)
    assert net(toy) == 4 * F("0.8")


def test_australia_taxes_neither_the_franked_part_nor_conduit_income():
    toy = taxed().describe("A", country="AU").tax("AU", "0.3")
    toy.act("jan03", "A", "dividend", amount=2, franking="0.4", conduit_income="0.5")
    assert net(toy) == 2 * (1 - F("0.3") * (1 - F("0.4") - F("0.5") / 2))


def test_franking_also_lowers_an_actions_own_rate():
    assert net(taxed().act("jan03", "A", "dividend", amount=2, tax_rate="0.3", franking="0.5")) == 2 * F("0.85")


@pytest.mark.parametrize(("credit", "imputed"), [("0.35", F("0.35") * F("0.72") / (F("0.28") * 2)), ("0.78", 1)])
def test_new_zealand_taxes_the_imputed_part_at_its_own_rate(credit, imputed):
    toy = taxed().describe("A", country="NZ").tax("NZ", "0.3").tax("NZ", "0.15", "imputed").tax("NZ", "0.28", "company")
    toy.act("jan03", "A", "dividend", amount=2, imputation_credit=credit)
    assert net(toy) == near(2 * (1 - imputed * F("0.15") - (1 - imputed) * F("0.3")))


def test_brazil_taxes_interest_on_capital_and_not_the_dividend_beside_it():
    toy = taxed().describe("A", country="BR").tax("BR", "0").tax("BR", "0.15", "interest_on_capital")
    toy.act("jan03", "A", "dividend", amount=1, id="d")
    toy.act("jan03", "A", "dividend", amount=2, id="i", tax_kind="interest_on_capital")
    assert net(toy) == 1 + 2 * F("0.85")


def test_a_reit_has_its_countrys_reit_rate_where_there_is_one():
    toy = taxed().describe("A", security_type="reit").act("jan03", "A", "dividend", amount=4)
    assert net(toy) == 4 * F("0.75")
    assert net(toy.tax("DE", "0.1", "reit")) == 4 * F("0.9")


def test_uk_property_income_is_taxed_at_its_own_rate():
    toy = taxed().describe("A", country="GB", security_type="reit").tax("GB", "0").tax("GB", "0.2", "property_income")
    assert net(toy.act("jan03", "A", "dividend", amount=4, tax_kind="property_income")) == 4 * F("0.8")


@pytest.mark.parametrize("security_type", ["adr", "gdr"])
@pytest.mark.parametrize(("terms", "paid"), [({}, 4), ({"tax_kind": "standard"}, 4), ({"tax_rate": "0.5"}, 2)])
def test_a_depositary_receipts_amount_is_net_already_unless_it_comes_with_a_rate(security_type, terms, paid):
    toy = taxed().describe("A", security_type=security_type)
    assert net(toy.act("jan03", "A", "dividend", amount=4, **terms)) == paid


def test_a_return_of_capital_is_taxed_where_its_action_says_so():
    assert net(taxed().act("jan03", "A", "return_of_capital", amount=4, tax_kind="standard")) == 3


@pytest.mark.parametrize(
    ("name", "terms", "gap"),
    [
        ("B", {}, "B has no country"),
        ("A", {"tax_kind": "interest_on_capital"}, "DE has no interest_on_capital tax rate"),
        ("A", {"imputation_credit": "0.1"}, "DE has no company tax rate"),
    ],
)
def test_a_taxed_dividend_with_no_rate_is_an_error(name, terms, gap):
    toy = taxed().act("jan04", name, "dividend", amount=1, **terms)
    assert toy.level("jan03") == 1000
    assert f"2024-01-04 cannot be calculated (version {toy.version})" in toy.fault("jan04")
    assert gap in toy.fault("jan04")


@every_formula
@pytest.mark.parametrize("amount", [100, 120])
def test_a_dividend_that_is_not_below_the_price_is_an_error_even_if_its_net_is(formula, amount):
    toy = taxed(formula, "NTR").act("jan03", "A", "dividend", amount=amount)
    assert f"pays {amount}, which is not below the price of 100" in toy.fault("jan03")


@every_formula
def test_a_cash_pocket_takes_the_dividend_and_nothing_else_moves(formula):
    toy = taxed(formula, cash_pocket=True).act("jan03", "A", "dividend", amount=4).closes("jan03", "A 90, B 50, C 20")
    assert toy.open("jan03", variant="NTR") == held(formula, A=4, B=8, C=10)
    assert [toy.level("jan03", variant) for variant in ALL.split()] == [960, 960 + 4 * 3, 960 + 4 * 4]


@both_formulas
def test_the_pocket_is_held_in_the_index_currency(formula):
    toy = taxed(formula, "GTR", cash_pocket=True).describe("A", currency="EUR").fx("jan02", "EUR/USD 1")
    toy.act("jan03", "A", "dividend", amount=10).fx("jan03", "EUR/USD 2")
    assert toy.level("jan03") == 4 * 90 * 2 + 600 + 4 * 10


@both_formulas
def test_the_pocket_is_reinvested_at_the_next_rebalance(formula):
    toy = taxed(formula, "GTR", cash_pocket=True).act("jan03", "A", "dividend", amount=10).weights("jan04", "B 1")
    assert toy.closes("jan05", "B 55").open("jan05") == held(formula, B=F(1000, 50))
    assert toy.level("jan05") == 1100


def test_the_pocket_takes_no_part_in_a_pro_rata_spread():
    toy = taxed("standard", "GTR", cash_pocket=True).act("jan03", "A", "dividend", amount=10)
    toy.act("jan04", "C", "delisting").closes("jan04", "B 50")
    growth = F(360 + 400 + 200, 360 + 400)
    assert toy.open("jan04") == near({"A": 4 * growth, "B": 8 * growth})
    assert toy.open("jan04", "cash_pocket")["A"] == 40


def test_a_pocket_stays_in_view_after_an_edition_ends_it():
    toy = taxed("standard", "GTR", cash_pocket=True).act("jan03", "A", "dividend", amount=10)
    assert toy.amend("jan04", cash_pocket=False).closes("jan04", "B 50").close("jan04", "cash_pocket")["A"] == 40


@every_formula
@pytest.mark.parametrize(
    ("rule", "wednesday", "monday"),
    [
        ({"percent": 9}, 1000 * (1 - F(9, 36_000)), 1000 * (1 - F(9, 36_000)) ** 3 * (1 - F(27, 36_000))),
        ({"points": 50, "day_count": 365}, 1000 - F(50, 365), 1000 - 6 * F(50, 365)),
    ],
)
def test_the_decrement_counts_calendar_days(formula, rule, wednesday, monday):
    toy = three_stocks(formula, "NTR AR", decrement=rule)
    assert [toy.level("jan03", "AR"), toy.level("jan08", "AR")] == [points(wednesday), points(monday)]
    assert toy.level("jan08", "NTR") == 1000


@every_formula
@pytest.mark.parametrize(("underlying", "cash"), [("PR", 0), ("NTR", 3), ("GTR", 4)])
def test_adjusted_return_follows_its_underlying_and_decrements_the_pocket_too(formula, underlying, cash):
    toy = taxed(formula, "AR", cash_pocket=True, decrement={"underlying": underlying, "percent": 36})
    toy.act("jan03", "A", "dividend", amount=4).closes("jan03", "A 96, B 50, C 20")
    assert toy.level("jan03") == points((984 + 4 * cash) * F(999, 1000))


@both_formulas
def test_a_decrement_that_uses_up_the_level_is_an_error(formula):
    toy = three_stocks(formula, "AR", decrement={"points": 600, "day_count": 1})
    assert toy.level("jan03") == 400
    assert "2024-01-04 cannot be calculated: the level would fall to zero" in toy.fault("jan04")
