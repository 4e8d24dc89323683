"""Middleware for every request: security headers, a limit on the body's size, and the access log.

The access log goes to standard error. It holds no token and no text that a user entered.
"""

import os
import queue
import re
import threading
import time
from contextlib import suppress

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from clearswap.consortium.clock import timestamp
from clearswap.model.formatting import escape_invisible

MAX_UPLOAD_BYTES = 64 * 2**20
MAX_BODY_BYTES = 4 * 2**20
_UPLOAD_PATHS = re.compile(r"(/api)?/consortia(/\d+/tables)?|/check")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_STANDARD_ERROR = 2
_MAX_QUEUED_LINES = 10_000
_MAX_NUMBER_LENGTH, _MAX_ADDRESS_LENGTH = 9, 45


class Guards:
    """Add the security headers, and limit the size of the request's body.

    The body is counted as it arrives, because the announced length may be false.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit = MAX_UPLOAD_BYTES if _UPLOAD_PATHS.fullmatch(scope["path"]) else MAX_BODY_BYTES
        announced, received = int(Headers(scope=scope).get("content-length", 0)), 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if max(announced, received) > limit:
                hint = "send less, or use the command line"
                raise HTTPException(413, f"the request is over {limit // 2**20} MB; {hint}")
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        return await self._app(scope, receive_within_limit, send_with_headers)


class AccessLog:
    """Log each request. If nobody reads the log, lines are dropped so that no request waits."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._lines: queue.Queue[str] = queue.Queue(_MAX_QUEUED_LINES)
        threading.Thread(target=self._write, daemon=True).start()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def send_and_log(message: Message) -> None:
            if message["type"] == "http.response.start":
                client = (
                    escape_invisible(scope["client"][0][:_MAX_ADDRESS_LENGTH])
                    if scope["client"]
                    else "-"
                )
                outcome = f"{message['status']} {1000 * (time.perf_counter() - began):.0f}ms"
                with suppress(queue.Full):
                    self._lines.put_nowait(
                        f"{timestamp()} {client} {_describe_request(scope)} {outcome}\n"
                    )
            await send(message)

        await self._app(scope, receive, send_and_log)

    def _write(self) -> None:
        while True:
            with suppress(OSError):
                os.write(_STANDARD_ERROR, self._lines.get().encode())


def _describe_request(scope: Scope) -> str:
    """Describe a request by its route, with only the numeric parameters filled in.

    The raw path is never logged, because it could hold the token of a sign-in link that a mail
    program has mangled.
    """
    route = scope.get("route")
    if route is None or scope["method"] not in route.methods:
        return "- (no such page)"
    path: str = route.path
    for name, value in scope["path_params"].items():
        if value.isascii() and value.isdigit() and len(value) <= _MAX_NUMBER_LENGTH:
            path = path.replace(f"{{{name}}}", value)
    return f"{scope['method']} {path}"
