"""Who is answered, what is never written, and how much is done at once."""

import io
import json
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import anyio
import pytest
from starlette.exceptions import HTTPException

from commands.web.guard import Access
from commands.web.site import Lane, kept_answers
from projections.table import Table

TOKEN = "an-invented-token-for-tests"
ROUTES = ("/", "/api", "/openapi.json", "/static/explorer.css", "/indices/T", "/api/v1/indices/T/levels", "/nothing")


def test_without_a_token_it_refuses_any_address_but_loopback(story, monkeypatch):
    monkeypatch.delenv("INDEXLEDGER_TOKEN", raising=False)
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it began to listen"))
    for host in ("0.0.0.0", "::", "ledger.example"):
        assert "needs a token" in story.refusal("serve", "--host", host)
    assert "no host name or address" in story.refusal("serve", "--host", "")
    monkeypatch.setenv("INDEXLEDGER_TOKEN", "s3cret")
    message = story.refusal("serve", "--host", "0.0.0.0")
    assert "16 or more" in message and "s3cret" not in message


def test_a_token_guards_every_route_and_is_never_logged(busy, serve, capfd):
    client = serve(busy.db, TOKEN)
    for route in ROUTES:
        for wrong in ({}, {"params": {"token": TOKEN}}, {"auth": (TOKEN, "")}, {"auth": ("ann", TOKEN[:-1])}):
            assert client.get(route, **wrong).status_code == 401
        for header in ("Bearer", f"Bearer {TOKEN}x", "Basic !", f"Digest {TOKEN}", "Basic é".encode()):
            assert client.get(route, headers={"Authorization": header}).status_code == 401
        for right in ({"auth": ("anybody", TOKEN)}, {"headers": {"Authorization": f"Bearer {TOKEN}"}}):
            assert client.get(route, **right).status_code == (404 if route == "/nothing" else 200)
    assert TOKEN not in "".join(capfd.readouterr())


def test_the_access_log_has_every_request_and_never_the_token(busy, serve):
    token, log = "an+invented/token%41-for-tests", io.StringIO()
    client = serve(busy.db, token, access_log=log)
    client.get("/indices/T/day", params={"on": "2024-01-03", "token": token}, auth=(token, token))
    client.get(f"/{quote(token)}?{token}")
    client.get("/api/v1/indices/T/log", params={"actor": token}, auth=("", token))
    lines = [json.loads(line) for line in log.getvalue().splitlines()]
    assert [(line["client"], line["path"], line["query"], line["status"]) for line in lines] == [
        ("127.0.0.1", "/indices/T/day", ["on=2024-01-03"], 200),
        ("127.0.0.1", "/[token]", [], 401),
        ("127.0.0.1", "/api/v1/indices/T/log", ["actor=[token]"], 200),
    ]
    assert "invented" not in log.getvalue()


def test_it_serves_https_with_a_certificate_and_refuses_a_wrong_one(busy, serve, tmp_path):
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=own -addext subjectAltName=IP:127.0.0.1 -keyout k -out c"
    subprocess.run(["openssl", *request.split()], cwd=tmp_path, check=True, capture_output=True)
    certificate, key = str(tmp_path / "c"), str(tmp_path / "k")
    client = serve(busy.db, tls_cert=certificate, tls_key=key, verify=ssl.create_default_context(cafile=certificate))
    assert client.base_url.scheme == "https" and client.get("/api").status_code == 200
    assert "no matching certificate and key" in busy.refusal("serve", "--port", 0, "--tls-cert", certificate)
    assert "No such file" in busy.refusal("serve", "--port", 0, "--tls-cert", tmp_path / "none", "--tls-key", key)
    assert "Give --tls-cert" in busy.refusal("serve", "--port", 0, "--tls-key", key)


def test_it_answers_only_to_its_own_names(busy, serve):
    client = serve(busy.db, names=["Ledger.example"])
    for host in ("localhost:8000", "LOCALHOST", "[::1]:1", "127.0.0.1", "ledger.example:443"):
        assert client.get("/api", headers={"Host": host}).status_code == 200
    for host in (
        "other.example",
        "localhost.other.example",
        "127.0.0.1.example",
        "localhost@other.example",
        "192.0.2.1",
        "",
    ):
        assert client.get("/api", headers={"Host": host}).status_code == 400


def test_on_a_network_it_answers_to_any_address_but_to_no_other_name():
    access = Access(TOKEN, is_local=False)
    assert access.answers_to("192.0.2.1:8000") and not access.answers_to("other.example")


def test_nothing_is_written_and_nothing_is_held_open(busy):
    db = Path(busy.db)
    before = db.read_bytes()
    for route in (*ROUTES, "/indices/T/verification", "/api/v1/indices/T/pack", "/api/v1/indices/T/schedule"):
        for method in ("POST", "PUT", "PATCH", "DELETE"):
            assert busy.client.request(method, route).status_code == 405
        policy = busy.client.get(route).headers["content-security-policy"]
        assert "default-src 'none'" in policy and "script-src 'self';" in policy
    assert db.read_bytes() == before and list(db.parent.glob(f"{db.name}-*")) == []


def test_the_documentation_pages_that_load_from_another_host_do_not_exist(busy):
    assert [busy.client.get(route).status_code for route in ("/docs", "/redoc")] == [404, 404]


def test_a_port_in_use_and_a_file_that_is_no_ledger_are_refused(busy, story):
    assert "is in use. Give another --port" in busy.refusal("serve", "--port", busy.client.base_url.port)
    story.write("ledger.db", "not a database, " * 20)
    assert "It is not a ledger" in story.refusal("serve", "--port", 0)


def test_a_missing_extra_says_how_to_install_it(story, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert "pip install 'indexledger[web]'" in story.refusal("serve")


def test_a_lane_runs_a_few_jobs_lets_a_few_wait_and_turns_the_rest_away():
    gate, started, results = threading.Event(), [], []

    async def crowd():
        lane = Lane(at_once=2, most_waiting=3)

        async def ask():
            try:
                results.append(await lane.run(lambda: started.append(None) or gate.wait(30)))
            except HTTPException as refusal:
                results.append(refusal.status_code)

        async with anyio.create_task_group() as group:
            for _ in range(7):
                group.start_soon(ask)
            while len(started) < 2:
                await anyio.sleep(0.01)
            await anyio.wait_all_tasks_blocked()
            results.append(len(started))
            gate.set()
        await ask()

    # A thread of its own, since Playwright keeps an event loop running in this one.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(anyio.run, crowd).result()
    assert results == [429, 429, 2, *[True] * 6]


def test_the_answers_that_were_used_longest_ago_are_forgotten_first():
    recall, worked = kept_answers(most_cells=250), []
    for key in "abacabhh":
        recall(key, lambda key=key: worked.append(key) or Table(["x"], [[1]] * (900 if key == "h" else 90)))
    assert "".join(worked) == "abcbhh"
