"""Plans and games as release bd085e2 made them: their swaps, and a digest of the swaps file."""

import hashlib
import shlex

import pytest

import clearswap as cs
from clearswap.lab import Cell
from tests.support import EXAMPLES, cli_json

AIRLINES, TOP5 = "airlines.csv --competition overlap", "airlines-top5.csv --competition overlap"
BY_LOT = "airlines.csv --competition 0.3 --tie-seed 7"


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("line", "swaps", "expected"),
    [
        (f"plan {TOP5}", 101, "d32320791fea56b9"),
        (f"plan {AIRLINES}", 290, "f6f6889652bee415"),
        ("plan airlines.csv --competition 0.3", 285, "54dbc7d6a40ecf81"),
        (f"plan {BY_LOT} --without 'Delta Air Lines Inc.'", 255, "7eac2cd00307c0e0"),
        (f"plan {AIRLINES} --protocol no-retrospect", 259, "1595871998d6d132"),
        (f"plan {AIRLINES} --protocol initial-attempt", 252, "72aa4fcca099455f"),
        (f"plan {TOP5} --protocol sequential", 89, "396687a21b523018"),
        (f"play {AIRLINES} --strategy *=random:0.3 --seed 1", 272, "460e9a9bdff151b1"),
        (f"play {AIRLINES} --strategy *=ceiling:0.3", 261, "54b20bc66f3c6722"),
        (
            f"play {AIRLINES} --strategy *=random:0.1 --withdraw 'Envoy Air'",
            236,
            "450ff7e0e6a2f2d3",
        ),
    ],
)
def test_commands_make_the_same_swaps(line, swaps, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    assert cli_json(*shlex.split(line), "--out", tmp_path / "swaps.csv")["swaps"] == swaps
    assert digest(tmp_path / "swaps.csv") == expected


@pytest.mark.parametrize(
    ("shape", "swaps", "expected"),
    [
        pytest.param((40, 300, 0.2), 4_708, "0ffa8a23f37e89e7", id="short rows"),
        pytest.param((60, 3_000, 0.01), 36_906, "3b5a0a545040e2ee", id="sparse rows"),
        pytest.param((8, 9_000, 0.3), 22_197, "d5564ef6ab5fd598", id="long rows"),
    ],
)
def test_simulated_games_make_the_same_swaps(shape, swaps, expected, tmp_path):
    history = Cell(*shape, trials=1, rejection=0.1).history(seed=0, trial=0)
    cs.write(history, tmp_path / "swaps.csv")
    assert (len(history.swaps), digest(tmp_path / "swaps.csv")) == (swaps, expected)


def test_an_instance_keeps_its_fingerprint():
    assert cs.fingerprint(cs.read_instance(EXAMPLES / "airlines.csv", "overlap")) == (
        "91d946ee2fd2830dc857f644be0104b2bb3d7d643ab1ce8a130b403c6d4e3450"
    )
