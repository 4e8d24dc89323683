"""The planner closes a round, moves its deadline, withdraws a silent member, or retries a job.

An action that cannot be undone has a page that first says what it will do.
"""

from typing import Annotated

from fastapi import Body, Form, Request, Response

from clearswap.consortium import answers, jobs, planner_status, proposals, rounds
from clearswap.consortium.confirmation import digest, require_unchanged
from clearswap.consortium.mail.outbox import awaited_members
from clearswap.consortium.planner_status import Status
from clearswap.consortium.storage.repository import Consortium
from clearswap.web.auth import ApiPlanner, PagePlanner
from clearswap.web.proposal_table import ProposalGroup
from clearswap.web.requests import Seen
from clearswap.web.responses import FeatureRouters, page, redirect

routers = FeatureRouters()


@routers.planner_api.post("/api/consortia/{key}/rounds/{number}/close")
def close(planner: ApiPlanner, key: int, number: int) -> Status:
    """Close a round. Unanswered proposals count as rejected. Closing it again does nothing."""
    with planner.opened(key, write=True) as consortium:
        rounds.close(consortium, number)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/rounds/{number}/deadline")
def set_deadline(
    planner: ApiPlanner,
    key: int,
    number: int,
    hours: Annotated[float | None, Body(embed=True)] = None,
) -> Status:
    """Set the open round's deadline to `hours` from now. Without `hours`, remove the deadline."""
    with planner.opened(key, write=True) as consortium:
        rounds.set_deadline(consortium, number, hours)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/rounds/{number}/members/{member}/withdraw")
def withdraw(planner: ApiPlanner, key: int, number: int, member: int) -> Status:
    """Withdraw a member that has not answered anything in the open round."""
    with planner.opened(key, write=True) as consortium:
        answers.withdraw_silent(consortium, number, member)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/retry")
def retry(planner: ApiPlanner, key: int) -> Status:
    """Try the failed jobs again. After a start that failed, start again instead."""
    with planner.opened(key, write=True) as consortium:
        jobs.retry(consortium)
    return planner.status(key)


@routers.forms.post("/consortia/{key}/retry")
def retry_form(planner: PagePlanner, key: int) -> Response:
    retry(planner, key)
    return redirect(f"/consortia/{key}")


@routers.pages.get("/consortia/{key}/rounds/{number}/close")
def close_page(request: Request, planner: PagePlanner, key: int, number: int) -> Response:
    """Show which proposals closing the round now would reject, and ask to confirm."""
    with planner.opened(key) as consortium:
        values = {
            "closing": planner_status.preview_closing(consortium, number),
            "consortium": planner_status.status(consortium),
            "seen": digest(_closing_facts(consortium, number)),
        }
    return page(request, "rounds/close.html", can_mail=planner.can_mail, **values)


def _closing_facts(consortium: Consortium, number: int) -> object:
    answered = [ballot.answered for ballot in consortium.ballots(number)]
    return planner_status.preview_closing(consortium, number), answered


@routers.forms.post("/consortia/{key}/rounds/{number}/close")
def close_form(planner: PagePlanner, key: int, number: int, seen: Seen = None) -> Response:
    with planner.opened(key, write=True) as consortium:
        if not (0 < number <= consortium.round and rounds.closing_reason(consortium, number)):
            require_unchanged(seen, _closing_facts(consortium, number))
        rounds.close(consortium, number)
    return redirect(f"/consortia/{key}")


@routers.forms.post("/consortia/{key}/rounds/{number}/deadline")
def set_deadline_form(
    planner: PagePlanner, key: int, number: int, hours: Annotated[float | None, Form()] = None
) -> Response:
    set_deadline(planner, key, number, hours)
    return redirect(f"/consortia/{key}")


@routers.pages.get("/consortia/{key}/rounds/{number}/members/{member}/withdraw")
def withdraw_page(
    request: Request, planner: PagePlanner, key: int, number: int, member: int
) -> Response:
    """Show what withdrawing the member would do to it and to its partners, and ask to confirm."""
    with planner.opened(key) as consortium:
        rounds.require_open(consortium, number)
        own_proposals = ProposalGroup(
            proposals.list_proposals(consortium, consortium.check_member(member), number)
        )
        status = planner_status.status(consortium)
        seen = digest(_is_last(consortium, member))
    values = {"consortium": status, "member": status.members[member], "everything": own_proposals}
    return page(request, "rounds/withdraw.html", seen=seen, **values)


def _is_last(consortium: Consortium, member: int) -> bool:
    """Whether withdrawing the member would close the round at once."""
    return awaited_members(consortium) <= {member}


@routers.forms.post("/consortia/{key}/rounds/{number}/members/{member}/withdraw")
def withdraw_form(
    planner: PagePlanner, key: int, number: int, member: int, seen: Seen = None
) -> Response:
    with planner.opened(key, write=True) as consortium:
        require_unchanged(seen, _is_last(consortium, member))
        answers.withdraw_silent(consortium, number, member)
    return redirect(f"/consortia/{key}")
