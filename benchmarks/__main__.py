"""Run all benchmarks, or the parts that are named as arguments.

The results are printed as a Markdown table, and a plot is saved in build/bench.
"""

import re
import sys

from benchmarks import commands, engine, flows, matching, reading, service, volume
from benchmarks.measure import WORK, Figure
from clearswap.protocols.engine import load_engine
from clearswap.report.drawing import new_figure

PARTS = {
    part.__name__: part
    for part in (
        *(engine.engine, engine.cells, engine.scale, flows.flows, matching.matching, volume.volume),
        *(commands.commands, commands.workers, reading.reading, service.service),
    )
}


def plot(figures: list[Figure]) -> None:
    """Plot the engine's speed against the baseline's, by size and density."""
    lines: dict[str, dict[int, float]] = {}
    for entry in figures:
        found = re.fullmatch(r"(?:Batches of|Planning) (\d+) x \1, (density .*)", entry.work)
        if found and entry.ratio:
            lines.setdefault(found[2], {})[int(found[1])] = entry.ratio
    if not lines:
        return
    figure = new_figure(7, 3.8)
    axes = figure.subplots()
    for label, points in lines.items():
        axes.loglog(*zip(*sorted(points.items()), strict=True), "o-", label=label)
    axes.set(xlabel="members = goods", ylabel="times as fast as the C++ baseline")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(which="both", alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(WORK / "speed.png", dpi=110)


def main(names: list[str]) -> None:
    if set(names) - set(PARTS):
        sys.exit(f"The parts are: {' '.join(PARTS)}")
    WORK.mkdir(parents=True, exist_ok=True)
    print("| Work | Measured | Ratio | Target |\n|---|---|--:|--:|")
    figures = []
    load_engine()
    for name in names or PARTS:
        for entry in PARTS[name]():
            print(entry.row(), flush=True)
            figures.append(entry)
    plot(figures)


if __name__ == "__main__":
    main(sys.argv[1:])
