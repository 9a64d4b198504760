"""Another system can follow what the ledger says, and restart at any row."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from commands import Ledger
from tests.commands.web.conftest import serving
from tests.derived_story import parent
from tests.family_story import APPROVAL, PRICES, approve, correct
from tests.ledger.store.databases import db, either, postgres  # noqa: F401 (fixtures)
from tests.story import Story, closes


def said(rows):
    return [(row["kind"], row["date"][5:], row["level"] or None) for row in rows]


def publish(story):
    story.cli("import", "P", story.files(prices=closes(jan05="A 122")))
    story.cli("run", "P")


def test_a_restatement_comes_when_it_is_approved_and_a_reader_can_restart_at_any_row(tmp_path, db):  # noqa: F811
    story = parent(Story(tmp_path, db), APPROVAL, prices=PRICES)
    approve(correct(story))
    story.cli("restate", "P", "--reason", "turned down")
    story.cli("reject", "--all", "--reason", "no", actor="second")
    story.cli("restate", "P", "--reason", "the vendor erred")
    publish(story)
    early = story.rows("feed")
    assert said(early) == [
        ("publication", f"01-0{day}", f"{level}.00") for day, level in enumerate((1000, 1100, 1210, 1220), 2)
    ]
    approve(story)
    late = story.rows("feed", "--after", early[-1]["position"])
    assert said(late) == [("restatement", "01-03", "1050.00"), ("notice", "01-03", None)]
    one_by_one = story.rows("feed", "--most", 1)
    while rows := story.rows("feed", "--most", 1, "--after", one_by_one[-1]["position"]):
        one_by_one += rows
    assert one_by_one == early + late


def test_every_door_gives_the_same_rows(story):
    first, *rest = parent(story, variants="PR GTR", prices=PRICES).rows("feed")
    positions = [row["position"] for row in rest]
    assert len(rest) == 5 and list(Ledger(story.db).feed(after=first["position"])["position"]) == positions
    with serving(story.db) as client:
        answer = client.get("/api/v1/feed", params={"after": first["position"]}).json()
    assert [row["position"] for row in answer["rows"]] == positions


@pytest.mark.parametrize(("after", "message"), [("soon", "is no position"), ("999", "belongs to one ledger")])
def test_a_position_of_no_ledger_or_of_another_is_refused(story, after, message):
    assert message in story.create().refusal("feed", "--after", after)


def test_follow_prints_what_is_recorded_while_it_runs(story):
    after = parent(story, prices=PRICES).rows("feed")[1]["position"]
    command = [Path(sys.executable).with_name("indexledger"), "--db", story.db, "follow", "--after", after]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert json.loads(process.stdout.readline())["level"] == "1210.00"
            publish(story)
            assert json.loads(process.stdout.readline())["level"] == "1220.00"
        finally:
            process.kill()


def test_only_the_variant_that_changed_is_restated_in_the_feed_and_in_an_export(story):
    parent(story, variants="PR GTR", prices=PRICES).code = "P"
    story.give(actions="ex_date,instrument,type,amount\n2024-01-04,A,dividend,10").cli(
        "restate", "P", "--reason", "late"
    )
    restated = [(row["variant"], row["level"]) for row in story.rows("feed") if row["kind"] == "restatement"]
    assert restated == [("GTR", "1331.00")]  # 1100 x 121 / (110 - 10)
    story.cli("export", "P", "--output", story.folder / "out")
    *_, price, gross = next(story.folder.glob("out/*levels.csv")).read_text().splitlines()
    assert price.endswith(",published") and gross.endswith(",restated")
