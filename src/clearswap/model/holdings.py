"""Turn dicts, arrays and pandas frames into a matrix of who holds what."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from clearswap.model.arrays import Flags
from clearswap.model.errors import InputError, quote
from clearswap.model.limits import check_size
from clearswap.model.names import Names, clean_name


def is_frame(value: object) -> bool:
    """Whether `value` is a pandas frame, found out without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def tabulate(
    sets: Mapping[Any, Iterable[Any]],
    case_sensitive: bool,
    kind: str = "good",
    unheld: Iterable[Any] = (),
) -> tuple[Names, Names, Flags]:
    """Members, their goods (or markets) and the matrix of who has which, all in name order."""
    if not isinstance(sets, Mapping):
        raise InputError(f"a {type(sets).__name__} was given; give a dict of each member's {kind}s")
    rows = []
    for member, items in sets.items():
        if isinstance(items, str) or not isinstance(items, Iterable):
            raise InputError(f"the {kind}s of {quote(member)} are not a list; put them in one")
        rows.append((clean_name(member), [clean_name(item) for item in items]))
    members = Names.collected((member for member, _ in rows), "member", case_sensitive)
    mentions = [item for _, items in rows for item in items] + list(map(clean_name, unheld))
    columns = Names.collected(mentions, kind, case_sensitive)
    check_size(len(members), len(columns))
    matrix = np.zeros((len(members), len(columns)), dtype=bool)
    for member, items in rows:
        matrix[members.find(member), [columns.find(item) for item in items]] = True
    return members, columns, matrix


def as_flags(matrix: Any) -> Flags:
    """A matrix of 0 and 1 as booleans. Anything else is an error that names the cell."""
    cells = matrix if isinstance(matrix, np.ndarray) else np.array(matrix, dtype=object)
    if cells.shape == (0,):
        cells = cells.reshape(0, 0)
    if cells.ndim != 2:
        raise InputError("the holdings are not a matrix; give each member a row of equal length")
    check_size(*cells.shape)
    flags: Flags = cells == 1
    if (wrong := ~flags & (cells != 0)).any():
        i, j = np.argwhere(wrong)[0]
        raise InputError(f"holdings[{i}, {j}] is {quote(cells[i, j])}; use only 0 and 1")
    return flags


def frame_flags(frame: Any) -> Flags:
    """The cells of a wide frame. A missing value is an error, as it could mean either."""
    return as_flags(frame.to_numpy(dtype=object, na_value=None))


def frame_holdings(frame: Any, case_sensitive: bool) -> tuple[dict[Any, list[Any]], list[Any]]:
    """Each member's goods, and the goods declared, from a long or a wide frame."""
    if not is_frame(frame):
        raise InputError(f"a {type(frame).__name__} was given; give a pandas DataFrame")
    if not {"member", "good"} <= set(frame.columns):
        members = Names.given(frame.index, "member", case_sensitive)
        goods = Names.given(frame.columns, "good", case_sensitive)
        rows = zip(members, frame_flags(frame), strict=True)
        return {member: [goods[g] for g in np.flatnonzero(row)] for member, row in rows}, [*goods]
    if (nameless := frame["member"].isna()).any():
        raise InputError(f"row {quote(frame.index[nameless][0])} has no member; fill it in")
    holdings: dict[Any, list[Any]] = {}
    for member, good, blank in zip(
        frame["member"], frame["good"], frame["good"].isna(), strict=True
    ):
        held = holdings.setdefault(member, [])
        if not blank and str(good).strip():
            held.append(good)
    return holdings, []
