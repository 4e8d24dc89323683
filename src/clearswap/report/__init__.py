"""Show a history as a printable page of HTML, as Matplotlib figures, or in a notebook."""

from clearswap.report.figures import plot_gains, plot_holdings, plot_pairs
from clearswap.report.page import render_report

__all__ = ["plot_gains", "plot_holdings", "plot_pairs", "render_report"]
