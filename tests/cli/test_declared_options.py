"""Every declared input and reading option reaches the reader from each interface."""

import inspect
import re
from functools import cache

import pytest
from fastapi.testclient import TestClient
from markupsafe import escape

import clearswap as cs
from clearswap.cli import inputs as cli_inputs
from clearswap.consortium import tokens
from clearswap.consortium.storage.store import Store
from clearswap.files.tables import instances
from clearswap.files.tables.options import Inputs, OptionKind, ReadOptions, declared_options
from clearswap.web import upload_form
from clearswap.web.app import create_app
from clearswap.web.labels import UPLOAD_FIELDS
from tests.support import HOLDINGS, cli
from tests.web.servers import bearer

DECLARED = declared_options(Inputs) | declared_options(ReadOptions)
each_option = pytest.mark.parametrize("name", DECLARED)


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    store = Store(str(tmp_path_factory.mktemp("options") / "test.db"))
    token = tokens.issue_for_planner(store)
    yield TestClient(create_app(store), headers=bearer(token), cookies={"clearswap": token})
    store.close()


@pytest.fixture
def received(monkeypatch):
    """The options that were set when `read_tables` was called, which then fails."""
    found = {}

    def read_tables(holdings, inputs, options):
        given = vars(inputs) | vars(options)
        for name, value in given.items():
            if value:
                found[name] = tuple(value) if isinstance(value, list) else value
        raise cs.InputError("the test stops here")

    for module in (instances, cli_inputs, upload_form):
        monkeypatch.setattr(module, "read_tables", read_tables)
    return found


def example_value(option):
    if option.repeatable:
        return "one", "two"
    by_kind = {OptionKind.SWITCH: True, OptionKind.INTEGER: 7}
    return by_kind.get(option.kind, next(iter(option.choices), "one"))


def post(planner, path, **fields):
    data = {"name": "N", "csrf": re.search('name="csrf" value="(.*?)"', home(planner))[1]}
    files = {"holdings": ("h.csv", HOLDINGS)}
    for name, value in fields.items():
        if isinstance(value, cs.Upload):
            files["competition_file" if name == "competition" else name] = value.name, value.data
        else:
            data[name] = "\r\n".join(value) if isinstance(value, tuple) else value
    return planner.post(path, data=data, files=files)


@cache
def home(planner):
    return planner.get("/consortia").text


@each_option
def test_python(name, received):
    value = example_value(DECLARED[name])
    is_input = name in declared_options(Inputs)
    arguments = {name: value} if is_input else {"options": ReadOptions(**{name: value})}
    with pytest.raises(cs.InputError, match="stops here"):
        cs.read_instance("h.csv", **arguments)
    assert received == {name: value}
    assert f"\n    {name}: " in inspect.getdoc(cs.read_instance if is_input else ReadOptions)


@each_option
def test_the_command_line(name, received):
    option, flag = DECLARED[name], "--" + name.replace("_", "-")
    value = example_value(option)
    values = value if option.repeatable else [value]
    arguments = (
        [flag] if option.kind is OptionKind.SWITCH else [f"{flag}={each}" for each in values]
    )
    cli("plan", "h.csv", *arguments, code=2)
    assert received == {name: value}


def test_the_commands_help_describes_each_option():
    text = "".join(cli("plan", "--help").stdout.split())
    for option in DECLARED.values():
        assert "".join(option.help.split()) in text


@each_option
@pytest.mark.parametrize("path", ["/api/consortia", "/consortia"])
def test_the_api_and_the_page(path, name, planner, received):
    option = DECLARED[name]
    value = cs.Upload("t.csv", b"x") if option.kind is OptionKind.TABLE else example_value(option)
    assert "stops here" in post(planner, path, **{name: value}).text
    assert received in ({name: value}, {name: (value,)})  # A repeatable table may come in a list.


def test_the_page_has_one_labelled_control_for_each_field(planner):
    with_sample = post(planner, "/consortia").text
    assert 'class="sample"' in with_sample
    for page in (home(planner), with_sample):
        for name, option in UPLOAD_FIELDS.items():
            [label] = re.findall(f'<label(?:(?!<label).)* name="{name}".*?</label>', page, re.S)
            assert escape(option.short_label) in label


def test_the_openapi_document_describes_each_field(planner):
    schemas = planner.app.openapi()["components"]["schemas"]
    for name, option in UPLOAD_FIELDS.items():
        assert option.help in schemas["Tables"]["properties"][name]["description"]
