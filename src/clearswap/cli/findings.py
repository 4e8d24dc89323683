"""Present the findings of what-if and compare."""

from clearswap.audit import Scenario, efficiency
from clearswap.audit.comparison import Comparison
from clearswap.audit.joining import JoiningCheck
from clearswap.cli.terminal import ROWS_SHOWN, say, show_json, show_table
from clearswap.model.display import amount, listed
from clearswap.model.errors import counted
from clearswap.model.summary import headline

_PARETO: dict[object, str] = {
    True: "Pareto-efficient.",
    False: "Not Pareto-efficient.",
    None: "The Pareto test is not defined for goods of different value.",
}


def show_scenario(scenario: Scenario, as_json: bool) -> None:
    """Each member's change, the movers first and then the most affected."""
    base, members = scenario.baseline.final, scenario.outcome.instance.members
    changes = {member: scenario.change(member) for member in members}
    if as_json:
        own = {"scenario": scenario.description, "movers": scenario.movers, "pays": scenario.pays}
        counts = {"swaps": len(scenario.history.swaps), "planned": len(scenario.baseline.swaps)}
        show_json(own | counts | {"changes": changes})
        return
    say(
        f"If {scenario.description}: {counted(len(scenario.history.swaps), 'swap')}, against "
        f"{len(scenario.baseline.swaps):,} otherwise."
    )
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
    show_table(("Member", "Utility\notherwise", "Utility\nin this case", "Change"), rows)
    say(f"This {'pays' if scenario.pays else 'does not pay'} for {listed(scenario.movers)}")


def show_joining(check: JoiningCheck, as_json: bool) -> None:
    """Each member's least gain from joining, the lowest first."""
    cases = sorted(check.cases, key=lambda case: case.gain)
    least = {case.member: case.gain for case in reversed(cases)}
    if as_json:
        show_json({"ok": check.ok, "cases": len(cases), "gains": least, "worst": check.worst})
        return
    lowest = sorted(least, key=least.__getitem__)[:ROWS_SHOWN]
    show_table(("Member", "Least gain from joining"), ((m, amount(least[m])) for m in lowest))
    if check.ok:
        say(f"Checked {counted(len(cases), 'case')}: nobody is better off staying out.")
    else:
        say(f"{cases[0].member} is better off not joining {listed(cases[0].others) or 'anyone'}")


def show_comparison(comparison: Comparison, as_json: bool) -> None:
    """The table, then what stands behind each entry that is not a plain yes."""
    entries = []
    for result in comparison:
        judged = efficiency(result.history)
        own = {key: value for key, value in vars(result).items() if key != "history"}
        more = {"coalition": judged.coalition, "pareto_efficient": judged.pareto_efficient}
        entries.append(headline(result.history) | own | more)
    if as_json:
        show_json({"protocols": entries})
        return
    titles = [title.capitalize() for title in comparison.COLUMNS + comparison.GUARANTEES]
    show_table([title.replace(" ", "\n", 1) for title in titles], comparison.rows())
    say(f"Gain and Lose count members, against {comparison[0].history.protocol}, if all accept.")
    for result, entry in zip(comparison, entries, strict=True):
        findings = result.stable, result.accepting_is_best, result.joining_pays
        lines = []
        if result.winners:
            lines.append(f"Better off: {listed(result.winners)}")
        if result.losers:
            lines.append(f"Worse off: {listed(result.losers)}")
        lines += [finding.detail for finding in findings if not finding.holds]
        if result.note:
            lines.append(f"Round 1: {result.note}.")
        lines.append(_PARETO[entry["pareto_efficient"]])
        say("", result.history.protocol, *(f"  {line}" for line in lines))
