"""The pitfalls of each file format, and the report of how a table was read."""

import gzip
import io
import zipfile

import pytest
import xlsxwriter
import xlwt
from odf import opendocument, style, table, text
from openpyxl.styles import Font

import clearswap as cs
from clearswap.files import source
from clearswap.files.formats.table import UNCALCULATED_FORMULA
from tests.files.workbooks import rows_of, workbook
from tests.support import HOLDINGS, LEVELS, cli, cli_json, trio, upload

WIDE = "member,assay,imaging,trial\nAlder,1,0,1\nBirch,0,1,0\nCedar,1,0,0\n"


def read(file, **options):
    file = file if isinstance(file, cs.Upload) else upload(file)
    return cs.read_instance(file, upload(LEVELS), options=cs.ReadOptions(**options))


def with_backslashes(book):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book.data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name.replace("/", "\\"), old.read(name))
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(HOLDINGS.encode("utf-16")),
        gzip.compress(workbook(S=rows_of(WIDE)).data),
        with_backslashes(workbook(S=rows_of(WIDE))),
        WIDE.replace("1", "1.000000000000000000e+00").replace(",0", ",0E+00"),
        '"member" "good"\n"1" "Alder" "assay"\n"2" "Alder" "trial"\n'
        '"5" "Birch" "imaging"\n"9" "Cedar" "assay"\n',
        "| **Company** | Dataset |\n|:--|--:|\n"
        + "".join(f"| {r.replace(',', ' | ')} |\n" for r in HOLDINGS.split()[1:]),
        "No.,Country,member,assay,imaging,trial\n1,NO,Alder,1,0,1\n2,SE,Birch,0,1,0\n3,DK,Cedar,1,0,0\n",
        "member,Patent 1,Patent 2\nAlder,assay,trial\nBirch,imaging,\nCedar,,assay\n",
    ],
    ids=range(8),
)
def test_unusual_but_valid_files_are_read_without_a_warning(content):
    assert read(content, strict=True) == trio()


def test_a_sheet_can_be_chosen_by_its_number():
    book = workbook(A=rows_of(HOLDINGS), B=[["Hello"]])
    assert read(book, sheet=1) == trio()
    with pytest.raises(cs.InputError, match="a number from 1"):
        read(book, sheet=0)


def test_a_compressed_file_that_is_cut_off_or_too_large_is_refused(monkeypatch):
    with pytest.raises(cs.InputError, match="cut off"):
        read(gzip.compress(HOLDINGS.encode())[:-5])
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(cs.InputError, match="over the limit"):
        read(gzip.compress(HOLDINGS.encode() * 1_000))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_number_is_read_to_15_digits(kind):
    found = cs.inspect(workbook(kind, S=[["member", "good"], ["A", 1234567890123456789.0]]))
    assert found.first_goods == ("1234567890123460000",)
    assert "rounded" in found.warnings[0]


def ods(rows, **special):
    """Build an ods file in which each cell with the text "special" gets the given attributes."""
    document = opendocument.OpenDocumentSpreadsheet()
    sheet = table.Table(name="S")
    stream = io.BytesIO()
    struck = style.Style(name="struck", family="table-cell")
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    document.automaticstyles.addElement(struck)
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for value in cells:
            is_formula = value == "special" and "formula" in special
            attributes = {} if is_formula else {"valuetype": "string"}
            if value == "special":
                attributes |= special
            row.addElement(cell := table.TableCell(**attributes))
            if not is_formula:
                cell.addElement(text.P(text=value))
    document.spreadsheet.addElement(sheet)
    document.write(stream)
    return stream.getvalue()


def xlsx_writer(rows, formula, result=0):
    """Build an xlsx file whose "special" cells hold the formula, or else partly struck-out text."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
            if "special" in row and formula:
                sheet.write_formula(number, row.index("special"), formula, None, result)
            elif "special" in row:
                sheet.write_rich_string(number, row.index("special"), "spec", struck, "ial")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("cells", "role"),
    [
        (WIDE.replace("Birch,0,1", "Birch,0,special"), "holdings"),
        ("member,assay,trial\nAlder,1,special\nBirch,0,special\n", "holdings"),
        (WIDE.replace("trial", "special"), "holdings"),
        (HOLDINGS.replace("imaging", "special"), "holdings"),
        (HOLDINGS.replace("Birch", "special"), "holdings"),
        ("member,good,held\nAlder,assay,special\n", "holdings"),
        (LEVELS.replace("0.2", "special"), "competition"),
        (LEVELS.replace("Birch,Cedar", "Birch,special"), "competition"),
        (",Birch,Cedar\nAlder,0.1,special\nBirch,,0.3\n", "competition"),
    ],
)
def test_a_formula_without_a_result_is_refused_in_plain_words(cells, role):
    rows = rows_of(cells)
    books = workbook(S=rows_of(cells.replace("special", "=1+0"))).data, xlsx_writer(rows, "=1+0")
    for data in (*books, ods(rows, formula="of:=1+0")):
        tables = {"holdings": upload(HOLDINGS), "competition": 0.5, role: upload(data)}
        with pytest.raises(cs.InputError, match=r"\(cell .*a formula has no result") as caught:
            cs.read_instance(**tables, options=cs.ReadOptions(member_column="member"))
        assert UNCALCULATED_FORMULA not in str(caught.value)


def test_a_formula_with_its_result_is_read():
    rows = rows_of(WIDE.replace("Birch,0,1", "Birch,0,special"))
    assert read(xlsx_writer(rows, "=1+0", 1)) == trio()


def struck_xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(
                number, column, value, xlwt.easyxf(f"font: struck_out {value == 'special'}")
            )
    book.save(stream)
    return stream.getvalue()


def test_struck_out_cells_give_a_warning_in_every_format():
    rows = rows_of(HOLDINGS + "Cedar,special")
    whole = workbook(
        S=rows, edit=lambda sheet: setattr(sheet["B6"], "font", Font(strike=True))
    ).data
    for data in (whole, xlsx_writer(rows, None), struck_xls(rows), ods(rows, stylename="struck")):
        [warning] = cs.inspect(upload(data)).warnings
        assert '(cell B6): "special" is struck out' in warning


@pytest.mark.parametrize(
    ("content", "options", "limit"),
    [
        (HOLDINGS + "Cedar," + "x" * 140_000, {}, "131,072 characters"),
        ("A title\n" * 100 + HOLDINGS, {}, "at most 99 rows"),
        ("".join(f"key {i},value {i}\n" for i in range(100)) + HOLDINGS, {}, "at most 99 rows"),
        ("A title\n" * 100 + HOLDINGS, {"member_column": "member"}, "at most 99 rows"),
    ],
    ids=range(4),
)
def test_messages_state_their_limits(content, options, limit):
    with pytest.raises(cs.InputError, match=limit):
        read(content, **options)
    assert read("A title\n" * 99 + HOLDINGS) == trio()


UNTIDY = """Our data
id,member,good,kept
1,Alder,assay,y
2,Alder,trial,y
3,Birch,imaging,y
4,Cedar,assay,n
,Total,4,
"""


def test_inspect_reports_everything_used_and_left_out():
    found = cs.inspect(workbook(Holdings=rows_of(UNTIDY), Old=[["x"]]))
    assert found.used == (
        ('column B ("member")', "members"),
        ('column C ("good")', "goods"),
        ("rows 3-6", "data"),
    )
    assert found.left_out == (
        ("row 1", "above the table"),
        ("row 7", "a total"),
        ('column A ("id")', "a label"),
        ('column D ("kept")', "see the warning"),
        ('sheet "Old"', "not read"),
    )
    # In strict mode the first warning becomes the error. The other warnings are still issued.
    with (
        pytest.warns(cs.InputWarning, match='column "kept"'),
        pytest.raises(cs.InputError, match="strict=True"),
    ):
        cs.inspect(upload(UNTIDY), cs.ReadOptions(strict=True))


def test_commands_say_how_they_read_and_inspect_shows_the_other_tables(desk):
    (desk / "untidy.csv").write_text(UNTIDY)
    (desk / "noted.csv").write_text(LEVELS.replace("level", "level,note").replace("0.1", "0.1,old"))
    given = "untidy.csv", "--competition=noted.csv"
    for words in (["plan"], ["play"], ["consortium", "create", "T"]):
        assert cli(*words, *given).stderr.splitlines()[0] == (
            'read untidy.csv: members in column "member", goods in "good"; 3 members, 3 goods, '
            '4 holdings; left out: 2 rows, column "id", column "kept"; '
            'left out of noted.csv: column "note"'
        )
    [levels] = cli_json("inspect", *given)["other_tables"]
    assert levels["left_out"] == [['column D ("note")', "a label"]]
    assert 'column D ("note"): a label' in cli("inspect", *given, "--strict", code=2).stdout
    preview = cli_json("consortium", "status", "T")["preview"]
    assert ["Left out", 'column D ("note"): a label'] in preview
