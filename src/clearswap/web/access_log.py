"""A line for each request, on standard error. It holds no token and no text of a user's."""

import os
import queue
import threading
import time
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from clearswap.consortium.clock import stamp
from clearswap.model.formatting import visible

_STANDARD_ERROR = 2
_MOST_WAITING = 10_000
_LONGEST_NUMBER, _LONGEST_ADDRESS = 9, 45


class AccessLog:
    """ASGI middleware. If nobody reads the log, lines are dropped and no request waits."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._lines: queue.Queue[str] = queue.Queue(_MOST_WAITING)
        threading.Thread(target=self._write, daemon=True).start()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Handle one request."""
        began = time.perf_counter()

        async def logging(message: Message) -> None:
            if message["type"] == "http.response.start":
                client = visible(scope["client"][0][:_LONGEST_ADDRESS]) if scope["client"] else "-"
                outcome = f"{message['status']} {1000 * (time.perf_counter() - began):.0f}ms"
                with suppress(queue.Full):
                    self._lines.put_nowait(f"{stamp()} {client} {_request(scope)} {outcome}\n")
            await send(message)

        await self._app(scope, receive, logging)

    def _write(self) -> None:
        while True:
            with suppress(OSError):
                os.write(_STANDARD_ERROR, self._lines.get().encode())


def _request(scope: Scope) -> str:
    """The route with its numbers. The raw path could hold a link that a mail program mangled."""
    route = scope.get("route")
    if route is None or scope["method"] not in route.methods:
        return "- (no such page)"
    path: str = route.path
    for name, value in scope["path_params"].items():
        if value.isascii() and value.isdigit() and len(value) <= _LONGEST_NUMBER:
            path = path.replace(f"{{{name}}}", value)
    return f"{scope['method']} {path}"
