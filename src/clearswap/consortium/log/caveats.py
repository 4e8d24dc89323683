"""Find what a planner did that its log shows, that no rule forbids, and that could be unfair.

An honest planner also enrols members, enters their answers and closes rounds. Only the members
concerned know whether they agreed, so each caveat names them. An exchange in which every member
joined and did everything itself has none of these caveats.
"""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from clearswap.consortium.log import events
from clearswap.consortium.states import Actor, ClosingReason
from clearswap.files.strict_json import Json
from clearswap.model import Answer, History, Refusal
from clearswap.model.formatting import counted, listed

_MAX_NAMES_IF_ALL = 20
"""A caveat about every participant lists their names only up to this number."""

# In these texts, {members} is one name or several, and {them} is "it" or "them" to match.
_ENROLLED = "Whether {members} agreed to take part. The planner enrolled {them}."
_ENROLLED_AFTER_DECLINING = (
    "Whether {members} agreed to take part after declining. The planner enrolled {them}."
)
_DECLINED = "Whether {members} chose to stay out. The planner declined for {them}."
_DECLINED_AFTER_JOINING = (
    "Whether {members} chose to stay out after joining. The planner declined for {them}."
)
_NO_REPLY = (
    "Whether {members} chose to stay out. The record has no reply from {them} to the final tables "
    "and terms, and it does not tell a decline from silence."
)
_SENT_BACK = (
    "Whether {members} chose to stay out. The planner sent a list back to {them}, and started "
    "without {them}."
)
_NEW_LINK = (
    "Who acted for {members} with a sign-in link that the planner issued after an earlier link "
    "had been used."
)
_ANSWERS = (
    "Whether {members} agreed to the answers that the planner entered for {them} in {rounds}."
)
_REFUSALS = (
    "Whether {members} agreed to the standing refusals that the planner entered for {them} in "
    "{rounds}."
)
_WITHDRAWAL = "Whether {members} wanted to leave. The planner withdrew {them} in {rounds}."
_SILENCE = "Whether {members} had time to answer in {rounds}. "
_HOW_CLOSED = {
    ClosingReason.PLANNER: "The planner closed the round",
    ClosingReason.DEADLINE: "The round closed at the planner's deadline",
    ClosingReason.ALL_SUBMITTED: "The planner submitted for {them}, and the round closed",
}


def log_caveats(history: History, entries: list[Json]) -> tuple[str, ...]:
    """Return the caveats of a log. Its entries must have been replayed without a mismatch."""
    timeline = [(events.decode_event(entry), entry["time"]) for entry in entries]
    logged = [event for event, _ in timeline]
    findings = [
        *_enrolment_findings(history, logged),
        *_link_findings(logged),
        *_round_findings(history, timeline),
    ]
    return *_setup_caveats(logged), *_as_sentences(history, findings)


@dataclass(frozen=True)
class _Finding:
    """One of the texts above applies to one member, perhaps in one round."""

    text: str
    member: str
    round: int | None = None


def _setup_caveats(logged: list[events.Event]) -> Iterator[str]:
    kinds = [event.kind for event in logged]
    if events.Invited.kind in kinds:
        since_invitation = kinds[kinds.index(events.Invited.kind) :]
        if events.Revised.kind in since_invitation:
            yield (
                "What the planner changed when it replaced the tables, and perhaps the protocol, "
                "after it had invited the members."
            )
    for event in logged:
        is_new_protocol = isinstance(event, events.Started) and event.protocol is not None
        if is_new_protocol and events.ListChanged.kind not in kinds:
            yield (
                "Where the values came from that changed the protocol at the start. No member had "
                "changed its list."
            )


def _enrolment_findings(history: History, logged: list[events.Event]) -> Iterator[_Finding]:
    replies: dict[str, events.EnrolmentEvent] = {}
    own_replies: dict[str, events.EnrolmentEvent] = {}
    sent_back: set[str] = set()
    terms = ""
    for event in logged:
        match event:
            case events.Revised():
                replies = {}
            case events.TermsSet() if event.terms != terms:
                terms = event.terms
                _end_joins(replies, list(replies))
            case events.HandoverSet():
                _end_joins(replies, list(replies))
            case events.ListChanged():
                _end_joins(replies, [event.member])
            case events.ListSentBack():
                _end_joins(replies, [event.member])
                sent_back.add(event.member)
            case events.EnrolmentEvent():
                replies[event.member] = event
                sent_back.discard(event.member)
                if event.by == Actor.MEMBER:
                    own_replies[event.member] = event
    has_started = any(isinstance(event, events.Started) for event in logged)
    for member in history.instance.members if has_started else ():
        if text := _enrolment_text(replies.get(member), own_replies.get(member)):
            yield _Finding(_SENT_BACK if member in sent_back else text, member)


def _end_joins(replies: dict[str, events.EnrolmentEvent], members: list[str]) -> None:
    for member in members:
        if isinstance(replies.get(member), events.Joined):
            del replies[member]


def _enrolment_text(
    reply: events.EnrolmentEvent | None, own_reply: events.EnrolmentEvent | None
) -> str | None:
    """Compare the reply that counted at the start with the last that the member gave itself."""
    if reply is None:
        return _NO_REPLY
    if reply.by == Actor.MEMBER:
        return None
    is_overruled = own_reply is not None and own_reply.kind != reply.kind
    if isinstance(reply, events.Joined):
        return _ENROLLED_AFTER_DECLINING if is_overruled else _ENROLLED
    return _DECLINED_AFTER_JOINING if is_overruled else _DECLINED


def _link_findings(logged: list[events.Event]) -> Iterator[_Finding]:
    """The planner can use a link that it issues, and the log then shows the member as the actor."""
    have_acted: set[str] = set()
    late_links: set[tuple[str, int | None]] = set()
    for event in logged:
        match event:
            case events.Revised():
                have_acted, late_links = set(), set()
            case events.LinkIssued() if event.member in have_acted:
                late_links.add((event.member, event.person))
            case (
                events.EnrolmentEvent(by=Actor.MEMBER)
                | events.BallotEvent(by=Actor.MEMBER)
                | events.ListChanged()
            ):
                have_acted.add(event.member)
                if (event.member, event.person) in late_links:
                    yield _Finding(_NEW_LINK, event.member)


@dataclass
class _BallotAuthors:
    """Which parts of one member's ballot, as it now stands, the planner entered."""

    latest: events.BallotEvent | None = None
    planners_answers: set[int] = field(default_factory=set)
    """The positions of the answers that the planner was the last to change."""
    planners_refusals: set[Refusal] = field(default_factory=set)
    is_submitted_by_member: bool = False

    def follow(self, event: events.BallotEvent) -> None:
        old = self.latest
        changed = np.flatnonzero(event.answers != (old.answers if old else Answer.SILENT)).tolist()
        if event.by == Actor.PLANNER:
            self.planners_answers.update(changed)
            self.planners_refusals |= set(event.refusals) - set(old.refusals if old else ())
        else:
            self.planners_answers.difference_update(changed)
        self.planners_refusals &= set(event.refusals)
        if event.submitted != bool(old and old.submitted):
            self.is_submitted_by_member = event.submitted and event.by == Actor.MEMBER
        self.latest = event

    def texts(self, has_silence: bool, silence_text: str) -> Iterator[str]:
        rules = {refusal.rule for refusal in self.planners_refusals}
        if self.planners_answers:
            yield _ANSWERS
        if rules - {"withdraw"}:
            yield _REFUSALS
        if "withdraw" in rules:
            yield _WITHDRAWAL
        elif has_silence and not self.is_submitted_by_member:
            yield silence_text


def _round_findings(
    history: History, timeline: list[tuple[events.Event, str]]
) -> Iterator[_Finding]:
    """Only closed rounds count, because a round that never closed made no swaps."""
    ballots: defaultdict[str, _BallotAuthors] = defaultdict(_BallotAuthors)
    opened_at = ""
    for event, time in timeline:
        match event:
            case events.RoundOpened():
                ballots.clear()
                opened_at = time
            case events.BallotEvent():
                ballots[event.member].follow(event)
            case events.RoundClosed():
                closed = history.rounds[event.round - 1]
                silent = set(closed.proposals.parties[closed.answers == Answer.SILENT].tolist())
                silence_text = (
                    f"{_SILENCE}{_HOW_CLOSED[event.reason]}{_after(opened_at, time)}, so "
                    "unanswered proposals were rejected."
                )
                for i, member in enumerate(history.instance.members):
                    for text in ballots[member].texts(i in silent, silence_text):
                        yield _Finding(text, member, event.round)


def _after(opened_at: str, closed_at: str) -> str:
    """Say how long a round was open, or nothing if the log's times make no sense."""
    try:
        opened, closed = map(datetime.datetime.fromisoformat, (opened_at, closed_at))
        minutes = (closed - opened) // datetime.timedelta(minutes=1)
    except (TypeError, ValueError):
        return ""
    if minutes < 0:
        return ""
    if minutes == 0:
        return " within a minute"
    length = counted(minutes, "minute") if minutes < 120 else counted(minutes // 60, "hour")
    return f" after {length}"


def _as_sentences(history: History, findings: Iterable[_Finding]) -> Iterator[str]:
    """Write one caveat for all the members that have the same text in the same rounds."""
    rounds_of: dict[tuple[str, str], list[str]] = {}
    for finding in findings:
        numbers = rounds_of.setdefault((finding.text, finding.member), [])
        if finding.round is not None:
            numbers.append(str(finding.round))
    members_of: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for (text, member), numbers in rounds_of.items():
        members_of.setdefault((text, tuple(numbers)), []).append(member)
    participants = set(history.instance.participants)
    for (text, rounds), members in members_of.items():
        names = listed(members, len(members))
        if len(members) > _MAX_NAMES_IF_ALL and set(members) == participants:
            names = f"all {len(members):,} participants"
        yield text.format(
            members=names,
            them="it" if len(members) == 1 else "them",
            rounds=f"round{'s' * (len(rounds) > 1)} {listed(rounds, len(rounds))}",
        )
