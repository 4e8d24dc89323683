"""Plans for real data sets have the known numbers of swaps."""

import pytest

from tests.support import EXAMPLES, cli_json, shared

TURNED = ["--layout", "members-in-columns"]
EMA = ["--member-column", "Marketing authorisation developer / applicant / holder"]
EMA += ["--good-column", "Therapeutic area (MeSH)", "--split", ";", "--skip-incomplete"]


def table(name):
    return EXAMPLES / name if name.startswith("airlines") else shared(f"data/{name}")


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("airlines-top5.csv", [], [5, 100, 101, 2]),
        ("airlines.csv", [], [16, 105, 290, 2]),
        ("birds-survey.csv", TURNED, [23, 125, 209, 1]),
        ("birds-all.csv", [*TURNED, "--good-column", "Species Name"], [94, 322, 6_654, 3]),
        ("ema-medicines.xlsx", EMA, [696, 652, 110_142, 2]),
        ("drug-patents.csv", [], [520, 5_662, 607_256, 1]),
        ("openflights.csv", [], [568, 3_425, 529_586, 4]),
    ],
)
def test_clear_gives_the_known_counts_and_verifies(name, options, expected, tmp_path):
    given, out = [table(name), "--competition", "overlap", *options], tmp_path / "swaps.csv"
    result = cli_json("plan", *given, "--out", out)
    members, goods, swaps, members_with_everything = expected
    assert result["members"] == members
    assert result["goods"] == goods
    assert result["swaps"] == swaps
    assert result["members_with_everything"] == members_with_everything
    verdict = cli_json("verify", *given, "--swaps", out)
    assert verdict["swaps"] == swaps
    assert set(verdict["rejection_bounds"].values()) == {0}


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [("airlines-top5.csv", [], 118), ("airlines.csv", [], 291), ("birds-survey.csv", TURNED, 218)],
)
def test_max_swaps_gives_the_known_optimum(name, options, optimum):
    given = table(name), "--competition", "overlap", *options
    result = cli_json("plan", *given, "--protocol", "max-swaps")
    assert result["swaps"] == optimum
    assert result["proved_optimal"] is True
