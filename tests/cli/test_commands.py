import json
import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import openpyxl
import pytest

import clearswap as cs
from tests.support import EXAMPLES, HOLDINGS, ROOT, cli, cli_json, command, run, trio

pytestmark = pytest.mark.usefixtures("desk")
GIVEN = "holdings.csv", "--competition", "levels.csv"
HOW_READ = (
    'read holdings.csv: members in column "member", goods in "good"; '
    "3 members, 3 goods, 4 holdings\n"
)


def test_plan_summarises_and_writes_every_format(desk):
    names = ["a.csv", "a.json", "a.xlsx", "a.html", "a.efg"]
    result = cli("plan", *GIVEN, *(f"--out={name}" for name in names), "--per-member", "each")
    assert "Alder gives trial to Birch for imaging" in result.stdout
    assert ["Birch", "1", "2", "+1.60", "+1.60"] in map(str.split, result.stdout.splitlines())
    assert result.stderr == HOW_READ
    assert all((desk / name).stat().st_size for name in [*names, "each/Cedar.csv"])
    assert cs.read_record("a.json") == cs.plan(trio())


def test_utilities_are_the_floats_nearest_to_the_exact_ones():
    given = "plan", "-", "--competition", "0.9", "--json", "--out", "plan.xlsx"
    printed = cli(*given, stdin="member,good\nA,x\nB,y\n").stdout
    [first, _] = json.loads(printed)["by_member"]
    assert first["utility_before"] == 0.1
    assert first["utility_after"] == 0.2
    assert openpyxl.load_workbook("plan.xlsx")["Members"]["F2"].value == 0.1


def test_large_plans_are_cut(desk):
    (desk / "many.csv").write_text("member,good\n" + "".join(f"m{i},g{i}\n" for i in range(60)))
    lines = cli("plan", "many.csv", "--competition", "0.01").stdout.splitlines()
    assert len(lines) < 50
    assert "  ... and 1,765 more, which --out lists" in lines


@pytest.mark.parametrize(
    ("rows", "counts"),
    [("", [0, 0, 0]), ("A,x\n", [1, 1, 0]), ("A,x\nB,y\n", [2, 2, 1]), ("A,\nB,\n", [2, 0, 0])],
)
@pytest.mark.parametrize("name", ["plan", "play"])
def test_the_smallest_instances(name, rows, counts):
    given = name, "-", "--competition", "overlap", "--out", "r.json", "--out", "r.csv"
    cli(*given, stdin="member,good\n" + rows)
    result = cli_json("verify", "r.json")
    assert [result[key] for key in ("members", "goods", "swaps")] == counts
    assert cli_json("what-if", "r.json")["ok"]
    assert "max-swaps" in cli("compare", "r.json").stdout


@pytest.mark.parametrize(
    ("options", "swaps", "rejected"),
    [
        ([], 2, 0),
        (["--without", "cedar"], 1, 0),
        (["--strategy", "Cedar=reject-all"], 1, 1),
        (["--strategy", "*=ceiling:0.1"], 1, 1),
        (["--strategy", "*=random:1", "--strategy", "Alder=accept-all"], 0, 3),
        (["--withdraw", "Birch"], 0, 2),
        (["--strategy", "Birch=reject-all", "--refusals", "refusals.csv"], 0, 2),
    ],
)
def test_play(options, swaps, rejected, desk):
    (desk / "refusals.csv").write_text("member,rule,subject\nBirch,Never with,Alder\n")
    result = cli_json("play", *GIVEN, *options, "--out", "r.json")
    assert result["swaps"] == swaps
    assert result["rejected"] == rejected
    cli("verify", "r.json")


def test_verify_fails_on_the_printed_algorithm():
    case = EXAMPLES / "cases" / "unstable-as-printed"
    given = case / "holdings.csv", "--competition", case / "competition.csv"
    for protocol, code in (("clear", 0), ("as-printed", 1)):
        cli(
            "play",
            *given,
            "--reject",
            case / "reject.csv",
            "--protocol",
            protocol,
            "--out",
            "s.csv",
        )
        result = cli("verify", *given, "--swaps", "s.csv", code=code)
    assert "FAILS  stability" in result.stdout
    assert "b gives 3 to c for 2" in result.stdout


def test_explain_and_what_if(desk):
    told = cli_json("explain", *GIVEN, "--member", "Cedar", "--good", "trial", "--partner", "Birch")
    assert told["gain_from_joining"] == 0.7
    assert [answer["code"] for answer in told["answers"]] == ["nothing-to-give", "tight"]
    assert (
        "By joining, Cedar ends with 0.70 more"
        in cli("explain", *GIVEN, "--member", "Cedar").stdout
    )
    (desk / "no.csv").write_text("Birch,imaging,Cedar,assay\n")
    for options, change in [
        (["--stay-out", "Birch"], -1.6),
        (["--coalition", "Birch", "--coalition", "Alder"], -0.7),
        (["--member", "Birch", "--hide", "imaging"], -1.6),
        (["--member", "Birch", "--reject", "no.csv"], -0.7),
        (["--member", "Birch", "--best-response"], 0),
        (["--member", "Birch", "--best-response", "--protocol", "no-retrospect"], 0.7),
    ]:
        assert cli_json("what-if", *GIVEN, *options)["changes"]["Birch"] == change
        assert "Birch" in cli("what-if", *GIVEN, *options).stdout
    assert cli_json("what-if", *GIVEN, "--every-subset")["cases"] == 12
    assert [entry["swaps"] for entry in cli_json("compare", *GIVEN)["protocols"]] == [2, 2, 1, 1, 1]


def test_a_users_protocol_runs_from_the_command_line_but_never_from_a_record(desk, monkeypatch):
    (desk / "mine.py").write_text(
        "def first(history):\n    return [*history.final.open_swaps()][:1]\n"
    )
    monkeypatch.syspath_prepend(desk)
    assert cli_json("plan", *GIVEN, "--protocol", "mine:first", "--out", "r.json")["swaps"] == 1
    del sys.modules["mine"]
    assert cli_json("explain", "r.json", "--member", "Alder")["gain_from_joining"] is None
    cli("what-if", "r.json", code=2)
    assert "mine" not in sys.modules


def test_the_template_plans_as_it_is_and_is_not_overwritten():
    cli("template", "start.xlsx")
    assert cs.read_instance("start.xlsx") == trio()
    assert '"Holdings"' in cli("inspect", "start.xlsx").stdout
    assert "exists" in cli("template", "start.xlsx", code=2).stderr
    assert json.loads(cli("schema").stdout)["properties"]["version"]["enum"] == [1, 2, 3]


def test_a_sheet_that_is_used_is_never_called_unread():
    cli("template", "start.xlsx")
    # Of the six sheets, Holdings and Competition are read.
    assert "left out: 4 sheets" in cli("plan", "start.xlsx").stderr
    assert 'plan can use sheet "Competition"' in cli("inspect", "start.xlsx").stdout
    shown = cli("inspect", "start.xlsx", "--competition=start.xlsx").stdout
    assert "Table of competition" in shown
    assert '"Competition": not read' not in shown
    assert "plan can use" not in shown


def test_contacts_that_stand_for_the_holdings_must_name_somebody(desk):
    (desk / "people.csv").write_text("member,email\n")
    given = "--contacts=people.csv", "--competition=0.1"
    refused = cli("consortium", "create", "T", *given, code=2)
    assert "people.csv: no member is listed" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "holdings.csv"], "give --competition"),
        (["plan", "holdings.csv", "--competition", "1.5"], "between 0 and 1"),
        (["plan", "holdings.csv", "--competition", "overlop"], "not a file, a level or the word"),
        (["plan", "holdings.csv", "--competition", "lost.csv"], "lost.csv: there is no such file"),
        (["plan", *GIVEN, "--markets", "holdings.csv"], "both set levels; give one"),
        (["plan", *GIVEN, "--without", "Brich"], 'did you mean "Birch"'),
        (["plan", *GIVEN, "--protocol", "best"], "use clear"),
        (["plan", *GIVEN, "--protocol", "no.such:thing"], "cannot be imported"),
        (["plan", *GIVEN, "--out", "holdings.csv"], "this is an input"),
        (["plan", *GIVEN, "--out", "a.pdf"], "use .csv"),
        (["plan", *GIVEN, "--out", "no/a.csv"], "folder does not exist"),
        (["plan", *GIVEN, "--layout", "tall"], "use long"),
        (["play", *GIVEN, "--strategy", "random:0.3"], "MEMBER=NAME"),
        (["play", *GIVEN, "--strategy", "*=random:2"], "not a probability"),
        (["verify", *GIVEN], "give --swaps"),
        (["verify", "plan.json", "--tie-seed", "0"], "its own instance; drop --tie-seed"),
        (["what-if", *GIVEN, "--hide", "assay"], "--member goes with"),
        (["simulate", "--members", "3"], "--preset paper"),
        (
            ["simulate", "--members", "3", "--goods", "3", "--density", "2"],
            "--density cannot be 2.0; give 0 to 1",
        ),
        (["consortium", "status", "x"], "no such database"),
        (["consortium", "list", "--db", "holdings.csv"], "cannot be used"),
        (["consortium", "list", "--db", "mysql://x"], "names no database"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(arguments, message, desk):
    result = cli(*arguments, code=2)
    assert message in result.stderr
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert (desk / "holdings.csv").read_text() == HOLDINGS


def test_names_reach_the_terminal_as_text_and_warnings_go_to_standard_error():
    rows = "member,good\n[bold]A[/],x\n\x1b[31mB,y\n\x1b[31mb,y\n"
    result = cli("plan", "-", "--competition", "0.5", stdin=rows)
    assert result.stdout.count("[bold]A[/]") == 3
    assert "\x1b" not in result.output
    assert result.stderr.splitlines()[1].startswith("warning: standard input: spellings")


def test_verify_loads_neither_the_engine_nor_the_server():
    record = ROOT / "tests" / "fixtures" / "v1" / "record.json"
    result = run(command("verify", record), PYTHONPROFILEIMPORTTIME="1")
    assert result.stdout.splitlines()[-1].startswith("Verified")
    assert not any(name in result.stderr for name in ("numba", "kernel", "sqlalchemy"))


def test_a_terminal_sees_progress():
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "120"}, b""
    valued = EXAMPLES / "values.csv", "--competition=0.1", "--value-column=value"
    with subprocess.Popen(command("plan", *valued), stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"Planning" in shown


def test_an_installation_with_no_writable_cache_works(desk):
    # Permissions do not stop root, so each cache folder's place is taken by a file.
    site = desk / "site"
    shutil.copytree(ROOT / "src", site, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(desk / "holdings.csv")
    )
    result = run(command("plan", *GIVEN, "--json"), PYTHONPATH=str(site), **nowhere)
    assert json.loads(result.stdout)["swaps"] == 2
    assert result.stderr == HOW_READ


def with_closed_pipes(*arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as closed:
        return subprocess.run(command(*arguments), stdout=closed, stderr=closed).returncode


def test_a_closed_pipe_changes_no_exit_code_and_loses_no_file(desk):
    assert with_closed_pipes("plan", *GIVEN, "--out", "sound.json") == 0
    cs.write(cs.History(trio()), "unsound.json")
    codes = [
        with_closed_pipes("verify", name) for name in ("sound.json", "unsound.json", "no.json")
    ]
    assert codes == [0, 1, 2]


def test_each_column_that_an_error_lists_has_its_own_line(desk):
    (desk / "wells.csv").write_text("Company,Well,Depth\nAlder,W-1,300\nBirch,W-2,250\n")
    lines = cli("inspect", "wells.csv", code=2).stderr.splitlines()
    assert [line[:5] for line in lines[1:]] == ["  • A", "  • B", "  • C"]
