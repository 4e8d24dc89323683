"""The command verify, on plans that fall short of max-swaps."""

import clearswap as cs
from tests.support import cli, cli_json

TABLE = "member,good,value\nAlder,big,3\nAlder,small,2\nBirch,mid,2\n"
OPTIONS = "values.csv --competition 0.1 --value-column value"


def write_short_plan(desk):
    (desk / "values.csv").write_text(TABLE)
    (desk / "short.csv").write_text("member_a,good_a,member_b,good_b\nAlder,small,Birch,mid\n")


def test_a_swaps_file_that_falls_short_fails_and_the_better_plan_is_written(desk):
    write_short_plan(desk)
    result = cli(*f"verify {OPTIONS} --swaps short.csv --out better.json".split(), code=1)
    assert "Birch gets goods worth 2.00 instead of 3.00" in " ".join(result.stdout.split())
    assert result.stdout.endswith("NOT verified.\n")
    assert list(cs.read_record("better.json").swaps) == [cs.Swap("Alder", "big", "Birch", "mid")]
    assert cli(*["verify", "better.json"]).stdout.endswith("\nVerified.\n")


def test_nothing_is_written_for_an_optimal_plan(desk):
    write_short_plan(desk)
    cli(*f"plan {OPTIONS} --out plan.json".split())
    assert cli_json(*["verify", "plan.json", "--out", "better.csv"])["written"] == []
    assert not (desk / "better.csv").exists()


def test_the_better_plan_never_replaces_the_evidence(desk):
    write_short_plan(desk)
    before = (desk / "short.csv").read_text()
    result = cli(*f"verify {OPTIONS} --swaps short.csv --out short.csv".split(), code=2)
    assert "this is an input" in result.stderr
    assert (desk / "short.csv").read_text() == before


def test_a_time_limit_leaves_the_shares_unchecked_and_says_so(desk):
    write_short_plan(desk)
    verdict = cli_json(*f"verify {OPTIONS} --swaps short.csv --time-limit 0".split())
    assert "no time" in verdict["unchecked_shares"]
