"""The site's style sheet and script, and the health check."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from clearswap.web.responses import TEMPLATES, FeatureRouters

routers = FeatureRouters()


@routers.pages.get("/site.css")
def style() -> Response:
    """The style sheet."""
    return Response(TEMPLATES.get_template("site.css").render(), media_type="text/css")


@routers.pages.get("/site.js")
def script() -> Response:
    """The only script. Every page works without it."""
    return Response(TEMPLATES.get_template("site.js").render(), media_type="text/javascript")


@routers.public_api.get("/health")
def health(request: Request) -> Response:
    """For a monitor: 200 while the database answers, and 503 otherwise."""
    if request.app.state.store.is_reachable():
        return JSONResponse({"status": "ok"})
    return JSONResponse({"status": "the database cannot be reached"}, 503)
