"""A data frame or a Parquet file as a grid of text cells."""

import datetime
import importlib.util
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from clearswap.files.formats.grid import Table
from clearswap.files.source import Upload
from clearswap.files.titles import GOOD, MEMBER, means
from clearswap.model import InputError
from clearswap.model.limits import MAX_CELLS

FRAME_NAME = "the frame"
_NUMBER_OR_TRUTH = re.compile(r"[-+.\de]*|True|False")


def frame_table(frame: Any, name: str = FRAME_NAME) -> Table:
    """The table in a frame or series of pandas, or in any frame that Narwhals knows."""
    if hasattr(frame, "iloc"):
        return _from_pandas(frame.to_frame() if frame.ndim == 1 else frame, name)
    import narwhals.stable.v1 as narwhals

    try:
        known = narwhals.from_native(frame, eager_only=True)
    except (TypeError, narwhals.exceptions.DuplicateError) as error:
        fault = "is lazy or of an unknown kind" if type(error) is TypeError else "repeats a title"
        raise InputError(
            f"{name} {fault}; give a pandas, Polars or Arrow frame in memory, with distinct titles"
        ) from None
    columns = [_texts(_values(known.get_column(title))) for title in known.columns]
    return _table(name, known.columns, columns, has_index=False)


def parquet_table(upload: Upload) -> Table:
    """The table in a Parquet file, read by whichever library is installed."""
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
    except BaseException:  # Damage shows as any error of the library, or as a Rust panic.
        raise InputError(
            f"{upload.name}: the Parquet file is cut off or damaged; get a whole copy"
        ) from None
    if frame is None:
        raise InputError(
            f"{upload.name}: it has over {MAX_CELLS:,} cells; remove the needless columns"
        )
    return frame_table(frame, upload.name)


def _read_with_pyarrow(stream: io.BytesIO) -> Any:
    """The frame, or None if it is too large."""
    from pyarrow import parquet

    file = parquet.ParquetFile(stream)
    if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
        return None
    return file.read()


def _read_with_polars(stream: io.BytesIO) -> Any:
    """The frame, or None if it is too large."""
    import polars

    lazy = polars.scan_parquet(stream)
    if lazy.select(polars.len()).collect().item() * len(lazy.collect_schema()) > MAX_CELLS:
        return None
    return lazy.collect()


def _values(series: Any) -> Iterable[object]:
    """A list would widen a 32-bit float, and so turn 0.1 into 0.10000000149."""
    values: Iterable[object] = series.to_numpy() if series.dtype.is_float() else series.to_list()
    return values


def _from_pandas(frame: Any, name: str) -> Table:
    columns = [_pandas_texts(column) for _, column in frame.items()]
    titles = [title[-1] if isinstance(title, tuple) else title for title in frame.columns]
    index = frame.index
    only_counts_rows = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    has_names = any(
        not _NUMBER_OR_TRUTH.fullmatch(text) for texts in columns for text in set(texts)
    )
    if only_counts_rows and has_names:
        return _table(name, titles, columns, has_index=False)
    levels = [_pandas_texts(index.get_level_values(level)) for level in range(index.nlevels)]
    index_titles = list(index.names)
    if index.nlevels == 1:
        index_titles = [_corner(cell_text(index.name), cell_text(frame.columns.names[-1]))]
    return _table(name, index_titles + titles, levels + columns, has_index=True)


def _corner(down: str, across: str) -> str:
    """A title for the index. Where its own says nothing, the other axis's name may."""
    if means(down, MEMBER | GOOD):
        return down
    if means(across, MEMBER):
        return "good"
    return "member" if means(across, GOOD) else down


def _pandas_texts(values: Any) -> list[str]:
    cells = values.to_numpy() if values.dtype.kind in "fb" else values.to_numpy(dtype=object)
    texts = _texts(cells)
    for position in np.flatnonzero(values.isna()).tolist():
        texts[position] = ""
    return texts


def _texts(values: Iterable[object]) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype != object:
        distinct, which = np.unique(values, return_inverse=True)
        texts: list[str] = np.array([cell_text(value) for value in distinct], object)[
            which
        ].tolist()
        return texts
    return [value if type(value) is str else cell_text(value) for value in values]


def cell_text(value: object) -> str:
    """A value as a cell would hold it. A list has a line for each item.

    >>> [cell_text(value) for value in (7.0, None, float("nan"), np.float32(0.1), True)]
    ['7', '', '', '0.1', 'True']
    """
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, list | tuple | set | np.ndarray):
        return "\n".join(map(cell_text, value))
    return "" if value is None else str(value)


def _table(name: str, titles: list[Any], columns: list[list[str]], has_index: bool) -> Table:
    rows = [tuple(map(cell_text, titles)), *zip(*columns, strict=True)]
    return Table(name, rows, is_frame=True, has_index=has_index)
