"""Members' answers to the open round. An answer counts from the moment it has a receipt."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium import rounds, schema
from clearswap.consortium.ledger import Consortium
from clearswap.consortium.terms import MEMBER, PLANNER, ConflictError
from clearswap.files.record.history import (
    decode_answers,
    decode_refusal,
    encode_answers,
    encode_refusal,
)
from clearswap.model import Answer, InputError, Refusal, Swaps
from clearswap.model.errors import quote

MAX_REFUSALS = 1_000


@dataclass(frozen=True)
class Sheet:
    """One member's answers to one round, in the order of her proposals."""

    round: int
    member: int
    letters: str
    refusals: tuple[Refusal, ...]
    submitted: bool
    """Whether she has said that the round need not wait for her."""
    entered_by: str | None
    receipt: str | None

    @classmethod
    def load(cls, consortium: Consortium, number: int, member: int) -> Self:
        """The sheet as it is stored."""
        if not 0 < number <= consortium.round:
            rounds.require_open(consortium, number)
        rows = consortium.select(schema.sheets, round=number, member=member)
        if not rows:
            name = quote(consortium.instance.members[member])
            raise ConflictError(f"{name} does not take part; only participants answer")
        [row] = rows
        refusals = tuple(decode_refusal(entry, "refusals") for entry in row.refusals)
        return cls(
            number, member, row.answers, refusals, row.submitted, row.entered_by, row.receipt
        )

    @property
    def answers(self) -> NDArray[np.int8]:
        """Her answers as a new array."""
        return decode_answers(self.letters, len(self.letters), "answers")


def own_proposals(consortium: Consortium, number: int, member: int) -> Swaps:
    """A member's proposals of one round. She refers to them by their place in this list."""
    proposals = consortium.proposals(number)
    return proposals.select(proposals.sides_by_member[member] // 2)


def answer(
    consortium: Consortium,
    number: int,
    member: int,
    *,
    everything: Answer | None = None,
    unanswered: Answer | None = None,
    partners: Mapping[int, Answer] | None = None,
    proposals: Mapping[int, Answer] | None = None,
    refusals: Iterable[Refusal] | None = None,
    submit: bool | None = None,
) -> str | None:
    """Change a member's own answers, the more particular after the more general.

    What is left as None stays as it is. Returns the receipt for her sheet as it now stands.
    """
    sheet = Sheet.load(consortium, number, member)
    answers = sheet.answers
    if everything is not None:
        answers[:] = everything
    if unanswered is not None:
        answers[answers == Answer.SILENT] = unanswered
    if partners:
        with_whom = own_proposals(consortium, number, member).rows_from(member)[:, 2]
        for partner, given in partners.items():
            if consortium.check_member(partner) not in with_whom:
                raise InputError(f"you have no proposal with member {partner}; reload the round")
            answers[with_whom == partner] = given
    for at, given in (proposals or {}).items():
        if not 0 <= at < len(answers):
            raise InputError(f"you have no proposal number {at}; reload the round")
        answers[at] = given
    changed = replace(
        sheet,
        letters=encode_answers(answers),
        refusals=sheet.refusals if refusals is None else _own_rules(consortium, member, refusals),
        submitted=sheet.submitted if submit is None else submit,
    )
    receipt = save(consortium, sheet, changed, MEMBER)
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def withdraw_silent(consortium: Consortium, number: int, member: int) -> str | None:
    """The planner withdraws a member who has said nothing. Until the close, she can undo it."""
    sheet = Sheet.load(consortium, number, consortium.check_member(member))
    name = consortium.instance.members[member]
    if sheet.entered_by == MEMBER or sheet.letters.strip("S"):
        raise ConflictError(f"{quote(name)} has answered in round {number}; only she can withdraw")
    rules = tuple(dict.fromkeys((*sheet.refusals, Refusal(name, "withdraw"))))
    changed = replace(sheet, refusals=rules, submitted=True)
    receipt = save(consortium, sheet, changed, PLANNER, "withdrawn")
    rounds.close_if_all_submitted(consortium, number)
    return receipt


def save(
    consortium: Consortium, old: Sheet, new: Sheet, by: str, kind: str = "answered"
) -> str | None:
    """Store a sheet and log it. Sending the same again changes nothing and has the same receipt."""
    # The last answer of a round closes it, so its repeat arrives at a closed round.
    if new != old or rounds.closing_reason(consortium, new.round) != rounds.ALL_SUBMITTED:
        rounds.require_open(consortium, new.round)
    if new == old:
        return old.receipt
    refusals = list(map(encode_refusal, new.refusals))
    values = {"answers": new.letters, "refusals": refusals, "submitted": new.submitted}
    receipt = consortium.log(kind, new.member, round=new.round, by=by, **values)
    values |= {"entered_by": MEMBER if old.entered_by == MEMBER else by, "receipt": receipt}
    consortium.update(schema.sheets, values, round=new.round, member=new.member)
    return receipt


def _own_rules(
    consortium: Consortium, member: int, refusals: Iterable[Refusal]
) -> tuple[Refusal, ...]:
    rules = tuple(dict.fromkeys(rule.checked(consortium.instance) for rule in refusals))
    if len(rules) > MAX_REFUSALS:
        raise InputError(f"a round takes at most {MAX_REFUSALS:,} refusals from you; remove some")
    if any(rule.member != consortium.instance.members[member] for rule in rules):
        raise InputError("a standing refusal names another member as its owner; give only yours")
    return rules
