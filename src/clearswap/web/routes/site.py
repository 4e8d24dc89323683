"""The site's style sheet and script, and the health check."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from clearswap.web.responses import TEMPLATES, FeatureRouters

routers = FeatureRouters()


@routers.pages.get("/site.css")
def style() -> Response:
    return Response(TEMPLATES.get_template("site.css").render(), media_type="text/css")


@routers.pages.get("/site.js")
def script() -> Response:
    """Send the site's only script. Every page also works without it."""
    return Response(TEMPLATES.get_template("site.js").render(), media_type="text/javascript")


@routers.public_api.head("/health", include_in_schema=False)
@routers.public_api.get("/health")
def health(request: Request) -> Response:
    """Return 200 while the database can be reached, and 503 otherwise. This is for monitoring."""
    if request.app.state.store.is_reachable():
        return JSONResponse({"status": "ok"})
    return JSONResponse({"status": "the database cannot be reached"}, 503)
