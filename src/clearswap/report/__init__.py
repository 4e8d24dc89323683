"""A history as one printable page, and its plots as Matplotlib figures."""

from clearswap.report.figures import plot_gains, plot_holdings, plot_pairs
from clearswap.report.page import render_report

__all__ = ["plot_gains", "plot_holdings", "plot_pairs", "render_report"]
