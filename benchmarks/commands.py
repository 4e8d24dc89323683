"""Whole commands, start-up and files included."""

import sys
import tempfile

import xlsxwriter

from benchmarks.measure import (
    CLEARSWAP,
    ROOT,
    WORK,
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
    """Start-up, and the main job."""
    ours, numpy = (
        process(*run, repeats=9)[0]
        for run in ([*CLEARSWAP, "--help"], [sys.executable, "-c", "import numpy"])
    )
    yield Figure(
        "`clearswap --help`, against importing NumPy", against(ours, numpy), ours / numpy, most=2
    )
    small = [*CLEARSWAP, "plan", ROOT / "examples" / "airlines.csv", "--competition", "overlap"]
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (
            process("env", f"NUMBA_CACHE_DIR={cache}", *small, repeats=n)[0] for n in (1, 3)
        )
    yield Figure(
        "A first small `plan`, against a warm one", against(cold, warm), cold / warm, most=5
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


def workers() -> Figures:
    """Simulation on one core and on two, in the library and as a command."""
    cell = Cell(50, 50, 0.5, 400_000)
    simulate([Cell(50, 50, 0.5, 1)])
    one, two = (best_of(lambda count=count: simulate([cell], workers=count), 1) for count in (1, 2))
    yield Figure("`simulate()`, two workers against one", against(two, one), one / two, least=1.8)
    run = [*CLEARSWAP, "simulate", *(f"--{key}={value}" for key, value in vars(cell).items())]
    one, two = (process(*run, "--workers", count, repeats=1)[0] for count in (1, 2))
    yield Figure("The same as a command", against(two, one), one / two, least=1.8)


def reading() -> Figures:
    """Reading 1,000,000 rows against 100,000."""
    for suffix in ("csv", "xlsx"):
        results = []
        for count in (100_000, 1_000_000):
            path = WORK / f"rows.{suffix}"
            rows = [("member", "good")]
            rows += [(f"Firm {k % 499}", f"US{k * 7 % (count // 10)}") for k in range(count)]
            if suffix == "csv":
                path.write_text("".join(f"{member},{good}\n" for member, good in rows))
            else:
                with xlsxwriter.Workbook(path) as book:
                    sheet = book.add_worksheet()
                    for number, row in enumerate(rows):
                        sheet.write_row(number, 0, row)
            script = f"import clearswap as cs; cs.read_instance('{path.name}', 0.5)"
            results.append(process(sys.executable, "-c", script, repeats=1))
        (short, little), (long, much) = results
        detail = f"{against(long, short)}; {much:.0f} MB against {little:.0f}"
        yield Figure(f"Reading {suffix}, 1,000,000 rows against 100,000", detail, long / short)
