"""Where values lie far apart, the summary and the report name who loses by joining."""

import clearswap as cs
from tests.support import cli, valued_instance


def write_tables(desk, pool):
    members, goods = pool.members, pool.goods
    holdings = [
        [m, *(str(int(held)) for held in row)]
        for m, row in zip(members, pool.holdings, strict=True)
    ]
    tables = {
        "holdings.csv": [["member", *goods], *holdings],
        "levels.csv": [["member_a", "member_b", "level"]]
        + [[a, b, str(pool.level(a, b))] for a in members for b in members if a < b],
        "values.csv": [["member", "good", "value"]]
        + [[m, g, str(pool.value(m, g))] for m in members for g in goods],
    }
    for name, rows in tables.items():
        (desk / name).write_text("".join(",".join(row) + "\n" for row in rows))


def losers(pool):
    return [member for member, gain in cs.joining_gains(cs.plan(pool)).items() if gain < 0]


def test_the_members_that_lose_by_joining_are_named(desk):
    pools = (valued_instance(seed, "any") for seed in range(2000))
    pool = next(pool for pool in pools if not pool.barred and len(losers(pool)) == 1)
    write_tables(desk, pool)
    command = "plan holdings.csv --competition levels.csv --values values.csv --out report.html"
    [loser] = losers(pool)
    assert f"Staying out would be better for {loser}\n" in cli(*command.split()).stdout
    assert f"would have been better for {loser}." in (desk / "report.html").read_text()


def test_members_beyond_those_in_the_table_are_checked_too(desk):
    rows = [f"m{number},g{number},{1 + 20 * (number % 2)}\n" for number in range(40)]
    (desk / "many.csv").write_text("member,good,value\n" + "".join(rows))
    result = cli("plan", "many.csv", "--competition", "0.1", "--value-column", "value")
    assert "members with the most swaps" in result.stdout
    assert "No member would be better off staying out." in result.stdout
