"""Registered actors sign their commands, need their roles, and cannot invent one another."""

import json
import pickle
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from commands import Ledger
from commands.identity import identity_of
from commands.proof_files import make_key
from ledger import Refused
from ledger.records import Command, Entry, seal
from ledger.store.store import Store, utc_now
from projections.audit import standalone
from tests.ledger.test_index import APPROVAL, JAN05, breaches, close, smuggle
from tests.projections.audit.forging import edit, publish, rehash
from tests.story import Story, closes


class Desk(Story):
    def key(self, name):
        if not (path := self.folder / f"{name}.key").exists():
            make_key(path)
        return path

    def by(self, name, *args, status=0):
        return self.cli("--identity", self.key(name), *args, status=status, actor="typed").output

    def add(self, author, name, *roles, key=None, index="T", status=0):
        options = [word for role in roles for word in ("--role", role)]
        public = f"{self.key(key or name)}.pub"
        words = ["actor", "add", index, name, "--public-key", public, *options, "--reason", "a test"]
        return self.by(author, *words, status=status)

    def approve(self, name, status=0):
        return self.by(name, "approve", "T", self.rows("proposals", "T")[0]["version"], status=status)

    def listed(self):
        return [(row["name"], row["status"]) for row in self.rows("actor", "list", "T")]

    def deliver(self, name, status=0, **by_day):
        return self.by(name, "import", "T", self.files(prices=closes(**by_day)), "--reason", "x", status=status)


@pytest.fixture
def empty(tmp_path):
    return publish(Desk(tmp_path), APPROVAL)


@pytest.fixture
def desk(empty):
    for name, role in (("ada", "administrator"), ("ops", "operator"), ("cleo", "approver")):
        empty.add("ada", name, role)
    return empty


def test_the_first_actor_is_an_administrator_who_signs_their_own_entry(empty):
    assert "must be an administrator" in empty.add("ada", "ada", "operator", status=2)
    assert "signs their own entry" in empty.add("eve", "ada", "administrator", status=2)
    empty.deliver("eve", jan05="A 1")
    assert empty.rows("log", "T")[-1]["actor"] == "typed" and empty.listed() == []


def test_each_command_needs_a_key_and_its_role_and_takes_its_actor_from_the_key(desk):
    assert "must be signed. Give --identity" in desk.refuses(prices=closes(jan05="A 1"))
    assert "belongs to no actor" in desk.deliver("eve", status=2, jan05="A 1")
    assert "needs the role of operator" in desk.deliver("cleo", status=2, jan05="A 1")
    assert "needs the role of administrator" in desk.add("ops", "eve", "approver", status=2)
    desk.deliver("ops", jan03="A 112")
    assert "needs the role of approver" in desk.approve("ada", status=2)
    desk.approve("cleo")
    assert [row["actor"] for row in desk.rows("log", "T")[-3:]] == ["ops", "ops", "cleo"]
    assert "Signed commands: 5" in desk.cli("verify").stdout
    desk.cli("pack", "T", pack := desk.folder / "t.zip")
    assert "Signed commands: 5" in desk.cli("verify", "--pack", pack).stdout and standalone.main([str(pack)]) == 0
    desk.cli("impact", "T", "--with", desk.files(prices=closes(jan03="A 113")))


def test_nobody_can_invent_a_second_person(desk):
    assert "belongs to ada" in desk.add("ada", "ghost", "approver", key="ada", status=2)
    assert 'looks like the actor "cleo"' in desk.add("ada", "c1eo", "approver", status=2)
    desk.add("ada", "ghost", "approver")
    assert ("ghost", "waiting") in desk.listed() and "belongs to no actor" in desk.approve("ghost", status=2)
    assert "last administrator" in desk.by("ada", "actor", "revoke", "T", "ada", "--reason", "x", status=2)
    assert "cannot be voided" in desk.by("ops", "void", "T", 9, "--reason", "x", status=2)


def test_two_proposals_cannot_give_one_key_to_two_actors(desk):
    desk.add("ada", "eve", "operator"), desk.add("ada", "max", "operator", key="eve")
    desk.approve("cleo")
    assert "belongs to eve" in desk.approve("cleo", status=2)


def test_an_only_approver_cannot_change_the_actors_alone_but_can_give_the_role_up(empty):
    empty.add("ada", "ada", "administrator", "approver")
    assert "only approver" in empty.add("ada", "ghost", "operator", status=2)
    empty.add("ada", "ada", "administrator"), empty.add("ada", "ops", "operator")
    assert empty.listed() == [("ada", "active"), ("ops", "active")]
    empty.cli("verify")


def test_a_key_is_replaced_or_revoked_and_earlier_signatures_stay_valid(desk):
    desk.deliver("ops", jan05="A 111, B 51")
    desk.add("ada", "ops", "operator", key="new"), desk.approve("cleo")
    assert "revoked or replaced" in desk.by("ops", "run", "T", status=2)
    assert "cannot be used again" in desk.add("ada", "ops", "operator", status=2)
    Ledger(desk.db, identity=desk.key("new")).run("T")
    Ledger(desk.db, identity=desk.key("ada")).actor_revoke("T", "ops", reason="left"), desk.approve("cleo")
    assert "revoked or replaced" in desk.deliver("new", status=2, jan08="A 1")
    assert desk.listed()[-2:] == [("ops", "replaced"), ("ops", "revoked")]
    desk.cli("verify")


def test_verify_finds_whoever_acts_under_anothers_name(desk):
    unsigned = smuggle(desk, close(JAN05, 1))
    with Store(desk.db, write=True) as store:
        index, borrowed = store.load("T"), unsigned + 1
        command, signer = Command(borrowed, borrowed, "ops", None, utc_now()), identity_of(desk.key("ada"))
        entry = Entry(close(JAN05, 1, "B"))
        store.application.events.put([seal(index.id, borrowed, entry, command, index.hash, (), signer)[0]])
    desk.cli("pack", "T", pack := desk.folder / "t.zip")
    for found in (breaches(desk), breaches(desk, "--pack", pack)):
        assert "must be signed" in found[unsigned] and 'belongs to "ada"' in found[borrowed]


@pytest.mark.parametrize("back", [0, 1, 9])
def test_a_signature_binds_its_whole_command_and_all_before_it(desk, back):
    desk.deliver("ops", jan05="A 111, B 51", jan08="A 111, B 51")
    head = desk.version()
    rehash(desk, lambda version, event: version == head - back and event.update(source={"name": "a", "sha256": "b"}))
    assert "does not fit" in breaches(desk)[head - 1]


def test_the_signature_is_the_one_that_the_format_describes(desk):
    query = "SELECT originator_version, topic, state FROM ledger_events ORDER BY 1 DESC LIMIT 1"
    ((version, topic, state),) = edit(desk, query)
    with Store(desk.db) as store:
        head = f"{store.stream('T').id}\n{version}\n{topic}\n".encode()
    digest, signature = sha256(head + state.partition(b',"signature"')[0]).hexdigest(), json.loads(state)["signature"]
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signature["key"]))
    key.verify(bytes.fromhex(signature["value"]), f"indexledger-command-1\n{digest}\n".encode())
    assert signature["key"] == identity_of(desk.key("ada")).key


@pytest.mark.slow
def test_workers_sign_for_many_indices_and_the_private_key_does_not_travel(empty, monkeypatch):
    empty.create(code='"U"').add("ada", "ada", "administrator", "operator", index="--all")
    monkeypatch.setenv("INDEXLEDGER_IDENTITY", str(empty.key("ada")))
    empty.cli("import", "--all", "--workers", 2, empty.files(prices=closes(jan05="A 111")))
    assert [empty.rows("log", code)[-1]["actor"] for code in "TU"] == ["ada", "ada"]
    assert [row["index"] for row in empty.rows("actor", "list", "--all")] == ["T", "U"]
    identity = identity_of(None)
    sent = pickle.dumps(identity)
    assert identity._private.private_bytes_raw() not in sent and b"PRIVATE" not in sent
    moved = empty.key("ada").rename(empty.folder / "on-the-worker.key")
    monkeypatch.setenv("INDEXLEDGER_IDENTITY", str(empty.key("eve")))
    with pytest.raises(Refused, match="never sent"):
        pickle.loads(sent).sign(b"")
    monkeypatch.setenv("INDEXLEDGER_IDENTITY", str(moved))
    assert pickle.loads(sent).sign(b"") == identity.sign(b"")
