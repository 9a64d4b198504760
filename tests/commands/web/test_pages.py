"""The pages as a client without JavaScript reads them."""

import html
import re
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

from ledger.store.schema import EVENTS
from tests.commands.web.conftest import ODD, ODD_ACTOR, ODD_REASON
from tests.story import closes

TABS = (
    "",
    "/day",
    "/selection",
    "/members",
    "/performance",
    "/rulebook",
    "/corrections",
    "/findings",
    "/log",
    "/verification",
)
ALL_OF_A = "date,instrument,weight\n2024-01-02,A,1"


def links(response):
    return [html.unescape(url) for url in re.findall(r'(?:href|src)="([^"#]+)', response.text)]


def link_named(response, label):
    return html.unescape(re.search(rf'href="([^"]+)"[^>]*>{label}<', response.text)[1])


def words(response, part="main"):
    inside = re.search(rf"<{part}\b.*</{part}>", response.text, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", inside)).split())


def test_every_kind_of_link_leads_somewhere_and_users_text_stays_text(busy):
    """Of the links that differ only in their values, one is followed, but every day and instrument is."""
    waiting, seen, shown = ["/"], set(), ""
    while waiting:
        url = waiting.pop(0)
        path, given = urlsplit(url).path, parse_qs(urlsplit(url).query)
        is_page = not path.startswith(("/api/", "/static/"))
        subject = given.get("on" if path.endswith("/day") else "instrument", ()) if is_page else ()
        if (kind := (re.sub(r"\d+", "", path), *subject)) in seen:
            continue
        seen.add(kind)
        assert url.startswith("/") and not url.startswith("//")
        response = busy.client.get(url)
        assert response.status_code == 200, url
        if response.headers["content-type"].startswith("text/html"):
            assert not any(markup in response.text for markup in ("<img src=x", "<script>", "<b>")), url
            assert response.text.count("<table") <= response.text.count(">CSV<"), url
            waiting, shown = waiting + links(response), shown + words(response)
    assert len(seen) > 40 and all(text in shown for text in (ODD, ODD_REASON, ODD_ACTOR))


def test_every_event_has_a_page(busy):
    events = {(row["type"], row["status"]): row for row in busy.rows("log", "T")}
    for row in events.values():
        assert row["hash"] in words(busy.client.get(f"/indices/T/log/{row['version']}").raise_for_status())


@pytest.mark.parametrize("tab", TABS)
def test_every_page_has_both_time_controls_and_says_when_it_shows_the_past(busy, tab):
    past = busy.client.get(f"/indices/T{tab}", params={"on": "2024-01-04", "known_at": busy.published})
    assert (
        'name="on" type="date" value="2024-01-04"' in past.text
        and f'name="known_at" value="{busy.published}"' in past.text
    )
    assert "You are looking at the past" in past.text
    assert "a late trade" not in words(past) and "1075.00" not in past.text
    assert link_named(past, "Members") == f"/indices/T/members?on=2024-01-04&known_at={busy.published}"
    assert "looking at the past" not in busy.client.get(f"/indices/T{tab}").text


def test_a_permanent_link_shows_the_same_after_a_correction_and_refuses_another_record(story, serve, busy):
    client = serve(story.create().give(prices=closes(jan02="A 100", jan03="A 110"), compositions=ALL_OF_A).db)
    pages = [client.get(url) for url in ("/indices/T/day", "/")]
    story.give(prices=closes(jan03="A 112", jan04="A 113"), reason="a late trade")
    for before in pages:
        after = client.get(link_named(before, "Permanent link"))
        assert "1100.00" in words(after) and words(after) == words(before)
        assert "You are looking at the past" in after.text
    assert busy.client.get(link_named(pages[0], "Permanent link")).status_code == 409


def test_a_level_that_is_not_the_published_one_never_passes_for_it(busy):
    for url in ("/", "/indices/T"):
        assert "not published" in words(busy.client.get(url))
        assert "published as 1150.00" in words(busy.client.get(url, params={"on": "2024-01-04"}))
    assert "They give 1155.00, and 1150.00 stands" in words(busy.client.get("/indices/T/day?on=2024-01-04"))


def test_each_price_of_an_explanation_leads_to_its_event(busy):
    page = busy.client.get("/indices/T/day?on=2024-01-04")
    moves = page.text.partition('id="moves"')[2].partition("</section>")[0]
    sources = {
        row["close"]: row["version"]
        for row in busy.rows("facts", "T", "prices", "--from", "2024-01-03", "--to", "2024-01-04")
    }
    linked = {price: version for version, price in re.findall(r'/log/(\d+)[^"]*">(\d+)<', moves)}
    assert len(set(sources.values())) == 4 and linked == sources


def test_a_selection_says_who_came_and_left_and_can_be_searched(busy, demo):
    shown = words(busy.client.get("/indices/T/selection"))
    assert f"Came 1 {ODD}" in shown and "Left 1 B" in shown
    out, *_ = (row for row in demo.rows("selection", "IBUY", "--on", "2024-05-08") if row["selected"] == "false")
    found = demo.client.get("/indices/IBUY/selection", params={"on": "2024-05-08", "search": out["reason"].upper()})
    candidates = found.text.partition('id="candidates"')[2]
    assert f">{out['instrument']}<" in candidates and 'data-is="in"' not in candidates


def test_the_log_is_filtered_and_paged(demo):
    def versions(response):
        return [int(each) for each in re.findall(r'<tr><td class="number"><a [^>]*>(\d+)<', response.text)]

    due = [int(row["version"]) for row in demo.rows("log", "DEMO", "--type", "prices")][::-1]
    first = demo.client.get("/indices/DEMO/log?type=prices&actor=&from=", follow_redirects=True)
    assert first.url.query == b"type=prices"
    assert versions(first) == due[:50] and versions(demo.client.get(link_named(first, "›"))) == due[50:]  # noqa: RUF001


def test_an_absent_ledger_says_what_to_do_and_is_not_created(story, serve):
    client = serve(story.db)
    assert "indexledger demo" in words(client.get("/").raise_for_status())
    assert client.get("/api/v1/indices").status_code == client.get("/indices/T").status_code == 404
    assert list(story.folder.iterdir()) == []
    story.create()
    assert "Import prices" in words(client.get("/"))
    for tab in TABS:
        assert client.get(f"/indices/T{tab}").status_code == (422 if tab in ("/day", "/selection") else 200), tab


def test_the_days_before_a_gap_are_still_shown(story, serve):
    story.create().give(
        prices=closes(jan02="A 100", jan03="A 110", jan04="A 111"), compositions=f"{ALL_OF_A}\n2024-01-03,UNPRICED,1"
    )
    client = serve(story.db)
    shown = words(client.get("/indices/T"))
    assert "cannot be calculated" in shown and "1100.00" in shown
    for tab in (*TABS, "/instrument?instrument=A", "/day?on=2024-01-03"):
        assert client.get(f"/indices/T{tab}").status_code < 500, tab


def test_verification_names_an_event_that_was_changed(story, serve):
    story.create().give(prices=closes(jan02="A 100", jan03="A 110"), compositions=ALL_OF_A)
    client = serve(story.db)
    assert "T is verified" in words(client.get("/indices/T/verification"))
    with closing(sqlite3.connect(story.db)) as db, db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        db.execute(
            f"UPDATE {EVENTS} SET state = CAST(replace(state, 'ops', 'eve') AS BLOB) WHERE originator_version = 2"
        )
    assert "The first bad event is version 2" in words(client.get("/indices/T/verification"))
    assert "The record is damaged" in words(client.get("/indices/T/log/2"))
    assert client.get("/api/v1/indices/T/pack").status_code == 422


@pytest.mark.parametrize(
    "query",
    ["on=8999-12-31", "on=1001-01-01", "on=2024-01-06&variant=gtr", "known_at=1", "known_at=0001-01-01T00:00%2B23:00"],
)
def test_no_day_or_time_makes_a_page_fail(busy, query):
    for url in ("/?", "/indices/T/instrument?instrument=B&", *(f"/indices/T{tab}?" for tab in TABS)):
        assert busy.client.get(url + query).status_code in (200, 404, 422), url


@pytest.mark.parametrize(
    ("url", "status", "said"),
    [
        ("/indices/T/day?on=soon", 422, '"soon" is not a date'),
        ("/indices/T/log?events_page=x", 422, "no page number"),
        ("/indices/T/log?type=price", 422, 'Did you mean "prices"?'),
        ("/indices/T/instrument?instrument=a", 404, 'Did you mean "A"?'),
        ("/indices/%3Cb%3E", 404, 'has no index "<b>"'),
        ("/static/app.py", 404, "nothing at this address"),
    ],
)
def test_a_page_that_cannot_be_shown_says_why(busy, url, status, said):
    response = busy.client.get(url)
    assert response.status_code == status and said in words(response) and "<b>" not in response.text


def test_an_overview_leaves_out_what_says_nothing_of_this_index(story, serve):
    story.create(live_date="2024-01-02").give(compositions=ALL_OF_A, prices=closes(jan02="A 100"))
    client = serve(story.db)
    overview = words(client.get("/indices/T"))
    assert "Weights by country" not in overview
    assert "live from" not in overview
    story.give(instruments="instrument,country\nA,US")
    assert "Weights by country" in words(client.get("/indices/T"))


def test_a_rulebooks_text_stands_under_the_code_and_base_date_that_replaced_its_own(story, serve):
    story.cli("create", story.rulebook(), "--code", "U", "--base-date", "2024-01-03")
    story.cli("import", "U", story.files(compositions=ALL_OF_A, prices=closes(jan03="A 100")))
    assert "The index is U, based on 2024-01-03." in words(serve(story.db).get("/indices/U/rulebook"))


def test_the_overview_of_a_long_history_says_that_it_counts_only_recent_findings(story, serve, monkeypatch):
    days = [str(date(2024, 1, 2) + timedelta(weeks=week, days=day)) for week in range(12) for day in (0, 1, 2, 3, 6)]
    rows = [f"{day},A,{100 + place}" for place, day in enumerate(days) if day not in ("2024-01-04", "2024-03-21")]
    story.create().give(prices="\n".join(["date,instrument,close", *rows]), compositions=ALL_OF_A)
    client = serve(story.db)
    whole = words(client.get("/indices/T"))
    assert "2 open findings" in whole and "counts only" not in whole
    monkeypatch.setattr("projections.findings.watch._MOST_CLOSES", 100)
    recent = words(client.get("/indices/T"))
    assert "1 open finding" in recent and "counts only the open findings from 2024-03-18 on" in recent


def test_the_overview_takes_its_milestones_from_the_replay_of_its_levels(story, serve, monkeypatch):
    story.create().give(
        prices=closes(jan02="A 100", jan03="A 51", jan04="A 52"),
        compositions=ALL_OF_A,
        actions="ex_date,instrument,type,shares\n2024-01-03,A,split,2",
    )
    monkeypatch.delattr("projections.views.milestones.resume")
    assert "2024-01-03 action A split" in words(serve(story.db).get("/indices/T"))
