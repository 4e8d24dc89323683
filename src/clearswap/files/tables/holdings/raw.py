"""The holdings of one table as they are written, before different spellings are merged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from clearswap.files.formats.table import FORMULA_ERROR_TEXTS, Cell, Table, formula_error
from clearswap.model import InputError
from clearswap.model.arrays import Indices
from clearswap.model.names import are_clean, clean_name


@dataclass(frozen=True)
class Spellings:
    """The distinct texts by which one table names its members, or its goods.

    `written`, `names` and `uses` are parallel lists, and `location` takes a position in them.
    """

    written: Sequence[str]
    names: list[str]
    """The texts after cleaning, which may have made two of them equal."""
    uses: list[int]
    location: Callable[[int], str]
    """Describes where a text first occurs, for a message."""

    @classmethod
    def of(
        cls, table: Table, written: Sequence[str], uses: list[int], cell_of: Callable[[int], Cell]
    ) -> "Spellings":
        """Clean the texts. If a text is not a valid name, raise an error that names its cell."""
        names: list[str] = []
        if are_clean(written) and FORMULA_ERROR_TEXTS.isdisjoint(written):
            names = list(written)
        try:
            for text in written[len(names) :]:
                if fault := formula_error(text.strip()):
                    raise InputError(fault)
                names.append(clean_name(text))
        except InputError as error:
            raise error.at(table.location(*cell_of(len(names)))) from None
        return cls(written, names, uses, lambda position: table.location(*cell_of(position)))


@dataclass(frozen=True)
class RawHoldings:
    """What the long and the wide reader return: names in table order, and who holds what."""

    members: Spellings
    goods: Spellings
    holders: Indices
    """For each holding, a position in `members`."""
    held: Indices
    """For each holding, a position in `goods`."""
    amount_cells: Sequence[tuple[int, int, Cell]] = ()
    """Positions in `members` and `goods`, and a cell with a value or size. Repeats are left out."""
