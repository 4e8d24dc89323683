"""The three impossibility results, by exhaustion on the paper's instances."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from clearswap.audit import what_if_hides
from clearswap.audit.promises import unoffered_swap
from clearswap.lab.examples import example
from clearswap.lab.paper.claim import Claim, exactly, notation, yes
from clearswap.lab.trees import gainful_deviation, inversion_pairs, stable_trees, subsets
from clearswap.model import Answer, History, Instance, Round, Swap, Swaps
from clearswap.protocols import Exchange, play, reject_listed


def claims() -> Iterator[Claim]:
    """All three."""
    yield from _no_dominant_strategy()
    yield from _truthful_reporting()
    yield from _one_round()


def _no_dominant_strategy() -> Iterator[Claim]:
    pool, title = example("no-dominant-strategy"), "No dominant strategy"
    first = Exchange.start(pool)
    second = first.decide({member: first.proposals.involving(member) for member in "ik"})
    found = f"{notation(first.proposals)}, then {notation(second.proposals)}"
    yield Claim(
        f"{title}: CLEAR's rounds if all is rejected", "i1-j2 k1-l2, then j2-k1 i1-l2", found
    )
    swaps = list(pool.initial.open_swaps())
    trees = stable_trees(swaps)
    orderly = [tree for tree in trees if not inversion_pairs(pool, tree)]
    among = f"of the {len(trees)} stable protocols"
    yield Claim(f"{title}: how many {among} have no inversion pair", "1", str(len(orderly)))
    profiles = [{"*": reject_listed(rejected)} for rejected in subsets(swaps)]
    same = (
        play(pool, profile, protocol=tree).rounds
        == play(pool, profile, protocol="sequential").rounds
        for tree in orderly
        for profile in profiles
    )
    yield Claim(f"{title}: that one is sequential ascending competition", "yes", yes(all(same)))
    safe = sum(gainful_deviation(pool, tree) is None for tree in trees)
    yield Claim(f"{title}: how many {among} leave no gainful deviation", "0", str(safe))


def _truthful_reporting() -> Iterator[Claim]:
    for member in "ij":
        pool = example(f"{member}-can-hide")
        gain = what_if_hides(pool, member, ["2"], partial(_favouring, member)).change(member)
        yield Claim(
            f"Truthful reporting: {member}'s gain from hiding good 2 if {member}1-k2 is chosen",
            exactly(pool.level("i", "j")),
            exactly(gain),
        )


def _favouring(member: str, history: History) -> list[Swap]:
    """One open swap a round, with `member` in it if possible."""
    swaps = [swap for swap in history.final.open_swaps() if swap not in history.rejected]
    return sorted(swaps, key=lambda swap: member not in (swap.member_a, swap.member_b))[:1]


def _one_round() -> Iterator[Claim]:
    """The paper lets a round offer one good twice, so these games bypass the round loop."""
    pool = example("one-round")
    for proposals in subsets(list(pool.initial.open_swaps())):
        all_rejected = _single_round(pool, proposals, Answer.REJECT)
        faults = ["unstable"] if unoffered_swap(all_rejected) else []
        faults += [f"{m} rejects" for m in pool.members if _gains_by_rejecting(pool, proposals, m)]
        paper = "k rejects" if len(proposals) == 2 else "unstable"
        yield Claim(f"One round: proposing {notation(proposals)}", paper, ", ".join(faults))


def _gains_by_rejecting(pool: Instance, proposals: tuple[Swap, ...], member: str) -> bool:
    def utility_if_she_rejects(rejected: tuple[Swap, ...]) -> Fraction:
        made = tuple(swap for swap in proposals if swap not in rejected)
        return _single_round(pool, made, Answer.ACCEPT).final.utility(member)

    hers = Swaps.of(pool, proposals).involving(member)
    return max(map(utility_if_she_rejects, subsets(hers))) > utility_if_she_rejects(())


def _single_round(pool: Instance, proposals: tuple[Swap, ...], answer: Answer) -> History:
    return History(pool, rounds=(Round.unanimous(Swaps.of(pool, proposals), answer),))
