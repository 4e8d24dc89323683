"""Whether joining pays: a member's utility inside the exchange against staying out of it."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from clearswap.model import History, InputError, Instance
from clearswap.model.arrays import Indices
from clearswap.protocols import Protocol, plan
from clearswap.protocols.clear import worth_under_clear_without
from clearswap.protocols.registry import find_protocol, protocol_traits

MAX_SUBSET_MEMBERS = 12
_THREADS_FROM_CELLS = 20_000


@dataclass(frozen=True)
class JoiningCase:
    """What `member` gains by joining `others`, when all accept."""

    member: str
    others: tuple[str, ...]
    gain: Fraction


@dataclass(frozen=True)
class JoiningCheck:
    """Individual rationality on one instance, case by case."""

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
    """Each participant's utility in `history`, less hers had she stayed out and all accepted.

    It takes one plan a member. `protocol` is needed only if the history's is not built in.
    """
    instance = history.instance
    propose = find_protocol(history.protocol if protocol is None else protocol)
    names = instance.participants if members is None else members
    chosen = [instance.members.find(name) for name in names]

    traits = protocol_traits(propose)
    has_shortcut = traits.is_one_kernel_run and traits.gives_due

    def worth_without(i: int) -> Indices:
        if has_shortcut:
            return worth_under_clear_without(instance, i)
        return plan(instance.without(instance.members[i]), propose).final.worth

    # The kernel runs without the interpreter's lock. A user's protocol may not be thread-safe.
    threaded = has_shortcut and instance.holdings.size >= _THREADS_FROM_CELLS
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    gains = {}
    try:
        outcomes = pool.map(worth_without, chosen) if threaded else map(worth_without, chosen)
        for i, outside in zip(chosen, outcomes, strict=True):
            inside = history.final.worth
            gains[instance.members[i]] = instance.valuation.utility(i, inside - outside)
            if on_member is not None:
                on_member()
    finally:
        pool.shutdown(cancel_futures=True)
    return gains


def check_joining(
    instance: Instance,
    protocol: str | Protocol = "clear",
    *,
    every_subset: bool = False,
    on_member: Callable[[], object] | None = None,
) -> JoiningCheck:
    """Check that each participant gains by joining all the others, or any subset of them."""
    names = instance.participants
    if not every_subset:
        gains = joining_gains(plan(instance, protocol), protocol=protocol, on_member=on_member)
        cases = (JoiningCase(name, _all_but(names, name), gains[name]) for name in names)
        return JoiningCheck(tuple(cases))
    if len(names) > MAX_SUBSET_MEMBERS:
        raise InputError(
            f"every subset of {len(names)} participants is too many, as the limit is "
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
