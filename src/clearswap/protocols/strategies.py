"""How members answer proposals: what a strategy sees, and the built-in strategies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from clearswap.model import History, InputError, Swap, Swaps
from clearswap.model.arrays import Flags, as_uniform, hash_texts, scramble
from clearswap.model.formatting import quote
from clearswap.model.levels import parse_level
from clearswap.model.swaps import OwnSide


@dataclass(frozen=True)
class View:
    """What a member knows when it answers. This excludes all answers to the open round."""

    member: str
    own: Swaps
    """The proposals of this round in which the member is one of the two sides."""
    proposals: Swaps
    """All proposals of this round."""
    history: History
    """The instance, with who takes part, and every closed round."""


Strategy = Callable[[Swap, View], bool]
"""A function that says whether to accept a proposal.

The answering member is always side a: it gives `good_a` and gets `good_b`.
"""


class _BuiltInStrategy(ABC):
    """A strategy that answers all of a member's proposals at once, and can be pickled."""

    @abstractmethod
    def answer_all(self, view: View) -> Flags:
        """Return, for each proposal in `view.own`, whether the member accepts it."""

    def __call__(self, swap: Swap, view: View) -> bool:
        own = Swaps.of(view.history.instance, [swap])
        return bool(self.answer_all(replace(view, own=own))[0])


@dataclass(frozen=True)
class _Always(_BuiltInStrategy):
    accepts: bool

    def answer_all(self, view: View) -> Flags:
        return np.full(len(view.own), self.accepts)


@dataclass(frozen=True)
class _RejectRandomly(_BuiltInStrategy):
    probability: float
    seed: int

    def answer_all(self, view: View) -> Flags:
        ticket = hash_texts(self.seed, view.member)
        draws = scramble(scramble(view.own.keys.astype(np.uint64)) + ticket)
        return as_uniform(draws) >= self.probability


@dataclass(frozen=True)
class _LevelCeiling(_BuiltInStrategy):
    highest: Fraction

    def answer_all(self, view: View) -> Flags:
        instance = view.history.instance
        i = instance.members.find(view.member)
        partners = OwnSide.of(view.own, view.member).partners
        acceptable = [
            j for j in np.unique(partners) if instance.levels.between(i, j) <= self.highest
        ]
        return np.isin(partners, acceptable)


@dataclass(frozen=True)
class _RejectListed(_BuiltInStrategy):
    listed: Sequence[Swap]
    otherwise: Strategy

    def answer_all(self, view: View) -> Flags:
        own_listed = Swaps.of(view.history.instance, self.listed).involving(view.member)
        return ~view.own.among(own_listed) & accepts(self.otherwise, view)


def is_memoryless(strategy: Strategy) -> bool:
    """Whether `strategy` is known to ignore how anyone answered before."""
    if isinstance(strategy, _RejectListed):
        return is_memoryless(strategy.otherwise)
    return isinstance(strategy, _BuiltInStrategy)


def accepts(strategy: Strategy, view: View) -> Flags:
    """For each proposal in `view.own`, whether `strategy` accepts it."""
    if isinstance(strategy, _BuiltInStrategy):
        return strategy.answer_all(view)
    answers = [strategy(swap.seen_by(view.member), view) for swap in view.own]
    for answer in answers:
        if not isinstance(answer, bool | np.bool_ | int):
            raise InputError(
                f"the strategy of {quote(view.member)} answered {quote(answer)}; "
                "return True to accept and False to reject"
            )
    return np.array(answers, dtype=bool)


accept_all: Strategy = _Always(accepts=True)
"""Accept everything. Under the default protocol it is a best response when the others do it too."""

reject_all: Strategy = _Always(accepts=False)
"""Reject every proposal. Withdrawing has the same effect and takes far fewer rounds."""


def reject_randomly(probability: float, seed: int = 0) -> Strategy:
    """Reject proposals by chance. Each draw depends only on the seed, the member and the swap.

    Args:
        probability: The chance of rejecting each proposal.
        seed: Fixes the draws.

    Returns:
        A strategy for `play`.

    Raises:
        InputError: The probability is not from 0 to 1.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> len(cs.play(pool, {"*": cs.reject_randomly(1.0, seed=7)}).swaps)
    0
    """
    if not 0 <= probability <= 1:
        raise InputError(f"{quote(probability)} is not a probability; give one from 0 to 1")
    return _RejectRandomly(probability, seed)


def level_ceiling(ceiling: object) -> Strategy:
    """Accept only swaps with partners up to a given competition level.

    Args:
        ceiling: The highest competition level at which the member accepts.

    Returns:
        A strategy for `play`.

    Raises:
        InputError: The ceiling is not a level.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> len(cs.play(pool, {"*": cs.level_ceiling("10%")}).swaps)
    1
    """
    return _LevelCeiling(parse_level(ceiling))


def reject_listed(swaps: Iterable[Swap], otherwise: Strategy = accept_all) -> Strategy:
    """Reject certain swaps whenever they are proposed.

    Args:
        swaps: The swaps to reject. Swaps between other members have no effect.
        otherwise: The strategy for all other proposals.

    Returns:
        A strategy for `play`.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> not_this = cs.reject_listed([cs.Swap("Alder", "assay", "Birch", "imaging")])
    >>> len(cs.play(pool, {"Birch": not_this}).swaps)
    0
    """
    return _RejectListed(swaps if isinstance(swaps, Swaps) else tuple(swaps), otherwise)


def parse_strategy(text: str, seed: int = 0) -> Strategy:
    """A strategy by name: `accept-all`, `reject-all`, `random:P` or `ceiling:LEVEL`."""
    match [part.strip() for part in text.lower().split(":")]:
        case ["accept-all" | "accept"]:
            return accept_all
        case ["reject-all" | "reject"]:
            return reject_all
        case ["ceiling", level]:
            return level_ceiling(level)
        case ["random", probability]:
            try:
                return reject_randomly(float(probability), seed)
            except ValueError:
                raise InputError(
                    f"{quote(probability)} is not a probability; write, say, random:0.3"
                ) from None
    raise InputError(
        f"there is no strategy {quote(text)}; use accept-all, reject-all, random:0.3 or ceiling:0.5"
    )
