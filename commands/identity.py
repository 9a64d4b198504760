"""The private key with which an actor signs commands."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.advice import Call, Option
from ledger.errors import Refused
from ledger.records import Signature

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

VARIABLE = "INDEXLEDGER_IDENTITY"


class Identity:
    """A key file, which is read only when an index asks for a signature.

    The private key never travels. Another process is told the path and the public key, and reads the file itself.
    """

    def __init__(self, path: Path, expected: str | None = None) -> None:
        self._path, self._expected = path, expected

    def __reduce__(self) -> tuple[type[Identity], tuple[Path, str]]:
        return Identity, (self._path, self._expected or self.key)

    @cached_property
    def key(self) -> str:
        return self._private.public_key().public_bytes_raw().hex()

    def sign(self, message: bytes) -> Signature:
        return Signature(key=self.key, value=self._private.sign(message).hex())

    @cached_property
    def _private(self) -> Ed25519PrivateKey:
        from commands.proof_files import read_private_key

        path = self._path
        if self._expected and not path.exists():
            path = Path(os.environ.get(VARIABLE) or path)
        private = read_private_key(path) if path.exists() or not self._expected else None
        if private is None or self._expected not in (None, private.public_key().public_bytes_raw().hex()):
            raise Refused(
                f"A worker does not have the key {self._path}, and a private key is never sent to one. "
                f"Put that key at the same path on each worker, or name its file in the worker's {VARIABLE}."
            )
        return private


def identity_of(file: str | os.PathLike[str] | None, *, must_exist: bool = True) -> Identity | None:
    """The key that was given, else the one that the environment names, else None."""
    if not (named := file or os.environ.get(VARIABLE)):
        return None
    path = Path(os.path.expanduser(named)).absolute()  # noqa: PTH111 (Path.expanduser fails on an unknown user)
    if must_exist and not path.exists():
        raise Refused(
            f"There is no key at {named}. Give " + Option("identity") + " a file that " + Call("keygen") + " wrote."
        )
    return Identity(path)
