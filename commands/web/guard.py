"""Guards every route: it checks the Host header, the token and the origin of a POST, and adds the security headers."""

import re
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from hmac import compare_digest
from ipaddress import IPv4Address, IPv6Address, ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from commands.web.advice import for_server
from ledger.advice import Call, worded

_HEADERS = {
    # Plotly writes style elements. A style can load nothing from another host, and no inline script ever runs.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_LARGEST_BODY = 1 << 20
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::[0-9]{1,5})?", re.ASCII)


def address_of(host: str) -> IPv4Address | IPv6Address | None:
    with suppress(ValueError):
        return ip_address(host)
    return None


@dataclass(frozen=True)
class Access:
    """Who may send requests. `names` are the host names that the server accepts besides those of loopback."""

    token: str | None = field(default=None, repr=False)
    names: frozenset[str] = frozenset()
    is_local: bool = True
    has_approvals: bool = False
    """Whether the routes that record a passkey's decision exist."""

    def answers_to(self, header: str) -> bool:
        """Unknown names are refused, because another site could point its own name here and so read the ledger."""
        match = _HOST.fullmatch(header.lower())
        host = (match[1] or match[2]) if match else ""
        address = address_of(host)
        return host in ("localhost", *self.names) or bool(address and (address.is_loopback or not self.is_local))

    def admits(self, authorization: str) -> bool:
        """A program sends the token as a bearer, and a browser as the password of any user."""
        if self.token is None:
            return True
        scheme, _, credentials = authorization.strip().partition(" ")
        given = credentials.strip().encode() if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic":
            with suppress(ValueError):
                given = b64decode(credentials).partition(b":")[2]
        # All digests have the same length, so the time taken does not reveal the length of the token.
        return compare_digest(sha256(given).digest(), sha256(self.token.encode()).digest())


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if not self._access.answers_to(headers.get("host", "")):
            refusal = "This server has no such host name. Start it with " + Call("serve", allow_host="NAME") + "."
            return JSONResponse({"error": worded(refusal, for_server)}, 400)
        if not self._access.admits(headers.get("authorization", "")):
            error = "Send the token as `Authorization: Bearer TOKEN`, or in a browser as the password of any user."
            return JSONResponse({"error": error}, 401, {"WWW-Authenticate": 'Basic realm="indexledger"'})
        if self._access.has_approvals and scope["method"] == "POST":
            return _post_refusal(headers)
        if scope["method"] != "GET":
            return JSONResponse({"error": "This server only reads. Use GET."}, 405, {"Allow": "GET"})
        return None


def _post_refusal(headers: Headers) -> Response | None:
    """A browser names the page that sends a POST in the Origin header, and no page can change that."""
    own = [f"{scheme}://{headers['host'].lower()}" for scheme in ("http", "https")]
    if headers.get("origin") not in own or headers.get("sec-fetch-site", "same-origin") != "same-origin":
        return JSONResponse({"error": "Only this server's own pages may send a decision."}, 403)
    length = headers.get("content-length", "")
    if not (length.isdecimal() and int(length) <= _LARGEST_BODY) or "transfer-encoding" in headers:
        return JSONResponse({"error": "The request is too large, or has no length. Select fewer proposals."}, 413)
    return None
