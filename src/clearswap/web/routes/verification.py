"""A member's receipts, the service's key, and a page that verifies a record against them."""

from typing import Annotated

from fastapi import Form, Request, Response, UploadFile
from fastapi.responses import PlainTextResponse

from clearswap.consortium import receipts
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.receipts import Receipt
from clearswap.files import Upload
from clearswap.model import InputError
from clearswap.web.auth import ApiMember, PageMember
from clearswap.web.record_check import CheckUnfinishedError, check_record
from clearswap.web.requests import PageNumber, paginate, required, uploaded
from clearswap.web.responses import FeatureRouters, download, member_page

routers = FeatureRouters()
_CHECK_PAGE = "verification/check.html"


@routers.member_api.get("/api/me/receipts", name="receipts")
def list_receipts(me: ApiMember) -> list[Receipt]:
    """List every event about you, with its receipt."""
    with me.opened() as consortium:
        return receipts.list_receipts(consortium, me.number)


@routers.public_api.get("/api/key", response_class=PlainTextResponse, name="key")
def verifier_key(request: Request) -> str:
    """Return the public key for new consortia, in C2SP signed-note format.

    An older consortium keeps the key in its invitations, even if this one has replaced it.
    """
    if (key := request.app.state.store.key) is None:
        raise NotFoundError("the service's signing key is missing; ask the planner")
    return f"{key}\n"


@routers.pages.get("/me/history")
def history_page(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    return member_page(
        request, me, "verification/history.html", part=paginate(list_receipts(me)[::-1], at)
    )


@routers.pages.get("/me/receipts/{number}")
def download_receipt(me: PageMember, number: int) -> Response:
    """Send the signed receipt for one of the member's events as a text file."""
    signed = {entry.event["number"]: entry.signed for entry in list_receipts(me)}.get(number)
    if signed is None:
        raise NotFoundError(f"you have no signed receipt number {number}; see your history")
    return download(f"receipt-{number}.txt", lambda stream: stream.write(signed.encode()))


@routers.pages.get("/check")
def check_page(request: Request, me: PageMember) -> Response:
    return member_page(request, me, _CHECK_PAGE, result=None, error=None)


@routers.forms.post("/check")
def check_form(
    request: Request,
    me: PageMember,
    record: UploadFile,
    receipt: UploadFile | None = None,
    pasted: Annotated[str, Form()] = "",
) -> Response:
    """Verify the uploaded record, and show the verdict. Nothing is stored."""
    given: list[Upload | str | None] = [uploaded(receipt), pasted.strip()]
    with me.opened() as consortium:
        key = consortium.key
    try:
        result = check_record(required(record), [each for each in given if each], key)
    except InputError as error:
        return member_page(request, me, _CHECK_PAGE, 400, result=None, error=error)
    except CheckUnfinishedError as error:
        return member_page(request, me, _CHECK_PAGE, 503, result=None, error=error)
    return member_page(request, me, _CHECK_PAGE, result=result, error=None)
