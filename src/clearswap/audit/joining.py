"""Compare a member's utility when it joins an exchange with its utility when it stays out."""

import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import TypeVar

from clearswap.model import History, InputError, Instance
from clearswap.model.arrays import Indices
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.progress import progress_listener
from clearswap.model.remaining import RemainingSwaps
from clearswap.protocols import MaxSwaps, Protocol, plan
from clearswap.protocols.clear import counts_under_clear_without
from clearswap.protocols.engine import is_small
from clearswap.protocols.even.protocol import received_in_first_round
from clearswap.protocols.max_swaps import by_classes, by_matching
from clearswap.protocols.registry import find_protocol, protocol_traits

MAX_SUBSET_MEMBERS = 12
_MAX_CELLS_AT_ONCE = 10**9  # Limits memory: each thread needs a few bytes for each cell.
_FLOW_BYTES_PER_CELL = 50
_SWAPS_PER_SECOND = 30_000_000
"""About how many possible swaps one core gets through when it plans without one member."""
_SWAPS_PER_SECOND_IF_HARD = 2_500_000
"""That rate where each solve needs an auction, which also takes about a second of its own."""
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class JoiningCase:
    """What `member` gains by joining `others`, when all accept."""

    member: str
    others: tuple[str, ...]
    gain: Fraction


@dataclass(frozen=True)
class JoiningCheck:
    """Whether joining pays on one instance (individual rationality), case by case."""

    cases: tuple[JoiningCase, ...]

    @property
    def worst(self) -> JoiningCase | None:
        """The case with the least gain, which is the witness if the check fails."""
        return min(self.cases, key=lambda case: case.gain, default=None)

    @property
    def ok(self) -> bool:
        """Whether nobody is better off staying out."""
        return all(case.gain >= 0 for case in self.cases)

    def __bool__(self) -> bool:
        return self.ok


def joining_gains(
    history: History,
    members: Iterable[str] | None = None,
    *,
    protocol: str | Protocol | None = None,
    on_member: Callable[[], object] | None = None,
) -> dict[str, Fraction]:
    """Work out each participant's gain from joining. This takes one more plan for each.

    Args:
        history: A plan, or a game that was played.
        members: Whose gains to work out; by default every participant's.
        protocol: The history's protocol as a function; needed only if it is not built in.
        on_member: Called as each member is done, to show progress.

    Returns:
        Each member's utility in `history`, less its utility if it had stayed out and all the
        others had accepted.

    Raises:
        InputError: A member or the protocol is unknown.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.joining_gains(cs.plan(pool))["Alder"]
    Fraction(9, 10)
    """
    instance = history.instance
    propose = find_protocol(history.protocol if protocol is None else protocol)
    names = instance.participants if members is None else members
    chosen = [instance.members.find(name) for name in names]

    gains = {}
    with closing(_worth_without_each(instance, propose, chosen)) as outcomes:
        for i, outside in zip(chosen, outcomes, strict=True):
            inside = history.final.worth
            gains[instance.members[i]] = instance.valuation.utility(i, inside - outside)
            if on_member is not None:
                on_member()
    return gains


def is_joining_affordable(
    instance: Instance, protocol: str | Protocol, seconds: float = 120
) -> bool:
    """Whether `max-swaps` gives every participant's gain from joining in about `seconds` of work.

    The estimate depends on the instance's size, not on the machine. The answer is False for any
    other protocol, for the integer program, and if round 1 runs out of time. To learn that, round 1
    is solved, unless this process has just planned it.
    """
    propose = find_protocol(protocol)
    if not isinstance(propose, MaxSwaps) or by_classes.is_preferred(instance):
        return False
    solves = max(1, len(instance.participants))
    limit = min(int(seconds * _SWAPS_PER_SECOND) // solves, MAX_POSSIBLE_SWAPS)
    possible = RemainingSwaps(History(instance)).helpful.count(limit)
    if possible > limit:
        return False
    optimum = propose.solve(instance)
    if optimum.is_hard:
        return optimum.proved and solves * (1 + possible / _SWAPS_PER_SECOND_IF_HARD) <= seconds
    return optimum.proved


def _worth_without_each(
    instance: Instance, propose: Protocol, chosen: list[int]
) -> Generator[Indices, None, None]:
    """For each chosen member, yield the final worth of all members if that member stays out."""
    traits = protocol_traits(propose)
    goes_by_counts = traits.is_one_kernel_run and traits.promises_due and traits.can_plan(instance)
    if goes_by_counts and chosen and not is_small(instance):
        counts = counts_under_clear_without(instance)
        for received in _on_all_cores(counts, chosen, instance.holdings.size):
            yield instance.initial.worth + received
    elif traits.takes_turns and traits.can_plan(instance):
        yield from _worth_with_turns(instance, chosen)
    elif isinstance(propose, MaxSwaps) and not by_classes.is_preferred(instance):
        yield from _worth_under_max_swaps(instance, propose, chosen)
    else:  # A user's protocol may not be thread-safe.
        for i in chosen:
            yield plan(instance.without(instance.members[i]), propose).final.worth


def _worth_with_turns(instance: Instance, chosen: list[int]) -> Generator[Indices, None, None]:
    def worth_without(i: int) -> Indices:
        received = received_in_first_round(instance.without(instance.members[i]), len(chosen))
        return instance.initial.worth + received

    if is_small(instance):  # Threads would slow plain Python down.
        return (worth_without(i) for i in chosen)
    return _on_all_cores(worth_without, chosen, _FLOW_BYTES_PER_CELL * instance.holdings.size)


def _worth_under_max_swaps(
    instance: Instance, propose: MaxSwaps, chosen: list[int]
) -> Generator[Indices, None, None]:
    """Start each solve from the optimum with the member. If time runs out, plan in full instead."""
    known = _received_without(instance)
    work = None
    if not known.keys() >= set(chosen):
        work = by_matching.worth_without(instance, propose.time_limit)

    def received_without(i: int) -> Indices | None:
        return known.get(i) if i in known or work is None else work(i)

    if is_small(instance):  # Threads would slow plain Python down.
        outcomes = (received_without(i) for i in chosen)
    else:
        outcomes = _on_all_cores(received_without, chosen, instance.holdings.size)
    with closing(outcomes):
        for i, received in zip(chosen, outcomes, strict=True):
            if received is None:
                yield plan(instance.without(instance.members[i]), propose).final.worth
            else:
                known[i] = received
                yield instance.initial.worth + received


@lru_cache(maxsize=1)
def _received_without(_instance: Instance) -> dict[int, Indices]:
    """The results so far for the latest instance. A command's report and summary both need them."""
    return {}


def _on_all_cores(
    work: Callable[[int], _Result], members: list[int], cells: int
) -> Generator[_Result, None, None]:
    """Yield `work(member)` for each member, in order, computing them on several threads.

    Threads help because compiled code runs without the interpreter's lock. If the caller stops
    iterating, all threads stop too.
    """
    stop = threading.Event()

    def raise_if_stopped(*_: object) -> None:
        if stop.is_set():
            raise CancelledError

    def work_until_stopped(member: int) -> _Result:
        with progress_listener(raise_if_stopped):
            return work(member)

    caller = copy_context()  # It says whether the process is `short_lived`.
    threads = min(os.cpu_count() or 1, max(2, _MAX_CELLS_AT_ONCE // max(1, cells)))
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(lambda i: caller.copy().run(work_until_stopped, i), members)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def check_joining(
    instance: Instance,
    protocol: str | Protocol | None = None,
    *,
    every_subset: bool = False,
    on_member: Callable[[], object] | None = None,
) -> JoiningCheck:
    """Check that no participant is better off staying out, if all accept.

    Args:
        instance: Who holds what, and how hard each pair competes.
        protocol: A built-in protocol's name, a function, or None for the default.
        every_subset: Check each member against every subset of the others, not only all of them.
        on_member: Called as each member is done, to show progress.

    Returns:
        Every case with its gain; `ok` and `worst` sum them up.

    Raises:
        InputError: Every subset is asked of more than 12 participants.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.check_joining(pool, every_subset=True).ok
    True
    """
    names = instance.participants
    if not every_subset:
        gains = joining_gains(plan(instance, protocol), protocol=protocol, on_member=on_member)
        cases = (JoiningCase(name, _all_but(names, name), gains[name]) for name in names)
        return JoiningCheck(tuple(cases))
    if len(names) > MAX_SUBSET_MEMBERS:
        raise InputError(
            f"{len(names)} participants are too many to check every subset, as the limit is "
            f"{MAX_SUBSET_MEMBERS}; leave some out, or check only against all the others"
        )
    groups = [group for size in range(len(names) + 1) for group in combinations(names, size)]
    worth = {
        group: plan(instance.without(*set(names) - set(group)), protocol).final.worth
        for group in groups
    }
    found = []
    for group in groups:
        for name in group:
            i, others = instance.members.find(name), _all_but(group, name)
            gain = instance.valuation.utility(i, worth[group] - worth[others])
            found.append(JoiningCase(name, others, gain))
    return JoiningCheck(tuple(found))


def _all_but(names: tuple[str, ...], left_out: str) -> tuple[str, ...]:
    return tuple(name for name in names if name != left_out)
