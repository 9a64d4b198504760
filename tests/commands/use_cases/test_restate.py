import csv
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.story import Story, closes

POLICY = "[corrections]\nthreshold_bp = 50\nwindow_days = 4"


def flat(text):
    return " ".join(text.split())


def test_new_levels_stand_beside_the_old(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    before = story.version()
    assert story.level("2024-01-03", "--published") == 1050
    story.cli("restate", "T", "--reason", "wrong close")
    assert story.level("2024-01-03", "--published") == 1060
    assert story.level("2024-01-03", "--published", "--known-at", before) == 1050
    assert story.rows("impact", "T") == []
    assert "Nothing new to record" in story.cli("restate", "T", "--reason", "again").stdout
    story.cli("verify", "T")


def test_the_notice_tells_all_and_can_be_shown_again(published):
    story = published().give(prices=closes(jan03="A 112", jan05="B 57"), reason="late trades", actor="data")
    story.give(instruments="instrument,name\nZ,Unrelated")
    file = story.folder / "notice.txt"
    printed = story.cli("restate", "T", "--reason", "wrong closes", "--notice", file).stdout
    for words in (
        "Index: T, An invented index Variants: PR Dates: 2024-01-03 to 2024-01-05, 2 days",
        "Error: late trades. Recorded from prices.csv by data",
        "Reason: wrong closes Largest difference: -250 bp, PR on 2024-01-05: 1200.00 should be 1170.00",
        "Issued by: ops",
        "2024-01-03 PR 1050.00 1060.00",
    ):
        assert words in flat(printed)
    assert printed.count("Error:") == 1
    assert printed.startswith(file.read_text())
    story.give(prices=closes(jan03="A 113"), reason="again")
    assert story.cli("notice", "T").stdout == file.read_text()


def test_users_text_cannot_forge_a_line_of_the_notice(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    story.cli("restate", "T", "--reason", "x\nApproved by: compliance \x1b[2J", "--notice", story.folder / "notice.txt")
    text = (story.folder / "notice.txt").read_text()
    assert "\x1b" not in text
    assert sum(line.startswith("Approved by") for line in text.splitlines()) == 1


def test_a_restatement_that_is_refused_or_dry_records_nothing(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    before, restate = story.version(), ("restate", "T", "--reason")
    assert "needs a reason" in story.refusal(*restate, " ")
    assert "cannot be written" in story.refusal(*restate, "why", "--notice", story.folder / "no" / "notice.txt")
    assert "is a database" in story.refusal(*restate, "why", "--notice", story.db)
    assert "No difference is outside the policy" in story.refusal(*restate, "why", "--forward")
    assert "this is a draft" in story.cli(*restate, "why", "--dry-run").stdout
    assert "has no notice" in story.refusal("notice", "T")
    assert story.version() == before


def test_days_before_from_stay_open(published):
    story = published().give(prices=closes(jan03="A 112", jan05="B 57"), reason="vendor")
    story.cli("restate", "T", "--reason", "why", "--from", "2024-01-04")
    assert [row["date"] for row in story.rows("impact", "T")] == ["2024-01-03"]


def test_the_policy_leaves_small_and_old_differences_to_a_choice(published):
    # 3 January is five days old, 5 January moves by exactly 50 bp, and 8 January by 40.
    story = published(POLICY).give(prices=closes(jan03="A 120", jan05="A 121.2", jan08="A 131"), reason="vendor")
    assert [row["within_policy"] for row in story.rows("impact", "T")] == ["false", "true", "false"]
    assert "Left open" in story.cli("restate", "T", "--reason", "why").stderr
    assert list(story.levels("--published").values()) == [1000, 1050, 1150, 1206, 1250]
    story.cli("restate", "T", "--reason", "why", "--beyond-policy")
    assert list(story.levels("--published").values()) == [1000, 1100, 1150, 1206, 1255]


def test_correcting_forward_keeps_the_past_and_states_the_step(published):
    dividend = "ex_date,instrument,type,amount\n2024-01-05,B,special_dividend,0.22"
    story = published(POLICY, formula="standard").give(actions=dividend)
    # B's 10 shares become 10 x 55 / 54.78, which at 60 adds 2.41 points.
    notice = story.cli("restate", "T", "--reason", "small", "--forward").stdout
    assert "moves on from 1252.41, not from the 1250.00 published for 2024-01-08: a step of +2.41" in flat(notice)
    assert story.rows("impact", "T") == story.rows("impact", "T", "--no-cache") == []
    assert len(story.rows("impact", "T", "--accepted")) == 2
    story.give(prices=closes(jan09="A 131, B 60"))
    assert "no longer matches" not in story.cli("run", "T").stderr
    assert [str(level) for level in story.levels("--published").values()][3:] == ["1200.00", "1250.00", "1257.41"]
    story.cli("verify", "T")


def test_an_accepted_day_opens_again_with_a_further_correction_or_a_void(published, version_of):
    story = published(POLICY).give(prices=closes(jan05="A 120.2", jan08="A 130.2"), reason="vendor")
    story.cli("restate", "T", "--reason", "small", "--forward")
    story.give(prices=closes(jan05="A 120.4"), reason="again")
    assert [(row["before"], row["after"]) for row in story.rows("impact", "T")] == [("1200.00", "1202.00")]
    story.cli("void", "T", version_of("--type", "difference_accepted"), "--reason", "a client objects")
    assert len(story.rows("impact", "T")) == 2


def test_a_day_that_turns_out_a_holiday_loses_its_level_and_can_regain_it(published):
    story = published().give(holidays="date,exchange,status\n2024-01-04,weekdays,closed")
    holiday = story.version()
    assert [(row["after"], row["note"]) for row in story.rows("impact", "T")] == [("", "no calculation day")]
    story.cli("restate", "T", "--reason", "closed")
    assert "2024-01-04" not in story.levels("--published")
    story.cli("void", "T", holiday, "--reason", "open after all")
    story.cli("restate", "T", "--reason", "open")
    assert story.level("2024-01-04", "--published") == 1150
    story.cli("verify", "T")


def test_the_last_day_loses_its_level_with_its_closes(published, version_of):
    story = published()
    story.cli("void", "T", version_of("--type", "prices"), "--reason", "another day's closes")
    assert [row["note"] for row in story.rows("impact", "T")] == ["no closes"]
    story.cli("restate", "T", "--reason", "no closes")
    story.cli("verify", "T")
    story.give(prices=closes(jan08="A 131, B 61", jan09="A 131, B 61"))
    assert "no level was published, and the facts give 1265.00" in story.cli("run", "T").stderr


DAYS = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08"]
PLACES = [(day, name) for day in DAYS for name in "AB"]


def prices(by_place):
    return "\n".join(["date,instrument,close", *(f"{day},{name},{close}" for (day, name), close in by_place.items())])


@settings(max_examples=6)
@given(
    right=st.lists(st.integers(95, 105), min_size=10, max_size=10),
    errors=st.dictionaries(st.sampled_from(PLACES), st.integers(106, 110), min_size=1, max_size=3),
    amounts=st.permutations([1, 2]),
    formula=st.sampled_from(["standard", "divisor"]),
)
def test_a_corrected_history_equals_one_that_was_right_from_the_start(
    tmp_path_factory, right, errors, amounts, formula
):
    true = dict(zip(PLACES, right, strict=True))
    decisions = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5\n2024-01-04,A,0.3\n2024-01-04,B,0.7"
    action = "ex_date,instrument,type,amount\n2024-01-0{},{},special_dividend,{}".format
    clean, mended = (Story(tmp_path_factory.mktemp("t")).create(formula=formula, variants="PR GTR") for _ in range(2))
    clean.give(prices=prices(true), compositions=decisions, actions=action(4, "A", amounts[0])).cli("run", "T")
    mended.give(prices=prices(true | errors), compositions=decisions, actions=action(4, "A", amounts[1]))
    phantom = mended.give(actions=action(3, "B", 1)).version()
    mended.cli("run", "T", "--waive", "invented")
    mended.give(prices=prices(true), actions=action(4, "A", amounts[0]), reason="corrected")
    mended.cli("void", "T", phantom, "--reason", "never declared")
    mended.cli("restate", "T", "--reason", "corrected")
    assert mended.rows("levels", "T") == clean.rows("levels", "T")
    for variant in ("PR", "GTR"):
        assert mended.levels("--published", "--variant", variant) == clean.levels("--variant", variant)


@pytest.mark.slow
def test_the_real_dow_is_corrected_from_910_to_927_published_closes(story, shared):
    case = shared / "cases/real/dow-2021-2024"
    with (case / "expected_levels.csv").open() as file:
        dow = {row["date"]: row["level"] for row in csv.DictReader(file)}

    def agreeing():
        return sum(dow[row["date"]] == row["level"] for row in story.rows("levels", "DOW", "--published"))

    story.code = "DOW"
    story.cli("create", case / "rulebook.toml")
    story.cli("import", "DOW", case)
    story.cli("run", "DOW")
    before = story.version()
    assert len(story.rows("impact", "DOW", "--with", case / "corrections/prices.csv")) == 17
    assert story.version() == before
    story.cli("import", "DOW", case / "corrections", "--reason", "second vendor")
    assert agreeing() == 910
    story.cli("restate", "DOW", "--reason", "vendor errors")
    assert agreeing() == 927
    assert story.rows("impact", "DOW") == []
    assert len(story.rows("reconcile", "DOW", case / "expected_levels.csv", status=1)) == 929 - 927
    story.cli("verify", "DOW")


def test_a_notice_names_each_wrong_value_beside_the_right_one(published, version_of):
    story = published().give(actions="ex_date,instrument,type,amount\n2024-01-04,B,special_dividend,1")
    story.cli("restate", "T", "--reason", "a late dividend")
    story.give(actions="ex_date,instrument,type,amount\n2024-01-04,B,special_dividend,2", reason="the issuer's figure")
    story.give(prices=closes(jan03="A 112"), reason="vendor")
    story.cli("void", "T", version_of("--type", "prices", "--on", "2024-01-05"), "--instrument", "B", "--reason", "no")
    notice = " ".join(story.cli("restate", "T", "--reason", "three errors").stdout.split())
    for words in ("B, amount 2 in place of B, amount 1", "A 112 in place of 110", "for 2024-01-05, close 60"):
        assert words in notice


def test_a_packs_report_names_the_late_fact_behind_a_notice(published):
    story = published().give(actions="ex_date,instrument,type,amount\n2024-01-04,B,special_dividend,1")
    story.cli("restate", "T", "--reason", "a missed dividend")
    story.cli("pack", "T", story.folder / "pack.zip")
    report = zipfile.Path(story.folder / "pack.zip", "report.html").read_text()
    assert "<p>Error: facts that came late. Recorded from actions.csv by ops" in report
    assert "(B, amount 1)" in report
    story.cli("verify", "--pack", story.folder / "pack.zip")


def test_an_index_can_end_before_a_day_whose_level_was_withdrawn(published, version_of):
    story = published()
    assert "has a level for 2024-01-08" in story.refusal("terminate", "T", "--on", "2024-01-05", "--reason", "why")
    story.cli("void", "T", version_of("--type", "closes_recorded"), "--reason", "another market's file")
    story.cli("restate", "T", "--reason", "there were no closes")
    story.cli("terminate", "T", "--on", "2024-01-05", "--reason", "why")
    assert story.rows("list")[0]["terminated_on"] == "2024-01-05"
