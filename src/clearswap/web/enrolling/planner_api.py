"""The planner's routes for the tables, the terms and the start."""

from typing import Annotated

from fastapi import APIRouter, Form

from clearswap.consortium.enrolling import drafts, enrolment, merging
from clearswap.consortium.enrolling.merging import Review
from clearswap.consortium.enrolling.own_lists import allow_own_lists
from clearswap.consortium.enrolling.terms import Terms, set_terms
from clearswap.consortium.views.planner_view import Status
from clearswap.model import InputError
from clearswap.model.errors import collect_warnings, settings_formatted_by
from clearswap.web.access import ApiPlanner
from clearswap.web.enrolling.uploads import NewConsortium, Tables
from clearswap.web.requests import Strict

router = APIRouter(prefix="/api/consortia", tags=["planner"])
_FILES = Form(media_type="multipart/form-data")


class SetUp(Strict):
    """What is left out stays as it is. New terms end all enrolments."""

    organiser: str | None = None
    organiser_contact: str | None = None
    terms: str | None = None
    own_lists: bool | None = None


@router.post("", status_code=201)
def create(planner: ApiPlanner, form: Annotated[NewConsortium, _FILES]) -> Status:
    """Upload the tables as a draft. `preview` in the reply says how they were read."""
    with settings_formatted_by(planner.spelling):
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
            start_now=form.start,
        )
    return planner.status(key)


@router.post("/{key}/tables")
def revise(planner: ApiPlanner, key: int, form: Annotated[Tables, _FILES]) -> Status:
    """Replace the tables before the start. All links and enrolments lapse."""
    with settings_formatted_by(planner.spelling):
        instance, intake = form.read()
        with planner.opened(key, write=True) as consortium:
            drafts.revise(consortium, instance, intake, form.protocol)
    return planner.status(key)


@router.post("/{key}/set-up")
def set_up(planner: ApiPlanner, key: int, body: SetUp) -> Status:
    """Change the organiser, the terms, or whether members may change their lists."""
    with collect_warnings(), planner.opened(key, write=True) as consortium:
        set_terms(consortium, Terms(body.organiser, body.organiser_contact, body.terms))
        if body.own_lists is not None:
            allow_own_lists(consortium, body.own_lists)
    return planner.status(key)


@router.get("/{key}/lists")
def lists(planner: ApiPlanner, key: int) -> Review:
    """How members have changed their lists, and the names in them that look alike."""
    with planner.opened(key) as consortium:
        return merging.review(consortium)


@router.post("/{key}/start")
def start(planner: ApiPlanner, key: int, enrol_all: bool = False) -> Status:
    """Freeze the instance and open round 1. `enrol_all` takes in all who have not declined."""
    with settings_formatted_by(planner.spelling), planner.opened(key, write=True) as consortium:
        enrolment.start(consortium, enrol_all=enrol_all)
    return planner.status(key)
