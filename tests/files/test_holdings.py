"""Reading tables of holdings in every layout, encoding and file format."""

import io
import zipfile

import pytest
import xlwt

import clearswap as cs
from clearswap.files import source
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import HOLDINGS, trio, upload

WIDE = "member,assay,imaging,trial\nAlder,1,0,1\nBirch,0,1,0\nCedar,1,0,0\n"
TURNED = "dataset,Alder,Birch,Cedar\nassay,x,,x\nimaging,,x,\ntrial,X,,\n"
BODY = HOLDINGS.partition("\n")[2]
EXPECTED = {member: trio().initial.goods_of(member) for member in trio().members}


def held(content, **options):
    file = content if isinstance(content, cs.Upload) else upload(content)
    pool = cs.read_instance(file, 0.5, options=cs.ReadOptions(**options))
    return {member: pool.initial.goods_of(member) for member in pool.members}


@pytest.mark.parametrize(
    "content",
    [
        *(HOLDINGS.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(HOLDINGS.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(HOLDINGS.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n\n")),
        "sep=:\n" + HOLDINGS.replace(",", ":"),
        "Holdings, as of May\n\nConfidential\n" + HOLDINGS.replace(",", ";"),
        "".join(f",{line.replace(',', ',,')}\n" for line in HOLDINGS.splitlines()),
        HOLDINGS + "\ufeff" + HOLDINGS + "\x1a",
        *(
            f"{header}\n{BODY}"
            for header in ("COMPANY,Dataset", "Firm name,Patent No.", "lab,item")
        ),
        "agent,thing\n" + BODY,
        BODY,
        "id,Good,Member,note\n1,trial,Alder,\n2,imaging,Birch,new\n3,assay,Cedar,\n4,assay,Alder,\n",
        '"member" ,"good"\n' + BODY.replace("Alder", '"Alder" '),
        WIDE,
        *(
            WIDE.replace(",0", f",{no}").replace(",1", f",{yes}")
            for yes, no in [("Yes", "no"), ("TRUE", "FALSE"), ("✓", ""), ("✔️", " "), ("1.0", "0.0")]
        ),
        "Our data\n" + WIDE,
        TURNED,
        "member,good,new,checked\n" + BODY.replace("\n", ",1,yes\n"),
        "assay,imaging,member,trial\n1,0,Alder,1\n0,1,Birch,0\n1,0,Cedar,0\n",
    ],
)
def test_every_form_gives_the_same_holdings_without_a_warning(content):
    assert held(content) == EXPECTED


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks(kind):
    assert (
        held(workbook(kind, Sheet=[["Title", None], [None, None], *rows_of(HOLDINGS)])) == EXPECTED
    )
    assert held(workbook(kind, Sheet=rows_of(TURNED))) == EXPECTED
    numbers = [["member", "patent"], ["A", 7], ["A", "007"], ["A", 7.5], ["A", 12345678901]]
    with pytest.warns(cs.InputWarning, match='"007" and "7"'):
        assert held(workbook(kind, Sheet=numbers)) == {"A": ("007", "12345678901", "7", "7.5")}


def test_names_are_text():
    names = "007", "1e5", "7", "7.0", "NA", "NAN", "None", "null"
    with collect_warnings():
        assert held("member,good\n" + "".join(f"NA,{name}\n" for name in names)) == {"NA": names}


def test_white_space_and_composition_do_not_split_a_member():
    text = "member,good\nAcme,1\nAcme ,2\nAcme\xa0,3\nCafé,1\nCafe\u0301,2\n"
    assert held(text) == {"Acme": ("1", "2", "3"), "Café": ("1", "2")}


def test_case_merges_unless_asked_not_to():
    text = "member,good\nACME,1\nAcme,2\nAcme,3\n"
    with pytest.warns(cs.InputWarning, match="case_sensitive=True"):
        assert list(held(text)) == ["Acme"]
    assert list(held(text, case_sensitive=True)) == ["ACME", "Acme"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Société Générale"),
        ("cp1252", "O’Brien – Müller®"),
        ("mac_roman", "Société Générale"),
        ("cp850", "Müller Bäckerei"),
        ("cp1251", "Объединённая фармацевтическая компания"),
        ("cp932", "株式会社東京データ研究所"),
    ],
)
def test_code_pages_are_guessed_with_a_warning(encoding, name):
    content = f"member,good\n{name},1\n".encode(encoding)
    with pytest.warns(cs.InputWarning, match="encoding="):
        assert list(held(content)) == [name]
    assert list(held(content, encoding=encoding)) == [name]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (WIDE + "Total,2,1,1\n", 'totals row "Total"'),
        (WIDE + ",2,1,1\n", "totals row"),
        ("member,assay,imaging,trial,Sum\nAlder,1,0,1,2\nBirch,0,1,0,1\nCedar,1,0,0,1\n", "column"),
        (HOLDINGS + "Total,4\n\nSource: our register\n", "left out as a (total|footer)"),
        (WIDE + "Exported on Monday\n-----\n", "footer"),
        (WIDE.replace("member", ""), 'layout="members-in-columns"'),
    ],
)
def test_what_is_left_out_or_guessed_is_warned_of(content, warning):
    with pytest.warns(cs.InputWarning, match=warning):
        assert held(content) == EXPECTED


def test_a_row_of_totals_is_left_out_but_a_firm_called_total_is_kept():
    with collect_warnings():
        assert list(held("member,a,b\nA,1,0\nB,0,1\nTotal,1,1\n")) == ["A", "B"]
        assert held("member,a,b\nA,1,0\nB,1,1\nTotal,0,1\n")["Total"] == ("b",)
    assert held("member,good\nShell,1\nTotal,8123456\n")["Total"] == ("8123456",)


@pytest.mark.parametrize("first", ["Acme,model", "Hersteller,Produkt"])
def test_an_unknown_first_row_is_kept_with_a_warning(first):
    with pytest.warns(cs.InputWarning, match="no header was recognised"):
        assert len(held(f"{first}\n{BODY}")) == 4
    member, good = first.split(",")
    assert held(f"{first}\n{BODY}", member_column=member, good_column=good) == EXPECTED


def test_a_yes_no_column_beside_a_long_table_is_not_passed_over():
    table = "member,good,held\nA,x1,1\nA,x2,0\nB,x1,0\nB,x2,1\n"
    assert held(table) == {"A": ("x1",), "B": ("x2",)}
    with pytest.warns(cs.InputWarning, match='column "kept" was not used'):
        assert held(table.replace("held", "kept")) == {"A": ("x1", "x2"), "B": ("x1", "x2")}


@pytest.mark.parametrize("twin", ["Alder.", "Ａｌｄｅｒ", "Al\u200bder"])
def test_names_that_only_look_the_same_are_warned_of(twin):
    with pytest.warns(cs.InputWarning, match="count as two members"):
        assert len(held(f"{HOLDINGS}{twin},x\n")) == 4


def test_an_error_cell_in_an_xls_file_is_not_read_as_blank():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for row, column, text in ((0, 0, "member"), (0, 1, "good"), (1, 0, "Alder")):
        sheet.write(row, column, text)
    sheet.row(1).set_cell_error(1, "#REF!")
    book.save(stream)
    with pytest.raises(cs.InputError, match=r"B2.*spreadsheet error"):
        held(stream.getvalue())


def test_a_column_letter_that_is_also_a_name_is_warned_of():
    with pytest.warns(cs.InputWarning, match="row 1: this row contains"):
        held("A,x\nB,y\n", member_column="A")


def test_options():
    labelled = (
        "Code,Name,Kind,Alder,Birch,Cedar\n11,assay,lab,1,,1\n12,imaging,,,1,\n13,trial,,1,,\n"
    )
    assert held(labelled, good_column="name") == EXPECTED
    assert held(TURNED.replace("dataset", ""), layout="members-in-columns") == EXPECTED
    lists = "member,good\nAlder,assay; trial;\nBirch,imaging\nCedar,assay\n"
    assert held(lists, split=";") == EXPECTED
    assert held(BODY.replace(",", ",note,"), member_column="A", good_column="3") == EXPECTED
    with pytest.warns(cs.InputWarning, match="1 row without a member"):
        assert held(HOLDINGS + ",orphan\n", skip_incomplete=True) == EXPECTED
    assert held("member,good\nB\nA,\n") == {"A": (), "B": ()}
    assert held("member,good\n") == {}
    assert held("member,data,model\nA,1,0\nB,0,1\n") == {"A": ("data",), "B": ("model",)}


def test_sheets_are_chosen_by_name_or_option():
    other = rows_of("member,good\nAlder,1")
    assert held(workbook(Old=other, Holdings=rows_of(HOLDINGS))) == EXPECTED
    both = workbook(May=other, June=rows_of(HOLDINGS))
    assert held(both, sheet="june") == held(both, sheet="2") == EXPECTED
    with pytest.raises(cs.InputError, match=r'"May" or "June".*sheet='):
        held(both)


def test_a_merged_member_cell_covers_its_rows():
    rows = rows_of(HOLDINGS.replace("Alder,trial", ",trial"))
    assert held(workbook(edit=lambda sheet: sheet.merge_cells("A2:A3"), S=rows)) == EXPECTED


def workbook_with_cell(reference, value):
    return workbook(edit=lambda sheet: sheet.__setitem__(reference, value), S=rows_of(WIDE))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HOLDINGS + ",orphan\n", r"row 6.*skip_incomplete=True"),
        (HOLDINGS + "Acme, Inc.,assay\n", r"row 6.*put quotes"),
        (HOLDINGS + '"Acme,assay\nB,x\n', "row 6.*quotation mark"),
        (HOLDINGS + "Acme,#N/A\n", "B6.*spreadsheet error"),
        (WIDE.replace("Birch,0,1", "Birch,0,maybe"), 'C3.*"maybe"'),
        (WIDE.replace("Birch,0,1", "Birch,0,2"), 'C3.*"2"'),
        (WIDE.replace("Birch,0,1", "Birch,0,1\u200b"), "C3.*1<U.200B>"),
        (WIDE + "alder ,0,1,0\n", "A5.*A2"),
        (WIDE.replace("trial", "assay"), "D1.*B1"),
        (WIDE.replace(",trial", ","), "D1.*names no good"),
        (WIDE.partition("\n")[2], "needs a header"),
        ("company,lab,good\nA,B,c\n", "member_column="),
        ("Acme, Inc;assay\nBeta, Ltd;trial\n", "sep="),
        ("Alder assay\nBirch trial\n", "only one column"),
        ("member,good\nMüller,1\n".encode() + b"M\xfcller,2\n", "line 3.*encoding="),
        (b"%PDF-1.7 ...", "is a PDF"),
        (b"", "is empty"),
        (b",,\n,,\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
        (workbook(S=rows_of(WIDE)).data[:900], "cut off"),
        (workbook("xls", S=rows_of(WIDE)).data[:900], "cut off"),
        (workbook_with_cell("C3", "#REF!"), "C3"),
        (workbook_with_cell("C3", "=1+0"), "C3"),
        (workbook_with_cell("XFD1048576", "x"), "column XFD and row 1,048,576"),
        ("member,good\n" + "".join(f"m{i},g\n" for i in range(5001)), "limit of 5,000"),
        (
            "member,good\n" + "".join(f"m{i % 4000},{i}\n" for i in range(26000)),
            "member-good cells",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_faults_get_one_line_with_the_file_and_the_location(content, message):
    with pytest.raises(cs.InputError, match=message) as caught:
        held(content)
    assert str(caught.value).startswith(("table.csv", "book."))
    assert str(caught.value).isprintable()


def test_paths_that_are_not_files(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "no.csv", "no such file")):
        with pytest.raises(cs.InputError, match=message):
            cs.read_instance(path, 0.5)


def test_the_size_limit_counts_what_a_workbook_unpacks_to(monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100_000)
    stream = io.BytesIO(workbook(S=rows_of(WIDE)).data)
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/padding.xml", " " * 100_000)
    with pytest.raises(cs.InputError, match="over the limit"):
        held(stream.getvalue())


def test_inspect_shows_merges_and_near_duplicates():
    text = "Title\nFirm;Patent\nAcme;007\nACME;7\nAcme\xa0;7\nAcme Ltd.;1\nNovartis;1\nNovarits;\n"
    found = cs.inspect(upload(text.encode("utf-16")))
    assert found.encoding == "utf-16"
    assert found.separator == ";"
    assert found.layout == "long"
    assert found.header_row == 2
    assert found.members == 4
    assert found.goods == 3
    assert found.holdings == 4
    assert found.merged_spellings == (("ACME", "Acme", "Acme\xa0"),)
    assert found.near_duplicates == (("Acme", "Acme Ltd."), ("Novarits", "Novartis"), ("007", "7"))
    assert found.members_holding_nothing == ("Novarits",)
