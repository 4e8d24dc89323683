"""No guess adds or drops a holding in silence, and where the reader is unsure, it asks."""

import pandas as pd
import pytest

import clearswap as cs
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import upload

HELD = {"Alder": ("assay",), "Birch": ("trial",)}
BODY = "Alder,assay\nBirch,trial\n"


def read(source, **options):
    with collect_warnings() as warnings:
        pool = cs.read_instance(source, 0.1, options=cs.ReadOptions(**options))
    return {member: pool.initial.goods_of(member) for member in pool.members}, warnings


@pytest.mark.parametrize(
    "text",
    [
        f"Company,Dataset\nName of your firm,Short title of the data\n{BODY}",
        f"Company,Dataset\n(required),(optional)\ne.g. Acme,e.g. sales\n{BODY}",
        f"Company,Dataset\nName of your firm,sales 2020\n{BODY}",
        f"Company,Dataset\nFirma,Datensatz\n{BODY}",
        f"member,good\nHospital name,Description\n{BODY}",
        "Company,assay,trial\nYour firm,tick if held,tick if held\nAlder,1,0\nBirch,0,1\n",
    ],
)
def test_a_row_of_hints_is_left_out_with_a_warning(text):
    holdings, [warning] = read(upload(text))
    assert holdings == HELD
    assert "row 2" in warning


@pytest.mark.parametrize(
    "row",
    [
        "University Hospital,Product Data",
        "Data Lab,",
        "Company A,Model A",
        "Data Lab,scan",
        "City Lab,Data",
        "Data Company,Product",
        "Your Health,scan",
    ],
)
def test_a_first_member_with_an_ordinary_word_in_its_name_is_kept(row):
    holdings, warnings = read(upload(f"member,good\n{row}\n{BODY}"))
    assert row.split(",")[0] in holdings
    assert warnings == []


@pytest.mark.parametrize(
    "text",
    [
        f"Company,Dataset\n,as in the catalogue\n{BODY}",
        "Who,Clinical,Clinical\n,assay,trial\nAlder,1,0\nBirch,0,1",
    ],
)
def test_a_title_that_is_merged_over_two_rows_is_no_member(text):
    book = workbook(Sheet=rows_of(text), edit=lambda sheet: sheet.merge_cells("A1:A2"))
    assert read(book)[0] == HELD


@pytest.mark.parametrize(
    ("title", "cell"), [("Size", "12"), ("Rows", "100"), ("Embargo", "30 days")]
)
def test_an_unused_column_of_sizes_passes_strict_with_a_notice(title, cell):
    table = upload(f"member,good,{title}\nAlder,assay,{cell}\nBirch,trial,{cell}\n")
    holdings, [notice] = read(table, strict=True)
    assert holdings == HELD
    assert f'size_column="{title}"' in notice


def test_sizes_with_a_zero_may_say_what_is_held_and_so_stop_strict():
    with pytest.raises(cs.InputError, match='size_column="Records"'):
        read(upload("member,good,Records\nAlder,assay,0\nBirch,trial,5\n"), strict=True)


def test_a_blank_that_drops_a_holding_is_mentioned():
    table = upload("member,good,owned\nAlder,assay,x\nBirch,trial,x\nBirch,scan,\n")
    holdings, [notice] = read(table, strict=True)
    assert holdings == HELD
    assert '1 row with a blank in column "owned" counted as not held' in notice
    assert read(table, mark_column="owned") == (HELD, [])


@pytest.mark.parametrize("orient", ["list", "dict", "series"])
@pytest.mark.parametrize(("member", "good"), [("firm", "dataset"), ("Firma", "Datensatz")])
def test_a_dict_of_columns_is_refused(orient, member, good):
    columns = pd.DataFrame({member: ["Alder", "Birch"], good: ["assay", "trial"]})
    with pytest.raises(cs.InputError, match=r"titles of columns.*from_frame"):
        cs.Instance.from_holdings(columns.to_dict(orient), 0.1)


def airports(count):
    rows = (f"A{n},Town {n % 7},S{n % 3},{n}.5,-97.0{n}" for n in range(count))
    return "\n".join(["iata,place,state,latitude,longitude", *rows])


@pytest.mark.parametrize("count", [20, 6_000])
@pytest.mark.parametrize("options", [{}, {"member_column": "state"}, {"size_column": "latitude"}])
def test_unknown_titles_get_a_list_of_the_columns(count, options):
    with pytest.raises(cs.InputError, match="give member_column= and good_column= a") as caught:
        read(upload(airports(count)), **options)
    assert f'A "iata": {count:,} distinct, such as "A0"' in str(caught.value)
    assert 'C "state": 3 distinct, such as "S0"' in str(caught.value)


def test_too_many_members_in_a_guessed_column_get_the_list_too():
    table = airports(5_001).replace("iata,place", "owner,model")
    with pytest.raises(cs.InputError, match=r'"owner" has 5,001 members.*C "state": 3 distinct'):
        read(upload(table))


@pytest.mark.parametrize(
    "sheet",
    ["assay\ntrial", "Dataset\nassay", "Dataset,Size\nassay,12", "Dataset,Year,Note\na,2020,b"],
)
def test_a_workbook_with_a_sheet_for_each_member(sheet):
    with pytest.raises(cs.InputError, match='"Alder" and "Birch" seem to list the goods of one'):
        read(workbook(Alder=rows_of(sheet), Birch=rows_of(sheet)))
