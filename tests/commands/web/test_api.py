"""The API gives the command line's answers, says what they were read at, and refuses what it cannot take."""

import json
from datetime import UTC, datetime, timedelta

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.benchmarks.explorer import crowd_during_import
from tests.commands.web.conftest import ODD
from tests.ledger.store.databases import postgres  # noqa: F401 (a fixture)
from tests.story import Story, closes

T = "/api/v1/indices/T"
HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"

SAME = {
    "levels": "levels T",
    "levels?from=2024-01-03&to=2024-01-05&variant=GTR&known_at=14": (
        "levels T --from 2024-01-03 --to 2024-01-05 --variant GTR --known-at 14"
    ),
    "levels?published=true": "levels T --published",
    "composition?on=2024-01-03": "composition T --on 2024-01-03",
    "composition?on=2024-01-03&known_at=14": "composition T --on 2024-01-03 --known-at 14",
    "composition?on=2024-01-09&at=open&variant=GTR": "composition T --on 2024-01-09 --at open --variant GTR",
    "composition?on=2024-01-08&pending=true": "composition T --on 2024-01-08 --pending",
    "explain?on=2024-01-09": "explain T --on 2024-01-09",
    "adjustments?instrument=A": "adjustments T --instrument A",
    "members": "members T",
    "changes?from=2024-01-04": "changes T --from 2024-01-04",
    "facts/prices?to=2024-01-04": "facts T prices --to 2024-01-04",
    "check?waived=true": "check T --waived",
    "impact": "impact T",
    "impact?since=14&by_correction=true": "impact T --since 14 --by-correction",
    "proposals": "proposals T",
    "notices/23": "notice T 23",
    "log": "log T",
    "log?type=prices&type=levels&actor=ann": "log T --type prices --type levels --actor ann",
    "log/19": "log T 19",
    "history/prices?on=2024-01-03": "log T --history prices --on 2024-01-03",
    "verify": "verify T",
    "/api/v1/indices": "list",
    "/api/v1/indices/IBUY/selection?on=2024-05-08": "selection IBUY --on 2024-05-08",
    "/api/v1/indices/MVRTH/schedule?to=2024-12-31": "schedule MVRTH --to 2024-12-31",
}


@pytest.fixture
def two_days(story):
    return story.create().give(prices=closes(jan02="A 100, B 50", jan03="A 110, B 50"), compositions=HALVES)


@pytest.mark.parametrize("route", SAME)
def test_an_answer_is_that_of_the_command_line(route, request):
    ledger = request.getfixturevalue("demo" if route.startswith("/") else "busy")
    url, words = route if route.startswith("/") else f"{T}/{route}", SAME[route].split()
    rows = ledger.client.get(url).json()["rows"]
    assert rows and rows == json.loads(ledger.cli(*words, "--format", "json", status=None).stdout)
    download = ledger.client.get(f"{url}{'&' if '?' in url else '?'}format=csv")
    assert download.text == ledger.cli(*words, "--format", "csv", status=None).stdout


def test_the_holdings_that_a_correction_changes_are_those_of_the_command_line(two_days, serve):
    since = two_days.version()
    two_days.give(prices=closes(jan02="A 101"), reason="a late trade")
    rows = serve(two_days.db).get(f"{T}/impact?compositions=true&since={since}").json()["rows"]
    printed = two_days.cli("impact", "T", "--compositions", "--since", since, "--format", "json").stdout
    assert rows and rows == json.loads(printed)


def test_an_answer_states_its_version_and_gives_decimals_as_strings(busy):
    # A version inside a command means its end.
    answer = busy.client.get(f"{T}/levels", params={"known_at": busy.published - 1, "from": "2024-01-03"}).json()
    event = busy.rows("log", "T")[busy.published - 1]
    assert (answer["version"], answer["hash"]) == (busy.published, event["hash"])
    assert answer["rows"][0]["level"] == "1050.00"


def test_the_pages_of_a_list_are_of_one_version_whatever_is_recorded_meanwhile(two_days, serve):
    client, whole = serve(two_days.db), json.loads(two_days.cli("log", "T", "--format", "json").stdout)
    answer = client.get(f"{T}/log?limit=2").json()
    rows = answer["rows"]
    two_days.give(prices=closes(jan04="A 111, B 51"))
    while answer["next"]:
        answer = client.get(answer["next"]).json()
        rows += answer["rows"]
    assert len(whole) > 2 and rows == whole


def test_only_an_answer_that_no_later_event_can_change_is_cached_for_good(two_days, serve):
    client, earlier = serve(two_days.db), datetime.now(UTC)

    def is_kept(route="levels", **params):
        response = client.get(f"{T}/{route}", params=params)
        is_immutable = "immutable" in response.headers["cache-control"]
        assert is_immutable == response.json().get("pinned", False)
        return is_immutable

    head, today = two_days.version(), earlier.date()
    assert is_kept(known_at=head) and is_kept("impact", known_at=head, since=head)
    for unsettled in (head + 1, today, today + timedelta(1), earlier.isoformat()):
        assert not is_kept(known_at=unsettled)
    assert not is_kept()
    assert not is_kept("schedule", known_at=head)
    assert not is_kept("impact", known_at=head, since=today + timedelta(1))
    two_days.give(prices=closes(jan04="A 111, B 51"))
    assert is_kept(known_at=earlier.isoformat()) and not is_kept(known_at=today + timedelta(1))


def test_a_remembered_answer_is_not_given_for_a_later_version_or_another_ledger(two_days, serve, tmp_path):
    client = serve(two_days.db)

    def last(**params):
        return client.get(f"{T}/levels", params=params).json()["rows"][-1]["level"]

    version = two_days.version()
    assert last() == "1050.00"
    two_days.give(prices=closes(jan03="A 112"), reason="a late trade")
    assert (last(), last(known_at=version)) == ("1060.00", "1050.00")
    other = Story(tmp_path, tmp_path / "other.db").create()
    other.give(prices=closes(jan02="A 100, B 50", jan03="A 90, B 50"), compositions=HALVES)
    (tmp_path / "other.db").replace(two_days.db)
    assert last(known_at=version) == "950.00"


@pytest.mark.parametrize(
    ("route", "status", "words"),
    [
        ("composition", 422, "on: Field required"),
        ("composition?on=03/01/2024", 422, 'on: "03/01/2024" is not a date'),
        ("composition?on=1704240000", 422, "is not a date"),
        ("composition?on=2023-12-29", 422, "before the base date"),
        ("composition?on=2024-01-03&at=noon", 422, "at: Input should be 'close' or 'open'"),
        ("levels?variant=NTR", 422, "It has PR, GTR"),
        ("levels?known-at=14", 422, 'Did you mean "known_at"?'),
        ("levels?known_at=", 422, "known_at: String should have at least 1"),
        ("levels?known_at=14&known_at=15", 422, "more than once"),
        ("levels?known_at=999", 422, "has no version 999"),
        ("levels?known_at=2001-01-01", 422, "known_at is the time of recording"),
        ("levels?known_at=14&hash=00000000", 409, "made on another record"),
        ("levels?limit=10001", 422, "limit: Input should be less than or equal to 10000"),
        ("log/999", 404, "has no version 999"),
        ("log/20?known_at=14", 404, "not yet known"),
        ("notices/23?known_at=14", 404, "not yet known"),
        ("../U/levels", 404, 'has no index "U"'),
        ("../U/pack", 404, 'has no index "U"'),
        ("../U/verify", 404, 'has no index "U"'),
        ("nothing", 404, "/api lists the routes"),
    ],
)
def test_a_bad_parameter_is_refused_with_what_is_wrong(busy, route, status, words):
    response = busy.client.get(f"{T}/{route}")
    assert (response.status_code, response.headers["cache-control"]) == (status, "no-store")
    assert words in response.json()["error"]


def test_prices_come_a_year_or_an_instrument_at_a_time(two_days, serve):
    client = serve(two_days.give(prices="date,instrument,close\n2025-06-02,A,120").db)
    assert "more than a year" in client.get(f"{T}/facts/prices").json()["error"]
    assert client.get(f"{T}/facts/prices?instrument=A").json()["total"] == 3
    assert client.get(f"{T}/facts/prices?to=2024-12-31").json()["total"] == 4


def test_a_download_keeps_users_text_out_of_formulas_and_headers(busy):
    response = busy.client.get(f"{T}/weights", params={"instrument": f'{ODD}"\r\nX: y', "format": "csv"})
    name = f"T-weights-_img_src_x_onerror_alert_1_______X__y-v{busy.version()}.csv"
    assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
    assert "\"'=1+1 </script>" in busy.client.get(f"{T}/corrections?format=csv").text


def test_the_pack_the_checkpoint_and_a_proof_pass_the_command_lines_checks(busy, tmp_path):
    def saved(route, name):
        (tmp_path / name).write_bytes(busy.client.get(f"{T}/{route}").raise_for_status().content)
        return tmp_path / name

    busy.cli("pack", "T", tmp_path / "own.zip")
    assert saved("pack", "served.zip").read_bytes() == (tmp_path / "own.zip").read_bytes()
    kept = saved(f"checkpoint?known_at={busy.published}", "kept.json")
    busy.cli("verify", "T", "--checkpoint", kept)
    proof = saved(f"log/5/proof?known_at={busy.published}", "proof.json")
    assert f"among the {busy.published} events" in busy.cli("check-proof", proof, "--checkpoint", kept).stdout


def test_it_serves_postgresql(tmp_path, postgres, serve):  # noqa: F811
    story = Story(tmp_path, postgres).create()
    story.give(prices=closes(jan02="A 100, B 50", jan03="A 110, B 50"), compositions=HALVES)
    client = serve(postgres)
    assert client.get(f"{T}/levels").json()["rows"][-1]["level"] == "1050.00"
    for page in ("", "/day", "/corrections", "/log/3", "/verification"):
        assert client.get(f"/indices/T{page}").status_code == 200


@pytest.mark.slow
def test_clients_get_right_answers_from_the_installed_command_while_an_import_runs(two_days):
    correction = two_days.files(prices=closes(jan03="A 112"))
    crowd = crowd_during_import(two_days.db, ["2024-01-03"], correction, "--reason", "late", index="T", clients=2)
    assert (crowd.wrong, crowd.versions) == (0, 2) and crowd.during


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_description(busy):
    url = str(busy.client.base_url)
    operations = [
        each.ok()
        for each in schemathesis.openapi.from_dict(busy.client.get("/openapi.json").json()).get_all_operations()
    ]
    checks = [schemathesis.checks.not_a_server_error]
    assert {each.method.upper() for each in operations} == {"GET"}
    statuses = set()

    @settings(max_examples=60, phases=[Phase.generate])
    @given(st.sampled_from(operations).flatmap(lambda operation: operation.as_strategy()), st.booleans())
    def ask(case, is_plausible):
        # Left to chance, nearly every request would end at the look-up of the index or of its version.
        if "index" in case.path_parameters:
            case.path_parameters["index"] = "T"
        if is_plausible:
            case.query = {k: v for k, v in case.query.items() if k not in ("known_at", "hash", "variant", "since")}
        response = case.call(base_url=url)
        case.operation.validate_response(response)
        case.validate_response(response, checks=checks)
        statuses.add(response.status_code)

    ask()
    assert {200, 422} <= statuses
