"""Read a Parquet file with PyArrow or Polars, whichever is installed.

Parquet stores a repeated text only once, so a tiny file can unpack to gigabytes. Its rows and its
unpacked size are therefore checked before any cell becomes a Python object.
"""

import ast
import importlib.util
import io
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from clearswap.files.formats.frames import Column, columns_of, indexed_table, plain_table
from clearswap.files.formats.table import Table
from clearswap.files.source import Limits, Upload
from clearswap.model import InputError
from clearswap.model.limits import MAX_CELLS

_BYTES_PER_CELL = 2
"""What a cell adds to the unpacked size beside its text, as a digit and a comma do in CSV."""
_SizeCheck = Callable[[int, int, int], None]
"""Takes the numbers of rows, cells and bytes of text, and raises an error if one is too large."""


def parquet_table(upload: Upload, limits: Limits) -> Table:
    """Read a Parquet file. If pandas stored an index in it, that becomes the first columns."""
    library = next(filter(importlib.util.find_spec, ("pyarrow", "polars")), None)
    if library is None:
        raise InputError(
            f"{upload.name}: reading Parquet needs a library; run pip install pyarrow, "
            "or save the table as CSV"
        )

    def check_size(rows: int, cells: int, text_bytes: int) -> None:
        limits.check_rows(rows, upload.name)
        if cells > MAX_CELLS:
            raise InputError(
                f"{upload.name}: the file has more than {MAX_CELLS:,} cells; "
                "remove the columns that are not needed"
            )
        limits.check_bytes(cells * _BYTES_PER_CELL + text_bytes, upload.name)

    read = _read_with_pyarrow if library == "pyarrow" else _read_with_polars
    try:
        frame, pandas_metadata = read(upload.data, check_size)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The library can raise any error, or cause a Rust panic.
        problem = "the Parquet file is cut off or damaged; get a complete copy"
        if library == "polars" and upload.data.endswith(b"PAR1"):
            problem = (
                "Polars cannot read this Parquet file, perhaps because of a column's type; "
                "run pip install pyarrow, or save the table as CSV"
            )
        raise InputError(f"{upload.name}: {problem}") from None
    columns = columns_of(frame, upload.name)
    # Metadata that is absent or does not fit the columns is ignored.
    with suppress(ValueError, LookupError, TypeError, SyntaxError, RecursionError):
        return _with_pandas_index(upload.name, columns, json.loads(pandas_metadata))
    return plain_table(upload.name, columns)


def _with_pandas_index(name: str, columns: list[Column], metadata: Any) -> Table:
    data, index = {column.title: column for column in columns}, []
    described = {each["field_name"]: each for each in metadata["columns"]}
    only_counts_rows = len(metadata["index_columns"]) == 1
    for level in metadata["index_columns"]:
        if isinstance(level, dict):  # A range is stored only in the metadata.
            numbers = range(level["start"], level["stop"], level["step"])[: len(columns[0].texts)]
            index.append(Column(level["name"], list(map(str, numbers))))
        else:
            index.append(Column(described[level]["name"], data.pop(level).texts))
            only_counts_rows &= "int" in described[level]["pandas_type"]
    if not index or (only_counts_rows and index[0].title is None and len(data) == len(columns)):
        return plain_table(name, columns)
    axes = metadata["column_indexes"]
    if len(axes) > 1:  # Each title is the text of a tuple, with an item for each level.
        data = {key: Column(ast.literal_eval(key)[-1], each.texts) for key, each in data.items()}
    columns_name = axes[-1]["name"] if axes else None
    return indexed_table(name, list(data.values()), index, columns_name, only_counts_rows)


def _read_with_pyarrow(data: bytes, check_size: _SizeCheck) -> tuple[Any, str | bytes]:
    """Return the file's frame, and the metadata that pandas stored with it, if any."""
    from pyarrow import parquet

    metadata = parquet.read_metadata(io.BytesIO(data))
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    cells = max(rows * metadata.num_columns, sum(chunk.num_values for chunk in chunks))
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    check_size(rows, cells, sum(chunk.total_uncompressed_size for chunk in texts))
    fixed = sum(rows * max(0, column.length) for column in metadata.schema)
    check_size(rows, cells, fixed)
    # Read as dictionaries, repeated texts take no more room than in the file.
    paths = list({chunk.path_in_schema for chunk in texts})
    packed = parquet.ParquetFile(io.BytesIO(data), read_dictionary=paths).read()
    arrays = (array for column in packed.columns for array in column.chunks)
    check_size(rows, cells, fixed + sum(map(_text_bytes, arrays)))
    frame = parquet.ParquetFile(io.BytesIO(data)).read()
    return frame, (metadata.metadata or {}).get(b"pandas", b"")


def _text_bytes(array: Any) -> int:
    """Return the total length of the dictionary-encoded texts in an Arrow array, at any depth."""
    from pyarrow import compute, types

    if types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    if types.is_nested(array.type):
        return _text_bytes(array.values)
    if not types.is_dictionary(array.type):
        return 0
    lengths = compute.binary_length(array.dictionary).take(array.indices)
    return int(compute.sum(lengths).as_py() or 0)


def _read_with_polars(data: bytes, check_size: _SizeCheck) -> tuple[Any, str | bytes]:
    """Return the file's frame, and the metadata that pandas stored with it, if any."""
    import polars

    # Polars panics on some of the types that Arrow notes in the footer, such as the time zone
    # +05:30. With that note renamed, it goes by Parquet's own types.
    footer = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    data = data[:footer] + data[footer:].replace(b"ARROW:schema", b"ARROW:unused")
    lazy = polars.scan_parquet(io.BytesIO(data))
    rows = lazy.select(polars.len()).collect().item()
    cells = rows * len(lazy.collect_schema())
    check_size(rows, cells, 0)
    frame = lazy.collect()  # Repeated texts share their bytes.
    check_size(rows, cells, sum(map(_polars_bytes, frame.get_columns())))
    return frame, polars.read_parquet_metadata(io.BytesIO(data)).get("pandas", "")


def _polars_bytes(series: Any) -> int:
    """Return what the texts and the items of lists in a Polars series add to the unpacked size."""
    import polars

    if series.dtype == polars.Struct:
        return sum(map(_polars_bytes, series.struct.unnest().get_columns()))
    if series.dtype == polars.List:
        items = polars.Series(series.list.explode())
        return len(items) * _BYTES_PER_CELL + _polars_bytes(items)
    if series.dtype in (polars.String, polars.Binary):
        return int(series.cast(polars.Binary).bin.size().cast(polars.Int64).sum())
    return 0
