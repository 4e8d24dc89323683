"""Build the FastAPI application, run it with uvicorn, and turn errors into responses."""

import logging
import signal
import socket
from collections.abc import Callable
from types import FrameType

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from clearswap import __version__
from clearswap.consortium.errors import (
    ConflictError,
    NotFoundError,
    OutdatedError,
    StoreError,
    TooOftenError,
)
from clearswap.consortium.invitations import checked_site
from clearswap.consortium.mail.sender import retry_all
from clearswap.consortium.mail.smtp import MailServer
from clearswap.consortium.storage.store import Store
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import escape_invisible, quote
from clearswap.web.auth import COOKIE
from clearswap.web.background import lifespan
from clearswap.web.middleware import MAX_BODY_BYTES, AccessLog, Guards
from clearswap.web.responses import page
from clearswap.web.routes import ROUTERS
from clearswap.web.waiting import JobRunner

_STATUSES: dict[type, int] = {
    NotFoundError: 404,
    ConflictError: 409,
    OutdatedError: 409,
    TooOftenError: 429,
}
_STOPPING_SECONDS = 2
_log = logging.getLogger("clearswap")


def create_app(
    store: Store, public_url: str | None = None, mail: MailServer | None = None
) -> FastAPI:
    """Build the application, with its pages and its JSON API.

    Give `public_url` if users reach the service through a proxy. Sign-in links then use it.
    """
    # FastAPI's own documentation pages load scripts from other sites.
    app = FastAPI(
        title="clearswap",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        form_limits={"max_part_size": MAX_BODY_BYTES},  # So that only our own limits apply.
    )
    app.state.store, app.state.mail, app.state.runner = store, mail, JobRunner(store)
    app.state.public_url, app.state.own_url = public_url, None
    for router in ROUTERS:
        app.include_router(router)
    for kind in (InputError, HTTPException, RequestValidationError, ValidationError):
        app.add_exception_handler(kind, _error_response)
    app.add_middleware(Guards)
    return app


def serve(
    store: Store, host: str, port: int, public_url: str | None, on_ready: Callable[[str], None]
) -> None:
    """Serve until interrupted. `on_ready` is called with the site's address once it listens."""
    if public_url is not None:
        checked_site(public_url)
    mail = MailServer.from_environment()
    if mail:
        retry_all(store)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"cannot listen on {quote(host)}, port {port} ({error.strerror}); "
            f"give another {setting('host')} or {setting('port')}"
        ) from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        url_host = f"[{host}]" if ":" in host else host
        app = create_app(store, public_url, mail)
        app.state.own_url = f"http://{url_host}:{listener.getsockname()[1]}"
        server = _Server(app)
        # After it has shut down, uvicorn raises the signal again. By default SIGTERM would then end
        # the process before the store is closed.
        signal.signal(signal.SIGTERM, server.handle_exit)
        on_ready(public_url or app.state.own_url)
        server.run([listener])


class _Server(uvicorn.Server):
    """A server whose requests stop waiting for jobs as soon as it is told to stop."""

    def __init__(self, app: FastAPI) -> None:
        config = uvicorn.Config(
            AccessLog(app),
            log_level="warning",
            access_log=False,
            timeout_graceful_shutdown=_STOPPING_SECONDS,
        )
        super().__init__(config)
        self._runner: JobRunner = app.state.runner

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._runner.is_stopping = True
        super().handle_exit(sig, frame)


def _error_response(request: Request, error: Exception) -> Response:
    """Report an error in one line: as JSON for an API request, and as a page otherwise."""
    status, message = _STATUSES.get(type(error), 400), str(error)
    if isinstance(error, StoreError):
        _log.error("%s", error)
        status, message = 503, "the database cannot be reached; try again in a moment"
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError | ValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:5])
        status, message = 422, escape_invisible("; ".join(faults))
    response: Response
    if request.url.path.startswith("/api/"):
        response = JSONResponse({"detail": message}, status)
    elif status == 401:
        response = page(request, "sign_in/sign-in.html", status, message=message, signed_in=False)
        if request.url.path != "/sign-in":
            response.delete_cookie(COOKIE)
    else:
        address = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        again = None
        if isinstance(error, OutdatedError):  # The form to join is on the member's home page.
            again = "/me" if address == "/me/enrolment" else address
        response = page(request, "error.html", status, message=message, again=again)
    if isinstance(error, TooOftenError):
        response.headers["Retry-After"] = str(error.wait_seconds)
    response.headers.update(getattr(error, "headers", None) or {})
    return response
