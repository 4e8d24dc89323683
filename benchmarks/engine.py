"""Time the engine against the C++ baseline, and against itself at other sizes."""

import sys
from dataclasses import replace

import numpy as np

import clearswap as cs
from benchmarks.measure import (
    Figure,
    Figures,
    against,
    baseline,
    best_of,
    duration,
    process,
    real,
    table,
)
from clearswap.lab import PAPER_CELLS, Cell
from clearswap.lab.trials import Batch
from clearswap.protocols.clear import clear, clear_fast


def time_planning(
    *instances: cs.Instance, protocol: cs.Protocol = clear, repeats: int = 5
) -> float:
    """Time a protocol, and return its mean seconds for one instance.

    Sorting the pairs is not counted, because the baseline is given them already sorted.
    """
    histories = [cs.History(pool) for pool in instances]
    seconds = best_of(lambda: [len(protocol(history)) for history in histories], repeats)
    return seconds / len(instances)


def _instances_of(cell: Cell) -> tuple[cs.Instance, ...]:
    return tuple(cell.instance(0, trial) for trial in range(cell.trials))


def engine() -> Figures:
    """Time the planning of single instances, random and real."""
    for size, trials, least in ((100, 50, 20), (1000, 1, 200)):
        for density in (0.1, 0.5, 0.9):
            instances = _instances_of(Cell(size, size, density, trials))
            yield _against_baseline(f"{size} x {size}, density {density}", instances, least)
    if path := table("openflights.csv"):
        yield _against_baseline("`openflights.csv`", (real(path),), None)
        ours, theirs = (
            time_planning(real(path), protocol=clear_fast, repeats=25),
            baseline((real(path),)),
        )
        yield Figure("The same with `clear-fast`", against(ours, theirs), theirs / ours, least=400)
        first = cs.Exchange.start(real(path))
        one, two = time_planning(real(path)), _time_round_2(first, repeats=5)
        yield Figure(
            "Its round 2 with 10% rejected, against round 1", against(two, one), two / one, most=3
        )


def _time_round_2(first: cs.Exchange, repeats: int) -> float:
    """Time closing round 1 with 10% of its swaps rejected, and planning round 2."""
    answers = np.full((len(first.proposals), 2), cs.Answer.ACCEPT, np.int8)
    answers[np.random.default_rng(0).random(len(answers)) < 0.1] = cs.Answer.REJECT
    return best_of(lambda: first.close(answers), repeats)


def _against_baseline(work: str, instances: tuple[cs.Instance, ...], least: float | None) -> Figure:
    theirs, ours = baseline(instances), time_planning(*instances)
    whole = best_of(lambda: [len(cs.plan(replace(pool)).swaps) for pool in instances], 3)
    detail = (
        f"{against(ours, theirs)}; `cs.plan`, sorting included, {duration(whole / len(instances))}"
    )
    return Figure(f"Planning {work}", detail, theirs / ours, least=least)


def cells() -> Figures:
    """Time batches of trials for each of the paper's 30 cells."""
    for cell in PAPER_CELLS:
        cell = replace(cell, trials=200_000 // cell.members**2 + 30)
        batch = Batch(cell, 0, "clear", range(cell.trials))
        ours = min(batch.run().seconds for _ in range(5)) / cell.trials
        theirs = baseline(_instances_of(cell))
        work = f"Batches of {cell.members} x {cell.goods}, density {cell.density}"
        yield Figure(work, against(ours, theirs), theirs / ours, least=2)


def scale() -> Figures:
    """Measure how time and memory grow on instances with many goods or many members."""
    narrow, wide = (
        time_planning(*_instances_of(Cell(50, goods, 0.1, 1))) for goods in (10_000, 100_000)
    )
    work = "50 members, 100,000 goods against 10,000"
    yield Figure(f"{work}: time", against(wide, narrow), wide / narrow, most=20)
    low, high = (_peak_memory(50, goods, 0.1) for goods in (10_000, 100_000))
    idle = _peak_memory(2, 8_192, 0.1)
    detail = (
        f"{high - idle:.0f} MB against {low - idle:.1f} MB, above the loaded engine's {idle:.0f}"
    )
    yield Figure(f"{work}: memory", detail, (high - idle) / (low - idle), most=12)
    for members, goods in ((5_000, 5_000), (100, 1_000_000)):
        [pool] = _instances_of(Cell(members, goods, 0.1, 1))
        swaps = len(clear_fast(cs.History(pool)))
        seconds = best_of(lambda pool=pool: clear(cs.History(pool)), 2)
        detail = (
            f"{swaps:,} swaps in {duration(seconds)}; {_peak_memory(members, goods, 0.1):,.0f} MB"
        )
        yield Figure(f"Planning {members:,} x {goods:,}, density 0.1", detail)
        fast = time_planning(pool, protocol=clear_fast, repeats=2)
        yield Figure(
            "The same with `clear-fast`, against `clear`", against(fast, seconds), fast / seconds
        )
    yield from _sparse_with_clear_fast()


def _sparse_with_clear_fast() -> Figures:
    _, small = _time_sparse(500, 2_000, repeats=15)
    first, large = _time_sparse(5_000, 20_000, repeats=2)
    swaps = len(first.proposals)
    yield Figure(
        "`clear-fast` a swap, density 0.01, one level: 5,000 x 20,000 against 500 x 2,000",
        f"{large * 1e9:.0f} ns against {small * 1e9:.0f}; {swaps:,} in {duration(large * swaps)}",
        large / small,
        most=2.5,
    )
    one, two = large * swaps, _time_round_2(first, repeats=2)
    work = "Round 2 of the larger with 10% rejected, against round 1"
    yield Figure(work, against(two, one), two / one, most=3)


def _time_sparse(members: int, goods: int, repeats: int) -> tuple[cs.Exchange, float]:
    """Plan a sparse instance with `clear-fast`. Return round 1 and the seconds for one swap."""
    holdings = np.random.default_rng(0).random((members, goods), np.float32) < 0.01
    pool = cs.Instance.from_matrix(holdings, 0.1)
    first = cs.Exchange.start(pool, "clear-fast")
    return first, time_planning(pool, protocol=clear_fast, repeats=repeats) / len(first.proposals)


def _peak_memory(members: int, goods: int, density: float) -> float:
    script = f"from clearswap import lab; lab.Cell({members}, {goods}, {density}, 1).history(0, 0)"
    return process(sys.executable, "-c", script, repeats=1)[1]
