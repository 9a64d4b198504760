"""Reading and writing the small files of a proof: checkpoints, proofs of one event, keys and certificates."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from pydantic import ValidationError

from commands.readers.limits import LARGEST_DOCUMENT, LARGEST_EVENT
from commands.writers.tables import whole_file
from ledger.advice import Call, Option
from ledger.errors import Refused
from ledger.events.actors import Credential
from projections.audit.checkpoint import Checkpoint, Document, Trust
from projections.audit.inclusion import EventProof

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

D = TypeVar("D", bound=Document)
File = str | os.PathLike[str]

PASSWORD_VARIABLE = "INDEXLEDGER_KEY_PASSWORD"


class PasskeyFile(Document):
    """The public part of a passkey, which its owner hands to an administrator."""

    format: Literal["indexledger-passkey-1"]
    credential: Credential


def parse_document(kind: type[D], data: bytes, place: str, what: str) -> D:
    try:
        return kind.model_validate_json(data.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        errors = error.errors()
        first = next((each for each in errors if each["loc"] == ("format",)), errors[0])
        field = "".join(f"{part}: " for part in first["loc"])
        raise Refused(
            f"{place} is not {what} that this release can read ({field}{first['msg']}). "
            "Give the file as indexledger wrote it, or upgrade if a later release did."
        ) from None


def read_checkpoint(file: File | None) -> Checkpoint | None:
    if file is None:
        return None
    return parse_document(Checkpoint, _read(file, LARGEST_DOCUMENT, "a checkpoint"), str(file), "a checkpoint")


def read_proof(file: File) -> EventProof:
    return parse_document(EventProof, _read(file, LARGEST_EVENT, "a proof"), str(file), "a proof of an event")


def write_document(document: Document, file: File) -> None:
    refuse_to_replace_key(file)
    with whole_file(file) as path:
        path.write_bytes(document.to_bytes())


def refuse_to_replace_key(file: File) -> None:
    if Path(file).is_file():
        with Path(file).open("rb") as existing:
            if b"PRIVATE KEY-----" in existing.readline(80):
                raise Refused(
                    f"{file} is a private key. Write to another file, and give a key with " + Option("key") + "."
                )


def make_key(file: File) -> tuple[Path, str]:
    """Writes a new Ed25519 key that only its owner can read, and `FILE.pub`. Gives that path and the public key."""
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    private, public = Path(file), Path(f"{file}.pub")
    for path in (private, public):
        if os.path.lexists(path):
            raise Refused(f"{path} exists, and a key is never replaced. Give another name.")
    key, password = Ed25519PrivateKey.generate(), _password()
    encryption = forms.BestAvailableEncryption(password) if password else forms.NoEncryption()
    with os.fdopen(os.open(private, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as out:
        try:
            out.write(key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, encryption))
            out.flush()
            os.fsync(out.fileno())
            with whole_file(public) as path:
                shared = key.public_key().public_bytes(forms.Encoding.PEM, forms.PublicFormat.SubjectPublicKeyInfo)
                path.write_bytes(shared)
        except BaseException:
            private.unlink()
            raise
    return public, key.public_key().public_bytes_raw().hex()


def read_private_key(file: File | None) -> Ed25519PrivateKey | None:
    if file is None:
        return None
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    data = _read(file, LARGEST_DOCUMENT, "a key")
    is_encrypted = b"BEGIN ENCRYPTED" in data
    try:
        key = load_pem_private_key(data, _password() if is_encrypted else None)
        if isinstance(key, Ed25519PrivateKey):
            return key
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if is_encrypted:
            raise Refused(f"{file} is encrypted. Put its password in {PASSWORD_VARIABLE}.") from None
    raise Refused(f"{file} is not an Ed25519 private key in PEM form. Make one with " + Call("keygen", "FILE") + ".")


def read_public_key(file: File | None) -> str | None:
    """The key as a checkpoint spells it: 32 bytes in hex."""
    if file is None:
        return None
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    cure = f"{file} is not an Ed25519 public key in PEM form. Give the .pub file that " + Call("keygen") + " wrote."
    try:
        key = load_pem_public_key(_read(file, LARGEST_DOCUMENT, "a key"))
    except (ValueError, UnsupportedAlgorithm):
        raise Refused(cure) from None
    if not isinstance(key, Ed25519PublicKey):
        raise Refused(cure)
    return key.public_bytes_raw().hex()


def read_credential(file: File) -> Credential:
    """An Ed25519 public key, or the file of a passkey."""
    data = _read(file, LARGEST_DOCUMENT, "a key")
    if data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        return parse_document(PasskeyFile, data, str(file), "the file of a passkey").credential
    return Credential(kind="ed25519", public_key=read_public_key(file) or "")


def read_trust(public_key: File | None, tsa_root: File | None) -> Trust:
    """The file of roots has one or more certificates in PEM form, or one in DER form."""
    if tsa_root is None:
        return Trust(read_public_key(public_key))
    from cryptography import x509

    data = _read(tsa_root, LARGEST_DOCUMENT, "a root certificate")
    try:
        is_pem = b"-----BEGIN" in data
        roots = x509.load_pem_x509_certificates(data) if is_pem else [x509.load_der_x509_certificate(data)]
    except ValueError:
        raise Refused(
            f"{tsa_root} is not an X.509 certificate. Give the root certificate that the authority publishes."
        ) from None
    return Trust(read_public_key(public_key), tuple(roots))


def _password() -> bytes | None:
    return os.fsencode(os.environ.get(PASSWORD_VARIABLE, "")) or None


def _read(file: File, most: int, what: str) -> bytes:
    try:
        with Path(file).open("rb") as opened:
            data = opened.read(most + 1)
    except OSError as error:
        raise Refused(f"{file} cannot be read: {error.strerror}. Give the path of {what}.") from None
    if len(data) > most:
        raise Refused(f"{file} is too large to be {what}. Give another file.")
    return data
