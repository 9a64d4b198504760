import io
import json
import subprocess
import sys
import zipfile
from datetime import date
from html.parser import HTMLParser
from pathlib import Path

import pytest

from commands import Ledger
from commands.use_cases.pack import write_pack
from commands.use_cases.restore import verify_pack
from ledger import Refused
from ledger.events.decisions import JudgementRecorded
from ledger.records import Entry
from ledger.store.store import Store
from projections.audit import standalone
from tests.ledger.store.databases import sql
from tests.projections.audit.forging import SECOND_LEVEL, edit, files_of, findings, forge, publish, repack
from tests.story import Story, closes


@pytest.fixture
def elsewhere(tmp_path):
    """A place where there is no ledger."""
    return Story(tmp_path, tmp_path / "elsewhere.db")


def assert_rejected(elsewhere, pack, problem):
    assert problem in " ".join(each["problem"] for each in findings(elsewhere, "--pack", pack))
    assert "Nothing was recorded" in elsewhere.refusal("restore", pack)
    assert not Path(elsewhere.db).exists()


class Page(HTMLParser):
    """The tags of a pack's report, and its text by section."""

    def __init__(self, story):
        super().__init__()
        self.tags, self.sections, self._section = set(), {}, ""
        story.cli("pack", story.code, pack := story.folder / "report.zip")
        story.cli("verify", "--pack", pack)
        self.feed(files_of(pack)["report.html"].decode())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "h2":
            self._section = dict(attrs).get("id")

    def handle_data(self, data):
        self.sections[self._section] = f"{self.sections.get(self._section, '')}{data} "


def test_a_pack_is_verified_with_no_database(elsewhere, pack):
    assert "T is verified: 8 events, 3 publications replayed." in elsewhere.cli("verify", "--pack", pack).stdout
    assert not Path(elsewhere.db).exists()


def test_a_pack_holds_the_events_the_rulebook_and_the_levels(published):
    published.give(prices=closes(jan03="A 112"), reason="the vendor's mistake")
    published.cli("restate", "T", "--reason", "the vendor's mistake")
    published.cli("pack", "T", pack := published.folder / "t.zip")
    files = files_of(pack)
    events = [json.loads(line) for line in files["events.jsonl"].splitlines()]
    assert [each["state"]["hash"] for each in events] == [row["hash"] for row in published.rows("log", "T")]
    assert files["rulebooks/1.toml"] == published.rulebook().read_bytes()
    levels = {
        name: [row.split(",")[2] for row in files[f"levels/{name}.csv"].decode().splitlines()[1:]]
        for name in ("published", "restated", "standing")
    }
    mended = f"{5 * 112 + 10 * 50}.00"
    assert levels == {
        "published": ["1000.00", "1050.00", "1060.00"],
        "restated": [mended],
        "standing": ["1000.00", mended, "1060.00"],
    }
    assert standalone.main([str(pack)]) == 0


def test_the_verifier_in_a_pack_needs_only_the_standard_library(pack, tmp_path):
    with zipfile.ZipFile(pack) as archive:
        archive.extractall(folder := tmp_path / "unpacked")
    done = subprocess.run([sys.executable, "-I", "-S", folder / "verify.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout[:12]) == (0, "OK: 8 events")


def test_a_pack_can_be_written_to_and_read_from_memory_and_is_always_the_same(published, pack):
    with Store(published.db) as store:
        write_pack(store, "T", out := io.BytesIO())
    assert out.getvalue() == pack.read_bytes()
    assert verify_pack(out).ok


def test_a_restored_ledger_has_the_same_record_and_goes_on(published, pack, elsewhere):
    elsewhere.cli("restore", pack)
    assert elsewhere.rows("log", "T") == published.rows("log", "T")
    elsewhere.give(prices=closes(jan05="A 111, B 51")).cli("run", "T")
    assert elsewhere.level("2024-01-05", "--published") == 5 * 111 + 10 * 51
    assert not elsewhere.cli("verify").stderr


def test_a_pack_is_the_way_to_postgresql_and_back(published, pack, postgres, tmp_path):
    server = Story(tmp_path, postgres)
    server.cli("restore", pack)
    server.cli("pack", "T", again := tmp_path / "again.zip")
    assert again.read_bytes() == pack.read_bytes()
    server.give(prices=closes(jan05="A 111, B 51")).cli("run", "T")
    assert not server.cli("verify").stderr
    sql(postgres, "UPDATE ledger_cache SET data = 'x'")
    assert findings(server)[0]["kind"] == "cache"
    server.cli("clear-cache")
    sql(postgres, "ALTER TABLE ledger_events DISABLE TRIGGER USER")
    assert "append-only" in server.cli("verify").stderr
    sql(postgres, "UPDATE ledger_events SET state = state || 'x' WHERE originator_version = 3")
    assert findings(server)[0]["version"] == 3


def test_a_restore_never_replaces_an_index_but_may_join_others(published, pack, elsewhere):
    assert "already has an index T" in published.refusal("restore", pack)
    elsewhere.create(code='"U"').cli("restore", pack)
    assert [row["code"] for row in elsewhere.rows("list")] == ["T", "U"]


@pytest.mark.parametrize(
    ("name", "old", "new", "problem"),
    [
        ("events.jsonl", b"1050.00", b"1050.01", "Version 6"),
        ("events.jsonl", b'"version":3,', b'"version":x,', "Line 3"),
        ("levels/published.csv", b"1050.00", b"1050.01", "levels/published.csv"),
        ("levels/standing.csv", b"1050.00", b"1050.01", "levels/standing.csv"),
        ("levels/restated.csv", b"version\n", b"version\n2024-01-03,PR,9.00,1,6\n", "levels/restated.csv"),
        ("rulebooks/1.toml", b"1000", b"100", "rulebooks/1.toml"),
        ("checkpoint.json", b'"size": 8', b'"size": 7', "not covered"),
        ("checkpoint.json", b"{", b"", "checkpoint.json"),
        ("report.html", b"ops", b"risk", "report.html"),
        ("verify.py", b"return 1", b"return 0", "verify.py"),
    ],
)
@pytest.mark.parametrize("mend_manifest", [False, True])
def test_a_changed_file_is_found_even_if_the_manifest_agrees(elsewhere, pack, name, old, new, problem, mend_manifest):
    repack(pack, {name: files_of(pack)[name].replace(old, new)}, mend_manifest=mend_manifest)
    assert_rejected(elsewhere, pack, problem)
    # Only indexledger can write the report and the verifier again.
    assert standalone.main([str(pack)]) == (0 if mend_manifest and name in ("report.html", "verify.py") else 1)


@pytest.mark.parametrize("name", ["events.jsonl", "manifest.json", "checkpoint.json", "report.html"])
def test_a_missing_file_is_found(elsewhere, pack, name):
    repack(pack, {name: None})
    assert_rejected(elsewhere, pack, f"{name} is missing")


def test_no_path_in_a_pack_is_written_to(elsewhere, pack, tmp_path):
    repack(pack, {str(target := tmp_path / "planted"): b"x"})
    assert_rejected(elsewhere, pack, "no part of a pack")
    assert not target.exists()


def test_a_file_that_is_there_twice_is_found(elsewhere, pack):
    report = files_of(pack)["report.html"]
    with zipfile.ZipFile(pack, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("report.html", report)
    assert_rejected(elsewhere, pack, "report.html 2 times")


def test_a_changed_byte_of_the_zip_is_found_or_changes_nothing(pack):
    honest, files, found = pack.read_bytes(), files_of(pack), 0
    for place in [*range(0, len(honest), 211), *range(len(honest) - 130, len(honest), 3)]:
        damaged = io.BytesIO(honest[:place] + bytes([honest[place] ^ 0x55]) + honest[place + 1 :])
        try:
            is_sound = verify_pack(damaged).ok
        except Refused:
            is_sound = False
        assert not is_sound or files_of(damaged) == files
        found += not is_sound
    assert found > 30


def test_a_pack_is_replayed(published, elsewhere):
    forge(published, SECOND_LEVEL, {"levels": {"PR": "1050.01"}})
    published.cli("pack", "T", pack := published.folder / "t.zip")
    assert_rejected(elsewhere, pack, "a replay of what was then known gives 1050.00")


def test_a_pack_of_a_shortened_ledger_fails_against_a_kept_checkpoint(published, elsewhere):
    published.cli("checkpoint", "T", kept := published.folder / "kept.json")
    edit(published, "DELETE FROM ledger_events WHERE originator_version > ?", SECOND_LEVEL)
    published.cli("pack", "T", pack := published.folder / "t.zip")
    assert "cut off" in findings(elsewhere, "--pack", pack, "--checkpoint", kept)[0]["problem"]
    assert "cut off" in elsewhere.refusal("restore", pack, "--checkpoint", kept)
    assert (standalone.main([str(pack)]), standalone.main([str(pack), str(kept)])) == (0, 1)


def test_a_trusted_key_must_have_signed_the_pack(published, pack, key):
    assert "not signed" in findings(published, "--pack", pack, "--public-key", f"{key}.pub")[0]["problem"]
    published.cli("pack", "T", pack, "--key", key)
    published.cli("verify", "--pack", pack, "--public-key", f"{key}.pub")


def test_what_an_upgrade_brings_about_is_found_but_does_not_stop_a_restore(published, elsewhere):
    forge(published, SECOND_LEVEL, {"levels": {"PR": "1050.01"}, "engine": "0"})
    published.cli("pack", "T", pack := published.folder / "t.zip")
    repack(pack, {"report.html": b"in other words"}, mend_manifest=True, release="0.0.1")
    assert [each["kind"] for each in findings(elsewhere, "--pack", pack)] == ["engine", "release"]
    assert "Engine 0" in elsewhere.cli("restore", pack).stderr


@pytest.mark.parametrize("command", [["verify", "--pack"], ["restore"]])
def test_what_is_no_pack_is_refused(elsewhere, pack, command):
    assert "cannot be read" in elsewhere.refusal(*command, pack.with_name("absent.zip"))
    repack(pack, {}, mend_manifest=True, format="indexledger-pack-3")
    assert "upgrade" in elsewhere.refusal(*command, pack)
    repack(pack, {"manifest.json": None, "events.jsonl": None})
    assert "is not a pack" in elsewhere.refusal(*command, pack)
    pack.write_bytes(pack.read_bytes()[:500])
    assert "no zip file" in elsewhere.refusal(*command, pack)
    assert not Path(elsewhere.db).exists()


def test_a_pack_of_another_index_is_refused(elsewhere, pack):
    assert "a pack of T, not of U" in elsewhere.refusal("verify", "U", "--pack", pack)


def test_a_pack_that_unpacks_past_the_limit_is_refused_unread(elsewhere, pack, monkeypatch):
    with zipfile.ZipFile(pack, "a") as archive:
        archive.writestr("padding", b"")
        archive.getinfo("padding").file_size = 1 << 30
    monkeypatch.delattr(zipfile.ZipFile, "open")
    assert "unpacks to 1,025 MiB, and the limit is 1,024 MiB" in elsewhere.refusal("restore", pack)
    assert "the limit is 5 MiB" in elsewhere.refusal("verify", "--pack", pack, "--size-limit", 5)


def test_the_report_says_who_corrected_proposed_and_approved_and_why(story):
    publish(story, "[corrections]\napproval = true")
    story.give(prices=closes(jan03="A 112"), reason="the exchange's own close", actor="data")
    assert "waits for approval" in Page(story).sections["corrections"]
    story.cli("approve", "T", 9, actor="compliance")
    story.cli("restate", "T", "--reason", "a wrong close of A", actor="desk")
    page = Page(story)
    for words in ("by data", "the exchange's own close", "approved by compliance", "A 112", "replaces version 3"):
        assert words in page.sections["corrections"]
    for words in ("by desk", "a wrong close of A", "1050.00", "1060.00", f"{(1060 / 1050 - 1) * 10_000:.6f}"):
        assert words in page.sections["restated-levels"]
    assert "1060.00" not in files_of(story.folder / "report.zip")["levels/restated.csv"].decode()


@pytest.mark.parametrize(("change", "status"), [({"restated": []}, 0), ({"corrections": [999]}, 2)])
def test_a_rewritten_notice_that_makes_no_sense_gives_no_traceback(published, change, status):
    published.give(prices=closes(jan03="A 112"), reason="vendor").cli("restate", "T", "--reason", "a wrong close")
    forge(published, published.version(), change)
    published.cli("pack", "T", pack := published.folder / "t.zip", status=status)
    assert pack.exists() == (status == 0)


def test_users_text_stays_text_in_the_report(story):
    markup = "<script>alert(1)</script><img src=x>"
    publish(story, name=f'"</title>{markup}"')
    story.give(prices=closes(jan03="A 112"), reason=f"{markup}\u202e", actor=markup)
    page = Page(story)
    assert not page.tags & {"script", "img"}
    assert f"{markup}\\u202e" in page.sections["corrections"]


def test_the_python_api_proves_packs_and_restores(published, key, tmp_path):
    ledger, copy = Ledger(published.db), Ledger(tmp_path / "copy.db")
    ledger.checkpoint("T", kept := tmp_path / "kept.json", key=key)
    ledger.pack("T", pack := tmp_path / "t.zip")
    restored = copy.restore(pack, checkpoint=kept, public_key=f"{key}.pub")
    assert [(each.ok, each.root) for each in copy.verify() + copy.verify(pack=pack)] == [(True, restored.root)] * 2
    copy.prove("T", SECOND_LEVEL, proof := tmp_path / "proof.json", checkpoint=kept)
    published.cli("check-proof", proof, "--checkpoint", kept)


@pytest.mark.slow
def test_the_real_dow_is_verified_after_its_restatement_and_so_is_its_pack(shared, story, elsewhere):
    case = shared / "cases/real/dow-2021-2024"
    story.cli("create", case / "rulebook.toml", "--code", "T")
    story.cli("import", "T", case)
    story.cli("run", "T", "--waive", "the vendor's data as it came")
    story.cli("import", "T", case / "corrections/prices.csv", "--reason", "a second vendor")
    story.cli("restate", "T", "--reason", "a second vendor")
    story.cli("pack", "T", pack := story.folder / "dow.zip")
    assert f"{929 + 17} publications" in story.cli("verify").stdout
    assert f"{929 + 17} publications" in elsewhere.cli("verify", "--pack", pack).stdout


def test_the_report_lists_waivers_and_judgements_with_their_reasons(published):
    published.give(prices=closes(jan05="A 11, B 51")).cli("run", "T", "--waive", "the exchange confirms", actor="desk")
    judgement = JudgementRecorded(date=date(2024, 2, 1), choice="keep", instruments=("B",), why="thin trade is passing")
    with Store(published.db, write=True) as store:
        store.append(store.load("T"), [Entry(judgement)], "committee", judgement.why)
    sections = Page(published).sections
    assert all(words in sections["waivers"] for words in ("by desk", "the exchange confirms", "2024-01-05"))
    assert all(words in sections["judgements"] for words in ("by committee", "thin trade is passing", "keep B"))
    assert "None recorded" in sections["corrections"]
