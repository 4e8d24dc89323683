"""What applies to every request: security headers, and a limit on the size of its body."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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


class Guards:
    """ASGI middleware. The body is counted as it arrives, whatever length was announced."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Handle one request."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit = MAX_UPLOAD_BYTES if _UPLOAD_PATHS.fullmatch(scope["path"]) else MAX_BODY_BYTES
        announced, received = int(Headers(scope=scope).get("content-length", 0)), 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if max(announced, received) > limit:
                cure = "send less, or use the command line"
                raise HTTPException(413, f"the request is over {limit // 2**20} MB; {cure}")
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        return await self._app(scope, counting, with_headers)
