"""What a look inside an xlsx or ods package finds, that calamine would not tell."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from clearswap.files.formats.grid import Cell, Merges, column_letters
from clearswap.model import InputError
from clearswap.model.limits import MAX_CELLS

_ALWAYS_AFFORDABLE = 5_000_000
_BLANKS_PER_VALUE = 1_000


@dataclass
class Survey:
    """How far a sheet reaches, its cells that hold no usable value, and its telling formats."""

    rows: int = 0
    columns: int = 0
    values: int = 0
    broken: dict[Cell, str] = field(default_factory=dict)
    merges: Merges = field(default_factory=list)
    struck_out: set[Cell] = field(default_factory=set)

    def add(self, row: int, column: int) -> None:
        """Count a cell that is not empty."""
        if row < 0 or column < 0:
            raise ValueError("a cell lies before the first")
        self.values += 1
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1

    def check(self, place: str) -> None:
        """Refuse a sheet that is too large, or far larger than its content."""
        affordable = max(_ALWAYS_AFFORDABLE, self.values * _BLANKS_PER_VALUE)
        if self.rows * self.columns > min(affordable, 1.1 * MAX_CELLS):
            raise InputError(
                f"{place}: the sheet reaches to column {column_letters(self.columns - 1)} and row "
                f"{self.rows:,}, which is too many cells; delete stray cells outside the table"
            )


def scan(
    package: zipfile.ZipFile,
    part: str,
    on_tag: Callable[[str, dict[str, str]], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Go through a part's XML without building its tree."""
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = on_tag, on_text
    with package.open(part) as stream:
        parser.ParseFile(stream)
