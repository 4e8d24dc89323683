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
    """A member's answers, in the order of its proposals, and the refusals declared with them."""

    round: int
    member: int
    answers: NDArray[np.int8]
    refusals: tuple[Refusal, ...] = ()
    submitted: bool = False
    """Whether the member has said that the round need not wait for it."""
    entered_by_member: bool = False
    """Whether the member itself, and not only the planner, has entered any of this ballot."""
    receipt: str | None = None

    @classmethod
    def blank(cls, number: int, member: int, proposals: int) -> Self:
        """Return the ballot with which a round opens, in which every proposal is unanswered."""
        return cls(number, member, np.full(proposals, Answer.SILENT, np.int8))

    @classmethod
    def from_row(cls, row: Any) -> Self:
        """Decode a row of `schema.ballots`."""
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
        """Whether the member has entered nothing, and the planner has entered no answer for it."""
        return not (self.entered_by_member or self.answered)

    def refusals_after(self, answers: NDArray[np.int8]) -> tuple[Refusal, ...]:
        """Return the refusals that remain once the ballot has these new answers.

        If the planner withdrew the member for silence, accepting a proposal undoes that withdrawal.
        """
        if self.is_untouched and Answer.ACCEPT in answers:
            return tuple(refusal for refusal in self.refusals if refusal.rule != "withdraw")
        return self.refusals

    def has_same_content(self, other: "Ballot") -> bool:
        """Whether replacing this ballot with `other` would change nothing."""
        same_rest = (self.refusals, self.submitted) == (other.refusals, other.submitted)
        return same_rest and np.array_equal(self.answers, other.answers)

    def is_overruled_by(self, other: "Ballot") -> bool:
        """Whether `other` changes an answer, or drops a refusal, on a ballot that the member used.

        The planner may only add to such a ballot.
        """
        changed = (self.answers != Answer.SILENT) & (self.answers != other.answers)
        dropped = set(self.refusals) - set(other.refusals)
        return self.entered_by_member and bool(changed.any() or dropped)


def closed_round(proposals: Swaps, ballots: Iterable[Ballot]) -> Round:
    """Combine ballots into a closed round. A member without a ballot counts as silent."""
    answers = np.full((len(proposals), 2), Answer.SILENT, np.int8)
    refusals: list[Refusal] = []
    for ballot in sorted(ballots, key=lambda ballot: ballot.member):
        answers.flat[proposals.sides_by_member[ballot.member]] = ballot.answers
        refusals += ballot.refusals
    return Round(proposals, answers, tuple(refusals))
