"""Writing swaps, records and agreements, and reading them back."""

import csv
import json
import random
import re
from importlib import resources
from io import BytesIO

import jsonschema
import openpyxl
import pyshacl
import pytest
import rdflib
from hypothesis import given

import clearswap as cs
from clearswap.files.record import encode_record
from clearswap.files.writers import output, xlsx
from tests.support import AWKWARD_NAMES, FIXTURES, awkward, games, shared, trio, upload

SCHEMA = json.loads(resources.files("clearswap.files").joinpath("record.schema.json").read_text())


def played():
    return cs.play(awkward(), {"*": cs.reject_randomly(0.1)})


def outcome(history):
    return [(list(closed.proposals), closed.statuses.tolist()) for closed in history.rounds]


def test_the_swaps_file(tmp_path):
    cs.write(cs.plan(trio()), tmp_path / "swaps.csv")
    assert (tmp_path / "swaps.csv").read_bytes() == (
        b"round,member_a,good_a,member_b,good_b,status\n"
        b"1,Alder,trial,Birch,imaging,proposed\n1,Birch,imaging,Cedar,assay,proposed\n"
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_any_name_reads_back(tmp_path, suffix):
    history, path = played(), tmp_path / f"swaps{suffix}"
    cs.write(history, path)
    assert outcome(cs.read_swaps(path, history.instance)) == outcome(history)


def test_no_name_becomes_a_formula_or_a_hyperlink(tmp_path):
    for suffix in (".csv", ".xlsx"):
        cs.write(played(), tmp_path / f"swaps{suffix}")
    with (tmp_path / "swaps.csv").open(encoding="utf-8-sig", newline="") as stream:
        fields = {field for row in csv.reader(stream) for field in row}
    assert {"'=1+1", "'@x", "007"} <= fields
    assert not any(field[0] in "=+-@" for field in fields)
    book = openpyxl.load_workbook(tmp_path / "swaps.xlsx")
    assert book.sheetnames == ["Summary", "Members", "Swaps"]
    names = [row[0] for row in book["Members"]] + [row[2] for row in book["Swaps"]]
    assert {cell.data_type for cell in names} == {"s"}
    assert {cell.hyperlink for cell in names} == {None}
    assert {"=1+1", "007", "7"} <= {cell.value for cell in names}


def test_long_lists_are_split_over_sheets_and_joined_again(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "EXCEL_ROWS", 101)
    history = cs.plan(awkward())
    cs.write(history, tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[2:]
    assert [sheet.max_row for sheet in sheets] == [101, 101, 77]
    assert cs.read_swaps(tmp_path / "plan.xlsx", history.instance) == history


def test_each_member_gets_a_safe_file_with_only_its_own_swaps(tmp_path):
    history = played()
    paths = cs.write_per_member(history, tmp_path / "out")
    assert sorted(paths.values()) == sorted((tmp_path / "out").iterdir())
    assert len({path.name.lower() for path in paths.values()}) == len(AWKWARD_NAMES)
    for member, path in paths.items():
        assert re.fullmatch(r"(?!CON\.)[A-Za-z0-9][\w-]*\.csv", path.name)
        assert cs.read_swaps(path, history.instance).swaps == history.swaps.involving(member)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def failing(history, stream):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "swaps.csv"
    path.write_text("old")
    monkeypatch.setitem(output.HISTORY_WRITERS, ".csv", failing)
    with pytest.raises(cs.InputError, match=r"swaps\.csv.*No space"):
        cs.write(cs.plan(trio()), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@given(games())
def test_records_read_back_unchanged_and_fit_the_schema(game):
    history = cs.play(game[0], **game[1])
    data = json.dumps(encode_record(history))
    jsonschema.Draft202012Validator(SCHEMA).validate(json.loads(data))
    again = cs.read_record(upload(data))
    assert again == history
    assert cs.fingerprint(again.instance) == cs.fingerprint(history.instance)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "upgrade clearswap"),
        ('"version": 1', '"version": 2', "version should be"),
        ('"version": 1', '"version": 1, "version": 1', "appears twice"),
        ('"tie_seed": null', '"tie_seed": ' + "[" * 100_000, "nested over 20"),
        ("[0, 2, 1, 1]", "[0, 2, 1, 3]", r"rounds\[0\].proposals"),
        ("[0, 2, 1, 1]", "[0, 2, 1, true]", r"rounds\[0\].proposals"),
        ('"1/10"', '"11/10"', "instance.levels"),
        ('"answers_a": "??"', '"answers_a": "?"', "answers_a"),
        ('"rounds"', "rounds", "line 1, column"),
    ],
    ids=range(9),
)
def test_a_damaged_record_is_refused(old, new, message):
    text = json.dumps(encode_record(cs.plan(trio())))
    assert old in text
    with pytest.raises(cs.InputError, match="^r.json: .*" + message):
        cs.read_record(upload(text.replace(old, new), "r.json"))


def test_a_version_1_record_is_read_without_loss():
    path = FIXTURES / "v1" / "record.json"
    data = json.loads(path.read_text())
    jsonschema.validate(data, SCHEMA)
    assert encode_record(cs.read_record(path)) | {"consortium": data["consortium"]} == data
    assert cs.verify_record(path).ok


def test_agreements_permit_use_and_prohibit_passing_on(tmp_path):
    history = cs.play(trio(), {"Cedar": cs.reject_all})
    cs.write(history, tmp_path / "a.jsonld")
    [agreement] = json.loads((tmp_path / "a.jsonld").read_text())["@graph"]
    assert agreement["conflict"] == "prohibit"
    assert agreement["profile"] == "urn:clearswap:odrl-profile:1"

    def rules(kind):
        keys = "action", "assigner", "assignee", "target"
        return {tuple(rule[key].rpartition(":")[2] for key in keys) for rule in agreement[kind]}

    copies = ("Alder", "Birch", "trial"), ("Birch", "Alder", "imaging")
    assert rules("permission") == {("use", *copy) for copy in copies}
    assert rules("prohibition") == {(a, *c) for c in copies for a in ("distribute", "grantUse")}
    with pytest.raises(cs.InputError, match="nobody has agreed"):
        cs.write(cs.plan(trio()), tmp_path / "a.jsonld")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_agreements_fit_the_w3c_shapes(tmp_path):
    folder, odrl = shared("data/odrl"), rdflib.Namespace("http://www.w3.org/ns/odrl/2/")
    pool = cs.Instance.from_holdings({name: [name] for name in AWKWARD_NAMES[5:9]}, 0.1)
    cs.write(cs.play(pool), tmp_path / "a.jsonld")
    data = json.loads((tmp_path / "a.jsonld").read_text())
    data |= json.loads((folder / "ODRL22.jsonld").read_text())
    graph = rdflib.Graph().parse(data=json.dumps(data), format="json-ld")
    assert len(set(graph.subjects(odrl.conflict, odrl.prohibit))) == 6
    assert set(graph.objects(None, odrl.action)) == {odrl.use, odrl.distribute, odrl.grantUse}
    sources = {"shacl_graph": str(folder / "shapesv2.ttl"), "ont_graph": str(folder / "ODRL22.ttl")}
    conforms, _, report = pyshacl.validate(graph, **sources)
    assert conforms, report
    graph.remove((None, odrl.assignee, None))
    assert not pyshacl.validate(graph, **sources)[0]


PIECES = ["_", "x0041", "x005F", "_x0042_", "x", "\x1b", "\uffff", "<r>", "</r>", "&", " ", "é"]


def test_names_that_look_like_a_workbooks_escapes_read_back():
    draws = random.Random(0)
    drawn = ("".join(draws.choices(PIECES, k=draws.randint(1, 6))) for _ in range(600))
    names = {"_x0041_x0042_", "upscaler_x4_v2", *filter(str.strip, drawn)}
    holdings = {"_x0041_x0042_": names, "_x4_": [f"good {number}" for number in range(602)]}
    pool = cs.Instance.from_holdings(holdings, 0.5, case_sensitive=True)
    history, stream = cs.plan(pool), BytesIO()
    xlsx.write_plan(history, stream)
    assert cs.read_swaps(upload(stream.getvalue()), history.instance) == history
