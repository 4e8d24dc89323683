"""Reading competition levels, markets and barred pairs from tables."""

from fractions import Fraction

import pytest

import clearswap as cs
from tests.files.workbooks import rows_of, workbook
from tests.support import HOLDINGS, LEVELS, trio, upload

SQUARE = ",Alder,Birch,Cedar\nAlder,1,0.1,0.2\nBirch,0.1,1,0.3\nCedar,0.2,0.3,1\n"


def read(levels, **options):
    return cs.read_instance(upload(HOLDINGS), levels and upload(levels, "levels.csv"), **options)


@pytest.mark.parametrize(
    "levels",
    [
        LEVELS,
        LEVELS.partition("\n")[2],
        LEVELS + "birch,ALDER,10%\nAlder,Alder,0\n",
        "In May\n\nFirm 1;Firm 2;Beta\nBirch;Alder;0,1\nAlder;Cedar;20 %\nBirch;Cedar;3/10\n",
        "level,note,b,a\n.1,,Alder,Birch\n2e-1,x,Alder,Cedar\n0.30,,Birch,Cedar\n",
        "company,rival,how much\n" + LEVELS.partition("\n")[2],
        SQUARE,
        "Competition\nmember,Cedar,Alder,Birch\nBirch,0.3,0.1,-\nCedar,x,0.2,0.3\nAlder,0.2,0,0.1\n",
        ",Birch,Cedar\nAlder,0.1,0.2\nBirch,,0.3\n",
        ",Alder,Birch,Cedar\nAlder\nBirch,0.1\nCedar,0.2,0.3\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out as a title")
def test_every_form_gives_the_same_levels(levels):
    assert read(levels) == trio()


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (LEVELS + "Birch,Alder,0.3\n", r'row 5 \(cell C5\).*"0.3".*"0.1".*row 2 \(cell C2\)'),
        (SQUARE.replace("Birch,0.1", "Birch,0.15"), "B3.*C2"),
        (LEVELS.replace("0.2", "1.2"), "row 3.*between 0 and 1"),
        (LEVELS.replace("0.2", "high"), "row 3.*not a level"),
        (LEVELS.replace("0.2", "0,2"), "row 3.*put quotes"),
        (LEVELS.replace("Birch,Cedar", "Birch,Ceder"), 'row 4.*did you mean "Cedar"'),
        (LEVELS.replace("Birch,Cedar", "Birch,Ce\u200bdar"), "Ce<U.200B>dar"),
        (SQUARE.replace(",Cedar", ",Ceder"), 'D1.*did you mean "Cedar"'),
        (LEVELS.replace("0.3", ""), '"Birch" and "Cedar".*default_competition='),
        (HOLDINGS, "not a table of competition levels"),
    ],
)
def test_faults_name_the_cells(levels, message):
    with pytest.raises(cs.InputError, match="^levels.csv.*" + message):
        read(levels)


@pytest.mark.parametrize("levels", [LEVELS + "Total,,0.6\n", SQUARE + "Total,1.3,1.4,1.5\n"])
def test_totals_are_left_out(levels):
    with pytest.warns(cs.InputWarning, match="left out"):
        assert read(levels) == trio()


def test_a_default_fills_only_the_missing_pairs():
    assert read(LEVELS.replace("Birch,Cedar,0.3\n", ""), default_competition="30%") == trio()


def test_markets():
    markets = "company,market\nAlder,EU\nAlder,US\nBirch,EU\nCedar,\n"
    assert read(None, markets=upload(markets)).level("Alder", "Birch") == Fraction(2, 4)
    wide = "member,EU,US\nAlder,x,x\nBirch,x,\nCedar,,\n"
    assert read(None, markets=upload(wide)) == read(None, markets=upload(markets))
    for text, message in (
        (markets + "Brich,US\n", 'row 6.*did you mean "Birch"'),
        (markets.replace("Cedar,\n", ""), '"Cedar" is missing'),
    ):
        with pytest.raises(cs.InputError, match=message):
            read(None, markets=upload(text))


@pytest.mark.parametrize("barred", ["member_a,member_b\nCedar,Birch\n", "Birch;Cedar\n"])
def test_barred_pairs(barred):
    assert read(LEVELS, barred=upload(barred)).barred == {(1, 2)}


def test_a_misspelt_first_pair_is_not_taken_for_a_header():
    with pytest.raises(cs.InputError, match=r'row 1.*did you mean "Birch"'):
        read(LEVELS, barred=upload("Brich,Cedar\nAlder,Cedar\n"))


def test_one_workbook_holds_both_tables():
    levels = [["", "Birch", "Cedar"], ["Alder", 0.1, 0.2], ["Birch", None, 0.1 + 0.2]]
    named = workbook(Competition=levels, Data=rows_of(HOLDINGS))
    assert cs.read_instance(named) == cs.read_instance(named, named) == trio()
    unnamed = workbook(Sheet1=rows_of(HOLDINGS), Sheet2=levels)
    with pytest.warns(cs.InputWarning, match="read from"):
        assert cs.read_instance(unnamed, unnamed) == trio()
