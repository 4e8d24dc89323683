"""The engine against the baseline, and against itself at other sizes."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

import clearswap as cs
from benchmarks.measure import (
    Figure,
    Figures,
    against,
    baseline,
    best_of,
    process,
    real,
    spell,
    table,
)
from clearswap.lab import PAPER_CELLS, Cell
from clearswap.lab.trials import Batch
from clearswap.protocols.clear import clear
from clearswap.protocols.engine import next_round


def planning(*instances: cs.Instance) -> float:
    """Seconds from an instance with sorted pairs to its proposals, as for the baseline."""
    histories = [cs.History(pool) for pool in instances]
    return best_of(lambda: [len(clear(history)) for history in histories]) / len(instances)


def _drawn(cell: Cell) -> tuple[cs.Instance, ...]:
    return tuple(cell.instance(0, trial) for trial in range(cell.trials))


def engine() -> Figures:
    """Single instances."""
    for size, trials, least in ((100, 50, 20), (1000, 1, 200)):
        for density in (0.1, 0.5, 0.9):
            instances = _drawn(Cell(size, size, density, trials))
            yield _versus(f"{size} x {size}, density {density}", instances, least)
    if path := table("openflights.csv"):
        yield _versus("`openflights.csv`", (real(path),), 200)
        yield from _where_time_goes(real(path))
        first = cs.Exchange.start(real(path))
        rejected = np.random.default_rng(0).random((len(first.proposals), 1)) < 0.1
        answers = np.where(rejected, cs.Answer.REJECT, cs.Answer.ACCEPT).repeat(2, axis=1)
        one, two = planning(real(path)), best_of(lambda: first.close(answers))
        yield Figure(
            "Its round 2 with 10% rejected, against round 1", against(two, one), two / one, most=3
        )


def _versus(work: str, instances: tuple[cs.Instance, ...], least: float) -> Figure:
    theirs, ours = baseline(instances), planning(*instances)
    whole = best_of(lambda: [len(cs.plan(replace(pool)).swaps) for pool in instances], 3)
    detail = (
        f"{against(ours, theirs)}; `cs.plan`, sorting included, {spell(whole / len(instances))}"
    )
    return Figure(f"Planning {work}", detail, theirs / ours, least=least)


def _where_time_goes(pool: cs.Instance) -> Figures:
    for work, settings in (
        ("with no searches", {"retrospect": False}),
        (
            "with short searches that give the same counts",
            {"retrospect": True, "short_searches": True},
        ),
    ):
        seconds = best_of(partial(next_round, cs.History(pool), pool.pair_order, **settings))
        yield Figure(f"The same {work}", spell(seconds), baseline((pool,)) / seconds)


def cells() -> Figures:
    """The paper's 30 cells, in batches."""
    for cell in PAPER_CELLS:
        cell = replace(cell, trials=200_000 // cell.members**2 + 30)
        batch = Batch(cell, 0, "clear", range(cell.trials))
        ours = min(batch.run().seconds for _ in range(5)) / cell.trials
        theirs = baseline(_drawn(cell))
        work = f"Batches of {cell.members} x {cell.goods}, density {cell.density}"
        yield Figure(work, against(ours, theirs), theirs / ours, least=2)


def scale() -> Figures:
    """Wide and large instances."""
    narrow, wide = (planning(*_drawn(Cell(50, goods, 0.1, 1))) for goods in (10_000, 100_000))
    work = "50 members, 100,000 goods against 10,000"
    yield Figure(f"{work}: time", against(wide, narrow), wide / narrow, most=20)
    low, high = (_peak(50, goods, 0.1) for goods in (10_000, 100_000))
    idle = _peak(2, 8_192, 0.1)
    detail = (
        f"{high - idle:.0f} MB against {low - idle:.1f} MB, above the loaded engine's {idle:.0f}"
    )
    yield Figure(f"{work}: memory", detail, (high - idle) / (low - idle), most=12)
    for members, goods in ((5_000, 5_000), (100, 1_000_000)):
        [pool] = _drawn(Cell(members, goods, 0.1, 1))
        swaps = cs.plan(pool).swaps.array
        seconds = best_of(lambda pool=pool: clear(cs.History(pool)), 2)
        detail = f"{len(swaps):,} swaps in {spell(seconds)}; {_peak(members, goods, 0.1):,.0f} MB"
        yield Figure(f"Planning {members:,} x {goods:,}, density 0.1", detail)
        each, copy = (1e9 * total / len(swaps) for total in (seconds, best_of(swaps.copy)))
        yield Figure(
            "The same, against merely writing the result",
            f"{each:.0f} ns a swap against {copy:.1f}",
            each / copy,
        )


def _peak(members: int, goods: int, density: float) -> float:
    script = f"from clearswap import lab; lab.Cell({members}, {goods}, {density}, 1).history(0, 0)"
    return process(sys.executable, "-c", script, repeats=1)[1]
