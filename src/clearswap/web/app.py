"""Put the service together, and run it."""

import asyncio
import logging
import re
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from clearswap import __version__
from clearswap.consortium.errors import ConflictError, NotFoundError, StoreError, TooOftenError
from clearswap.consortium.service import close_overdue
from clearswap.consortium.storage.store import Store
from clearswap.model import InputError
from clearswap.model.cures import setting
from clearswap.model.errors import quote, visible
from clearswap.web import entrance, member_api, member_pages, planner_api, planner_pages
from clearswap.web.access import COOKIE
from clearswap.web.access_log import AccessLog
from clearswap.web.guards import Guards
from clearswap.web.responses import page

_TICK_SECONDS = 5
_STATUSES: dict[type, int] = {
    NotFoundError: 404,
    ConflictError: 409,
    TooOftenError: 429,
}
_log = logging.getLogger("clearswap")


def create_app(store: Store, public_url: str | None = None) -> FastAPI:
    """The pages and the API. `public_url` is the address in links, if a proxy stands in front."""
    # FastAPI's own documentation pages load scripts from other sites.
    app = FastAPI(
        title="clearswap", version=__version__, docs_url=None, redoc_url=None, lifespan=_ticking
    )
    app.state.store, app.state.public_url = store, public_url
    app.include_router(planner_api.router)
    app.include_router(member_api.router)
    for module in (entrance, planner_pages, member_pages):
        app.include_router(module.pages)
        app.include_router(module.forms)
    for kind in (InputError, HTTPException, RequestValidationError, ValidationError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guards)
    return app


def serve(
    store: Store, host: str, port: int, public_url: str | None, on_ready: Callable[[str], None]
) -> None:
    """Run until interrupted. `on_ready` gets the site's address once the port is ours."""
    if public_url is not None and not re.fullmatch(r"https?://[^\s/?#]+/?", public_url):
        raise InputError(
            f"{setting('public_url', public_url)} is not like https://swaps.example.org"
        )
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
        shown = f"[{host}]" if ":" in host else host
        app = AccessLog(create_app(store, public_url))
        config = uvicorn.Config(app, log_level="warning", access_log=False)
        on_ready(public_url or f"http://{shown}:{listener.getsockname()[1]}")
        uvicorn.Server(config).run([listener])


@asynccontextmanager
async def _ticking(app: FastAPI) -> AsyncIterator[None]:
    """Close rounds at their deadlines even when nobody visits."""

    async def tick() -> None:
        while True:
            try:
                await asyncio.to_thread(close_overdue, app.state.store)
            except InputError as error:
                _log.error("%s", error)
            except Exception:  # Whatever went wrong, later deadlines must still be kept.
                _log.exception("a round could not be closed at its deadline")
            await asyncio.sleep(_TICK_SECONDS)

    task = asyncio.create_task(tick())
    yield
    task.cancel()


def _refuse(request: Request, error: Exception) -> Response:
    """One line that says what is wrong: as JSON from the API, and as a page otherwise."""
    status, message = _STATUSES.get(type(error), 400), str(error)
    if isinstance(error, StoreError):
        _log.error("%s", error)
        status, message = 503, "the database cannot be reached; try again in a moment"
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError | ValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:5])
        status, message = 422, visible("; ".join(faults))
    response: Response
    if request.url.path.startswith("/api/"):
        response = JSONResponse({"detail": message}, status)
    elif status == 401:
        response = page(request, "sign-in.html", status, message=message, signed_in=False)
        if request.url.path != "/sign-in":
            response.delete_cookie(COOKIE)
    else:
        response = page(request, "error.html", status, message=message)
    if isinstance(error, TooOftenError):
        response.headers["Retry-After"] = str(error.wait_seconds)
    response.headers.update(getattr(error, "headers", None) or {})
    return response
