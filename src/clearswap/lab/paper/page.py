"""The claims as one self-contained page, with figures."""

from collections.abc import Sequence
from functools import partial

from clearswap.lab.examples import example
from clearswap.lab.paper.claim import Claim
from clearswap.lab.plots import plot_tracked_paths
from clearswap.protocols import plan
from clearswap.report.drawing import data_uri, for_both_widths, standard_style
from clearswap.report.figures import draw_holdings
from clearswap.report.templating import environment


@standard_style()
def render_claims(claims: Sequence[Claim]) -> str:
    """The page as HTML."""
    counterexamples = {
        "Nobody ends with all: 4 members and 16 goods": _holdings("nobody-complete-4", "clear"),
        "Nobody ends with all: 5 members and 13 goods": _holdings("nobody-complete-5", "clear"),
    }
    examples = {
        "Nine goods without RETROSPECT": _holdings("nine-goods", "no-retrospect"),
        "Nine goods with RETROSPECT": _holdings("nine-goods", "clear"),
    }
    for case in "ab":
        source = data_uri(plot_tracked_paths(example(f"tracked-paths-{case}"), "i"))
        title = f"Tracked paths ({case}) of i; grey cells are held at the start"
        examples[title] = {"wide": source, "narrow": source}
    template = environment("clearswap.lab").get_template("claims.html")
    return template.render(
        title="The paper, computed",
        claims=claims,
        counterexamples=counterexamples,
        examples=examples,
    )


def _holdings(name: str, protocol: str) -> dict[str, str]:
    return for_both_widths(partial(draw_holdings, plan(example(name), protocol)))
