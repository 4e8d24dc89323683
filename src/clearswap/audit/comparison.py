"""Plan one instance with several protocols, and compare their results and guarantees."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from clearswap.audit.game_search import best_response
from clearswap.audit.joining import joining_gains
from clearswap.audit.promises import unhelpful, worse_side
from clearswap.audit.verification import Verdict, verify
from clearswap.model import History, InputError, Instance, Refusal, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import collect_warnings
from clearswap.model.formatting import amount, counted
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.traits import (
    CLEAR,
    CLEAR_EVEN,
    default_protocol,
    ties_decide_shares,
    traits_of,
)
from clearswap.protocols import Protocol, plan, play, reject_listed
from clearswap.protocols.registry import (
    find_protocol,
    protocol_for,
    protocol_name,
    search_result,
    with_time_limit,
)

_USUAL_PROTOCOLS = ("clear", "max-swaps", "no-retrospect", "initial-attempt", "sequential")
_MAX_SINGLE_ROUNDS = 1_000
_WORDS = {True: "yes", False: "no", None: "unknown"}
_MAX_OUTCOMES = 2_000


@dataclass(frozen=True)
class Finding:
    """Whether a guarantee holds on this instance, and why. `holds` is None if that is unknown."""

    holds: bool | None
    detail: str


@dataclass(frozen=True)
class ProtocolResult:
    """One protocol's plan, and how it compares with the first protocol's."""

    history: History
    welfare: Fraction
    winners: tuple[str, ...]
    losers: tuple[str, ...]
    stable: Finding
    accepting_is_best: Finding
    joining_pays: Finding
    note: str


class Comparison(tuple[ProtocolResult, ...], NotebookDisplay):
    """The result of each protocol, in the order in which the protocols were given."""

    COLUMNS = ("protocol", "swaps", "rounds", "welfare", "gain", "lose")
    GUARANTEES = ("stable", "accepting is best", "joining pays")

    def rows(self) -> list[tuple[str, ...]]:
        """The results as text, under `COLUMNS` and `GUARANTEES`."""
        return [_row(result) for result in self]


def _row(result: ProtocolResult) -> tuple[str, ...]:
    history = result.history
    return (
        history.protocol,
        f"{len(history.swaps):,}",
        f"{len(history.rounds):,}",
        amount(result.welfare),
        f"{len(result.winners):,}",
        f"{len(result.losers):,}",
        _WORDS[result.stable.holds],
        _WORDS[result.accepting_is_best.holds],
        _WORDS[result.joining_pays.holds],
    )


def compare(
    instance: Instance,
    protocols: Iterable[str | Protocol] | None = None,
    *,
    time_limit: float = 60.0,
) -> Comparison:
    """Plan with several protocols, and check the three guarantees on this instance.

    Args:
        instance: Who holds what, and how hard each pair competes.
        protocols: Names or functions; the first is the baseline. The default is CLEAR,
            `max-swaps`, `no-retrospect`, `initial-attempt` and, up to 1,000 swaps, `sequential`.
            `clear-even` joins them where levels tie, and with sizes it is the only one.
            Where values differ, it is `max-swaps` and CLEAR, which then ignores the values.
        time_limit: Seconds for the search of `max-swaps`, and for each protocol's check of joining.
            What is not settled by then is reported as unknown.

    Returns:
        One result for each protocol, in the order given.

    Raises:
        InputError: The protocol is unknown, or breaks a rule of the game.

    >>> import clearswap as cs
    >>> from clearswap import lab
    >>> pool = lab.example("rarer-good")
    >>> [r.accepting_is_best.holds for r in cs.compare(pool, ["clear", "no-retrospect"])]
    [True, False]
    """
    results: list[ProtocolResult] = []
    baseline: dict[str, Fraction] = {}
    for protocol in _usual_protocols(instance) if protocols is None else protocols:
        propose = find_protocol(protocol)
        if isinstance(protocol, str):
            propose = with_time_limit(propose, time_limit)
        history, propose, note = _plan_with_note(instance, propose)
        verdict, utilities = verify(history, time_limit=0), history.final.utilities()
        baseline = baseline or utilities
        results.append(
            ProtocolResult(
                history,
                history.final.welfare(),
                tuple(member for member in baseline if utilities[member] > baseline[member]),
                tuple(member for member in baseline if utilities[member] < baseline[member]),
                _check_stability(verdict),
                _check_accepting(history, verdict, propose),
                _check_joining(history, propose, time_limit),
                note,
            )
        )
    return Comparison(results)


def _plan_with_note(instance: Instance, propose: Protocol) -> tuple[History, Protocol, str]:
    """Plan with a protocol. Returns the plan, the protocol as it was run, and a note to show."""
    name = protocol_name(propose)
    if not traits_of(name).can_plan(instance):
        # Only values can be ignored, so this refuses a protocol that lacks anything else.
        protocol_for(replace(instance, values=None), propose)
        propose = _IgnoringValues(propose)
        history = replace(plan(instance, propose), protocol=name)
        harmful = f"{unhelpful(history.swaps).sum():,} of its {counted(len(history.swaps), 'swap')}"
        return history, propose, f"it ignores the values, and {harmful} would not help both sides"
    with collect_warnings() as notes:
        history = plan(instance, propose)
    optimum = search_result(propose, instance)
    return history, propose, optimum.statement if optimum else "; ".join(notes)


def _usual_protocols(instance: Instance) -> list[str]:
    """The instance's default protocol, a form of CLEAR, and the other usual ones that apply."""
    able = [name for name in _USUAL_PROTOCOLS if traits_of(name).can_plan(instance)]
    slow = [name for name in able if traits_of(name).one_swap_a_round]
    if slow and len(plan(instance).swaps) > _MAX_SINGLE_ROUNDS:
        able = [name for name in able if name not in slow]
    without_values = default_protocol(replace(instance, values=None))
    with_turns = [CLEAR_EVEN] if ties_decide_shares(CLEAR, instance) else []
    return list(dict.fromkeys([default_protocol(instance), without_values, *with_turns, *able]))


def _check_stability(verdict: Verdict) -> Finding:
    [check] = [check for check in verdict.checks if check.rule == "stability"]
    return Finding(check.ok, check.witness.text if check.witness else check.claim)


def _check_accepting(history: History, verdict: Verdict, propose: Protocol) -> Finding:
    """Find out whether accepting is best for every member.

    A bound of zero settles this for a member. For the other members the game tree is searched, if
    it is small enough.
    """
    bounds = verdict.rejection_bounds
    candidates: Sequence[str] = history.instance.participants
    if bounds is not None:
        candidates = [member for member, bound in bounds.items() if bound]
        candidates = sorted(candidates, key=bounds.__getitem__, reverse=True)
    if isinstance(propose, _IgnoringValues) and (
        found := _gain_by_rejecting_harm(history, propose)
    ):
        return Finding(False, f"{found[0]} gains {amount(found[1])} by rejecting.")
    unsettled = []
    for member in candidates:
        try:
            gain = best_response(history.instance, member, propose, limit=_MAX_OUTCOMES).gain
        except InputError:
            unsettled.append(member)
            continue
        if gain:
            return Finding(False, f"{member} gains {amount(gain)} by rejecting.")
    if not unsettled:
        return Finding(True, "No member can gain by rejecting while the others accept.")
    if bounds is None:
        return Finding(None, "The game is too large to search, and no bound applies.")
    bound = f"{unsettled[0]} might gain up to {amount(bounds[unsettled[0]])} by rejecting"
    return Finding(None, f"{bound}; the game is too large to search.")


def _check_joining(history: History, propose: Protocol, seconds: float) -> Finding:
    """Find out whether joining pays, giving up once the check looks set to exceed `seconds`."""
    began, members_done = time.monotonic(), count(1)

    def give_up_if_too_slow() -> None:
        seconds_each = (time.monotonic() - began) / next(members_done)
        if seconds_each * len(history.instance.participants) > seconds:
            raise TimeoutError

    try:
        with collect_warnings() as warnings:
            gains = joining_gains(history, protocol=propose, on_member=give_up_if_too_slow)
    except TimeoutError:
        if _is_joining_proved(history, propose):
            return Finding(
                True, "This is proved in general, and was not checked again at this size."
            )
        return Finding(None, "Joining was not checked: it would take longer than the time limit.")
    if warnings:
        return Finding(None, f"Joining was not settled: {warnings[0]}.")
    worst = min(gains, key=gains.__getitem__, default=None)
    if worst is not None and gains[worst] < 0:
        return Finding(False, f"{worst} gains {amount(-gains[worst])} by staying out.")
    return Finding(True, "No member gains by staying out while all the others take part.")


def _is_joining_proved(history: History, propose: Protocol) -> bool:
    instance, traits = history.instance, traits_of(history.protocol)
    if not (traits.promises_joining and traits.can_plan(instance) and instance.valuation.is_close):
        return False
    optimum = search_result(propose, instance)
    return optimum is None or optimum.proved


@dataclass(frozen=True)
class _IgnoringValues:
    """Wraps a protocol so that it plans as if every good were worth 1."""

    protocol: Protocol

    def __call__(self, history: History) -> Indices:
        plain = replace(history.instance, values=None)
        rounds = (
            replace(closed, proposals=Swaps(plain, closed.proposals.array))
            for closed in history.rounds
        )
        return Swaps.of(plain, self.protocol(History(plain, rounds=tuple(rounds)))).array


def _gain_by_rejecting_harm(plan: History, protocol: Protocol) -> tuple[str, Fraction] | None:
    """Find a member that gains by rejecting the swaps that hurt it and then withdrawing.

    Returns the member and its gain. Only the member that is hurt most is tried, so None does not
    prove that no such member exists.
    """
    harmful = plan.swaps.select(unhelpful(plan.swaps))
    losses: dict[str, Fraction] = {}
    sides = [worse_side(harmful, at) for at in range(len(harmful))]
    for side, gain in sides:
        losses[side.member_a] = losses.get(side.member_a, Fraction(0)) - gain
    if not losses:
        return None
    member = max(losses, key=losses.__getitem__)
    strategies = {member: reject_listed(side for side, _ in sides if side.member_a == member)}
    game = play(
        plan.instance, strategies, protocol=protocol, refusals=[Refusal(member, "withdraw")]
    )
    gain = game.final.utility(member) - plan.final.utility(member)
    return (member, gain) if gain > 0 else None
