"""Plans and games as releases made them: their swaps, and a digest of the swaps file.

Results with values, `max-swaps` or `clear-fast` are those of 524464e, and the rest of bd085e2.
The later rounds of `clear-fast` on large instances are newer, because they no longer follow
`clear`.
"""

import hashlib
import shlex

import pytest

import clearswap as cs
from clearswap.lab import Cell
from tests.support import EXAMPLES, cli_json

AIRLINES, TOP5 = "airlines.csv --competition overlap", "airlines-top5.csv --competition overlap"
BY_LOT = "airlines.csv --competition 0.3 --tie-seed 7"
FLIGHTS = "airlines-flights.csv --value-column value --competition"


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
        (f"plan {FLIGHTS} overlap", 261, "3d147c0dd00077e2"),
        (f"plan {FLIGHTS} 0.02", 284, "9e40ce3e28901da5"),
        (f"plan {FLIGHTS} 0.3 --tie-seed 7", 245, "0e281e256fed2c09"),
        (f"plan {FLIGHTS} 0.3 --without 'Envoy Air'", 206, "92b82da2042cd567"),
        (f"plan {AIRLINES} --protocol max-swaps", 291, "4b5dc39eeab2477f"),
        (f"play {FLIGHTS} 0.02 --strategy *=random:0.3 --seed 1", 187, "cac9a2cbaac24b50"),
        (f"play {FLIGHTS} overlap --strategy *=ceiling:0.3", 242, "112a4032643c7dbf"),
        (
            f"play {FLIGHTS} 0.3 --strategy *=random:0.1 --withdraw 'Envoy Air'",
            180,
            "697f3257aa5f2979",
        ),
        (f"plan {AIRLINES} --protocol clear-fast", 290, "f6f6889652bee415"),
        (f"plan {BY_LOT} --protocol clear-fast", 284, "3c3f46c1a82723ec"),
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
    assert len(history.swaps) == swaps
    assert digest(tmp_path / "swaps.csv") == expected


@pytest.mark.parametrize(
    ("protocol", "shape", "spread", "rounds", "expected"),
    [
        pytest.param("max-swaps", (4, 6, 0.4), 3, 2, "cff0f07ef866dbfa", id="few goods"),
        pytest.param("max-swaps", (12, 40, 0.3), 1.2, 3, "6543d4414eb96008", id="close values"),
        pytest.param("max-swaps", (12, 40, 0.3), 10, 3, "ed15b6c500fe0b82", id="spread values"),
        pytest.param("clear-fast", (40, 300, 0.2), 1, 5, "f0563a76b45d06cf", id="short rows"),
        pytest.param("clear-fast", (8, 9_000, 0.3), 1, 7, "a7b95617285e5c98", id="long rows"),
    ],
)
def test_later_rounds_make_the_same_swaps(protocol, shape, spread, rounds, expected, tmp_path):
    cell = Cell(*shape, trials=1, rejection=0.1, spread=spread)
    history = cell.history(seed=0, trial=0, protocol=protocol)
    cs.write(history, tmp_path / "swaps.csv")
    assert len(history.rounds) == rounds
    assert digest(tmp_path / "swaps.csv") == expected


def test_an_instance_keeps_its_fingerprint():
    assert cs.fingerprint(cs.read_instance(EXAMPLES / "airlines.csv", "overlap")) == (
        "91d946ee2fd2830dc857f644be0104b2bb3d7d643ab1ce8a130b403c6d4e3450"
    )


def test_an_instance_with_values_keeps_its_fingerprint():
    options = cs.ReadOptions(value_column="value")
    instance = cs.read_instance(EXAMPLES / "airlines-flights.csv", "overlap", options=options)
    assert cs.fingerprint(instance) == (
        "d88db27227f355471862d62e854c5f2cab09baa3d71ed5a99493ae702857a4b3"
    )
