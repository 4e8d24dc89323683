"""The summary of a plan or a game that a planner reads."""

import sys
from collections.abc import Mapping
from fractions import Fraction

from clearswap.audit.joining import joining_gains
from clearswap.cli.terminal import ROWS_SHOWN, say, show_table, working
from clearswap.files.tables.account import Account
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.telling import in_one_line
from clearswap.model import History
from clearswap.model.display import amount, listed
from clearswap.model.errors import counted, visible
from clearswap.model.summary import against_the_start, member_row
from clearswap.protocols.registry import Protocol, protocol_traits

_SWAPS_SHOWN = 5
_QUICK_ON_KERNEL, _QUICK_CELLS = 2_000_000, 2_500


def show_history(history: History, gains: Mapping[str, Fraction]) -> None:
    """Counts, what each member gets, and the swaps, with long lists cut."""
    instance, swaps = history.instance, history.swaps
    absent = f", of whom {len(instance.absent):,} out" if instance.absent else ""
    rejected = f", {len(history.rejected):,} rejected" if history.rejected else ""
    say(
        f"{counted(len(instance.members), 'member')}{absent}, "
        f"{counted(len(instance.goods), 'good')}: "
        f"{counted(len(swaps), 'swap')} {'proposed' if history.is_plan else 'made'} in "
        f"{counted(len(history.rounds), 'round')}{rejected} ({history.protocol})."
    )
    _show_members(history, gains)
    if sentence := against_the_start(history):
        say(sentence)
    say(f"Ending with every good: {listed(history.final.complete_members()) or 'nobody'}")
    if swaps:
        shown = swaps if len(swaps) <= ROWS_SHOWN else swaps[:_SWAPS_SHOWN]
        say("", *(f"  {swap}" for swap in shown))
        if len(shown) < len(swaps):
            say(f"  ... and {len(swaps) - len(shown):,} more, which --out lists")


def _show_members(history: History, gains: Mapping[str, Fraction]) -> None:
    instance, cells = history.instance, []
    for member in _members_shown(history):
        row = member_row(history, member)
        gain = amount(gains[member], signed=True) if member in gains else ""
        cells.append(
            [
                member + ("" if row.takes_part else " (out)"),
                *(f"{row.goods_before:,}", f"{row.swaps:,}"),
                *([gain] if gains else []),
                amount(
                    history.final.utility(member) - history.initial.utility(member), signed=True
                ),
            ]
        )
    worth = ["Joining\nis worth"] if gains else []
    show_table(("Member", "Goods\nheld", "Goods\ngained", *worth, "Against\nher start"), cells)
    if len(cells) < len(instance.members):
        say(f"These are the {len(cells)} members with most swaps; --out plan.xlsx lists all.")
    if gains:
        unit = "goods" if instance.values is None else "the goods' value"
        say(f"Joining is measured in {unit}, against staying out while the others swap.")
    elif history.swaps:
        say("clearswap explain shows what joining is worth to a member.")
    if losers := [member for member, gain in gains.items() if gain < 0]:
        say(f"Staying out would be better for {listed(losers)}")
    elif not instance.valuation.is_close and len(gains) < len(instance.participants):
        say("With values this far apart, joining is not sure to pay; clearswap what-if checks it.")


def quick_gains(history: History, protocol: Protocol) -> dict[str, Fraction]:
    """The gains from joining of the members who are shown, if they take only a moment."""
    instance, traits = history.instance, protocol_traits(protocol)
    shown = [m for m in _members_shown(history) if instance.members.find(m) not in instance.absent]
    if traits.is_one_kernel_run:
        is_quick = len(shown) * (len(history.swaps) + len(instance.pair_order)) <= _QUICK_ON_KERNEL
    else:
        is_small = instance.holdings.size <= _QUICK_CELLS and not traits.one_swap_a_round
        is_quick = is_small and traits.is_built_in
    if not (is_quick and history.swaps):
        return {}
    with working("Planning without each member", len(shown)) as advance:
        return joining_gains(history, shown, protocol=protocol, on_member=advance)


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
