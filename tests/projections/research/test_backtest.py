from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from commands import Ledger, as_floats, backtest, vary
from ledger import Refused
from tests.projections.research.market import RULEBOOK, live, market
from tests.story import closes

TWO = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"
PRICES = closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60")


@pytest.fixture(scope="module")
def book():
    return live(Ledger(":memory:"), RULEBOOK, market())


def digits(frame, columns=("date", "variant", "level")):
    return [tuple(map(str, row)) for row in frame[list(columns)].to_numpy()]


def test_a_backtest_has_the_digits_and_decisions_of_the_live_index(book):
    result = backtest(RULEBOOK, data=market())
    assert digits(result.table) == digits(book.levels("EQ", published=True))
    columns = ("instrument", "selected", "weight", "reason")
    assert digits(result.selection("EQ", "2023-06-30"), columns) == digits(book.selection("EQ", "2023-06-30"), columns)


def test_another_indexs_facts_give_what_the_files_give(book):
    top_two = vary(RULEBOOK, selection={"count": np.int64(2)})
    from_files, from_index = backtest(top_two, data=market()), book.backtest(top_two, data_from="EQ")
    assert digits(from_index.table) == digits(from_files.table) != digits(book.levels("EQ"))


def test_it_needs_no_ledger_and_records_nothing(story):
    rulebook, files = story.rulebook(), story.files(prices=PRICES, compositions=TWO)
    rows = story.rows("backtest", rulebook, "--data", files / "prices.csv", files / "compositions.csv")
    assert [list(row.values()) for row in rows] == [
        [f"2024-01-0{day}", "PR", level, "T"] for day, level in ((2, "1000.00"), (3, "1050.00"), (4, "1150.00"))
    ]
    assert not (story.folder / "ledger.db").exists()


def test_findings_are_reported_and_do_not_stop_it(story):
    rulebook = story.rulebook("[corrections]\napproval = true")
    files = story.files(
        prices=closes(jan02="A 100, B 50", jan03="A 10000, B 50", jan04="A 100, B 60"), compositions=TWO
    )
    result = story.cli("backtest", rulebook, "--data", files, "--format", "csv")
    assert "2024-01-04,PR,1100.00,T" in result.stdout
    assert "Warning: T: 2024-01-03 hundredfold" in result.stderr


def test_a_gap_stops_it_and_names_the_cause(story):
    files = story.files(prices=closes(jan02="A 100", jan03="A 110"), compositions=TWO)
    assert "B has no" in story.refusal("backtest", story.rulebook(), "--data", files)


def test_the_facts_of_an_index_are_those_in_force_at_the_time_asked_for(story):
    story.create().give(prices=PRICES, compositions=TWO)
    before = story.version()
    story.give(prices=closes(jan04="A 120"), reason="a late trade")
    story.give(actions="ex_date,instrument,type,shares\n2024-01-04,B,split,2").cli(
        "void", "T", story.version(), "--reason", "another company's"
    )

    def last(*options):
        return story.rows("backtest", story.rulebook(), "--data-from", "T", *options)[-1]["level"]

    assert (last(), last("--known-at", before)) == ("1200.00", "1150.00")


def test_an_undescribed_instrument_keeps_its_currency_under_a_rulebook_in_another(story):
    rates = "date,base,quote,rate\n2024-01-02,EUR,USD,1\n2024-01-03,EUR,USD,1.05\n2024-01-04,EUR,USD,1.25"
    story.create().give(prices=PRICES, compositions=TWO, fx=rates)
    rows = story.rows("backtest", story.rulebook(currency='"EUR"'), "--data-from", "T")
    assert [row["level"] for row in rows] == ["1000.00", "1000.00", "920.00"]


@pytest.mark.parametrize("options", [(), ("--data", ".", "--data-from", "T")])
def test_the_data_comes_from_exactly_one_place(story, options):
    assert "either --data or --data-from" in story.refusal("backtest", story.rulebook(), *options)


def test_rulebooks_of_one_code_are_told_apart_and_come_as_floats_by_date():
    result = backtest(RULEBOOK, vary(RULEBOOK, selection={"count": 2}), data=market())
    frame = result.level_frame()
    assert list(frame.columns) == ["EQ-1 PR", "EQ-1 GTR", "EQ-2 PR", "EQ-2 GTR"]
    assert (set(frame.dtypes), frame.iloc[0].tolist()) == ({np.dtype(float)}, [1000] * 4)
    assert len(frame.resample("YE").last()) == 2
    assert list(result.performance()["index"].unique()) == result.labels
    assert [line.get_label() for line in result.plot("GTR").axes[0].lines] == ["EQ-1 GTR", "EQ-2 GTR"]
    assert "EQ-2 PR" in result._repr_html_()


def test_varying_merges_tables_removes_keys_and_leaves_the_original():
    varied = vary(RULEBOOK, selection={"count": 2}, rounding=None)
    assert (varied["selection"], "rounding" in varied) == ({"rank_by": ["price"], "count": 2}, False)
    assert RULEBOOK["selection"]["count"] == 4
    assert vary("MVRTH", code="MINE")["formula"] == "divisor"


def test_a_rulebook_may_be_text_or_a_dict_and_a_wrong_one_names_its_key(story):
    book = Ledger(":memory:")
    assert book.create(story.rulebook().read_text()).code == "T"
    book.create(vary(RULEBOOK, base_date=pd.Timestamp("2022-03-18"), base_level=0.1 + 0.15))
    assert list(book.indices()["code"]) == ["EQ", "T"]
    with pytest.raises(Refused, match='Did you mean "currency"'):
        book.create(vary(RULEBOOK, curency="USD"))


def test_ledgers_in_memory_are_apart_and_leave_no_file(book, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other = Ledger(":memory:")
    other.create(vary(RULEBOOK, code="OTHER"))
    assert (list(other.indices()["code"]), list(book.indices()["code"])) == (["OTHER"], ["EQ"])
    assert book.verify("EQ")[0].ok
    assert book.run_many(workers=2)["EQ"].error is None
    assert book.level_frame("EQ")["PR"].iloc[0] == Decimal(1000)
    assert list(tmp_path.iterdir()) == []


def test_impact_of_other_rules_says_that_decisions_stand_and_points_to_a_backtest(story):
    rules = '[schedule.reconstitution]\nimplementation = "first weekday"\n[selection]\nrank_by = ["price"]\ncount = {}'
    story.create(rules.format(2)).give(prices=closes(jan01="A 100, B 50") + "\n" + PRICES.partition("\n")[2])
    story.cli("run", "T", "--waive", "invented data")
    said = story.cli("impact", "T", "--with", story.rulebook(rules.format(1))).stderr
    assert "would decide otherwise" in said
    assert "indexledger backtest" in said


def doubled(code="EQ"):
    keys = {key: RULEBOOK[key] for key in ("currency", "base_date", "base_level", "rounding")}
    return keys | {
        "code": "X2",
        "name": "Twice, invented",
        "formula": "leveraged",
        "leveraged": {"factor": 2},
        "underlying": [{"index": code}],
    }


def test_a_derived_index_follows_a_rulebook_of_the_same_backtest_or_an_index_of_the_ledger(book):
    together = backtest(doubled(), RULEBOOK, data=market())
    assert together.labels == ["X2", "EQ"]
    returns = together.level_frame(variant="PR").pct_change().dropna()
    assert returns["X2 PR"].to_numpy() == pytest.approx(2 * returns["EQ PR"].to_numpy(), abs=1e-8)
    assert digits(book.backtest(doubled(), data_from="EQ").table) == digits(
        together.table[together.table.rulebook == "X2"]
    )


def test_a_derived_index_has_statistics_parts_and_a_page():
    result = backtest(doubled(), RULEBOOK, data=market())
    whole = result.performance("X2").query("period == 'since the start'").iloc[0]
    assert whole["turnover"] is None
    parts = result.attribution("X2")
    assert (parts["group"].iloc[parts["contribution"].abs().argmax()], parts["contribution"].sum()) == (
        "EQ",
        pytest.approx(whole["return"]),
    )
    assert "200.00%" in result._repr_html_()


def test_rulebooks_that_depend_on_each_other_are_refused():
    with pytest.raises(Refused, match="which is a cycle"):
        backtest(doubled("X3"), vary(doubled("X2"), code="X3"), data=market())


@pytest.fixture(scope="module")
def pair():
    return backtest([RULEBOOK, vary(RULEBOOK, code="TWO", selection={"count": 2})], data=market())


def test_levels_are_asked_of_a_backtest_as_they_are_of_a_ledger(book, pair):
    assert pair.level_frame("eq").equals(book.level_frame(["EQ"]))
    assert list(pair.level_frame(variant="GTR")) == ["EQ GTR", "TWO GTR"]
    assert book.level_frame("EQ", first="2030-01-01").resample("YE").last().empty
    with pytest.raises(Refused, match="It has EQ, TWO"):
        pair.level_frame("PR")


def test_any_answer_can_be_had_in_the_types_of_pandas(pair):
    exact = pair.performance()
    figures = as_floats(exact)
    columns = ("return", "annual_return", "beta", "constituents", "first_day", "back_tested")
    assert "".join(figures[column].dtype.kind for column in columns) == "fffiMb"
    assert figures["return"].nlargest(1).item() == float(max(exact["return"]))
    assert (figures.attrs, type(exact["return"][0])) == (exact.attrs, Decimal)


def test_a_benchmark_may_be_one_column_of_any_name(pair):
    levels, named = pair.level_frame(variant="PR"), pair.performance("TWO", variant="PR", benchmark="EQ")
    for given in (levels["EQ PR"], levels[["EQ PR"]], levels["EQ PR"].rename(None)):
        assert list(pair.performance("TWO", variant="PR", benchmark=given)["beta"]) == list(named["beta"])
    with pytest.raises(Refused, match="There is no file"):
        pair.performance(benchmark="absent.csv")


def test_a_fault_in_one_of_several_rulebooks_says_which():
    with pytest.raises(Refused, match=r"Rulebook 2 of 2: .*cont"):
        backtest(RULEBOOK, vary(RULEBOOK, selection={"cont": 3}), data=[])
    with pytest.raises(Refused, match="not NoneType"):
        backtest(None, data=[])


def test_a_rulebook_takes_the_ranges_and_dates_of_a_notebook():
    months, day = {"reconstitution": {"months": range(3, 13, 3)}}, np.datetime64("2022-03-18", "ns")
    book = Ledger(":memory:")
    book.create(vary(RULEBOOK, base_date=day, schedule=months))
    text = book.editions("EQ")["text"][0]
    assert (vary(text)["schedule"], str(vary(text)["base_date"])) == (RULEBOOK["schedule"], "2022-03-18")


def test_a_rulebook_may_follow_the_data_on_the_command_line(story):
    rows = story.rows("backtest", "--data", story.files(prices=PRICES, compositions=TWO), story.rulebook())
    assert rows[-1]["level"] == "1150.00"


def test_impact_tries_a_rulebook_that_is_a_dict_or_text(book):
    text = book.editions("EQ")["text"][0].replace("count = 4", "count = 3")
    for other in (text, vary(text)):
        assert "would decide otherwise" in " ".join(book.impact("EQ", other).attrs["warnings"])


def test_a_source_that_is_neither_in_the_backtest_nor_in_a_ledger_is_named():
    with pytest.raises(Refused, match=r"X2 depends on EQ\. Add its rulebook"):
        Ledger(":memory:").backtest(doubled(), data=[])
