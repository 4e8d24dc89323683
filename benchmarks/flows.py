"""Time the engine against a simple alternative: a SciPy maximum flow for each side of a pair."""

import sys

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

import clearswap as cs
from benchmarks.engine import time_planning
from benchmarks.measure import Figure, Figures, against, best_of, real, table


def counts_by_flow(pool: cs.Instance) -> np.ndarray:
    """Compute CLEAR's number of swaps for each pair by maximum flow.

    Each member's graph is built once, and only its capacities change.
    """
    size, width = pool.holdings.shape
    graphs = []
    for own in pool.holdings:
        graph = np.zeros((size + width + 2,) * 2, np.int32)
        graph[0, 1 : size + 1] = graph[size + 1 : -1, -1] = 1
        graph[1 : size + 1, size + 1 : -1] = pool.holdings & ~own
        graphs.append(sparse.csr_array(graph))
    due = np.zeros((size, size), np.int32)

    def max_swaps(i: int, j: int) -> int:
        graphs[i].data[:size] = due[i]
        graphs[i].data[j] = width
        return int(maximum_flow(graphs[i], 0, size + width + 1).flow_value - due[i].sum())

    for i, j in pool.pair_order:
        due[i, j] = due[j, i] = min(max_swaps(i, j), max_swaps(j, i))
    return due


def flows() -> Figures:
    """Time the engine against `counts_by_flow`, which only counts swaps and chooses no goods."""
    for path in filter(None, map(table, ("airlines.csv", "birds-all.csv"))):
        pool = real(path)
        if not np.array_equal(counts_by_flow(pool), cs.plan(pool).swaps.pair_counts):
            sys.exit(f"Maximum flow and the engine disagree on {path.name}.")
        ours, theirs = time_planning(pool), best_of(lambda pool=pool: counts_by_flow(pool), 2)
        work = f"Planning `{path.name}`, against a SciPy maximum flow a pair"
        yield Figure(work, against(ours, theirs), theirs / ours)
