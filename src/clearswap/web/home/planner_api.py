"""What the planner can ask at any time."""

from typing import Any

from fastapi import APIRouter

from clearswap.consortium import service
from clearswap.consortium.views.planner_view import Status
from clearswap.web.access import ApiPlanner

router = APIRouter(prefix="/api/consortia", tags=["planner"])


@router.get("")
def list_consortia(planner: ApiPlanner) -> list[dict[str, Any]]:
    """Every consortium."""
    return service.listing(planner.store)


@router.get("/{key}")
def status(planner: ApiPlanner, key: int) -> Status:
    """The state, the members, and who has yet to answer."""
    return planner.status(key)
