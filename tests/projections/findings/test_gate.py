"""A finding blocks publication until it is mended or waived."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from commands import Ledger
from ledger.store.stored_stream import StoredStream
from tests.projections.findings.markets import DAYS, HALVES, actions, found, moving, pair, prices, published
from tests.story import Story


def test_an_import_warns_with_evidence_and_cure_and_still_records(story):
    warning = pair(story, "100 10100").result.stderr
    assert "A closed at 10100 after 100 on 2024-01-02: about 100 times higher" in warning
    assert "--reason" in warning
    assert len(story.levels()) == 2


def test_check_gives_the_cure_on_a_terminal_too(story):
    (row,) = pair(story, "100 10100").rows("check", "T", status=1)
    assert f"{row['id']}: One of the two may be in the wrong unit" in story.cli("check", "T", status=1).stderr


def test_an_import_does_not_repeat_the_findings_of_other_days(story):
    pair(story, "100 50 51").give(prices=prices(3, A="52", B="51"))
    assert "jump" not in story.result.stderr


def test_a_missing_close_holds_the_run_before_its_day_until_it_is_mended(story):
    result = pair(story, "100 101 - 103").cli("run", "T", status=1)
    assert "A has no close on 2024-01-04" in result.stderr
    assert published(story) == DAYS[:2]
    story.give(prices=prices(2, A="102")).cli("run", "T")
    assert published(story) == DAYS[:4]


def test_a_run_that_ends_before_the_finding_is_not_held(story):
    pair(story, "100 101 - 103").cli("run", "T", "--through", DAYS[1])
    assert published(story) == DAYS[:2]


def test_waive_records_who_accepted_what_and_why_and_the_run_goes_on(story):
    before = pair(story, "100 101 - 103").version()
    story.cli("run", "T", "--waive", "no trade that day", actor="compliance")
    assert published(story) == DAYS[:4]
    assert story.rows("check", "T") == []
    (row,) = story.rows("check", "T", "--waived")
    assert (row["status"], row["waived_by"], row["reason"]) == ("waived", "compliance", "no trade that day")
    assert found(story, "--known-at", before) == [(2, "missing_close", "A")]


def test_a_dry_run_waives_nothing(story):
    pair(story, "100 - 102").cli("run", "T", "--waive", "trying", "--dry-run")
    assert found(story) == [(1, "missing_close", "A")]


def test_a_waiver_covers_no_later_finding(story):
    pair(story, "100 - 102").cli("run", "T", "--waive", "no trade")
    story.give(prices=prices(3, B="51")).cli("run", "T", status=1)
    assert published(story) == DAYS[:3]


def test_a_waiver_covers_neither_another_name_nor_another_wrong_value(story):
    rows = pair(story, "100 200", "50 20").rows("check", "T", status=1)
    story.cli("waive", "T", rows[0]["id"], "--reason", "a takeover bid")
    assert found(story) == [(1, "jump", "B")]
    story.give(prices=prices(1, A="300"), reason="another wrong close")
    assert found(story) == [(1, "jump", "A"), (1, "jump", "B")]


def test_an_unknown_id_waives_nothing(story):
    (row,) = pair(story, "100 200").rows("check", "T", status=1)
    assert 'no finding "nothing"' in story.refusal("waive", "T", row["id"], "nothing", "--reason", "why not")
    assert found(story) == [(1, "jump", "A")]


def test_a_wrong_dividend_that_arrives_for_a_published_day_holds_the_next(story):
    pair(story, "100 101 102").cli("run", "T")
    story.give(actions=actions("1,A,dividend,60,,")).give(prices=prices(3, A="103", B="51"))
    assert found(story, status="published") == [(1, "large_dividend", "A")]
    story.cli("run", "T", status=1)
    story.cli("run", "T", status=1)
    assert published(story) == DAYS[:3]
    story.give(actions=actions("1,A,dividend,0.6,,"), reason="cents for dollars").cli("run", "T")
    assert published(story) == DAYS[:4]


def test_another_instruments_wrong_close_holds_nothing(story):
    pair(story, "100 101").give(prices=prices(C="1 100")).cli("run", "T")
    assert published(story) == DAYS[:2]


def test_a_close_after_months_of_silence_is_held_against_the_last_one(story):
    pair(story, [100] + ["-"] * 59, actions=actions("1,A,suspension,,,")).cli("run", "T")
    story.give(prices=prices(60, A="10000", B="50"))
    assert "hundredfold" in story.cli("run", "T", status=1).stderr


def test_one_more_day_reads_only_the_last_weeks(story, monkeypatch):
    pair(story, moving(200)).cli("run", "T")
    select, days = StoredStream.select, set()

    def counting(*arguments):
        facts = list(select(*arguments))
        days.update(str(event.date) for _, event in facts if event.topic == "closes_recorded")
        return facts

    monkeypatch.setattr(StoredStream, "select", counting)
    story.give(prices=prices(200, A="50", B="50")).cli("run", "T")
    assert DAYS[170] < min(days)


@pytest.mark.slow
@settings(max_examples=6, phases=[Phase.generate])
@given(st.lists(st.sampled_from(["-", "100", "100", "100", "101", "50", "10000"]), min_size=9, max_size=9))
def test_daily_runs_waive_what_one_run_does(later):
    a, b = ["100", *later], moving(10)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        split = actions("4,A,split,,2,1")
        once, daily = pair(Story(Path(one)), a, actions=split), Story(Path(other)).create(variants="GTR")
        once.cli("run", "T", "--waive", "accepted")
        daily.give(compositions=HALVES, actions=split)
        for t in range(10):
            daily.give(prices=prices(t, A=a[t : t + 1], B=b[t : t + 1])).cli("run", "T", "--waive", "accepted")
        waivers = [[row["summary"] for row in s.rows("log", "T") if "waived" in row["type"]] for s in (once, daily)]
        assert waivers[0] == waivers[1]
        assert daily.rows("check", "T") == []


def test_a_feed_that_froze_months_ago_still_holds_a_daily_run(story):
    pair(story, [98, 99] + [100] * 60).cli("run", "T", "--waive", "asked the vendor")
    story.give(prices=prices(62, A="100", B="50"))
    assert f"moving until {DAYS[2]}" in story.cli("run", "T", status=1).stderr


def test_tomorrows_wrong_dividend_is_told_wherever_the_opening_goes_out_until_it_is_waived(story):
    pair(story, "100", actions=actions("1,A,dividend,60,,")).cli("run", "T")
    quotes = f"timestamp,instrument,price\n{DAYS[1]}T10:00:00,A,99"

    def told():
        results = story.cli("export", "T", "--output", story.folder), story.cli("intraday", "T", input=quotes)
        return ["large_dividend" in result.stderr for result in results]

    assert told() == [True, True]
    story.cli("waive", "T", story.rows("check", "T", status=1)[0]["id"], "--reason", "the issuer confirms it")
    assert told() == [False, False]


@pytest.mark.parametrize(("close", "is_doubted"), [("10100", True), ("101.5", False)])
def test_a_restatement_warns_if_the_correction_looks_wrong_itself(story, close, is_doubted):
    pair(story, "100 101 102").cli("run", "T")
    story.give(prices=prices(1, A=close), reason="a second vendor")
    assert ("hundredfold" in story.cli("restate", "T", "--reason", "a wrong close").stderr) == is_doubted


def test_the_python_api_lists_and_waives(story):
    ledger = Ledger(pair(story, "100 200").db, actor="ops")
    assert ledger.run("T").is_held
    ledger.waive("T", *ledger.check("T")["id"], reason="a takeover bid")
    assert not ledger.run("T").is_held
