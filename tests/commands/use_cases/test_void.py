import pytest

from tests.story import closes


def test_voiding_a_correction_brings_back_what_it_superseded(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    correction = story.version()
    story.cli("void", "T", correction, "--reason", "the first close was right")
    assert story.level("2024-01-03") == 1050
    assert story.level("2024-01-03", "--known-at", correction) == 1060
    assert story.rows("log", "T")[correction - 1]["status"] == "voided"


def test_one_close_of_a_day_can_be_voided_and_is_then_carried(published, version_of):
    story = published()
    day = version_of("--type", "prices", "--on", "2024-01-04")
    result = story.cli("void", "T", day, "--instrument", "B", "--reason", "no trade")
    assert story.level("2024-01-04") == 5 * 120 + 10 * 50
    assert story.level("2024-01-04", "--published") == 1150
    assert "1150.00 was published, and the facts give 1100.00" in result.stderr


def test_a_whole_import_is_voided_at_once(published):
    split = "ex_date,instrument,type,shares\n2024-01-05,B,split,2"
    story = published().give(prices=closes(jan03="A 1", jan04="A 2"), actions=split, reason="another index's file")
    story.cli("void", "T", story.version() - 1, "--command", "--reason", "wrong file")
    assert list(story.levels().values()) == [1000, 1050, 1150, 1200, 1250]
    assert story.rows("impact", "T") == []


def test_voiding_a_moved_action_puts_it_back_on_its_earlier_date(published, version_of):
    head = "ex_date,instrument,type,shares,id\n"
    story = published().give(actions=head + "2024-01-04,B,split,2,s1")
    story.give(actions=head + "2024-01-08,B,split,2,s1", reason="new date")
    story.cli("void", "T", version_of("--type", "split"), "--reason", "the old date was right")
    assert story.level("2024-01-05") == story.level("2024-01-05", "--no-cache") == 5 * 120 + 20 * 60


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("index_created", [], "Use `amend`"),
        ("index_created", ["--command"], "cannot be voided"),
        ("levels_published", [], "use `restate`"),
        ("levels_published", ["--command"], "use `restate`"),
        ("calendar_recorded", [], "holidays row"),
        ("compositions", ["--instrument", "A"], "has no rows by instrument"),
        ("prices", ["--instrument", "a"], 'no row for "a". Did you mean "A"?'),
        ("prices", ["--instrument", ""], 'no row for ""'),
        ("prices", ["--reason", " "], "needs a reason"),
    ],
)
def test_what_cannot_be_voided_is_refused_with_its_cure(published, version_of, kind, options, message):
    story = published(**({"calendar": '"XNYS"'} if kind == "calendar_recorded" else {}))
    before = story.version()
    assert message in story.refusal("void", "T", version_of("--type", kind), "--reason", "why", *options)
    assert story.version() == before


def test_nothing_is_voided_twice_and_a_void_is_final(published, version_of):
    story = published()
    void = ("void", "T", version_of("--type", "prices", "--on", "2024-01-04"), "--reason", "why")
    story.cli(*void, "--instrument", "A")
    assert "already voided" in story.refusal(*void, "--instrument", "A")
    story.cli(*void)
    assert "already voided" in story.refusal(*void)
    assert "already voided" in story.refusal(*void, "--instrument", "B")
    assert "import them again" in story.refusal("void", "T", story.version(), "--reason", "why")
    assert "has no version 999" in story.refusal("void", "T", 999, "--reason", "why")


def test_a_dry_run_says_what_a_void_would_do_to_the_published_levels(published, version_of):
    story, day = published(), ("--type", "prices", "--on", "2024-01-08")
    told = story.cli("void", "T", version_of(*day), "--instrument", "A", "--reason", "no trade", "--dry-run").stdout
    assert f"1 difference on 2024-01-08. The largest is {(120 - 130) * 5 * 10_000 // 1250} bp" in told


def test_a_void_that_leaves_no_level_does_not_send_one_to_restate(published, version_of):
    warning = published().cli("void", "T", version_of("--type", "compositions"), "--reason", "another index's").stderr
    assert "must be mended before `restate`" in warning
