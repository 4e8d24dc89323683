"""The two claims that fail. `docs/corrections.md` goes through both by hand."""

from collections.abc import Iterator

from clearswap.audit import efficiency
from clearswap.lab.examples import example
from clearswap.lab.paper.claim import Claim, notation, yes
from clearswap.lab.simulation import simulate
from clearswap.lab.trials import Cell
from clearswap.protocols import plan, play


def claims() -> Iterator[Claim]:
    """Stability as printed, and the conjecture."""
    pool = example("unstable-as-printed")
    for protocol, refutation in (("as-printed", "b3-c2"), ("clear", None)):
        history = play(pool, {"*": lambda _, view: bool(view.history.rounds)}, protocol=protocol)
        missed = (swap for swap in history.final.open_swaps() if swap not in history.rejected)
        title = "Stability as printed" if refutation else "Stability with our correction"
        yield Claim(f"{title}: helpful swaps never offered", "none", notation(missed), refutation)
    cells = [Cell(10, 10, density, 10_000) for density in (0.1, 0.5, 0.9)]
    found = sum(result.nobody_complete for result in simulate(cells))
    yield Claim("Conjecture: counterexamples in 30,000 random 10 x 10 instances", "0", str(found))
    for members, goods in ((4, 16), (5, 13)):
        history = plan(example(f"nobody-complete-{members}"), "reference")
        title = f"Conjecture, {members} members and {goods} goods"
        most, judged = str(history.final.counts.max()), efficiency(history)
        yield Claim(f"{title}: the most that anyone ends with", str(goods), most, str(goods - 1))
        state = f"{judged.coalition}, {yes(judged.pareto_efficient)}"
        yield Claim(f"{title}: externality, Pareto-efficient", "low, yes", state, "low, no")
