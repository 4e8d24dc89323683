"""Write a simulation's results as a table, JSON or a plot, and save its counterexamples."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from clearswap.files import write
from clearswap.files.atomic import Target, atomic_write, make_folder
from clearswap.files.strict_json import Json, write_json
from clearswap.files.writers.output import checked_suffix
from clearswap.lab.simulation import CellResult
from clearswap.protocols import Protocol
from clearswap.report.drawing import new_figure, standard_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".csv", ".json", ".png", ".svg")
_SETTINGS = ("members", "goods", "density", "rejection", "clusters", "spread")


def results_as_json(results: Sequence[CellResult], seed: int, protocol: str) -> Json:
    """Convert a simulation's results to JSON data, with one row for each cell."""
    return {"seed": seed, "protocol": protocol, "cells": [result.row() for result in results]}


def write_results(results: Sequence[CellResult], data: Json, target: Target) -> None:
    """Write the results in the format that the extension of `target` names."""
    suffix, rows = checked_suffix(target, SUFFIXES), data["cells"]
    with atomic_write(target) as stream:
        if suffix == ".json":
            write_json(data, stream)
        elif suffix == ".csv":
            lines = [rows[0].keys(), *(row.values() for row in rows)]
            stream.writelines(",".join(map(str, line)).encode() + b"\n" for line in lines)
        else:
            with standard_style():
                _plot(results).savefig(stream, format=suffix.removeprefix("."), dpi=110)


def save_counterexamples(
    results: Sequence[CellResult], seed: int, protocol: Protocol, folder: Target
) -> int:
    """Write a record of each kept trial, and return how many were written.

    A kept trial is one in which no member ends with every good, against the paper's conjecture.
    """
    kept = [(result.cell, trial) for result in results for trial in result.kept]
    if kept:
        make_folder(folder)
    for cell, trial in kept:
        history = cell.history(seed, trial, protocol)
        shape = f"{cell.members}x{cell.goods}-p{cell.density}-r{cell.rejection}-c{cell.clusters}"
        if cell.spread > 1:
            shape += f"-v{cell.spread}"
        name = re.sub(r"[^\w-]", "_", history.protocol)
        write(history, Path(folder, f"{name}-{shape}-seed{seed}-trial{trial}.json"))
    return len(kept)


def _plot(results: Sequence[CellResult]) -> "Figure":
    """Plot the swaps, the time, and how often no member ends with every good.

    The x axis is the setting that takes the most values. There is one line for each combination of
    the other settings that vary.
    """
    values = {name: [getattr(result.cell, name) for result in results] for name in _SETTINGS}
    x_setting = max(_SETTINGS, key=lambda name: len(set(values[name])))
    varying = [name for name in _SETTINGS if len(set(values[name])) > 1]
    line_settings = [name for name in varying if values[name] != values[x_setting]]
    lines = defaultdict(list)
    for result in sorted(results, key=lambda result: getattr(result.cell, x_setting)):
        label = ", ".join(f"{name} {getattr(result.cell, name)}" for name in line_settings)
        lines[label].append(result)
    figure = new_figure(11, 3.8)
    swaps, times, nobody_complete = panels = figure.subplots(1, 3)
    for label, line in lines.items():
        x = [getattr(result.cell, x_setting) for result in line]
        rate = np.array([result.nobody_complete / result.cell.trials for result in line])
        errors = np.abs(np.array([result.interval for result in line]).T - rate)
        swaps.plot(x, [result.mean_swaps for result in line], "o-", label=label)
        times.plot(x, [result.ms_per_trial for result in line], "o-")
        nobody_complete.errorbar(x, rate, errors, fmt="o-", capsize=3)
    titles = "mean swaps", "ms per trial", "share with nobody complete (95% interval)"
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlabel(x_setting)
        axes.spines[["top", "right"]].set_visible(False)
    times.set_yscale("log")
    if line_settings:
        figure.legend(loc="outside lower center", ncols=min(4, len(lines)), frameon=False)
    return figure
