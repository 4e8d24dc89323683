"""The rules that every exchange must obey. Each check returns the first breach, or None."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from clearswap.model import History, Refusal, Swap, Swaps
from clearswap.model.arrays import Flags, Indices, common_counts, repeats
from clearswap.model.refusals import Openings


@dataclass(frozen=True)
class Witness:
    """A concrete breach of a rule, which can be checked by hand."""

    text: str
    round: int | None = None
    swap: Swap | None = None
    members: tuple[str, ...] = ()
    good: str | None = None


class Proposals:
    """All proposals of a history in one list, with each one's round and fate."""

    def __init__(self, history: History) -> None:
        self.history, self.instance = history, history.instance
        self.swaps = Swaps.joined(self.instance, (closed.proposals for closed in history.rounds))
        sizes = [len(closed.proposals) for closed in history.rounds]
        self.rounds = np.repeat(np.arange(1, len(sizes) + 1), sizes)
        self.made = np.concatenate([np.empty(0, bool), *(closed.made for closed in history.rounds)])

    def witness(
        self, at: int, fault: str, member: str | None = None, good: str | None = None
    ) -> Witness:
        """A breach by the proposal at position `at`."""
        swap, number = self.swaps[at], int(self.rounds[at])
        members = (swap.member_a, swap.member_b) if member is None else (member,)
        return Witness(f"In round {number}, {swap}, but {fault}.", number, swap, members, good)

    def first_side(self, broken: Flags) -> tuple[int, Swap] | None:
        """The first proposal with a flagged side, turned so that this side is a."""
        if not broken.any():
            return None
        at, side = divmod(int(broken.argmax()), 2)
        swap = self.swaps[at]
        return at, swap.seen_by(swap.member_b) if side else swap


def permitted_pairs(proposals: Proposals) -> Witness | None:
    """Only participants swap, and no barred pair does."""
    instance, (a, _, b, _) = proposals.instance, proposals.swaps.array.T
    if instance.permitted[a, b].all():
        return None
    at = int(instance.permitted[a, b].argmin())
    for i in (a[at], b[at]):
        if i in instance.absent:
            member = instance.members[i]
            return proposals.witness(at, f"{member} does not take part", member)
    return proposals.witness(at, "that is one member" if a[at] == b[at] else "this pair is barred")


def original_goods(proposals: Proposals) -> Witness | None:
    """Members give only goods they began with."""
    array = proposals.swaps.array
    found = proposals.first_side(~proposals.instance.holdings[array[:, ::2], array[:, 1::2]])
    if found is None:
        return None
    at, swap = found
    fault = f"{swap.member_a} did not begin with {swap.good_a}"
    return proposals.witness(at, fault, swap.member_a, swap.good_a)


def nothing_twice(proposals: Proposals) -> Witness | None:
    """Nobody is offered a good she has, or the same good twice in a round."""
    instance, array = proposals.instance, proposals.swaps.array
    cells = array[:, ::2].astype(np.int64) * len(instance.goods) + array[:, :0:-2]
    rounds = proposals.rounds[:, None]
    held_since = np.where(instance.holdings.ravel(), np.int32(0), np.iinfo(np.int32).max)
    for side in cells[proposals.made].T:
        np.minimum.at(held_since, side, proposals.rounds[proposals.made].astype(np.int32))
    held = held_since[cells] < rounds
    doubled = repeats((rounds * instance.holdings.size + cells).ravel()).reshape(-1, 2)
    found = proposals.first_side(held | doubled)
    if found is None:
        return None
    at, swap = found
    how = "already has" if held.flat[(held | doubled).argmax()] else "is offered a second copy of"
    return proposals.witness(at, f"{swap.member_a} {how} {swap.good_b}", swap.member_a, swap.good_b)


def rejections_final(proposals: Proposals) -> Witness | None:
    """Nothing is proposed again after it was rejected."""
    keys, rejected = proposals.swaps.keys, np.flatnonzero(~proposals.made)
    if not len(rejected):
        return None
    known, first = np.unique(keys[rejected], return_index=True)
    nearest = np.searchsorted(known, keys).clip(max=len(known) - 1)
    since = proposals.rounds[rejected[first]][nearest]
    again = (known[nearest] == keys) & (since < proposals.rounds)
    if not again.any():
        return None
    at = int(again.argmax())
    return proposals.witness(at, f"that was rejected in round {since[at]}")


def refusals_kept(proposals: Proposals) -> Witness | None:
    """Nothing is proposed against a standing refusal of an earlier round."""
    instance, rounds = proposals.instance, proposals.history.rounds
    allowed = Openings.left_by(instance, []).allow(proposals.swaps)
    declared: list[Refusal] = []
    for number, closed in enumerate(rounds, 1):
        declared += closed.refusals
        if not closed.refusals:
            continue
        left = Openings.left_by(instance, declared).allow(proposals.swaps)
        if (refused := allowed & ~left & (proposals.rounds > number)).any():
            at = int(refused.argmax())
            swap = proposals.swaps[at : at + 1]
            rule = next(r for r in declared if not Openings.left_by(instance, [r]).allow(swap)[0])
            return proposals.witness(at, f"since round {number}, {rule}", rule.member)
    return None


def stability(proposals: Proposals) -> Witness | None:
    """At the end, every swap that would help both sides has been rejected or refused."""
    history = proposals.history
    openings, wanted = history.openings, wanted_goods(history)
    can_give = common_counts(openings.offered, wanted).astype(np.int64)
    rejected = history.rejected.select(~repeats(history.rejected.keys))
    a, good_a, b, good_b = rejected.array.T
    still_open = rejected.select(openings.allow(rejected) & wanted[a, good_b] & wanted[b, good_a])
    unoffered = openings.pairs & (can_give * can_give.T > still_open.pair_counts)
    if not unoffered.any():
        return None
    i, j = divmod(int(unoffered.argmax()), len(unoffered))
    from_i, from_j = (
        np.flatnonzero(openings.offered[k] & wanted[to]) for k, to in ((i, j), (j, i))
    )
    swap = next(unrejected(history, i, from_i, j, from_j))
    text = f"At the end, a swap that helps both was never rejected: {swap}."
    return Witness(text, swap=swap, members=(swap.member_a, swap.member_b))


def wanted_goods(history: History) -> Flags:
    """For each member, the goods she still lacks and has not refused."""
    return ~(history.final.matrix | history.openings.unwanted)


def unrejected(
    history: History, i: int, from_i: Indices, j: int, from_j: Indices
) -> Iterator[Swap]:
    """The swaps of one of `from_i` for one of `from_j` that were never rejected."""
    members, goods = history.instance.members, history.instance.goods
    rejected = set(history.rejected.involving(members[i]).involving(members[j]))
    for r, s in product(from_i, from_j):
        if (swap := Swap(members[i], goods[r], members[j], goods[s])) not in rejected:
            yield swap
