"""HiGHS beside other threads, and under Ctrl-C."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import clearswap as cs
from clearswap.protocols.max_swaps import by_classes
from tests.support import random_instance

# A market split problem, which no solver finishes. Ctrl-C comes once the search is under way.
INTERRUPTED = """
import os, signal, threading
import numpy as np
from clearswap.protocols.highs import Program

weights = np.random.default_rng(0).integers(0, 100, (8, 70))
rows, columns = np.nonzero(weights)
program, halves = Program(np.ones(70), 70), weights.sum(axis=1) // 2
program.add_rows(halves, halves, rows, columns, weights[rows, columns])
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
program.maximise(np.ones(70), seconds=10_000)
"""


def test_several_threads_can_search_at_once():
    pools = [random_instance(seed, 10, 40, 0.3) for seed in range(4)]
    gate = threading.Barrier(len(pools))

    def max_swaps(pool):
        gate.wait()
        return len(by_classes.best_first_round(pool, 60).swaps)

    with ThreadPoolExecutor(len(pools)) as threads:
        together = list(threads.map(max_swaps, pools))
    assert together == [len(cs.plan(pool, "max-swaps").swaps) for pool in pools]


def test_ctrl_c_stops_a_search_and_prints_nothing():
    result = subprocess.run(
        [sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, timeout=120
    )
    assert result.returncode == -signal.SIGINT
    assert result.stdout == ""
