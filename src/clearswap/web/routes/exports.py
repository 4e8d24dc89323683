"""Downloads of the swaps, the record and the report."""

from functools import partial
from typing import Literal

from fastapi import Request, Response

from clearswap.consortium import exports, proposals
from clearswap.consortium.errors import ConflictError
from clearswap.files.writers.output import SWAP_WRITERS
from clearswap.web.auth import ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.responses import FeatureRouters, download, page, reloading

routers = FeatureRouters()
Format = Literal["csv", "xlsx", "json", "jsonld", "html"]


@routers.planner_api.get("/api/consortia/{key}/export.{kind}", response_class=Response)
def export(planner: ApiPlanner, key: int, kind: Format) -> Response:
    """The swaps (csv, xlsx), the record (json), ODRL agreements (jsonld) or the report (html)."""
    with planner.opened(key) as consortium:
        if kind == "html":
            if report := exports.stored_report(consortium):
                return _as_download(key, report)
            raise ConflictError("the report is still being written; ask again in a moment")
        found = exports.export(consortium)
    return download(f"consortium-{key}.{kind}", partial(found.write, f".{kind}"))


@routers.member_api.get("/api/me/record.json", response_class=Response)
def record(me: ApiMember) -> Response:
    """Download the full record. Only participants can, and only after the exchange has ended."""
    with me.opened() as consortium:
        if not exports.has_record(consortium, me.number):
            raise ConflictError("the record goes to the participants at the end; ask again then")
        found = exports.export(consortium)
    return download("record.json", partial(found.write, ".json"))


@routers.member_api.get("/api/me/swaps.{kind}", response_class=Response)
def swaps(me: ApiMember, kind: Literal["csv", "xlsx"]) -> Response:
    """Download your proposals from all rounds as a swaps file."""
    with me.opened() as consortium:
        rows = proposals.own_rows(consortium, me.number)
    return download(f"my-swaps.{kind}", partial(SWAP_WRITERS[f".{kind}"], rows))


@routers.pages.get("/consortia/{key}/export.{kind}")
def download_export(request: Request, planner: PagePlanner, key: int, kind: Format) -> Response:
    """Send an export. While the report is being written, show a page that asks for it again."""
    if kind != "html":
        return export(planner, key, kind)
    with planner.opened(key) as consortium:
        report = exports.stored_report(consortium)
    if report:
        return _as_download(key, report)
    return reloading(page(request, "rounds/report.html", 202, consortium=planner.status(key)))


def _as_download(key: int, report: bytes) -> Response:
    return download(f"consortium-{key}.html", lambda stream: stream.write(report))


@routers.pages.get("/me/record.json")
def download_record(me: PageMember) -> Response:
    return record(me)


@routers.pages.get("/me/swaps.{kind}")
def download_swaps(me: PageMember, kind: Literal["csv", "xlsx"]) -> Response:
    return swaps(me, kind)
