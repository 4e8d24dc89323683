"""Downloads of the swaps, the record and the report."""

from functools import partial
from typing import Literal

from fastapi import Response

from clearswap.consortium import exports, proposals
from clearswap.consortium.errors import ConflictError
from clearswap.files.writers.output import SWAP_WRITERS
from clearswap.web.auth import ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.responses import FeatureRouters, download

routers = FeatureRouters()
Format = Literal["csv", "xlsx", "json", "jsonld", "html"]


@routers.planner_api.get("/api/consortia/{key}/export.{kind}", response_class=Response)
def export(planner: ApiPlanner, key: int, kind: Format) -> Response:
    """The swaps (csv, xlsx), the record (json), ODRL agreements (jsonld) or the report (html)."""
    with planner.opened(key) as consortium:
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
def download_export(planner: PagePlanner, key: int, kind: Format) -> Response:
    return export(planner, key, kind)


@routers.pages.get("/me/record.json")
def download_record(me: PageMember) -> Response:
    return record(me)


@routers.pages.get("/me/swaps.{kind}")
def download_swaps(me: PageMember, kind: Literal["csv", "xlsx"]) -> Response:
    return swaps(me, kind)
