"""One member's own list goes through the reader of holdings."""

import pytest

import clearswap as cs
from clearswap.files.formats.document import Document
from clearswap.files.tables.amount_cells import VALUES
from clearswap.files.tables.goods import amounts_in_holdings
from clearswap.files.tables.holdings.layout import Owner
from clearswap.files.tables.holdings.reader import read_holdings
from clearswap.files.tables.own_list import read_own_list
from clearswap.model.names import Names
from tests.support import upload


def read(text):
    owner = Owner("Alder", VALUES.titles)
    return read_holdings(Document(upload(text)), cs.ReadOptions(), owner=owner)


@pytest.mark.parametrize(
    "text",
    [
        "good,value,held\nassay,12,yes\nimaging,30,no\n",
        "Firm,Dataset,Price (EUR),owned\nALDER,assay,€12,x\nBirch,trial,1,x\nAlder,imaging,30,\n",
    ],
)
def test_goods_marks_and_values(text):
    found = read(text)
    assert found.members == ("Alder",)
    assert found.goods == ("assay", "imaging")
    assert found.matrix.tolist() == [[True, False]]
    assert amounts_in_holdings(found, VALUES).given() == {0: 12, 1: 30}


@pytest.mark.parametrize(
    ("row", "words"), [("n/a", "placeholder"), ("Total", "a total"), ('"trial; scan"', "several")]
)
def test_odd_rows_get_the_usual_warnings(row, words):
    [warning] = read(f"good\nassay\n{row}\n").reports[0].warnings
    assert words in warning


def test_another_members_list_is_refused():
    with pytest.raises(cs.InputError, match='no row is about "Alder"'):
        read("member,good\nBirch,imaging\n")


def test_an_unknown_mark_gets_a_hint_without_options():
    with pytest.raises(cs.InputError, match=r'"maybe" is not .*; write yes or no$'):
        read_own_list(upload("good,held\nassay,maybe\n"), "Alder", Names(["Alder"], "member"))
