"""Clocks, the baseline program, and the inputs that the parts share."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import clearswap as cs
from clearswap.model.errors import collect_warnings

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build" / "bench"
DATA = ROOT.parent / "shared" / "data"
CLEARSWAP = [str(Path(sys.executable).with_name("clearswap"))]
# A child inherits its parent's peak memory, so a small go-between starts it.
_METER = (
    "import resource, subprocess, sys, time; t = time.perf_counter();"
    "run = subprocess.run(sys.argv[1:], capture_output=True, text=True);"
    "run.returncode and sys.exit(run.stderr);"
    "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Figure:
    """One result. A target is a ratio to reach (`least`) or to stay under (`most`)."""

    work: str
    detail: str
    ratio: float | None = None
    least: float | None = None
    most: float | None = None

    def row(self) -> str:
        """The result as a row of a Markdown table."""
        target = f"≥ {self.least:g}" if self.least else f"≤ {self.most:.3g}" if self.most else ""
        ratio = "" if self.ratio is None else f"{self.ratio:,.{2 if self.ratio < 10 else 0}f}"
        if self.ratio and not (self.least or 0) <= self.ratio <= (self.most or self.ratio):
            ratio = f"**{ratio}, missed**"
        return f"| {self.work} | {self.detail} | {ratio} | {target} |"


Figures = Iterator[Figure]


def spell(seconds: float) -> str:
    """A time to three figures."""
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def against(ours: float, other: float) -> str:
    """Two times side by side."""
    return f"{spell(ours)} against {spell(other)}"


def best_of(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def process(*arguments: object, repeats: int = 3) -> tuple[float, float]:
    """The shortest time in seconds, and the peak memory in MB, of a program."""
    meter = [sys.executable, "-S", "-c", _METER, *map(str, arguments)]
    runs = [subprocess.check_output(meter, cwd=WORK).split() for _ in range(repeats)]
    return min(float(run[0]) for run in runs), max(int(run[1]) for run in runs) / 1024


@cache
def _baseline_program() -> Path:
    source = Path(__file__).with_name("baseline.cpp")
    subprocess.run(["g++", "-O2", "-o", WORK / "baseline", source], check=True)
    return WORK / "baseline"


@cache
def baseline(instances: Sequence[cs.Instance]) -> float:
    """The baseline's mean seconds an instance. It must find as many swaps as the engine."""
    lines = []
    for pool in instances:
        lines.append(f"{len(pool.members)} {len(pool.goods)} {len(pool.pair_order)}")
        lines += [(row.view("u1") + ord("0")).tobytes().decode() for row in pool.holdings]
        lines += [f"{i} {j}" for i, j in pool.pair_order.tolist()]
    swaps, times = sum(len(cs.plan(pool).swaps) for pool in instances), list[float]()
    while len(times) < 5 and sum(times) * len(instances) < 1:
        run = [_baseline_program(), "123"]
        _, found, ms = subprocess.check_output(run, input="\n".join(lines), text=True).split()
        if int(found) != swaps:
            sys.exit(f"The baseline finds {found} swaps and the engine {swaps}.")
        times.append(float(ms) / 1000)
    return min(times)


def table(name: str) -> Path | None:
    """A real table, or None if it is not at hand."""
    for folder in (ROOT / "examples", DATA):
        if (folder / name).exists():
            return folder / name
    print(f"Left out: {name} is not in ../shared/data.", file=sys.stderr)
    return None


@cache
def real(path: Path) -> cs.Instance:
    """A real table's instance, with levels by overlap."""
    options = cs.ReadOptions(good_column="Species Name" if "birds" in path.name else None)
    with collect_warnings():
        return cs.read_instance(path, "overlap", options=options)
