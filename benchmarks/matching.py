"""Time `max-swaps`: its commands against each other, and its solver against the LEMON library."""

import compileall
import math
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

import clearswap as cs
from benchmarks.measure import (
    CLEARSWAP,
    ROOT,
    WORK,
    Figure,
    Figures,
    against,
    best_of,
    process,
    table,
)
from clearswap import lab
from clearswap.model.errors import collect_warnings
from clearswap.model.matching import Graph
from clearswap.model.slots import slot_graph
from clearswap.protocols.blossom.three_steps import best_matching

# This is added to the weight of each edge. It is large enough that, on these graphs, the heaviest
# matching has the most edges, and small enough that LEMON's total does not overflow.
_BONUS = 2**44
_BY_VALUE = "--value-column=value", "--competition=0.02"
_ALL_GAINS = """
import sys, clearswap as cs
pool = cs.read_instance(sys.argv[1], 0.02, options=cs.ReadOptions(value_column="value"))
cs.joining_gains(cs.plan(pool))
"""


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
    """Time the commands of `max-swaps`, and then its solver."""
    compileall.compile_dir(ROOT / "src", quiet=1)  # An installed package has its bytecode ready.
    yield _first_demo()
    yield from _against_planning_wells()
    yield from _against_lemon()


def _first_demo() -> Figure:
    outputs = "--out=swaps.csv", "--out=plan.json", "--out=report.html"
    demo = *CLEARSWAP, "plan", ROOT / "examples" / "airlines-flights.csv", *_BY_VALUE, *outputs
    firsts, laters = [], []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as empty:
            firsts.append(process("env", f"NUMBA_CACHE_DIR={empty}", *demo, repeats=1)[0])
            laters.append(process("env", f"NUMBA_CACHE_DIR={empty}", *demo, repeats=1)[0])
    first, later = min(firsts), min(laters)
    work = "The demo's plan with no compiled code on disk, against a later run"
    return Figure(work, against(first, later), first / later, most=2)


def _against_planning_wells() -> Figures:
    if (wells := table("wells.csv")) is None:
        return
    plan = *CLEARSWAP, "plan", "--time-limit=3600"
    process(*plan, wells, *_BY_VALUE, "--out=wells.json", repeats=1)
    # With --json, the command works out no gains from joining for its summary.
    planning, _ = process(*plan, wells, *_BY_VALUE, "--json", repeats=2)
    dense = _write_dense_table(), "--value-column=value", "--competition=overlap", "--json"
    for work, command, target in (
        ("`verify` of `wells.csv` by value", (*CLEARSWAP, "verify", "wells.json"), 1.5),
        (
            "Planning it, and all 166 gains from joining",
            (sys.executable, "-c", _ALL_GAINS, wells),
            20,
        ),
        ("`plan` of 120 x 280, densities 0.03 to 0.7, values 50 to 99", (*plan, *dense), 6),
    ):
        seconds, memory = process(*command, repeats=2 if target < 2 else 1)
        detail = f"{against(seconds, planning)}, in {memory:,.0f} MB"
        yield Figure(
            f"{work}, against `plan` of `wells.csv`", detail, seconds / planning, most=target
        )


def _write_dense_table() -> Path:
    """Write a table with 21 million possible swaps, in which nearly every slot can be filled."""
    draws = np.random.default_rng(0)
    densities = draws.uniform(0.03, 0.7, (120, 1))
    held, values = draws.random((120, 280)) < densities, draws.integers(50, 100, 280)
    rows = (f"m{member},g{good},{values[good]}\n" for member, good in np.argwhere(held))
    path = WORK / "dense.csv"
    path.write_text("member,good,value\n" + "".join(rows))
    return path


def _against_lemon() -> Figures:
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
