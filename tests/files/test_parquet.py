"""Parquet files through each library, and the limits that are checked before a table is read."""

import gzip
import importlib.util
import io

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet as pq

import clearswap as cs
from clearswap.files.formats import parquet
from clearswap.files.formats.document import Document
from tests.files.workbooks import workbook
from tests.support import upload

LONG = {"member": ["Alder", "Birch"], "good": ["assay", "trial"]}
PAIR = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["trial"]}, 0.1)
GRID = pd.crosstab(pd.Series(LONG["member"], name="member"), pd.Series(LONG["good"], name="good"))


@pytest.fixture(params=["pyarrow", "polars"])
def library(request, monkeypatch):
    find_spec, missing = importlib.util.find_spec, {"pyarrow", "polars"} - {request.param}
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name in missing else find_spec(name)
    )
    return request.param


def saved(columns):
    stream = io.BytesIO()
    pq.write_table(pa.table(columns), stream, store_schema=not isinstance(columns, pa.Table))
    return upload(stream.getvalue(), "t.parquet")


@pytest.mark.parametrize(
    "frame",
    [
        GRID,
        GRID.T,
        GRID.T.rename_axis(index=None),
        pd.concat({"count": GRID}, axis=1),
        pd.DataFrame(LONG),
        pd.DataFrame(LONG, index=[7, 3]),
        pd.DataFrame(LONG).set_index("member"),
        pd.DataFrame(LONG | {"note": ["a", "b"]}).set_index(["good", "member"]),
        pd.DataFrame({"good": LONG["good"]}, pd.RangeIndex(1, 3, name="member")),
    ],
)
def test_a_stored_index_reads_as_the_frames_own(frame, library):
    assert cs.read_instance(upload(frame.to_parquet()), 0.1) == cs.Instance.from_frame(frame, 0.1)


@pytest.mark.parametrize(
    "dates",
    [pa.array([5_000_000, 1], pa.date32()), pa.array([1, 2], pa.timestamp("us", "+05:30"))],
)
def test_unusual_dates_do_no_harm(dates, library):
    columns = LONG | {"date": dates}
    assert cs.read_instance(saved(columns), 0.1) == PAIR
    assert cs.read_instance(pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype), 0.1) == PAIR


def test_a_valid_file_is_not_called_damaged(library):
    file = saved(LONG | {"id": pa.array([11, 12]).cast(pa.decimal256(50, 2))})
    if library == "pyarrow":
        assert cs.read_instance(file, 0.1) == PAIR
    else:
        with pytest.raises(cs.InputError, match=r"Polars cannot read.*pip install pyarrow"):
            cs.read_instance(file, 0.1)


@pytest.mark.parametrize(
    "build", [cs.read_instance, cs.Instance.from_frame, cs.Instance.from_matrix]
)
def test_a_dask_frame_is_refused(build):
    with pytest.raises(cs.InputError, match=r"lazy|only a pandas frame"):
        build(dd.from_pandas(pd.DataFrame(LONG)), 0.1)


@pytest.mark.parametrize("nested", [False, True])
def test_repeated_texts_are_measured_before_they_are_unpacked(nested, library, monkeypatch):
    monkeypatch.setattr(parquet, "columns_of", lambda *_: pytest.fail("the cells were read"))
    texts = pa.DictionaryArray.from_arrays([0] * 1_000, ["x" * 100_000])
    file = saved(
        pa.table({"good": pa.ListArray.from_arrays([0, 1_000], texts) if nested else texts})
    )
    with pytest.raises(cs.InputError, match="over the limit of 32 MB"):
        Document(file, max_rows=1_000)


@pytest.mark.parametrize(
    "write",
    [
        lambda goods: saved({"good": goods}),
        lambda goods: upload(gzip.compress("\n".join(goods).encode())),
        lambda goods: workbook(Sheet=[[good] for good in goods]),
    ],
    ids=["parquet", "gzip", "xlsx"],
)
def test_repeated_rows_count_towards_the_limit_on_rows(write, library):
    def rows_read(count):
        document = Document(write(["assay"] * count), max_rows=10)
        return (document.only_table or document.table("1")).rows

    assert len(rows_read(10)) >= 10
    with pytest.raises(cs.InputError, match="more than the limit of 10 rows"):
        rows_read(11)


@pytest.mark.parametrize(
    "write",
    [
        lambda goods: saved({"good": goods}),
        lambda goods: upload(gzip.compress("\n".join(goods).encode())),
    ],
    ids=["parquet", "gzip"],
)
def test_any_packed_file_is_limited_to_the_rows_that_its_size_can_tell_apart(write, monkeypatch):
    monkeypatch.setattr("clearswap.files.source._ROWS_ALWAYS_ALLOWED", 100)
    assert len(Document(write([f"good {n}" for n in range(20_000)])).only_table.rows) >= 20_000
    with pytest.raises(cs.InputError, match="rows for a packed file of this size"):
        Document(write(["assay"] * 100_000))
