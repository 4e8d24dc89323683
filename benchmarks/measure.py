"""What the benchmarks share: timers, the C++ baseline, real tables, and the form of a result."""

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
# A child process inherits its parent's peak memory, so each measured program is started by this
# small script and not by the benchmarks' own process.
_METER = (
    "import resource, subprocess, sys, time; t = time.perf_counter();"
    "run = subprocess.run(sys.argv[1:], capture_output=True, text=True);"
    "run.returncode and sys.exit(run.stderr);"
    "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Figure:
    """One result of a benchmark. `least` and `most` are optional targets for the ratio."""

    work: str
    detail: str
    ratio: float | None = None
    least: float | None = None
    most: float | None = None

    def row(self) -> str:
        """The result as a row of a Markdown table."""
        target = ""
        if self.least:
            target = f"≥ {self.least:g}"
        elif self.most:
            target = f"≤ {self.most:.3g}"
        ratio = "" if self.ratio is None else f"{self.ratio:,.{2 if self.ratio < 10 else 0}f}"
        if self.ratio and not (self.least or 0) <= self.ratio <= (self.most or self.ratio):
            ratio = f"**{ratio}, missed**"
        return f"| {self.work} | {self.detail} | {ratio} | {target} |"


Figures = Iterator[Figure]


def duration(seconds: float) -> str:
    """Format a time to three significant figures, in a suitable unit."""
    if seconds >= 1:
        return f"{seconds:.3g} s"
    if seconds >= 1e-3:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds * 1e6:.3g} µs"


def against(ours: float, other: float) -> str:
    """Format two times for comparison."""
    return f"{duration(ours)} against {duration(other)}"


def best_of(work: Callable[[], object], repeats: int = 5) -> float:
    """Call `work` several times, and return the shortest time in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def process(*arguments: object, repeats: int = 3) -> tuple[float, float]:
    """Run a program several times, and return its shortest time (s) and its peak memory (MB)."""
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
    """Time the C++ baseline, and return its mean seconds for one instance.

    The benchmarks stop if the baseline and the engine find different numbers of swaps.
    """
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
    """Find a table of real data by its file name. If it is missing, say so and return None."""
    for folder in (ROOT / "examples", DATA):
        if (folder / name).exists():
            return folder / name
    print(f"Left out: {name} is not in ../shared/data.", file=sys.stderr)
    return None


@cache
def real(path: Path) -> cs.Instance:
    """Read a table of real data as an instance, with competition levels from overlap."""
    options = cs.ReadOptions(good_column="Species Name" if "birds" in path.name else None)
    with collect_warnings():
        return cs.read_instance(path, "overlap", options=options)
