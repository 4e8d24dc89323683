"""Read a data frame into a `Table`.

pandas is handled directly, because its index may hold names. Other frames go through Narwhals. Each
library is imported only when it is needed.
"""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from clearswap.files.formats.table import Table
from clearswap.files.rows import NumericText
from clearswap.files.titles import GOOD, MEMBER, title_matches
from clearswap.model import InputError
from clearswap.model.formatting import quote

_FRAME_NAME = "the frame"
_NUMBER_OR_BOOLEAN = re.compile(r"[-+.\de]*|True|False")


class Column(NamedTuple):
    """A column of a frame, or a level of its index."""

    title: Any
    texts: list[str]


def frame_table(frame: Any) -> Table:
    """Convert a pandas frame or series, or any frame that Narwhals supports, to a table."""
    if not is_pandas(frame):
        return plain_table(_FRAME_NAME, columns_of(frame, _FRAME_NAME))
    frame = frame.to_frame() if frame.ndim == 1 else frame
    columns = [
        Column(title[-1] if isinstance(title, tuple) else title, _pandas_texts(column))
        for title, column in frame.items()
    ]
    index = [
        Column(title, _pandas_texts(frame.index.get_level_values(level)))
        for level, title in enumerate(frame.index.names)
    ]
    is_integers = frame.index.dtype.kind in "iu"
    return indexed_table(_FRAME_NAME, columns, index, frame.columns.names[-1], is_integers)


def is_pandas(frame: object) -> bool:
    """Whether a frame or series works like one of pandas. Dask's look so, but are lazy."""
    return hasattr(type(frame), "iloc") and not hasattr(type(frame), "compute")


def columns_of(frame: Any, name: str) -> list[Column]:
    """Return the columns of any frame that Narwhals supports. Messages call the frame `name`."""
    import narwhals.stable.v1 as narwhals

    try:
        wrapped = narwhals.from_native(frame, eager_only=True)
    except (TypeError, narwhals.exceptions.DuplicateError) as error:
        is_unsupported = type(error) is TypeError
        problem = "is lazy or of an unknown kind" if is_unsupported else "repeats a title"
        raise InputError(
            f"{name} {problem}; give a pandas, Polars or Arrow frame in memory, "
            "with distinct column titles"
        ) from None
    return [
        Column(title, _series_texts(wrapped.get_column(title), name)) for title in wrapped.columns
    ]


def _series_texts(series: Any, name: str) -> list[str]:
    """Return the texts of a Narwhals series."""
    import narwhals.stable.v1 as narwhals

    # Floats stay in an array, because a list would widen a 32-bit 0.1 to 0.10000000149.
    if series.dtype.is_float():
        return _texts(series.to_numpy())
    with suppress(OverflowError, ValueError):
        return _texts(series.to_list())
    try:  # Python has no date after the year 9999, but the frame's library can write one.
        return _texts(series.cast(narwhals.String).to_list())
    except Exception:
        raise InputError(
            f"{name}: column {quote(series.name)} has a date or a time that cannot be read; "
            "convert the column to text, or remove it"
        ) from None


def indexed_table(
    name: str, columns: list[Column], index: list[Column], columns_name: object, is_integers: bool
) -> Table:
    """Build the table of a pandas frame. The levels of its index become the first columns.

    An unnamed integer index is dropped if the cells hold names, since it only numbers the rows.
    """
    texts = (text for column in columns for text in set(column.texts))
    has_names = any(not _NUMBER_OR_BOOLEAN.fullmatch(text) for text in texts)
    if len(index) == 1:
        [(title, labels)] = index
        if is_integers and title is None and has_names:
            return plain_table(name, columns)
        index = [Column(_index_title(cell_text(title), cell_text(columns_name)), labels)]
    return replace(plain_table(name, index + columns), has_index=True)


def plain_table(name: str, columns: list[Column]) -> Table:
    """Build the table of a frame that has no index."""
    header = tuple(cell_text(column.title) for column in columns)
    rows = [header, *zip(*(column.texts for column in columns), strict=True)]
    return Table(name, rows, is_frame=True)


def _index_title(index_name: str, columns_name: str) -> str:
    """Choose the title of the column that holds the index.

    If the index is not named as members or goods, the name of the other axis may tell which it is.
    For example, if the columns are members, then the index holds goods.
    """
    if title_matches(index_name, MEMBER | GOOD):
        return index_name
    if title_matches(columns_name, MEMBER):
        return "good"
    return "member" if title_matches(columns_name, GOOD) else index_name


def _pandas_texts(values: Any) -> list[str]:
    try:
        cells = values.to_numpy() if values.dtype.kind in "fb" else values.to_numpy(dtype=object)
    except (OverflowError, ValueError):  # An Arrow column has a date after the year 9999.
        cells = values.astype("large_string[pyarrow]").to_numpy(dtype=object)
    texts = _texts(cells)
    for position in np.flatnonzero(values.isna()).tolist():
        texts[position] = ""
    return texts


def _texts(values: Iterable[object]) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype != object:
        # Each distinct value is formatted only once.
        distinct, positions = np.unique(values, return_inverse=True)
        distinct_texts = np.array([cell_text(value) for value in distinct], object)
        texts: list[str] = distinct_texts[positions].tolist()
        return texts
    return [value if type(value) is str else cell_text(value) for value in values]


def cell_text(value: object) -> str:
    """Format a Python value as the text of a cell. A list gets one line for each item.

    >>> [cell_text(value) for value in (7.0, None, float("nan"), np.float32(0.1), True)]
    ['7', '', '', '0.1', 'True']
    >>> [cell_text(value) for value in (Decimal("0E-10"), Decimal("2.500"), b"Alder")]
    ['0', '2.5', 'Alder']
    """
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else NumericText(value)
    if isinstance(value, Decimal):
        if not value.is_finite():
            return "" if value.is_nan() else str(value)
        whole, _, decimals = f"{value:zf}".partition(".")
        return NumericText(f"{whole}.{decimals.rstrip('0')}") if decimals.strip("0") else whole
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, list | tuple | set | np.ndarray):
        return "\n".join(map(cell_text, value))
    return "" if value is None else str(value)
