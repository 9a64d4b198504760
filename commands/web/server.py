"""Listening for requests: on loopback for anybody on this machine, and elsewhere only behind a token."""

import errno
import os
import re
import socket
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self, TextIO

import uvicorn

from commands.proof_files import PASSWORD_VARIABLE
from commands.web.access_log import AccessLog
from commands.web.app import create_app
from commands.web.guard import Access, address_of
from ledger.advice import Option
from ledger.errors import NoLedger, Refused
from ledger.store.location import Location
from ledger.store.store import Store

SHORTEST_TOKEN = 16

_MAKE_ONE = "Make one with: export INDEXLEDGER_TOKEN=$(python3 -c 'import secrets; print(secrets.token_urlsafe())')"
_SECONDS_TO_FINISH = 5


class Server:
    """It listens from the moment that it is made, and answers once it is `run`."""

    def __init__(
        self,
        db: str,
        host: str,
        port: int,
        token: str | None,
        names: Sequence[str] = (),
        *,
        tls_cert: str | None = None,
        tls_key: str | None = None,
        access_log: TextIO | None = None,
        approvals: bool = False,
    ) -> None:
        self.location, self.warnings = Location(db), list[str]()
        access = replace(_access(host, token or None, names), has_approvals=approvals)
        self._look_at(db)
        tls, app = _tls(tls_cert, tls_key), create_app(db, access)
        if not (access.is_local or tls):
            cure = "Give " + Option("tls_cert") + " and " + Option("tls_key") + ", or put a TLS proxy in front."
            passkeys = "Browsers offer no passkey without TLS. " * approvals
            self.warnings.append("The token and the answers travel in the clear. " + passkeys + cure)
        # The access log of uvicorn stays off, because it would write down a secret that a client puts into a URL.
        config = uvicorn.Config(
            AccessLog(app, access_log, access.token) if access_log else app,
            log_level="warning",
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        config.load()
        config.ssl = tls
        self._server, self._socket = uvicorn.Server(config), _listening(host, port)
        scheme = "https" if tls else "http"
        host = "localhost" if approvals and host in ("127.0.0.1", "::1") else host  # A passkey needs a host name.
        self.url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}/"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def run(self) -> None:
        with suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True

    def _look_at(self, db: str) -> None:
        """Refuses a database that cannot be read. A ledger that does not exist yet is allowed."""
        try:
            Store(db).close()
        except NoLedger as refusal:
            self.warnings.append(str(refusal))


def _access(host: str, token: str | None, names: Sequence[str]) -> Access:
    for name in (host, *names):
        if not (address_of(name) or re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", name, re.ASCII)):
            raise Refused(f'"{name}" is no host name or address. Give it with no scheme, port or brackets.')
    is_local = host.lower() == "localhost" or bool((address := address_of(host)) and address.is_loopback)
    if token is None and not is_local:
        raise Refused(f"Other machines could read the ledger at {host}, so serving there needs a token.\n{_MAKE_ONE}")
    if token is not None and not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token):
        raise Refused(
            f"INDEXLEDGER_TOKEN must be {SHORTEST_TOKEN} or more ASCII characters with no space.\n{_MAKE_ONE}"
        )
    own = () if is_local else (socket.gethostname(),)
    return Access(token, frozenset(name.lower() for name in (host, *own, *names)), is_local)


def _tls(certificate: str | None, key: str | None) -> ssl.SSLContext | None:
    """One PEM file may contain both the certificate and its key."""
    if certificate is None:
        if key is not None:
            raise Refused(Option("tls_key") + " needs its certificate. Give " + Option("tls_cert") + " as well.")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, os.environ.get(PASSWORD_VARIABLE, ""))
    except OSError as error:
        why = "they are no matching certificate and key" if isinstance(error, ssl.SSLError) else error.strerror
        raise Refused(
            f"TLS cannot start with {' and '.join(filter(None, (certificate, key)))}: {why}. Give PEM files to "
            + Option("tls_cert")
            + " and "
            + Option("tls_key")
            + f", and put the password of an encrypted key in {PASSWORD_VARIABLE}."
        ) from None
    return context


def _listening(host: str, port: int) -> socket.socket:
    # "localhost" is not looked up: whatever a resolver says, it needs no token only because it is loopback.
    address = "127.0.0.1" if host.lower() == "localhost" else host
    try:
        listener = socket.create_server((address, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise Refused(
                f"Port {port} of {host} is in use. Give another " + Option("port") + ", or 0 for a free one."
            ) from None
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else "the name is not known"
        cure = "Check " + Option("host") + " and " + Option("port") + "."
        raise Refused(f"Port {port} of {host} cannot be listened on: {why}. " + cure) from None
    # Connections inherit this option. Without it, each answer's body would wait for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
