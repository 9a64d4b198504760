from commands import Ledger
from tests.story import closes

DIVIDEND = "ex_date,instrument,type,amount,id\n2024-01-0{},B,dividend,1,d1"


def types(story, *filters):
    return [row["type"] for row in story.rows("log", "T", *filters)]


def history(story, kind, *options):
    return [(row["value"], row["status"]) for row in story.rows("log", "T", "--history", kind, *options)]


def test_the_log_filters_by_date_instrument_type_and_actor(published):
    story = published().give(actions=DIVIDEND.format(4), actor="Data")
    dividend = types(story)[-1]
    assert types(story, "--on", "2024-01-04") == ["closes_recorded", "levels_published", dividend]
    assert types(story, "--on", "2024-01-04", "--instrument", "A") == ["closes_recorded"]
    assert types(story, "--from", "2024-01-05", "--type", "levels") == ["levels_published"] * 2
    assert types(story, "--actor", "data") == types(story, "--type", "dividend") == [dividend]
    assert 'Did you mean "dividend"?' in story.refusal("log", "T", "--type", "divident")
    story.cli("void", "T", story.version(), "--reason", "cancelled")
    assert types(story, "--instrument", "B")[-1] == "facts_voided"


def test_one_event_is_shown_whole_with_its_closes_unpacked(published, version_of):
    story = published().give(prices=closes(jan03="A 112.5"), reason="vendor")
    fields = {row["field"]: row["value"] for row in story.rows("log", "T", story.version())}
    assert (fields["data.A.close"], fields["reason"], fields["source"]) == ("112.5", "vendor", "prices.csv")
    assert fields["supersedes"] == story.rows("log", "T", "--on", "2024-01-03")[0]["version"]
    shown = dict(line.partition(" ")[::2] for line in story.cli("log", "T", story.version()).stdout.splitlines())
    assert shown["reason"].index("vendor") == shown["source"].index("prices.csv")
    assert "not yet known" in story.refusal("log", "T", story.version(), "--known-at", 2)


def test_the_history_of_a_close_shows_each_value_and_its_fate(published):
    story = (
        published().give(prices=closes(jan03="A 112"), reason="one").give(prices=closes(jan03="A 114"), reason="two")
    )
    wrong = story.version()
    story.cli("void", "T", wrong, "--instrument", "A", "--reason", "no")
    assert history(story, "prices", "--on", "2024-01-03", "--instrument", "A") == [
        *(("close 110", "superseded"), ("close 112", "stands"), ("close 114", "voided")),
        (f"void of version {wrong}", ""),
    ]
    assert history(story, "prices", "--on", "2024-01-03", "--instrument", "B") == [("close 50", "stands")]


def test_the_history_of_an_action_follows_it_to_another_date(published):
    story = published().give(actions=DIVIDEND.format(4)).give(actions=DIVIDEND.format(5), reason="moved")
    assert [status for _, status in history(story, "actions", "--on", "2024-01-05")] == ["superseded", "stands"]


def test_the_history_of_a_published_level(published):
    story = published("[corrections]\nthreshold_bp = 50").give(prices=closes(jan03="A 112"), reason="one")
    story.cli("restate", "T", "--reason", "large")
    story.give(prices=closes(jan03="A 112.2"), reason="two").cli("restate", "T", "--reason", "small", "--forward")
    assert history(story, "levels", "--on", "2024-01-03") == [
        *(("1050.00", "superseded"), ("1060.00", "stands")),
        ("kept, though the facts give 1061.00", "stands"),
    ]


def test_python_does_what_the_command_line_does(published):
    story = published()
    ledger, correction = Ledger(story.db, actor="ops"), story.files(prices=closes(jan03="A 112"))
    assert list(ledger.impact("T", correction)["after"]) == [1060]
    version = ledger.import_data("T", correction, reason="vendor").version
    assert list(ledger.impact("T", by_correction=True)["correction"]) == [version]
    assert ledger.restate("T", reason="wrong close").notice == ledger.notice("T")
    assert list(ledger.history("T", "levels", on="2024-01-03")["value"]) == ["1050.00", "1060.00"]
    assert ledger.reconcile("T", ledger.levels("T", published=True)).empty
    ledger.void("T", version, reason="right at first")
    assert ledger.explain("T", "2024-01-03")["points"].dropna().sum() == 50
    assert list(ledger.log("T", types="facts_voided")["reason"]) == ["right at first"]
    assert ledger.event("T", version).set_index("field")["value"]["status"] == "voided"
    assert (len(ledger.members("T")), len(ledger.changes("T")), len(ledger.proposals("T"))) == (2, 0, 0)
