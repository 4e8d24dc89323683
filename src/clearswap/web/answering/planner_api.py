"""The planner's routes for the open round."""

from typing import Annotated

from fastapi import APIRouter, Body

from clearswap.consortium.answering import answers, rounds
from clearswap.consortium.views.planner_view import Status
from clearswap.web.access import ApiPlanner

router = APIRouter(prefix="/api/consortia/{key}/rounds/{number}", tags=["planner"])


@router.post("/close")
def close(planner: ApiPlanner, key: int, number: int) -> Status:
    """Close a round. What is unanswered counts as rejected. Closing it again does nothing."""
    with planner.opened(key, write=True) as consortium:
        rounds.close(consortium, number)
    return planner.status(key)


@router.post("/deadline")
def set_deadline(
    planner: ApiPlanner,
    key: int,
    number: int,
    hours: Annotated[float | None, Body(embed=True)] = None,
) -> Status:
    """Let the open round end so many hours from now, or have no deadline."""
    with planner.opened(key, write=True) as consortium:
        rounds.set_deadline(consortium, number, hours)
    return planner.status(key)


@router.post("/members/{member}/withdraw")
def withdraw(planner: ApiPlanner, key: int, number: int, member: int) -> Status:
    """Withdraw a member who has said nothing in the open round."""
    with planner.opened(key, write=True) as consortium:
        answers.withdraw_silent(consortium, number, member)
    return planner.status(key)
