"""A message names the setting that would fix the problem, as the caller would set it."""

import ast
import html
import re

import pytest
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import tokens
from clearswap.web.app import create_app
from clearswap.web.upload_form import NewConsortium
from tests.support import HOLDINGS, ROOT, cli, upload
from tests.web.servers import bearer

SOURCE = ROOT / "src" / "clearswap"
PARTIAL_LEVELS = "member_a,member_b,level\nAlder,Birch,0.1\n"


@pytest.fixture
def planner(store):
    token = tokens.issue_for_planner(store)
    return TestClient(create_app(store), headers=bearer(token), cookies={"clearswap": token})


def test_a_hint_uses_the_terms_of_python_the_command_the_api_and_the_page(planner, desk):
    with pytest.raises(cs.InputError, match=r"with default_competition=$"):
        cs.read_instance(upload(HOLDINGS), upload(PARTIAL_LEVELS))
    result = cli("plan", "holdings.csv", "--competition", "-", stdin=PARTIAL_LEVELS, code=2)
    assert result.stderr.endswith("with --default-competition\n")
    files = {"holdings": ("h.csv", HOLDINGS), "competition_file": ("l.csv", PARTIAL_LEVELS)}
    reply = planner.post("/api/consortia", data={"name": "N"}, files=files)
    assert reply.json()["detail"].endswith("with the field default_competition")
    form = planner.get("/consortia").text
    assert "<span>Level of missing pairs</span>" in form
    data = {"name": "N", "csrf": re.search('name="csrf" value="(.*?)"', form)[1]}
    page = html.unescape(planner.post("/consortia", data=data, files=files).text)
    assert 'with the field "Level of missing pairs"' in page


def test_a_nul_in_any_field_of_an_upload_is_no_crash(planner):
    texts = [name for name, field in NewConsortium.model_fields.items() if field.annotation is str]
    statuses = {}
    for name in texts:
        data = {"name": name, "competition": "0.5", name: "a\0b"}
        reply = planner.post("/api/consortia", data=data, files={"holdings": ("h.csv", HOLDINGS)})
        statuses[name] = reply.status_code
    # A separator that never occurs does no harm, nor does a sheet or a column that is not needed.
    matching_nothing = "split", "competition_sheet", "ignore_column", "yes_mark", "no_mark"
    matching_nothing += ("contacts_member_column",)
    assert statuses == dict.fromkeys(texts, 400) | dict.fromkeys(matching_nothing, 201)


def test_a_nul_in_a_path_is_bad_input():
    with pytest.raises(cs.InputError, match="no file can have this name"):
        cs.inspect("a\0.csv")
    with pytest.raises(cs.InputError, match="no file can have this name"):
        cs.write(cs.plan(cs.Instance.from_holdings({}, 0.5)), "a\0.csv")


def flags_in_texts(source):
    tree = ast.parse(source)
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    texts = (str(node.value) for node in constants if node not in docstrings)
    return [flag for text in texts for flag in re.findall("--[a-z-]+", text)]


def test_the_library_names_no_command_line_flag():
    assert flags_in_texts('warn(f"{name}: give --sheet")') == ["--sheet"]
    # The template's own text tells its reader which command to run.
    allowed = {"files/writers/template.py": ["--out"]}
    layers = ("model", "protocols", "audit", "files", "report", "lab", "consortium", "web")
    found = {
        path.relative_to(SOURCE).as_posix(): flags
        for layer in layers
        for path in (SOURCE / layer).rglob("*.py")
        if (flags := flags_in_texts(path.read_text(encoding="utf-8")))
    }
    assert found == allowed
