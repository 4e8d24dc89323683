import json
from dataclasses import replace

import numpy as np
import pytest

import clearswap as cs
from clearswap.lab import PAPER_CELLS, Cell, simulate, simulation
from tests.support import cli, cli_json

CELLS = [Cell(8, 70, 0.3, 900), Cell(5, 9, 0.4, 900, clusters=3)]


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(simulation, "_ENTRIES_PER_BATCH", 20_000)


def untimed(results):
    return [replace(result, ms_per_trial=0) for result in results]


@pytest.mark.parametrize("protocol", ["clear", "no-retrospect"])
def test_compiled_batches_equal_planning_one_by_one(protocol):
    for result in simulate([replace(cell, trials=200) for cell in CELLS], 3, protocol):
        plans = [result.cell.history(3, trial, protocol) for trial in range(200)]
        incomplete = [
            trial for trial, plan in enumerate(plans) if not plan.final.complete_members()
        ]
        assert result.mean_swaps == sum(len(plan.swaps) for plan in plans) / 200
        assert result.nobody_complete == len(incomplete)
        assert result.kept == tuple(incomplete[:20])
        assert result.interval[0] <= len(incomplete) / 200 <= result.interval[1]


def test_instances_have_the_density_clusters_and_orders_asked_for():
    for clusters, inside in ((1, 0.2), (4, 0.68)):
        held = Cell(200, 200, 0.2, 1, clusters=clusters).instance(0, 0).holdings
        assert held.mean() == pytest.approx(0.2, abs=0.03)
        assert held[::4, ::4].mean() == pytest.approx(inside, abs=0.03)
    _, orders = Cell(3, 1, 0.5, 1).draw(0, range(6000))
    _, counts = np.unique(orders, axis=0, return_counts=True)
    assert counts == pytest.approx([1000] * 6, abs=120)


def test_results_depend_on_the_seed_and_not_on_workers_or_batches(request):
    cells = [*CELLS, Cell(4, 6, 0.4, 60, rejection=0.3)]
    alone = untimed(simulate(cells, 1))
    assert alone[-1].mean_rounds > 1
    assert alone[-1].mean_swaps_lost > 0
    assert untimed(simulate(CELLS, 2)) != alone[:2]
    request.getfixturevalue("small_batches")
    assert untimed(simulate(cells, 1, workers=2)) == alone
    assert untimed(simulate(CELLS, 1, workers=3)) == alone[:2]


@pytest.mark.usefixtures("small_batches")
def test_an_interrupted_run_resumes(tmp_path):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(CELLS, checkpoints=tmp_path, on_progress=interrupt)
    with next(tmp_path.iterdir()).open("a") as stream:
        stream.write('\n[5, {"swa')
    seen = []
    resumed = simulate(CELLS, checkpoints=tmp_path, on_progress=lambda done, _: seen.append(done))
    assert seen[0] == 6
    assert list(tmp_path.iterdir()) == []
    assert untimed(resumed) == untimed(simulate(CELLS))


def test_the_command_writes_tables_a_plot_and_counterexamples(desk):
    grid = "--members", "3,4", "--goods", 9, "--density", 0.4, "--trials", 300
    outs = "--out=r.csv", "--out=r.json", "--out=r.png"
    cells = cli_json("simulate", *grid, "--rejection", 0.3, *outs)["cells"]
    assert json.loads((desk / "r.json").read_text())["cells"] == cells
    assert len((desk / "r.csv").read_text().splitlines()) == 3
    assert (desk / "r.png").read_bytes().startswith(b"\x89PNG")
    saved = [cs.read_record(path) for path in (desk / "counterexamples").iterdir()]
    assert len(saved) == sum(min(20, cell["nobody_complete"]) for cell in cells)
    assert saved
    assert not any(history.final.complete_members() for history in saved)
    assert "interval" in cli("simulate", *grid, "--workers", 1).stdout


def test_the_preset_has_the_papers_trial_counts():
    trials = {(cell.members, cell.density): cell.trials for cell in PAPER_CELLS}
    assert len(trials) == 30
    assert trials[60, 0.1] == 100
    assert trials[20, 0.9] == 10**6
    assert trials[90, 0.5] == 100
