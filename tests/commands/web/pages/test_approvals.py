"""Approving with a passkey, in Chromium with a virtual authenticator.

Ada administers the indices T and U, Olli operates them, and Bea approves. Each index has 5 A and 10 B a point.
"""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from ledger import Refused
from ledger.events.corrections import ChangeApproved, ChangeRejected
from ledger.index import Index
from ledger.records import Entry, seal
from ledger.store.store import Store
from ledger.streams import MemoryStream
from tests.commands.web.conftest import serving
from tests.commands.web.test_browser import browser  # noqa: F401 (a fixture)
from tests.commands.web.test_proposals import under_approval, waiting
from tests.story import Story, closes

pytestmark = pytest.mark.slow


POLICY = "[corrections]\napproval = true"
DEVICE = {"protocol": "ctap2", "transport": "internal", "hasUserVerification": True, "isUserVerified": True}


class Office(Story):
    def by(self, name, *args):
        return self.cli("--identity", self.folder / f"{name}.key", *args)

    def propose(self, code="T", **by_day):
        self.by("Olli", "import", code, self.files(prices=closes(**by_day)), "--reason", "a late trade")
        return int(self.rows("proposals", code)[-1]["version"])

    def press(self, label):
        """Presses a button, and gives the server's answer."""
        with self.page.expect_response(lambda response: response.request.method == "POST") as answer:
            self.page.get_by_role("button", name=label, exact=True).click()
        return answer.value

    def ballot(self, version):
        """A signed approval that never reached the server."""
        self.page.goto(f"/indices/T/proposals/{version}")
        self.page.route("**/approvals", lambda route: route.abort(), times=1)
        with self.page.expect_request("**/approvals") as request:
            self.page.get_by_role("button", name="Approve").click()
        return request.value.post_data_json

    def post(self, ballot, origin=None):
        return self.client.post("/approvals", json=ballot, headers={"Origin": origin or self.origin})


@pytest.fixture(scope="module")
def _enrolled(browser, tmp_path_factory):  # noqa: F811
    office = Office(tmp_path_factory.mktemp("office"))
    for office.code in ("U", "T"):
        under_approval(office, code=f'"{office.code}"')
    with ExitStack() as stack:
        office.client = stack.enter_context(serving(office.db, approvals=True))
        office.origin = str(office.client.base_url).rstrip("/")
        context = stack.enter_context(browser.new_context(base_url=office.origin))
        page = office.page = context.new_page()
        office.device = context.new_cdp_session(page)
        office.device.send("WebAuthn.enable")
        office.device.send("WebAuthn.addVirtualAuthenticator", {"options": DEVICE})
        page.goto("/passkey")
        page.get_by_label("Your name").fill("Bea")
        page.get_by_role("button", name="Make the passkey").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the file").click()
        download.value.save_as(office.folder / "Bea.key.pub")
        office.fingerprint = page.locator("#fingerprint").inner_text()
        for name, role in (("Ada", "administrator"), ("Olli", "operator"), ("Bea", "approver")):
            if name != "Bea":
                office.cli("keygen", office.folder / f"{name}.key")
            for code in "TU":
                options = "--public-key", office.folder / f"{name}.key.pub", "--role", role, "--reason", "new"
                office.registration = office.by("Ada", "actor", "add", code, name, *options).stdout
        shutil.copy(office.db, office.folder / "enrolled.db")
        yield office


@pytest.fixture
def office(_enrolled):
    shutil.copy(_enrolled.folder / "enrolled.db", _enrolled.db)
    return _enrolled


def test_a_close_is_corrected_and_restated_and_a_pack_proves_who_approved_without_the_web_extra(office):
    assert office.fingerprint in office.registration
    assert office.fingerprint in office.rows("actor", "list", "T")[1]["credential"]
    page, version = office.page, office.propose(jan03="A 131")
    page.goto("/indices/T/corrections")
    page.locator("#proposals").get_by_role("link", name=str(version), exact=True).click()
    expect(page.locator("#values")).to_contain_text("close 131")
    assert office.press("Approve").ok
    expect(page.get_by_role("status")).to_have_text("You approved 1 proposal.")
    expect(page.locator("#origin")).to_contain_text("by Bea")
    office.by("Olli", "restate", "T", "--reason", "a wrong close")
    page.goto(f"/indices/T/proposals/{waiting(office)}")
    assert office.press("Approve").ok
    assert office.level("2024-01-03", "--published") == Decimal(5 * 131 + 10 * 50)
    office.cli("pack", "T", pack := office.folder / "t.zip")
    hidden = "import sys; sys.modules |= dict.fromkeys(['fastapi', 'starlette', 'uvicorn', 'jinja2', 'plotly']); "
    program = hidden + "from commands.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", program, "verify", "--pack", pack], cwd=Path(__file__).parents[4], capture_output=True
    )
    assert (done.returncode, b"T is verified" in done.stdout) == (0, True), done


def test_one_assertion_rejects_three_proposals_of_two_indices(office):
    for code, day in (("T", "jan03"), ("T", "jan04"), ("U", "jan03")):
        office.propose(code, **{day: "A 131"})
    page = office.page
    page.goto("/approvals")
    page.get_by_label("Select all").check()
    page.get_by_role("button", name="Reject").click()
    expect(page.get_by_role("alert")).to_have_text("A rejection needs a reason.")
    page.get_by_label("Reason").fill(" no such trade in Zürich ")
    assert office.press("Reject").ok
    expect(page.get_by_role("heading", name="Nothing waits")).to_be_visible()
    rows = office.rows("oversight", "--kind", "correction")
    fates = [(row["status"], row["decided_by"], row["approved_by"], row["decision_reason"]) for row in rows]
    assert fates == [("rejected", "Bea", "", "no such trade in Zürich")] * 3
    assert office.level("2024-01-03") == 1050
    office.cli("verify")


def test_a_batch_is_approved_whole_and_nothing_else_is(office):
    page, apart = office.page, office.propose(jan04="A 131")
    office.by("Olli", "import", "--all", office.files(prices=closes(jan03="A 131")), "--reason", "a late trade")
    (member,) = office.rows("proposals", "U")
    page.goto(f"/indices/U/proposals/{member['version']}")
    page.get_by_role("link", name="Decide on the whole batch").click()
    expect(page.locator("[data-choice]")).to_have_count(2)
    page.goto("/approvals")
    page.get_by_label(f"Select the batch {member['batch']}").check()
    assert office.press("Approve").ok
    expect(page.get_by_role("status")).to_have_text("You approved 2 proposals.")
    assert [(row["index"], int(row["version"])) for row in office.rows("proposals", "--all")] == [("T", apart)]
    assert office.client.get("/approvals?batch=b0").status_code == 404


def test_a_cascade_of_restatements_is_approved_with_one_assertion(office):
    # D sorts before T, but its proposals rest on those of T.
    page = office.page
    office.cli("create", office.rulebook('[[underlying]]\nindex = "T"\n' + POLICY, code='"D"', formula="currency"))
    office.cli("run", "D", "--waive", "invented")
    for name, role in (("Ada", "administrator"), ("Olli", "operator"), ("Bea", "approver")):
        key = office.folder / f"{name}.key.pub"
        office.by("Ada", "actor", "add", "D", name, "--public-key", key, "--role", role, "--reason", "new")
    office.post(office.ballot(office.propose(jan03="A 131"))).raise_for_status()
    office.by("Olli", "restate", "--all", "--reason", "a wrong close")
    page.goto(f"/indices/D/proposals/{office.rows('proposals', 'D')[-1]['version']}")
    expect(page.locator("#origin")).to_contain_text("Rests on")
    page.get_by_role("link", name="Decide on the whole batch").click()
    page.get_by_label("Select all").check()
    assert office.press("Approve").ok
    assert office.rows("levels", "D", "--published")[1]["level"] == f"{5 * 131 + 10 * 50}.00"
    office.cli("verify")


def test_an_assertion_serves_once_for_its_own_proposal_verdict_and_reason(office):
    own, other = office.propose(jan03="A 131"), office.propose(jan04="A 131")
    ballot, before = office.ballot(own), office.version()
    (choice,) = ballot["proposals"]
    changes = [{"verdict": "reject"}, {"reason": "mine"}, {"id": "AAAA"}, {"signature": "00"}]
    changes += [{"proposals": [choice | each]} for each in ({"version": other}, {"index": "U", "version": 3})]
    assert [office.post(ballot | change).status_code for change in changes] == [403] * 6
    assert office.post(ballot | {"proposals": []}).status_code == office.post("text").status_code == 422
    assert office.version() == before
    assert office.post(ballot).status_code == 200
    assert "already approved" in office.post(ballot).json()["error"] and office.version() == before + 1


def test_the_aggregate_and_verify_refuse_an_assertion_that_a_server_moves_to_another_decision(office):
    own, other = office.propose(jan03="A 131"), office.propose(jan04="A 131")
    office.post(office.ballot(own)).raise_for_status()
    with Store(office.db) as store:
        *earlier, genuine = store.stream("T").records()
    signature, stream = genuine.stamp.signature, MemoryStream("T", earlier)
    signer = type("Server", (), {"key": signature.key, "sign": lambda *_: signature})()
    index, day = Index(code="T").replayed(earlier), genuine.event.date
    index.record(stream, [Entry(genuine.event)], "Bea", None, genuine.stamp.recorded_at, signer=signer)
    for event, reason in [
        (ChangeApproved(date=stream.record(other).event.date, proposal=other), None),
        (ChangeRejected(date=day, proposal=own), "no"),
        (genuine.event, "I checked it"),
    ]:
        with pytest.raises(Refused, match="signature of Bea"):
            index.record(stream, [Entry(event)], "Bea", reason, genuine.stamp.recorded_at, signer=signer)
        command = index._command([Entry(event)], "Bea", reason, genuine.stamp.recorded_at)
        forged, _ = seal(index.id, genuine.version, Entry(event), command, index.hash, signer=signer)
        (breach,) = Index.breaches_in(MemoryStream("T", [*earlier, forged]))
        assert "signature of Bea" in breach.problem


def test_another_origin_can_neither_send_a_decision_nor_have_one_signed(office):
    version = office.propose(jan03="A 131")
    ballot, before, page = office.ballot(version), office.version(), office.page
    assert office.client.post("/approvals", json=ballot).status_code == 403
    assert office.post(ballot, "null").status_code == 403
    with serving(office.db, approvals=True) as neighbour:
        # Its pages have the same host name, so the device signs for them too.
        other = str(neighbour.base_url).rstrip("/")
        page.goto(f"{other}/indices/T/proposals/{version}")
        page.get_by_role("button", name="Approve").click()
        expect(page.get_by_role("alert")).to_contain_text(f"were made for {office.origin}")
        page.locator("[data-choice]").evaluate(
            "(each, [from, to]) => each.dataset.choice = each.dataset.choice.replace(from, to)", [office.origin, other]
        )
        answer = office.press("Approve")
        assert answer.status == office.post(answer.request.post_data_json).status_code == 403
        page.route(f"{other}/blank", lambda route: route.fulfill(content_type="text/html", body=""), times=1)
        page.goto(f"{other}/blank")
        with page.expect_response(f"{office.origin}/approvals") as sent:
            page.evaluate(
                """([action, name]) => {
                    const form = Object.assign(document.createElement("form"), {action, method: "POST"});
                    form.append(Object.assign(document.createElement("input"), {name}));
                    document.body.appendChild(form).submit();
                }""",
                [f"{office.origin}/approvals", json.dumps(ballot)],
            )
        assert sent.value.status == 403
        page.wait_for_url(f"{office.origin}/approvals")
    assert office.version() == before


def test_a_proposal_that_went_stale_meanwhile_is_refused_with_all_that_were_selected(office):
    page, first = office.page, office.propose(jan03="B 51")
    second, _ = office.propose(jan03="A 131"), office.propose("U", jan03="A 131")
    ballot = office.ballot(first)
    page.goto("/approvals")
    for box in page.locator("[data-choice]").all()[1:]:
        box.check()
    office.post(ballot).raise_for_status()
    office.press("Approve")
    expect(page.get_by_role("alert")).to_contain_text(
        f"T, proposal {second}: Its old values or its effect have changed"
    )
    assert len(office.rows("proposals", "U")) == len(office.rows("proposals", "T")) == 1

    office.by("Olli", "restate", "T", "--reason", "a wrong close")
    restatement, ballot = waiting(office), office.ballot(second)
    page.goto(f"/indices/T/proposals/{restatement}")
    office.post(ballot).raise_for_status()
    office.press("Approve")
    expect(page.get_by_role("alert")).to_contain_text("is out of date")
    assert office.level("2024-01-03", "--published") == 1050
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("It cannot be approved as it stands")


def test_without_the_flag_there_is_nothing_to_send_a_decision_to(office, serve):
    version, client = office.propose(jan03="A 131"), serve(office.db)
    origin = {"Origin": str(client.base_url).rstrip("/")}
    for path in ("/approvals", "/passkey"):
        assert (client.get(path).status_code, client.post(path, json={}, headers=origin).status_code) == (404, 405)
    assert "<button value" not in client.get(f"/indices/T/proposals/{version}").raise_for_status().text
