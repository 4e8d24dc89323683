"""The commands `explain`, `what-if` and `compare`."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Annotated

from typer import Exit

from clearswap import audit
from clearswap.audit import Scenario, best_response, check_joining, efficiency
from clearswap.audit.comparison import Comparison
from clearswap.audit.explanation import describe_dealings
from clearswap.audit.game_search import BestResponse
from clearswap.audit.joining import JoiningCheck
from clearswap.cli.inputs import InstanceOptions, ProtocolOptions, SwapsOptions, parse_strategies
from clearswap.cli.options import (
    AsJson,
    RecordOrHoldingsFile,
    Seed,
    Strategies,
    TimeLimit,
    option,
    switch,
)
from clearswap.cli.output import ROWS_SHOWN, print_json, print_lines, print_table, show_progress
from clearswap.files import ReadOptions
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model import InputError, Instance
from clearswap.model.formatting import amount, counted, listed
from clearswap.model.summary import headline, total_volume
from clearswap.model.traits import can_run_by_name
from clearswap.protocols import Protocol
from clearswap.protocols.engine import short_lived

_GOODS_SHOWN = 6
_PARETO_SENTENCES: dict[object, str] = {
    True: "Pareto-efficient: no other outcome helps a member without hurting one.",
    False: "Not Pareto-efficient: another outcome would help some members and hurt none.",
    None: "The Pareto test applies only to whole goods of equal value.",
}


@short_lived()
def explain(
    *,
    source: RecordOrHoldingsFile,
    member: Annotated[str, option("MEMBER", "The member whose result to explain.", "--member")],
    goods: Annotated[
        list[str] | None,
        option("GOOD", "Say why the member does not get this good. Repeatable.", "--good"),
    ] = None,
    partners: Annotated[
        list[str] | None,
        option(
            "MEMBER", "Say why there are no more swaps with this partner. Repeatable.", "--partner"
        ),
    ] = None,
    everything: Annotated[bool, switch("--all", "List every partner and good.")] = False,
    swaps_options: SwapsOptions,
    inputs: InstanceOptions,
    choice: ProtocolOptions,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    history = swaps_options.read_or_plan(source, inputs, choice, reading).history
    is_known = choice.protocol or can_run_by_name(history.protocol, history.instance)
    protocol = choice.resolve(history.protocol) if is_known else None
    with show_progress("Planning without the member"):
        explanation = audit.explain(history, member, protocol)
    reasons = [
        *map(explanation.why_not, goods or []),
        *map(explanation.why_no_more, partners or []),
    ]
    dealings = explanation.dealings()
    if as_json:
        own = {"member": explanation.member, "summary": explanation.summary, "dealings": dealings}
        utility = vars(explanation.utility) | {"total": explanation.utility.total}
        worth = {"utility": utility, "gain_from_joining": explanation.gain_from_joining}
        print_json(own | worth | {"answers": reasons})
        return
    if reasons:
        print_lines(*map(str, reasons))
        return
    print_lines(*explanation.summary)
    shown = dealings if everything else dealings[:ROWS_SHOWN]
    goods_shown = len(history.swaps) if everything else _GOODS_SHOWN
    rows = (
        (
            d.partner,
            amount(d.level),
            f"{len(d.gets):,}",
            amount(d.gain),
            *describe_dealings(history.instance, d, goods_shown),
        )
        for d in shown
    )
    if dealings:
        print_table(("Partner", "Level", "Swaps", "Gain", "Gives", "Gets"), rows, align="<>>><<")
    _print_unit(history.instance)
    if len(shown) < len(dealings):
        print_lines(f"--all lists the {len(dealings) - len(shown):,} other partners too.")
    print_lines("Ask why with --good GOOD or --partner MEMBER.")


@dataclass
class WhatIfOptions:
    stay_out: Annotated[
        list[str] | None, option("MEMBER", "Suppose that this member stays out. Repeatable.")
    ] = None
    every_subset: Annotated[
        bool, switch("--every-subset", "Check that joining pays, whichever other members join.")
    ] = False
    coalition: Annotated[
        list[str] | None,
        option("MEMBER", "Suppose that these members swap only with each other. Repeatable."),
    ] = None
    member: Annotated[
        str | None, option("MEMBER", "The member for --reject, --hide or --best-response.")
    ] = None
    reject: Annotated[
        str | None, option("FILE", "Suppose that the member rejects these swaps.")
    ] = None
    hide: Annotated[
        list[str] | None, option("GOOD", "Suppose that the member hides this good. Repeatable.")
    ] = None
    best_response: Annotated[
        bool, switch("--best-response", "Find the answers that are best for the member.")
    ] = False
    strategies: Strategies = None
    seed: Seed = 0

    def check(self) -> None:
        """Raise `InputError` unless the options describe one scenario at most."""
        member_actions = [self.reject, self.hide, self.best_response]
        if sum(map(bool, [*member_actions, self.stay_out, self.every_subset, self.coalition])) > 1:
            raise InputError("these options ask several questions; ask one at a time")
        if any(member_actions) != bool(self.member):
            raise InputError("--member goes with --reject, --hide or --best-response; give both")
        if self.strategies and not self.best_response:
            raise InputError("--strategy goes with --best-response; add that, or use play")

    def scenario(
        self, instance: Instance, protocol: Protocol, reading: ReadOptions
    ) -> Scenario | None:
        """Run the scenario that the options describe. Returns None if they describe none."""
        if self.stay_out:
            return audit.what_if_out(instance, self.stay_out, protocol)
        if self.coalition:
            return audit.what_if_apart(instance, self.coalition, protocol)
        if self.member is None:
            return None
        if self.hide:
            return audit.what_if_hides(instance, self.member, self.hide, protocol)
        swaps = read_swaps_file(str(self.reject), instance, reading).rejections
        return audit.what_if_rejects(instance, self.member, swaps, protocol)


def what_if(
    *,
    source: RecordOrHoldingsFile,
    options: WhatIfOptions,
    inputs: InstanceOptions,
    choice: ProtocolOptions,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    """If no scenario is given, check for every member that joining pays."""
    options.check()
    instance, recorded = _read_instance(source, inputs, reading)
    protocol = choice.resolve(recorded) if recorded else choice.resolve_for(instance)
    if options.member and options.best_response:
        others = parse_strategies(instance, options.strategies, options.seed)
        with show_progress("Trying every way to answer"):
            found = best_response(instance, options.member, protocol, others)
        _print_best_response(found, as_json)
        return
    with show_progress("Planning with and without the change"), short_lived():
        scenario = options.scenario(instance, protocol, reading)
    if scenario is not None:
        _print_scenario(scenario, as_json)
        return
    engine = nullcontext() if options.every_subset else short_lived()
    with (
        engine,
        show_progress("Planning without each member", len(instance.participants)) as advance,
    ):
        check = check_joining(
            instance, protocol, every_subset=options.every_subset, on_member=advance
        )
    _print_joining(check, instance, as_json)
    if not check.ok:
        raise Exit(1)


def compare(
    *,
    source: RecordOrHoldingsFile,
    inputs: InstanceOptions,
    protocols: Annotated[
        list[str] | None,
        option("P", "A protocol to compare. The first is the baseline. Repeatable.", "--protocol"),
    ] = None,
    time_limit: TimeLimit = 60.0,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    chosen = (
        [ProtocolOptions(name, time_limit).resolve(name) for name in protocols]
        if protocols
        else None
    )
    instance, _ = _read_instance(source, inputs, reading)
    with show_progress("Planning and checking each protocol"):
        comparison = audit.compare(instance, chosen, time_limit=time_limit)
    _print_comparison(comparison, as_json)


def _read_instance(
    source: str, inputs: InstanceOptions, reading: ReadOptions
) -> tuple[Instance, str | None]:
    """Read a record or holdings. Returns the instance and, for a record, its protocol's name."""
    if inputs.is_record(source):
        history = inputs.read_record(source).history
        return history.instance, history.protocol
    return inputs.read(source, reading).instance, None


def _print_unit(instance: Instance) -> None:
    print_lines(f"Utilities and gains are measured in {instance.valuation.utility_unit}.")


def _print_scenario(scenario: Scenario, as_json: bool) -> None:
    """Print each member's change: first those that act, then those most affected."""
    base, members = scenario.baseline.final, scenario.outcome.instance.members
    changes = {member: scenario.change(member) for member in members}
    if as_json:
        own = {"scenario": scenario.description, "movers": scenario.movers, "pays": scenario.pays}
        counts = {"swaps": len(scenario.history.swaps), "planned": len(scenario.baseline.swaps)}
        print_json(own | counts | {"changes": changes})
        return
    then, planned = len(scenario.history.swaps), len(scenario.baseline.swaps)
    outcome = f"be {counted(then, 'swap')} instead of {planned:,}"
    if then == planned:
        outcome = f"still be {counted(then, 'swap')}"
    if scenario.history.instance.valuation.is_divisible:
        describe = scenario.history.instance.valuation.describe
        volume, planned_volume = (total_volume(h) for h in (scenario.history, scenario.baseline))
        outcome += f", for {describe(volume)} against {describe(planned_volume)}"
    print_lines(f"If {scenario.description}, there would {outcome}.")
    order = sorted(members, key=lambda m: (m not in scenario.movers, -abs(changes[m])))
    rows = (
        (
            m,
            amount(base.utility(m)),
            amount(scenario.outcome.utility(m)),
            amount(changes[m], signed=True),
        )
        for m in order[:ROWS_SHOWN]
    )
    print_table(("Member", "Utility\nas planned", "Utility\nin that case", "Change"), rows)
    _print_unit(scenario.history.instance)
    print_lines(
        f"For {listed(scenario.movers)}, that would {'pay' if scenario.pays else 'not pay'}."
    )


def _print_best_response(found: BestResponse, as_json: bool) -> None:
    """Print whether any way of answering is better than accepting, and its result if so."""
    move = f"rejected {counted(len(found.rejections), 'proposal')}" if found.gain else "accepted"
    outcome = found.accepting, found.best, found.best.final
    scenario = Scenario(f"{found.member} {move}", (found.member,), *outcome)
    ways = f"{found.member} has {counted(found.outcomes, 'way')} to answer"
    if as_json:
        _print_scenario(scenario, as_json)
    elif found.gain:
        print_lines(f"{ways}. The best is to reject:", *(f"  {swap}" for swap in found.rejections))
        _print_scenario(scenario, as_json)
    else:
        print_lines(f"{ways}, and none is better than accepting.")


def _print_joining(check: JoiningCheck, instance: Instance, as_json: bool) -> None:
    """Print each member's smallest gain from joining, the lowest first."""
    cases = sorted(check.cases, key=lambda case: case.gain)
    least = {case.member: case.gain for case in reversed(cases)}
    if as_json:
        print_json({"ok": check.ok, "cases": len(cases), "gains": least, "worst": check.worst})
        return
    lowest = sorted(least, key=least.__getitem__)[:ROWS_SHOWN]
    print_table(("Member", "Joining is worth at least"), ((m, amount(least[m])) for m in lowest))
    _print_unit(instance)
    if check.ok:
        print_lines(
            f"In the {counted(len(cases), 'case')} checked, nobody is better off staying out."
        )
    else:
        print_lines(
            f"{cases[0].member} is better off not joining {listed(cases[0].others) or 'anyone'}"
        )


def _print_comparison(comparison: Comparison, as_json: bool) -> None:
    """Print the table, and then each protocol's winners, losers and failed guarantees."""
    entries = []
    for result in comparison:
        judged = efficiency(result.history)
        own = {key: value for key, value in vars(result).items() if key != "history"}
        more = {"coalition": judged.coalition, "pareto_efficient": judged.pareto_efficient}
        entries.append(headline(result.history) | own | more)
    if as_json:
        print_json({"protocols": entries})
        return
    titles = [title.capitalize() for title in comparison.COLUMNS + comparison.GUARANTEES]
    print_table([title.replace(" ", "\n", 1) for title in titles], comparison.rows())
    first = comparison[0].history.protocol
    print_lines(
        "If all accept, Welfare is the sum of utilities. Gain and Lose say how many members end "
        f"better or worse off than under {first}."
    )
    _print_unit(comparison[0].history.instance)
    if len(comparison) == 1 and comparison[0].history.instance.valuation.is_divisible:
        print_lines("No other built-in protocol swaps parts of goods that have sizes.")
    for result, entry in zip(comparison, entries, strict=True):
        guarantees = result.stable, result.accepting_is_best, result.joining_pays
        lines = []
        if result.winners:
            lines.append(f"Better off: {listed(result.winners)}")
        if result.losers:
            lines.append(f"Worse off: {listed(result.losers)}")
        lines += [guarantee.detail for guarantee in guarantees if not guarantee.holds]
        if result.note:
            lines.append(f"Round 1: {result.note}.")
        lines.append(_PARETO_SENTENCES[entry["pareto_efficient"]])
        print_lines("", result.history.protocol, *(f"  {line}" for line in lines))
