"""The commands `plan` and `play`, with the summary that they print."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

from clearswap import protocols
from clearswap.audit.joining import is_joining_affordable, joining_gains
from clearswap.audit.what_if import warn_about_unused_rejections
from clearswap.cli.inputs import (
    InstanceOptions,
    ProtocolOptions,
    parse_strategies,
    print_read_summary,
)
from clearswap.cli.options import AsJson, HoldingsFile, RefusalsFile, Seed, Strategies, option
from clearswap.cli.output import (
    ROWS_SHOWN,
    check_outputs,
    print_json,
    print_lines,
    print_table,
    show_progress,
    write_text,
)
from clearswap.files import ReadOptions, write, write_per_member
from clearswap.files.tables.refusals import read_refusals_file
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.files.writers.output import HISTORY_WRITERS, checked_suffix
from clearswap.model import History, Refusal
from clearswap.model.errors import located, setting
from clearswap.model.formatting import amount, counted, escape_invisible, format_decimal, listed
from clearswap.model.summary import headline, member_rows, net_change_summary, total_volume
from clearswap.model.traits import CLEAR_EVEN, ties_decide_shares
from clearswap.protocols import Protocol
from clearswap.protocols.engine import short_lived
from clearswap.protocols.registry import protocol_traits, search_result
from clearswap.report import render_report
from clearswap.report.page import JOINING_SECONDS

_OUTPUT_SUFFIXES = (*HISTORY_WRITERS, ".html", ".efg")
_SWAPS_SHOWN = 5
# The summary shows gains from joining only up to these sizes, because each gain takes a new plan.
_MAX_KERNEL_STEPS, _MAX_TURN_STEPS, _MAX_HOLDINGS_CELLS = 2_000_000, 400_000, 2_500
_MAX_SECONDS = 10


@dataclass
class OutputOptions:
    out: Annotated[
        list[str] | None,
        option(
            "FILE",
            "A file to write: .csv (swaps), .xlsx (workbook), .json (record), .html (report), "
            ".jsonld (ODRL, after play) or .efg (the game, for Gambit). Repeatable.",
        ),
    ] = None
    per_member: Annotated[
        str | None, option("FOLDER", "Write a file for each member, with only its own swaps.")
    ] = None
    per_member_format: Annotated[str, option("csv|xlsx", "The format of the members' files.")] = (
        "csv"
    )
    as_json: AsJson = False

    def check(self, inputs: InstanceOptions, *other_files: str | None) -> None:
        """Fail before any work is done if a file cannot be written."""
        check_outputs(self.out or [], _OUTPUT_SUFFIXES, *inputs.table_files(), *other_files)

    def write_and_print(self, history: History, protocol: Protocol) -> None:
        """Write the files, then print the summary."""
        written = list(self.out or [])
        for target in written:
            _write_history(history, target, protocol)
        if self.per_member is not None:
            with show_progress("Writing each member's file"):
                write_per_member(history, self.per_member, self.per_member_format)
            written.append(self.per_member)
        optimum = search_result(protocol, history.instance)
        if self.as_json:
            more: dict[str, Any] = {"by_member": member_rows(history), "written": written}
            if optimum:
                more["proved_optimal"] = optimum.proved
            print_json(headline(history) | more)
            return
        is_cut_short = optimum is not None and not optimum.proved
        has_report = any(
            checked_suffix(name, _OUTPUT_SUFFIXES) == ".html" for name in self.out or []
        )
        gains = {} if is_cut_short else _gains_if_quick(history, protocol, has_report=has_report)
        _print_summary(history, gains)
        closing_lines = [f"Round 1: {optimum.statement}."] if optimum else []
        if closing_lines := closing_lines + [f"Wrote {target}" for target in written]:
            print_lines("", *closing_lines)


@short_lived()
def plan(
    holdings: HoldingsFile,
    inputs: InstanceOptions,
    choice: ProtocolOptions,
    outputs: OutputOptions,
    reading: ReadOptions,
) -> None:
    outputs.check(inputs, holdings)
    tables = inputs.read(holdings, reading)
    protocol = choice.resolve_for(tables.instance)
    print_read_summary(tables)
    with show_progress("Planning"):
        history = protocols.plan(tables.instance, protocol)
    outputs.write_and_print(history, protocol)


@short_lived()
def play(
    *,
    holdings: HoldingsFile,
    inputs: InstanceOptions,
    strategies: Strategies = None,
    reject: Annotated[
        str | None, option("FILE", "A table of swaps that both sides reject if they are proposed.")
    ] = None,
    withdraw: Annotated[
        list[str] | None, option("MEMBER", "A member that rejects round 1 and leaves. Repeatable.")
    ] = None,
    refusals: RefusalsFile = None,
    seed: Seed = 0,
    choice: ProtocolOptions,
    outputs: OutputOptions,
    reading: ReadOptions,
) -> None:
    outputs.check(inputs, holdings, reject, refusals)
    tables = inputs.read(holdings, reading)
    protocol = choice.resolve_for(tables.instance)
    instance = tables.instance
    profile = {"*": protocols.accept_all} | parse_strategies(instance, strategies, seed)
    rules, rejections, reports = list[Refusal](), None, []
    if refusals:
        rules, report = read_refusals_file(refusals, instance, reading)
        reports.append(report)
    with located("--withdraw"):
        leaving = [Refusal(member, "withdraw").checked(instance) for member in withdraw or []]
    profile |= {rule.member: protocols.reject_all for rule in leaving}
    if reject:
        swaps_file = read_swaps_file(reject, instance, reading)
        rejections, reports = swaps_file.rejections, reports + swaps_file.reports
        profile = {
            name: protocols.reject_listed(rejections, rest) for name, rest in profile.items()
        }
    print_read_summary(tables, *reports)
    with show_progress("Playing") as show:
        history = protocols.play(
            instance,
            profile,
            protocol=protocol,
            refusals=rules + leaving,
            on_round=lambda so_far: show(description=f"Playing round {len(so_far.rounds) + 1:,}"),
        )
    if rejections:
        warn_about_unused_rejections(rejections, history)
    outputs.write_and_print(history, protocol)


def _write_history(history: History, target: str, protocol: Protocol) -> None:
    suffix = checked_suffix(target, _OUTPUT_SUFFIXES)
    steps = len(history.instance.participants) if suffix == ".html" else None
    with show_progress(f"Writing {escape_invisible(target)}", steps) as advance:
        if suffix == ".html":
            write_text(target, render_report(history, protocol=protocol, on_member=advance))
        elif suffix == ".efg":
            # `lab` loads multiprocessing and all the research code, which only this format needs.
            from clearswap.lab import to_efg

            write_text(target, to_efg(history.instance, protocol))
        else:
            write(history, target)


def _print_summary(history: History, gains: Mapping[str, Fraction]) -> None:
    """Print the counts, what each member gets, and the swaps. Long lists are shortened."""
    instance, swaps = history.instance, history.swaps
    absent = f", of whom {len(instance.absent):,} out" if instance.absent else ""
    rejected = f", {len(history.rejected):,} rejected" if history.rejected else ""
    print_lines(
        f"{counted(len(instance.members), 'member')}{absent}, "
        f"{counted(len(instance.goods), 'good')}: "
        f"{counted(len(swaps), 'swap')} {'proposed' if history.is_plan else 'made'} in "
        f"{counted(len(history.rounds), 'round')}{rejected} ({history.protocol})."
    )
    if instance.valuation.is_divisible:
        volume = instance.valuation.describe(total_volume(history))
        print_lines(f"The amounts of the swaps add up to {volume}.")
    _print_members(history, gains)
    if sentence := net_change_summary(history):
        print_lines(sentence)
    print_lines(f"Ending with every good: {listed(history.final.complete_members()) or 'nobody'}")
    if swaps and ties_decide_shares(history.protocol, instance):
        print_lines(
            "Some pairs have equal levels, so their order can decide who gets most. With "
            f"{setting('protocol', CLEAR_EVEN)}, they take turns."
        )
    if swaps:
        shown = swaps if len(swaps) <= ROWS_SHOWN else swaps[:_SWAPS_SHOWN]
        print_lines("", *(f"  {swap}" for swap in shown))
        if len(shown) < len(swaps):
            print_lines(f"  ... and {len(swaps) - len(shown):,} more, which --out lists")


def _print_members(history: History, gains: Mapping[str, Fraction]) -> None:
    instance, cells = history.instance, []
    sizes, is_divisible = instance.valuation.sizes, instance.valuation.is_divisible
    for member in _members_shown(history):
        i = instance.members.find(member)
        held, gained = history.initial.amounts[i].sum(), history.swaps.volumes[i].sum()
        gain = amount(gains[member], signed=True) if member in gains else ""
        cells.append(
            [
                member + (" (out)" if i in instance.absent else ""),
                *(format_decimal(sizes.exact(steps)) for steps in (held, gained)),
                *([gain] if gains else []),
                amount(
                    history.final.utility(member) - history.initial.utility(member), signed=True
                ),
            ]
        )
    worth = ["Gain from\njoining"] if gains else []
    what = "Volume" if is_divisible else "Goods"
    print_table(("Member", f"{what}\nheld", f"{what}\ngained", *worth, "Net\nchange"), cells)
    unit = instance.valuation.utility_unit
    if is_divisible:
        print_lines(f"All figures are in {unit}.")
    if instance.received is not None:
        print_lines("What a member holds includes what it received in earlier exchanges.")
    if len(cells) < len(instance.members):
        most = "largest volume" if is_divisible else "most swaps"
        print_lines(
            f"These are the {len(cells)} members with the {most}; --out plan.xlsx lists all."
        )
    if gains:
        print_lines(f"Joining is measured in {unit}, against staying out while the others swap.")
    elif history.swaps:
        print_lines("clearswap explain shows what joining is worth to a member.")
    if losers := [member for member, gain in gains.items() if gain < 0]:
        print_lines(f"Staying out would be better for {listed(losers, ROWS_SHOWN)}")
    elif not instance.valuation.is_close and len(gains) == len(instance.participants):
        print_lines("No member would be better off staying out.")
    elif not instance.valuation.is_close:
        print_lines(
            "The values differ so much that a member may lose by joining. Finding out takes one "
            "more plan for each member here, so run clearswap what-if for that."
        )


def _gains_if_quick(
    history: History, protocol: Protocol, *, has_report: bool
) -> dict[str, Fraction]:
    """The gains from joining, or none if they would take long to compute.

    They are those of the members shown or, if any member might lose by joining, those of all.
    """
    instance, traits = history.instance, protocol_traits(protocol)
    shown = [m for m in _members_shown(history) if instance.members.find(m) not in instance.absent]
    # A report has worked these gains out already.
    seconds = JOINING_SECONDS if has_report else _MAX_SECONDS
    if not instance.valuation.is_close and is_joining_affordable(instance, protocol, seconds):
        shown, is_quick = list(instance.participants), True
    elif traits.is_one_kernel_run:
        is_quick = len(shown) * (len(history.swaps) + len(instance.pair_order)) <= _MAX_KERNEL_STEPS
    elif traits.takes_turns:
        is_quick = len(shown) * (len(history.swaps) + len(instance.pair_order)) <= _MAX_TURN_STEPS
    else:
        is_small = instance.holdings.size <= _MAX_HOLDINGS_CELLS and not traits.one_swap_a_round
        is_quick = is_small and traits.is_built_in
    if not (is_quick and history.swaps):
        return {}
    with show_progress("Planning without each member", len(shown)) as advance:
        return joining_gains(history, shown, protocol=protocol, on_member=advance)


def _members_shown(history: History) -> list[str]:
    """All members in their order or, if there are too many, those with the largest volume."""
    members = history.instance.members
    if len(members) <= ROWS_SHOWN:
        return list(members)
    volume_of = dict(zip(members, history.swaps.volumes.sum(axis=1).tolist(), strict=True))
    return sorted(members, key=lambda member: -volume_of[member])[:ROWS_SHOWN]
