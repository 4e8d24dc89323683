"""Every command and every file, with goods that have sizes."""

import json
from dataclasses import replace
from fractions import Fraction
from io import BytesIO
from itertools import pairwise

import jsonschema
import openpyxl
import pyshacl
import pytest
import rdflib

import clearswap as cs
from clearswap import lab
from clearswap.files.record import encode_record
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.files.writers.answer_form import PLAIN_TITLES, write_answer_form
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model.sizes import Received
from tests.support import (
    EXAMPLES,
    alder_and_birch,
    cli,
    cli_json,
    shared,
    sized_instance,
    sized_trio,
    trio,
    upload,
    with_sizes,
)

pytestmark = pytest.mark.usefixtures("desk")
GIVEN = EXAMPLES / "sizes.csv", "--competition=0.1", "--size-column=rows", "--unit=rows"
FINE = with_sizes(trio(), ["999999.000001", "1.234", "0.000007"])


def test_plan_shows_volumes_and_writes_every_format(desk):
    names = ["a.csv", "a.json", "a.xlsx", "a.html", "a.efg"]
    shown = cli("plan", *GIVEN, *(f"--out={name}" for name in names), "--per-member=each").stdout
    assert "add up to 900 rows" in shown
    assert ["Birch", "500", "900", "+810.00", "+810.00"] in map(str.split, shown.splitlines())
    assert (desk / "a.csv").read_text().splitlines()[:2] == [
        "round,member_a,good_a,member_b,good_b,status,amount",
        "1,Alder,trial,Birch,imaging,proposed,300",
    ]
    assert (
        (desk / "each/Cedar.csv").read_text().endswith("1,Cedar,assay,Birch,imaging,proposed,450\n")
    )
    assert cs.read_record("a.json") == cs.plan(sized_trio())
    book = openpyxl.load_workbook("a.xlsx")
    assert dict(book["Summary"].values)["unit"] == "rows"
    assert [row[-1] for row in book["Swaps"].values] == ["amount", 300, 150, 450]
    assert [row[-1] for row in book["Members"].values] == ["volume_after", 1350, 1400, 1050]
    assert "450 rows: trial (300) and assay (150)" in (desk / "a.html").read_text()
    for source in (["a.json"], [*GIVEN, "--swaps=a.csv"], [*GIVEN, "--swaps=a.xlsx"]):
        assert cli("verify", *source).stdout.endswith("Verified.\n")


def test_a_forged_swaps_file_fails(desk):
    cli("plan", *GIVEN, "--out=a.csv")
    forged = (desk / "a.csv").read_text().replace(",150", ",151").replace(",450", ",449")
    (desk / "a.csv").write_text(forged)
    assert "Birch and Cedar get 449 rows" in cli("verify", *GIVEN, "--swaps=a.csv", code=1).stdout


def test_whole_goods_are_written_as_before(desk):
    cli("plan", "holdings.csv", "--competition=0.1", "--protocol=clear-even", "--out=a.csv")
    assert (desk / "a.csv").read_text().startswith("round,member_a,good_a,member_b,good_b,status\n")
    assert encode_record(cs.plan(trio(), "clear-even"))["version"] == 1


def test_the_summary_names_clear_even_only_where_ties_decide():
    assert "--protocol clear-even" in cli("plan", "holdings.csv", "--competition=0.1").stdout
    assert "clear-even" not in cli("plan", "holdings.csv", "--competition=levels.csv").stdout
    assert "take turns" not in cli("plan", *GIVEN).stdout


def test_the_commands_that_analyse_a_plan(desk):
    (desk / "no.csv").write_text("member_a,good_a,member_b,good_b\nAlder,trial,Birch,imaging\n")
    played = cli_json("play", *GIVEN, "--reject=no.csv")
    assert played["rejected"] == 1
    assert played["volume"] == 600
    assert "450 rows: imaging (450)" in cli("explain", *GIVEN, "--member=Cedar").stdout
    assert "for 500 rows against 900 rows" in cli("what-if", *GIVEN, "--stay-out=Cedar").stdout
    assert cli_json("what-if", *GIVEN)["ok"]
    best = cli("what-if", *GIVEN, "--member=Birch", "--best-response").stdout
    assert "none is better than accepting" in best
    assert "No other built-in protocol" in cli("compare", *GIVEN).stdout
    assert "only whole goods" in cli("compare", *GIVEN, "--protocol=clear", code=2).stderr
    with pytest.raises(cs.InputError, match="do not apply"):
        lab.tracked_paths(sized_trio(), "Birch")


@pytest.mark.parametrize(
    "command", ["explain --member=Cedar", "what-if", "what-if --stay-out=Cedar", "compare"]
)
def test_an_analysis_names_the_unit_of_its_figures(command):
    assert "gains are measured in rows." in cli(*command.split(), *GIVEN).stdout


def test_a_consortium_shows_its_settings_for_the_hand_over():
    assert "escrow" not in cli("consortium", "create", "Rows", *GIVEN).stdout
    shown = cli("consortium", "set-up", "Rows", "--escrow", "--delivery-date=2031-03-31").stdout
    assert "You act as escrow" in shown
    assert "Delivery date: 2031-03-31" in shown


def test_compare_shows_clear_even_where_levels_tie_or_goods_were_received():
    def compared(pool):
        return [result.history.protocol for result in cs.compare(pool)]

    assert compared(replace(sized_trio(), sizes=None))[:2] == ["clear", "clear-even"]
    assert "clear-even" not in compared(trio())
    nothing = Received.of(0 * trio().holdings)
    assert compared(replace(trio(), received=nothing)) == ["clear-even", "max-swaps"]
    valued = replace(alder_and_birch(), received=nothing)
    assert compared(valued) == ["max-swaps", "clear-even"]


def test_simulate_says_that_turns_do_not_apply():
    grid = "simulate", "--members=4", "--goods=6", "--density=0.4", "--trials=20", "--workers=1"
    assert "taking turns does not apply" in cli(*grid, "--protocol=clear-even").stdout
    even, clear = (cli_json(*grid, f"--protocol={name}") for name in ("clear-even", "clear"))
    assert even["cells"][0]["mean_swaps"] == clear["cells"][0]["mean_swaps"]


def test_the_template_takes_sizes():
    cli("template", "start.xlsx")
    book = openpyxl.load_workbook("start.xlsx")
    for row in (("assay", "600"), ("trial", "300"), ("imaging", "500")):
        book["Sizes to swap"].append(row)
    book.save("start.xlsx")
    with pytest.warns(cs.InputWarning, match="sizes were read from their sheet"):
        assert cs.read_instance("start.xlsx") == with_sizes(trio(), [600, 500, 300])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_amounts_read_back_exactly(suffix):
    for pool in (FINE, with_sizes(trio(), [10**14 + 1, 10**14 + 3, 1234])):
        cs.write(plan := cs.plan(pool), f"a{suffix}")
        assert cs.read_swaps(f"a{suffix}", pool) == plan


@pytest.mark.parametrize(
    ("amount", "message"),
    [
        ("", "row 2: the goods have sizes, but this swap has no amount"),
        ("0", r"cell E2.*above 0"),
        ("1.5", r"cell E2.*multiple of 1"),
        ("lots", r"cell E2.*lots"),
    ],
)
def test_a_bad_amount_is_named(amount, message):
    table = f"member_a,good_a,member_b,good_b,amount\nAlder,trial,Birch,imaging,{amount}\n"
    with pytest.raises(cs.InputError, match=message):
        cs.read_swaps(upload(table), sized_trio())


def answer_form(pool):
    proposals, stream = cs.plan(pool).swaps, BytesIO()
    write_answer_form(SwapRows.of_open_round(1, proposals).seen_by(1), stream, PLAIN_TITLES)
    return proposals, openpyxl.load_workbook(stream)


def test_an_answer_cannot_change_the_amount():
    proposals, book = answer_form(FINE)
    book.save("same.xlsx")
    read_swaps_file("same.xlsx", FINE).require_proposed_amounts(proposals)
    book["Swaps"]["G3"] = 0.5
    book.save("less.xlsx")
    with pytest.raises(cs.InputError, match=r"row 3.*accept or reject it whole"):
        read_swaps_file("less.xlsx", FINE).require_proposed_amounts(proposals)


def test_the_answer_form_explains_amounts_and_ceilings_where_they_apply():
    sized, valued, plain = (
        str(list(answer_form(pool)[1]["Read me"].values))
        for pool in (sized_trio(), alder_and_birch(), trio())
    )
    assert "each side gives, in rows" in sized
    assert "will not get you a better offer" in valued
    assert "amount" not in plain + valued
    assert "better offer" not in plain + sized


def test_records_with_amounts_have_version_3_and_read_back():
    schema = json.loads(cli("schema").stdout)
    for seed in range(12):
        pool = sized_instance(seed, largest=10**12)
        game = cs.play(pool, {"*": cs.reject_randomly(0.3)}, protocol="clear-even")
        data = encode_record(game)
        assert (data["version"] == 3) == bool(pool.sizes or pool.received)
        jsonschema.validate(data, schema)
        assert cs.read_record(upload(json.dumps(data))) == game


def test_the_fingerprint_covers_sizes_the_unit_and_what_was_received():
    pool = sized_trio()
    variants = [
        pool,
        replace(pool, sizes=None),
        with_sizes(pool, [600, 500, 301], "rows"),
        with_sizes(pool, [600, 500, 300], "km"),
        with_sizes(pool, ["60", "50", "30.0"], "rows"),
        replace(pool, sizes=replace(pool.sizes, decimals=1)),
        replace(pool, received=cs.plan(pool).received),
    ]
    assert len(set(map(cs.fingerprint, variants))) == len(variants)


@pytest.mark.parametrize(
    "change",
    [
        {"sizes": [600, 0, 300]},
        {"sizes": [600, 500]},
        {"sizes": [600, 500.0, 300]},
        {"sizes": [10**15, 1, 1]},
        {"sizes": None},
        {"decimals": 7},
        {"decimals": -1},
        {"unit": "rows\x1b[2J"},
        {"unit": 5},
        {"received": [[0, 0, 5]]},
        {"received": [[1, 0, 601]]},
        {"received": [[1, 0, 0]]},
        {"received": [[1, 0, 5], [1, 0, 5]]},
        {"received": [[3, 0, 5]]},
        {"values": ["1/1"], "good_values": [[0, 0, 0]]},
    ],
    ids=str,
)
def test_a_malformed_instance_in_a_record_is_refused(change):
    data = encode_record(cs.plan(sized_trio()))
    data["instance"] |= change
    with pytest.raises(cs.InputError, match=r"table\.csv"):
        cs.read_record(upload(json.dumps(data)))


@pytest.mark.parametrize(
    "row", [[0, 2, 1, 1], [0, 2, 1, 1, 0], [0, 2, 1, 1, -5], [0, 2, 1, 1, 2**64]]
)
def test_a_malformed_amount_in_a_record_is_refused(row):
    data = encode_record(cs.plan(sized_trio()))
    data["rounds"][0]["proposals"][0] = row
    with pytest.raises(cs.InputError, match=r"rounds\[0\]"):
        cs.read_record(upload(json.dumps(data)))


def test_odrl_permits_parts_that_follow_each_other(desk):
    cs.write(cs.play(sized_trio()), "a.jsonld")
    agreements = json.loads((desk / "a.jsonld").read_text())["@graph"]
    ranges = [
        [Fraction(bound["rightOperand"]["@value"]) for bound in rule["target"]["refinement"]]
        for agreement in agreements
        for rule in agreement["permission"]
        if rule["assignee"].endswith("Birch") and rule["target"]["source"].endswith("assay")
    ]
    assert ranges == list(map(list, pairwise([0, 150, 600])))
    assert len({agreement["uid"] for agreement in agreements}) == 3


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_odrl_with_parts_fits_the_w3c_shapes(desk):
    folder, odrl = shared("data/odrl"), rdflib.Namespace("http://www.w3.org/ns/odrl/2/")
    cs.write(cs.play(sized_trio()), "a.jsonld")
    data = json.loads((desk / "a.jsonld").read_text())
    data |= json.loads((folder / "ODRL22.jsonld").read_text())
    graph = rdflib.Graph().parse(data=json.dumps(data), format="json-ld")
    assert set(graph.objects(None, odrl.leftOperand)) == {odrl.absolutePosition}
    assert set(graph.objects(None, odrl.operator)) == {odrl.gteq, odrl.lt}
    assert {bound.datatype for bound in graph.objects(None, odrl.rightOperand)} == {
        rdflib.XSD.decimal
    }
    sources = {"shacl_graph": str(folder / "shapesv2.ttl"), "ont_graph": str(folder / "ODRL22.ttl")}
    conforms, _, report = pyshacl.validate(graph, **sources)
    assert conforms, report


def test_a_unit_stays_text_in_the_report():
    unit = "<script>$\\frac{$"
    page = cs.render_report(cs.plan(with_sizes(trio(), [6, 5, 3], unit)))
    assert "<script>" not in page
    assert "measured in &lt;script&gt;" in page
    assert "is between 0.1 and 0.3." in page
