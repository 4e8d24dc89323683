"""What the long and the wide reader hand on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from clearswap.files.formats.grid import FAULTS, Cell, Table, fault_in
from clearswap.model import InputError
from clearswap.model.arrays import Indices
from clearswap.model.names import are_clean, clean_name


@dataclass(frozen=True)
class Spellings:
    """The distinct texts by which one table names members, or goods. Lists go by position."""

    written: Sequence[str]
    names: list[str]
    """The same texts, cleaned. Two may now be equal."""
    uses: list[int]
    place: Callable[[int], str]
    """Where one first stands, for a message."""

    @classmethod
    def of(
        cls, table: Table, written: Sequence[str], uses: list[int], cell_of: Callable[[int], Cell]
    ) -> "Spellings":
        """Clean the texts. One that is no name is an error at its cell."""
        names: list[str] = []
        if are_clean(written) and FAULTS.isdisjoint(written):
            names = list(written)
        try:
            for text in written[len(names) :]:
                if fault := fault_in(text.strip()):
                    raise InputError(fault)
                names.append(clean_name(text))
        except InputError as error:
            raise error.at(table.place(*cell_of(len(names)))) from None
        return cls(written, names, uses, lambda position: table.place(*cell_of(position)))


@dataclass(frozen=True)
class Mentions:
    """A table's names as it spells and orders them, before any are merged."""

    members: Spellings
    goods: Spellings
    holders: Indices
    """For each holding, a position in `members`."""
    held: Indices
    """For each holding, a position in `goods`."""
    value_cells: Sequence[tuple[int, Cell]] = ()
    """A position in `goods`, and a cell with its value. Mere repeats are left out."""
