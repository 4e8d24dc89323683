"""Time the reading of large tables, against smaller tables and against the first release."""

import compileall
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xlsxwriter

from benchmarks.measure import ROOT, WORK, Figure, Figures, against, duration, process

FIRST_RELEASE = "bd085e2"
_SCRIPT = """
import sys, warnings, clearswap as cs
warnings.simplefilter("ignore")
try:
    cs.read_instance(*sys.argv[1:])
except cs.InputError as error:
    assert "1,000,001 goods" in str(error), error
"""


def reading() -> Figures:
    """Time the reading of long tables, of many levels, and of tables at the limit on goods."""
    compileall.compile_dir(ROOT / "src", quiet=1)
    for suffix in ("csv", "xlsx"):
        (short, short_memory), (long, long_memory) = (
            _read(_write_long_table(count, suffix)) for count in (10**5, 10**6)
        )
        detail = f"{against(long, short)}; {long_memory:.0f} MB against {short_memory:.0f}"
        yield Figure(f"Reading {suffix}, 1,000,000 rows against 100,000", detail, long / short)
    members = _write("members.csv", ["member,good", *(f"m{i},g{i}" for i in range(1001))])
    pairs = enumerate(zip(*np.triu_indices(1001, 1), strict=True), 1)
    rows = (f"m{i},m{j},0.{number * 7 % 500_501:06}" for number, (i, j) in pairs)
    levels, _ = _read(members, _write("levels.csv", ["member_a,member_b,level", *rows]))
    holdings, _ = _read(_write_long_table(500_500, "csv"))
    work = "500,500 distinct levels, against as many rows of holdings"
    yield Figure(work, against(levels, holdings), levels / holdings, most=3)

    too_long = ["member,good", *(f"m{k % 50},g{k}" for k in range(1_000_001))]
    released = _first_release()
    for work, path, most in (
        ("Reading a wide CSV of 100 x 1,000,000", _write_wide_table("wide.csv", 100, 10**6), 1 / 4),
        ("Refusing 1,000,001 goods, long", _write("too-long.csv", too_long), 1 / 3),
        ("Refusing 1,000,001 goods, wide", _write_wide_table("too-wide.csv", 50, 10**6 + 1), 1 / 3),
    ):
        seconds, memory = _read(path)
        if released is None:
            yield Figure(work, f"{duration(seconds)}; {memory:,.0f} MB")
            continue
        released_seconds, released_memory = _read(path, source=released)
        yield Figure(
            f"{work}, against release 0.1",
            against(seconds, released_seconds),
            seconds / released_seconds,
            most=most,
        )
        if path.name == "wide.csv":
            detail = f"{memory:,.0f} MB against {released_memory:,.0f}"
            yield Figure("Its peak memory", detail, memory / released_memory, most=most)


def _read(holdings: Path, levels: object = 0.5, source: Path = ROOT / "src") -> tuple[float, float]:
    arguments = "env", f"PYTHONPATH={source}", sys.executable, "-c", _SCRIPT, holdings, levels
    return process(*arguments, repeats=2)


def _first_release() -> Path | None:
    """Unpack the first release's source from git, or return None if this clone lacks it."""
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "src"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        print(f"Left out: this clone has no commit {FIRST_RELEASE}.", file=sys.stderr)
        return None
    (folder := WORK / FIRST_RELEASE).mkdir(exist_ok=True)
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder / "src"


def _write(name: str, lines: Iterable[str]) -> Path:
    with (WORK / name).open("w") as file:
        file.writelines(f"{line}\n" for line in lines)
    return WORK / name


def _write_long_table(count: int, suffix: str) -> Path:
    rows = [("member", "good")]
    rows += [(f"Firm {k % 499}", f"US{k * 7 % (count // 10)}") for k in range(count)]
    if suffix == "csv":
        return _write("rows.csv", map(",".join, rows))
    with xlsxwriter.Workbook(WORK / "rows.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return WORK / "rows.xlsx"


def _write_wide_table(name: str, members: int, goods: int) -> Path:
    draws, lines = np.random.default_rng(0), ["member," + ",".join(f"g{k}" for k in range(goods))]
    for i in range(members):
        marks = (draws.random(goods) < 0.1).astype(np.uint8) + ord("0")
        lines.append(f"m{i}," + ",".join(marks.tobytes().decode()))
    return _write(name, lines)
