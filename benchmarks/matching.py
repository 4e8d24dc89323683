"""Time the matching solver of `max-swaps` against the LEMON library on the same graphs."""

import math
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np

import clearswap as cs
from benchmarks.measure import CLEARSWAP, WORK, Figure, Figures, against, best_of, process, table
from clearswap import lab
from clearswap.model.errors import collect_warnings
from clearswap.model.matching import Graph
from clearswap.model.slots import slot_graph
from clearswap.protocols.blossom.three_steps import best_matching

# This is added to the weight of each edge. It is large enough that, on these graphs, the heaviest
# matching has the most edges, and small enough that LEMON's total does not overflow.
_BONUS = 2**44


@cache
def _lemon_program() -> Path | None:
    source = Path(__file__).with_name("lemon_matching.cpp")
    built = subprocess.run(["g++", "-O2", "-o", WORK / "lemon", source, "-llemon"], check=False)
    if built.returncode:
        print("Left out: the matching needs LEMON (Debian: liblemon-dev).", file=sys.stderr)
        return None
    return WORK / "lemon"


def _time_lemon(graph: Graph, count: int, gain: int) -> float:
    """Time LEMON on steps 1 and 2, in seconds.

    The benchmarks stop unless LEMON finds the same number of edges and the same gain as our solver.
    """
    path, times = WORK / "graph.txt", list[float]()
    rows = np.column_stack([graph.ends, graph.weights + _BONUS])
    np.savetxt(path, rows, "%d", header=f"{graph.size} {len(rows)}", comments="")
    while len(times) < 3 and sum(times) < 5:
        with path.open() as edges:
            found, weight, ms = subprocess.check_output(
                [str(_lemon_program())], stdin=edges
            ).split()
        if (int(found), int(weight)) != (count, gain + count * _BONUS):
            sys.exit(f"LEMON finds {found!r} edges of weight {weight!r}, unlike the solver.")
        times.append(float(ms) / 1000)
    path.unlink()
    return min(times)


def _time_both_solvers(pool: cs.Instance) -> tuple[str, float, float]:
    """Solve an instance's graph. Return its size in words, our seconds and LEMON's seconds."""
    graph = slot_graph(cs.History(pool)).graph
    solve = partial(best_matching, graph, math.inf, lambda _: None)
    edges = solve().edges
    ours = best_of(solve, 2)
    return (
        f"{len(graph.weights):,} edges",
        ours,
        _time_lemon(graph, len(edges), int(graph.weights[edges].sum())),
    )


def matching() -> Figures:
    """Time our three steps, with their certificates, against LEMON on the first two steps."""
    if _lemon_program() is None:
        return
    for name in ("airlines-flights.csv", "wells-2008.csv", "wells.csv"):
        if (path := table(name)) is None:
            continue
        with collect_warnings():
            pool = cs.read_instance(path, "overlap", options=cs.ReadOptions(value_column="value"))
        size, ours, lemon = _time_both_solvers(pool)
        target = 3 if name == "wells-2008.csv" else None
        yield Figure(f"Solving `{name}`, {size}", against(ours, lemon), ours / lemon, most=target)
        if name == "wells.csv":
            options = "--competition=overlap", "--value-column=value", "--time-limit=3600"
            seconds, memory = process(*CLEARSWAP, "plan", path, *options, repeats=2)
            work = "The whole `plan` command on it, against LEMON's solving"
            yield Figure(work, against(seconds, lemon), seconds / lemon, most=1)
            yield Figure(
                "Its peak memory, against 2,000 MB", f"{memory:,.0f} MB", memory / 2000, most=1
            )
    size, ours, lemon = _time_both_solvers(lab.Cell(100, 100, 0.5, 1, spread=100).instance(0, 0))
    yield Figure(
        f"Solving 100 x 100, density 0.5, spread 100, {size}", against(ours, lemon), ours / lemon
    )
