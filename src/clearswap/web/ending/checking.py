"""A page that verifies a record and receipts, for those who cannot install anything."""

from typing import Annotated, Any

from fastapi import Form, Request, Response, UploadFile

from clearswap.consortium.log.proofs import Receipt
from clearswap.consortium.log.verification import judge_record
from clearswap.files import fingerprint
from clearswap.files.record import load_record
from clearswap.model import InputError
from clearswap.web.access import PageMember
from clearswap.web.requests import required, uploaded
from clearswap.web.responses import member_page, page_routers

pages, forms = page_routers("/check")


@pages.get("")
def form(request: Request, me: PageMember) -> Response:
    """The form."""
    return member_page(request, me, "ending/check.html", verdict=None, error=None)


@forms.post("")
def check(
    request: Request,
    me: PageMember,
    record: UploadFile,
    receipt: UploadFile | None = None,
    pasted: Annotated[str, Form()] = "",
) -> Response:
    """The verdict. Nothing is stored."""
    given: list[Receipt | None] = [uploaded(receipt), pasted.strip()]
    values: dict[str, Any] = {"verdict": None, "error": None}
    try:
        found = load_record(required(record))
        receipts = [each for each in given if each]
        values["verdict"] = judge_record(found, receipts, me.store.key, may_be_unsigned=True)
        values["fingerprint"] = fingerprint(found.history.instance)
    except InputError as error:
        values["error"] = error
    return member_page(request, me, "ending/check.html", 400 if values["error"] else 200, **values)
