"""Build a member's overview. Nothing here reads another member's answers to an open round."""

from dataclasses import dataclass

from clearswap.consortium.answers import load_ballot
from clearswap.consortium.claims import Claim, claims_seen_by
from clearswap.consortium.declines import may_have_logged_declines
from clearswap.consortium.enrolment import enrolled_by_planner
from clearswap.consortium.exports import has_record
from clearswap.consortium.gains import closed_by_rejecting, own_values
from clearswap.consortium.log.events import terms_digest
from clearswap.consortium.own_lists import own_list
from clearswap.consortium.proposals import Recap, Tally, recap, tallies
from clearswap.consortium.receipts import signed_receipt
from clearswap.consortium.received import received_before
from clearswap.consortium.settings import format_date, load_settings
from clearswap.consortium.states import Actor, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.tables.own_list import OwnListItem
from clearswap.model import Refusal
from clearswap.model.formatting import format_exact


@dataclass(frozen=True)
class Overview:
    """The state of a member and of its consortium, as that member may see it."""

    consortium: str
    member: str
    state: str
    round: int
    deadline: str | None
    fingerprint: str
    """This is empty for a non-participant, as it reveals other members' tables."""
    enrolment: str
    takes_part: bool
    has_record: bool
    holdings: list[str]
    levels: dict[str, str]
    """Before the start, levels that follow from other members' tables are left out."""
    standing_refusals: list[Refusal]
    pending_refusals: list[Refusal]
    submitted: bool
    receipt: str | None
    partners: list[Tally]
    protocol: str
    values: dict[str, str] | None
    """The member's values; before the start, only of its own goods. None if all values are 1."""
    closed_by_rejecting: list[str] | None
    """The goods that any rejection in this round would close to the member. None if no ceilings."""
    others: list[str]
    """The other participants if the member takes part, and otherwise all other members."""
    organiser: str
    organiser_contact: str
    terms: str
    terms_digest: str | None
    on_planners_word: list[str]
    """The members that the planner enrolled, and that did not join by themselves."""
    signed: str | None
    """The receipt as a signed checkpoint."""
    key: str | None
    """The service's verifier key."""
    note: str
    may_change_list: bool
    last_round: Recap | None
    claims: dict[str, Claim]
    """For the goods that the member lacks, what only their holders have stated."""
    sizes: dict[str, str] | None
    """The sizes of the member's own goods, or None if goods are swapped whole."""
    unit: str
    list_sent_back: str
    """The planner's reason, if it has sent the member's list back."""
    lists_are_own: bool
    """Whether members may enter their own lists in this exchange."""
    declined_by_planner: bool
    has_older_record: bool
    """Whether an older release began the record, which may then show who declined."""
    escrow: bool
    is_planning: bool
    delivery_date: str | None
    """The date as it is worded in the agreements."""
    received: dict[str, str]
    """How much of each good the member received in earlier exchanges; empty for a whole good."""


def overview(consortium: Consortium, member: int) -> Overview:
    """Return the member's holdings and levels, and its answers to the open round by partner."""
    instance = consortium.instance
    name = instance.members[member]
    [row] = consortium.select(schema.members, member=member)
    takes_part = consortium.takes_part(member)
    others = [
        other
        for other in (instance.participants if takes_part else instance.members)
        if other != name
    ]
    listed = own_list(consortium, member)
    entries = listed.entries
    closed = len(consortium.history.rounds)
    is_asked = takes_part and consortium.state == State.ROUND_OPEN
    ballot = load_ballot(consortium, consortium.round, member) if is_asked else None
    [stored] = consortium.select(schema.instances, "is_overlap")
    # A member that stayed out of the exchange before has copies of other members' levels.
    are_its_own = not stored.is_overlap and member not in instance.absent
    shows_levels = takes_part or (consortium.state == State.ENROLLING and are_its_own)
    sizes = {entry.good: format_exact(entry.size) for entry in entries if entry.size}
    settings = load_settings(consortium)
    return Overview(
        consortium=consortium.name,
        member=name,
        state=consortium.state,
        round=consortium.round,
        deadline=consortium.deadline,
        fingerprint=consortium.fingerprint if takes_part else "",
        enrolment=row.enrolment,
        takes_part=takes_part,
        has_record=has_record(consortium, member),
        holdings=[entry.good for entry in entries if entry.held],
        levels={other: str(instance.level(name, other)) for other in others if shows_levels},
        standing_refusals=[rule for rule in consortium.history.refusals if rule.member == name],
        pending_refusals=list(ballot.refusals) if ballot else [],
        submitted=bool(ballot and ballot.submitted),
        receipt=ballot.receipt if ballot else None,
        partners=tallies(consortium, ballot) if ballot else [],
        protocol=consortium.protocol,
        values=own_values(instance, member) if takes_part else _listed_values(consortium, entries),
        closed_by_rejecting=closed_by_rejecting(consortium, member) if ballot else None,
        others=others,
        organiser=consortium.organiser,
        organiser_contact=consortium.organiser_contact,
        terms=consortium.terms,
        terms_digest=terms_digest(consortium.terms),
        on_planners_word=[m for m in enrolled_by_planner(consortium) if takes_part or m == name],
        signed=signed_receipt(consortium, member, ballot.receipt) if ballot else None,
        key=consortium.key,
        note=row.note,
        last_round=recap(consortium, member, closed) if takes_part and closed else None,
        may_change_list=consortium.own_lists and consortium.state == State.ENROLLING,
        claims=claims_seen_by(consortium, member),
        sizes=None if instance.sizes is None else sizes,
        unit=instance.valuation.sizes.unit,
        list_sent_back=listed.sent_back,
        lists_are_own=consortium.own_lists,
        declined_by_planner=(row.enrolment, row.enrolled_by) == (Enrolment.DECLINED, Actor.PLANNER),
        has_older_record=may_have_logged_declines(consortium),
        escrow=settings.escrow,
        is_planning=consortium.is_planning and (takes_part or not consortium.has_started),
        delivery_date=settings.delivery_date and format_date(settings.delivery_date),
        received=received_before(consortium).shown_to(instance, member),
    )


def _listed_values(consortium: Consortium, entries: list[OwnListItem]) -> dict[str, str] | None:
    """Return the values in the member's own list. A non-participant may see no other goods."""
    values = {entry.good: str(entry.value) for entry in entries if entry.value is not None}
    planner_gave_some = not consortium.has_started and consortium.instance.values is not None
    return values if values or planner_gave_some else None
