"""Time whole commands, including start-up and the reading and writing of files."""

import compileall
import sys
import tempfile

from benchmarks.measure import (
    CLEARSWAP,
    ROOT,
    Figure,
    Figures,
    against,
    baseline,
    best_of,
    process,
    real,
    table,
)
from clearswap.lab import Cell, simulate


def commands() -> Figures:
    """Time start-up, and then `plan` and `verify` on a large table."""
    compileall.compile_dir(ROOT / "src", quiet=1)  # An installed package has its bytecode ready.
    yield _against_numpy("`clearswap --help`", ["--help"], most=2)
    small = ["plan", ROOT / "examples" / "airlines-top5.csv", "--competition", "overlap"]
    yield _against_numpy(
        "`plan` of `airlines-top5.csv`, with no compiled code on disk", small, most=4
    )
    if path := table("openflights.csv"):
        given = [path, "--competition", "overlap"]
        whole, memory = process(*CLEARSWAP, "plan", *given, "--out", "swaps.csv")
        theirs = baseline((real(path),))
        work = "The `plan` command on `openflights.csv`"
        yield Figure(
            f"{work}, against the baseline's planning",
            against(whole, theirs),
            theirs / whole,
            least=15,
        )
        yield Figure("Its peak memory, against 500 MB", f"{memory:.0f} MB", memory / 500, most=1)
        for target, most in (("plan.xlsx", 5), ("report.html", 10)):
            seconds, _ = process(*CLEARSWAP, "plan", *given, "--out", target, repeats=2)
            work = f"The same with `--out {target}`, against `--out swaps.csv`"
            yield Figure(work, against(seconds, whole), seconds / whole, most=most)
        process(*CLEARSWAP, "plan", *given, "--out", "plan.json", repeats=1)
        for kind, source in (
            ("record", ["plan.json"]),
            ("swaps file", [*given, "--swaps", "swaps.csv"]),
        ):
            checked, _ = process(*CLEARSWAP, "verify", *source)
            yield Figure(
                f"`verify` of its {kind}, against `plan`",
                against(checked, whole),
                checked / whole,
                most=3,
            )


def _against_numpy(work: str, arguments: list[object], most: float) -> Figure:
    """Time a command against importing NumPy.

    The two are run in turn, because a computer's speed drifts. The command starts each time with an
    empty cache of compiled code.
    """
    ours, numpy = [], []
    for _ in range(15):
        with tempfile.TemporaryDirectory() as cache:
            ours.append(
                process("env", f"NUMBA_CACHE_DIR={cache}", *CLEARSWAP, *arguments, repeats=1)[0]
            )
        numpy.append(process(sys.executable, "-c", "import numpy", repeats=1)[0])
    detail = against(min(ours), min(numpy))
    return Figure(f"{work}, against importing NumPy", detail, min(ours) / min(numpy), most=most)


def workers() -> Figures:
    """Time a simulation on one core and on two, both from Python and as a command."""
    cell = Cell(50, 50, 0.5, 400_000)
    simulate([Cell(50, 50, 0.5, 1)])
    one, two = (best_of(lambda count=count: simulate([cell], workers=count), 1) for count in (1, 2))
    yield Figure("`simulate()`, two workers against one", against(two, one), one / two, least=1.8)
    run = [*CLEARSWAP, "simulate", *(f"--{key}={value}" for key, value in vars(cell).items())]
    one, two = (process(*run, "--workers", count, repeats=1)[0] for count in (1, 2))
    yield Figure("The same as a command", against(two, one), one / two, least=1.8)
