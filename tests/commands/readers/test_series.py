"""Invented files of series, interest rates and forwards."""

import pytest


def recorded(story, kind, text, *options, name="download.csv"):
    story.create().cli("import", "T", story.write(name, text), *options)
    return [tuple(row.values())[:-1] for row in story.rows("facts", "T", kind)]


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        ("date,name,rate\n2024-01-02,R,4.3%", [], "R"),
        ("date,name,rate (%)\n2024-01-02,R,4.3", [], "R"),
        ("date,rate\n2024-01-02,0.043", ["--kind", "interest", "--instrument", "R"], "R"),
        ("DATE,SOFR\n2024-01-01,.\n2024-01-02,4.30", [], "SOFR"),
        ("observation_date,DFF\n2024-01-01,\n2024-01-02,4.30", ["--instrument", "FUNDS"], "FUNDS"),
        ("observation_date,INVENTED\n2024-01-02,4.3", ["--kind", "interest"], "INVENTED"),
        ("DATE,NAME,RATE,SOURCE\n2024-01-02,R,0.043,X", ["--kind", "interest"], "R"),
        ("date,own\n2024-01-02,4.3%", ["--kind", "interest"], "own"),
        ("date,SOFR\n2024-01-02,4.3", [], "SOFR"),
        ("observation_date,DEXUSEU,SOFR\n2024-01-02,1.1,4.3", ["--kind", "interest"], "SOFR"),
    ],
)
def test_an_interest_rate_is_recorded_as_a_fraction(story, text, options, name):
    assert recorded(story, "interest", text, *options) == [("2024-01-02", name, "0.043")]


def test_a_series_is_known_by_its_columns_or_named_by_the_option(story):
    assert recorded(story, "series", "date,series,level\n2024-01-02,NA,7.5") == [("2024-01-02", "NA", "7.5")]
    story.cli("import", "T", story.write("b.csv", "date,level\n2024-01-02,8"), "--kind", "series", "--instrument", "B")
    assert [row["level"] for row in story.rows("facts", "T", "series", "--instrument", "B")] == ["8"]


@pytest.mark.parametrize(
    ("text", "options"),
    [("DATE,B\n2024-01-02,8", []), ("Date,Open,Close,Adj Close\n2024-01-02,7,8,6", ["--instrument", "B"])],
)
def test_a_series_may_come_as_a_wide_table_or_as_a_price_history(story, text, options):
    assert recorded(story, "series", text, "--kind", "series", *options) == [("2024-01-02", "B", "8")]


def test_small_rates_in_a_plain_wide_table_may_be_fractions(story):
    assert "may be fractions or percentages" in story.create().refuses(interest="date,SOFR\n2024-01-02,0.043")


def test_forwards_are_told_from_exchange_rates_by_the_files_name(story):
    text = "date,base,quote,rate\n2024-01-02,EUR,USD,1.102"
    assert recorded(story, "forwards", text, name="forwards.csv") == [("2024-01-02", "EUR", "USD", "1.102", "1M")]
    assert story.rows("facts", "T", "fx") == []


@pytest.mark.parametrize(
    ("kind", "tenor", "cure"),
    [("fx", "1M", "--kind forwards"), ("forwards", "spot", "--kind fx"), ("forwards", "3M", "Remove")],
)
def test_a_rate_of_another_tenor_is_refused(story, kind, tenor, cure):
    assert cure in story.create().refuses(**{kind: f"date,base,quote,rate,tenor\n2024-01-02,EUR,USD,1.1,{tenor}"})


def test_two_numbers_for_one_name_and_day_are_refused(story):
    assert "Keep one" in story.create().refuses(series="date,series,level\n2024-01-02,A,1\n2024-01-02,A,2")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("date,series,level,currency\n2024-01-02,A,1,EUR", "given in EUR, but the rulebook takes them in USD"),
        ("date,series,level (EUR)\n2024-01-02,A,1", "given in EUR"),
        ("date,series,level,unit\n2024-01-02,A,1,100", "changes what the row's numbers mean"),
    ],
)
def test_a_column_that_changes_what_a_level_means_is_never_dropped(story, text, complaint):
    story.create('[[underlying]]\nseries = "A"', formula="currency", variants="PR")
    assert complaint in story.refuses(series=text)
    story.give(series="date,series,level,currency\n2024-01-02,A,1,USD\n2024-01-02,B,1,EUR")
