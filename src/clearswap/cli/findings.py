"""Present the findings of what-if and compare."""

from clearswap.audit import Scenario, efficiency
from clearswap.audit.comparison import Comparison
from clearswap.audit.deviation import BestResponse
from clearswap.audit.joining import JoiningCheck
from clearswap.cli.terminal import ROWS_SHOWN, say, show_json, show_table
from clearswap.model.display import amount, listed
from clearswap.model.errors import counted
from clearswap.model.summary import headline

_PARETO: dict[object, str] = {
    True: "Pareto-efficient: no other outcome helps a member without hurting one.",
    False: "Not Pareto-efficient: another outcome would help some members and hurt none.",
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
    then, planned = len(scenario.history.swaps), len(scenario.baseline.swaps)
    outcome = f"be {counted(then, 'swap')} instead of {planned:,}"
    if then == planned:
        outcome = f"still be {counted(then, 'swap')}"
    say(f"If {scenario.description}, there would {outcome}.")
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
    show_table(("Member", "Utility\nas planned", "Utility\nin that case", "Change"), rows)
    say(f"For {listed(scenario.movers)}, that would {'pay' if scenario.pays else 'not pay'}.")


def show_best_response(found: BestResponse, as_json: bool) -> None:
    """Whether any way of answering beats accepting and, if one does, where it leads."""
    move = f"rejected {counted(len(found.rejections), 'proposal')}" if found.gain else "accepted"
    outcome = found.accepting, found.best, found.best.final
    scenario = Scenario(f"{found.member} {move}", (found.member,), *outcome)
    ways = f"{found.member} has {counted(found.outcomes, 'way')} to answer"
    if as_json:
        show_scenario(scenario, as_json)
    elif found.gain:
        say(f"{ways}. The best is to reject:", *(f"  {swap}" for swap in found.rejections))
        show_scenario(scenario, as_json)
    else:
        say(f"{ways}, and none is better for her than accepting.")


def show_joining(check: JoiningCheck, as_json: bool) -> None:
    """Each member's least gain from joining, the lowest first."""
    cases = sorted(check.cases, key=lambda case: case.gain)
    least = {case.member: case.gain for case in reversed(cases)}
    if as_json:
        show_json({"ok": check.ok, "cases": len(cases), "gains": least, "worst": check.worst})
        return
    lowest = sorted(least, key=least.__getitem__)[:ROWS_SHOWN]
    show_table(("Member", "Joining is worth at least"), ((m, amount(least[m])) for m in lowest))
    if check.ok:
        say(f"In the {counted(len(cases), 'case')} checked, nobody is better off staying out.")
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
    first = comparison[0].history.protocol
    say(
        "If all accept, Welfare is the sum of utilities. Gain and Lose say how many members end "
        f"better or worse off than under {first}."
    )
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
