"""A wrong expression, step or limit is refused when the rulebook is read, with its place and its cure."""

import random

import pytest

from ledger.errors import Refused
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.rulebook.rules import Rules
from tests.projections.methodology.templates import TEMPLATES
from tests.projections.methodology.universes import HEAD

LIMIT, STEP = "[[weighting.limit]]\n", '[[selection.step]]\nrank_by = ["price"]\n'


def refusal(tables):
    with pytest.raises(Refused) as refused:
        parse_rulebook(HEAD + tables, "mine.toml")
    return str(refused.value)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("price +", 'mine.toml: fields.x: in "price +", at character 8: it cannot be read.'),
        ("(price + 1", "Close each bracket"),
        ("", "it cannot be read"),
        ("price * 10%", "Write 10% as 0.1"),
        ("price ^ 2", "Write a power as x ** 2"),
        ("a > 1 && b > 1", "Join conditions with and"),
        ("sector = 'oil'", "Compare with =="),
        ("if(a > 1, 1, 0)", "a if condition else b"),
        ("market_value > 2bn", "Write numbers like 1_500_000"),
        ("market_value > 1,000,000", "Write numbers like 1_500_000"),
        ("price # in USD", "at character 7: a comment cannot stand inside it"),
        ("'é' == sector and 1 + country > 0", "at character 23: country is text, where a number is needed"),
        ("1 + (price > 2)", "Write: 1 if condition else 0"),
        ("1 if price else 0", "price is a number, where a condition is needed"),
        ("1 if member() else 'a'", "'a' is text, where a number is needed"),
        ("country == 'USA'", '"USA" is no country'),
        ("country in rich", "rich is no list"),
        ("volatilty(252)", 'there is no function "volatilty". Did you mean "volatility"?'),
        ("volatility", "volatility is a function. Write volatility(returns, every=...)"),
        ("volatility()", 'volatility needs "returns"'),
        ("volatility(price)", "returns must be a whole number from 2 to 2,610, written out"),
        ("volatility(2000, every=5)", "at most 2,610 sessions"),
        ("price_return(252, -21)", "skip must be a whole number from 0"),
        ("price_return(21, 252)", "skip must be below 21"),
        ("months_ago(price, -1)", "months must be a whole number from 1"),
        ("months_ago(present_weight, 1)", "cannot look back at present_weight"),
        ("zscore(price, sector)", "too many values without a name"),
        ("zscore(price, by=sector)", 'zscore takes no "by". Write zscore(x, per=..., where=...)'),
        ("zscore(price, per='sector')", "Write per=sector"),
        ("max(price)", "Across the candidates, use largest(x)"),
        ("winsorize(price, 0.9, 0.1)", "Swap them"),
        ("market_cap / 2", 'fields.x: unknown field "market_cap". Did you mean "market_value"?'),
        ("x + 1", "a field cannot depend on itself, and x uses x"),
        ("price.real", "is not part of the language"),
        ("__import__('os')", 'there is no function "__import__"'),
        ("[n for n in price]", "it cannot be read"),
        ("1 \u2013 price", "Use the signs of the keyboard"),
        ("2 * 1e999", "is not part of the language"),
        ("1" + " + 1" * 600, "longer than 2,000 characters"),
        ("1" + "+1" * 900, "more than 60 levels deep"),
        ("(" * 900 + "1" + ")" * 900, "more than 60 levels deep"),
        ("-" * 1900 + "1", "more than 60 levels deep"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_expression_is_refused(expression, message):
    assert message in refusal(f'[fields]\nx = "{expression}"')


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ('[fields]\na = "b"\nb = "a * 2"', "a uses b uses a"),
        ('[fields]\na = "b + 1"\nb = "1 +"', 'mine.toml: fields.b: in "1 +"'),
        ('[fields]\nprice = "1"', '"price" has a meaning already'),
        ('[fields]\n"My Score" = "1"', "a name has lower-case letters"),
        ('[fields]\nmomentum = "1"\n[weighting]\nby = "momentun"', 'Did you mean "momentum"?'),
        ("[fields]\n" + "".join(f'f{n} = "f{n + 1} + 1"\n' for n in range(150)), "more than 60 levels deep"),
        ("[fields]\n" + "".join(f'f{n} = "1"\n' for n in range(201)), "more than 200 fields"),
        ('[fields]\nbig = "price > 5"\n[weighting]\nby = "big"', 'weighting.by: in "big", at character 1: big is a'),
        ('[[screen]]\ntest = "price * 2"', "screen[1].test: in"),
        ('[[screen]]\ntest = "price > 1"\nwhen = "country"', 'screen[1].when.test: in "country"'),
        ('[[screen]]\ntest = "rank(price, where=eligible()) < 9"', "which the screens decide"),
        ('[selection]\ntake = "selected()"', "known only in [weighting]"),
        (STEP, "selection.step[1] keeps every name"),
        (STEP + "count = 3\nshare = 0.5", "not both"),
        (STEP + "share = 0.5\nstay_within = 40", "all as fractions"),
        (STEP + "count = 3\nswap = [{ months = [3] }]", "give member_beyond"),
        (STEP + "count = 3\nmonths = [4]", "selection.step[1].months names 4"),
        (STEP + "cuont = 3", 'unknown key "selection.step[1].cuont". Did you mean "count"?'),
        (LIMIT + "cap = 0.2\ntrigger = 0.1", "trigger must lie beyond the bound"),
        (LIMIT + "target = 0.2", "target needs a group or per"),
        (LIMIT + "ladder = [0.1, 0.2]", "ladder must not rise"),
        (LIMIT + "largest = 5\nfloor = 0.2", "cap is needed with largest or above"),
        (LIMIT + "largest = 5\nabove = 0.05\ncap = 0.4", "give largest or above, not both"),
        (LIMIT + 'cap = "min(0.1, country)"', "weighting.limit[1].cap: in"),
    ],
    ids=lambda value: value[-30:],
)
def test_rules_that_do_not_fit_together_are_refused(tables, message):
    assert message in refusal(tables)


def test_any_text_is_either_accepted_or_refused():
    chance = random.Random(1)
    words = r"price x y 1 0.5 'a' + - ** / < == in not and if else ( ) ( ) [ ] , rank( known( min( per= where= \\ : é"
    accepted = 0
    for _ in range(300):
        text = " ".join(chance.choices(words.split(), k=chance.randrange(1, 8)))
        try:
            accepted += len(parse_rulebook(f'{HEAD}[fields]\nx = "{text}"\n[weighting]\nby = "x"', "mine.toml"))
        except Refused as refused:
            assert "fields.x" in str(refused) or "weighting.by" in str(refused), text
    assert accepted


@pytest.mark.parametrize("name", TEMPLATES)
def test_stored_rules_are_read_back_as_they_were(name):
    stored = parse_rulebook(bundled_rulebooks()[name.upper()], name)[0].rulebook.rules
    assert Rules.model_validate(stored).model_dump(mode="json") == stored


def test_rules_that_use_nothing_new_are_stored_with_the_keys_of_format_1():
    tables = '[[screen]]\nfield = "price"\nabove = 1\n' + LIMIT + 'cap = 0.30\nper = "country"'
    stored = parse_rulebook(HEAD + tables, "mine.toml")[0].rulebook.rules
    assert stored["weighting"]["limit"] == [
        {"name": None, "cap": "0.30", "floor": None, "drop_below": None, "group": None, "per": "country"}
        | {"spread": "pro_rata"}
    ]
    assert not {"fields", "test", "step", "months", "max_turnover"} & {
        *stored,
        *stored["screen"][0],
        *stored["selection"],
        *stored["weighting"],
    }
