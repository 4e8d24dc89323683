"""Build an instance from Python's own data: dicts, arrays and frames.

This is the work of `Instance.from_holdings`, `from_frame` and `from_matrix`, whose docstrings
describe the arguments. A frame is read like a file.
"""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.document import Document
from clearswap.files.formats.frames import cell_text
from clearswap.files.source import is_frame, is_series
from clearswap.files.tables.holdings.reader import Holdings, read_holdings
from clearswap.files.tables.levels import OVERLAP, LevelsBuilder, markets_overlap
from clearswap.files.tables.marks import Mark, Marks
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.others import OtherTables
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.tables.values import ValuesBuilder, add_values
from clearswap.files.titles import GOOD, MEMBER, means
from clearswap.model import InputError, Instance
from clearswap.model.arrays import (
    Flags,
)
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import quote
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.limits import check_size
from clearswap.model.names import Names, clean_name
from clearswap.model.values import Values

_Instance = TypeVar("_Instance", bound=Instance)
_SMALLEST_PLAIN_FLOAT = 1e-30  # From here up, no float has more digits than a level may have.


def from_holdings(
    cls: type[_Instance],
    holdings: Mapping[Any, Iterable[Any]],
    competition: Any,
    goods: Iterable[Any],
    case_sensitive: bool,
    **options: Any,
) -> _Instance:
    members, columns, matrix = _tabulate(holdings, case_sensitive, unheld=goods)
    _refuse_unnamed_levels_out_of_order(competition, members, holdings)
    _warn_of_unnamed_values(options.get("values"), columns)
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
    values, default = others.pop("values", None), others.pop("default_value", None)
    found, checked = _read_frame(frame, options, case_sensitive, values, default)
    _refuse_unnamed_levels_out_of_order(competition, found.members, found.members_as_listed)
    _warn_of_unnamed_values(values, found.goods)
    return from_matrix(
        cls,
        found.matrix,
        competition,
        members=found.members,
        goods=found.goods,
        values=checked,
        case_sensitive=found.members.case_sensitive,
        **others,
    )


def from_matrix(
    cls: type[_Instance],
    matrix: Any,
    competition: Any,
    *,
    members: Iterable[Any] | None,
    goods: Iterable[Any] | None,
    markets: Mapping[Any, Iterable[Any]] | None = None,
    default_competition: object = None,
    barred: Iterable[tuple[Any, Any]] = (),
    tie_seed: int | None = None,
    case_sensitive: bool = False,
    values: Any = None,
    default_value: object = None,
) -> _Instance:
    if is_frame(matrix):
        matrix = _with_members_in_rows(matrix)
        members = matrix.index if members is None else members
        goods = matrix.columns if goods is None else goods
    flags = _frame_flags(matrix) if is_frame(matrix) else _as_flags(matrix)
    rows = _axis_names(members, "member", flags.shape[0], case_sensitive)
    columns = _axis_names(goods, "good", flags.shape[1], case_sensitive)
    levels = _build_levels(rows, flags, competition, markets, default_competition)
    if is_frame(barred):
        barred = _barred_in_frame(barred, rows)
    pairs = frozenset(_barred_pair(rows, pair) for pair in barred)
    seed = None if tie_seed is None else operator.index(tie_seed)
    worth = _build_values(rows, columns, values, default_value)
    return cls(rows, columns, flags, levels, pairs, tie_seed=seed, values=worth)


def _refuse_unnamed_levels_out_of_order(
    competition: object, members: Names, as_listed: Iterable[object]
) -> None:
    if not isinstance(competition, np.ndarray | list | tuple):
        return
    if [members.find(name) for name in as_listed] != list(range(len(members))):
        raise InputError(
            "the competition matrix has no names, and the members are not in name order; "
            "give a dict by pair or a labelled frame, or use from_matrix"
        )


def _warn_of_unnamed_values(values: object, goods: Names) -> None:
    if isinstance(values, np.ndarray | list | tuple) and len(goods) > 1:
        warn(
            f"the values have no names, so they were taken in name order, from {quote(goods[0])} "
            f"to {quote(goods[-1])}; give a dict or a labelled frame, or use from_matrix"
        )


def _axis_names(names: Iterable[Any] | None, kind: str, count: int, case_sensitive: bool) -> Names:
    if names is None:
        return Names((f"{kind[0]}{number + 1}" for number in range(count)), kind, case_sensitive)
    if isinstance(names, str) and count == 1:
        names = [names]
    if not (isinstance(names, Names) and names.case_sensitive == case_sensitive):
        names = Names.given(names, kind, case_sensitive)
    if len(names) != count:
        raise InputError(f"{len(names)} {kind}s are named but the matrix has {count}; name each")
    return names


def _barred_pair(members: Names, pair: object) -> tuple[int, int]:
    i, j = sorted(_find_pair(members, pair))
    if i == j:
        raise InputError(f"{quote(members[i])} is barred from herself; name two members")
    return i, j


def _tabulate(
    sets: Mapping[Any, Iterable[Any]],
    case_sensitive: bool,
    kind: str = "good",
    unheld: Iterable[Any] = (),
) -> tuple[Names, Names, Flags]:
    """Members, their goods (or markets) and the matrix of who has which, all in name order."""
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
    """Each member's items, and every key of those given as a dict of marks."""
    listed, marked = {}, {}
    for member, items in sets.items():
        if isinstance(items, str | bytes) or not isinstance(items, Iterable) or is_frame(items):
            raise InputError(f"the {kind}s of {quote(member)} are not a list; put them in one")
        if isinstance(items, Mapping) or _is_labelled_row(items):
            marked[member] = dict(items)
        listed[member] = list(items)
    if marked:
        listed |= _marked_keys(marked)
    return listed, [key for row in marked.values() for key in row]


def _is_labelled_row(items: Any) -> bool:
    """Whether this is a series of numbers by name, as `iterrows` gives."""
    return is_series(items) and items.dtype.kind in "biuf" and items.index.dtype.kind == "O"


def _refuse_rows_of_marks(listed: Mapping[Any, list[Any]], kind: str) -> None:
    """Lists of 0 and 1, all of one length, are a matrix's rows and not names."""
    rows = list(listed.values())
    if len({len(row) for row in rows}) != 1 or len(rows[0]) < 2:
        return
    if all(isinstance(item, Real | np.bool_) and item in (0, 1) for row in rows for item in row):
        fault = f"the {kind}s are lists of 0 and 1; give names, or give such rows to from_matrix"
        could_be_names = all(sorted(map(str, row)) == ["0", "1"] for row in rows)
        if not could_be_names:
            raise InputError(fault)
        warn(f'{fault}. Here they count as the {kind}s "0" and "1"')


def _as_flags(matrix: Any) -> Flags:
    """A matrix of 0 and 1 as booleans. Anything else is an error that names the cell."""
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
    """The cells of a wide frame. A missing value is an error, as it could mean either."""
    return _as_flags(frame.to_numpy(dtype=object, na_value=None))


def _build_levels(
    members: Names, holdings: Flags, competition: Any, markets: Any, default: object
) -> Levels:
    """The levels that the arguments of `Instance.from_holdings` describe."""
    if markets is not None:
        if not (competition is None or (isinstance(competition, str) and competition == OVERLAP)):
            raise InputError("markets and competition both set the levels; give only one")
        if is_frame(markets):
            return _markets_in_frame(markets, members)
        listed, _, sets = _tabulate(markets, members.case_sensitive, "market")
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
        return _levels_in_frame(competition, members, default)
    if isinstance(competition, np.ndarray | list | tuple):
        return _from_square(members, competition, default)
    if isinstance(competition, str) and competition == OVERLAP:
        return Levels.overlap(holdings)
    return Levels.uniform(len(members), competition)


def _find_pair(members: Names, pair: Any) -> tuple[int, int]:
    """The positions of a pair of names."""
    if isinstance(pair, str) or not isinstance(pair, Iterable) or len(both := list(pair)) != 2:
        raise InputError(f'{quote(pair)} is not a pair of members; write it as ("A", "B")')
    return members.find(both[0]), members.find(both[1])


def _from_entries(members: Names, entries: list[tuple[Any, Any]], default: object) -> Levels:
    builder = LevelsBuilder(members, lambda at: f"competition entry {quote(entries[at][0])}")
    for place, (pair, value) in enumerate(entries):
        builder.add(*_find_pair(members, pair), value, place)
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


def _build_values(members: Names, goods: Names, values: Any, default: object) -> Values | None:
    """The values that the arguments of `Instance.from_matrix` describe."""
    if values is None and default is not None:
        raise InputError(f"{setting('default_value')} fills gaps; give {setting('values')} too")
    if values is None or isinstance(values, Values):
        return values
    builder = ValuesBuilder(members, goods)
    if is_frame(values):
        issue_warnings([_other_tables(members).add_values(builder, values)])
    else:
        add_values(builder, values)
    return builder.finish(default)


def _read_frame(
    frame: Any, options: ReadOptions | None, case_sensitive: bool, values: Any, default: object
) -> tuple[Holdings, Values | None]:
    """Who holds what, and the values in the frame's value column and in `values`."""
    options = options or ReadOptions()
    options = replace(options, case_sensitive=case_sensitive or options.case_sensitive)
    found = read_holdings(Document(frame), options)
    others = OtherTables(found.members, options)
    checked = others.values(found, values, default)
    issue_warnings(found.reports + others.reports)
    return found, checked


def _levels_in_frame(frame: Any, members: Names, default: object) -> Levels:
    """The levels in a frame, or in a series by pair."""
    others = _other_tables(members)
    found = others.levels(frame, default)
    issue_warnings(others.reports)
    return found


def _markets_in_frame(frame: Any, members: Names) -> Levels:
    """The levels that a frame of markets gives."""
    others = _other_tables(members)
    found = others.overlap_of_markets(frame)
    issue_warnings(others.reports)
    return found


def _barred_in_frame(frame: Any, members: Names) -> list[tuple[str, str]]:
    """The pairs in a frame."""
    others = _other_tables(members)
    found = others.barred_pairs(frame)
    issue_warnings(others.reports)
    return found


def _other_tables(members: Names) -> OtherTables:
    return OtherTables(members, ReadOptions(case_sensitive=members.case_sensitive))


def _with_members_in_rows(frame: Any) -> Any:
    """A pandas frame, turned round if its axes' names say that the members are the columns."""
    if not hasattr(frame, "iloc"):
        raise InputError("a frame without an index has no row labels; give it to from_frame")
    down, across = cell_text(frame.index.name), cell_text(frame.columns.name)
    is_turned = means(down, GOOD) or means(across, MEMBER)
    return frame.T if is_turned and not means(down, MEMBER) else frame


def _marked_keys(rows: Mapping[Any, Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """For rows as `to_dict("index")` gives them, the keys whose value says yes.

    If the values are no marks, or all None, each row is only a collection of its keys.
    """
    marks = Marks(ReadOptions(), counts=True)
    values = [value for row in rows.values() for value in row.values()]
    if all(value is None for value in values):
        return {member: list(row) for member, row in rows.items()}
    odd = [value for value in values if not marks.is_mark(cell_text(value))]
    if odd:
        warn(
            f"{quote(odd[0])} is no yes or no, so every key counts as held, whatever its value; "
            "give each member a list of names"
        )
        return {member: list(row) for member, row in rows.items()}
    return {
        member: [key for key, value in row.items() if marks[cell_text(value)] >= Mark.YES]
        for member, row in rows.items()
    }
