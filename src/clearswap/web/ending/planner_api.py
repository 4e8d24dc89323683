"""The planner's routes for the end."""

import zipfile
from functools import partial
from typing import BinaryIO, Literal

from fastapi import APIRouter, Response

from clearswap.consortium.ending import endings, exports
from clearswap.consortium.ending.agreements import agreements
from clearswap.consortium.ending.handover import Progress, progress
from clearswap.consortium.views.planner_view import Status
from clearswap.web.access import ApiPlanner
from clearswap.web.responses import download

router = APIRouter(prefix="/api/consortia/{key}", tags=["planner"])
Format = Literal["csv", "xlsx", "json", "jsonld", "html"]


@router.post("/cancel")
def cancel(planner: ApiPlanner, key: int) -> Status:
    """End the exchange early. Swaps of closed rounds stand."""
    with planner.opened(key, write=True) as consortium:
        endings.cancel(consortium)
    return planner.status(key)


@router.get("/export.{kind}", response_class=Response)
def export(planner: ApiPlanner, key: int, kind: Format) -> Response:
    """The swaps (csv, xlsx), the record (json), ODRL agreements (jsonld) or the report (html)."""
    with planner.opened(key) as consortium:
        found = exports.export(consortium)
    return download(f"consortium-{key}.{kind}", partial(found.write, f".{kind}"))


@router.get("/agreements.zip", response_class=Response)
def all_agreements(planner: ApiPlanner, key: int) -> Response:
    """Each pair's agreement, as a file of HTML."""
    with planner.opened(key) as consortium:
        found = agreements(consortium).values()

    def write(stream: BinaryIO) -> None:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for agreement in found:
                archive.writestr(agreement.file_name, agreement.page())

    return download(f"agreements-{key}.zip", write)


@router.get("/handover")
def handover(planner: ApiPlanner, key: int) -> Progress:
    """How far partners are with handing their goods over, and the problems that they report."""
    with planner.opened(key) as consortium:
        return progress(consortium)


@router.post("/delete", status_code=204)
def delete(planner: ApiPlanner, key: int) -> None:
    """Delete an ended consortium for good. Export it first."""
    endings.delete(planner.store, key)
