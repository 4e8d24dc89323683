"""Write a simulation's results, and the instances worth a second look."""

import re
from collections.abc import Sequence
from pathlib import Path

from clearswap.files import write
from clearswap.files.atomic import Target, make_folder, replacing
from clearswap.files.strict_json import Json, write_json
from clearswap.files.writers.output import suffix_of
from clearswap.lab.plots import plot_simulation
from clearswap.lab.simulation import CellResult
from clearswap.protocols import Protocol
from clearswap.report.drawing import standard_style

SUFFIXES = (".csv", ".json", ".png", ".svg")


def as_data(results: Sequence[CellResult], seed: int, protocol: str) -> Json:
    """A run as JSON data."""
    return {"seed": seed, "protocol": protocol, "cells": [result.row() for result in results]}


def write_results(results: Sequence[CellResult], data: Json, target: Target) -> None:
    """Write a table, the data or a plot, by the extension of `target`."""
    suffix, rows = suffix_of(target, SUFFIXES), data["cells"]
    with replacing(target) as stream:
        if suffix == ".json":
            write_json(data, stream)
        elif suffix == ".csv":
            lines = [rows[0].keys(), *(row.values() for row in rows)]
            stream.writelines(",".join(map(str, line)).encode() + b"\n" for line in lines)
        else:
            with standard_style():
                plot_simulation(results).savefig(stream, format=suffix.removeprefix("."), dpi=110)


def save_counterexamples(
    results: Sequence[CellResult], seed: int, protocol: Protocol, folder: Target
) -> int:
    """Write a record of each kept trial in which nobody ends complete. Returns how many."""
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
