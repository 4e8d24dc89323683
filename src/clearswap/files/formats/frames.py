"""Read a data frame or a Parquet file into a `Table`.

pandas is handled directly, because its index may hold names. Other frames go through Narwhals. Each
library is imported only when it is needed.
"""

import datetime
import importlib.util
import io
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from clearswap.files.formats.table import Table
from clearswap.files.rows import NumericText
from clearswap.files.source import Upload
from clearswap.files.titles import GOOD, MEMBER, title_matches
from clearswap.model import InputError
from clearswap.model.limits import MAX_CELLS

_FRAME_NAME = "the frame"
_NUMBER_OR_BOOLEAN = re.compile(r"[-+.\de]*|True|False")


def frame_table(frame: Any, name: str = _FRAME_NAME) -> Table:
    """Convert a pandas frame or series, or any frame that Narwhals supports, to a table."""
    if hasattr(frame, "iloc"):
        return _from_pandas(frame.to_frame() if frame.ndim == 1 else frame, name)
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
    columns = [_texts(_column_values(wrapped.get_column(title))) for title in wrapped.columns]
    return _build_table(name, wrapped.columns, columns, has_index=False)


def parquet_table(upload: Upload) -> Table:
    """Read a Parquet file with PyArrow or Polars, whichever is installed."""
    library = next(filter(importlib.util.find_spec, ("pyarrow", "polars")), None)
    if library is None:
        raise InputError(
            f"{upload.name}: reading Parquet needs a library; run pip install pyarrow, "
            "or save the table as CSV"
        )
    read = _read_with_pyarrow if library == "pyarrow" else _read_with_polars
    try:
        frame = read(io.BytesIO(upload.data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        # A damaged file can raise any error of the library, or cause a Rust panic.
        raise InputError(
            f"{upload.name}: the Parquet file is cut off or damaged; get a complete copy"
        ) from None
    if frame is None:
        raise InputError(
            f"{upload.name}: the file has more than {MAX_CELLS:,} cells; "
            "remove the columns that are not needed"
        )
    return frame_table(frame, upload.name)


def _read_with_pyarrow(stream: io.BytesIO) -> Any:
    """Return the frame in a Parquet file, or None if it has more than `MAX_CELLS` cells."""
    from pyarrow import parquet

    file = parquet.ParquetFile(stream)
    if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
        return None
    return file.read()


def _read_with_polars(stream: io.BytesIO) -> Any:
    """Return the frame in a Parquet file, or None if it has more than `MAX_CELLS` cells."""
    import polars

    lazy = polars.scan_parquet(stream)
    if lazy.select(polars.len()).collect().item() * len(lazy.collect_schema()) > MAX_CELLS:
        return None
    return lazy.collect()


def _column_values(series: Any) -> Iterable[object]:
    """Return the values of a Narwhals series.

    Floats stay in an array, because a list would widen a 32-bit 0.1 to 0.10000000149.
    """
    values: Iterable[object] = series.to_numpy() if series.dtype.is_float() else series.to_list()
    return values


def _from_pandas(frame: Any, name: str) -> Table:
    """Convert a pandas frame. Its index becomes the first columns of the table.

    An unnamed integer index is dropped if the cells hold names, since it only numbers the rows.
    """
    columns = [_pandas_texts(column) for _, column in frame.items()]
    titles = [title[-1] if isinstance(title, tuple) else title for title in frame.columns]
    index = frame.index
    only_counts_rows = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    has_names = any(
        not _NUMBER_OR_BOOLEAN.fullmatch(text) for texts in columns for text in set(texts)
    )
    if only_counts_rows and has_names:
        return _build_table(name, titles, columns, has_index=False)
    levels = [_pandas_texts(index.get_level_values(level)) for level in range(index.nlevels)]
    index_titles = list(index.names)
    if index.nlevels == 1:
        index_titles = [_index_title(cell_text(index.name), cell_text(frame.columns.names[-1]))]
    return _build_table(name, index_titles + titles, levels + columns, has_index=True)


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
    cells = values.to_numpy() if values.dtype.kind in "fb" else values.to_numpy(dtype=object)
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


def _build_table(name: str, titles: list[Any], columns: list[list[str]], has_index: bool) -> Table:
    rows = [tuple(map(cell_text, titles)), *zip(*columns, strict=True)]
    return Table(name, rows, is_frame=True, has_index=has_index)
