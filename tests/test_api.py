"""The public names, as editors, type checkers and `help` see them."""

import importlib
import inspect
import re
import subprocess
import sys
from functools import cached_property

import pytest

import clearswap as cs
from clearswap import lab
from tests.support import ROOT

CONSTRUCTORS = [getattr(cs.Instance, f"from_{kind}") for kind in ("holdings", "frame", "matrix")]
STEPS = [getattr(cs.Exchange, step) for step in ("start", "resume", "decide", "close")]
PUBLIC = [getattr(module, name) for module in (cs, lab) for name in module.__all__]
CLASSES = list(filter(inspect.isclass, PUBLIC))
FUNCTIONS = [*filter(inspect.isfunction, PUBLIC), *CONSTRUCTORS, *STEPS]


def test_the_package_has_just_the_names_of_its_layers():
    layers = [importlib.import_module(f"clearswap.{layer}") for layer in cs._LAYERS]
    assert sorted(cs.__all__) == sorted(name for layer in layers for name in layer.__all__)
    with pytest.raises(AttributeError, match="plann"):
        _ = cs.plann


def test_mypy_knows_every_name_and_rejects_any_other(tmp_path):
    lines = ["import clearswap as cs", *(f"cs.{name}" for name in cs.__all__)]
    program = tmp_path / "program.py"
    program.write_text("\n".join([*lines, "cs.plann(1)", "cs.plan(1)"]))
    check = [sys.executable, "-m", "mypy", program]
    report = subprocess.run(check, capture_output=True, text=True, cwd=ROOT).stdout
    errors = re.findall(r":(\d+): error: .*\[(.*)\]", report)
    assert errors == [(str(len(lines) + 1), "attr-defined"), (str(len(lines) + 2), "arg-type")]


def missing_from_docstring(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    expected = [f"{name}: " for name in signature.parameters if name != "self"]
    if signature.return_annotation is not None:
        expected.append("Returns:")
    return [part for part in [*expected, ">>> "] if part not in text]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_docstring_has_the_arguments_the_result_and_an_example(function):
    assert missing_from_docstring(function) == []


def test_a_short_docstring_is_noticed():
    assert missing_from_docstring(cs.Instance.level) == ["member: ", "other: ", "Returns:", ">>> "]


@pytest.mark.parametrize("public", CLASSES, ids=lambda cls: cls.__name__)
def test_a_public_class_and_its_methods_have_docstrings(public):
    assert not public.__doc__.startswith(f"{public.__name__}(")  # What a dataclass makes up.
    kinds = (property, cached_property, classmethod)
    for name, member in vars(public).items():
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, kinds)):
            assert member.__doc__, name
