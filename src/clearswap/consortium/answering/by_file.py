"""Answers that come as a proposals file with its status column filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from clearswap.consortium.answering import rounds
from clearswap.consortium.answering.answers import (
    load_sheet,
    own_proposals,
    save,
    with_refusals_applied,
)
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log.sheets import Sheet
from clearswap.consortium.states import Actor
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.tables.swaps import SwapsFile
from clearswap.model import Answer, InputError, Instance, Refusal, Swaps
from clearswap.model.arrays import Indices, locate
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import counted, quote
from clearswap.model.refusals import Objection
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
    given, objections = _per_proposal(proposals, reply, number)
    names = instance.participants
    if member is None:
        _check_no_side_is_needed(instance, reply)
    else:
        names = (instance.members[instance.members.find(member)],)
        _check_rows_are_hers(proposals, reply, names[0])
    if stray := [rule for rule in refusals if rule.member not in names]:
        raise InputError(f"the refusal {quote(stray[0])} is by another member; remove it")
    receipts = {}
    for name in names:
        sheet = load_sheet(consortium, number, instance.members.find(name))
        her_rows = rows_of_member(proposals, sheet.member)
        rules = [rule for rule in refusals if rule.member == name]
        if not rules and (given[her_rows] == Answer.ASSUMED).all():
            continue
        objected = np.flatnonzero(np.isin(her_rows, list(objections))).tolist()
        hers = {at: objections[int(her_rows[at])] for at in objected}
        changed = _filled_in(consortium, sheet, given[her_rows], hers, rules)
        if Answer.SILENT not in changed.answers:
            changed = replace(changed, submitted=True)
        if sheet.is_overruled_by(changed):
            raise ConflictError(
                f"{quote(name)} has answered otherwise herself; leave her rows blank, and enter "
                f"her partners' answers with {setting('member')}"
            )
        receipts[name] = save(consortium, sheet, changed, Actor.PLANNER) or ""
    if not receipts:
        raise _nothing_filled_in(reply)
    rounds.close_if_all_submitted(consortium, number)
    return receipts


def answer_from_file(
    consortium: Consortium, number: int, member: int, reply: SwapsFile
) -> str | None:
    """Enter a file that a member uploads herself. It does not submit her answers."""
    sheet = load_sheet(consortium, number, member)
    if (other := (reply.rounds != number) & (reply.rounds > 0)).any():
        place = reply.place(int(other.argmax()))
        raise InputError(f"{place}: this row is not of round {number}; download this round's file")
    # Only her own proposals are looked at, so that no message confirms a guess at others'.
    given, objections = _per_proposal(own_proposals(consortium, number, member), reply, number)
    if (given == Answer.ASSUMED).all():
        raise _nothing_filled_in(reply)
    return save(consortium, sheet, _filled_in(consortium, sheet, given, objections), Actor.MEMBER)


def _filled_in(
    consortium: Consortium,
    sheet: Sheet,
    given: Indices,
    objections: Mapping[int, Objection],
    rules: Sequence[Refusal] = (),
) -> Sheet:
    answers = np.where(given == Answer.ASSUMED, sheet.answers, given).astype(np.int8)
    refusals = (*sheet.refusals_after(answers), *rules)
    changed = replace(sheet, answers=answers, refusals=refusals)
    changed = with_refusals_applied(consortium, changed, objections)
    if spared := np.count_nonzero((given == Answer.ACCEPT) & (changed.answers == Answer.REJECT)):
        name = quote(consortium.instance.members[sheet.member])
        warn(f"the refusals of {name} reject {counted(int(spared), 'swap')} that the file accepts")
    return changed


def _nothing_filled_in(reply: SwapsFile) -> InputError:
    return InputError(f"{reply.name}: no status is filled in; write accepted or rejected")


def _check_no_side_is_needed(instance: Instance, reply: SwapsFile) -> None:
    cure = f"enter each member's answers with {setting('member')}"
    if reply.objection_texts:
        place = reply.place(min(reply.objection_texts))
        raise InputError(f"{place}: the file does not say whose objection this is; {cure}")
    if Answer.REJECT in reply.answers and instance.valuation.has_ceilings:
        raise InputError(
            f"{reply.name}: where values differ, a rejection sets ceilings for whoever made it; "
            f"{cure}"
        )


def _round_of(consortium: Consortium, reply: SwapsFile) -> int:
    if (other := reply.rounds != reply.rounds[:1]).any():
        place = reply.place(int(other.argmax()))
        raise InputError(f"{place}: this row is of another round than the first; keep one round")
    number = int(reply.rounds.max(initial=0)) or consortium.round
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    return number


def _per_proposal(
    proposals: Swaps, reply: SwapsFile, number: int
) -> tuple[Indices, dict[int, Objection]]:
    """The file's answer to each of these proposals, and its objections by proposal."""
    objections, answers = reply.objections(), reply.answers.copy()
    answers[list(objections)] = Answer.REJECT
    order = np.argsort(proposals.keys)
    places, is_known = locate(reply.swaps.keys, proposals.keys[order])
    if not is_known.all():
        row = int(is_known.argmin())
        raise InputError(
            f"{reply.place(row)}: {quote(reply.swaps[row])} is not a proposal of round "
            f"{number}; start from that round's proposals file, and change only the status"
        )
    at = order[places]
    given = np.full(len(proposals), Answer.ASSUMED, np.int8)
    filled = answers != Answer.ASSUMED
    given[at[filled]] = answers[filled]
    if (clashing := filled & (given[at] != answers)).any():
        row = int(clashing.argmax())
        other = int((filled & (at == at[row]) & ~clashing).argmax())
        raise InputError(
            f"{reply.place(row)}: this swap has another status at {reply.place(other)}; keep one"
        )
    return given, {int(at[row]): objection for row, objection in objections.items()}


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
