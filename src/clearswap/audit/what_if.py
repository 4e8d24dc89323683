"""What if some members acted differently? Each function compares that outcome with the plan."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from clearswap.model import Allocation, History, InputError, Instance, Swap, Swaps
from clearswap.model.errors import warn
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.protocols import Protocol, plan, play, reject_listed


@dataclass(frozen=True)
class Scenario(NotebookDisplay):
    """The plan in which all accept, and the outcome if the members in `movers` act differently."""

    description: str
    movers: tuple[str, ...]
    baseline: History
    history: History
    outcome: Allocation
    """Who truly holds what at the end, hidden goods included."""

    def change(self, member: str) -> Fraction:
        """A member's utility in this scenario, less its utility in the plan."""
        return self.outcome.utility(member) - self.baseline.final.utility(member)

    @property
    def pays(self) -> bool:
        """Whether some mover gains and none loses."""
        changes = [self.change(member) for member in self.movers]
        return any(changes) and min(changes) >= 0


def what_if_out(
    instance: Instance, members: Iterable[str], protocol: str | Protocol | None = None
) -> Scenario:
    """What if some members stay out, and the others swap?

    Args:
        instance: Who holds what, and how hard each pair competes.
        members: Who stays out.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        The scenario, with its outcome and the plan to compare it with.

    Raises:
        InputError: A name is not a participant's.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.what_if_out(pool, ["Alder"]).change("Alder")
    Fraction(-9, 10)
    """
    movers = _participants(instance, members)
    history = plan(instance.without(*movers), protocol)
    description = f"{listed(movers)} stayed out"
    return Scenario(description, movers, plan(instance, protocol), history, history.final)


def what_if_rejects(
    instance: Instance, member: str, swaps: Iterable[Swap], protocol: str | Protocol | None = None
) -> Scenario:
    """What if a member rejects certain swaps, and all else is accepted?

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: Who rejects.
        swaps: The swaps that the member rejects whenever they are proposed.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        The scenario, with its outcome and the plan to compare it with.

    Raises:
        InputError: The member does not take part, or is not a party to one of the swaps.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.what_if_rejects(pool, "Alder", cs.plan(pool).swaps).pays
    False
    """
    [member] = movers = _participants(instance, [member])
    rejected = Swaps.of(instance, swaps)
    if stray := rejected.select(~rejected.among(rejected.involving(member))):
        raise InputError(
            f"{quote(member)} is not a party to {quote(stray[0])}; list only its own swaps"
        )
    history = play(instance, {member: reject_listed(rejected)}, protocol=protocol)
    warn_about_unused_rejections(rejected, history)
    description = f"{member} rejected {counted(len(history.rejected), 'proposal')}"
    return Scenario(description, movers, plan(instance, protocol), history, history.final)


def what_if_hides(
    instance: Instance, member: str, goods: Iterable[str], protocol: str | Protocol | None = None
) -> Scenario:
    """What if a member does not report some goods? This can pay under any stable protocol.

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: The member that hides goods. The levels stay as they are.
        goods: The goods that the member hides.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        The scenario, with its outcome and the plan to compare it with.

    Raises:
        InputError: The member does not take part, or does not hold one of the goods.

    >>> import clearswap as cs
    >>> from clearswap import lab
    >>> pool = lab.example("i-can-hide")
    >>> cs.what_if_hides(pool, "i", ["2"]).pays
    True
    """
    [member] = movers = _participants(instance, [member])
    i, hidden = instance.members.find(member), [instance.goods.find(g) for g in _names(goods)]
    for good in hidden:
        if not instance.holdings[i, good]:
            name = quote(instance.goods[good])
            raise InputError(f"{quote(member)} does not hold {name}; name one of its goods to hide")
    reported = instance.holdings.copy()
    reported[i, hidden] = False
    history = plan(replace(instance, holdings=reported), protocol)
    description = f"{member} hid {listed([instance.goods[good] for good in hidden])}"
    outcome = Allocation.of_amounts(
        instance, np.maximum(history.final.amounts, instance.initial.amounts)
    )
    return Scenario(description, movers, plan(instance, protocol), history, outcome)


def what_if_apart(
    instance: Instance, coalition: Iterable[str], protocol: str | Protocol | None = None
) -> Scenario:
    """What if a coalition swaps only within itself, and so do the others?

    Args:
        instance: Who holds what, and how hard each pair competes.
        coalition: The members of the coalition.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        The scenario, with its outcome and the plan to compare it with.

    Raises:
        InputError: A name is not a participant's.

    >>> import clearswap as cs
    >>> from clearswap import lab
    >>> pool = lab.example("break-away")
    >>> cs.what_if_apart(pool, ["i", "j", "k"]).pays
    True
    """
    movers = _participants(instance, coalition)
    inside = {instance.members.find(member) for member in movers}
    across = product(inside, set(range(len(instance.members))) - inside)
    barred = instance.barred | {(min(pair), max(pair)) for pair in across}
    history = plan(replace(instance, barred=barred), protocol)
    description = f"{listed(movers)} swapped only among themselves"
    return Scenario(description, movers, plan(instance, protocol), history, history.final)


def warn_about_unused_rejections(rejections: Swaps, history: History) -> None:
    """Warn about listed rejections that had no effect, which usually means a wrong list."""
    if unused := rejections.select(~rejections.among(history.rejected)):
        warn(f"{counted(len(unused), 'swap')} to reject never came up, such as {quote(unused[0])}")


def participant(instance: Instance, member: str) -> str:
    """A participant's name as the instance spells it."""
    i = instance.members.find(member)
    if i in instance.absent:
        raise InputError(f"{quote(member)} does not take part; name a participant")
    return instance.members[i]


def _participants(instance: Instance, members: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(participant(instance, member) for member in _names(members)))


def _names(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names
