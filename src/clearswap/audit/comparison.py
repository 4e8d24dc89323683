"""Protocols side by side on one instance."""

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
from clearswap.model.traits import CLEAR, default_protocol, traits_of
from clearswap.protocols import Protocol, plan, play, reject_listed
from clearswap.protocols.registry import (
    find_protocol,
    protocol_name,
    search_result,
    with_time_limit,
)

_USUAL_PROTOCOLS = ("clear", "max-swaps", "no-retrospect", "initial-attempt", "sequential")
_MOST_SINGLE_ROUNDS = 1_000
_WORDS = {True: "yes", False: "no", None: "unknown"}
_OUTCOMES_TRIED = 2_000


@dataclass(frozen=True)
class Finding:
    """Whether a guarantee holds on this instance, or None if that was not settled, and why."""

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
    """One result a protocol, in the order asked for."""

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
        protocols: Names or functions; the first is the yardstick. The default is CLEAR,
            `max-swaps`, `no-retrospect`, `initial-attempt` and, up to 1,000 swaps, `sequential`.
            Where values differ, it is `max-swaps` and CLEAR, which then plans as if they did not.
        time_limit: Seconds for the search of `max-swaps`, and for each protocol's check of joining.
            What is not settled by then is reported as unknown.

    Returns:
        One result a protocol, in the order given.

    Raises:
        InputError: The protocol is unknown, or breaks a rule of the game.

    >>> import clearswap as cs
    >>> from clearswap import lab
    >>> pool = lab.example("rarer-good")
    >>> [r.accepting_is_best.holds for r in cs.compare(pool, ["clear", "no-retrospect"])]
    [True, False]
    """
    results: list[ProtocolResult] = []
    yardstick: dict[str, Fraction] = {}
    for protocol in _usual_protocols(instance) if protocols is None else protocols:
        propose = find_protocol(protocol)
        if isinstance(protocol, str):
            propose = with_time_limit(propose, time_limit)
        history, propose, note = _planned(instance, propose)
        verdict, utilities = verify(history), history.final.utilities()
        yardstick = yardstick or utilities
        results.append(
            ProtocolResult(
                history,
                history.final.welfare(),
                tuple(member for member in yardstick if utilities[member] > yardstick[member]),
                tuple(member for member in yardstick if utilities[member] < yardstick[member]),
                _stable(verdict),
                _accepting(history, verdict, propose),
                _joining(history, propose, time_limit),
                note,
            )
        )
    return Comparison(results)


def _planned(instance: Instance, propose: Protocol) -> tuple[History, Protocol, str]:
    """A protocol's plan, the protocol as it was run, and what to say of it."""
    name = protocol_name(propose)
    if not traits_of(name).can_plan(instance):
        propose = IgnoringValues(propose)
        history = replace(plan(instance, propose), protocol=name)
        harmful = f"{unhelpful(history.swaps).sum():,} of its {counted(len(history.swaps), 'swap')}"
        return history, propose, f"it ignores the values, and {harmful} would not help both sides"
    with collect_warnings() as notes:
        history = plan(instance, propose)
    optimum = search_result(propose, instance)
    return history, propose, optimum.statement if optimum else "; ".join(notes)


def _usual_protocols(instance: Instance) -> list[str]:
    """The instance's default protocol, CLEAR, and the other usual ones that can plan it."""
    able = [name for name in _USUAL_PROTOCOLS if traits_of(name).can_plan(instance)]
    slow = [name for name in able if traits_of(name).one_swap_a_round]
    if slow and len(plan(instance).swaps) > _MOST_SINGLE_ROUNDS:
        able = [name for name in able if name not in slow]
    return list(dict.fromkeys([default_protocol(instance), CLEAR, *able]))


def _stable(verdict: Verdict) -> Finding:
    [check] = [check for check in verdict.checks if check.rule == "stability"]
    return Finding(check.ok, check.witness.text if check.witness else check.claim)


def _accepting(history: History, verdict: Verdict, propose: Protocol) -> Finding:
    """Settled by a bound of zero or, for the other members, by search where that is feasible."""
    bounds = verdict.rejection_bounds
    doubtful: Sequence[str] = history.instance.participants
    if bounds is not None:
        doubtful = [member for member, bound in bounds.items() if bound]
        doubtful = sorted(doubtful, key=bounds.__getitem__, reverse=True)
    if isinstance(propose, IgnoringValues) and (found := gain_by_rejecting_harm(history, propose)):
        return Finding(False, f"{found[0]} gains {amount(found[1])} by rejecting.")
    unsettled = []
    for member in doubtful:
        try:
            gain = best_response(history.instance, member, propose, limit=_OUTCOMES_TRIED).gain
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


def _joining(history: History, propose: Protocol, seconds: float) -> Finding:
    began, members_done = time.monotonic(), count(1)

    def give_up_if_too_slow() -> None:
        seconds_each = (time.monotonic() - began) / next(members_done)
        if seconds_each * len(history.instance.participants) > seconds:
            raise TimeoutError

    try:
        with collect_warnings() as doubts:
            gains = joining_gains(history, protocol=propose, on_member=give_up_if_too_slow)
    except TimeoutError:
        if _is_joining_proved(history, propose):
            return Finding(True, "By proof; not rechecked at this size.")
        return Finding(None, "Joining was not checked: it would take longer than the time limit.")
    if doubts:
        return Finding(None, f"Joining was not settled: {doubts[0]}.")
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
class IgnoringValues:
    """A protocol that is shown the history without its values."""

    protocol: Protocol

    def __call__(self, history: History) -> Indices:
        """Its next proposals."""
        plain = replace(history.instance, values=None)
        rounds = (
            replace(closed, proposals=Swaps(plain, closed.proposals.array))
            for closed in history.rounds
        )
        return Swaps.of(plain, self.protocol(History(plain, rounds=tuple(rounds)))).array


def gain_by_rejecting_harm(plan: History, protocol: Protocol) -> tuple[str, Fraction] | None:
    """A member who gains by rejecting just the swaps that hurt her, and then withdrawing.

    Only the member who is hurt most is tried, so None proves nothing.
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
