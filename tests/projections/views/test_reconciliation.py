import pytest

from tests.story import closes


def reconcile(story, text, *options, status):
    return story.rows("reconcile", "T", story.write("theirs.csv", text), *options, status=status)


def test_a_download_that_rounds_to_our_levels_agrees(published):
    download = "Date,Open,Close\n2023-12-29,1,990\n2024-01-03,1,1050.0039\n2024-01-04,,null\n2024-01-05,1,1199.996"
    assert reconcile(published(), download, status=0) == []


def test_the_first_day_that_parts_is_named_with_what_happened(published):
    story = published().give(actions="ex_date,instrument,type,shares\n2024-01-05,B,split,2")
    theirs = "date,variant,level\n2024-01-04,PR,1150\n2024-01-05,PR,1200\n2024-01-08,PR,1250"
    first, second = reconcile(story, theirs, status=1)
    assert (first["date"], first["difference"], second["date"]) == ("2024-01-05", "-600.00", "2024-01-08")
    assert "B split" in first["what_happened"]
    assert "still differ on 2024-01-08" in first["what_happened"]
    assert reconcile(story, theirs, "--published", status=0) == []


@pytest.mark.parametrize(("tolerance", "status"), [("0.1", 0), ("0.09", 1), ("1bp", 0), ("0.9bp", 1)])
def test_a_tolerance_is_in_points_or_basis_points(published, tolerance, status):
    assert len(reconcile(published(), "date,PR\n2024-01-02,1000.1", "--tolerance", tolerance, status=status)) == status


def test_their_level_on_a_day_that_we_do_not_calculate_parts(published):
    (row,) = reconcile(published(), "date,level\n2024-01-06,1200", status=1)
    assert "no calculation day" in row["what_happened"]


def test_weights_part_on_a_wrong_weight_and_on_a_missing_member(published):
    story = published().give(prices=closes(jan09="A 130, B 61"))
    # 550 of 1,050 points are A's on 3 January, and half on the 5th.
    agreeing = "date,instrument,weight\n2024-01-03,A,52.38%\n2024-01-03,B,47.62%\n"
    assert reconcile(story, agreeing, status=0) == []
    assert reconcile(story, agreeing.replace("-03", "-04"), "--at", "open", status=0) == []
    rows = reconcile(story, agreeing + "2024-01-05,A,50%\n2024-01-05,C,50%", status=1)
    assert [(row["date"], row["instrument"]) for row in rows] == [("2024-01-05", "B"), ("2024-01-05", "C")]


def test_a_funds_holdings_are_compared_without_cash_and_by_ticker(published):
    story = published().give(instruments="instrument,ticker\nA,AAA\nB,BBB")
    holdings = "Ticker,Asset Class,Weight (%)\nAAA,Equity,49\nBBB,Equity,49\nUSD,Cash,2"
    assert reconcile(story, holdings, "--date", "2024-01-05", status=0) == []


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,level\n2024-01-03,1O50", [], "line 2"),
        ("date,level\n2024-01-03,1050\n2024-01-03,1051", [], "Keep one"),
        ("date,level\n2020-01-03,1050", [], "nothing of PR on our days"),
        ("date,level", [], "no levels or weights"),
        ("date,colour\n2024-01-03,red", [], '"level"'),
        ("date,variant,level\n2024-01-03,GTR,1050", [], 'no variant "GTR"'),
        ("date,level\n2024-01-03,1050", ["--tolerance", "-1"], "not a number of zero or more"),
    ],
)
def test_a_file_that_cannot_be_compared_is_refused(published, text, options, message):
    story = published()
    assert message in story.refusal("reconcile", "T", story.write("theirs.csv", text), *options)


def test_a_row_of_units_is_passed_over_but_a_level_with_no_date_is_not(published):
    story = published()
    story.cli("reconcile", "T", story.write("theirs.csv", "date,level\n,-\n2024-01-03,1050"))
    undated = story.write("theirs.csv", "date,level\n2024-01-02,1000\n,1050\n2024-01-04,1150")
    assert "line 3: date is missing" in story.refusal("reconcile", "T", undated)


def test_a_level_under_an_unknown_heading_is_asked_for_by_its_option(published):
    story = published()
    theirs = story.write("theirs.csv", "date,variant,Punkte\n2024-01-02,PR,1000\n2024-01-03,PR,1050")
    assert "--column level=NAME" in story.refusal("reconcile", "T", theirs)
    story.cli("reconcile", "T", theirs, "--column", "level=Punkte")
