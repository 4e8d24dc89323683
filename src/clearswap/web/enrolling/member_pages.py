"""A member's pages up to the start."""

from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from clearswap.model import InputError
from clearswap.web.access import Member, PageMember
from clearswap.web.enrolling import member_api as api
from clearswap.web.requests import FormTexts, PageNumber, part_of
from clearswap.web.responses import member_page, page_routers, see_with_receipt

pages, forms = page_routers("/me")


@forms.post("/enrolment")
def enrol(me: PageMember, joins: Annotated[bool, Form()], form: FormTexts) -> Response:
    """Join or decline."""
    body = api.Joining(
        joins=joins, note=form.get("note", ""), terms_digest=form.get("terms_digest")
    )
    return see_with_receipt("/me", api.enrol(me, body))


@pages.get("/list")
def own_list(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """Her list, to check and to correct."""
    return _list_page(request, me, at)


def _list_page(request: Request, me: Member, at: int, error: InputError | None = None) -> Response:
    found = api.own_list(me)
    values = {"own": found, "part": part_of(found.entries, at), "error": error}
    return member_page(request, me, "enrolling/list.html", 400 if error else 200, **values)


@forms.post("/list")
def upload_list(
    request: Request, me: PageMember, file: UploadFile, good_column: Annotated[str, Form()] = ""
) -> Response:
    """Replace her list by a file's."""
    try:
        return see_with_receipt("/me/list", api.upload_list(me, file, good_column))
    except InputError as error:
        if type(error) is not InputError:
            raise
        return _list_page(request, me, 1, error)


@forms.post("/list/corrections")
def correct_list(me: PageMember, form: FormTexts) -> Response:
    """Save the rows of one page, and add the goods that she has typed, one a line."""
    changes = []
    for name, good in form.items():
        if (row := name.removeprefix("good.")) != name:
            is_held, value = f"held.{row}" in form, form.get(f"value.{row}", "").strip()
            # Clearing the tick removes a good, though its value still stands beside it.
            is_removed = not is_held and f"was_held.{row}" in form
            changes.append(
                api.ListEntry(good=good, held=is_held, value="" if is_removed else value)
            )
    known = {entry.good.casefold(): entry.value for entry in api.own_list(me).entries}
    for line in filter(None, map(str.strip, form.get("more", "").splitlines())):
        good, _, value = line.partition("\t")  # As pasted from two columns of a spreadsheet.
        changes.append(api.ListEntry(good=good, value=value or known.get(good.casefold())))
    return see_with_receipt(form.get("then", "/me/list"), api.correct_list(me, changes))
