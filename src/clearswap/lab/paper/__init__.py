"""The claims of the paper, computed, and the page that shows them."""

from clearswap.lab.paper.claims import check_paper

__all__ = ["check_paper"]
