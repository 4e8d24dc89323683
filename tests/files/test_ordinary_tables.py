"""Each table in `fixtures/inputs` is read correctly, or a message names what is unusual in it."""

import json
import re

import pytest
from typer.testing import CliRunner

import clearswap as cs
from clearswap.cli.app import app
from clearswap.files.record import encode_instance
from tests.support import FIXTURES

FOLDER = FIXTURES / "inputs"
CASES = [
    case | {"folder": folder}
    for folder in (FOLDER, FOLDER / "amounts")
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8"))
]


def results(record):
    history = cs.read_record(record)
    pool = history.instance
    return {
        "holdings": {member: list(pool.initial.goods_of(member)) for member in pool.members},
        "levels": [f"{above}/{below}" for above, below in pool.levels.ratios()],
        "values": encode_instance(pool).get("values"),
        "swaps": len(history.swaps),
    }


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_table_is_read_correctly_or_gets_a_message(case, tmp_path, monkeypatch):
    monkeypatch.chdir(case["folder"])
    record = tmp_path / "record.json"
    result = CliRunner().invoke(app, [*case["command"], f"--out={record}"], catch_exceptions=False)
    is_right = (
        "right" in case and record.exists() and case["right"].items() <= results(record).items()
    )
    messages = re.findall("^(?:warning|error).*", result.stderr, re.MULTILINE)
    is_named = "or_names" in case and re.search(
        case["or_names"], "\n".join(messages), re.IGNORECASE
    )
    assert is_right or is_named, result.output
