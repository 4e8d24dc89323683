"""Protocols side by side on one instance."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from clearswap.audit.deviation import best_response
from clearswap.audit.joining import joining_gains
from clearswap.audit.verification import Verdict, verify
from clearswap.model import History, InputError, Instance
from clearswap.model.display import amount
from clearswap.model.errors import collect_warnings
from clearswap.model.showable import Showable
from clearswap.protocols import MaxSwaps, Protocol, plan
from clearswap.protocols.engine import load_engine
from clearswap.protocols.registry import find_protocol

_SEQUENTIAL_UP_TO = 1_000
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


class Comparison(tuple[ProtocolResult, ...], Showable):
    """One result a protocol, in the order asked for."""

    COLUMNS = ("protocol", "swaps", "rounds", "welfare", "gain", "lose")
    GUARANTEES = ("stable", "accepting is best", "joining pays")

    def rows(self) -> list[tuple[str, ...]]:
        """The results as text, under `COLUMNS` and `GUARANTEES`."""
        words = {True: "yes", False: "no", None: "unknown"}
        return [
            (
                *(r.history.protocol, f"{len(r.history.swaps):,}", f"{len(r.history.rounds):,}"),
                *(amount(r.welfare), f"{len(r.winners):,}", f"{len(r.losers):,}"),
                *(words[f.holds] for f in (r.stable, r.accepting_is_best, r.joining_pays)),
            )
            for r in self
        ]


def compare(
    instance: Instance,
    protocols: Iterable[str | Protocol] | None = None,
    *,
    time_limit: float = 60.0,
) -> Comparison:
    """Plan with each protocol, and check the three guarantees on this instance.

    The default is CLEAR, `max-swaps`, `no-retrospect`, `initial-attempt` and, up to 1,000 swaps,
    `sequential`. `time_limit` bounds, in seconds, the search of `max-swaps` and each protocol's
    check of joining; what is not settled by then is reported as unknown.
    """
    load_engine(instance)
    if protocols is None:
        protocols = ["clear", "max-swaps", "no-retrospect", "initial-attempt"]
        protocols += ["sequential"] * (len(plan(instance).swaps) <= _SEQUENTIAL_UP_TO)
    results: list[ProtocolResult] = []
    first: dict[str, Fraction] = {}
    for protocol in protocols:
        propose = MaxSwaps(time_limit) if protocol == "max-swaps" else find_protocol(protocol)
        began = time.monotonic()
        with collect_warnings() as notes:
            history = plan(instance, propose)
        affordable = (time.monotonic() - began) * len(instance.participants) <= time_limit
        if isinstance(propose, MaxSwaps):
            notes = [propose.solve(instance).statement]
        verdict, utilities = verify(history), history.final.utilities()
        first = first or utilities
        results.append(
            ProtocolResult(
                history,
                history.final.welfare(),
                tuple(member for member in first if utilities[member] > first[member]),
                tuple(member for member in first if utilities[member] < first[member]),
                _stable(verdict),
                _accepting(history, verdict, propose),
                _joining(history, propose, affordable),
                "; ".join(notes),
            )
        )
    return Comparison(results)


def _stable(verdict: Verdict) -> Finding:
    [check] = [check for check in verdict.checks if check.rule == "stability"]
    return Finding(check.ok, check.witness.text if check.witness else check.claim)


def _accepting(history: History, verdict: Verdict, propose: Protocol) -> Finding:
    """Settled by a bound of zero or, for the other members, by search where that is feasible."""
    bounds = verdict.rejection_bounds
    doubtful: Sequence[str] = history.instance.participants
    if bounds is not None:
        doubtful = sorted((m for m in bounds if bounds[m]), key=bounds.__getitem__, reverse=True)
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


def _joining(history: History, propose: Protocol, affordable: bool) -> Finding:
    if not affordable:
        if history.protocol == "clear":
            return Finding(True, "By the paper's theorem; not rechecked at this size.")
        return Finding(None, "Joining was not checked: it would take longer than the time limit.")
    with collect_warnings() as doubts:
        gains = joining_gains(history, protocol=propose)
    if doubts:
        return Finding(None, f"Joining was not settled: {doubts[0]}.")
    worst = min(gains, key=gains.__getitem__, default=None)
    if worst is not None and gains[worst] < 0:
        return Finding(False, f"{worst} gains {amount(-gains[worst])} by staying out.")
    return Finding(True, "No member gains by staying out while all the others take part.")
