"""A member's exact best response, by trying every way she could answer in every round."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import comb, factorial

from clearswap.audit.what_if import participant
from clearswap.model import Answer, History, InputError, Instance, Swap
from clearswap.model.formatting import quote
from clearswap.model.swaps import other_side
from clearswap.model.traits import traits_of
from clearswap.protocols import Exchange, Protocol, Strategy, accept_all
from clearswap.protocols.exchange import ask, strategy_profile
from clearswap.protocols.strategies import is_memoryless

MAX_OUTCOMES = 20_000
MAX_CELLS = 2_000


@dataclass(frozen=True)
class BestResponse:
    """The game in which she accepts everything, and one in which she does as well as she can."""

    member: str
    accepting: History
    best: History
    outcomes: int
    """How many ways of answering were tried."""

    @property
    def rejections(self) -> tuple[Swap, ...]:
        """What she rejects in her best game."""
        rejected: list[Swap] = []
        for closed in self.best.rounds:
            by_her = closed.proposals.sides_of(self.member) & (closed.answers == Answer.REJECT)
            rejected += closed.proposals.select(by_her.any(axis=1))
        return tuple(rejected)

    @property
    def gain(self) -> Fraction:
        """What her best answers add to her utility. At zero, accepting is a best response."""
        return self.best.final.utility(self.member) - self.accepting.final.utility(self.member)


def best_response(
    instance: Instance,
    member: str,
    protocol: str | Protocol | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    *,
    limit: int = MAX_OUTCOMES,
) -> BestResponse:
    """Search a member's whole game tree for her best answers.

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: Who searches.
        protocol: A built-in protocol's name, a function, or None for the default.
        strategies: The others' strategies, which must give the same answer to the same question. By
            default they accept.
        limit: The most outcomes to try.

    Returns:
        The game in which she accepts everything, her best game, and the `gain` between them.

    Raises:
        InputError: She does not take part, or the game is too large. That is known at once if she
            could end with more than `limit` different sets of swaps, or past 2,000 member-good
            cells. If others look at her answers, it may show only after `limit` outcomes.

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
        f"{MAX_CELLS:,} member-good cells); verify bounds her gain at any size"
    )
    if instance.holdings.size > MAX_CELLS or _outcome_bound(instance, i) > limit:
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
    """How many sets of swaps she could make: with each partner, any partial matching of goods."""
    bound, own = 1, instance.holdings[i]
    for theirs in instance.holdings[instance.permitted[i]]:
        gives, gets = int((own & ~theirs).sum()), int((theirs & ~own).sum())
        sizes = range(min(gives, gets) + 1)
        bound *= sum(comb(gives, k) * comb(gets, k) * factorial(k) for k in sizes)
    return bound


def _endings(start: Exchange, member: str, profile: list[Strategy]) -> Iterator[History]:
    """Every way the game can end, beginning with the one in which she accepts everything."""
    # Her answer to what the partner rejects matters only if somebody looks at it later.
    is_built_in = traits_of(start.history.protocol).is_built_in
    has_ceilings = start.history.instance.valuation.has_ceilings
    watched = has_ceilings or not (is_built_in and all(map(is_memoryless, profile)))

    def moves(exchange: Exchange) -> Iterator[Exchange]:
        answers, hers = ask(exchange, profile), exchange.proposals.sides_of(member)
        if not watched:
            hers &= other_side(answers) == Answer.ACCEPT
        for choice in product((Answer.ACCEPT, Answer.REJECT), repeat=int(hers.sum())):
            answers[hers] = choice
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
