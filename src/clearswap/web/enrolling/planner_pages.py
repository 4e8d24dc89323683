"""The planner's pages for the tables, the terms and the start."""

import io
from itertools import count

from fastapi import Request, Response

from clearswap.consortium import service
from clearswap.consortium.errors import StoreError
from clearswap.consortium.states import BEFORE_START
from clearswap.consortium.storage import uploads
from clearswap.consortium.storage.uploads import Batch
from clearswap.files import Upload
from clearswap.files.writers.template import write_template
from clearswap.model import InputError
from clearswap.web.access import PagePlanner, Planner
from clearswap.web.enrolling import planner_api as api
from clearswap.web.enrolling.upload_form import Sent, as_fields, sample_of
from clearswap.web.enrolling.uploads import NewConsortium, Tables
from clearswap.web.requests import FormTexts
from clearswap.web.responses import download, page, page_routers, see

pages, forms = page_routers("/consortia")


@pages.get("/template.xlsx")
def template(planner: PagePlanner) -> Response:
    """A workbook to fill in."""
    return download("clearswap-template.xlsx", write_template)


@forms.post("")
def create(request: Request, planner: PagePlanner, batch: Sent) -> Response:
    """Upload, and show the preview. If that fails, the form comes back with the files kept."""
    try:
        status = api.create(planner, as_fields(NewConsortium, batch))
    except InputError as error:
        return _form_again(request, planner, batch, error)
    return _keep_and_preview(planner, batch, status.id)


@forms.post("/example")
def example(request: Request, planner: PagePlanner) -> Response:
    """Make a draft of the template's three members."""
    stream, taken = io.BytesIO(), {entry["name"] for entry in service.listing(planner.store)}
    write_template(stream)
    name = next(name for number in count(1) if (name := f"Example {number}") not in taken)
    files = {"holdings": Upload("clearswap-template.xlsx", stream.getvalue())}
    return create(request, planner, Batch({"name": name, "levels": "workbook"}, files))


@pages.get("/{key}/tables")
def tables(request: Request, planner: PagePlanner, key: int) -> Response:
    """What replacing the tables does to whom, and the form as she last sent it."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, to="replace the tables")
    return _form(request, planner, uploads.find(planner.store, consortium=key), key)


@forms.post("/{key}/tables")
def revise(request: Request, planner: PagePlanner, key: int, batch: Sent) -> Response:
    """Read the files anew, or others."""
    try:
        api.revise(planner, key, as_fields(Tables, batch))
    except InputError as error:
        return _form_again(request, planner, batch, error, key)
    return _keep_and_preview(planner, batch, key)


def _keep_and_preview(planner: Planner, batch: Batch, key: int) -> Response:
    with planner.opened(key, write=True) as consortium:
        if consortium.state in BEFORE_START:
            uploads.keep(consortium.connection, batch, key)
    return see(f"/consortia/{key}")


def _form_again(
    request: Request, planner: Planner, batch: Batch, error: InputError, key: int | None = None
) -> Response:
    if isinstance(error, StoreError):
        raise error
    with planner.store.transaction(write=True) as connection:
        kept = uploads.keep(connection, batch)
    return _form(request, planner, kept, key, error)


def _form(
    request: Request,
    planner: Planner,
    batch: Batch,
    key: int | None,
    error: InputError | None = None,
) -> Response:
    return page(
        request,
        "enrolling/tables.html",
        400 if error else 200,
        consortium=None if key is None else planner.status(key),
        batch=batch,
        sample=sample_of(batch),
        error=error,
    )


@pages.get("/{key}/set-up")
def set_up_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """The organiser, the terms, and who enters the lists."""
    return page(request, "enrolling/set-up.html", consortium=planner.status(key))


@forms.post("/{key}/set-up")
def set_up(planner: PagePlanner, key: int, form: FormTexts) -> Response:
    """Change them."""
    given = {name: form[name] for name in api.SetUp.model_fields if name in form}
    api.set_up(planner, key, api.SetUp.model_validate(given))
    return see(f"/consortia/{key}")


@pages.get("/{key}/lists")
def lists(request: Request, planner: PagePlanner, key: int) -> Response:
    """What members have changed."""
    values = {"consortium": planner.status(key), "review": api.lists(planner, key)}
    return page(request, "enrolling/lists.html", **values)


@pages.get("/{key}/start")
def start_page(
    request: Request, planner: PagePlanner, key: int, enrol_all: bool = False
) -> Response:
    """What starting does to whom."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, to="start")
        kept_out = consortium.instance.absent
    values = {"consortium": planner.status(key), "review": api.lists(planner, key)}
    return page(request, "enrolling/start.html", enrol_all=enrol_all, kept_out=kept_out, **values)


@forms.post("/{key}/start")
def start(planner: PagePlanner, key: int, enrol_all: bool = False) -> Response:
    """Open round 1."""
    api.start(planner, key, enrol_all)
    return see(f"/consortia/{key}")
