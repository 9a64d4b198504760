"""Rulebooks that are too large for any index to need."""

import pytest

from ledger.errors import Refused
from ledger.rulebook.parser import parse_rulebook

HEAD = 'code = "T"\nname = "An invented index"\ncurrency = "USD"\nbase_date = 2024-01-02\n'
EXCESSES = {
    "exponent": ('base_level = "1e999999999"', "base_level is out of range"),
    "small": ('base_level = 1\n[checks]\njump = " 1_0E-9_999_999 "', "checks.jump is out of range"),
    "digits": (f"base_level = 1.{'1' * 500}", "base_level is out of range"),
    "hexadecimal": (f"base_level = 0x{'f' * 9000}", "base_level is out of range"),
    "conditions": ("[[screen]]\n" + "any_of=[{" * 140 + "above=1" + "}]" * 140, "nested more than 24 deep"),
    "key": ("a" + ".a" * 100_000 + " = 1", "line 5: the key has over 24 parts"),
    "inline key": ("b = { a" + ".a" * 100_000 + " = 1 }", "line 5: the key has over 24 parts"),
    "list": (f"variants = [{'1,' * 20_001}]", "more than 20,000 entries"),
    "editions": ("base_level = 1\n" + "[[edition]]\n" * 201, "over 200 editions"),
}


@pytest.mark.parametrize("case", EXCESSES)
def test_an_excess_is_refused_by_name(case):
    text, message = EXCESSES[case]
    with pytest.raises(Refused, match=message):
        parse_rulebook(HEAD + text, "r.toml")


def test_an_identifier_may_look_like_a_huge_number():
    book = parse_rulebook(HEAD + 'base_level = 1\n[identifiers.PR]\ncusip = "12345E108"', "r.toml")[0].rulebook
    assert book.identifiers == {"PR": {"cusip": "12345E108"}}
