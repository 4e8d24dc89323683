"""Compute every claim of the paper (arXiv:2603.12403v1), and compare it with the paper's value.

The claims come in four groups: worked examples, impossibility results, general results, and the
claims that we refute.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import combinations, product

import numpy as np

from clearswap.audit import (
    best_response,
    check_joining,
    efficiency,
    joining_gains,
    verify,
    what_if_apart,
    what_if_hides,
    what_if_out,
)
from clearswap.audit.promises import unoffered_swap
from clearswap.lab.examples import example
from clearswap.lab.paths import tracked_paths
from clearswap.lab.simulation import simulate
from clearswap.lab.trees import gainful_deviation, inversion_pairs, stable_trees, subsets
from clearswap.lab.trials import Cell
from clearswap.model import Allocation, Answer, History, Instance, Round, Swap, Swaps
from clearswap.model.arrays import Flags, Indices
from clearswap.protocols import Exchange, plan, play, reject_listed, reject_randomly

_INSTANCES = 100
_PERCENT = 100


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, with the value that the paper gives and the value that we compute."""

    claim: str
    paper: str
    computed: str
    refutation: str | None = None
    """The correct value according to our documentation, if the paper is wrong."""

    @property
    def ok(self) -> bool:
        """Whether the computed value is the paper's or, for a refuted claim, our correction."""
        return self.computed == (self.paper if self.refutation is None else self.refutation)

    @property
    def verdict(self) -> str:
        """`confirmed`, `refuted` if our correction holds, or otherwise `UNEXPECTED`."""
        if not self.ok:
            return "UNEXPECTED"
        return "confirmed" if self.refutation is None else "refuted"


def check_paper() -> list[Claim]:
    """Compute each claim of the paper. This takes several seconds.

    Returns:
        Each claim, with the paper's value, ours, and a verdict.

    >>> sorted({claim.verdict for claim in check_paper()})
    ['confirmed', 'refuted']
    """
    return [*_worked_examples(), *_impossibility_results(), *_general_results(), *_refuted_claims()]


def _worked_examples() -> Iterator[Claim]:
    """Replay the paper's worked examples, in the paper's order.

    Where the paper gives a formula, it is evaluated at the levels in `examples.py`.
    """
    for part in (
        _first_protocols,
        _joining,
        _tracked_path_examples,
        _externalities,
        _five_members,
        _break_away,
    ):
        yield from part()


def _first_protocols() -> Iterator[Claim]:
    first = Exchange.start(example("initial-attempt"), "initial-attempt")
    second = first.decide({"k": [Swap("i", "1", "k", "3")]})
    yield Claim("Initial attempt: round 1", "i1-j2 i1-k3 j2-k3", _format_swaps(first.proposals))
    yield Claim(
        "Initial attempt: round 2 if i1-k3 is rejected", "i1-l3", _format_swaps(second.proposals)
    )
    stable = (
        _yes_or_no(_is_stable(exchange.decide().history.final)) for exchange in (first, second)
    )
    yield Claim("Initial attempt: stable either way", "yes, yes", ", ".join(stable))
    instance = example("rarer-good")
    no_retrospect = best_response(instance, "j", "no-retrospect")
    yield Claim(
        "Rarer good: without RETROSPECT", "i1-j2", _format_swaps(no_retrospect.accepting.swaps)
    )
    goods_gained = (
        len(history.swaps.involving("j"))
        for history in (no_retrospect.accepting, no_retrospect.best)
    )
    yield Claim(
        "Rarer good: goods j gains by accepting, by rejecting",
        "1, 2",
        _format_numbers(*goods_gained),
    )
    yield Claim("Rarer good: with RETROSPECT", "i3-j2 j2-k1", _format_swaps(plan(instance).swaps))
    gains = (best_response(instance, member).gain for member in instance.members)
    yield Claim("Rarer good: gains from rejecting under CLEAR", "0, 0, 0", _format_numbers(*gains))


def _joining() -> Iterator[Claim]:
    instance = example("worse-than-start")
    levels, utility = (
        instance.level("i", "k") + instance.level("j", "k"),
        plan(instance).utility("k"),
    )
    yield Claim(
        "Joining is not judged against the start: k's utility before, after",
        _format_numbers(2 - levels, 2 - 2 * levels),
        _format_numbers(utility.start, utility.total),
    )
    instance = example("knock-on")
    out, level = what_if_out(instance, ["i"]), partial(instance.level, "i")
    yield Claim("Knock-on: with i", "i1-j2 k1-l2", _format_swaps(out.baseline.swaps))
    yield Claim("Knock-on: without i", "j2-k1", _format_swaps(out.history.swaps))
    levels_with_j_and_k = level("j") + level("k")
    yield Claim(
        "Knock-on: i's utility in, out",
        _format_numbers(
            2 - 2 * (levels_with_j_and_k + level("l")), 1 - 2 * levels_with_j_and_k - level("l")
        ),
        _format_numbers(out.baseline.final.utility("i"), out.outcome.utility("i")),
    )


def _tracked_path_examples() -> Iterator[Claim]:
    level = partial(example("tracked-paths-a").level, "i")
    gains_a = (
        f"type 2: {_format_numbers(1 - level('l'))}; type 1: {_format_numbers(1 + level('k'))}"
    )
    for case, inside, outside, gains, untracked in (
        ("a", "i1-j2 i3-j4 k1-l2", "j2-k1 j4-k3", gains_a, "none"),
        ("b", "i2-j1 i3-k4 j3-l4", "j3-k2 j3-l4", "type 3: 2", "j3-l4"),
    ):
        instance, title = example(f"tracked-paths-{case}"), f"Tracked paths ({case})"
        out, tracking = what_if_out(instance, ["i"]), tracked_paths(instance, "i")
        yield Claim(f"{title}: with i", inside, _format_swaps(out.baseline.swaps))
        yield Claim(f"{title}: without i", outside, _format_swaps(out.history.swaps))
        found = "; ".join(
            f"type {path.kind}: {_format_numbers(path.gain)}" for path in tracking.paths
        )
        yield Claim(f"{title}: i's gain along each", gains, found)
        sums_up = tracking.gain == joining_gains(out.baseline, ["i"])["i"]
        yield Claim(f"{title}: they sum to i's gain from joining", "yes", _yes_or_no(sums_up))
        both = (
            f"{_format_swaps(tracking.untracked_with)}, {_format_swaps(tracking.untracked_without)}"
        )
        yield Claim(f"{title}: untracked swaps with, without i", f"{untracked}, {untracked}", both)


def _externalities() -> Iterator[Claim]:
    history = plan(example("high-externality"))
    utility = history.utility("i")
    yield Claim(
        "High externality: utility before, after",
        "-0.8, -2.4",
        _format_numbers(utility.start, utility.total),
    )
    yield Claim(
        "High externality: the unstable start dominates the stable end",
        "yes",
        _yes_or_no(not _is_stable(history.initial) and _dominates(history.initial, history.final)),
    )
    no_retrospect, clear = (
        plan(example("nine-goods"), name) for name in ("no-retrospect", "clear")
    )
    swaps = "i3-j7 i4-j8 i5-j9 i6-k1 j7-k1 j8-k2"
    yield Claim("Nine goods: without RETROSPECT", swaps, _format_swaps(no_retrospect.swaps))
    for name, final, paper in (
        ("without", no_retrospect.final, "yes, no"),
        ("with", clear.final, "yes, yes"),
    ):
        found = f"{_yes_or_no(_is_stable(final))}, {_yes_or_no(efficiency(final).pareto_efficient)}"
        yield Claim(f"Nine goods: stable, Pareto-efficient {name} RETROSPECT", paper, found)


def _five_members() -> Iterator[Claim]:
    history = plan(example("five-members-a"))
    start, end, members = history.initial, history.final, history.instance.members
    yield Claim("Five members: low or high externality", "neither", str(efficiency(end).coalition))
    yield Claim("Five members (a): swaps", "j2-h3 i3-k1 i3-l2", _format_swaps(history.swaps))
    changes = (end.utility(member) - start.utility(member) for member in members)
    yield Claim(
        "Five members (a): gains", "0.96, 0.45, 0.45, 0.45, 0.45", _format_numbers(*changes)
    )
    yield Claim(
        "Five members (a): Pareto-efficient", "yes", _yes_or_no(efficiency(end).pareto_efficient)
    )
    start = example("five-members-b").initial
    found = f"{_yes_or_no(_is_stable(start))}, {_yes_or_no(efficiency(start).pareto_efficient)}"
    yield Claim("Five members (b): the start is stable, Pareto-efficient", "no, yes", found)


def _break_away() -> Iterator[Claim]:
    instance = example("break-away")
    three, two = what_if_apart(instance, ["i", "j", "k"]), what_if_out(instance, ["k", "l"])
    utilities = (end.utility("i") for end in (three.baseline.final, three.outcome, two.outcome))
    yield Claim(
        "Break-away: i's utility among 4, 3, 2", "-6.8, -3.3, -1.6", _format_numbers(*utilities)
    )
    would_swap = Swap("i", "1", "l", "4") in Allocation(instance, three.outcome.matrix).open_swaps()
    yield Claim("Break-away: i would still swap with l", "yes", _yes_or_no(would_swap))


def _impossibility_results() -> Iterator[Claim]:
    """Check the three impossibility results by trying every case on the paper's instances."""
    yield from _no_dominant_strategy()
    yield from _truthful_reporting()
    yield from _one_round()


def _no_dominant_strategy() -> Iterator[Claim]:
    instance, title = example("no-dominant-strategy"), "No dominant strategy"
    first = Exchange.start(instance)
    second = first.decide({member: first.proposals.involving(member) for member in "ik"})
    found = f"{_format_swaps(first.proposals)}, then {_format_swaps(second.proposals)}"
    yield Claim(
        f"{title}: CLEAR's rounds if all is rejected", "i1-j2 k1-l2, then j2-k1 i1-l2", found
    )
    swaps = list(instance.initial.open_swaps())
    trees = stable_trees(swaps)
    without_inversions = [tree for tree in trees if not inversion_pairs(instance, tree)]
    among = f"of the {len(trees)} stable protocols"
    yield Claim(
        f"{title}: how many {among} have no inversion pair", "1", str(len(without_inversions))
    )
    profiles = [{"*": reject_listed(rejected)} for rejected in subsets(swaps)]
    plays_as_sequential = (
        play(instance, profile, protocol=tree).rounds
        == play(instance, profile, protocol="sequential").rounds
        for tree in without_inversions
        for profile in profiles
    )
    yield Claim(
        f"{title}: that one is sequential ascending competition",
        "yes",
        _yes_or_no(all(plays_as_sequential)),
    )
    without_deviation = sum(gainful_deviation(instance, tree) is None for tree in trees)
    yield Claim(
        f"{title}: how many {among} leave no gainful deviation", "0", str(without_deviation)
    )


def _truthful_reporting() -> Iterator[Claim]:
    for member in "ij":
        instance = example(f"{member}-can-hide")
        gain = what_if_hides(instance, member, ["2"], partial(_favouring, member)).change(member)
        yield Claim(
            f"Truthful reporting: {member}'s gain from hiding good 2 if {member}1-k2 is chosen",
            _format_numbers(instance.level("i", "j")),
            _format_numbers(gain),
        )


def _favouring(member: str, history: History) -> list[Swap]:
    """A protocol that proposes one open swap in each round, and prefers a swap with `member`."""
    swaps = [swap for swap in history.final.open_swaps() if swap not in history.rejected]
    return sorted(swaps, key=lambda swap: member not in (swap.member_a, swap.member_b))[:1]


def _one_round() -> Iterator[Claim]:
    """Check that every protocol of one round is unstable or makes a member gain by rejecting.

    The paper lets this round offer a member one good twice. The round loop forbids that, so the
    histories are built directly.
    """
    instance = example("one-round")
    for proposals in subsets(list(instance.initial.open_swaps())):
        all_rejected = _single_round(instance, proposals, Answer.REJECT)
        faults = ["unstable"] if unoffered_swap(all_rejected) else []
        faults += [
            f"{m} rejects" for m in instance.members if _gains_by_rejecting(instance, proposals, m)
        ]
        paper = "k rejects" if len(proposals) == 2 else "unstable"
        yield Claim(f"One round: proposing {_format_swaps(proposals)}", paper, ", ".join(faults))


def _gains_by_rejecting(instance: Instance, proposals: tuple[Swap, ...], member: str) -> bool:
    def utility_after_rejecting(rejected: tuple[Swap, ...]) -> Fraction:
        made = tuple(swap for swap in proposals if swap not in rejected)
        return _single_round(instance, made, Answer.ACCEPT).final.utility(member)

    own_proposals = Swaps.of(instance, proposals).involving(member)
    return max(map(utility_after_rejecting, subsets(own_proposals))) > utility_after_rejecting(())


def _single_round(instance: Instance, proposals: tuple[Swap, ...], answer: Answer) -> History:
    return History(instance, rounds=(Round.unanimous(Swaps.of(instance, proposals), answer),))


def _general_results() -> Iterator[Claim]:
    """Count how many seeded small instances break each general result, by brute force.

    This tests the results and does not prove them.
    """
    instances = list(_random_instances(1, _PERCENT))
    played = (
        play(instance, {"*": reject_randomly(0.3, seed)}) for seed, instance in enumerate(instances)
    )
    broken = {
        "Accepting is a best response": (
            any(best_response(instance, member).gain for member in instance.members)
            for instance in instances
        ),
        "Joining any subset pays": (
            not check_joining(instance, every_subset=True) for instance in instances
        ),
        "One round if all accept": (len(plan(instance).rounds) > 1 for instance in instances),
        "Stable after rejections, once corrected": (not verify(history) for history in played),
        "Untracked swaps agree and paths sum to the gain": map(_breaks_tracking, instances),
        "High externality: the start is Pareto-efficient": map(
            _start_dominated, _random_instances(50, 100)
        ),
        "Low externality: efficient just if somebody has all": map(
            _breaks_efficiency_lemma, _random_instances(1, 33)
        ),
    }
    for title, outcomes in broken.items():
        yield Claim(f"{title}: failures in {_INSTANCES} instances", "0", str(sum(outcomes)))


def _random_instances(lowest: int, above: int) -> Iterator[Instance]:
    """Draw instances with 3 or 4 members and 3 or 4 goods.

    Each level is a whole percentage that is at least `lowest` and less than `above`.
    """
    draws = np.random.default_rng([lowest, above])
    for _ in range(_INSTANCES):
        members, goods = draws.integers(3, 5, size=2)
        names = "ijkl"[:members]
        pairs = combinations(names, 2)
        levels = {pair: Fraction(int(draws.integers(lowest, above)), _PERCENT) for pair in pairs}
        yield Instance.from_matrix(draws.random((members, goods)) < 0.4, levels, members=names)


def _breaks_tracking(instance: Instance) -> bool:
    for member, gain in joining_gains(plan(instance)).items():
        tracking = tracked_paths(instance, member)
        if not tracking.untracked_agree or tracking.gain != gain:
            return True
    return False


def _dominated_allocations(instance: Instance) -> tuple[Indices, Flags]:
    """List every way to add goods to the holdings, and flag the ways that are Pareto-dominated.

    A way is a row with each member's number of goods. All goods have the same value here, so these
    numbers fix the utilities.
    """
    choices = (range(count, int(instance.in_play.sum()) + 1) for count in instance.initial.counts)
    counts = np.array(list(product(*choices)))
    # Levels are whole percentages, so rounding gives the exact utilities in per cent.
    rough = instance.valuation.rough_utilities(counts.T).T
    utilities = np.rint(_PERCENT * rough).astype(int)
    changes = utilities[None] - utilities[:, None]
    is_improvement = (changes >= 0).all(axis=2) & changes.any(axis=2)
    return counts, np.asarray(is_improvement.any(axis=1))


def _start_dominated(instance: Instance) -> bool:
    _, dominated = _dominated_allocations(instance)
    return bool(dominated[0])  # The first way adds nothing.


def _breaks_efficiency_lemma(instance: Instance) -> bool:
    """Whether the paper's lemma on low externality fails on this instance.

    The lemma says that an allocation is Pareto-efficient exactly when some member has every good.
    """
    counts, dominated = _dominated_allocations(instance)
    somebody_is_complete = counts.max(axis=1) == instance.in_play.sum()
    return bool((dominated == somebody_is_complete).any())


def _refuted_claims() -> Iterator[Claim]:
    """Check the two claims that fail: stability as printed, and the conjecture.

    `docs/corrections.md` works through both by hand.
    """
    reject_round_one = {"*": lambda _, view: bool(view.history.rounds)}
    instance = example("unstable-as-printed")
    for protocol, refutation in (("as-printed", "b3-c2"), ("clear", None)):
        history = play(instance, reject_round_one, protocol=protocol)
        missed = (swap for swap in history.final.open_swaps() if swap not in history.rejected)
        title = "Stability as printed" if refutation else "Stability with our correction"
        yield Claim(
            f"{title}: helpful swaps never offered", "none", _format_swaps(missed), refutation
        )
    cells = [Cell(10, 10, density, 10_000) for density in (0.1, 0.5, 0.9)]
    found = sum(result.nobody_complete for result in simulate(cells))
    yield Claim("Conjecture: counterexamples in 30,000 random 10 x 10 instances", "0", str(found))
    for members, goods in ((4, 16), (5, 13)):
        history = plan(example(f"nobody-complete-{members}"), "reference")
        title = f"Conjecture, {members} members and {goods} goods"
        max_held = str(history.final.counts.max())
        judged = efficiency(history)
        yield Claim(
            f"{title}: the most that anyone ends with", str(goods), max_held, str(goods - 1)
        )
        state = f"{judged.coalition}, {_yes_or_no(judged.pareto_efficient)}"
        yield Claim(f"{title}: externality, Pareto-efficient", "low, yes", state, "low, no")


def _format_swaps(swaps: Iterable[Swap]) -> str:
    """Write swaps in the form `i1-j2`, which means that i gives good 1 and j gives good 2."""
    return " ".join(f"{s.member_a}{s.good_a}-{s.member_b}{s.good_b}" for s in swaps) or "none"


def _format_numbers(*values: Fraction | int) -> str:
    """Write numbers as decimals, or as fractions where a decimal would be rounded.

    Claims are compared as text, so two texts must be equal only if their numbers are equal.
    """
    texts = []
    for value in values:
        decimal = f"{float(value):g}"
        texts.append(decimal if Fraction(decimal) == value else str(value))
    return ", ".join(texts)


def _yes_or_no(holds: object) -> str:
    return "yes" if holds else "no"


def _is_stable(allocation: Allocation) -> bool:
    """Whether no swap is left that would help both its sides."""
    return next(allocation.open_swaps(), None) is None


def _dominates(one: Allocation, other: Allocation) -> bool:
    """Whether `one` is better for some member and worse for none."""
    changes = [one.utility(member) - other.utility(member) for member in one.instance.members]
    return any(changes) and min(changes) >= 0
