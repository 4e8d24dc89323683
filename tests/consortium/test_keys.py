"""The signing key can leave the database, and be replaced for new consortia."""

import base64
import json
import stat
from pathlib import Path

import pytest

from tests.support import cli, cli_json


@pytest.fixture
def installed(db, desk, monkeypatch):
    monkeypatch.setenv("CLEARSWAP_DB", db)
    monkeypatch.delenv("CLEARSWAP_KEY_FILE", raising=False)
    create("Old")


def create(name):
    cli("consortium", "create", name, "holdings.csv", "--competition", 0.1, "--start")


def key_of(name):
    cli("consortium", "export", name, "--out", "record.json")
    key = json.loads(Path("record.json").read_bytes())["consortium"]["key"]
    cli("verify", "record.json", "--key", key)
    return key


def shown_key(*options):
    return cli("key", *options).stdout.strip()


@pytest.mark.parametrize("key_file", ["", "keys"])
def test_a_running_consortium_keeps_its_key_and_a_new_one_gets_the_new(
    installed, monkeypatch, key_file
):
    Path("a.csv").write_text("1,Alder,trial,Birch,imaging,accepted\n")
    receipt = cli_json("consortium", "decide", "Old", "a.csv")["signed"]["Alder"]
    Path("receipt.txt").write_text(receipt, encoding="utf-8")
    monkeypatch.setenv("CLEARSWAP_KEY_FILE", key_file)
    old, unused, new = shown_key(), shown_key("--replace"), shown_key("--replace")
    create("New")
    assert len({old, unused, new}) == 3
    assert key_of("New") == new
    assert key_of("Old") == old
    cli("verify", "record.json", "--key", old, "--receipt", "receipt.txt")


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_a_moved_key_is_in_neither_the_database_nor_a_backup(installed, desk, monkeypatch):
    old = shown_key()
    cli("backup", "before.db")
    monkeypatch.setenv("CLEARSWAP_KEY_FILE", "keys")
    assert shown_key("--move") == shown_key("--move") == key_of("Old") == old
    assert stat.S_IMODE(Path("keys").stat().st_mode) == 0o600
    cli("backup", "after.db")
    secret = base64.b64decode(Path("keys").read_text().split("+", 4)[4])[1:]
    assert [path.name for path in desk.iterdir() if secret in path.read_bytes()] == ["before.db"]

    monkeypatch.delenv("CLEARSWAP_KEY_FILE")
    assert "set CLEARSWAP_KEY_FILE" in cli("serve", "--port", 0, code=2).stderr
    assert "not signed" in cli("consortium", "export", "Old", "--out", "unsigned.json").stderr
    assert "not signed" in cli("consortium", "status", "Old").stderr
    assert shown_key("--replace") != old


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("path", "message"),
    [("", "no key file is set"), ("holdings.csv", "not a key file"), ("no/keys", "folder")],
)
def test_a_key_that_cannot_be_moved_stays(installed, monkeypatch, path, message):
    old, holdings = shown_key(), Path("holdings.csv").read_text()
    monkeypatch.setenv("CLEARSWAP_KEY_FILE", path)
    assert message in cli("key", "--move", code=2).stderr
    assert key_of("Old") == old
    assert Path("holdings.csv").read_text() == holdings
