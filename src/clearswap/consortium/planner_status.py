"""The status of a consortium and of its open round, as the planner sees them."""

from dataclasses import dataclass
from itertools import chain, compress

import numpy as np

from clearswap.consortium import jobs, rounds
from clearswap.consortium.invitations import Person, contacts_by_member
from clearswap.consortium.log.ballots import Ballot
from clearswap.consortium.mail.outbox import MailStatus, deadline_warnings, mail_status
from clearswap.consortium.own_lists import entered_lists
from clearswap.consortium.receipts import key_warnings
from clearswap.consortium.redaction import unredacted_data_warnings
from clearswap.consortium.settings import load_settings
from clearswap.consortium.states import State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model import Answer, Instance, Refusal


@dataclass(frozen=True)
class MemberStatus:
    """One member's status. It shows how many proposals the member has answered, but not how."""

    number: int
    name: str
    goods: int
    enrolment: str
    note: str
    invited: bool
    has_link: bool
    withdrawn: bool
    proposals: int
    answered: int
    submitted: bool
    enrolled_by: str | None
    """Who entered the member's reply to the invitation: `member` or `planner`."""
    people: list[Person]
    has_own_list: bool


@dataclass(frozen=True)
class Planning:
    """The round that is being planned. Until it opens, the consortium's state stays as it was."""

    round: int
    stage: str | None
    share: float | None
    """How much of the stage is done, from 0 to 1, if that is known."""
    has_failed: bool


def planning(consortium: Consortium) -> Planning | None:
    """Return how far the next round's plan is, or None if no round is being planned."""
    if not consortium.is_planning:
        return None
    if (job := consortium.planning_job) is None:
        return Planning(consortium.round + 1, None, None, has_failed=False)
    return Planning(consortium.round + 1, job.stage, job.share, has_failed=bool(job.error))


@dataclass(frozen=True)
class Status:
    """A consortium's status, as the planner sees it."""

    id: int
    name: str
    state: str
    round: int
    deadline: str | None
    fingerprint: str
    head: str
    goods: int
    swaps: int
    proposals: int
    waiting_for: list[str]
    members: list[MemberStatus]
    preview: list[tuple[str, str]]
    protocol: str
    organiser: str
    organiser_contact: str
    terms: str
    warnings: list[str]
    own_lists: bool
    mail: MailStatus
    planning: Planning | None
    failed_jobs: list[str]
    unit: str | None
    """The unit of the two volumes. It is None for whole goods, which each count as 1."""
    volume: float
    """What each side gives in the swaps that were made, added up over the swaps."""
    proposed_volume: float
    escrow: bool
    delivery_date: str | None


def status(consortium: Consortium) -> Status:
    """Return the consortium's state, and which members have yet to answer."""
    instance, history = consortium.instance, consortium.history
    number = consortium.round if consortium.state == State.ROUND_OPEN else 0
    ballots = {ballot.member: ballot for ballot in consortium.ballots(number)}
    linked = {row.member for row in consortium.select(schema.tokens, "member")}
    contacts, lists = contacts_by_member(consortium), entered_lists(consortium)
    held = {i: [entry.good for entry in entries if entry.held] for i, entries in lists.items()}
    members = []
    for row in consortium.select(schema.members):
        name = instance.members[row.member]
        ballot = ballots.get(row.member) or Ballot.blank(number, row.member, proposals=0)
        listed_count = int(instance.holdings[row.member].sum())
        members.append(
            MemberStatus(
                number=row.member,
                name=name,
                goods=len(held[row.member]) if row.member in held else listed_count,
                enrolment=row.enrolment,
                note=row.note,
                invited=row.invited,
                has_link=row.member in linked,
                withdrawn=Refusal(name, "withdraw") in history.refusals,
                proposals=len(ballot.answers),
                answered=ballot.answered,
                submitted=ballot.submitted,
                enrolled_by=row.enrolled_by,
                people=contacts.get(row.member, []),
                has_own_list=row.member in lists,
            )
        )
    [stored] = consortium.select(schema.instances, "preview")
    sizes = instance.valuation.sizes
    proposed = consortium.proposals(number).amounts.sum() if number else 0
    return Status(
        id=consortium.id,
        name=consortium.name,
        state=consortium.state,
        round=consortium.round,
        deadline=consortium.deadline,
        fingerprint=consortium.fingerprint,
        head=consortium.head,
        goods=_count_goods(instance, held),
        swaps=len(history.swaps),
        proposals=sum(member.proposals for member in members) // 2,
        waiting_for=[
            member.name for member in members if member.proposals and not member.submitted
        ],
        members=members,
        preview=[(label, text) for label, text in stored.preview],
        protocol=consortium.protocol,
        organiser=consortium.organiser,
        organiser_contact=consortium.organiser_contact,
        terms=consortium.terms,
        warnings=[
            *unredacted_data_warnings(consortium),
            *key_warnings(consortium),
            *deadline_warnings(consortium),
        ],
        own_lists=consortium.own_lists,
        mail=mail_status(consortium),
        planning=planning(consortium),
        unit=instance.sizes.unit if instance.sizes else None,
        volume=sizes.as_number(history.swaps.amounts.sum()),
        proposed_volume=sizes.as_number(proposed),
        **vars(load_settings(consortium)),
        failed_jobs=list(dict.fromkeys(map(jobs.describe_failure, jobs.failed(consortium)))),
    )


def _count_goods(instance: Instance, own_lists: dict[int, list[str]]) -> int:
    if not own_lists:
        return len(instance.goods)
    is_listed = np.asarray(np.delete(instance.holdings, list(own_lists), axis=0).any(axis=0))
    goods = chain(compress(instance.goods, is_listed), *own_lists.values())
    return len(set(map(instance.goods.key, goods)))


@dataclass(frozen=True)
class ClosingPreview:
    """What would become of the open round's proposals if it closed now. Each is counted once."""

    made: int
    rejected: int
    unanswered: int


def preview_closing(consortium: Consortium, number: int) -> ClosingPreview:
    """Count what would become of the open round's proposals if the round closed now."""
    rounds.require_open(consortium, number)
    so_far = consortium.answered_round(number)
    made, rejected = len(so_far.accepted), int((so_far.answers == Answer.REJECT).any(axis=1).sum())
    return ClosingPreview(made, rejected, len(so_far.proposals) - made - rejected)


def open_rows(consortium: Consortium) -> SwapRows:
    """Return the open round as the rows of a proposals file."""
    consortium.require(State.ROUND_OPEN, to="get proposals")
    consortium.require_not_planning()
    return SwapRows.of_open_round(consortium.round, consortium.proposals(consortium.round))
