"""The claims as one self-contained page, with figures."""

from collections.abc import Sequence

from clearswap.lab.examples import example
from clearswap.lab.paper.claim import Claim
from clearswap.lab.plots import plot_tracked_paths
from clearswap.protocols import plan
from clearswap.report import plot_holdings
from clearswap.report.drawing import data_uri, standard_style
from clearswap.report.templating import environment


@standard_style()
def render_claims(claims: Sequence[Claim]) -> str:
    """The page as HTML."""
    figures = {
        f"Tracked paths ({case}) of i; grey cells are held at the start": plot_tracked_paths(
            example(f"tracked-paths-{case}"), "i"
        )
        for case in "ab"
    }
    for name, protocol, title in (
        ("nine-goods", "no-retrospect", "Nine goods without RETROSPECT: nobody ends with all"),
        ("nine-goods", "clear", "Nine goods with RETROSPECT"),
        ("nobody-complete-4", "clear", "Against the conjecture: 4 members and 16 goods"),
        ("nobody-complete-5", "clear", "Against the conjecture: 5 members and 13 goods"),
    ):
        figures[title] = plot_holdings(plan(example(name), protocol))
    images = {title: data_uri(figure) for title, figure in figures.items()}
    template = environment("clearswap.lab").get_template("claims.html")
    return template.render(title="The paper, computed", claims=claims, images=images)
