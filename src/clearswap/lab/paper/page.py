"""The page that `clearswap paper --out` writes: every claim, with figures, in one HTML file."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

from clearswap.lab.examples import example
from clearswap.lab.paper.claims import Claim
from clearswap.lab.paths import Node, tracked_paths
from clearswap.model import Instance
from clearswap.protocols import plan
from clearswap.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    data_uri,
    for_both_widths,
    label_axis,
    new_figure,
    standard_style,
)
from clearswap.report.figures import draw_holdings
from clearswap.report.templating import template_environment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@standard_style()
def render_claims(claims: Sequence[Claim]) -> str:
    """Render the claims as a page of HTML that needs no network."""
    counterexamples = {
        "Nobody ends with every good: 4 members and 16 goods": _holdings_picture(
            "nobody-complete-4", "clear"
        ),
        "Nobody ends with every good: 5 members and 13 goods": _holdings_picture(
            "nobody-complete-5", "clear"
        ),
    }
    examples = {
        "Nine goods without RETROSPECT": _holdings_picture("nine-goods", "no-retrospect"),
        "Nine goods with RETROSPECT": _holdings_picture("nine-goods", "clear"),
    }
    for case in "ab":
        source = data_uri(_plot_tracked_paths(example(f"tracked-paths-{case}"), "i"))
        title = f"Tracked paths ({case}) of i; grey cells are held at the start"
        examples[title] = {"wide": source, "narrow": source}
    template = template_environment("clearswap.lab").get_template("claims.html")
    return template.render(
        title="The paper, computed",
        claims=claims,
        counterexamples=counterexamples,
        examples=examples,
    )


def _holdings_picture(name: str, protocol: str) -> dict[str, str]:
    return for_both_widths(partial(draw_holdings, plan(example(name), protocol)))


def _plot_tracked_paths(instance: Instance, member: str) -> "Figure":
    """Plot the holdings, with each swap as a line between the two copies that are received."""
    from matplotlib.colors import ListedColormap
    from matplotlib.lines import Line2D

    tracking = tracked_paths(instance, member)
    figure = new_figure(4.0, 4.0)
    axes = figure.subplots()
    axes.imshow(instance.holdings, cmap=ListedColormap([PALE, "#c3cad3"]), vmin=0, vmax=1)
    joins, stays_out = f"with {member}", f"without {member}"
    styles: dict[str, Any] = {
        joins: (ORANGE, "-"),
        stays_out: (BLUE, "--"),
        "untracked": (GREY, ":"),
    }
    edges: list[tuple[tuple[Node, Node], str]] = []
    for path in tracking.paths:
        edges += zip(pairwise(path.nodes), cycle((joins, stays_out)))
    for swap in tracking.untracked_with:
        edges.append((((swap.member_a, swap.good_b), (swap.member_b, swap.good_a)), "untracked"))
    for ends, kind in edges:
        colour, dashes = styles[kind]
        x = [instance.goods.find(good) for _, good in ends]
        y = [instance.members.find(receiver) for receiver, _ in ends]
        axes.plot(x, y, color=colour, linestyle=dashes, marker="o", linewidth=2)
    label_axis(axes.xaxis, instance.goods, "goods")
    label_axis(axes.yaxis, instance.members, "members")
    keys = [
        Line2D([], [], color=colour, linestyle=dashes, label=label)
        for label, (colour, dashes) in styles.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure
