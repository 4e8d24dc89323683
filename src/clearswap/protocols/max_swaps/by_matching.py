"""A round of `max-swaps` as a matching of slots."""

import hashlib
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from functools import cache

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.formatting import amount, counted
from clearswap.model.matching import Graph, Proof
from clearswap.model.progress import report_progress
from clearswap.model.slots import slot_graph
from clearswap.protocols import engine
from clearswap.protocols.blossom import three_steps
from clearswap.protocols.blossom.auction import guess_duals
from clearswap.protocols.max_swaps.optimum import Optimum
from clearswap.protocols.running import uncompiled

_PYTHON_STEPS_PER_EDGE = 100
_REMOVALS_PER_SOLVE = 16
"""So many solves without a member are allowed in plain Python where one full solve is."""
_recent_proofs: deque[tuple[bytes, Proof]] = deque(maxlen=4)
"""The proofs of the rounds that this process planned last, each with its graph's `_digest`."""


def best_round(history: History, seconds: float) -> Optimum:
    """Solve the next round. Step 1 always finishes; steps 2 and 3 can run out of time."""
    slots = slot_graph(history)
    if not slots.graph.size:
        return Optimum(Swaps.of(history.instance), True, "no swap is possible")
    with _solver_for(slots.graph):
        choice = three_steps.best_matching(slots.graph, time.monotonic() + seconds, report_progress)
    if choice.proof is not None:
        _recent_proofs.append((_digest(slots.graph), choice.proof))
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
    return Optimum(swaps, True, f"it is proved that {finding}", is_hard=choice.needed_auction)


def prove(graph: Graph, hint: Indices, seconds: float) -> Proof | None:
    """Solve a graph of slots for `verify`, starting from `hint`. Return None if time runs out.

    A graph that this process has just planned is not solved again.
    """
    deadline = time.monotonic() + seconds
    if recent := list(_recent_proofs):
        digest = _digest(graph)
        for known, proof in recent:
            if known == digest and time.monotonic() < deadline:
                return deepcopy(proof)
    with _solver_for(graph):
        return three_steps.best_matching(
            graph, time.monotonic() + seconds, report_progress, hint
        ).proof


def worth_without(instance: Instance, seconds: float) -> Callable[[int], Indices | None] | None:
    """Return a function from a member to the worth that all receive in round 1 if it stays out.

    Each call starts from the optimum with that member, and several threads may call at once. Every
    solve may take `seconds`. If one runs out of time, None stands in for its result.
    """
    slots = slot_graph(History(instance))
    graph = slots.graph
    if not graph.size:
        return lambda _: instance.valuation.worth_received(slots.members, slots.goods, 1)

    proof = prove(graph, np.empty(0, np.int32), seconds)
    if proof is None:
        return None
    # Where the optimum has blossoms, each member's solve is nearly as much work as a full one.
    members = len(instance.participants)
    solves = members if len(proof.heaviest.parents) else members / _REMOVALS_PER_SOLVE
    with _solver_for(graph, solves):
        removals = three_steps.Removals(graph, proof)

    def received_without(member: int) -> Indices | None:
        with _solver_for(graph, solves):
            is_filled = removals.matched_without(
                slots.members == member, time.monotonic() + seconds, report_progress
            )
        if is_filled is None:
            return None
        return instance.valuation.worth_received(
            slots.members[is_filled], slots.goods[is_filled], 1
        )

    return received_without


def _digest(graph: Graph) -> bytes:
    digest = hashlib.sha256(str(graph.size).encode())
    for array in (graph.ends, graph.weights):
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def _solver_for(graph: Graph, solves: float = 1) -> AbstractContextManager[None]:
    """Choose between plain Python and compiled code, which find the same matching."""
    if max(1, solves) * len(graph.weights) * _PYTHON_STEPS_PER_EDGE <= engine.max_python_steps():
        return uncompiled()
    load_solver()
    return nullcontext()


@cache
def load_solver() -> None:
    """Compile the solver before the timer starts, so that a first run plans like later ones."""
    report_progress("loading the solver (its first run compiles it)")
    one_edge = Graph(2, np.array([[0, 1]], np.int32), np.ones(1, np.int64))
    three_steps.best_matching(one_edge, math.inf, lambda _: None)
    guess_duals(one_edge, lambda _: None)
