"""The planner uploads the tables of a new consortium, or replaces them before the start."""

import io
from itertools import count
from typing import Annotated

from fastapi import Body, Form, Request, Response

from clearswap.consortium import drafts, service
from clearswap.consortium.confirmation import digest
from clearswap.consortium.enrolment import Terms, checked_protocol
from clearswap.consortium.errors import StoreError
from clearswap.consortium.next_exchange import create_next
from clearswap.consortium.planner_status import Status
from clearswap.consortium.received import carried_over
from clearswap.consortium.states import BEFORE_START
from clearswap.consortium.storage import uploads
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.uploads import Batch
from clearswap.files import Upload
from clearswap.files.writers.template import write_template
from clearswap.model import InputError
from clearswap.model.errors import collect_warnings, settings_formatted_by
from clearswap.model.traits import protocol_or_default
from clearswap.web.auth import ApiPlanner, PagePlanner, Planner
from clearswap.web.requests import Seen
from clearswap.web.responses import FeatureRouters, download, page, redirect
from clearswap.web.upload_form import NewConsortium, SubmittedBatch, Tables, as_fields, sample_of

routers = FeatureRouters()
_FILES = Form(media_type="multipart/form-data")


@routers.planner_api.post("/api/consortia", status_code=201)
def create(planner: ApiPlanner, form: Annotated[NewConsortium, _FILES]) -> Status:
    """Upload the tables as a draft. `preview` in the reply says how they were read."""
    return _create(planner, form, take_turns=False)


def _create(planner: Planner, form: NewConsortium, take_turns: bool) -> Status:
    with settings_formatted_by(planner.setting_format):
        instance, intake = form.read()
        has_holdings = bool(form.holdings and form.holdings.size)
        if form.start and not has_holdings:
            raise InputError("without holdings there is nothing to start with; invite first")
        key = drafts.create(
            planner.store,
            form.name,
            instance,
            protocol=form.protocol,
            round_hours=form.round_hours,
            intake=intake,
            own_lists=form.own_lists or not has_holdings,
            terms=Terms(form.organiser, form.organiser_contact, form.terms),
            escrow=form.escrow,
            delivery_date=form.delivery_date,
            start_now=form.start,
            take_turns=take_turns,
        )
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/tables")
def revise(planner: ApiPlanner, key: int, form: Annotated[Tables, _FILES]) -> Status:
    """Replace the tables before the start. Sign-in links stop working, and members must rejoin."""
    return _revise(planner, key, form, take_turns=False)


def _revise(
    planner: Planner, key: int, form: Tables, take_turns: bool, seen: str | None = None
) -> Status:
    with settings_formatted_by(planner.setting_format), collect_warnings():  # The preview has them.
        instance, intake = form.read()
        old = planner.status(key).protocol
        checked_protocol(form.protocol or protocol_or_default(old, instance), instance)
        with planner.opened(key, write=True) as consortium:
            drafts.revise(consortium, instance, intake, form.protocol, take_turns, seen)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/next", status_code=201)
def next_exchange(planner: ApiPlanner, key: int, name: Annotated[str, Body(embed=True)]) -> Status:
    """Draft the next exchange, with this one's tables, contacts, terms and received goods.

    If you then replace the tables, what was received still counts.
    """
    with settings_formatted_by(planner.setting_format), collect_warnings():  # The preview has them.
        return planner.status(create_next(planner.store, key, name))


@routers.forms.post("/consortia/{key}/next")
def next_exchange_form(planner: PagePlanner, key: int, name: Annotated[str, Form()]) -> Response:
    return redirect(f"/consortia/{next_exchange(planner, key, name).id}")


@routers.pages.get("/consortia/template.xlsx")
def download_template(planner: PagePlanner) -> Response:
    return download("clearswap-template.xlsx", write_template)


@routers.forms.post("/consortia")
def create_form(request: Request, planner: PagePlanner, batch: SubmittedBatch) -> Response:
    """Upload, and show the preview. If that fails, the form comes back with the files kept."""
    try:
        status = _create(planner, as_fields(NewConsortium, batch), take_turns=True)
    except InputError as error:
        return _render_form_with_error(request, planner, batch, error)
    return _keep_and_preview(planner, batch, status.id)


@routers.forms.post("/consortia/example")
def example_form(request: Request, planner: PagePlanner) -> Response:
    """Create a draft from the three example members in the template workbook."""
    stream, taken = io.BytesIO(), {entry["name"] for entry in service.listing(planner.store)}
    write_template(stream)
    name = next(name for number in count(1) if (name := f"Example {number}") not in taken)
    files = {"holdings": Upload("clearswap-template.xlsx", stream.getvalue())}
    return create_form(request, planner, Batch({"name": name, "levels": "workbook"}, files))


@routers.pages.get("/consortia/{key}/tables")
def tables_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """Show what replacing the tables would do, and the form as the planner last sent it."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, to="replace the tables")
    return _render_upload_form(request, planner, uploads.find(planner.store, consortium=key), key)


@routers.forms.post("/consortia/{key}/tables")
def revise_form(
    request: Request, planner: PagePlanner, key: int, batch: SubmittedBatch, seen: Seen = None
) -> Response:
    """Read the kept files again with new options, or read new files."""
    try:
        _revise(planner, key, as_fields(Tables, batch), take_turns=True, seen=seen)
    except InputError as error:
        return _render_form_with_error(request, planner, batch, error, key)
    return _keep_and_preview(planner, batch, key)


def _keep_and_preview(planner: Planner, batch: Batch, key: int) -> Response:
    with planner.opened(key, write=True) as consortium:
        if consortium.state in BEFORE_START:
            uploads.keep(consortium.connection, batch, key)
    return redirect(f"/consortia/{key}")


def _render_form_with_error(
    request: Request, planner: Planner, batch: Batch, error: InputError, key: int | None = None
) -> Response:
    if isinstance(error, StoreError):
        raise error
    with planner.store.transaction(write=True) as connection:
        # After the start, nothing would delete the lists of the members that stayed out.
        if key is not None:
            consortium = Consortium(planner.store, connection, key, lock=True)
            if consortium.state not in BEFORE_START:
                raise error
        kept = uploads.keep_failed(connection, batch, replaces=key)
    return _render_upload_form(request, planner, kept, key, error)


def _render_upload_form(
    request: Request,
    planner: Planner,
    batch: Batch,
    key: int | None,
    error: InputError | None = None,
) -> Response:
    has_carried_over, seen = False, ""
    if key is not None:
        with planner.opened(key) as consortium:
            has_carried_over = bool(carried_over(consortium).amounts)
            seen = digest(drafts.revision_facts(consortium))
    return page(
        request,
        "upload/tables.html",
        400 if error else 200,
        consortium=None if key is None else planner.status(key),
        batch=batch,
        sample=sample_of(batch),
        error=error,
        seen=seen,
        has_carried_over=has_carried_over,
    )
