"""The `rulebook` command, the errors of a rulebook, and the page that describes its keys."""

import re
from datetime import date, time
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.rulebook.rules import Rules
from ledger.rulebook.schema import Rulebook
from tests.projections.methodology.simple import SCHEDULE, TOP_TWO
from tests.projections.methodology.templates import TEMPLATES

DOCS = Path(__file__).resolve().parents[3] / "docs"
PAGES = ("rulebook.md", "fields.md", "selection.md", "weighting.md")
SCREEN, LIMIT = "[[screen]]\n", "[[weighting.limit]]\n"


def test_the_bundled_rulebooks_are_listed_with_their_real_dates(story):
    assert [
        (row["code"], row["base_date"], row["live_date"], row["variants"]) for row in story.rows("rulebook")[:3]
    ] == [
        ("IBUY", "2010-11-30", "2015-12-01", "GTR PR"),
        ("IBUYGRO", "2015-12-31", "2021-02-12", "PR NTR GTR"),
        ("MVRTH", "2000-09-29", "2011-08-12", "PR NTR GTR"),
    ]
    assert [row["code"] for row in story.rows("rulebook")[3:]] == sorted(map(str.upper, TEMPLATES))
    assert "independent implementations" in story.cli("rulebook").stderr
    assert not Path(story.db).exists()


@pytest.mark.parametrize(
    ("code", "hours"),
    [
        ("IBUY", (time(9), time(22, 50), "last")),
        ("IBUYGRO", (time(9), time(22, 50), "last")),
        ("MVRTH", (time(1), time(22, 40), "midpoint")),
    ],
)
def test_a_bundled_rulebook_has_the_hours_of_its_guideline(code, hours):
    for _, book in parse_rulebook(bundled_rulebooks()[code], code):
        assert (book.intraday.start, book.intraday.end, book.intraday.price) == hours
        assert book.intraday.timezone == "Europe/Berlin"


def test_the_gross_variant_of_mvrth_has_dates_of_its_own():
    book = parse_rulebook(bundled_rulebooks()["MVRTH"], "MVRTH")[0].rulebook
    assert (book.base_date_of("NTR"), book.base_date_of("GTR")) == (date(2000, 9, 29), date(2011, 8, 11))
    days = [("PR", 2011, 8, 11), ("PR", 2011, 8, 12), ("GTR", 2013, 2, 12), ("GTR", 2013, 2, 13)]
    assert [book.is_back_tested(variant, date(*day)) for variant, *day in days] == [True, False, True, False]


@pytest.mark.parametrize("code", ["IBUY", "IBUYGRO", "MVRTH"])
def test_a_printed_rulebook_is_a_file_that_creates_the_same_index(story, code):
    copy = story.folder / "mine.toml"
    story.cli("rulebook", code.lower(), "--output", copy)
    assert copy.read_text() == story.cli("rulebook", code).stdout
    assert "is a valid rulebook" in story.cli("rulebook", copy).stderr
    story.cli("create", code, "--base-date", "2024-06-03")
    assert "Nothing new" in story.cli("amend", code, copy, "--effective", "2024-06-04", "--reason", "none").stdout


def test_a_rulebook_names_the_data_that_it_needs(story):
    needs = {(row["file"], row["column"]): row for row in story.rows("rulebook", "MVRTH")}
    assert {need for need, row in needs.items() if row["required"] == "true"} == {
        *(("prices", "close"), ("prices", "volume"), ("instruments", "country"), ("instruments", "exchange")),
        *(("universe", "shares_outstanding"), ("universe", "retail_revenue_share"), ("taxes", "rate")),
    }
    assert needs["universe", "retail_revenue_share"]["used_by"] == "retail revenue"


def test_data_that_a_screen_can_do_without_is_not_required(story):
    book = story.rulebook(SCHEDULE + SCREEN + 'field = "score"\nabove = 0\nmissing = "pass"')
    assert [row["required"] for row in story.rows("rulebook", book) if row["column"] == "score"] == ["false"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (SCREEN + 'field = "price"\nat_lest = 5', 'unknown key "screen[1].at_lest". Did you mean "at_least"?'),
        (SCREEN + 'field = "price"', 'screen[1]: "price" has no test'),
        (SCREEN + 'field = "market_cap"\nabove = 1', 'Did you mean "market_value"?'),
        (SCREEN + 'field = "price"\nabove = "5 USD"', "screen[1].above"),
        (SCREEN + 'field = "price"\nabove = nan', "screen[1].above"),
        (SCREEN + 'field = "price"\nabove = 9\nbelow = 5', "no value can meet both"),
        (SCREEN + 'field = "price"\nequals = "5"', "is a number"),
        (SCREEN + 'field = "country"\nabove = 5', "is no number"),
        (SCREEN + 'field = "country"\none_of = ["USA"]', '"USA" is no country. Give a country code of two letters'),
        (SCREEN + 'field = "security_type"\nnone_of = ["partnership"]', "Give one of common, adr, gdr, reit, lp"),
        (SCREEN + 'field = "free_float"\nat_least = 10', "Write 10% as 0.1"),
        (SCREEN + 'field = "country"\nin_list = "rich"', 'there is no list "rich"'),
        (SCREEN + 'field = "price"\nabove = 1\nin_quarters = 3\nof_last = 2', "in_quarters and of_last"),
        (SCREEN + 'field = "price"\nabove = 1\napplies_to = ["fast_track"]', "Add [fast_track]"),
        ('[universe]\nfields = ["score"]\n' + SCREEN + 'field = "scor"\nabove = 1', 'Did you mean "score"?'),
        ("[screen]\nfield = 'price'\nabove = 1", "[[screen]]"),
        (SCREEN + 'field = "price"\nabove = 1e999999999', "out of range"),
        (SCREEN + 'field = "price"\nabove = 1,000', "above = 1,000\nWrite numbers like 1_500_000"),
        (SCREEN + "field = price", "Put text in quotation marks"),
        (SCREEN + "field = \u201cprice\u201d", "Use straight quotation marks"),
        (LIMIT + "cap = 10%", "Write 10% as 0.1"),
        (LIMIT + 'cap = "10%"', "0.1 for 10%"),
        ('[selection]\nminimum = "5"', "with no quotation marks"),
        ("[selection]\ncount = 5", "selection.count needs a ranking"),
        (TOP_TWO + "enter_within = 3\nstay_within = 4", "enter_within <= count <= stay_within"),
        (TOP_TWO + "pool = 1", "selection.pool"),
        (TOP_TWO + LIMIT + "cap = 0.4", "2 names capped at 40% cannot weigh 100%"),
        (TOP_TWO + LIMIT + "floor = 0.6", "2 names at a floor of 60% weigh more than 100%"),
        (TOP_TWO + '[weighting]\nby = "rank"\nranks = [0.5, 0.4]', "weighting.ranks must sum to 1"),
        (TOP_TWO + "[maintenance]\nminimum_count = 3", "maintenance.minimum_count is above selection.count"),
        (LIMIT + "cap = 10", "Write 10% as 0.1"),
        (LIMIT + "cap = 0.1\nfloor = 0.01", "exactly one of cap, floor and drop_below"),
        (LIMIT + "cap = 0.1\n" + LIMIT + "floor = 0.2", "weighting.limit[2] is above the cap"),
        (LIMIT + 'cap = 0.1\nspread = "equal"', 'Did you mean "equally"?'),
        (LIMIT + 'cap = 0.3\nper = "market_value"', "weighting.limit[1].per"),
        ("[review]\nabove = 0.1", "[review] and [schedule.review] go together"),
        ('[schedule.rebalance]\nimplementation = "3rd Fryday"', "it names no day"),
        ('[schedule.rebalance]\nimplementation = "5th Friday"', 'Write "last friday"'),
        ('[schedule.rebalance]\nimplementation = "day after selection"', "not known by then"),
        ('weighting = "last Friday"', "They must come in the order"),
        ("[[edition]]\nselection.count = 3", "give `effective` as a date"),
        ('[[edition]]\neffective = 2025-01-01\ncurrency = "EUR"', "an edition cannot change currency"),
        ('[[edition]]\neffective = 2025-01-01\nremove = ["company"]', 'remove names "company"'),
        ("[[edition]]\neffective = 2030-01-01\nselection.count = 3", "edition 1: selection.count needs a ranking"),
    ],
    ids=lambda value: value[-40:],
)
def test_an_error_names_its_key_and_cure_when_the_index_is_created(story, tables, message):
    book = story.rulebook(SCHEDULE + tables)
    assert message in story.refusal("create", book)
    assert message in story.refusal("rulebook", book)
    assert not Path(story.db).exists()


def test_no_break_spaces_from_a_document_are_spaces(story):
    story.create(SCHEDULE.replace(" ", "\N{NO-BREAK SPACE}"))
    assert "2024-02-09" in [row["implementation"] for row in story.rows("schedule", "T")]


def test_rules_with_no_day_to_apply_on_are_refused(story):
    assert "Add [schedule.reconstitution]" in story.refusal("create", story.rulebook(TOP_TWO))


def keys_of(annotation, seen):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        annotation.model_rebuild()
        for key, field in annotation.model_fields.items():
            if key not in ("rules", "derivation", "checks", "intraday", "corrections"):
                yield key
                yield from keys_of(field.annotation, seen)
    for argument in get_args(annotation):
        yield from keys_of(argument, seen)


def test_the_reference_describes_every_key():
    words = {
        word
        for code in re.findall(r"`([^`\n]+)`", "".join((DOCS / page).read_text() for page in PAGES))
        for word in re.findall(r"\w+", code)
    }
    assert {*keys_of(Rulebook, set()), *keys_of(Rules, set())} - words == set()


@pytest.mark.parametrize("code", ["IBUY", "IBUYGRO", "MVRTH"])
def test_the_page_of_a_bundled_index_names_all_the_data_that_it_requires(story, code):
    page = (DOCS / "indices" / f"{code.lower()}.md").read_text()
    required = [row["column"] for row in story.rows("rulebook", code) if row["required"] == "true"]
    assert [column for column in required if f"`{column}`" not in page] == []
