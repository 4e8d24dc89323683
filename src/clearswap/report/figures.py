"""The plots of a history: holdings, swaps between pairs, and gains from joining."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from clearswap.audit import joining_gains
from clearswap.model import History
from clearswap.model.formatting import amount
from clearswap.report.drawing import (
    BLUE,
    MAX_LABELS,
    ORANGE,
    PALE,
    WIDE,
    Layout,
    label_axis,
    new_figure,
    replace_ticks_with_title,
    without_tex,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PIXELS_PER_INCH = 167
_BY_SIZE = "members, largest first"
_LIGHT_ORANGE = "#f2c39b"
_NOT_HELD, _PART, _RECEIVED, _HELD = range(4)  # These are positions in the palette.


def plot_holdings(history: History) -> "Figure":
    """Plot who holds what, before and after the swaps.

    If there are too many goods to name, they are sorted from the most common to the rarest.

    Args:
        history: A plan, or a game that was played.

    Returns:
        A Matplotlib figure.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> [axes.get_title("left") for axes in cs.plot_holdings(cs.plan(pool)).axes]
    ['Before', 'After']
    """
    return draw_holdings(history, WIDE)


@without_tex()
def draw_holdings(history: History, layout: Layout) -> "Figure":
    """Draw the figure of `plot_holdings` in a wide or a narrow layout."""
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    instance = history.instance
    rows = _member_order(history, MAX_LABELS)
    many_members = len(instance.members) > MAX_LABELS
    few_goods = len(instance.goods) <= layout.max_x_labels
    commonest_first = np.argsort(-instance.holdings.sum(axis=0), kind="stable")
    columns = np.arange(len(instance.goods)) if few_goods else commonest_first
    # If the grid has more rows or columns than there are pixels, only a sample is drawn.
    pixels = int(_PIXELS_PER_INCH * layout.inches)
    row_step, column_step = len(rows) // pixels + 1, len(columns) // pixels + 1
    drawn = np.ix_(rows[::row_step], columns[::column_step].tolist())
    colours = [to_rgb(colour) for colour in (PALE, _LIGHT_ORANGE, ORANGE, BLUE)]
    palette = (np.array(colours) * 255).astype(np.uint8)
    at_start, at_end = (
        np.select(
            [instance.holdings[drawn], has.matrix[drawn], has.amounts[drawn] > 0],
            [_HELD, _RECEIVED, _PART],
            _NOT_HELD,
        )
        for has in (history.initial, history.final)
    )
    height = min(7, 1.4 * layout.inches) if many_members else 2 + 0.36 * len(rows)
    figure = new_figure(layout.inches, height)
    top, bottom = figure.subplots(2, 1)
    for axes, cells, title in ((top, at_start, "Before"), (bottom, at_end, "After")):
        if cells.size:
            extent = (-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5)
            smoothing = "auto" if many_members or len(columns) > 500 else "nearest"
            axes.imshow(
                palette[cells],
                origin="upper",
                aspect="auto",
                extent=extent,
                interpolation=smoothing,
            )
        if not many_members:
            axes.hlines(np.arange(len(rows)) - 0.5, -0.5, len(columns) - 0.5, "white", linewidth=1)
        if few_goods:
            axes.vlines(np.arange(len(columns)) - 0.5, -0.5, len(rows) - 0.5, "white", linewidth=1)
        axes.set_title(title, loc="left", fontsize=10)
        axes.spines[:].set_visible(False)
        label_axis(axes.yaxis, [instance.members[i] for i in rows], _BY_SIZE, layout=layout)
    top.set_xticks([])
    goods = [instance.goods[good] for good in columns]
    rotation = 90 if any(len(good) > 3 for good in goods) else 0
    title = f"{len(goods):,} goods, commonest first"
    label_axis(bottom.xaxis, goods, title, layout=layout, rotation=rotation)
    in_part = [("in part", _LIGHT_ORANGE)] if instance.valuation.is_divisible else []
    keys = [("held", BLUE), ("received", ORANGE), *in_part, ("not held", PALE)]
    patches = [Patch(color=colour, label=label) for label, colour in keys]
    figure.legend(
        handles=patches,
        loc="outside upper right",
        ncols=len(keys),
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handlelength=1,
    )
    return figure


def plot_pairs(history: History) -> "Figure":
    """Plot how many swaps each pair of members makes or, where goods have sizes, its volume.

    Args:
        history: A plan, or a game that was played.

    Returns:
        A Matplotlib figure.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.plot_pairs(cs.plan(pool)).axes[0].images[0].get_array().tolist()
    [[0, 1], [1, 0]]
    """
    return draw_pairs(history, WIDE)


@without_tex()
def draw_pairs(history: History, layout: Layout) -> "Figure":
    """Draw the figure of `plot_pairs` in a wide or a narrow layout."""
    from matplotlib.colors import PowerNorm
    from matplotlib.ticker import MaxNLocator

    rows = _member_order(history, layout.max_x_labels)
    valuation, volumes = history.instance.valuation, history.swaps.volumes[np.ix_(rows, rows)]
    counts = volumes / 10**valuation.sizes.decimals if valuation.sizes.decimals else volumes
    side = min(8.0, 3.6 + 0.22 * len(rows), layout.inches)
    is_narrow = side + 1 > layout.inches
    figure = new_figure(side, side + 0.7) if is_narrow else new_figure(side + 1, side)
    axes = figure.subplots()
    max_count = counts.max(initial=0) or 1
    if counts.size:
        image = axes.imshow(counts, cmap="Blues", norm=PowerNorm(0.5, 0, max_count))
        location = "top" if is_narrow else "right"
        ticks = MaxNLocator(4, integer=not valuation.sizes.decimals)
        bar = figure.colorbar(image, location=location, shrink=0.7, ticks=ticks)
        label = valuation.utility_unit if valuation.is_divisible else "swaps"
        bar.set_label(label, parse_math=False)
    digits = len(valuation.sizes.as_text(volumes.max(initial=0)))
    if len(rows) * max(2, digits - 1) <= layout.max_x_labels:
        for i, j in np.argwhere(counts):
            colour = "white" if counts[i, j] > max_count / 3 else "black"
            text = valuation.sizes.as_text(volumes[i, j])
            axes.text(j, i, text, ha="center", va="center", fontsize=8, color=colour)
    names = [history.instance.members[i] for i in rows]
    if len(names) > layout.max_x_labels:  # Either both axes show the names, or neither does.
        for axis in (axes.xaxis, axes.yaxis):
            replace_ticks_with_title(axis, _BY_SIZE)
    else:
        label_axis(axes.yaxis, names, _BY_SIZE, layout=layout)
        label_axis(axes.xaxis, names, _BY_SIZE, layout=layout, rotation=90)
    axes.spines[:].set_visible(False)
    return figure


def plot_gains(history: History, gains: Mapping[str, Fraction] | None = None) -> "Figure":
    """Plot each participant's gain from joining.

    Args:
        history: A plan, or a game that was played.
        gains: The result of `joining_gains`, if you have already computed it.

    Returns:
        A Matplotlib figure.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> [float(bar.get_width()) for bar in cs.plot_gains(cs.plan(pool)).axes[0].patches]
    [0.9, 0.9]
    """
    return _gain_bars(joining_gains(history) if gains is None else gains)


@without_tex()
def _gain_bars(gains: Mapping[str, Fraction]) -> "Figure":
    names = sorted(gains, key=gains.__getitem__)
    values = [float(gains[name]) for name in names]
    many_members = len(names) > MAX_LABELS
    figure = new_figure(9, 4 if many_members else 1 + 0.25 * len(names))
    axes = figure.subplots()
    if many_members:
        axes.stairs(values, orientation="horizontal", fill=True, color=BLUE)
    else:
        bars = axes.barh(
            range(len(names)), values, color=[ORANGE if v < 0 else BLUE for v in values]
        )
        axes.bar_label(bars, [amount(gains[name]) for name in names], padding=3, fontsize=8)
    axes.margins(x=0.08, y=0.01)
    label_axis(axes.yaxis, names, "members, by gain")
    axes.set_xlabel("gain from joining")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _member_order(history: History, max_labels: int) -> list[int]:
    """Order the members for a plot.

    They keep the instance's order if their names fit. Otherwise those with the most goods come
    first, which shows the pattern better.
    """
    counts = history.initial.amounts.sum(axis=1).tolist()
    order = list(range(len(counts)))
    return sorted(order, key=lambda i: -counts[i]) if len(order) > max_labels else order
