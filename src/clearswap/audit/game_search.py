"""Find a member's exact best response by trying every way to answer in every round."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import comb, factorial

import numpy as np

from clearswap.audit.what_if import participant
from clearswap.model import Answer, History, InputError, Instance, Swap
from clearswap.model.formatting import quote
from clearswap.model.swaps import other_side
from clearswap.model.traits import traits_of
from clearswap.protocols import Exchange, Protocol, Strategy, accept_all
from clearswap.protocols.exchange import collect_answers, strategy_profile
from clearswap.protocols.strategies import is_memoryless

MAX_OUTCOMES = 20_000
_MAX_CELLS = 2_000


@dataclass(frozen=True)
class BestResponse:
    """The game in which a member accepts everything, and a game in which it does best."""

    member: str
    accepting: History
    best: History
    outcomes: int
    """How many ways of answering were tried."""

    @property
    def rejections(self) -> tuple[Swap, ...]:
        """The proposals that the member rejects in its best game."""
        rejected: list[Swap] = []
        for closed in self.best.rounds:
            is_own_rejection = closed.proposals.sides_of(self.member) & (
                closed.answers == Answer.REJECT
            )
            rejected += closed.proposals.select(is_own_rejection.any(axis=1))
        return tuple(rejected)

    @property
    def gain(self) -> Fraction:
        """What the best answers add to the member's utility. If this is 0, accepting is best."""
        return self.best.final.utility(self.member) - self.accepting.final.utility(self.member)


def best_response(
    instance: Instance,
    member: str,
    protocol: str | Protocol | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    *,
    limit: int = MAX_OUTCOMES,
) -> BestResponse:
    """Search a member's whole game tree for its best answers.

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: The member whose answers are searched.
        protocol: A built-in protocol's name, a function, or None for the default.
        strategies: The others' strategies, which must give the same answer to the same question. By
            default they accept.
        limit: The most outcomes to try.

    Returns:
        The game in which the member accepts everything, its best game, and the `gain` between them.

    Raises:
        InputError: The member does not take part, or the game is too large. The error comes at once
            if the member could end with more than `limit` different sets of swaps, or if there are
            more than 2,000 member-good cells. If other members react to its answers, the error may
            come only after `limit` outcomes have been tried.

    >>> import clearswap as cs
    >>> from clearswap import lab
    >>> pool = lab.example("rarer-good")
    >>> cs.best_response(pool, "j").gain, cs.best_response(pool, "j", "no-retrospect").gain
    (Fraction(0, 1), Fraction(97, 100))
    """
    member = participant(instance, member)
    i = instance.members.find(member)
    too_large = InputError(
        f"the game of {quote(member)} is too large to search (the limit is {limit:,} outcomes and "
        f"{_MAX_CELLS:,} member-good cells); use verify, which bounds its gain at any size"
    )
    if instance.holdings.size > _MAX_CELLS or _outcome_bound(instance, i) > limit:
        raise too_large
    profile = strategy_profile(instance, strategies)
    profile[i] = accept_all
    ends = _endings(Exchange.start(instance, protocol), member, profile)
    accepting = best = next(ends)
    highest, outcomes = best.final.utility(member), 1
    for history in ends:
        outcomes += 1
        if outcomes > limit:
            raise too_large
        if (utility := history.final.utility(member)) > highest:
            best, highest = history, utility
    return BestResponse(member, accepting, best, outcomes)


def _outcome_bound(instance: Instance, i: int) -> int:
    """An upper bound on the number of different sets of swaps that member `i` could make.

    With each partner, it could make any partial matching of the goods that the two can exchange.
    Goods with sizes allow more than that, so there the bound only rules out large games early.
    """
    bound, held, lacking = 1, instance.holdings, ~instance.initial.matrix
    for j in np.flatnonzero(instance.permitted[i]):
        gives, gets = int((held[i] & lacking[j]).sum()), int((held[j] & lacking[i]).sum())
        sizes = range(min(gives, gets) + 1)
        bound *= sum(comb(gives, k) * comb(gets, k) * factorial(k) for k in sizes)
    return bound


def _endings(start: Exchange, member: str, profile: list[Strategy]) -> Iterator[History]:
    """Yield every way the game can end, starting with the member accepting everything."""
    # The member's answer to a proposal that the partner rejects matters only if ceilings, the
    # protocol or a strategy can depend on that answer later.
    is_built_in = traits_of(start.history.protocol).is_built_in
    has_ceilings = start.history.instance.valuation.has_ceilings
    every_answer_matters = has_ceilings or not (is_built_in and all(map(is_memoryless, profile)))

    def moves(exchange: Exchange) -> Iterator[Exchange]:
        answers, is_choice = collect_answers(exchange, profile), exchange.proposals.sides_of(member)
        if not every_answer_matters:
            is_choice &= other_side(answers) == Answer.ACCEPT
        for choice in product((Answer.ACCEPT, Answer.REJECT), repeat=int(is_choice.sum())):
            answers[is_choice] = choice
            yield exchange.close(answers)

    stack = [iter([start])]
    while stack:
        exchange = next(stack[-1], None)
        if exchange is None:
            stack.pop()
        elif exchange.finished:
            yield exchange.history
        else:
            stack.append(moves(exchange))
