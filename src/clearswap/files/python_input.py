"""Build an instance from Python data: dicts, arrays and frames.

This module implements `Instance.from_holdings`, `from_frame` and `from_matrix`, whose docstrings
describe the arguments. A frame goes through the same table readers as a file.
"""

import operator
from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.document import Document
from clearswap.files.formats.frames import cell_text, is_pandas
from clearswap.files.source import is_frame, is_series
from clearswap.files.tables.goods import read_goods
from clearswap.files.tables.holdings.reader import Holdings, read_holdings
from clearswap.files.tables.levels import OVERLAP, LevelsBuilder, markets_overlap
from clearswap.files.tables.marks import Mark, Marks
from clearswap.files.tables.options import Inputs, ReadOptions
from clearswap.files.tables.other_tables import OtherTables
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.titles import (
    GOOD,
    LIKELY_MEMBER,
    MEMBER,
    TRANSLATED_GOOD,
    TRANSLATED_MEMBER,
    matching_columns,
    title_matches,
)
from clearswap.model import InputError, Instance
from clearswap.model.arrays import Flags
from clearswap.model.errors import warn
from clearswap.model.formatting import quote
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.limits import check_size
from clearswap.model.names import Names, clean_name

_Instance = TypeVar("_Instance", bound=Instance)
_MIN_PLAIN_FLOAT = 1e-30
"""A float above this cannot have more digits than a level may have, so it needs no such check."""


def from_holdings(
    cls: type[_Instance],
    holdings: Mapping[Any, Iterable[Any]],
    competition: Any,
    goods: Iterable[Any],
    case_sensitive: bool,
    **options: Any,
) -> _Instance:
    _refuse_dict_of_columns(holdings)
    members, columns, matrix = _tabulate(holdings, case_sensitive, unheld=goods)
    _check_unlabelled_level_order(competition, members, holdings)
    _warn_of_unlabelled_amounts(options, columns)
    return from_matrix(
        cls,
        matrix,
        competition,
        members=members,
        goods=columns,
        case_sensitive=case_sensitive,
        **options,
    )


def from_frame(
    cls: type[_Instance],
    frame: Any,
    competition: Any,
    case_sensitive: bool,
    options: ReadOptions | None,
    **others: Any,
) -> _Instance:
    if not is_frame(frame):
        raise InputError(
            f"a {type(frame).__name__} was given; give a pandas, Polars or Arrow frame"
        )
    options = options or ReadOptions()
    options = replace(options, case_sensitive=case_sensitive or options.case_sensitive)
    found = read_holdings(Document(frame), options)
    _check_unlabelled_level_order(competition, found.members, found.members_as_listed)
    _warn_of_unlabelled_amounts(others, found.goods)
    return _build(cls, found, Inputs(competition=competition, **others), options)


def from_matrix(
    cls: type[_Instance],
    matrix: Any,
    competition: Any,
    *,
    members: Iterable[Any] | None,
    goods: Iterable[Any] | None,
    case_sensitive: bool = False,
    **others: Any,
) -> _Instance:
    if is_frame(matrix):
        matrix = _with_members_in_rows(matrix)
        members = matrix.index if members is None else members
        goods = matrix.columns if goods is None else goods
    flags = _frame_flags(matrix) if is_frame(matrix) else _as_flags(matrix)
    rows = _axis_names(members, "member", flags.shape[0], case_sensitive)
    columns = _axis_names(goods, "good", flags.shape[1], case_sensitive)
    inputs, options = (
        Inputs(competition=competition, **others),
        ReadOptions(case_sensitive=case_sensitive),
    )
    return _build(cls, Holdings(rows, columns, flags, columns), inputs, options)


def _build(
    cls: type[_Instance], found: Holdings, inputs: Inputs, options: ReadOptions
) -> _Instance:
    members, others = found.members, OtherTables(found.members, options)
    goods = read_goods(found, inputs, others)
    matrix = goods.holdings.matrix
    levels = _build_levels(members, matrix, inputs, others)
    barred = others.barred_pairs(inputs.barred) if is_frame(inputs.barred) else inputs.barred
    pairs = frozenset(_barred_pair(members, pair) for pair in (() if barred is None else barred))
    seed = None if inputs.tie_seed is None else operator.index(inputs.tie_seed)
    issue_warnings(found.reports + others.reports)
    return goods.added_to(cls(members, found.goods, matrix, levels, pairs, tie_seed=seed))


def _check_unlabelled_level_order(
    competition: object, members: Names, as_listed: Iterable[object]
) -> None:
    """Refuse a competition matrix without names, unless the members were listed in name order.

    The instance sorts its members by name, so the matrix would otherwise be matched to the wrong
    members.
    """
    if not isinstance(competition, np.ndarray | list | tuple):
        return
    if [members.find(name) for name in as_listed] != list(range(len(members))):
        raise InputError(
            "the competition matrix has no names, and the members are not in name order; "
            "give a dict by pair or a labelled frame, or use from_matrix"
        )


def _warn_of_unlabelled_amounts(arguments: Mapping[str, object], goods: Names) -> None:
    for name in ("values", "sizes"):
        if isinstance(arguments.get(name), np.ndarray | list | tuple) and len(goods) > 1:
            warn(
                f"the {name} have no names, so they were taken in name order, from "
                f"{quote(goods[0])} to {quote(goods[-1])}; give a dict or a labelled frame, or use "
                "from_matrix"
            )


def _axis_names(names: Iterable[Any] | None, kind: str, count: int, case_sensitive: bool) -> Names:
    """Return the names of a matrix's rows or columns. They default to m1, m2, ... or g1, g2, ..."""
    if names is None:
        return Names((f"{kind[0]}{number + 1}" for number in range(count)), kind, case_sensitive)
    if isinstance(names, str) and count == 1:
        names = [names]
    if not (isinstance(names, Names) and names.case_sensitive == case_sensitive):
        names = Names.given(names, kind, case_sensitive)
    if len(names) != count:
        raise InputError(
            f"{len(names)} {kind}s are named but the matrix has {count}; "
            f"give one name for each {kind}"
        )
    return names


def _barred_pair(members: Names, pair: object) -> tuple[int, int]:
    i, j = sorted(_find_pair(members, pair))
    if i == j:
        raise InputError(
            f"{quote(members[i])} is barred from swapping with itself; name two different members"
        )
    return i, j


def _tabulate(
    sets: Mapping[Any, Iterable[Any]],
    case_sensitive: bool,
    kind: str = "good",
    unheld: Iterable[Any] = (),
) -> tuple[Names, Names, Flags]:
    """Return the members and goods (or markets) in name order, and the matrix of who has which."""
    if not isinstance(sets, Mapping):
        raise InputError(f"a {type(sets).__name__} was given; give a dict of each member's {kind}s")
    listed, declared = _as_lists(sets, kind)
    _refuse_rows_of_marks(listed, kind)
    rows = [(clean_name(member), list(map(clean_name, items))) for member, items in listed.items()]
    unheld = [*([unheld] if isinstance(unheld, str) else unheld), *declared]
    members = Names.collected((member for member, _ in rows), "member", case_sensitive)
    mentions = [item for _, items in rows for item in items] + list(map(clean_name, unheld))
    columns = Names.collected(mentions, kind, case_sensitive)
    check_size(len(members), len(columns))
    matrix = np.zeros((len(members), len(columns)), dtype=bool)
    for member, items in rows:
        matrix[members.find(member), [columns.find(item) for item in items]] = True
    return members, columns, matrix


def _as_lists(sets: Mapping[Any, Any], kind: str) -> tuple[dict[Any, list[Any]], list[Any]]:
    """Return each member's items as a list, and all the keys of the dicts of marks.

    A key whose mark says no is not an item of that member, but still names a good or a market.
    """
    listed, marked = {}, {}
    for member, items in sets.items():
        if isinstance(items, str | bytes) or not isinstance(items, Iterable) or is_frame(items):
            raise InputError(f"the {kind}s of {quote(member)} are not a list; give them as a list")
        if isinstance(items, Mapping) or _is_labelled_row(items):
            marked[member] = dict(items)
        listed[member] = list(items)
    if marked:
        listed |= _marked_keys(marked)
    return listed, [key for row in marked.values() for key in row]


def _is_labelled_row(items: Any) -> bool:
    """Return whether `items` is a series of numbers indexed by name, as `iterrows` yields."""
    return is_series(items) and items.dtype.kind in "biuf" and items.index.dtype.kind == "O"


def _refuse_dict_of_columns(holdings: object) -> None:
    """Refuse a dict whose keys are the titles of equally long columns, and not members."""
    if not isinstance(holdings, Mapping):
        return
    lengths = {len(items) if isinstance(items, Sized) else None for items in holdings.values()}
    if len(lengths) != 1 or None in lengths:
        return
    keys = list(map(str, holdings))
    members = matching_columns(keys, MEMBER | LIKELY_MEMBER | TRANSLATED_MEMBER)
    goods = matching_columns(keys, GOOD | TRANSLATED_GOOD)
    if members and goods:
        raise InputError(
            f"{quote(keys[members[0]])} and {quote(keys[goods[0]])} look like the titles of "
            "columns, and not like members; give pandas.DataFrame(holdings) to from_frame, or if "
            "they are members, use from_matrix"
        )


def _refuse_rows_of_marks(listed: Mapping[Any, list[Any]], kind: str) -> None:
    """Refuse equally long lists of 0 and 1, which are rows of a matrix and not lists of names.

    If every list holds just one 0 and one 1, these could be names, so there is only a warning.
    """
    rows = list(listed.values())
    if len({len(row) for row in rows}) != 1 or len(rows[0]) < 2:
        return
    if all(isinstance(item, Real | np.bool_) and item in (0, 1) for row in rows for item in row):
        problem = f"the {kind}s are lists of 0 and 1; give names, or give such rows to from_matrix"
        could_be_names = all(sorted(map(str, row)) == ["0", "1"] for row in rows)
        if not could_be_names:
            raise InputError(problem)
        warn(f'{problem}. Here they count as the {kind}s "0" and "1"')


def _as_flags(matrix: Any) -> Flags:
    """Convert a matrix of 0 and 1 to booleans. Any other value is an error that names the cell."""
    cells = np.asarray(matrix) if isinstance(matrix, np.ndarray) else np.array(matrix, dtype=object)
    if cells.shape == (0,):
        cells = cells.reshape(0, 0)
    if cells.ndim != 2:
        raise InputError("the holdings are not a matrix; give each member a row of equal length")
    check_size(*cells.shape)
    if cells.dtype == bool:
        return cells
    flags: Flags = cells == 1
    if (wrong := ~flags & (cells != 0)).any():
        i, j = np.argwhere(wrong)[0]
        raise InputError(f"holdings[{i}, {j}] is {quote(cells[i, j])}; use only 0 and 1")
    return flags


def _frame_flags(frame: Any) -> Flags:
    """Convert a wide frame to booleans. A missing value is an error, as it could mean yes or no."""
    return _as_flags(frame.to_numpy(dtype=object, na_value=None))


def _build_levels(members: Names, holdings: Flags, inputs: Inputs, others: OtherTables) -> Levels:
    """Build the levels from any of the forms that `Instance.from_holdings` accepts."""
    competition, markets, default = inputs.competition, inputs.markets, inputs.default_competition
    if markets is not None:
        if not (competition is None or (isinstance(competition, str) and competition == OVERLAP)):
            raise InputError("markets and competition both set the levels; give only one")
        if is_frame(markets):
            return others.overlap_of_markets(markets)
        listed, _, sets = _tabulate(markets, members.case_sensitive, "market")
        return markets_overlap(members, listed, sets)
    if competition is None:
        raise InputError(
            "the competition levels are missing; "
            'give one level, a level for each pair, or "overlap"'
        )
    if isinstance(competition, Levels):
        return competition
    if isinstance(competition, Mapping) or is_series(competition):
        return _levels_from_entries(members, list(competition.items()), default)
    if is_frame(competition):
        return others.levels(competition, default)
    if isinstance(competition, np.ndarray | list | tuple):
        return _levels_from_square(members, competition, default)
    if isinstance(competition, str) and competition == OVERLAP:
        return Levels.overlap(holdings)
    return Levels.uniform(len(members), competition)


def _find_pair(members: Names, pair: Any) -> tuple[int, int]:
    """Return the positions of the two members that `pair` names."""
    if isinstance(pair, str) or not isinstance(pair, Iterable) or len(both := list(pair)) != 2:
        raise InputError(f'{quote(pair)} is not a pair of members; write it as ("A", "B")')
    return members.find(both[0]), members.find(both[1])


def _levels_from_entries(members: Names, entries: list[tuple[Any, Any]], default: object) -> Levels:
    builder = LevelsBuilder(
        members, lambda position: f"competition entry {quote(entries[position][0])}"
    )
    for position, (pair, value) in enumerate(entries):
        builder.add(*_find_pair(members, pair), value, position)
    return builder.finish(default)


def _levels_from_square(members: Names, square: Any, default: object) -> Levels:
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
        # A symmetric matrix of valid floats is converted at once, which is much quicker.
        upper = upper_triangle(cells)
        in_range = (upper > _MIN_PLAIN_FLOAT) & (upper < 1)
        if in_range.all() and np.array_equal(upper, upper_triangle(cells.T)):
            return Levels.from_floats(size, upper)
    builder = LevelsBuilder(
        members, lambda position: f"competition[{position // size}, {position % size}]"
    )
    for position, value in enumerate(cells.flat):
        if value is not None and value == value:  # None and NaN leave a cell blank.
            builder.add(*divmod(position, size), value, position)
    return builder.finish(default)


def _with_members_in_rows(frame: Any) -> Any:
    """Transpose a pandas frame if the names of its axes say that the members are the columns."""
    if not is_pandas(frame):
        raise InputError("only a pandas frame has row labels; give this one to from_frame")
    index_name, columns_name = cell_text(frame.index.name), cell_text(frame.columns.name)
    is_transposed = title_matches(index_name, GOOD) or title_matches(columns_name, MEMBER)
    return frame.T if is_transposed and not title_matches(index_name, MEMBER) else frame


def _marked_keys(rows: Mapping[Any, Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """Return each member's keys that are marked yes, for rows as `to_dict("index")` gives them.

    If some value is not a mark, or if all values are None, every key counts.
    """
    marks = Marks(ReadOptions(), counts=True)
    values = [value for row in rows.values() for value in row.values()]
    if all(value is None for value in values):
        return {member: list(row) for member, row in rows.items()}
    non_marks = [value for value in values if not marks.is_mark(cell_text(value))]
    if non_marks:
        warn(
            f"{quote(non_marks[0])} does not mean yes or no, so every key counts as "
            "held, whatever its value; "
            "give each member a list of names"
        )
        return {member: list(row) for member, row in rows.items()}
    return {
        member: [key for key, value in row.items() if marks[cell_text(value)] >= Mark.YES]
        for member, row in rows.items()
    }
