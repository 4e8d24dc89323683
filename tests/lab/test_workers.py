"""Simulation on a real Dask cluster and on local processes, including when a process fails."""

import os
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import distributed
import pytest

from clearswap.lab import Cell, simulate, simulation
from tests.support import command

GRID = "simulate", "--members=5", "--goods=9", "--density=0.4", "--trials=400"
KILLERS = """
import os, signal

def kills_its_worker(history):
    os.kill(os.getpid(), signal.SIGKILL)

def kills_the_scheduler(history):
    os.kill(int(open("scheduler.pid").read()), signal.SIGKILL)
    signal.pause()
"""


class Cluster(ExitStack):
    """A scheduler and its workers, each a process on loopback."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.scheduler_file = folder, str(folder / "scheduler.json")
        (folder / "killers.py").write_text(KILLERS)
        (folder / "bare").mkdir()
        (folder / "bare" / "clearswap.py").write_text("raise ModuleNotFoundError('clearswap')")

    def start(self, workers=1, threads=1, bare=None):
        """Start the cluster. `bare` names a role, scheduler or worker, that lacks clearswap."""
        scheduler = self._process("scheduler", bare, "--port=0")
        (self.folder / "scheduler.pid").write_text(str(scheduler.pid))
        options = "--no-nanny", f"--nthreads={threads}"
        self.workers = [self._process("worker", bare, *options) for _ in range(workers)]
        self.client = distributed.Client(scheduler_file=self.scheduler_file, timeout=60)
        self.enter_context(self.client).wait_for_workers(workers, timeout=60)
        return self.client.scheduler.address

    def _process(self, role, bare, *options):
        arguments = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
        arguments += ["--scheduler-file", self.scheduler_file, "--host", "127.0.0.1"]
        arguments += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        path = {"PYTHONPATH": "bare" if role == bare else "."}
        process = subprocess.Popen(arguments, cwd=self.folder, env=os.environ | path)
        self.enter_context(process)
        self.callback(process.kill)
        return process


@pytest.fixture
def cluster(desk):
    with Cluster(desk) as started:
        yield started


def untimed(results):
    return [replace(result, ms_per_trial=0) for result in results]


def error_of_simulate(*arguments):
    """Run the command, check that it fails with one line of error, and return that line."""
    environment = os.environ | {"PYTHONPATH": "."}
    result = subprocess.run(
        command(*GRID, *arguments), capture_output=True, text=True, env=environment, timeout=240
    )
    assert result.returncode == 2, result.stderr
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1, result.stderr
    return result.stderr


def test_a_lost_workers_batches_go_to_the_others(cluster, monkeypatch):
    monkeypatch.setattr(simulation, "_ENTRIES_PER_BATCH", 20_000)
    address = cluster.start(workers=2)
    cells = [Cell(8, 70, 0.3, 3_000), Cell(5, 9, 0.4, 10_000, clusters=3)]

    def kill_one(done, total):
        if done == 5:
            assert all(cluster.client.processing().values())
            cluster.workers[0].kill()

    results = simulate(cells, scheduler=address, on_progress=kill_one)
    assert cluster.workers[0].wait() == -9
    assert len(cluster.client.nthreads()) == 1
    assert untimed(results) == untimed(simulate(cells))


def test_max_swaps_on_a_worker_with_two_threads(cluster):
    cells = [Cell(5, 9, 0.4, 100)]
    [there] = simulate(cells, protocol="max-swaps", scheduler=cluster.start(threads=2))
    [here] = simulate(cells, protocol="max-swaps")
    assert there.mean_swaps == here.mean_swaps
    assert here.mean_swaps > 0


@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_a_scheduler_or_worker_without_clearswap_is_reported(cluster, role):
    line = error_of_simulate("--scheduler", cluster.start(bare=role))
    assert f"the Dask {role} at" in line
    assert "install clearswap" in line


def test_a_lost_scheduler_is_reported(cluster):
    address = cluster.start()
    cluster.client.close()
    line = error_of_simulate("--scheduler", address, "--protocol", "killers:kills_the_scheduler")
    assert "was lost; restart it" in line


def test_a_killed_local_worker_is_reported(cluster):
    line = error_of_simulate("--workers=2", "--protocol", "killers:kills_its_worker")
    assert "a worker process stopped" in line
