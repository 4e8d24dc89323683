"""Turn dicts and arrays into a matrix of who holds what."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from clearswap.model.arrays import Flags
from clearswap.model.errors import InputError, quote, warn
from clearswap.model.frames import frame_reader, is_frame, is_series
from clearswap.model.limits import check_size
from clearswap.model.names import Names, clean_name


def tabulate(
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
        listed |= frame_reader().marked_keys(marked)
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


def as_flags(matrix: Any) -> Flags:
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


def frame_flags(frame: Any) -> Flags:
    """The cells of a wide frame. A missing value is an error, as it could mean either."""
    return as_flags(frame.to_numpy(dtype=object, na_value=None))
