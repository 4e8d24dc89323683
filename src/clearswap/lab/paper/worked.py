"""The paper's worked examples. Its formulas are evaluated at the levels of `examples`."""

from collections.abc import Iterator
from functools import partial

from clearswap.audit import best_response, efficiency, joining_gains, what_if_apart, what_if_out
from clearswap.lab.examples import example
from clearswap.lab.paper.claim import Claim, dominates, exactly, is_stable, notation, yes
from clearswap.lab.paths import tracked_paths
from clearswap.model import Allocation, Swap
from clearswap.protocols import Exchange, plan


def claims() -> Iterator[Claim]:
    """All of them, in the paper's order."""
    for part in (_method, _joining, _paths, _externalities, _five_members, _break_away):
        yield from part()


def _method() -> Iterator[Claim]:
    first = Exchange.start(example("initial-attempt"), "initial-attempt")
    second = first.decide({"k": [Swap("i", "1", "k", "3")]})
    yield Claim("Initial attempt: round 1", "i1-j2 i1-k3 j2-k3", notation(first.proposals))
    yield Claim(
        "Initial attempt: round 2 if i1-k3 is rejected", "i1-l3", notation(second.proposals)
    )
    stable = (yes(is_stable(exchange.decide().history.final)) for exchange in (first, second))
    yield Claim("Initial attempt: stable either way", "yes, yes", ", ".join(stable))
    pool = example("rarer-good")
    lazy = best_response(pool, "j", "no-retrospect")
    yield Claim("Rarer good: without RETROSPECT", "i1-j2", notation(lazy.accepting.swaps))
    gets = (len(history.swaps.involving("j")) for history in (lazy.accepting, lazy.best))
    yield Claim("Rarer good: goods j gains by accepting, by rejecting", "1, 2", exactly(*gets))
    yield Claim("Rarer good: with RETROSPECT", "i3-j2 j2-k1", notation(plan(pool).swaps))
    gains = (best_response(pool, member).gain for member in pool.members)
    yield Claim("Rarer good: gains from rejecting under CLEAR", "0, 0, 0", exactly(*gains))


def _joining() -> Iterator[Claim]:
    pool = example("worse-than-start")
    levels, split = pool.level("i", "k") + pool.level("j", "k"), plan(pool).utility("k")
    yield Claim(
        "Joining is not judged against the start: k's utility before, after",
        exactly(2 - levels, 2 - 2 * levels),
        exactly(split.start, split.total),
    )
    pool = example("knock-on")
    out, level = what_if_out(pool, ["i"]), partial(pool.level, "i")
    yield Claim("Knock-on: with i", "i1-j2 k1-l2", notation(out.baseline.swaps))
    yield Claim("Knock-on: without i", "j2-k1", notation(out.history.swaps))
    near = level("j") + level("k")
    yield Claim(
        "Knock-on: i's utility in, out",
        exactly(2 - 2 * (near + level("l")), 1 - 2 * near - level("l")),
        exactly(out.baseline.final.utility("i"), out.outcome.utility("i")),
    )


def _paths() -> Iterator[Claim]:
    level = partial(example("tracked-paths-a").level, "i")
    gains_a = f"type 2: {exactly(1 - level('l'))}; type 1: {exactly(1 + level('k'))}"
    for case, inside, outside, gains, untracked in (
        ("a", "i1-j2 i3-j4 k1-l2", "j2-k1 j4-k3", gains_a, "none"),
        ("b", "i2-j1 i3-k4 j3-l4", "j3-k2 j3-l4", "type 3: 2", "j3-l4"),
    ):
        pool, title = example(f"tracked-paths-{case}"), f"Tracked paths ({case})"
        out, tracking = what_if_out(pool, ["i"]), tracked_paths(pool, "i")
        yield Claim(f"{title}: with i", inside, notation(out.baseline.swaps))
        yield Claim(f"{title}: without i", outside, notation(out.history.swaps))
        found = "; ".join(f"type {path.kind}: {exactly(path.gain)}" for path in tracking.paths)
        yield Claim(f"{title}: i's gain along each", gains, found)
        sums_up = tracking.gain == joining_gains(out.baseline, ["i"])["i"]
        yield Claim(f"{title}: they sum to her gain from joining", "yes", yes(sums_up))
        both = f"{notation(tracking.untracked_with)}, {notation(tracking.untracked_without)}"
        yield Claim(f"{title}: untracked swaps with, without i", f"{untracked}, {untracked}", both)


def _externalities() -> Iterator[Claim]:
    history = plan(example("high-externality"))
    split = history.utility("i")
    yield Claim(
        "High externality: utility before, after", "-0.8, -2.4", exactly(split.start, split.total)
    )
    yield Claim(
        "High externality: the unstable start dominates the stable end",
        "yes",
        yes(not is_stable(history.initial) and dominates(history.initial, history.final)),
    )
    lazy, clear = (plan(example("nine-goods"), name) for name in ("no-retrospect", "clear"))
    swaps = "i3-j7 i4-j8 i5-j9 i6-k1 j7-k1 j8-k2"
    yield Claim("Nine goods: without RETROSPECT", swaps, notation(lazy.swaps))
    for name, final, paper in (
        ("without", lazy.final, "yes, no"),
        ("with", clear.final, "yes, yes"),
    ):
        found = f"{yes(is_stable(final))}, {yes(efficiency(final).pareto_efficient)}"
        yield Claim(f"Nine goods: stable, Pareto-efficient {name} RETROSPECT", paper, found)


def _five_members() -> Iterator[Claim]:
    history = plan(example("five-members-a"))
    start, end, members = history.initial, history.final, history.instance.members
    yield Claim("Five members: low or high externality", "neither", str(efficiency(end).coalition))
    yield Claim("Five members (a): swaps", "j2-h3 i3-k1 i3-l2", notation(history.swaps))
    changes = (end.utility(member) - start.utility(member) for member in members)
    yield Claim("Five members (a): gains", "0.96, 0.45, 0.45, 0.45, 0.45", exactly(*changes))
    yield Claim("Five members (a): Pareto-efficient", "yes", yes(efficiency(end).pareto_efficient))
    start = example("five-members-b").initial
    found = f"{yes(is_stable(start))}, {yes(efficiency(start).pareto_efficient)}"
    yield Claim("Five members (b): the start is stable, Pareto-efficient", "no, yes", found)


def _break_away() -> Iterator[Claim]:
    pool = example("break-away")
    three, two = what_if_apart(pool, ["i", "j", "k"]), what_if_out(pool, ["k", "l"])
    utilities = (end.utility("i") for end in (three.baseline.final, three.outcome, two.outcome))
    yield Claim("Break-away: i's utility among 4, 3, 2", "-6.8, -3.3, -1.6", exactly(*utilities))
    tempted = Swap("i", "1", "l", "4") in Allocation(pool, three.outcome.matrix).open_swaps()
    yield Claim("Break-away: i would still swap with l", "yes", yes(tempted))
