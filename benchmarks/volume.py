"""Time `clear-even` as whole commands: against other protocols, and as the instance grows."""

import csv
from pathlib import Path

import numpy as np

from benchmarks.measure import CLEARSWAP, WORK, Figure, Figures, against, process, table

_ONE_LEVEL = "--competition", "0.02", "--out", "swaps.csv"
_BY_VOLUME = *_ONE_LEVEL, "--size-column", "value"


def volume() -> Figures:
    """Time `plan`, with one level for all pairs."""
    if path := table("openflights.csv"):
        even, _ = process(*CLEARSWAP, "plan", path, *_ONE_LEVEL, "--protocol", "clear-even")
        clear, _ = process(*CLEARSWAP, "plan", path, *_ONE_LEVEL)
        work = "`clear-even` on `openflights.csv`, against `clear`"
        yield Figure(work, against(even, clear), even / clear, most=2)
    if path := table("wells.csv"):
        yield from _wells(path)
    base, _ = process(*CLEARSWAP, "plan", _random_table(100, 1_000), *_BY_VOLUME)
    for members, goods in ((1_000, 1_000), (100, 10_000)):
        grown, memory = process(
            *CLEARSWAP, "plan", _random_table(members, goods), *_BY_VOLUME, repeats=1
        )
        work = f"{members} x {goods} by volume, density 0.1, against 100 x 1000"
        yield Figure(work, f"{against(grown, base)}, in {memory:,.0f} MB", grown / base)


def _wells(path: Path) -> Figures:
    by_volume, memory = process(*CLEARSWAP, "plan", path, *_BY_VOLUME)
    by_value, _ = process(
        *CLEARSWAP, "plan", path, *_ONE_LEVEL, "--value-column", "value", repeats=2
    )
    work = "`wells.csv` by volume, against by value"
    yield Figure(work, against(by_volume, by_value), by_volume / by_value, most=1)
    yield Figure("Its peak memory, against 1 GB", f"{memory:.0f} MB", memory / 1024, most=1)
    with path.open(encoding="utf-8", newline="") as stream:
        _header, *rows = csv.reader(stream)
    scaled = _write("wells-scaled.csv", [(*names, int(size) * 10**6) for *names, size in rows])
    seconds, _ = process(*CLEARSWAP, "plan", scaled, *_BY_VOLUME)
    work = "The same with sizes a million times as large"
    yield Figure(work, against(seconds, by_volume), seconds / by_volume, most=3)
    process(*CLEARSWAP, "plan", path, *_BY_VOLUME, "--out", "plan.json", repeats=1)
    seconds, _ = process(*CLEARSWAP, "verify", "plan.json")
    work = "`verify` of `wells.csv` by volume, against `plan`"
    yield Figure(work, against(seconds, by_volume), seconds / by_volume)


def _random_table(members: int, goods: int) -> Path:
    """Each member holds each good with probability 0.1, and sizes go from 1 to 1,000."""
    draws = np.random.default_rng(0)
    sizes = draws.integers(1, 1_000, goods, endpoint=True)
    cells = np.argwhere(draws.random((members, goods)) < 0.1).tolist()
    return _write("sized.csv", [(f"m{i}", f"g{good}", sizes[good]) for i, good in cells])


def _write(name: str, rows: list[tuple[object, ...]]) -> Path:
    with (WORK / name).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([("member", "good", "value"), *rows])
    return WORK / name
