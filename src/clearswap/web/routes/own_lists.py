"""Members enter their own lists, and the planner reviews them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from clearswap.consortium import own_lists
from clearswap.consortium.list_review import Review
from clearswap.files.amounts import parse_size, parse_value
from clearswap.files.tables.own_list import OwnListItem, read_own_list
from clearswap.model import InputError
from clearswap.model.errors import located, settings_formatted_by
from clearswap.model.formatting import format_exact, quote
from clearswap.web.auth import (
    Acknowledgement,
    ApiMember,
    ApiPlanner,
    Member,
    PageMember,
    PagePlanner,
)
from clearswap.web.labels import as_member_hint
from clearswap.web.requests import FormTexts, PageNumber, StrictModel, paginate, required
from clearswap.web.responses import (
    FeatureRouters,
    member_page,
    page,
    redirect,
    redirect_with_receipt,
)

routers = FeatureRouters()


class ListEntry(StrictModel):
    """A good that you hold or give a value to. An entry with neither removes the good."""

    good: str
    held: bool = True
    value: str | float | None = None
    size: str | float | None = None


class SendingBack(StrictModel):
    """The member whose list you send back, by its number, and a reason that only it sees."""

    member: int
    reason: str
    seen: str | None = None


@dataclass(frozen=True)
class MyList:
    """Your list, and a summary of how your latest file was read."""

    entries: list[ListEntry]
    preview: list[tuple[str, str]]


@routers.member_api.get("/api/me/list")
def own_list(me: ApiMember) -> MyList:
    """List the goods that you hold, with your values or their sizes."""
    with me.opened() as consortium:
        found = own_lists.own_list(consortium, me.number)
    entries = [
        ListEntry(good=good, held=held, value=_as_text(value), size=_as_text(size))
        for good, held, value, size in found.entries
    ]
    return MyList(entries, list(found.preview))


def _as_text(amount: Fraction | None) -> str | None:
    return None if amount is None else format_exact(amount)


@routers.member_api.post("/api/me/list")
def upload_list(
    me: ApiMember, file: UploadFile, good_column: Annotated[str, Form()] = ""
) -> Acknowledgement:
    """Replace your list by a table with the column good, and optionally held, and value or size.

    The planner must allow own lists. If you have already joined, you must join again.
    """
    with me.opened() as consortium:
        own_lists.require_changeable(consortium)
        members, sizes = consortium.instance.members, consortium.instance.sizes
    unit = None if sizes is None else sizes.unit
    with settings_formatted_by(as_member_hint):
        entries, report = read_own_list(
            required(file), members[me.number], members, good_column, unit
        )
    with me.opened(write=True) as consortium:
        receipt = own_lists.replace_list(consortium, me.number, entries, report)
        return me.acknowledge(consortium, receipt)


@routers.member_api.post("/api/me/list/corrections")
def correct_list(me: ApiMember, body: list[ListEntry]) -> Acknowledgement:
    """Add, change or remove these entries. The rest of your list stays as it is."""
    changes = []
    for entry in body:
        with located(quote(entry.good)):
            value = None if entry.value in (None, "") else parse_value(entry.value)
            size = None if entry.size in (None, "") else parse_size(entry.size)
        changes.append(OwnListItem(entry.good, entry.held, value, size))
    with me.opened(write=True) as consortium:
        return me.acknowledge(consortium, own_lists.correct_list(consortium, me.number, changes))


@routers.pages.get("/me/list")
def own_list_page(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    return _render_own_list(request, me, at)


def _render_own_list(
    request: Request, me: Member, at: int, error: InputError | None = None, more: str = ""
) -> Response:
    found = own_list(me)
    values = {"own": found, "part": paginate(found.entries, at), "error": error, "more": more}
    return member_page(request, me, "own_lists/own-list.html", 400 if error else 200, **values)


@routers.forms.post("/me/list")
def upload_list_form(
    request: Request, me: PageMember, file: UploadFile, good_column: Annotated[str, Form()] = ""
) -> Response:
    try:
        return redirect_with_receipt("/me/list", upload_list(me, file, good_column))
    except InputError as error:
        if type(error) is not InputError:
            raise
        return _render_own_list(request, me, 1, error)


@routers.forms.post("/me/list/corrections")
def correct_list_form(request: Request, me: PageMember, form: FormTexts) -> Response:
    """Save the rows of one page, and add the goods that were typed in, one on each line."""
    field = "value" if me.overview().sizes is None else "size"

    def entry(good: str, is_held: bool, amount: object) -> ListEntry:
        return ListEntry.model_validate({"good": good, "held": is_held, field: amount})

    changes = []
    for name, good in form.items():
        if (row := name.removeprefix("good.")) != name:
            is_held, amount = f"held.{row}" in form, form.get(f"{field}.{row}", "").strip()
            # Clearing the tick removes the good, even if its value is still filled in.
            is_removed = not is_held and f"was_held.{row}" in form
            changes.append(entry(good, is_held, "" if is_removed else amount))
    known = {each.good.casefold(): getattr(each, field) for each in own_list(me).entries}
    for line in filter(None, map(str.strip, form.get("more", "").splitlines())):
        good, _, amount = line.partition("\t")  # As pasted from two columns of a spreadsheet.
        changes.append(entry(good, True, amount or known.get(good.casefold())))
    if good := form.get("new_good", "").strip():
        changes.append(entry(good, True, form.get("new_amount", "").strip()))
    try:
        return redirect_with_receipt(form.get("then", "/me/list"), correct_list(me, changes))
    except InputError as error:
        if type(error) is not InputError:
            raise
        return _render_own_list(request, me, 1, error, form.get("more", ""))


@routers.planner_api.get("/api/consortia/{key}/lists", name="lists")
def review_lists(planner: ApiPlanner, key: int) -> Review:
    """Show how members have changed their lists, what is out of line, and look-alike names."""
    with planner.opened(key) as consortium:
        return own_lists.review(consortium)


@routers.pages.get("/consortia/{key}/lists")
def lists_page(request: Request, planner: PagePlanner, key: int) -> Response:
    values = {"consortium": planner.status(key), "review": review_lists(planner, key)}
    return page(request, "own_lists/review.html", **values)


@routers.planner_api.post("/api/consortia/{key}/lists", status_code=204)
def send_list_back(planner: ApiPlanner, key: int, body: SendingBack) -> None:
    """Send a member's own list back for correction. If it had joined, it must join again."""
    with planner.opened(key, write=True) as consortium:
        own_lists.send_back(consortium, body.member, body.reason, body.seen)


@routers.forms.post("/consortia/{key}/lists")
def send_list_back_form(planner: PagePlanner, key: int, form: FormTexts) -> Response:
    given = {name: form[name] for name in SendingBack.model_fields if name in form}
    send_list_back(planner, key, SendingBack.model_validate(given))
    return redirect(f"/consortia/{key}/lists")
