"""Tools for researchers: the paper's instances and claims, simulation, search and game export."""

from clearswap.lab.examples import EXAMPLES, example
from clearswap.lab.gambit import to_efg
from clearswap.lab.paper import check_paper
from clearswap.lab.paths import tracked_paths
from clearswap.lab.search import search_order
from clearswap.lab.simulation import PAPER_CELLS, simulate
from clearswap.lab.trials import Cell

__all__ = [
    "EXAMPLES",
    "PAPER_CELLS",
    "Cell",
    "check_paper",
    "example",
    "search_order",
    "simulate",
    "to_efg",
    "tracked_paths",
]
