"""Answers that reach the planner as a proposals file with its status column filled in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clearswap.consortium import rounds
from clearswap.consortium.answers import Sheet, save
from clearswap.consortium.ledger import Consortium
from clearswap.consortium.terms import MEMBER, PLANNER, ConflictError
from clearswap.files.record.history import encode_answers
from clearswap.files.tables.swaps import Decisions
from clearswap.model import Answer, InputError, Refusal, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.cures import setting
from clearswap.model.errors import quote, warn


def decide(
    consortium: Consortium,
    decisions: Decisions,
    member: str | None = None,
    refusals: Sequence[Refusal] = (),
) -> dict[str, str]:
    """Enter a file's statuses for one member, or for both sides of each row. Returns receipts.

    A blank or `proposed` status leaves an answer as it is. A member with nothing left
    unanswered counts as having submitted. What a member entered herself is never overruled.
    """
    instance = consortium.instance
    number = _round_of(consortium, decisions)
    proposals = consortium.proposals(number)
    given = _per_proposal(proposals, decisions, number)
    names = instance.participants
    if member is not None:
        names = (instance.members[instance.members.find(member)],)
        _check_rows_are_hers(proposals, decisions, names[0])
    if stray := [rule for rule in refusals if rule.member not in names]:
        raise InputError(f"the refusal {quote(stray[0])} is by another member; remove it")
    receipts = {}
    for name in names:
        sheet = Sheet.load(consortium, number, instance.members.find(name))
        hers = given[proposals.sides_by_member[sheet.member] // 2]
        rules = [rule for rule in refusals if rule.member == name]
        if not rules and (hers == Answer.ASSUMED).all():
            continue
        letters = encode_answers(np.where(hers == Answer.ASSUMED, sheet.answers, hers))
        overruled = (old not in ("S", new) for old, new in zip(sheet.letters, letters, strict=True))
        if sheet.entered_by == MEMBER and any(overruled):
            raise ConflictError(
                f"{quote(name)} has answered otherwise herself; leave her rows blank, and enter "
                f"her partners' answers with {setting('member')}"
            )
        changed = replace(
            sheet,
            letters=letters,
            refusals=tuple(dict.fromkeys((*sheet.refusals, *rules))),
            submitted=sheet.submitted or "S" not in letters,
        )
        receipts[name] = save(consortium, sheet, changed, PLANNER) or ""
    if not receipts:
        raise InputError(f"{decisions.file}: no status is filled in; write accepted or rejected")
    rounds.close_if_all_submitted(consortium, number)
    return receipts


def _round_of(consortium: Consortium, decisions: Decisions) -> int:
    if (other := decisions.rounds != decisions.rounds[:1]).any():
        place = decisions.place(int(other.argmax()))
        raise InputError(f"{place}: this row is of another round than the first; keep one round")
    number = int(decisions.rounds.max(initial=0)) or consortium.round
    if not 0 < number <= consortium.round:
        rounds.require_open(consortium, number)
    return number


def _per_proposal(proposals: Swaps, decisions: Decisions, number: int) -> Indices:
    """The status that the file gives each of the round's proposals."""
    order = np.argsort(proposals.keys)
    at = order[np.searchsorted(proposals.keys[order], decisions.swaps.keys) % len(order)]
    if (unknown := proposals.keys[at] != decisions.swaps.keys).any():
        row = int(unknown.argmax())
        raise InputError(
            f"{decisions.place(row)}: {quote(decisions.swaps[row])} is not a proposal of round "
            f"{number}; start from that round's proposals file, and change only the status"
        )
    given = np.full(len(proposals), Answer.ASSUMED, np.int8)
    filled = decisions.answers != Answer.ASSUMED
    given[at[filled]] = decisions.answers[filled]
    if (clashing := filled & (given[at] != decisions.answers)).any():
        row = int(clashing.argmax())
        other = int((filled & (at == at[row]) & ~clashing).argmax())
        raise InputError(
            f"{decisions.place(row)}: this swap has another status at {decisions.place(other)}; "
            "keep one"
        )
    return given


def _check_rows_are_hers(proposals: Swaps, decisions: Decisions, member: str) -> None:
    """Others' statuses in a part of the list most likely mean that the file is another's."""
    foreign = ~decisions.swaps.sides_of(member).any(axis=1) & (decisions.answers != Answer.ASSUMED)
    if not foreign.any():
        return
    if not proposals.among(decisions.swaps).all():
        raise InputError(
            f"{decisions.place(int(foreign.argmax()))}: {quote(member)} is no party to this swap; "
            f"check that {setting('member')} names the member who sent the file"
        )
    warn(f"{decisions.file}: only the rows of {quote(member)} were entered, as her answers alone")
