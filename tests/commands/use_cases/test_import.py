"""An import is one transaction that records only what is new, and corrects only with a reason."""

from decimal import Decimal
from hashlib import sha256

from tests.story import closes

HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"
PRICES = closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 55, B 50")
SPLIT = "ex_date,instrument,type,shares,id\n2024-01-0{},A,split,2,the-split"


def started(story):
    return story.create().give(prices=PRICES, compositions=HALVES)


def test_each_event_carries_who_recorded_it_from_what_and_its_place_in_the_chain(story):
    folder = story.create().files(prices=PRICES)
    story.cli("import", "T", folder, "--reason", "first load", actor="night shift")
    created, *imported = story.rows("log", "T")
    assert [row["date"] for row in imported] == ["2024-01-02", "2024-01-03", "2024-01-04"]
    digest = sha256((folder / "prices.csv").read_bytes()).hexdigest()
    assert {(r["actor"], r["reason"], r["source"], r["source_sha256"], r["command"]) for r in imported} == {
        ("night shift", "first load", "prices.csv", digest, "2")
    }
    assert len({row["recorded_at"] for row in imported}) == 1
    assert [row["previous_hash"] for row in imported] == [row["hash"] for row in (created, *imported[:-1])]


def test_the_same_facts_again_record_nothing(story):
    version = started(story).version()
    story.give(prices=PRICES.replace("110", "110.00"), compositions=HALVES, reason="just in case")
    assert "Nothing new" in story.result.stdout
    assert story.version() == version


def test_only_the_new_rows_of_an_overlapping_file_are_recorded(story):
    started(story).give(prices=closes(jan04="A 55, B 50, C 7"))
    assert story.rows("log", "T")[-1]["summary"] == "C 7"


def test_a_different_value_without_a_reason_is_refused_with_old_and_new(story):
    message = started(story).refuses(prices=closes(jan03="A 112", jan05="A 56"))
    assert "A on 2024-01-03 has close 112, recorded as 110" in message
    assert "--reason" in message


def test_a_correction_supersedes_and_what_was_known_stays(story):
    before = started(story).version()
    story.give(prices=closes(jan03="A 112"), reason="vendor correction")
    assert story.level("2024-01-03") == 5 * 112 + 10 * 50
    assert story.level("2024-01-03", "--known-at", before) == 5 * 110 + 10 * 50


def test_the_first_file_again_does_not_undo_its_correction_unless_a_reason_says_so(story):
    started(story).give(prices=closes(jan03="A 112"), reason="vendor correction")
    story.give(prices=PRICES)
    assert story.level("2024-01-03") == 1060
    story.give(prices=PRICES, reason="the first vendor was right")
    assert story.level("2024-01-03") == 1050


def test_a_corrected_close_keeps_its_volume_and_a_volume_can_be_added_without_a_reason(story):
    started(story).give(prices="date,instrument,close,volume\n2024-01-03,A,110,700")
    story.give(prices=closes(jan03="A 112.125"), reason="vendor correction")
    (row,) = story.rows("facts", "T", "prices", "--from", "2024-01-03", "--to", "2024-01-03", "--instrument", "A")
    assert (row["close"], row["volume"]) == ("112.125", "700")


def test_an_action_with_an_id_moves_to_its_corrected_date_and_back_when_that_is_voided(story):
    started(story).give(actions=SPLIT.format(3))
    assert "date 2024-01-04, recorded as 2024-01-03" in story.refuses(actions=SPLIT.format(4))
    moved = story.version() + 1
    story.give(actions=SPLIT.format(4), reason="wrong ex-date")
    assert list(story.levels().values()) == [1000, 1050, 1050]
    story.cli("void", "T", moved, "--reason", "it was right")
    assert list(story.levels().values()) == [1000, 10 * 110 + 500, 10 * 55 + 500]


def test_a_voided_fact_returns_only_with_a_reason(story):
    started(story).give(actions="ex_date,instrument,type,shares\n2024-01-04,A,split,2")
    story.cli("void", "T", story.version(), "--reason", "not confirmed")
    assert "was voided" in story.refuses(actions="ex_date,instrument,type,shares,per\n2024-01-04,A,split,2,1")


def test_two_files_of_one_import_must_agree(story):
    first, second = story.create().files(prices=closes(jan02="A 100")), story.files(prices=closes(jan02="A 101"))
    assert "another file of this import has 100" in story.refusal("import", "T", first, second, "--reason", "both")
    assert story.version() == 1


def test_one_bad_file_keeps_the_whole_folder_out(story):
    message = story.create().refuses(prices=PRICES, compositions="date,instrument,weight\n2024-01-02,A,0.9")
    assert "sum to 0.9" in message


def test_a_dry_run_says_what_would_be_recorded_and_records_nothing(story):
    result = story.create().cli("import", "T", story.files(prices=PRICES), "--dry-run")
    assert "prices: 6 new" in result.stdout
    assert "3 events would be recorded" in result.stdout
    assert story.version() == 1


def test_a_gap_is_a_warning_at_import_and_an_error_when_a_query_needs_it(story):
    started(story).give(instruments="instrument,currency\nB,EUR")
    assert "no rate from EUR to USD" in story.result.stderr
    assert "2024-01-02 cannot be calculated" in story.refusal("levels", "T")
    story.give(fx="date,base,quote,rate\n2024-01-02,EUR,USD,1.25")
    assert story.basket("2024-01-02")["B"] == 1000 * Decimal("1e6") / 2 / (50 * Decimal("1.25"))


def test_identifiers_stay_text(story):
    names = ["0005", "A,B", "NA", "TRUE", "x%2Cy"]
    story.create().give(prices="\n".join(["date,instrument,close", *(f'2024-01-02,"{name}",1' for name in names)]))
    assert [row["instrument"] for row in story.rows("facts", "T", "prices")] == names


def test_what_facts_prints_imports_into_another_ledger_with_the_same_levels(story, tmp_path_factory):
    kinds = {
        "instruments": "instrument,currency,country\nB,EUR,DE",
        "fx": "date,base,quote,rate\n2024-01-02,USD,EUR,0.8",
        "taxes": "country,rate\nDE,25%",
        "holidays": "date,exchange,status\n2024-01-05,XETR,closed",
        "actions": "ex_date,instrument,type,amount,shares\n2024-01-03,B,dividend,2,\n2024-01-04,A,split,,2",
        "prices": PRICES,
        "compositions": HALVES,
    }
    story.create(variants="NTR").give(**kinds)
    printed = {kind: story.cli("facts", "T", kind, "--format", "csv").stdout for kind in kinds}
    copy = type(story)(tmp_path_factory.mktemp("copy")).create(variants="NTR").give(**printed)
    assert copy.levels() == story.levels()
    assert "Nothing new" in story.give(**printed).result.stdout
