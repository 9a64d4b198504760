import json
import stat
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from tests.ledger.rfc9162 import tree_hash
from tests.projections.audit.forging import HEAD, SECOND_LEVEL, edit, files_of, findings, forge, replace_bytes
from tests.story import closes


@pytest.fixture
def kept(published, key):
    published.cli("checkpoint", "T", path := published.folder / "kept.json", "--key", key)
    return path


def change(path, /, **fields):
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def test_a_checkpoint_has_the_size_and_the_rfc_root_of_the_event_hashes(published):
    hashes = [bytes.fromhex(row["hash"]) for row in published.rows("log", "T")]
    checkpoint = json.loads(published.cli("checkpoint", "T").stdout)
    assert (checkpoint["size"], checkpoint["root"]) == (HEAD, tree_hash(hashes).hex())


def test_the_signature_is_over_the_documented_lines(kept, key):
    checkpoint = json.loads(kept.read_text())
    lines = "".join(f"{checkpoint[name]}\n" for name in ("format", "index", "stream", "size", "root", "recorded_at"))
    public = load_pem_public_key(Path(f"{key}.pub").read_bytes())
    public.verify(bytes.fromhex(checkpoint["signature"]), lines.encode())
    assert checkpoint["public_key"] == public.public_bytes_raw().hex()


def test_a_ledger_that_has_grown_extends_its_checkpoint(published, kept, key):
    published.give(prices=closes(jan05="A 111, B 51")).create(code='"U"')
    said = published.cli("verify", "--checkpoint", kept, "--public-key", f"{key}.pub").stdout
    assert "Versions 1 to 8 are those of the checkpoint. It is signed by the trusted key." in said


def test_only_a_checkpoint_shows_a_cut_tail(published, kept):
    edit(published, "DELETE FROM ledger_cache")
    edit(published, "DELETE FROM ledger_events WHERE originator_version > ?", SECOND_LEVEL)
    published.cli("verify")
    (found,) = findings(published, "T", "--checkpoint", kept)
    assert (found["version"], "cut off" in found["problem"]) == (SECOND_LEVEL + 1, True)


def test_only_a_checkpoint_shows_that_everything_was_rehashed(published, kept):
    forge(published, 4, actor="somebody else")
    published.cli("verify")
    assert "rewritten" in findings(published, "--checkpoint", kept)[0]["problem"]


@pytest.mark.parametrize("index", [["T"], []])
def test_a_checkpoint_shows_that_a_whole_index_is_gone(published, kept, index):
    edit(published, "DELETE FROM ledger_cache")
    edit(published, "DELETE FROM ledger_events")
    assert findings(published, *index, "--checkpoint", kept)[0]["version"] == 1


@pytest.mark.parametrize("fields", [{"size": 7}, {"root": "0" * 64}, {"signature": None}, {"public_key": "1" * 64}])
def test_a_changed_checkpoint_fails_its_signature(published, kept, fields):
    change(kept, **fields)
    assert "signature" in findings(published, "--checkpoint", kept)[0]["problem"]


def test_a_trusted_key_accepts_no_other_signer_and_no_lack_of_one(published, kept):
    published.cli("keygen", other := published.folder / "other.key")
    options = ("--checkpoint", kept, "--public-key", f"{other}.pub")
    assert "not by the trusted one" in findings(published, *options)[0]["problem"]
    change(kept, signature=None, public_key=None)
    assert "not signed" in findings(published, *options)[0]["problem"]


def test_files_of_the_wrong_kind_are_refused(published, kept, key):
    assert "is not a checkpoint" in published.refusal("verify", "--checkpoint", key)
    assert "cannot be read" in published.refusal("verify", "--checkpoint", published.folder / "absent")
    assert "not an Ed25519 public key" in published.refusal("verify", "--checkpoint", kept, "--public-key", key)
    assert "not an Ed25519 private key" in published.refusal("checkpoint", "T", "--key", f"{key}.pub")
    assert "Give --checkpoint" in published.refusal("verify", "--public-key", f"{key}.pub")
    assert "is not a proof" in published.refusal("check-proof", kept)
    assert "of T, not of U" in published.create(code='"U"').refusal("verify", "U", "--checkpoint", kept)


@pytest.mark.parametrize("command", [["checkpoint", "T"], ["pack", "T"], ["prove", "T", 1]])
def test_nothing_vouches_for_a_damaged_chain(published, command):
    replace_bytes(published, SECOND_LEVEL, b"1050", b"1051")
    assert "Version 6" in published.refusal(*command, out := published.folder / "out")
    assert not out.exists()


def test_a_private_key_is_its_owners_and_is_never_replaced(published, key):
    before = key.read_bytes()
    for command in (["keygen"], ["checkpoint", "T"], ["pack", "T"]):
        published.refusal(*command, key)
    assert (key.read_bytes(), stat.S_IMODE(key.stat().st_mode)) == (before, 0o600)


def test_the_private_key_enters_neither_ledger_nor_pack(published, key):
    ledger = Path(published.db).read_bytes()
    published.cli("pack", "T", pack := published.folder / "t.zip", "--key", key)
    assert Path(published.db).read_bytes() == ledger
    assert key.read_bytes().splitlines()[1] not in b"".join(files_of(pack).values())


def test_an_encrypted_key_needs_its_password(published, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_KEY_PASSWORD", "invented")
    published.cli("keygen", key := published.folder / "locked.key")
    assert "signature" in published.cli("checkpoint", "T", "--key", key).stdout
    monkeypatch.delenv("INDEXLEDGER_KEY_PASSWORD")
    assert "INDEXLEDGER_KEY_PASSWORD" in published.refusal("checkpoint", "T", "--key", key)


@pytest.fixture
def proof(published, kept):
    published.give(prices=closes(jan05="A 111, B 51"))
    published.cli("prove", "T", SECOND_LEVEL, path := published.folder / "proof.json", "--checkpoint", kept)
    return path


def test_one_event_is_proved_with_no_ledger_and_shows_no_other(published, proof, kept, key):
    Path(published.db).unlink()
    assert "1050.00" in published.cli("check-proof", proof, "--checkpoint", kept).stdout
    assert "trusted key" in published.cli("check-proof", proof, "--public-key", f"{key}.pub").stdout
    assert "only with its own" in published.cli("check-proof", proof).stderr
    assert "1060.00" not in proof.read_text()


def test_a_changed_proof_fails(published, proof):
    honest = json.loads(proof.read_text())
    changes = {"state": honest["state"].replace("1050", "1051"), "version": 5, "path": honest["path"][::-1]}
    for name, value in changes.items():
        change(proof, **honest | {name: value})
        assert "FAILED" in published.cli("check-proof", proof, status=1).stdout


def test_a_proof_from_a_rewritten_ledger_fails_against_the_kept_checkpoint(published, kept):
    forge(published, 4, actor="somebody else")
    assert "rewritten" in published.refusal("prove", "T", 4, "--checkpoint", kept)
    published.cli("prove", "T", 4, proof := published.folder / "proof.json")
    assert "another checkpoint" in published.cli("check-proof", proof, "--checkpoint", kept, status=1).stdout


@pytest.mark.parametrize("version", [0, HEAD + 1])
def test_a_version_that_is_not_there_cannot_be_proved(published, version):
    assert "from 1 to 8" in published.refusal("prove", "T", version)
