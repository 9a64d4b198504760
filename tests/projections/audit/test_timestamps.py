"""Timestamps from a real authority: `openssl ts`, behind a tiny server on loopback."""

import json
import re
import shutil
import subprocess
import threading
from base64 import b64decode, b64encode
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from commands import Ledger
from commands.timestamp_authority import timestamped
from projections.audit.checkpoint import Checkpoint
from tests.conftest import lacking
from tests.projections.audit.forging import findings
from tests.story import closes

SETTINGS = """
[tsa]
default_tsa = own
[own]
serial = serial
signer_cert = tsa.pem
signer_key = tsa.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
ess_cert_id_alg = sha256
"""


class Authority:
    """An invented authority with a root of its own. `answer` turns a request into the response."""

    def __init__(self, folder):
        self.folder, self.root, self.answer = folder, folder / "root.pem", self.reply
        (folder / "tsa.cnf").write_text(SETTINGS)
        (folder / "serial").write_text("01\n")
        new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        self.openssl(f"{new} -subj /CN=Root -keyout root.key -out root.pem")
        self.openssl(
            f"{new} -subj /CN=Clock -keyout tsa.key -out tsa.pem -CA root.pem -CAkey root.key "
            "-addext extendedKeyUsage=critical,timeStamping -addext basicConstraints=CA:FALSE"
        )

    def openssl(self, words):
        return subprocess.run(["openssl", *words.split()], cwd=self.folder, capture_output=True, check=True).stdout

    def reply(self, query):
        (self.folder / "query").write_bytes(query)
        return self.openssl("ts -reply -config tsa.cnf -queryfile query")


@pytest.fixture
def authority(tmp_path_factory):
    if not shutil.which("openssl"):
        lacking("openssl on PATH")
    found = Authority(tmp_path_factory.mktemp("authority"))

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = found.answer(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200 if body else 503)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        found.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield found
        server.shutdown()


@pytest.fixture
def kept(published, authority):
    published.cli("checkpoint", "T", path := published.folder / "kept.json", "--tsa", authority.url)
    return path


def problem(story, *options):
    (found,) = findings(story, *options)
    assert found["kind"] == "checkpoint"
    return found["problem"]


def test_verify_says_by_when_the_events_existed_and_openssl_agrees(published, authority, kept):
    said = published.cli("verify", "T", "--checkpoint", kept, "--tsa-root", authority.root).stdout
    moment = re.search(r"existed by (.*) UTC, as the trusted authority CN=Clock attests", said)[1]
    checkpoint = json.loads(kept.read_text())
    recorded = datetime.fromisoformat(checkpoint["recorded_at"]).replace(microsecond=0)
    assert recorded <= datetime.fromisoformat(f"{moment}Z") <= datetime.now(UTC)
    lines = "".join(f"{checkpoint[name]}\n" for name in ("format", "index", "stream", "size", "root", "recorded_at"))
    (authority.folder / "message").write_text(lines)
    (authority.folder / "response").write_bytes(b64decode(checkpoint["timestamp"]))
    assert b"OK" in authority.openssl("ts -verify -data message -in response -CAfile root.pem")
    assert "was not checked. Give --tsa-root" in published.cli("verify", "T", "--checkpoint", kept).stdout


def test_a_pack_and_a_proof_carry_the_timestamp_also_in_python(published, authority, kept, pack):
    ledger, stamped = Ledger(published.db), published.folder / "stamped.zip"
    ledger.pack("T", stamped, tsa=authority.url)
    (result,) = ledger.verify(pack=stamped, tsa_root=authority.root)
    assert result.ok and "CN=Clock attests" in result.notes[0]
    assert "has no timestamp" in problem(published, "--pack", pack, "--tsa-root", authority.root)
    published.cli("verify", "--pack", pack, "--checkpoint", kept, "--tsa-root", authority.root)
    published.cli("prove", "T", 3, proof := published.folder / "proof.json", "--checkpoint", kept)
    assert "CN=Clock attests" in published.cli("check-proof", proof, "--tsa-root", authority.root).stdout


def test_an_authority_of_the_same_name_under_another_root_is_not_trusted(published, kept, tmp_path_factory):
    other = Authority(tmp_path_factory.mktemp("other"))
    assert "root certificate vouches" in problem(published, "T", "--checkpoint", kept, "--tsa-root", other.root)


def test_a_timestamp_cannot_be_moved_to_other_events_or_another_time(published, authority, kept):
    genuine = json.loads(kept.read_text())
    options = "T", "--checkpoint", kept, "--tsa-root", authority.root
    earlier = re.sub(rb"\x18\x0f20\d\d", b"\x18\x0f2001", b64decode(genuine["timestamp"]), count=1)
    kept.write_text(json.dumps(genuine | {"timestamp": b64encode(earlier).decode()}))
    assert "root certificate vouches" in problem(published, *options)
    later = json.loads(published.give(prices=closes(jan05="A 111, B 51")).cli("checkpoint", "T").stdout)
    kept.write_text(json.dumps(later | {"timestamp": genuine["timestamp"]}))
    assert "given for something else" in problem(published, *options)


def test_events_that_claim_to_be_later_than_their_timestamp_are_a_finding(published, authority, kept):
    tomorrow = f"{datetime.now(UTC) + timedelta(days=1):%Y-%m-%dT%H:%M:%S.%fZ}"
    ahead = Checkpoint.model_validate_json(kept.read_text()).model_copy(update={"recorded_at": tomorrow})
    kept.write_bytes(timestamped(ahead, authority.url).to_bytes())
    assert "before its last event says" in problem(published, "T", "--checkpoint", kept)


def test_a_failing_authority_leaves_no_file(published, authority, kept):
    old, file = b64decode(json.loads(kept.read_text())["timestamp"]), published.folder / "new"
    for answer, said in [(b"", "gave no timestamp"), (b"<html>", "not an RFC 3161"), (old, "another request")]:
        authority.answer = lambda _, answer=answer: answer
        for command in ("checkpoint", "pack"):
            assert said in published.refusal(command, "T", file, "--tsa", authority.url)
            assert not file.exists()
    assert "begins with http" in published.refusal("checkpoint", "T", "--tsa", "nonsense")
    assert "not an X.509" in published.refusal("verify", "--checkpoint", kept, "--tsa-root", kept)
    assert "--checkpoint" in published.refusal("verify", "--tsa-root", authority.root)
