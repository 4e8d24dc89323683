"""What the readers of each kind of workbook hand on."""

from dataclasses import dataclass
from typing import Any

from clearswap.files.formats.grid import Cell

Merges = list[tuple[Cell, Cell]]
"""Ranges of merged cells, by their first and last."""


@dataclass(frozen=True)
class Sheet:
    """A sheet's values, and those of its formats that can change their meaning."""

    values: list[list[Any]]
    merges: Merges
    struck_out: set[Cell]
