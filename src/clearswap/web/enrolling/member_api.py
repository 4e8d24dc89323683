"""A member's routes up to the start: her list, and joining."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from pydantic import Field

from clearswap.consortium.enrolling import enrolment, own_lists
from clearswap.files.amounts import parse_value
from clearswap.files.tables.own_list import Entry, read_own_list
from clearswap.model.errors import located, settings_formatted_by
from clearswap.model.formatting import exactly, quote
from clearswap.web.access import Acknowledgement, ApiMember
from clearswap.web.labels import as_members_cure
from clearswap.web.requests import Strict, required

router = APIRouter(prefix="/api/me", tags=["member"])


class Joining(Strict):
    """Joining confirms her holdings as shown, and accepts the terms."""

    joins: bool
    note: str = Field(default="", description="For the planner alone.")
    terms_digest: str | None = Field(
        default=None, description="That of the terms she has read. If they have changed, 409."
    )


class ListEntry(Strict):
    """A good that she holds, or that she only gives a value. With neither, it is removed."""

    good: str
    held: bool = True
    value: str | float | None = None


@dataclass(frozen=True)
class MyList:
    """Her list, and how her latest file was read."""

    entries: list[ListEntry]
    preview: list[tuple[str, str]]


@router.post("/enrolment")
def enrol(me: ApiMember, body: Joining) -> Acknowledgement:
    """Join or decline. From the start on, participants can learn each other's lists."""
    with me.opened(write=True) as consortium:
        receipt = enrolment.enrol(
            consortium, me.number, body.joins, body.note, terms_seen=body.terms_digest
        )
        return me.acknowledge(consortium, receipt)


@router.get("/list")
def own_list(me: ApiMember) -> MyList:
    """The goods that she holds, with her values."""
    with me.opened() as consortium:
        found = own_lists.own_list(consortium, me.number)
    entries = [
        ListEntry(good=good, held=held, value=None if value is None else exactly(value))
        for good, held, value in found.entries
    ]
    return MyList(entries, list(found.preview))


@router.post("/list")
def upload_list(
    me: ApiMember, file: UploadFile, good_column: Annotated[str, Form()] = ""
) -> Acknowledgement:
    """Replace her list by a table with the column good and, if she likes, value and held.

    The planner must allow it. A member who has joined must then join again.
    """
    with me.opened() as consortium:
        own_lists.require_changeable(consortium)
        members = consortium.instance.members
    with settings_formatted_by(as_members_cure):
        entries, report = read_own_list(required(file), members[me.number], members, good_column)
    with me.opened(write=True) as consortium:
        receipt = own_lists.replace_list(consortium, me.number, entries, report)
        return me.acknowledge(consortium, receipt)


@router.post("/list/corrections")
def correct_list(me: ApiMember, body: list[ListEntry]) -> Acknowledgement:
    """Add, change or remove these entries, and leave the rest."""
    changes = []
    for entry in body:
        with located(quote(entry.good)):
            value = None if entry.value in (None, "") else parse_value(entry.value)
        changes.append(Entry(entry.good, entry.held, value))
    with me.opened(write=True) as consortium:
        return me.acknowledge(consortium, own_lists.correct_list(consortium, me.number, changes))
