"""A round of `max-swaps` as a matching of slots."""

import math
import time
from functools import cache

import numpy as np

from clearswap.model import History, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.formatting import amount, counted
from clearswap.model.matching import Graph, Proof
from clearswap.model.progress import report_progress
from clearswap.model.slots import slot_graph
from clearswap.protocols.max_swaps.optimum import Optimum


def best_round(history: History, seconds: float) -> Optimum:
    """Solve the next round. Step 1 always finishes; steps 2 and 3 can run out of time."""
    slots = slot_graph(history)
    if not slots.graph.size:
        return Optimum(Swaps.of(history.instance), True, "no swap is possible")
    from clearswap.protocols.blossom.three_steps import best_matching

    load_solver()
    choice = best_matching(slots.graph, time.monotonic() + seconds, report_progress)
    swaps = slots.swaps(choice.edges)
    most = f"no plan has more than {counted(len(swaps), 'swap')}"
    if choice.steps_done == 1:
        gain = sum(slots.graph.weights[choice.edges].tolist())
        short = amount(choice.shortfall * history.instance.valuation.gain_step)
        share = math.ceil(1000 * choice.shortfall / max(1, gain + choice.shortfall)) / 10
        finding = (
            f"{most}, but the gain is not proved the largest: it can be {short} ({share}%) short"
        )
        return Optimum(swaps, False, finding, ran_out_of_time=True)
    finding = f"{most}, nor as many with a larger gain"
    if choice.steps_done == 2:
        return Optimum(swaps, False, f"{finding}, but ties are not settled", ran_out_of_time=True)
    return Optimum(swaps, True, f"it is proved that {finding}")


def prove(graph: Graph, hint: Indices, seconds: float) -> Proof | None:
    """Solve a graph of slots for `verify`, starting from `hint`. Return None if time runs out."""
    from clearswap.protocols.blossom.three_steps import best_matching

    load_solver()
    return best_matching(graph, time.monotonic() + seconds, report_progress, hint).proof


@cache
def load_solver() -> None:
    """Compile the solver before the timer starts, so that a first run plans like later ones."""
    from clearswap.protocols.blossom.three_steps import best_matching

    report_progress("loading the solver (its first run compiles it)")
    one_edge = Graph(2, np.array([[0, 1]], np.int32), np.ones(1, np.int64))
    best_matching(one_edge, math.inf, lambda _: None)
