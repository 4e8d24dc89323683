"""Turn the ways of stating competition into checked `Levels`."""

from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags
from clearswap.model.cures import setting
from clearswap.model.errors import InputError, quote
from clearswap.model.frames import frame_reader, is_frame, is_series
from clearswap.model.holdings import tabulate
from clearswap.model.levels import (
    Levels,
    Ratio,
    level_ratio,
    pair_count,
    pair_position,
    upper_triangle,
)
from clearswap.model.names import Names

OVERLAP = "overlap"
_UNSET = -1
_SMALLEST_PLAIN_FLOAT = 1e-30  # From here up, no float has more digits than a level may have.


class LevelsBuilder:
    """Collects levels pair by pair. `describe` turns the caller's place numbers into words."""

    def __init__(self, members: Names, describe: Callable[[int], str]) -> None:
        self._members = members
        self._describe = describe
        self._row_starts = [pair_position(len(members), i, 0) for i in range(len(members))]
        self._codes = array("i", [_UNSET]) * pair_count(len(members))
        self._places = array("q", [0]) * len(self._codes)
        self._values: list[Ratio] = []
        self._code_of: dict[str, int] = {}

    def add(self, i: int, j: int, value: object, place: int) -> None:
        """Give members `i` and `j` a level, both ways. A member's level with herself is ignored."""
        if i == j:
            return
        try:
            code = self._code(value)
        except InputError as error:
            raise error.at(self._describe(place)) from None
        pair = self._row_starts[i] + j if i < j else self._row_starts[j] + i
        earlier = self._codes[pair]
        if earlier == _UNSET:
            self._codes[pair], self._places[pair] = code, place
        elif earlier != code and self._values[earlier] != self._values[code]:
            first = next(text for text, known in self._code_of.items() if known == earlier)
            raise InputError(
                f"{self._pair(i, j)} have the level {quote(value)} here but {quote(first)} at "
                f"{self._describe(self._places[pair])}; a level holds both ways, so keep one"
            ).at(self._describe(place))

    def finish(self, default: object = None) -> Levels:
        """The levels collected, with `default` for the pairs that have none."""
        size = len(self._members)
        codes = np.array(self._codes, dtype=np.int32)
        missing = np.flatnonzero(codes == _UNSET)
        if default is not None:
            codes[missing] = self._code(default)
        elif len(missing):
            i, j = (side[missing[0]] for side in np.triu_indices(size, 1))
            rest = f" (nor have {len(missing) - 1:,} more pairs)" if len(missing) > 1 else ""
            raise InputError(
                f"{self._pair(i, j)} have no competition level{rest}; "
                f"add it, or give one for all missing pairs with {setting('default_competition')}"
            )
        return Levels.from_codes(size, codes, self._values)

    def _code(self, value: object) -> int:
        text = str(value)
        code = self._code_of.get(text)
        if code is None:
            self._values.append(level_ratio(value))
            code = self._code_of[text] = len(self._values) - 1
        return code

    def _pair(self, i: int, j: int) -> str:
        return f"{quote(self._members[i])} and {quote(self._members[j])}"


def build_levels(
    members: Names, holdings: Flags, competition: Any, markets: Any, default: object
) -> Levels:
    """The levels that the arguments of `Instance.from_holdings` describe."""
    if markets is not None:
        if not (competition is None or (isinstance(competition, str) and competition == OVERLAP)):
            raise InputError("markets and competition both set the levels; give only one")
        if is_frame(markets):
            return cast(Levels, frame_reader().overlap_of_markets(markets, members))
        listed, _, sets = tabulate(markets, members.case_sensitive, "market")
        return markets_overlap(members, listed, sets)
    if competition is None:
        raise InputError(
            'the competition levels are missing; give one level, a level a pair, or "overlap"'
        )
    if isinstance(competition, Levels):
        return competition
    if isinstance(competition, Mapping) or is_series(competition):
        return _from_entries(members, list(competition.items()), default)
    if is_frame(competition):
        return cast(Levels, frame_reader().levels(competition, members, default))
    if isinstance(competition, np.ndarray | list | tuple):
        return _from_square(members, competition, default)
    if isinstance(competition, str) and competition == OVERLAP:
        return Levels.overlap(holdings)
    return Levels.uniform(len(members), competition)


def find_pair(members: Names, pair: Any) -> tuple[int, int]:
    """The positions of a pair of names."""
    if isinstance(pair, str) or not isinstance(pair, Iterable) or len(both := list(pair)) != 2:
        raise InputError(f'{quote(pair)} is not a pair of members; write it as ("A", "B")')
    return members.find(both[0]), members.find(both[1])


def markets_overlap(members: Names, listed: Names, sets: Flags) -> Levels:
    """The overlap of members' markets. `sets` has a row for each of `listed`: all the members."""
    for name in listed:
        members.find(name)
    rows = [listed.get(name) for name in members]
    if None in rows:
        name = quote(members[rows.index(None)])
        raise InputError(
            f"{name} is missing from the markets; list her, with a blank market if she has none"
        )
    return Levels.overlap(sets[np.array(rows, dtype=np.intp)])


def _from_entries(members: Names, entries: list[tuple[Any, Any]], default: object) -> Levels:
    builder = LevelsBuilder(members, lambda at: f"competition entry {quote(entries[at][0])}")
    for place, (pair, value) in enumerate(entries):
        builder.add(*find_pair(members, pair), value, place)
    return builder.finish(default)


def _from_square(members: Names, square: Any, default: object) -> Levels:
    size = len(members)
    cells: NDArray[Any] = (
        np.asarray(square) if isinstance(square, np.ndarray) else np.array(square, object)
    )
    if cells.shape != (size, size) and (size or cells.size):
        raise InputError(
            f"the competition matrix has shape {cells.shape}; make it {size} by {size}, "
            "a row and a column for each member"
        )
    if size and cells.dtype.kind == "f":
        upper = upper_triangle(cells)
        in_range = (upper > _SMALLEST_PLAIN_FLOAT) & (upper < 1)
        if in_range.all() and np.array_equal(upper, upper_triangle(cells.T)):
            return Levels.from_floats(size, upper)
    builder = LevelsBuilder(members, lambda at: f"competition[{at // size}, {at % size}]")
    for place, value in enumerate(cells.flat):
        if value is not None and value == value:  # None and NaN leave a cell blank.
            builder.add(*divmod(place, size), value, place)
    return builder.finish(default)
