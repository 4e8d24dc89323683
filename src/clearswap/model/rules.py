"""The rules of the game.

The round loop checks a protocol's proposals against them, and `verify` checks a whole history.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clearswap.model.arrays import Flags, changes, locate, repeats, running_totals, stable_order
from clearswap.model.history import Answer, History, Round
from clearswap.model.refusals import Openings, Refusal
from clearswap.model.swap import Swap
from clearswap.model.swaps import SIDE_A, SIDE_B, Swaps


@dataclass(frozen=True)
class Witness:
    """A concrete breach of a rule, which can be checked by hand."""

    text: str
    round: int | None = None
    swap: Swap | None = None
    members: tuple[str, ...] = ()
    good: str | None = None


class Proposals:
    """All proposals of a history in one list. Breaches before round `judged_from` are ignored."""

    def __init__(self, history: History, judged_from: int = 1) -> None:
        self.history, self.instance = history, history.instance
        self.swaps = Swaps.joined(self.instance, (closed.proposals for closed in history.rounds))
        sizes = [len(closed.proposals) for closed in history.rounds]
        self.rounds = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes)
        self.made = np.concatenate([np.empty(0, bool), *(closed.made for closed in history.rounds)])
        self._judged = self.rounds >= judged_from

    def first(self, broken: Flags) -> int | None:
        """The position of the first proposal that `broken` flags, from round `judged_from` on."""
        flagged = broken & self._judged
        return int(flagged.argmax()) if flagged.any() else None

    def first_side(self, broken: Flags) -> tuple[int, int] | None:
        """The position and side of the first flag, where `broken` has a column for each side."""
        at = self.first(broken[:, SIDE_A] | broken[:, SIDE_B])
        if at is None:
            return None
        return at, SIDE_A if broken[at, SIDE_A] else SIDE_B

    def seen_from(self, at: int, side: int) -> Swap:
        """One proposal, with the member on `side` as side a."""
        swap = self.swaps[at]
        return swap if side == SIDE_A else swap.turned()

    def witness(
        self, at: int, fault: str, member: str | None = None, good: str | None = None
    ) -> Witness:
        """Describe how the proposal at position `at` breaks a rule."""
        swap, number = self.swaps[at], int(self.rounds[at])
        members = (swap.member_a, swap.member_b) if member is None else (member,)
        return Witness(f"In round {number}, {swap}, but {fault}.", number, swap, members, good)


def _permitted_pairs(proposals: Proposals) -> Witness | None:
    instance, (a, b) = proposals.instance, proposals.swaps.parties.T
    at = proposals.first(~instance.permitted[a, b])
    if at is None:
        return None
    for i in (a[at], b[at]):
        if i in instance.absent:
            member = instance.members[i]
            return proposals.witness(at, f"{member} does not take part", member)
    fault = "a member cannot swap with itself" if a[at] == b[at] else "this pair is barred"
    return proposals.witness(at, fault)


def _original_goods(proposals: Proposals) -> Witness | None:
    swaps = proposals.swaps
    found = proposals.first_side(~proposals.instance.holdings[swaps.parties, swaps.goods_given])
    if found is None:
        return None
    at, side = found
    swap = proposals.seen_from(at, side)
    fault = f"{swap.member_a} did not begin with {swap.good_a}"
    return proposals.witness(at, fault, swap.member_a, swap.good_a)


def _nothing_twice(proposals: Proposals) -> Witness | None:
    """Find a proposal that offers a member more of a good than it lacks in that round."""
    instance, swaps = proposals.instance, proposals.swaps
    # Sort the sides of all proposals by the member and the good that it would get, then by time.
    room = instance.initial.room
    cells = np.ravel_multi_index((swaps.parties, swaps.goods_received), room.shape).ravel()
    order = stable_order(cells)
    cells, positions = cells[order], order // 2
    is_new_cell = changes(cells)
    is_new_round = is_new_cell | changes(proposals.rounds[positions])
    offered = swaps.amounts[positions]
    made = offered * proposals.made[positions]
    made_before = running_totals(made, is_new_cell) - running_totals(made, is_new_round)
    lacking = room.ravel()[cells] - made_before
    is_too_much, is_held = np.empty((2, len(cells)), dtype=bool)
    is_too_much[order] = running_totals(offered, is_new_round) > lacking
    is_held[order] = lacking <= 0
    found = proposals.first_side(is_too_much.reshape(-1, 2))
    if found is None:
        return _repeated_pairing(proposals) if instance.valuation.is_divisible else None
    at, side = found
    swap = proposals.seen_from(at, side)
    if is_held.reshape(-1, 2)[at, side]:
        how = "already has"
    elif instance.valuation.is_divisible:
        how = "is offered more than it lacks of"
    else:
        how = "is offered a second copy of"
    return proposals.witness(at, f"{swap.member_a} {how} {swap.good_b}", swap.member_a, swap.good_b)


def _repeated_pairing(proposals: Proposals) -> Witness | None:
    """Find a pairing that one round proposes twice, so that an answer to it would be ambiguous."""
    repeated = [repeats(closed.proposals.keys) for closed in proposals.history.rounds]
    at = proposals.first(np.concatenate([np.empty(0, bool), *repeated]))
    return None if at is None else proposals.witness(at, "the round pairs these goods twice")


def _rejections_final(proposals: Proposals) -> Witness | None:
    keys, rejected = proposals.swaps.keys, np.flatnonzero(~proposals.made)
    if not len(rejected):
        return None
    rejected_keys, first_rejection = np.unique(keys[rejected], return_index=True)
    nearest, is_rejected = locate(keys, rejected_keys)
    rejected_in = proposals.rounds[rejected[first_rejection]][nearest]
    at = proposals.first(is_rejected & (rejected_in < proposals.rounds))
    if at is None:
        return None
    return proposals.witness(at, f"this swap was rejected in round {rejected_in[at]}")


def _refusals_kept(proposals: Proposals) -> Witness | None:
    instance, swaps = proposals.instance, proposals.swaps
    if not proposals.history.refusals:
        return None
    allowed_at_first = Openings.left_by(instance, []).allow(swaps)
    declared: list[Refusal] = []
    for number, closed in enumerate(proposals.history.rounds, 1):
        if not closed.refusals:
            continue
        declared += closed.refusals
        is_refused = allowed_at_first & ~Openings.left_by(instance, declared).allow(swaps)
        at = proposals.first(is_refused & (proposals.rounds > number))
        if at is not None:
            refusal = _refusal_against(swaps.select(np.array([at])), declared)
            return proposals.witness(at, f"since round {number}, {refusal}", refusal.member)
    return None


def _refusal_against(swap: Swaps, refusals: list[Refusal]) -> Refusal:
    return next(
        refusal
        for refusal in refusals
        if not Openings.left_by(swap.instance, [refusal]).allow(swap).all()
    )


@dataclass(frozen=True)
class GameRule:
    """A rule's name, what it claims, and how to find its first breach."""

    name: str
    claim: str
    first_breach: Callable[[Proposals], Witness | None]


SWAP_RULES = (
    GameRule(
        "permitted-pairs", "Only participants swap, and no barred pair does.", _permitted_pairs
    ),
    GameRule("original-goods", "Members give only goods they began with.", _original_goods),
    GameRule(
        "nothing-twice",
        "No member is offered anything that it has, or the same thing twice in a round.",
        _nothing_twice,
    ),
)
"""The rules that ensure that all swaps of a round can be carried out."""

RULES = (
    *SWAP_RULES,
    GameRule(
        "rejections-final", "Nothing is proposed again after it was rejected.", _rejections_final
    ),
    GameRule("refusals-kept", "Nothing is proposed against a standing refusal.", _refusals_kept),
)
"""All rules. They also ensure that every game ends, as each proposal uses up room or a pairing."""


def breach_by_next_round(history: History, proposals: Swaps) -> Witness | None:
    """The first breach of a rule if these proposals were the next round of `history`, or None."""
    if not proposals:
        return None
    longer = history.extended(Round.unanimous(proposals, Answer.ASSUMED))
    judged = Proposals(longer, judged_from=len(longer.rounds))
    for rule in RULES:
        if breach := rule.first_breach(judged):
            return breach
    return None
