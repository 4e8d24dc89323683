"""What has happened in an exchange: its rounds, the answers and the resulting allocation."""

from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, changes, frozen, running_totals, stable_order
from clearswap.model.errors import InputError
from clearswap.model.formatting import counted
from clearswap.model.instance import Allocation, Instance
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.refusals import Openings, Refusal
from clearswap.model.sizes import Received, Steps
from clearswap.model.swaps import Swaps


class Answer(IntEnum):
    """One side's answer to one proposal, from least to most willing."""

    REJECT = 0
    SILENT = 1
    """The member was asked and did not answer, which counts as rejecting."""
    ASSUMED = 2
    """The member has not been asked. A plan assumes that it will accept."""
    ACCEPT = 3


class SwapStatus(IntEnum):
    """What becomes of a proposal, given both sides' answers."""

    REJECTED = 0
    PROPOSED = 1
    ACCEPTED = 2

    @property
    def word(self) -> str:
        """The status as it is written in a swaps file."""
        return self.name.lower()


_STATUS_OF_ANSWER = {
    Answer.REJECT: SwapStatus.REJECTED,
    Answer.SILENT: SwapStatus.REJECTED,
    Answer.ASSUMED: SwapStatus.PROPOSED,
    Answer.ACCEPT: SwapStatus.ACCEPTED,
}
_STATUS_LOOKUP = np.array([_STATUS_OF_ANSWER[answer] for answer in Answer], dtype=np.int8)


@dataclass(frozen=True, eq=False)
class Round:
    """A closed round: its proposals, both sides' answers, and the refusals declared with them.

    `answers` has a row for each proposal, with the `Answer` of member a and that of member b.
    """

    proposals: Swaps
    answers: NDArray[np.int8]
    refusals: tuple[Refusal, ...] = ()

    def __post_init__(self) -> None:
        answers = np.asarray(self.answers)
        if (
            answers.shape != (len(self.proposals), 2)
            or answers.dtype.kind not in "iu"
            or (answers.size and not 0 <= answers.min() <= answers.max() <= Answer.ACCEPT)
        ):
            raise InputError(f"give two Answer values for each of {len(self.proposals)} proposals")
        refusals = (refusal.checked(self.proposals.instance) for refusal in self.refusals)
        object.__setattr__(self, "answers", frozen(answers.astype(np.int8)))
        object.__setattr__(self, "refusals", tuple(dict.fromkeys(refusals)))

    @classmethod
    def unanimous(cls, proposals: Swaps, answer: Answer) -> Self:
        """A round in which everyone gives the same answer to everything."""
        return cls(proposals, np.full((len(proposals), 2), answer, dtype=np.int8))

    @cached_property
    def statuses(self) -> NDArray[np.int8]:
        """For each proposal, 0 if rejected, 1 if only proposed, and 2 if accepted."""
        return frozen(_STATUS_LOOKUP[self._less_willing])

    @cached_property
    def made(self) -> Flags:
        """For each proposal, whether both sides accept it, or are assumed to."""
        return frozen(self._less_willing >= np.int8(Answer.ASSUMED))

    @property
    def _less_willing(self) -> NDArray[np.int8]:
        """For each proposal, the answer that decides it."""
        answers_a, answers_b = self.answers.T
        deciding: NDArray[np.int8] = np.minimum(answers_a, answers_b)
        return deciding

    @cached_property
    def accepted(self) -> Swaps:
        """The proposals that become swaps."""
        return self.proposals if self.made.all() else self.proposals.select(self.made)

    @cached_property
    def rejected(self) -> Swaps:
        """The proposals that a side rejected or left unanswered."""
        return self.proposals.select(np.flatnonzero(~self.made))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Round):
            return NotImplemented
        same = (self.proposals, self.refusals) == (other.proposals, other.refusals)
        return same and np.array_equal(self.answers, other.answers)

    def __hash__(self) -> int:
        return hash((self.answers.tobytes(), self.refusals))

    def __repr__(self) -> str:
        return f"<Round: {len(self.proposals):,} proposals, {len(self.rejected):,} rejected>"


@dataclass(frozen=True)
class UtilitySplit:
    """A member's utility, by where it comes from."""

    start: Fraction
    own_swaps: Fraction
    others_swaps: Fraction

    @property
    def total(self) -> Fraction:
        """The member's utility at the end."""
        return self.start + self.own_swaps + self.others_swaps


@dataclass(frozen=True, repr=False)
class History(NotebookDisplay):
    """An instance, the name of the protocol run on it, and the rounds closed so far.

    A history does not check that its rounds follow the rules, so that a faulty one can be loaded
    and examined. Use `verify` to check it.
    """

    instance: Instance
    protocol: str = "clear"
    rounds: tuple[Round, ...] = ()

    def extended(self, closed: Round) -> Self:
        """This history with one more round."""
        longer = replace(self, rounds=(*self.rounds, closed))
        # Fill the caches from this history's, so a long game does not walk its rounds each time.
        vars(longer).update(
            swaps=Swaps.joined(self.instance, [self.swaps, closed.accepted]),
            rejected=Swaps.joined(self.instance, [self.rejected, closed.rejected]),
            refusals=self.refusals + closed.refusals,
        )
        return longer

    @cached_property
    def swaps(self) -> Swaps:
        """The swaps made, over all rounds."""
        return Swaps.joined(self.instance, (closed.accepted for closed in self.rounds))

    @cached_property
    def rejected(self) -> Swaps:
        """The proposals rejected, over all rounds."""
        return Swaps.joined(self.instance, (closed.rejected for closed in self.rounds))

    @cached_property
    def refusals(self) -> tuple[Refusal, ...]:
        """The standing refusals that bind the next round."""
        return tuple(refusal for closed in self.rounds for refusal in closed.refusals)

    @cached_property
    def openings(self) -> Openings:
        """What the instance and the standing refusals leave possible in the next round."""
        return Openings.left_by(self.instance, self.refusals)

    @property
    def is_plan(self) -> bool:
        """Whether any answer is only assumed, so that the swaps are still just proposed."""
        return any((closed.answers == Answer.ASSUMED).any() for closed in self.rounds)

    @property
    def initial(self) -> Allocation:
        """Who held what before round 1."""
        return self.instance.initial

    @cached_property
    def final(self) -> Allocation:
        """Who holds what after the last round so far."""
        return self.initial.after(self.swaps) if self.swaps else self.initial

    @cached_property
    def part_starts(self) -> Steps:
        """For each of `swaps` and each side, the step at which the part that it gets begins.

        Steps are counted from 0 in the good's own order. A member's parts of a good follow each
        other in the order of the swaps, after what it received in earlier exchanges. They therefore
        never overlap, and a rejected proposal leaves no gap.
        """
        swaps, had = self.swaps, self.initial.amounts
        cells = np.ravel_multi_index((swaps.parties, swaps.goods_received), had.shape).ravel()
        order = stable_order(cells)
        amounts = np.repeat(swaps.amounts, 2)[order]
        starts = np.empty(len(cells), np.int64)
        starts[order] = running_totals(amounts, changes(cells[order])) - amounts
        return frozen((starts + had.ravel()[cells]).reshape(-1, 2))

    @property
    def received(self) -> Received:
        """All that members have received, in this exchange and in earlier ones."""
        return Received.of(self.final.amounts * ~self.instance.holdings)

    def utility(self, member: str) -> UtilitySplit:
        """A member's utility at the start, and what its own swaps and the others' swaps add."""
        valuation, added = self.instance.valuation, self.swaps.involving(member).worth_added
        start = self.initial.utility(member)
        own = valuation.utility(self.instance.members.find(member), added)
        return UtilitySplit(start, own, self.final.utility(member) - start - own)

    def __repr__(self) -> str:
        rounds, swaps = counted(len(self.rounds), "round"), counted(len(self.swaps), "swap")
        return f"<History: {self.protocol}, {rounds}, {swaps}>"
