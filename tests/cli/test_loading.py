"""A command loads only the libraries that it needs."""

import subprocess
import sys

import pytest

from clearswap.cli.app import COMMANDS
from tests.support import ROOT, cli, command, run

pytestmark = pytest.mark.usefixtures("desk")
RECORD = ROOT / "tests" / "fixtures" / "v1" / "record.json"
SERVER = {"alembic", "fastapi", "psycopg", "sqlalchemy", "starlette", "uvicorn"}
HEAVY = SERVER | {"cryptography", "highspy", "jinja2", "matplotlib", "numba", "xlsxwriter"}
ALL_COMMANDS = {(name,): entry for name, entry in COMMANDS.items()} | {
    ("consortium", name): entry for name, entry in COMMANDS["consortium"].commands.items()
}


def packages_imported(*arguments):
    lines = run(command(*arguments), PYTHONPROFILEIMPORTTIME="1").stderr.splitlines()
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "typer" in packages
    return packages


def without_the_server_extra(*arguments):
    script = f"""
import sys

class NotInstalled:
    def find_spec(self, name, path, target=None):
        if name in {SERVER}:
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, NotInstalled())
from clearswap.__main__ import main
main()
"""
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True
    )


@pytest.mark.parametrize("arguments", ["--help", "--version", "consortium --help"])
def test_listing_the_commands_loads_no_heavy_library(arguments):
    assert packages_imported(*arguments.split()) & (HEAVY | {"numpy", "rich"}) == set()


def test_a_small_plan_loads_no_heavy_library_but_numpy():
    arguments = "plan", "holdings.csv", "--competition=levels.csv", "--out=plan.csv", "--json"
    assert packages_imported(*arguments) & (HEAVY | {"multiprocessing", "rich"}) == set()


@pytest.mark.parametrize("words", ALL_COMMANDS, ids=" ".join)
def test_every_command_is_listed_and_loads(words):
    summary = ALL_COMMANDS[words].summary
    assert summary in " ".join(cli(*words[:-1], "--help").stdout.split())
    assert summary in " ".join(cli(*words, "-h").stdout.split())


def test_an_unknown_command_is_a_usage_error():
    assert "No such command" in cli("plna", code=2).stderr
    assert "No such command" in cli("consortium", "plan", code=2).stderr


@pytest.mark.parametrize("arguments", ["serve", "backup copy.db", "consortium list"])
def test_a_missing_extra_is_named(arguments):
    result = without_the_server_extra(*arguments.split())
    assert result.returncode == 2
    assert result.stderr == (
        'error: this needs the extra server; in a clone, run pip install ".[server]"\n'
    )


def test_a_consortiums_record_is_verified_without_the_server_extra():
    assert '"events"' in RECORD.read_text(encoding="utf-8")
    result = without_the_server_extra("verify", RECORD)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[-1].startswith("Verified")
