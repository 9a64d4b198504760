"""The index T has 5 A and 10 B a point, and is published at 1000, 1050 and 1150. U is the same, without approval."""

import io
from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pytest

from commands import Ledger
from ledger.store.store import Store
from tests.commands.web.conftest import ODD_REASON, serving
from tests.commands.web.test_pages import link_named, words
from tests.commands.web.test_proposals import under_approval, waiting
from tests.story import Story, closes


@pytest.fixture(scope="module")
def overseen(tmp_path_factory):
    """Everything is recorded in the first quarter of 2025, but for the last void and the amendment."""
    story = Story(tmp_path_factory.mktemp("overseen"))
    with pytest.MonkeyPatch.context() as patch:

        def set_clock(*moment):
            patch.setitem(Store.__init__.__kwdefaults__, "clock", lambda: datetime(*moment, tzinfo=UTC))

        set_clock(2025, 3, 31, 23, 59)
        under_approval(story).give(prices=closes(jan03="A 131"), reason=ODD_REASON, actor="ann")
        story.cli("approve", "T", waiting(story), actor="bob")
        story.cli("restate", "T", "--reason", "a wrong close", actor="ann")
        story.cli("approve", "T", waiting(story), actor="bob")
        story.give(prices=closes(jan05="A 1100, B 60")).cli("run", "T", "--waive", "a takeover bid")
        set_clock(2025, 4, 1)
        version = story.rows("log", "T", "--type", "prices", "--on", "2024-01-04")[0]["version"]
        story.cli("void", "T", version, "--instrument", "B", "--reason", "no trade", actor="cyd")
        story.cli("create", story.rulebook(code='"U"'))
        story.cli(
            "amend", "U", story.rulebook(code='"U"', name='"New"'), "--effective", "2024-02-01", "--reason", "name"
        )
        story.cli("terminate", "U", "--on", "2024-03-01", "--reason", "no users")
    return story


def brief(rows):
    return [(row["index"], row["kind"], row["actor"], row["approved_by"], row["status"]) for row in rows]


def test_every_intervention_is_listed_with_who_why_and_its_largest_effect(overseen):
    rows = overseen.rows("oversight", "--from", "2025-01-01")
    assert list(rows[0])[:7] == ["recorded_at", "index", "kind", "version", "actor", "approved_by", "reason"]
    rows = [row for row in rows if row["reason"] != "an invented market"]
    assert sorted(brief(rows)) == [
        ("T", "correction", "ann", "bob", "approved"),
        ("T", "restatement", "ann", "bob", "approved"),
        ("T", "void", "cyd", "", "waiting"),
        ("T", "waiver", "ops", "", "recorded"),
        ("U", "amendment", "ops", "", "recorded"),
        ("U", "termination", "ops", "", "recorded"),
    ]
    effects = {row["kind"]: row["largest_effect_bp"] and round(Decimal(row["largest_effect_bp"]), 2) for row in rows}
    # 1050 becomes 1155. Without its close of 60, B is carried at 50, and 1150 becomes 1050.
    void = round((Decimal(1050) / 1150 - 1) * 10_000, 2)
    assert effects == {
        "correction": 1000,
        "restatement": 1000,
        "void": void,
        "waiver": "",
        "amendment": 0,
        "termination": 0,
    }


def test_the_filters_go_by_the_day_of_recording_and_both_time_axes_work(overseen):
    def kinds(*options):
        return {row["kind"] for row in overseen.rows("oversight", *options)}

    assert kinds("--quarter", "2025Q1") == kinds("--to", "2025-03-31") == {"correction", "restatement", "waiver"}
    assert kinds("--quarter", "2025q2") == {"void", "amendment", "termination"}
    assert kinds("--quarter", "2025Q4") == kinds("--to", "2025-03-30") == set()
    assert kinds("U") == {"amendment", "termination"} and kinds("--actor", "BOB") == {"correction", "restatement"}
    assert kinds("--known-at", "2025-03-31") == kinds("--quarter", "2025Q1")
    (correction,) = Ledger(overseen.db).oversight(kind="correction").to_dict("records")
    then = overseen.rows("oversight", "T", "--kind", "correction", "--known-at", correction["version"])
    assert brief(then) == [("T", "correction", "ann", "", "waiting")]
    for options, said in [
        (["--kind", "corection"], '"correction"'),
        (["--quarter", "Q1"], "2024Q1"),
        (["--quarter", "2025Q1", "--to", "2025-01-01"], "not both"),
        (["--known-at", "3"], "one index"),
        (["--report", "q.doc"], ".xlsx or .html"),
        (["NONE"], "NONE"),
    ]:
        assert said in overseen.refusal("oversight", *options)


def test_a_committee_gets_one_file_from_every_door(overseen, tmp_path):
    overseen.cli("oversight", "--quarter", "2025Q1", "--output", tmp_path / "q.xlsx")
    Ledger(overseen.db).oversight(quarter="2025Q1", report=tmp_path / "q.html")
    with serving(overseen.db) as client:
        page = client.get("/oversight", params={"quarter": "2025Q1"})
        assert ODD_REASON in words(page) and "no trade" not in words(page)
        assert client.get(link_named(page, "Download a report to print")).text == (tmp_path / "q.html").read_text()
        downloaded = client.get(link_named(page, "Download the workbook")).content
    assert downloaded == (tmp_path / "q.xlsx").read_bytes()
    book = openpyxl.load_workbook(io.BytesIO(downloaded))
    assert ("correction", 1, 1, 0, 1000) in book["Summary"].values
    (reason,) = (row[6] for row in book["Interventions"] if row[2].value == "correction")
    assert (reason.value, reason.data_type) == (ODD_REASON, "s")
    assert [row[0] for row in book["Indices"].values] == ["index", "T", "U"]
    report = (tmp_path / "q.html").read_text()
    assert "from 2025-01-01 through 2025-03-31" in report and "approved by bob" in report and "<script" not in report
