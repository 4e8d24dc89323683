"""Answers that reach the planner as a proposals file with its status column filled in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clearswap.consortium.answering import rounds
from clearswap.consortium.answering.answers import load_sheet, save
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.states import Actor
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.tables.swaps import SwapsFile
from clearswap.model import Answer, InputError, Refusal, Swaps
from clearswap.model.arrays import Indices, locate
from clearswap.model.cures import setting
from clearswap.model.errors import quote, warn
from clearswap.model.swaps import rows_of_member


def decide(
    consortium: Consortium,
    reply: SwapsFile,
    member: str | None = None,
    refusals: Sequence[Refusal] = (),
) -> dict[str, str]:
    """Enter a file's statuses for one member, or for both sides of each row. Returns receipts.

    A blank or `proposed` status leaves an answer as it is. A member with nothing left
    unanswered counts as having submitted. What a member entered herself is never overruled.
    """
    instance = consortium.instance
    number = _round_of(consortium, reply)
    proposals = consortium.proposals(number)
    given = _per_proposal(proposals, reply, number)
    if member is None and Answer.REJECT in given and not instance.valuation.is_equal:
        raise InputError(
            f"{reply.name}: where values differ, a rejection sets ceilings for whoever made it; "
            f"enter each member's answers with {setting('member')}"
        )
    names = instance.participants
    if member is not None:
        names = (instance.members[instance.members.find(member)],)
        _check_rows_are_hers(proposals, reply, names[0])
    if stray := [rule for rule in refusals if rule.member not in names]:
        raise InputError(f"the refusal {quote(stray[0])} is by another member; remove it")
    receipts = {}
    for name in names:
        sheet = load_sheet(consortium, number, instance.members.find(name))
        hers = given[rows_of_member(proposals, sheet.member)]
        rules = [rule for rule in refusals if rule.member == name]
        if not rules and (hers == Answer.ASSUMED).all():
            continue
        answers = np.where(hers == Answer.ASSUMED, sheet.answers, hers).astype(np.int8)
        changed = replace(
            sheet,
            answers=answers,
            refusals=tuple(dict.fromkeys((*sheet.refusals, *rules))),
            submitted=sheet.submitted or Answer.SILENT not in answers,
        )
        if sheet.is_overruled_by(changed):
            raise ConflictError(
                f"{quote(name)} has answered otherwise herself; leave her rows blank, and enter "
                f"her partners' answers with {setting('member')}"
            )
        receipts[name] = save(consortium, sheet, changed, Actor.PLANNER) or ""
    if not receipts:
        raise InputError(f"{reply.name}: no status is filled in; write accepted or rejected")
    rounds.close_if_all_submitted(consortium, number)
    return receipts


def _round_of(consortium: Consortium, reply: SwapsFile) -> int:
    if (other := reply.rounds != reply.rounds[:1]).any():
        place = reply.place(int(other.argmax()))
        raise InputError(f"{place}: this row is of another round than the first; keep one round")
    number = int(reply.rounds.max(initial=0)) or consortium.round
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    return number


def _per_proposal(proposals: Swaps, reply: SwapsFile, number: int) -> Indices:
    """The answer that the file gives to each of the round's proposals."""
    order = np.argsort(proposals.keys)
    places, is_known = locate(reply.swaps.keys, proposals.keys[order])
    at = order[places]
    if not is_known.all():
        row = int(is_known.argmin())
        raise InputError(
            f"{reply.place(row)}: {quote(reply.swaps[row])} is not a proposal of round "
            f"{number}; start from that round's proposals file, and change only the status"
        )
    given = np.full(len(proposals), Answer.ASSUMED, np.int8)
    filled = reply.answers != Answer.ASSUMED
    given[at[filled]] = reply.answers[filled]
    if (clashing := filled & (given[at] != reply.answers)).any():
        row = int(clashing.argmax())
        other = int((filled & (at == at[row]) & ~clashing).argmax())
        raise InputError(
            f"{reply.place(row)}: this swap has another status at {reply.place(other)}; keep one"
        )
    return given


def _check_rows_are_hers(proposals: Swaps, reply: SwapsFile, member: str) -> None:
    """Others' statuses in a part of the list most likely mean that the file is another's."""
    foreign = ~reply.swaps.sides_of(member).any(axis=1) & (reply.answers != Answer.ASSUMED)
    if not foreign.any():
        return
    if not proposals.among(reply.swaps).all():
        raise InputError(
            f"{reply.place(int(foreign.argmax()))}: {quote(member)} is no party to this swap; "
            f"check that {setting('member')} names the member who sent the file"
        )
    warn(f"{reply.name}: only the rows of {quote(member)} were entered, as her answers alone")
