"""The index T has 5 A and 10 B a point, and is published at 1000, 1050 and 1150. U is the same, without approval."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import groupby
from zipfile import ZipFile

import openpyxl
import pytest

from commands import Ledger
from ledger.events.compositions import CompositionSet, Target
from ledger.records import NO_HASH, Command, Entry, seal, stream_id
from ledger.store.store import Store
from tests.commands.web.conftest import ODD_REASON, serving
from tests.commands.web.test_pages import link_named, words
from tests.commands.web.test_proposals import under_approval, waiting
from tests.ledger.store.databases import sql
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


def test_a_late_fact_and_a_change_of_actors_show_in_the_list_the_explorer_and_the_report(story):
    story.create().give(
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
    ).cli("run", "T", "--waive", "an invented market")
    story.give(compositions="date,instrument,weight\n2024-01-03,A,1", actor="eve")
    story.cli("keygen", key := story.folder / "ada.key")
    options = "--public-key", f"{key}.pub", "--role", "administrator", "--reason", "first"
    story.cli("--identity", key, "actor", "add", "T", "ada", *options)
    late, actor = story.rows("oversight", "--kind", "late-fact", "--kind", "actor")
    assert brief([late, actor]) == [("T", "late_fact", "eve", "", "recorded"), ("T", "actor", "ada", "", "recorded")]
    # Without B, the level stays at 1050 where 1150 was published.
    assert round(Decimal(late["largest_effect_bp"]), 2) == round((Decimal(1050) / 1150 - 1) * 10_000, 2)
    with serving(story.db) as client:
        assert "-869.57" in words(client.get("/indices/T/corrections")).partition("Late facts")[2]
        assert "This command came late" in words(client.get(f"/indices/T/log/{late['version']}"))
        days = [words(client.get(f"/indices/T/day?on=2024-01-0{day}")) for day in (2, 4)]
        assert ["Late facts reach this day" in each for each in days] == [False, True]
    sections = sections_of_report(story, "T")
    assert "by eve" in sections["late-facts"] and "composition set" in sections["late-facts"]
    assert "by ada, signed with a key" in sections["changes-of-actors"]
    assert story.rows("actor", "list", "T")[0]["public_key"] in sections["keys"]


def test_a_late_fact_that_format_1_let_through_is_listed_and_marked_for_review(story):
    under_approval(story)
    with Store(story.db) as store:
        commands = [list(group) for _, group in groupby(store.stream("T").records(), lambda each: each.stamp.command)]
    backdated = CompositionSet(date=date(2024, 1, 3), fixing_date=date(2024, 1, 3), targets={"A": Target(weight=1)})
    records, previous = [], NO_HASH
    for minute, events in enumerate([*([each.event for each in group] for group in commands), [backdated]]):
        moment, first = datetime(2025, 1, 1, 0, minute, tzinfo=UTC), len(records) + 1
        reason = "waived" if any(each.needs_reason for each in events) else None
        for version, event in enumerate(events, first):
            command = Command(first, first + len(events) - 1, "eve", reason, moment, format=1)
            record, previous = seal(stream_id("T"), version, Entry(event), command, previous)
            records.append(record)
    old = Story(story.folder, story.folder / "old.db")
    with Store(old.db, create=True) as store:
        store.restore("T", records)
    (late,) = old.rows("oversight", "--kind", "late_fact")
    assert (late["version"], late["approved_by"], late["largest_effect_bp"][:7]) == (str(len(records)), "", "-869.56")
    sections = sections_of_report(old, "T")
    assert "no second actor approved it" in sections["for-review"] and "composition set" in sections["late-facts"]


def sections_of_report(story, code):
    story.cli("pack", code, pack := story.folder / "pack.zip")
    story.cli("verify", "--pack", pack)
    with ZipFile(pack) as archive:
        return dict(each.split('"', 1) for each in archive.read("report.html").decode().split('<h2 id="')[1:])


def test_a_packs_report_does_not_show_a_new_close_as_an_unapproved_correction(story):
    under_approval(story)
    story.give(prices=closes(jan03="A 131", jan09="A 777"), reason="a mixed file")
    sections = sections_of_report(story, "T")
    assert "A 131" in sections["corrections"] and "777" not in sections["corrections"]
    assert "a mixed file" in sections["new-facts-that-came-with-a-reason"]


def test_a_ledger_without_the_index_of_reasons_gives_the_same_rows(story):
    story.create().cli("create", story.rulebook(code='"U"'))
    story.cli("terminate", "U", "--on", "2024-03-01", "--reason", "no users")
    rows = story.rows("oversight")
    sql(story.db, "DROP INDEX ledger_events_with_reason")
    assert [(row["index"], row["kind"]) for row in rows] == [("U", "termination")] and story.rows("oversight") == rows
