"""The commands plan and play."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from clearswap.cli.options import (
    AsJson,
    Facts,
    Holdings,
    Method,
    Reading,
    RefusalsFile,
    Seed,
    Strategies,
    parse_strategies,
    text,
)

if TYPE_CHECKING:
    from clearswap.model import History
    from clearswap.protocols import Protocol


@dataclass
class Results:
    """Where the result goes."""

    out: Annotated[
        list[str] | None,
        text(
            "FILE",
            ".csv (swaps), .xlsx (workbook), .json (record), .html (report), .jsonld (ODRL, after "
            "play) or .efg (the game, for Gambit). Repeatable.",
        ),
    ] = None
    per_member: Annotated[str | None, text("FOLDER", "Write each member her own swaps.")] = None
    per_member_format: Annotated[str, text("csv|xlsx", "The format of those files.")] = "csv"
    as_json: AsJson = False

    def check(self, facts: Facts, *inputs: str | None) -> None:
        """Refuse bad targets before any work is done."""
        from clearswap.cli.outputs import HISTORY_SUFFIXES, check_outputs

        tables = facts.competition, facts.markets, facts.barred, facts.values
        check_outputs(self.out or [], HISTORY_SUFFIXES, *tables, *inputs)

    def deliver(self, history: "History", protocol: "Protocol") -> None:
        """Write the files, then print the summary."""
        from clearswap.cli.outputs import write_history
        from clearswap.cli.summary import quick_gains, show_history
        from clearswap.cli.terminal import say, show_json, working
        from clearswap.files import write_per_member
        from clearswap.model.summary import headline, member_rows
        from clearswap.protocols.registry import search_result

        written = list(self.out or [])
        for target in written:
            write_history(history, target, protocol)
        if self.per_member is not None:
            with working("Writing each member's file"):
                write_per_member(history, self.per_member, self.per_member_format)
            written.append(self.per_member)
        optimum = search_result(protocol, history.instance)
        if self.as_json:
            more: dict[str, Any] = {"by_member": member_rows(history), "written": written}
            if optimum:
                more["proved_optimal"] = optimum.proved
            show_json(headline(history) | more)
            return
        is_cut_short = optimum is not None and not optimum.proved
        show_history(history, {} if is_cut_short else quick_gains(history, protocol))
        last_words = [f"Round 1: {optimum.statement}."] if optimum else []
        if last_words := last_words + [f"Wrote {target}" for target in written]:
            say("", *last_words)


def plan(
    holdings: Holdings, facts: Facts, method: Method, results: Results, reading: Reading
) -> None:
    """Propose swaps, and show where they lead if all accept."""
    from clearswap import protocols
    from clearswap.cli.summary import say_how_read
    from clearswap.cli.terminal import working

    results.check(facts, holdings)
    tables = facts.tables(holdings, reading)
    protocol = method.for_instance(tables.instance)
    say_how_read(tables)
    with working("Planning"):
        history = protocols.plan(tables.instance, protocol)
    results.deliver(history, protocol)


def play(
    *,
    holdings: Holdings,
    facts: Facts,
    strategies: Strategies = None,
    reject: Annotated[str | None, text("FILE", "Swaps that both sides reject if proposed.")] = None,
    withdraw: Annotated[
        list[str] | None, text("MEMBER", "She rejects round 1 and leaves. Repeatable.")
    ] = None,
    refusals: RefusalsFile = None,
    seed: Seed = 0,
    method: Method,
    results: Results,
    reading: Reading,
) -> None:
    """Play every round, with members who may reject."""
    from clearswap import protocols
    from clearswap.audit.scenarios import warn_of_unproposed
    from clearswap.cli.summary import say_how_read
    from clearswap.cli.terminal import working
    from clearswap.files.tables.refusals import read_refusals_file
    from clearswap.files.tables.swaps import read_swaps_file
    from clearswap.model import Refusal
    from clearswap.model.errors import located

    results.check(facts, holdings, reject, refusals)
    tables = facts.tables(holdings, reading)
    protocol = method.for_instance(tables.instance)
    instance = tables.instance
    profile = {"*": protocols.accept_all} | parse_strategies(instance, strategies, seed)
    rules, listed, further = list[Refusal](), None, []
    if refusals:
        rules, account = read_refusals_file(refusals, instance, reading.options())
        further.append(account)
    with located("--withdraw"):
        leaving = [Refusal(member, "withdraw").checked(instance) for member in withdraw or []]
    profile |= {rule.member: protocols.reject_all for rule in leaving}
    if reject:
        swaps_file = read_swaps_file(reject, instance, reading.options())
        listed, further = swaps_file.rejections, further + swaps_file.accounts
        profile = {name: protocols.reject_listed(listed, rest) for name, rest in profile.items()}
    say_how_read(tables, *further)
    with working("Playing") as show:
        history = protocols.play(
            instance,
            profile,
            protocol=protocol,
            refusals=rules + leaving,
            on_round=lambda so_far: show(description=f"Playing round {len(so_far.rounds) + 1:,}"),
        )
    if listed:
        warn_of_unproposed(listed, history)
    results.deliver(history, protocol)
