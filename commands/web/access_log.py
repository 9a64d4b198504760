"""The access log: one line of JSON for each request, with no secret in it."""

import json
import time
from datetime import UTC, datetime
from typing import TextIO
from urllib.parse import parse_qsl

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ledger.records import moment_text


class AccessLog:
    """It writes no header and no body. Of a query it keeps only what the route takes, so a stray secret is left out."""

    def __init__(self, app: ASGIApp, out: TextIO, token: str | None) -> None:
        self._app, self._out, self._token = app, out, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        moment, start = datetime.now(UTC), time.monotonic()

        async def send_and_log(message: Message) -> None:
            # The line comes before the answer, so that nothing is read without a trace.
            if message["type"] == "http.response.start":
                self._write(scope, moment, message["status"], time.monotonic() - start)
            await send(message)

        await self._app(scope, receive, send_and_log)

    def _write(self, scope: Scope, moment: datetime, status: int, seconds: float) -> None:
        dependant = getattr(scope.get("route"), "dependant", None)
        taken = {each.alias for each in dependant.query_params} if dependant else set()
        given = parse_qsl(scope["query_string"].decode("latin-1"))
        line = {
            "time": moment_text(moment),
            "client": (scope.get("client") or [None])[0],
            "method": self._hidden(scope["method"]),
            "path": self._hidden(scope["path"]),
            "query": [f"{name}={self._hidden(value)}" for name, value in given if name in taken],
            "status": status,
            "milliseconds": round(seconds * 1000),
        }
        print(json.dumps(line), file=self._out, flush=True)

    def _hidden(self, text: str) -> str:
        """In a query, a token's "+" is read as a space."""
        token = self._token
        return text.replace(token, "[token]").replace(token.replace("+", " "), "[token]") if token else text
