"""`import`, `run`, `impact`, `verify` and `holders` on several indices."""

import os
import signal
from decimal import Decimal
from types import SimpleNamespace

import pytest

from commands import Ledger
from commands.fleet import cores
from commands.fleet.assignment import Assignment
from commands.fleet.fleet import Fleet
from commands.readers import files
from ledger.store.store import Store
from tests.ledger.store.databases import MARKET, sql
from tests.story import closes

WEIGHTS = {"P": "A,0.5\n2024-01-02,B,0.5", "Q": "A,1", "R": "B,1"}


@pytest.fixture
def three(story):
    """P holds 5 A and 10 B, Q holds 10 A, and R holds 20 B, for each 1,000 points."""
    for story.code, weights in WEIGHTS.items():
        story.create(code=f'"{story.code}"').give(compositions=f"date,instrument,weight\n2024-01-02,{weights}")
    return story


@pytest.fixture
def published(three):
    three.cli("import", "--all", three.files(prices=MARKET["prices"]))
    three.cli("run", "--all")
    return three


def last_published(story):
    return {code: Decimal(story.rows("levels", code, "--published")[-1]["level"]) for code in WEIGHTS}


def test_a_shared_file_is_parsed_once_for_all(three, monkeypatch):
    opened, real = [], files.opened
    monkeypatch.setattr(files, "opened", lambda given, *rest: opened.append(given) or real(given, *rest))
    result = three.cli("import", "P,q, R,P", three.files(prices=MARKET["prices"]))
    assert result.stderr.endswith("3 indices: 3 done.\n")
    three.cli("run", "P", "Q,R")
    three.cli("impact", "--all", "--with", three.files(prices=closes(jan04="A 120")))
    assert len(opened) == 2
    assert last_published(three) == {"P": 5 * 110 + 10 * 45, "Q": 10 * 110, "R": 20 * 45}


@pytest.mark.slow
def test_processes_give_what_one_process_gives(three):
    three.cli("import", "--all", three.files(prices=MARKET["prices"]), "--workers", 2)
    three.cli("run", "--all", "--workers", 1)
    assert last_published(three) == {"P": 5 * 110 + 10 * 45, "Q": 10 * 110, "R": 20 * 45}


def test_one_failure_stops_no_other_index(three):
    three.cli("import", "Q", three.files(prices=closes(jan03="A 111")))
    result = three.cli("import", "P,Q,NONE,R", three.files(prices=MARKET["prices"]), status=2)
    assert "Q: Error: " in result.stderr and result.stderr.endswith("4 indices: 2 done, 2 failed (Q,NONE).\n")
    assert [len(three.rows("facts", code, "prices")) for code in WEIGHTS] == [6, 1, 6]
    assert three.cli("run", "--all", status=2).stderr.endswith("3 indices: 2 done, 1 failed (Q).\n")


def test_a_held_run_ends_with_status_1(three):
    three.cli("import", "--all", three.files(prices=closes(jan02="A 100, B 50", jan03="A 100, B 5000")))
    assert three.cli("run", "--all", status=1).stderr.endswith("3 indices: 1 done, 2 blocked by a finding (P,R).\n")


def dies_on_q(_store, code):
    if code == "Q":
        os.kill(os.getpid(), signal.SIGKILL)
    return 1 / "PR".index(code)


@pytest.mark.slow
def test_a_killed_process_or_a_bug_fails_its_own_index_only(three, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    with Store(three.db) as store:
        p, q, r = Fleet(None, workers=2).each(store, dies_on_q)
    assert "ZeroDivisionError" in p.error and "killed" in q.error and r.value == 1


def process_id(_store, _code):
    return os.getpid()


@pytest.mark.parametrize(("seconds_each", "is_here"), [(0, [True, True, True]), (2, [True, False, False])])
def test_a_brief_job_starts_processes_only_once_it_proves_slow(three, monkeypatch, request, seconds_each, is_here):
    monkeypatch.syspath_prepend(request.config.rootpath)
    clock = iter([0, 0, seconds_each, 2 * seconds_each])
    monkeypatch.setattr(cores, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    results = list(cores.on_cores_if_slow(Assignment(three.db, process_id, write=False), "PQR", 1))
    assert [(each.code, each.value == os.getpid()) for each in results] == list(zip("PQR", is_here, strict=True))


def test_impact_lists_the_levels_of_every_index_that_moves(published):
    correction = published.files(prices=closes(jan04="A 120"))
    tried = published.rows("impact", "--all", "--with", correction)
    published.cli("import", "--all", correction, "--reason", "a wrong print")
    for rows in (tried, published.rows("impact", "P", "Q", "R")):
        assert list(rows[0])[:5] == ["date", "variant", "before", "after", "difference_bp"]
        assert {row["index"]: Decimal(row["after"]) for row in rows} == {"P": 5 * 120 + 10 * 45, "Q": 10 * 120}
    partly = published.cli("impact", "Q,NONE", "--format", "csv", status=2)
    assert "1200.00" in partly.stdout and "1 failed (NONE)" in partly.stderr


def test_verify_names_the_index_that_was_altered(published):
    assert published.cli("verify", "--all").stderr.endswith("3 indices: 3 done.\n")
    sql(published.db, "DROP TRIGGER ledger_events_no_update")
    altered = "CAST(replace(CAST(state AS TEXT), '1100.00', '1200.00') AS BLOB)"
    sql(published.db, f"UPDATE ledger_events SET state = {altered} WHERE topic = 'levels_published'")
    for indices in (["--all"], ["P", "Q"]):
        assert published.cli("verify", *indices, status=1).stderr.endswith("1 with findings (Q).\n")
    published.cli("verify", "P,R")


def test_all_does_not_pass_over_an_index_whose_first_event_is_lost(published):
    sql(published.db, "DROP TRIGGER ledger_events_no_delete")
    sql(published.db, "DELETE FROM ledger_events WHERE id = 1")
    assert "2 done, 1 failed" in published.refusal("run", "--all")
    published.cli("verify", "--all", status=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run"], "Give an INDEX"),
        (["run", ","], "Give an INDEX"),
        (["run", "P", "--all"], "not both"),
        (["import", "--all"], "a file or a folder"),
        (["impact", "--all", "--since", "2"], "A version belongs to one index"),
        (["impact", "--all", "--with", "rulebook.toml"], "A rulebook belongs to one index"),
        (["verify", "P,Q", "--checkpoint", "kept.json"], "of one index"),
        (["run", "--all", "--scheduler", "tcp://127.0.0.1:0"], "postgresql://"),
    ],
)
def test_what_cannot_be_meant_is_refused(story, words, message):
    assert message in story.create().refusal(*words)


def test_holders_follow_spin_offs_and_removals(published):
    actions = "ex_date,instrument,type,shares,other\n2024-01-04,A,spin_off,1,KID\n2024-01-04,B,delisting,,"
    published.cli("import", "P,Q", published.files(actions=actions, prices=closes(jan04="KID 10")))

    def holders(name, day, *options):
        return {row["index"]: Decimal(row["weight"]) for row in published.rows("holders", name, "--on", day, *options)}

    assert holders("B", "2024-01-02") == {"P": Decimal("0.5"), "R": 1}
    assert holders("B", "2024-01-04") == holders("B", "2024-01-05", "--at", "open") == {"R": 1}
    assert holders("KID", "2024-01-04") == dict.fromkeys("PQ", round(Decimal(10) / 120, 14))
    assert holders("KID", "2024-01-03") == holders("B", "2023-12-29") == {}
    assert holders("B", "2024-01-02", "--known-at", "2020-01-01") == {}


def test_an_index_that_may_hold_the_instrument_is_never_left_out_in_silence(published):
    published.cli("import", "P", published.files(prices=closes(jan05="A 110, B 45")))
    result = published.cli("holders", "A", "--on", "2024-01-05", "--format", "csv", status=2)
    assert ",P," in result.stdout and result.stderr.endswith("3 indices: 2 done, 1 failed (Q).\n")


def test_python_reaches_many_indices_too(three):
    ledger = Ledger(three.db, actor="ops")
    outcomes = ledger.import_many(three.files(prices=MARKET["prices"]), indices=["P", "Q", "NONE"])
    assert [(each.events, bool(each.error)) for each in outcomes.values()] == [(3, False), (3, False), (0, True)]
    assert [code for code, each in ledger.run_many().items() if each.error] == ["R"]
    assert list(ledger.holders("A", "2024-01-03")["index"]) == ["P", "Q"]


def test_a_finding_is_listed_and_waived_in_every_index_that_has_it(three):
    three.cli("import", "--all", three.files(prices=closes(jan02="A 100, B 50", jan03="A 100, B 5000")))
    found = [row for row in three.rows("check", "--all", status=1) if row["status"] == "holds"]
    (finding,) = {row["id"] for row in found}
    assert [row["index"] for row in found] == ["P", "R"]
    assert 'has a finding "typo"' in three.refusal("waive", "--all", finding, "typo", "--reason", "a takeover")
    three.cli("waive", "P", "Q", finding, "--reason", "a takeover")
    assert three.cli("run", "--all", status=1).stderr.endswith("1 blocked by a finding (R).\n")
    Ledger(three.db, actor="ops").waive_many(finding, reason="a takeover")
    three.cli("check", "P", "R")
    three.cli("run", "--all")


def test_several_indices_are_exported_into_one_folder(published):
    outbox = published.folder / "outbox"
    published.cli("export", "--all", "--part", "levels", "--output", outbox)
    assert sorted(each.name for each in outbox.iterdir()) == [f"{code}_2024-01-04_levels.csv" for code in "PQR"]
    assert "2024-01-04,PR,900.00" in (outbox / "R_2024-01-04_levels.csv").read_text()
    assert "into a folder" in published.refusal("export", "P", "Q", "--output", outbox / "both.xlsx")
    assert list(Ledger(published.db).export_many(outbox, ["Q", "R"], parts="closing")) == ["Q", "R"]
