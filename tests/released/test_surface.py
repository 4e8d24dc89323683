"""Every name, argument, flag, route and field of each release is still there.

Each `.txt` file here lists one release, an entry a line. A new release adds its own.
"""

import enum
import inspect
import pkgutil
import re
from functools import cache
from pathlib import Path

import pytest
import typer.main

from clearswap.cli.app import app
from clearswap.web.app import create_app

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
PYTHON_ENTRY = re.compile(r"(?P<path>[\w.]+)(?:\((?P<argument>\w+)(?: at (?P<position>\d+))?\))?")
Parameter = inspect.Parameter


@cache
def openapi():
    return create_app(store=None).openapi()


@cache
def command_line():
    return typer.main.get_command(app)


def has_python_entry(entry):
    path, argument, position = PYTHON_ENTRY.fullmatch(entry).groups()
    try:
        found = pkgutil.resolve_name(path)
    except (AttributeError, ImportError):
        return False
    # How an enumeration is called is Python's affair, and differs between its versions.
    if argument is None or isinstance(found, enum.EnumType):
        return True
    parameters = inspect.signature(found).parameters
    if argument not in parameters or parameters[argument].kind is Parameter.POSITIONAL_ONLY:
        return False
    if position is None:
        return True
    is_positional = parameters[argument].kind is Parameter.POSITIONAL_OR_KEYWORD
    return is_positional and list(parameters).index(argument) == int(position)


def has_flag(entry):
    *words, flag = entry.split()
    command = command_line()
    for word in words:
        command = command.commands.get(word)
        if command is None:
            return False
    return any(flag in parameter.opts for parameter in command.params)


def is_kept(entry):
    kind, _, rest = entry.partition(" ")
    if entry.startswith("clearswap."):
        return has_python_entry(entry)
    if kind in ("get", "post"):
        return kind in openapi()["paths"].get(rest, {})
    if kind == "field":
        schema, _, name = rest.partition(".")
        return name in openapi()["components"]["schemas"].get(schema, {}).get("properties", {})
    return has_flag(entry)


def new_required_arguments(entries):
    """The arguments without a default that a released caller cannot know of."""
    for path in {entry.partition("(")[0] for entry in entries if entry.endswith(")")}:
        found = pkgutil.resolve_name(path)
        if isinstance(found, enum.EnumType):
            continue
        for name, parameter in inspect.signature(found).parameters.items():
            is_variadic = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
            is_required = parameter.default is Parameter.empty and not is_variadic
            if is_required and name != "self" and f"{path}({name})" not in entries:
                yield f"{path}({name})"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_everything_released_is_kept(release):
    entries = set(release.read_text().splitlines())
    assert sorted(entry for entry in entries if not is_kept(entry)) == []
    assert sorted(new_required_arguments(entries)) == []


@pytest.mark.parametrize(
    "entry",
    [
        "clearswap.plann",
        "clearswap.History.last",
        "clearswap.plan(pool)",
        "clearswap.plan(protocol at 0)",
        "clearswap.play(protocol at 2)",
        "clearswap.lab.Cell(members at 1)",
        "clearswap.Answer.MAYBE",
        "plan --fast",
        "consortium set-up --round",
        "consortium merge --db",
        "get /api/me/enrolment",
        "post /api/me/swaps.{kind}",
        "field Status.colour",
        "field Colour.name",
        "put /api/me",
    ],
)
def test_a_lost_entry_is_noticed(entry):
    assert not is_kept(entry)


def test_a_new_required_argument_is_noticed():
    released = {"clearswap.explain(history)"}
    assert list(new_required_arguments(released)) == ["clearswap.explain(member)"]
