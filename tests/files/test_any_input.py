"""Whatever the bytes, a reader returns a result or raises our own one-line error."""

import io
import json
import zipfile

from hypothesis import given
from hypothesis import strategies as st

import clearswap as cs
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import FIXTURES, HOLDINGS, LEVELS, trio, upload

WORDS = (
    "member good level member_a member_b good_a good_b status round rule subject value Alder Birch"
)
WORDS += ' Cedar assay imaging Total 1 0 x 2 0.3 3/0 accepted withdraw " é \0 \u200b #N/A sep= a;b'
CELLS = st.sampled_from([*WORDS.split(" "), "", "", " "])
ROWS = st.lists(st.lists(CELLS, max_size=6), max_size=7)
TABLES = st.builds(
    lambda start, rows, between: start + "\n".join(map(between.join, rows)),
    st.sampled_from(
        ["", "", "member,good\n", "member_a,good_a,member_b,good_b\n", ",Alder,Birch\n"]
    ),
    ROWS,
    st.sampled_from(",,;\t"),
)
OPTIONS = st.builds(
    cs.ReadOptions,
    layout=st.sampled_from([None, None, "long", "wide", "members-in-rows", "members-in-columns"]),
    member_column=st.sampled_from([None, None, "member", "B", "1"]),
    good_column=st.sampled_from([None, None, None, "good", "C", "x", ("B", "C")]),
    mark_column=st.sampled_from([None, None, None, "status", "C", 4]),
    ignore_column=st.sampled_from([None, None, None, "A", "member", ("B", "x")]),
    yes_mark=st.sampled_from([None, None, ">0", "Alder", "0"]),
    no_mark=st.sampled_from([None, None, "x", "assay"]),
    fill_down=st.booleans(),
    strict=st.sampled_from([False, False, True]),
    split=st.sampled_from([None, ";"]),
    encoding=st.sampled_from([None, None, None, "utf-16", "hex", "idna"]),
    skip_incomplete=st.booleans(),
)
BOOKS = {kind: workbook(kind, Holdings=rows_of(HOLDINGS)).data for kind in ("xlsx", "xls", "ods")}
RECORD = (FIXTURES / "v1" / "record.json").read_text()


def survives(read, *arguments, **options):
    try:
        with collect_warnings():
            return read(*arguments, **options) is not None
    except cs.InputError as error:
        return str(error).isprintable()


@given(TABLES | st.binary(max_size=60), OPTIONS)
def test_tables(content, options):
    file = upload(content)
    assert survives(cs.inspect, file, options)
    assert survives(cs.read_instance, upload(HOLDINGS), file, default_competition=0.5)
    assert survives(cs.read_instance, upload(HOLDINGS), markets=file)
    assert survives(cs.read_instance, upload(HOLDINGS), upload(LEVELS), barred=file)
    assert survives(lambda: cs.verify(cs.read_swaps(file, trio())))
    assert survives(cs.read_instance, upload(HOLDINGS), 0.5, values=file, default_value=1)
    assert survives(cs.read_instance, file, 0.5, options=cs.ReadOptions(value_column="C"))
    assert survives(cs.read_refusals, file, trio())


def spoiled(data, at, byte):
    return data[: at % len(data)] + byte + data[at % len(data) + 1 :]


@given(st.sampled_from(list(BOOKS)), st.integers(0, 10**6), st.binary(max_size=2))
def test_damaged_workbooks(kind, at, byte):
    assert survives(cs.inspect, upload(spoiled(BOOKS[kind], at, byte)))
    if kind != "xls":
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(BOOKS[kind])) as old, zipfile.ZipFile(stream, "w") as new:
            for name in old.namelist():
                is_sheet = name.endswith(("sheet1.xml", "content.xml"))
                new.writestr(
                    name, spoiled(old.read(name), at, byte) if is_sheet else old.read(name)
                )
        assert survives(cs.inspect, upload(stream.getvalue()))


@given(
    st.lists(st.integers(0, 99), min_size=1, max_size=6),
    st.sampled_from([None, -1, 0, 1, 2**70, 0.5, True, "", "A", "\ud800", [], [[]], [0], {}]),
)
def test_records_with_any_part_replaced(path, value):
    parent = data = json.loads(RECORD)
    for step, later in zip(path, [*path[1:], None], strict=True):
        key = list(parent)[step % len(parent)] if isinstance(parent, dict) else step % len(parent)
        if later is None or not isinstance(parent[key], dict | list) or not parent[key]:
            parent[key] = value
            break
        parent = parent[key]
    assert survives(cs.verify_record, upload(json.dumps(data)))
