"""The summary of a plan or a game that a planner reads."""

import sys

from clearswap.cli.terminal import ROWS_SHOWN, say, show_table
from clearswap.files.tables.account import Account
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.telling import in_one_line
from clearswap.model import History
from clearswap.model.display import amount, listed
from clearswap.model.errors import counted, visible
from clearswap.model.summary import member_row, somebody_ends_lower

_SWAPS_SHOWN = 10


def show_history(history: History) -> None:
    """Counts, swaps and members, with long lists cut."""
    instance, swaps = history.instance, history.swaps
    absent = f", of whom {len(instance.absent):,} out" if instance.absent else ""
    rejected = f", {len(history.rejected):,} rejected" if history.rejected else ""
    say(
        f"{counted(len(instance.members), 'member')}{absent}, "
        f"{counted(len(instance.goods), 'good')}: "
        f"{counted(len(swaps), 'swap')} {'proposed' if history.is_plan else 'made'} in "
        f"{counted(len(history.rounds), 'round')}{rejected} ({history.protocol})."
    )
    if swaps:
        shown = swaps if len(swaps) <= ROWS_SHOWN else swaps[:_SWAPS_SHOWN]
        say("", *(f"  {swap}" for swap in shown))
        if len(shown) < len(swaps):
            say(f"  ... and {len(swaps) - len(shown):,} more, which --out lists")
    rows = [member_row(history, member) for member in _members_shown(history)]
    cells = (
        (
            row.member + ("" if row.takes_part else " (out)"),
            *(f"{count:,}" for count in (row.swaps, row.goods_before, row.goods_after)),
            *(amount(row.utility_before), amount(row.utility_after)),
        )
        for row in rows
    )
    titles = "Goods\nbefore", "Goods\nafter", "Utility\nbefore", "Utility\nafter"
    show_table(("Member", "Swaps", *titles), cells)
    if len(rows) < len(instance.members):
        say(f"These are the {len(rows)} members with most swaps; --out plan.xlsx lists all.")
    say(f"Ending with every good: {listed(history.final.complete_members()) or 'nobody'}")
    if somebody_ends_lower(history):
        say(
            "Utility can fall, as competitors gain goods too. The yardstick is staying out while "
            "the others swap; clearswap explain shows what joining is worth against that."
        )
    if not instance.valuation.is_close:
        say("With values this far apart, joining is not sure to pay; clearswap what-if checks it.")


def _members_shown(history: History) -> list[str]:
    """All of them in their order or, of too many, those with most swaps."""
    members = history.instance.members
    if len(members) <= ROWS_SHOWN:
        return list(members)
    swaps_of = dict(zip(members, history.swaps.pair_counts.sum(axis=1).tolist(), strict=True))
    return sorted(members, key=lambda member: -swaps_of[member])[:ROWS_SHOWN]


def say_how_read(tables: Tables, *further: Account) -> None:
    """One line on standard error, so that a misread table is seen at once."""
    line = in_one_line(tables.holdings, [*tables.other_accounts, *further])
    print(f"read {visible(line)}", file=sys.stderr)
