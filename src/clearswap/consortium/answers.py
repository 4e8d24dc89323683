"""Store members' answers to the open round, whether they come one by one or in a file.

An answer counts if it arrived while the round was open, however long it then waited for a lock.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium import rate_limit, rounds
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log.ballots import Ballot
from clearswap.consortium.log.events import Answered, BallotEvent, Withdrawn, decode_event
from clearswap.consortium.states import Actor, ClosingReason
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.record import encode_answers, encode_refusals
from clearswap.files.tables.swaps import SwapsFile
from clearswap.model import Answer, InputError, Instance, Refusal, Swaps
from clearswap.model.arrays import Flags, Indices, locate
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import counted, quote
from clearswap.model.refusals import Objection, refused
from clearswap.model.swaps import OwnSide, rows_of_member

_MAX_REFUSALS = 1_000


def answer(
    consortium: Consortium,
    number: int,
    member: int,
    *,
    everything: Answer | None = None,
    unanswered: Answer | None = None,
    partners: Mapping[int, Answer] | None = None,
    proposals: Mapping[int, Answer] | None = None,
    objections: Mapping[int, Objection] | None = None,
    refusals: Iterable[Refusal] | None = None,
    submit: bool | None = None,
) -> str | None:
    """Change a member's own answers. A more specific argument overrides a more general one.

    An argument that is None changes nothing. Returns the receipt for the resulting ballot.
    """
    ballot = load_ballot(consortium, number, member)
    answers = ballot.answers.copy()
    if everything is not None:
        answers[:] = everything
    if unanswered is not None:
        answers[answers == Answer.SILENT] = unanswered
    for partner, given in (partners or {}).items():
        answers[_with_partner(consortium, ballot, partner)] = given
    for at, given in (proposals or {}).items():
        answers[_checked_number(ballot, at)] = given
    changed = replace(
        ballot,
        answers=answers,
        refusals=tuple(
            _kept_refusals(consortium, ballot, answers) if refusals is None else refusals
        ),
    )
    changed = _with_refusals_applied(consortium, changed, objections or {})
    changed = replace(
        changed, submitted=_stays_submitted(ballot, changed) if submit is None else submit
    )
    receipt = _save_ballot(consortium, ballot, changed, Actor.MEMBER)
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def withdraw_silent(consortium: Consortium, number: int, member: int) -> str | None:
    """Withdraw, as the planner, a member that has not answered.

    Any answer that the member then gives in this round undoes it.
    """
    ballot = load_ballot(consortium, number, consortium.check_member(member))
    name = consortium.instance.members[member]
    if not ballot.is_untouched:
        raise ConflictError(
            f"{quote(name)} has answered in round {number}; only the member itself can withdraw"
        )
    rules = tuple(dict.fromkeys((*ballot.refusals, Refusal(name, "withdraw"))))
    changed = replace(ballot, refusals=rules, submitted=True)
    receipt = _save_ballot(consortium, ballot, changed, Actor.PLANNER, Withdrawn)
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def answer_from_file(
    consortium: Consortium, number: int, member: int, reply: SwapsFile
) -> str | None:
    """Enter the answers in a file that the member uploaded. This does not submit them."""
    ballot = load_ballot(consortium, number, member)
    if (other := (reply.rounds != number) & (reply.rounds > 0)).any():
        location = reply.location(int(other.argmax()))
        raise InputError(
            f"{location}: this row is not of round {number}; download this round's file"
        )
    # Only the member's own proposals are searched, so that no error confirms a guess at a rival's.
    given, objections = _per_proposal(own_proposals(consortium, number, member), reply, number)
    if (given == Answer.ASSUMED).all():
        raise _nothing_filled_in(reply)
    own = replace(ballot, refusals=_kept_refusals(consortium, ballot, given))
    changed = _filled_in(consortium, own, given, objections)
    changed = replace(changed, submitted=_stays_submitted(ballot, changed))
    return _save_ballot(consortium, ballot, changed, Actor.MEMBER)


def enter_file_as_planner(
    consortium: Consortium,
    reply: SwapsFile,
    member: str | None = None,
    refusals: Sequence[Refusal] = (),
) -> dict[str, str]:
    """Enter a file's statuses for one member, or for both sides of each row.

    A blank or `proposed` status leaves an answer as it is. A member with nothing left unanswered
    counts as having submitted. What a member entered itself is never overruled. Returns the
    receipts by member name.
    """
    instance = consortium.instance
    number = _round_of(consortium, reply)
    proposals = consortium.proposals(number)
    given, objections = _per_proposal(proposals, reply, number)
    names = instance.participants
    if member is None:
        _check_no_side_is_needed(instance, reply)
    else:
        names = (instance.members[instance.members.find(member)],)
        _check_rows_belong_to(proposals, reply, names[0])
    if stray := [rule for rule in refusals if rule.member not in names]:
        raise InputError(f"the refusal {quote(stray[0])} is by another member; remove it")
    receipts = {}
    for name in names:
        ballot = load_ballot(consortium, number, instance.members.find(name))
        own_rows = rows_of_member(proposals, ballot.member)
        rules = [rule for rule in refusals if rule.member == name]
        if not rules and (given[own_rows] == Answer.ASSUMED).all():
            continue
        objected = np.flatnonzero(np.isin(own_rows, list(objections))).tolist()
        own_objections = {at: objections[int(own_rows[at])] for at in objected}
        changed = _filled_in(consortium, ballot, given[own_rows], own_objections, rules)
        if Answer.SILENT not in changed.answers:
            changed = replace(changed, submitted=True)
        if ballot.is_overruled_by(changed):
            raise ConflictError(
                f"{quote(name)} has answered differently itself; leave its rows blank, and "
                f"enter its partners' answers with {setting('member')}"
            )
        receipts[name] = _save_ballot(consortium, ballot, changed, Actor.PLANNER) or ""
    if not receipts:
        raise _nothing_filled_in(reply)
    rounds.close_if_all_submitted(consortium, number)
    return receipts


def load_ballot(consortium: Consortium, number: int, member: int) -> Ballot:
    """Return a member's ballot for one round, which may be open or closed."""
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    rows = consortium.select(schema.ballots, round=number, member=member)
    if not rows:
        name = quote(consortium.instance.members[member])
        raise ConflictError(f"{name} does not take part; only participants answer")
    [row] = rows
    return Ballot.from_row(row)


def own_refusals(ballot: Ballot) -> tuple[Refusal, ...]:
    """Return the refusals that stay once the member speaks: all but a withdrawal for silence."""
    return tuple(r for r in ballot.refusals if not (ballot.is_untouched and r.rule == "withdraw"))


def _kept_refusals(
    consortium: Consortium, ballot: Ballot, answers: NDArray[np.integer]
) -> tuple[Refusal, ...]:
    """Return the refusals that stay when the member gives these answers.

    Accepting a proposal ends a withdrawal that the planner entered, even one that came in a file.
    """
    rules = own_refusals(ballot)
    if Answer.ACCEPT in answers and _who_withdrew(consortium, ballot) == Actor.PLANNER:
        return tuple(rule for rule in rules if rule.rule != "withdraw")
    return rules


def _who_withdrew(consortium: Consortium, ballot: Ballot) -> Actor | None:
    """Return who entered the ballot's withdrawal, or None if it has none."""
    withdrawal = Refusal(consortium.instance.members[ballot.member], "withdraw")
    if withdrawal not in ballot.refusals:
        return None
    actor = None
    for event in map(decode_event, consortium.stored_events(member=ballot.member)):
        if isinstance(event, BallotEvent) and event.round == ballot.round:
            actor = (actor or event.by) if withdrawal in event.refusals else None
    return actor


def _stays_submitted(old: Ballot, new: Ballot) -> bool:
    """A withdrawal for silence submits for the member, which may come back and need more time."""
    return old.submitted and not (old.is_untouched and Answer.SILENT in new.answers)


def own_proposals(consortium: Consortium, number: int, member: int) -> Swaps:
    """Return a member's proposals in one round. The member refers to each by its position."""
    proposals = consortium.proposals(number)
    return proposals.select(rows_of_member(proposals, member))


def _save_ballot(
    consortium: Consortium, old: Ballot, new: Ballot, by: Actor, kind: type[BallotEvent] = Answered
) -> str | None:
    """Store and log a ballot. Saving an unchanged ballot returns its earlier receipt."""
    if old.has_same_content(new):
        # The last answer of a round closes it, so its repeat arrives at a closed round.
        if rounds.closing_reason(consortium, new.round) != ClosingReason.ALL_SUBMITTED:
            rounds.require_in_time(consortium, new.round)
        return old.receipt
    rounds.require_in_time(consortium, new.round)
    if by == Actor.MEMBER:
        rate_limit.count_change(consortium, new.member, len(new.answers))
    name = consortium.instance.members[new.member]
    receipt = consortium.log(kind(name, new.round, by, new.answers, new.refusals, new.submitted))
    values = {
        "answers": encode_answers(new.answers),
        "refusals": encode_refusals(new.refusals),
        "submitted": new.submitted,
        "entered_by": Actor.MEMBER if old.entered_by_member else by,
        "receipt": receipt,
    }
    consortium.update(schema.ballots, values, round=new.round, member=new.member)
    rounds.note_answer(consortium)
    return receipt


def _with_refusals_applied(
    consortium: Consortium, ballot: Ballot, objections: Mapping[int, Objection]
) -> Ballot:
    """Add a refusal for each objection, and reject every proposal that a refusal matches."""
    name = consortium.instance.members[ballot.member]
    answers, rules = ballot.answers.copy(), list(ballot.refusals)
    if not (rules or objections):
        return ballot
    own = own_proposals(consortium, ballot.round, ballot.member)
    for at, objection in objections.items():
        answers[_checked_number(ballot, at)] = Answer.REJECT
        if rule := objection.refusal(own[at].seen_by(name)):
            rules.append(rule)
    refusals = _checked_refusals(consortium, ballot.member, rules)
    answers[refused(own, name, refusals)] = Answer.REJECT
    return replace(ballot, answers=answers, refusals=refusals)


def _with_partner(consortium: Consortium, ballot: Ballot, partner: int) -> Flags:
    name = consortium.instance.members[ballot.member]
    partners = OwnSide.of(own_proposals(consortium, ballot.round, ballot.member), name).partners
    if consortium.check_member(partner) not in partners:
        raise InputError(f"you have no proposal with member {partner}; reload the round")
    is_with_partner: Flags = partners == partner
    return is_with_partner


def _checked_number(ballot: Ballot, at: int) -> int:
    if not 0 <= at < len(ballot.answers):
        raise InputError(f"you have no proposal number {at}; reload the round")
    return at


def _checked_refusals(
    consortium: Consortium, member: int, refusals: Iterable[Refusal]
) -> tuple[Refusal, ...]:
    rules = tuple(dict.fromkeys(rule.checked(consortium.instance) for rule in refusals))
    if len(rules) > _MAX_REFUSALS:
        raise InputError(f"a round takes at most {_MAX_REFUSALS:,} refusals from you; remove some")
    if any(rule.member != consortium.instance.members[member] for rule in rules):
        raise InputError("a standing refusal names another member as its owner; give only yours")
    return rules


def _filled_in(
    consortium: Consortium,
    ballot: Ballot,
    given: Indices,
    objections: Mapping[int, Objection],
    rules: Sequence[Refusal] = (),
) -> Ballot:
    answers = np.where(given == Answer.ASSUMED, ballot.answers, given).astype(np.int8)
    refusals = (*ballot.refusals_after(answers), *rules)
    changed = replace(ballot, answers=answers, refusals=refusals)
    changed = _with_refusals_applied(consortium, changed, objections)
    if spared := np.count_nonzero((given == Answer.ACCEPT) & (changed.answers == Answer.REJECT)):
        name = quote(consortium.instance.members[ballot.member])
        warn(f"the refusals of {name} reject {counted(int(spared), 'swap')} that the file accepts")
    return changed


def _nothing_filled_in(reply: SwapsFile) -> InputError:
    return InputError(f"{reply.name}: no status is filled in; write accepted or rejected")


def _check_no_side_is_needed(instance: Instance, reply: SwapsFile) -> None:
    hint = f"enter each member's answers with {setting('member')}"
    if reply.objection_texts:
        location = reply.location(min(reply.objection_texts))
        raise InputError(f"{location}: the file does not say whose objection this is; {hint}")
    if Answer.REJECT in reply.answers and instance.valuation.has_ceilings:
        raise InputError(
            f"{reply.name}: where values differ, a rejection sets ceilings for whoever made it; "
            f"{hint}"
        )


def _round_of(consortium: Consortium, reply: SwapsFile) -> int:
    if (other := reply.rounds != reply.rounds[:1]).any():
        location = reply.location(int(other.argmax()))
        raise InputError(f"{location}: this row is of another round than the first; keep one round")
    number = int(reply.rounds.max(initial=0)) or consortium.round
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    return number


def _per_proposal(
    proposals: Swaps, reply: SwapsFile, number: int
) -> tuple[Indices, dict[int, Objection]]:
    """Return the file's answer to each of these proposals, and its objections by proposal."""
    objections, answers = reply.objections(), reply.answers.copy()
    answers[list(objections)] = Answer.REJECT
    order = np.argsort(proposals.keys)
    positions, is_known = locate(reply.swaps.keys, proposals.keys[order])
    if not is_known.all():
        row = int(is_known.argmin())
        raise InputError(
            f"{reply.location(row)}: {quote(reply.swaps[row])} is not a proposal of round "
            f"{number}; start from that round's proposals file, and change only the status"
        )
    reply.require_proposed_amounts(proposals)
    at = order[positions]
    given = np.full(len(proposals), Answer.ASSUMED, np.int8)
    filled = answers != Answer.ASSUMED
    given[at[filled]] = answers[filled]
    if (clashing := filled & (given[at] != answers)).any():
        row = int(clashing.argmax())
        other = int((filled & (at == at[row]) & ~clashing).argmax())
        raise InputError(
            f"{reply.location(row)}: this swap has another status at {reply.location(other)}; "
            "keep one"
        )
    return given, {int(at[row]): objection for row, objection in objections.items()}


def _check_rows_belong_to(proposals: Swaps, reply: SwapsFile, member: str) -> None:
    """Refuse, or warn of, a file with statuses for swaps in which the member has no part.

    If such a file lists only some of the proposals, it is probably another member's file.
    """
    foreign = ~reply.swaps.sides_of(member).any(axis=1) & (reply.answers != Answer.ASSUMED)
    if not foreign.any():
        return
    if not proposals.among(reply.swaps).all():
        raise InputError(
            f"{reply.location(int(foreign.argmax()))}: {quote(member)} is no party to this swap; "
            f"check that {setting('member')} names the member who sent the file"
        )
    warn(f"{reply.name}: only the rows of {quote(member)} were entered, as its answers only")
