"""A ballot is one member's answers to one round. The service and the replay share its rules."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.states import Actor
from clearswap.files.record import decode_answers, decode_refusals
from clearswap.model import Answer, Refusal, Round, Swaps


@dataclass(frozen=True, eq=False)
class Ballot:
    """Her answers, in the order of her proposals, and the refusals that she declares with them."""

    round: int
    member: int
    answers: NDArray[np.int8]
    refusals: tuple[Refusal, ...] = ()
    submitted: bool = False
    """Whether she has said that the round need not wait for her."""
    entered_by_member: bool = False
    """Whether she has entered any of it herself."""
    receipt: str | None = None

    @classmethod
    def blank(cls, number: int, member: int, proposals: int) -> Self:
        """The sheet with which a round opens."""
        return cls(number, member, np.full(proposals, Answer.SILENT, np.int8))

    @classmethod
    def from_row(cls, row: Any) -> Self:
        """A row of `schema.sheets`."""
        return cls(
            round=row.round,
            member=row.member,
            answers=decode_answers(row.answers),
            refusals=decode_refusals(row.refusals),
            submitted=row.submitted,
            entered_by_member=row.entered_by == Actor.MEMBER,
            receipt=row.receipt,
        )

    @property
    def answered(self) -> int:
        """How many proposals have an answer."""
        return int(np.count_nonzero(self.answers != Answer.SILENT))

    @property
    def is_untouched(self) -> bool:
        """Whether she has said nothing, herself or through the planner."""
        return not (self.entered_by_member or self.answered)

    def refusals_after(self, answers: NDArray[np.int8]) -> tuple[Refusal, ...]:
        """Her refusals with these new answers. Accepting ends a withdrawal for silence."""
        if self.is_untouched and Answer.ACCEPT in answers:
            return tuple(refusal for refusal in self.refusals if refusal.rule != "withdraw")
        return self.refusals

    def has_same_content(self, other: "Ballot") -> bool:
        """Whether storing `other` in its place would change nothing."""
        same_rest = (self.refusals, self.submitted) == (other.refusals, other.submitted)
        return same_rest and np.array_equal(self.answers, other.answers)

    def is_overruled_by(self, other: "Ballot") -> bool:
        """Whether `other` changes what she entered herself. The planner may only add to that."""
        changed = (self.answers != Answer.SILENT) & (self.answers != other.answers)
        dropped = set(self.refusals) - set(other.refusals)
        return self.entered_by_member and bool(changed.any() or dropped)


def closed_round(proposals: Swaps, ballots: Iterable[Ballot]) -> Round:
    """The round that these sheets make. A member without a sheet is silent."""
    answers = np.full((len(proposals), 2), Answer.SILENT, np.int8)
    refusals: list[Refusal] = []
    for ballot in sorted(ballots, key=lambda ballot: ballot.member):
        answers.flat[proposals.sides_by_member[ballot.member]] = ballot.answers
        refusals += ballot.refusals
    return Round(proposals, answers, tuple(refusals))
