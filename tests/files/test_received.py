"""What members received before, from records, tables and Python."""

from dataclasses import replace
from fractions import Fraction

import pytest

import clearswap as cs
from clearswap.files.tables import received as received_module
from clearswap.files.tables.instances import read_tables
from clearswap.files.tables.options import Inputs
from clearswap.model.errors import collect_warnings
from tests.support import cli, cli_json, upload

HELD = {"Alder": ["assay"], "Birch": ["trial"]}
SIZES = {"assay": 100, "trial": 30}
SWAPPED = {("Alder", "trial"): 30, ("Birch", "assay"): 30}


def finished(holdings=HELD, **inputs):
    return cs.play(cs.Instance.from_holdings(holdings, 0.1, **inputs))


def table(rows):
    return upload(f"member,good,amount\n{rows}\n", "r.csv")


def amounts_in(pool):
    rows = pool.received.rows().tolist() if pool.received else []
    exact = pool.valuation.sizes.exact
    return {(pool.members[i], pool.goods[good]): exact(steps) for i, good, steps in rows}


def read(received, holdings=HELD, **inputs):
    with collect_warnings() as warnings:
        pool = cs.Instance.from_holdings(holdings, 0.1, received=received, **inputs)
    return amounts_in(pool), warnings


@pytest.mark.parametrize(
    ("received", "amount"),
    [
        (table("Birch,assay,20"), 20),
        (table("birch,ASSAY,20\nBirch,assay,0.25"), Fraction(81, 4)),
        ([table("Birch,assay,20"), table("Birch,assay,20 km")], 40),
        (table("Birch,assay,"), 100),
        (table("Birch,assay,\nBirch,assay,\nBirch,assay,5"), 100),
        (upload("Company,Dataset\nBirch,assay\n"), 100),
        (upload("Birch,assay,20\n"), 20),
        (upload("member,good,Amount (km),Date received\nBirch,assay,20,2025-01-31\n"), 20),
        ({"Birch": ["assay"]}, 100),
        ({"Birch": {"assay": 1.125}}, Fraction(9, 8)),
    ],
)
def test_rows_of_tables_add_up(received, amount):
    assert read(received, sizes=SIZES) == ({("Birch", "assay"): amount}, [])


def test_an_empty_table_only_changes_the_default_protocol():
    pool = cs.Instance.from_holdings(HELD, 0.1, received=table(""))
    assert replace(pool, received=None) == cs.Instance.from_holdings(HELD, 0.1)
    assert len(pool.received.amounts) == 0
    assert cs.plan(pool).protocol == "clear-even"


def test_a_record_includes_what_its_exchange_was_given():
    first = finished(sizes=SIZES)
    grown = {"assay": 100, "trial": 50}
    second = finished(sizes=grown, received=first)
    expected = dict.fromkeys(SWAPPED, 50), []
    assert read(first, sizes=grown) == (SWAPPED, [])
    assert read(second, sizes=grown) == expected
    assert read([second, first], sizes=grown) == expected


def test_a_table_is_not_added_to_a_record():
    record = finished(sizes=SIZES)
    assert read([record, table("Birch,assay,30")], sizes=SIZES) == (SWAPPED, [])
    amounts, [warning] = read([record, table("Birch,assay,45")], sizes=SIZES)
    assert amounts == SWAPPED | {("Birch", "assay"): 45}
    assert warning.startswith('r.csv, row 2: what "Birch" received of "assay" is 45 by the tables')


def test_a_record_without_sizes_means_whole_goods():
    assert read(finished(), sizes=SIZES) == (SWAPPED | {("Birch", "assay"): 100}, [])


def test_complete_goods_need_no_sizes():
    assert read(finished(sizes={"assay": 7, "trial": 7})) == (dict.fromkeys(SWAPPED, 1), [])


def test_the_step_is_as_fine_as_the_amounts_need():
    earlier = finished(sizes={"assay": 100.001, "trial": 2.5})
    pool = cs.Instance.from_holdings(HELD, 0.1, sizes=SIZES, received=earlier)
    assert pool.sizes.step == Fraction(1, 10)
    assert amounts_in(pool) == dict.fromkeys(SWAPPED, Fraction(5, 2))


@pytest.mark.parametrize("amount", ["101", "1e40"])
def test_more_than_the_size_is_the_whole_good(amount):
    amounts, [warning] = read(table(f"Birch,assay,{amount}"), sizes=SIZES, unit="km")
    assert amounts == {("Birch", "assay"): 100}
    assert "more than the good's size of 100 km" in warning


@pytest.mark.parametrize(
    ("received", "inputs", "words"),
    [
        (lambda: finished(sizes=SIZES), {}, '"Birch" received of "assay" is only a part'),
        (lambda: table("Birch,assay,20"), {}, "r.csv, row 2: .* only a part"),
        (lambda: finished(sizes=SIZES, unit="km"), {"sizes": SIZES, "unit": "h"}, 'in "km", but'),
        (lambda: [table("Birch,assay,2 km"), table("Birch,assay,2 m")], {"sizes": SIZES}, "unit"),
        (lambda: table("Birch,assay,-2"), {"sizes": SIZES}, "cell C2.*not above 0"),
        (lambda: upload("member_a,good_a,member_b,good_b\nA,x,B,y"), {}, "give the record"),
        (lambda: upload('{"a": 1}'), {}, "not a clearswap record"),
        (lambda: {"Birch": "assay"}, {}, "not a list"),
        (lambda: 5, {}, "does not say what members received"),
    ],
)
def test_errors(received, inputs, words):
    with pytest.raises(cs.InputError, match=words):
        read(received(), **inputs)


def test_what_is_no_longer_listed_is_left_out():
    holdings = {"Alder": ["assay"], "Birch": ["survey"]}
    amounts, [notice] = read(finished(), holdings)
    assert amounts == {("Birch", "assay"): 1}
    assert notice == 'the history: left out 1 good that the holdings do not list: "trial"'
    amounts, [warning] = read(table("Birch,assay\nCedar,assay"))
    assert amounts == {("Birch", "assay"): 1}
    assert warning.startswith("r.csv, row 3: left out 1 member that the holdings do not list")


def test_a_plan_gets_a_warning():
    _, [warning] = read(cs.plan(cs.Instance.from_holdings(HELD, 0.1)))
    assert "only a plan" in warning


def test_a_received_good_in_the_holdings_cannot_be_given_or_change_the_overlap():
    holdings, received = "member,good\nAlder,assay\nBirch,trial\n", table("Birch,assay")
    with pytest.warns(cs.InputWarning, match='list "assay" for "Birch", which received it'):
        pool = cs.read_instance(upload(holdings + "Birch,assay"), "overlap", received=received)
    assert pool == cs.read_instance(upload(holdings), "overlap", received=received)
    assert pool.holdings.tolist() == [[True, False], [False, True]]


def test_a_second_exchange_finds_per_member_goods_again(desk):
    rows = "member,good,n\nAlder,JFK,30\nBirch,JFK,20\n"
    given = "-", "--competition=0.1", "--size-column=n", "--per-member-goods"
    cli("play", *given, "--out=first.json", stdin=rows)
    later = rows + "Birch,LAX,50\nBirch,JFK (Alder),30\n"
    result = cli("plan", *given, "--received=first.json", "--out=second.json", stdin=later)
    assert "may not give it" in result.stderr
    [swap] = cs.read_record("second.json").swaps
    assert swap == cs.Swap("Alder", "JFK (Alder)", "Birch", "LAX (Birch)", 10)


def test_the_command_line_takes_several_and_overwrites_none(desk):
    (desk / "a.csv").write_text("member,good\nBirch,assay\n")
    (desk / "b.csv").write_text("member,good\nAlder,imaging\n")
    given = "holdings.csv", "--received=a.csv", "--received=b.csv"
    assert [each["file"] for each in cli_json("inspect", *given)["other_tables"]] == [
        "a.csv",
        "b.csv",
    ]
    cli("plan", *given, "--competition=0.1", "--out=b.csv", code=2)
    assert (desk / "b.csv").read_text() == "member,good\nAlder,imaging\n"


def test_amounts_are_kept_by_name_for_goods_that_members_bring_later():
    sources = [finished(sizes=SIZES), table("Birch,assay,20\nBirch,assay,25\nAlder,survey,")]
    nothing = upload("member,good\nAlder,\nBirch,\n")
    tables = read_tables(nothing, Inputs(competition=0.1, received=sources), cs.ReadOptions())
    assert received_module.by_name(tables.received, has_sizes=True) == {
        "Alder": {"trial": 30, "survey": None},
        "Birch": {"assay": 45},
    }
