"""Plots of simulations and of tracked paths."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from clearswap.lab.paths import Node, tracked_paths
from clearswap.lab.simulation import CellResult
from clearswap.model import Instance
from clearswap.report.drawing import BLUE, GREY, ORANGE, PALE, label_axis, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTINGS = ("members", "goods", "density", "rejection", "clusters", "spread")


def plot_simulation(results: Sequence[CellResult]) -> "Figure":
    """Swaps, time and how often nobody ends with everything, against the most varied setting."""
    values = {name: [getattr(result.cell, name) for result in results] for name in _SETTINGS}
    across = max(_SETTINGS, key=lambda name: len(set(values[name])))
    others = [n for n in _SETTINGS if len(set(values[n])) > 1 and values[n] != values[across]]
    lines = defaultdict(list)
    for result in sorted(results, key=lambda result: getattr(result.cell, across)):
        lines[", ".join(f"{n} {getattr(result.cell, n)}" for n in others)].append(result)
    figure = new_figure(11, 3.8)
    swaps, times, short = panels = figure.subplots(1, 3)
    for label, line in lines.items():
        x = [getattr(result.cell, across) for result in line]
        rate = np.array([result.nobody_complete / result.cell.trials for result in line])
        errors = np.abs(np.array([result.interval for result in line]).T - rate)
        swaps.plot(x, [result.mean_swaps for result in line], "o-", label=label)
        times.plot(x, [result.ms_per_trial for result in line], "o-")
        short.errorbar(x, rate, errors, fmt="o-", capsize=3)
    titles = "mean swaps", "ms per trial", "share with nobody complete (95%)"
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlabel(across)
        axes.spines[["top", "right"]].set_visible(False)
    times.set_yscale("log")
    if others:
        figure.legend(loc="outside lower center", ncols=min(4, len(lines)), frameon=False)
    return figure


def plot_tracked_paths(instance: Instance, member: str) -> "Figure":
    """The grid of initial holdings, with each swap as a line between the two copies received."""
    from matplotlib.colors import ListedColormap
    from matplotlib.lines import Line2D

    tracking = tracked_paths(instance, member)
    figure = new_figure(4.0, 4.0)
    axes = figure.subplots()
    axes.imshow(instance.holdings, cmap=ListedColormap([PALE, "#c3cad3"]), vmin=0, vmax=1)
    styles: dict[str, Any] = {
        "with her": (ORANGE, "-"),
        "without her": (BLUE, "--"),
        "untracked": (GREY, ":"),
    }
    edges: list[tuple[tuple[Node, Node], str]] = []
    for path in tracking.paths:
        edges += zip(pairwise(path.nodes), cycle(("with her", "without her")))
    for swap in tracking.untracked_with:
        edges.append((((swap.member_a, swap.good_b), (swap.member_b, swap.good_a)), "untracked"))
    for ends, kind in edges:
        colour, dashes = styles[kind]
        x = [instance.goods.find(good) for _, good in ends]
        y = [instance.members.find(receiver) for receiver, _ in ends]
        axes.plot(x, y, color=colour, linestyle=dashes, marker="o", linewidth=2)
    label_axis(axes.xaxis, instance.goods, "goods")
    label_axis(axes.yaxis, instance.members, "members")
    keys = [Line2D([], [], color=c, linestyle=d, label=name) for name, (c, d) in styles.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure
