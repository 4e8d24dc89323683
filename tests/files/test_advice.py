"""Following a message's advice gives the right result, with no warning left."""

import re
import shlex

import pytest
from typer.testing import CliRunner

import clearswap as cs
from clearswap.cli.app import app
from tests.files.workbooks import rows_of, workbook
from tests.support import HOLDINGS, LEVELS, cli, cli_json, trio

pytestmark = pytest.mark.usefixtures("desk")
RIGHT = {"Alder": ("assay", "trial"), "Birch": ("imaging",), "Cedar": ("assay",)}
WIDE = "member,assay,imaging,trial\nAlder,1,0,1\nBirch,0,1,0\nCedar,1,0,0\n"
TURNED = ",Alder,Birch,Cedar\nassay,1,0,1\nimaging,0,1,0\ntrial,1,0,0\n"
BODY = HOLDINGS.partition("\n")[2]
SWITCHES = {"--fill-down", "--skip-incomplete", "--case-sensitive", "--strict"}
FLAG = re.compile(r"""--[a-z-]+(?: (?:"[^"]*"|'[^']*'|(?!and |or )[\w-]+))?""")


def with_column(title, *cells, extra=""):
    """Return the usual long table with one more column, which holds `cells`."""
    rows = (BODY + extra).splitlines()
    lines = (f"{row},{cell}\n" for row, cell in zip(rows, cells, strict=True))
    return f"member,good,{title}\n" + "".join(lines)


def advised(message, after):
    """The options in the clause of a message that begins with these words."""
    clause = re.split(r"; (?=[a-z])|, or | or (?=--)| \(--strict", message.partition(after)[2])[0]
    options = []
    for found in FLAG.findall(clause):
        flag, *value = shlex.split(found)
        options += [flag] if flag in SWITCHES else [flag, *value]
    assert options, message
    return options


def first_warning(*arguments):
    lines = cli(*arguments, "--strict", code=2).stderr.splitlines()
    return next(line for line in lines if line.startswith("error:"))


def save(desk, content):
    data = content.data if isinstance(content, cs.Upload) else content
    (desk / "table").write_bytes(data if isinstance(data, bytes) else data.encode())


@pytest.mark.parametrize(
    ("content", "given", "clauses"),
    [
        ('member,good\nAlder,"assay, trial"\nBirch,imaging\nCedar,assay\n', "", ["several,"]),
        ('member,good\nAlder,"assay\ntrial"\nBirch,imaging\nCedar,assay\n', "", ["several,"]),
        ("member,good\nAlder,assay; trial\nBirch,imaging\nCedar,assay\n", "", ["several,"]),
        (HOLDINGS + "Birch,-\nCedar,N/A\n", "", ["none,"]),
        (HOLDINGS.replace("Alder,trial", ",trial"), "", ["above,"]),
        (HOLDINGS.replace("Alder,trial", ",trial"), "--skip-incomplete", ["above,"]),
        (HOLDINGS + ",orphan\n", "", ["rows out"]),
        ("member,good\nAlder,assay,trial\nBirch,imaging\nCedar,assay\n", "", ["further good,"]),
        ("member,good,also\nAlder,trial,assay\nBirch,imaging,\nCedar,assay,\n", "", ["if so,"]),
        ("member,good,good\nAlder,trial,assay\nBirch,imaging,\nCedar,assay,\n", "", ["take all"]),
        (
            "lab,firm,good\n" + "".join(f"{r[0]},{r}\n" for r in BODY.split()),
            "--member-column firm",
            [],
        ),
        (with_column("kept", "y", "y", "y", "y", "n", extra="Birch,trial"), "", ["if so,"]),
        (with_column("use", "x", "x", "x", "x", "", extra="Birch,trial"), "", ["if so,"]),
        (with_column("public", "y", "n", "y", "n"), "", ["if not,"]),
        (with_column("n", 3, 1, 12, 2, 0, extra="Birch,trial"), "", ["if so,"]),
        (with_column("Status", *["active"] * 4, "Expired", extra="Birch,trial"), "", ["if so,"]),
        (with_column("kept `id`", "y", "y", "y", "y", "n", extra="Birch,trial"), "", ["if so,"]),
        (with_column("Price (EUR)", 3, 1, 12, 2), "", ["if not,"]),
        ("Hersteller,Produkt\n" + BODY, "", ["is a header,"]),
        ("Zentrum,Dataset\n" + BODY, "", ["confirm that"]),
        ("site,species,seen\n" + BODY.replace("\n", ",1\n"), "", ["name them,"]),
        (
            "site,species,seen\n" + BODY.replace("\n", ",1\n"),
            "--member-column site",
            ["name them,"],
        ),
        (TURNED, "", ["are the columns,"]),
        (WIDE.replace("member", ""), "", ["confirm that"]),
        (WIDE.replace("1", "✓").replace("0", "X"), "", ["--yes-mark X or"]),
        (WIDE.replace("Alder,1", "Alder,x"), "", ["means with"]),
        (WIDE.replace("Birch,0", "Birch,NA"), "", ["--yes-mark NA or"]),
        (WIDE.replace("1", "17"), "", ["are counts,"]),
        (WIDE.replace("1", "17").replace("0", ""), "--member-column member", ["are counts,"]),
        (WIDE.replace("0,1\n", "0,yes ($2019)\n").replace(",0\n", ",\n"), "", ["if so,"]),
        (
            "member,assay,Boss,imaging,trial\nAlder,1,Kim,0,1\nBirch,0,,1,0\nCedar,1,,0,0\n",
            "",
            ["a label,"],
        ),
        (WIDE.replace("Alder,1,0,1", "Alder,1,0,1,1"), "", ["is not a good,"]),
        (
            HOLDINGS.replace("member", "Firmé").encode("cp1252"),
            "--member-column Firmé",
            ["confirm that"],
        ),
        (
            workbook(
                One=rows_of(HOLDINGS)[:3],
                Two=rows_of(HOLDINGS.replace("Alder,assay\nAlder,trial\n", "")),
            ),
            "",
            ["has a part,"],
        ),
        (
            workbook(
                One=rows_of(HOLDINGS)[:3],
                Two=rows_of(HOLDINGS.replace("Alder,assay\nAlder,trial\n", "")),
            ),
            "--sheet One",
            ["with the table,"],
        ),
        (workbook(Intro=[["Hello"]], Data=rows_of(HOLDINGS)), "", ["is right,"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_advice_about_holdings(content, given, clauses, desk):
    save(desk, content)
    options = shlex.split(given)
    for clause in clauses:
        more = advised(first_warning("plan", "table", "--competition=0.5", *options), clause)
        # A hint about sheets lists all of them, so it replaces the sheet given before.
        options = more if "--sheet" in more else options + more
    cli("plan", "table", "--competition=0.5", *options, "--strict", "--out=r.json")
    pool = cs.read_record("r.json").instance
    assert {member: pool.initial.goods_of(member) for member in pool.members} == RIGHT


def test_skipping_is_not_advised_where_the_blanks_mean_the_same_again(desk):
    save(desk, HOLDINGS.replace("Alder,trial", ",trial"))
    assert "--skip-incomplete" not in first_warning("plan", "table", "--competition=0.5")


def test_choosing_one_of_a_sheet_for_each_member_is_not_silent(desk):
    sheets = {
        member: [["Dataset", "Year"], *([good, 2020] for good in goods)]
        for member, goods in RIGHT.items()
    }
    save(desk, workbook(**sheets))
    stderr = cli("plan", "table", "--competition=0.5", "--sheet=Alder").stderr
    assert 'and "Year" for the members' in stderr


def test_naming_one_column_silences_no_warning_about_another(desk):
    save(desk, "member,good,kept,price\nA,x1,y,3\nB,x2,n,4\n")
    given = "plan", "table", "--competition=0.5", "--member-column=member", "--good-column=good"
    assert re.findall('column "(\\w+)" was not', cli(*given).stderr) == ["kept", "price"]
    assert re.findall('column "(\\w+)" was not', cli(*given, "--mark-column=kept").stderr) == [
        "price"
    ]
    assert "warning" not in cli(*given, "--mark-column=kept", "--ignore-column=D").stderr


@pytest.mark.parametrize(("clause", "level"), [("if so,", 0.9), ("if not,", 0.1)])
def test_advice_about_a_second_level(clause, level, desk):
    save(desk, LEVELS.replace("\n", ",0.9\n").replace("level,0.9", "level,weight"))
    given = "plan", "holdings.csv", "--competition=table"
    cli(*given, *advised(first_warning(*given), clause), "--strict", "--out=r.json")
    assert float(cs.read_record("r.json").instance.level("Alder", "Birch")) == level


@pytest.mark.parametrize(("title", "barred"), [("barred", (0, 1)), ("allowed", (1, 2))])
def test_advice_about_barred_pairs(title, barred, desk):
    text = "member_a,member_b,legal\nAlder,Birch,yes\nBirch,Cedar,no\n"
    given = "plan", "holdings.csv", "--competition=0.5", "--barred=table"
    save(desk, text)
    assert f'"{title}"' in first_warning(*given)
    save(desk, text.replace("legal", title))
    cli(*given, "--strict", "--out=r.json")
    assert cs.read_record("r.json").instance.barred == {barred}


SWAPS = """member_a,good_a,member_b,good_b,{}
Alder,trial,Birch,imaging,{}
Birch,imaging,Cedar,assay,{}
"""
PLAY = "play", "holdings.csv", "--competition=levels.csv", "--reject=table"


@pytest.mark.parametrize(
    "cells",
    [
        ("Response", "yes", "no"),
        ("What we say", "Accepted", "declined"),
        ("status,Reply", "proposed,✅", "proposed,❌"),
        ("status,note", "accepted,call first", "rejected,"),
    ],
)
def test_answers_are_found_under_other_titles(cells, desk):
    save(desk, SWAPS.format(*cells))
    cli(*PLAY, "--strict", "--out=r.json")
    assert cs.read_record("r.json").rejected == [cs.plan(trio()).swaps[1]]


@pytest.mark.parametrize(
    "cells", [("Reject?", "no", "yes"), ("status,legal", "accepted,rejected", "rejected,")]
)
def test_answers_that_could_mean_either_get_a_warning(cells, desk):
    save(desk, SWAPS.format(*cells))
    assert "looks like answers; if so, move them to a column titled status" in first_warning(*PLAY)


def test_a_refusals_file_and_a_reply_get_warnings_too(desk):
    save(desk, "member,rule,subject,and\nBirch,never-with,Alder,Cedar\n")
    assert "more partners" in first_warning(*PLAY[:3], "--refusals=table")
    save(desk, SWAPS.format("status,legal", "accepted,rejected", "rejected,"))
    cli("consortium", "create", "T", "holdings.csv", "--competition=levels.csv", "--start")
    decide = "consortium", "decide", "T", "table"
    hinted = advised(first_warning(*decide), "if not,")
    assert cli_json("consortium", "status", "T")["swaps"] == 0
    assert cli_json(*decide, *hinted, "--strict")["swaps"] == 1


def test_strict_shows_every_warning_and_writes_nothing(desk):
    save(desk, with_column("price", 1, 2, 3, 4, 5, extra="Birch,n/a"))
    result = CliRunner().invoke(
        app, ["plan", "table", "--competition=0.5", "--strict", "--out=r.csv"]
    )
    assert [line.split(":")[0] for line in result.stderr.splitlines()] == ["warning", "error"]
    assert result.exit_code == 2
    assert not (desk / "r.csv").exists()
