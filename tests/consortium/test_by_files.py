import json
from pathlib import Path

import pytest

import clearswap as cs
from tests.support import cli, cli_json

HEADER = "round,member_a,good_a,member_b,good_b,status\n"
FIRST, SECOND = "1,Alder,trial,Birch,imaging,", "1,Birch,imaging,Cedar,assay,"


@pytest.fixture(autouse=True)
def started(desk, db, monkeypatch):
    monkeypatch.setenv("CLEARSWAP_DB", db)
    cli("consortium", "create", "T", "holdings.csv", "--competition", "levels.csv", "--start")


def decide(*rows, options=(), code=0):
    Path("answers.csv").write_text(HEADER + "\n".join(rows))
    return cli("consortium", "decide", "T", "answers.csv", *options, code=code)


def status(name="T"):
    return cli_json("consortium", "status", name)


def test_two_rounds_by_files():
    cli("consortium", "proposals", "T", "--out", "p.csv", "--out", "p.xlsx")
    assert Path("p.csv").read_text() == f"{HEADER}{FIRST}proposed\n{SECOND}proposed\n"
    decide(FIRST + "rejected", SECOND + "No")
    decide(FIRST + "rejected", SECOND + "No")
    assert "closed already" in cli("consortium", "close", "T").stderr
    assert status()["round"] == 2
    assert status()["waiting_for"] == ["Alder", "Birch"]
    cli("consortium", "proposals", "T", "--per-member", "each")
    for member in ("Alder", "Birch"):
        rows = Path(f"each/{member}.csv").read_text().replace("proposed", "accepted").splitlines()
        result = decide(*rows[1:], options=["--member", member, "--json"])
    assert status()["state"] == "finished"
    assert status()["swaps"] == 1
    cli(
        "consortium",
        "export",
        "T",
        *(f"--out=e.{kind}" for kind in ("json", "jsonld", "html", "csv")),
    )
    receipt = json.loads(result.stdout)["receipts"]["Birch"]
    assert (
        "Birch: answered, round 2, 1 accepted"
        in cli("verify", "e.json", "--receipt", receipt).stdout
    )
    cli("verify", "e.json", "--receipt", "0" * 64, code=1)
    assert len(json.loads(Path("e.jsonld").read_text())["@graph"]) == 1


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([FIRST + "accepted", SECOND + "maybe"], [], "row 3 (cell F3)"),
        ([FIRST + "accepted", SECOND + "x"], [], "not a status"),
        ([FIRST + "accepted", "1,Alder,assay,Birch,imaging,accepted"], [], "row 3: "),
        ([FIRST + "accepted", FIRST + "rejected"], [], "another status"),
        ([FIRST + "accepted", "2" + SECOND[1:] + "accepted"], [], "another round"),
        (["2" + FIRST[1:] + "accepted"], [], "not open"),
        ([FIRST + "proposed"], [], "no status is filled in"),
        ([FIRST + "accepted"], ["--member", "Cedar"], "no party"),
    ],
)
def test_a_file_applies_whole_or_not_at_all(rows, options, message):
    before = status()
    assert message in decide(*rows, options=options, code=2).stderr
    assert status() == before


def test_one_members_file_is_its_answer_alone_and_blanks_are_silence():
    decide(FIRST + "accepted", SECOND + "accepted", options=["--member", "Alder"])
    decide(FIRST + "accepted", SECOND, options=["--member", "Birch"])
    assert status()["waiting_for"] == ["Birch", "Cedar"]
    cli("consortium", "withdraw", "T", "Cedar")
    cli("consortium", "close", "T")
    cli("consortium", "export", "T", "--out", "e.json")
    assert cs.read_record("e.json").rounds[0].answers.tolist() == [[3, 3], [1, 1]]


def test_enrolling_and_cancelling():
    cli("consortium", "create", "U", "holdings.csv", "--competition", "0.5")
    assert status("U")["state"] == "draft"
    assert len(cli_json("consortium", "invite", "U")["links"]) == 3
    cli("consortium", "enrol", "U", "Cedar", "--decline")
    cli("consortium", "start", "U", code=2)
    assert "2 of 3 members joined" in cli("consortium", "start", "U", "--enrol-all").stdout
    cli("consortium", "cancel", "U")
    states = [entry["state"] for entry in cli_json("consortium", "list")["consortia"]]
    assert states == ["round open", "cancelled"]
    assert 'use one of "T" and "U"' in cli("consortium", "status", "V", code=2).stderr


def test_terms_come_from_a_text_file():
    Path("terms.txt").write_bytes("§1 No resale.\r\n".encode("utf-8-sig"))
    cli("consortium", "create", "U", "holdings.csv", "--competition=0.5", "--terms", "terms.txt")
    cli("consortium", "set-up", "U", "--organiser", "The Trust")
    assert status("U")["terms"] == "§1 No resale.\n"
    assert status("U")["organiser"] == "The Trust"
    Path("terms.pdf").write_bytes(b"%PDF-1.7")
    assert "plain text" in cli("consortium", "set-up", "U", "--terms=terms.pdf", code=2).stderr
    assert "by the planner: Alder, Birch and Cedar" in cli("consortium", "start", "U").stdout


def test_only_an_ended_consortium_is_deleted_and_only_after_the_offer_of_an_export():
    assert '"round open"' in cli("consortium", "delete", "T", "--no-export", code=2).stderr
    number = status()["id"]
    cli("consortium", "cancel", "T")
    assert "--out record.json" in cli("consortium", "delete", "T", code=2).stderr
    cli("consortium", "delete", "T", "--out", "missing/record.json", code=2)
    cli("consortium", "delete", "T", "--out", "record.json")
    assert cs.verify_record("record.json").ok
    assert cli_json("consortium", "list")["consortia"] == []
    assert not any(b"Alder" in path.read_bytes() for path in Path().glob("test.db*"))
    cli("consortium", "create", "T", "holdings.csv", "--competition", "0.5")
    assert status()["id"] > number
