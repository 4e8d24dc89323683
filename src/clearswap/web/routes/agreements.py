"""The agreements between partners, to read, print and download."""

import zipfile
from typing import BinaryIO

from fastapi import Request, Response

from clearswap.consortium import agreements
from clearswap.web.auth import ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.responses import FeatureRouters, download, member_page

routers = FeatureRouters()


@routers.member_api.get("/api/me/agreements/{partner}", response_class=Response)
def agreement(me: ApiMember, partner: int) -> Response:
    """Download your agreement with this partner, as an HTML file."""
    with me.opened() as consortium:
        found = agreements.agreement(consortium, me.number, partner)
    return download(f"agreement-{partner}.html", lambda stream: stream.write(found.page()))


@routers.planner_api.get("/api/consortia/{key}/agreements.zip", response_class=Response)
def all_agreements(planner: ApiPlanner, key: int) -> Response:
    """Download every pair's agreement, as a ZIP archive of HTML files."""
    with planner.opened(key) as consortium:
        found = agreements.agreements(consortium).values()

    def write(stream: BinaryIO) -> None:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for agreement in found:
                archive.writestr(agreement.file_name, agreement.page())

    return download(f"agreements-{key}.zip", write)


@routers.pages.get("/me/agreements/{partner}")
def agreement_page(request: Request, me: PageMember, partner: int) -> Response:
    with me.opened() as consortium:
        found = agreements.agreement(consortium, me.number, partner)
    return member_page(request, me, "agreements/agreement.html", agreement=found, partner=partner)


@routers.pages.get("/me/agreements/{partner}/file")
def download_agreement(me: PageMember, partner: int) -> Response:
    return agreement(me, partner)


@routers.pages.get("/consortia/{key}/agreements.zip")
def download_all_agreements(planner: PagePlanner, key: int) -> Response:
    return all_agreements(planner, key)
