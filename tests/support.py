"""Helpers that tests in several folders share."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from typer.testing import CliRunner

import clearswap as cs
from clearswap.cli.app import app
from clearswap.model.refusals import RULES
from clearswap.model.sizes import Received, Sizes

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
FIXTURES = ROOT / "tests" / "fixtures"
HOLDINGS = "member,good\nAlder,assay\nAlder,trial\nBirch,imaging\nCedar,assay\n"
LEVELS = "member_a,member_b,level\nAlder,Birch,0.1\nAlder,Cedar,0.2\nBirch,Cedar,0.3\n"
AWKWARD_NAMES = [
    *("=1+1", "@x", "+1", "-2", "'=quoted", "'plain", 'say "hi", twice', "a;=b", "007", "7", "NA"),
    *("<script>alert(1)</script>", "[bold]x[/]", "$\\frac{$", "../../etc", "CON", "東京", "Müller"),
    *("_x0041_", "<r>a&b</r>", "{{ 7*7 }}", "\x1b[31mred", "x'); DROP TABLE events;--", "http://x"),
]


def trio():
    levels = {("Alder", "Birch"): 0.1, ("Alder", "Cedar"): 0.2, ("Birch", "Cedar"): 0.3}
    holdings = {"Alder": ["assay", "trial"], "Birch": ["imaging"], "Cedar": ["assay"]}
    return cs.Instance.from_holdings(holdings, levels)


def alder_and_birch():
    holdings = {"Alder": ["big", "small"], "Birch": ["mid"]}
    return cs.Instance.from_holdings(holdings, 0.1, values={"big": 3, "small": 2, "mid": 2})


def valued_instance(seed, kind, members=(3, 5), goods=(2, 4)):
    """A small instance whose values are `equal`, `close` or `any`, with many exact ties."""
    draws = np.random.default_rng(seed)
    size, width = draws.integers(*members, endpoint=True), draws.integers(*goods, endpoint=True)
    choices = {"equal": [7], "close": [8, 9, 10], "any": [0, 1, 2, 3, 5, 10]}[kind]
    levels = np.triu(draws.choice([0.1, 0.2, 0.5, 0.5, 0.75], (size, size)), 1)
    return cs.Instance.from_matrix(
        draws.random((size, width)) < 0.4,
        levels + levels.T,
        values=draws.choice(choices, (size, width) if draws.random() < 0.5 else width),
        barred=[("m1", "m2")] if draws.random() < 0.2 else [],
    )


def with_sizes(pool, sizes, unit=""):
    """The instance with a size for each good, given in the order of its goods."""
    return replace(pool, sizes=Sizes.of([Fraction(str(size)) for size in sizes], unit))


def sized_trio():
    """The three labs of the manual's page on volume."""
    holdings = {"Alder": ["assay", "trial"], "Birch": ["imaging"], "Cedar": ["assay"]}
    sizes = {"assay": 600, "trial": 300, "imaging": 500}
    return cs.Instance.from_holdings(holdings, 0.1, sizes=sizes, unit="rows")


def sized_instance(seed, members=(3, 5), goods=(2, 5), largest=4):
    """A small instance with tied levels. Most have sizes, and some have goods received earlier."""
    draws = np.random.default_rng(seed)
    size, width = draws.integers(*members, endpoint=True), draws.integers(*goods, endpoint=True)
    levels = np.triu(draws.choice([0.1, 0.3, 0.6][: draws.integers(1, 4)], (size, size)), 1)
    pool = cs.Instance.from_matrix(
        draws.random((size, width)) < 0.4,
        levels + levels.T,
        barred=[("m1", "m2")] if draws.random() < 0.15 else [],
        tie_seed=seed if draws.random() < 0.3 else None,
    )
    if draws.random() < 0.8:
        pool = with_sizes(pool, draws.integers(1, largest, width, endpoint=True))
    if draws.random() < 0.4:
        amounts = draws.integers(1, pool.valuation.sizes.steps, (size, width), endpoint=True)
        is_received = ~pool.holdings & (draws.random((size, width)) < 0.3)
        pool = replace(pool, received=Received.of(amounts * is_received))
    return pool


def awkward():
    return cs.Instance.from_holdings({name: [name] for name in AWKWARD_NAMES}, 0.01)


def random_instance(seed, members, goods, density):
    draws = np.random.default_rng(seed)
    levels = np.triu(draws.integers(1, 100, (members, members)) / 100, 1)
    return cs.Instance.from_matrix(draws.random((members, goods)) < density, levels + levels.T)


@st.composite
def instances(draw, members=(0, 6), goods=(0, 8), top_level=99):
    """Instances with ties, barred pairs and absent members. NumPy fills the holdings evenly."""
    size, width = draw(st.integers(*members)), draw(st.integers(*goods))
    draws = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = [f"m{i + 1}" for i in range(size)]
    pairs = list(combinations(names, 2))
    step = draw(st.sampled_from([1, 10]))
    pool = cs.Instance.from_matrix(
        draws.random((size, width)) < draws.uniform(0.1, 0.7, (size, 1)),
        {
            pair: Fraction(int(draws.choice(range(step, top_level + 1, step))), 100)
            for pair in pairs
        },
        barred=[pair for pair in pairs if draws.random() < 0.08],
        tie_seed=draw(st.none() | st.integers(0, 9)),
    )
    return pool.without(*(name for name in names if draws.random() < 0.08))


@st.composite
def games(draw, **sizes):
    """An instance, and the arguments of `play` for random rejections and refusals."""
    pool, refusals = draw(instances(**sizes)), []
    for rule in draw(st.lists(st.sampled_from(RULES), max_size=3)) if pool.holdings.size else []:
        subjects = {"withdraw": [None], "never-with": pool.members}.get(rule, pool.goods)
        member, subject = draw(st.sampled_from(pool.members)), draw(st.sampled_from(subjects))
        refusals.append(cs.Refusal(member, rule, subject))
    strategy = cs.reject_randomly(draw(st.sampled_from([0.1, 0.3, 0.6])), draw(st.integers(0, 999)))
    return pool, {"strategies": {"*": strategy}, "refusals": refusals}


def upload(text, name="table.csv"):
    return cs.Upload(name, text if isinstance(text, bytes) else text.encode())


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the project")
    return path


def need(present, what):
    """Skip for want of a system package, except in CI, which installs them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}; see .ci/run")


def cli(*arguments, code=0, stdin=None):
    """Run a command in this process, and check its exit code."""
    result = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def cli_json(*arguments, code=0):
    return json.loads(cli(*arguments, "--json", code=code).stdout)


def command(*arguments):
    return [sys.executable, "-m", "clearswap", *map(str, arguments)]


def run(arguments, **env):
    """Run a real process, which must succeed."""
    result = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | env)
    assert result.returncode == 0, result.stderr
    return result
