"""The round loop, which runs an exchange one round at a time or to its end."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clearswap.model import Answer, History, InputError, Instance, Refusal, Round, Swap, Swaps
from clearswap.model.formatting import escape_invisible, quote
from clearswap.model.rules import breach_by_next_round
from clearswap.model.swaps import rows_of_member
from clearswap.protocols.registry import Protocol, protocol_for, protocol_name, protocol_traits
from clearswap.protocols.strategies import Strategy, View, accept_all, accepts

EVERYONE = "*"


@dataclass(frozen=True)
class Exchange:
    """An exchange at one moment: its closed rounds, and the proposals that await answers.

    Deciding returns a new exchange, so any moment can be revisited with other answers.

    >>> pool = Instance.from_holdings({"i": ["1"], "j": ["1"], "k": ["2"]}, 0.5)
    >>> first = Exchange.start(pool)
    >>> second = first.decide({"k": first.proposals})
    >>> second.proposals, second.decide().finished
    (<1 swap: j gives 1 to k for 2>, True)
    """

    history: History
    proposals: Swaps
    protocol: Protocol

    @classmethod
    def start(cls, instance: Instance, protocol: str | Protocol | None = None) -> Self:
        """Open round 1.

        Args:
            instance: Who holds what, and how hard each pair competes.
            protocol: A built-in protocol's name, a function, or None for the default.

        Returns:
            The exchange with its first proposals.

        Raises:
            InputError: The protocol is unknown, or breaks a rule of the game.

        >>> import clearswap as cs
        >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
        >>> len(cs.Exchange.start(pool).proposals)
        1
        """
        propose = protocol_for(instance, protocol)
        return cls.resume(History(instance, protocol_name(propose)), propose)

    @classmethod
    def resume(cls, history: History, protocol: str | Protocol | None = None) -> Self:
        """Open the round that follows a history.

        Args:
            history: The rounds closed so far.
            protocol: The protocol to go on with; by default the one that the history names.

        Returns:
            The exchange with its next proposals. A finished exchange has none.

        Raises:
            InputError: The protocol is unknown, or breaks a rule of the game.

        >>> import clearswap as cs
        >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
        >>> cs.Exchange.resume(cs.plan(pool)).finished
        True
        """
        propose = protocol_for(history.instance, history.protocol if protocol is None else protocol)
        proposals = Swaps.of(history.instance, propose(history))
        if not protocol_traits(propose).is_built_in:
            _check_rules(history, proposals)
        return cls(history, proposals, propose)

    @property
    def finished(self) -> bool:
        """Whether the protocol has nothing more to propose."""
        return not self.proposals

    def decide(
        self,
        rejections: Mapping[str, Iterable[Swap]] | None = None,
        refusals: Iterable[Refusal] = (),
    ) -> Self:
        """Close the round and open the next. Every proposal not rejected here is accepted.

        Args:
            rejections: By member, the open proposals that the member rejects.
            refusals: Standing refusals, which bind the later rounds.

        Returns:
            A new exchange at the next round. This exchange is unchanged.

        Raises:
            InputError: The exchange is finished, or a swap is not proposed to that member.

        >>> import clearswap as cs
        >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
        >>> first = cs.Exchange.start(pool)
        >>> first.decide({"Birch": first.proposals}).history
        <History: clear, 1 round, 0 swaps>
        """
        answers = np.full((len(self.proposals), 2), Answer.ACCEPT, dtype=np.int8)
        for member, swaps in (rejections or {}).items():
            listed = Swaps.of(self.history.instance, swaps)
            if stray := listed.select(~listed.among(self.proposals.involving(member))):
                raise InputError(
                    f"{quote(stray[0])} is not proposed to {quote(member)} in this round; "
                    "a member can reject only its own open proposals"
                )
            rejected_sides = self.proposals.sides_of(member) & self.proposals.among(listed)[:, None]
            answers[rejected_sides] = Answer.REJECT
        return self.close(answers, refusals)

    def close(self, answers: NDArray[np.int8], refusals: Iterable[Refusal] = ()) -> Self:
        """Close the round with an array of answers, and open the next.

        Args:
            answers: A row for each proposal, with the `Answer` of member a and of member b.
            refusals: Standing refusals, which bind the later rounds.

        Returns:
            A new exchange at the next round. This exchange is unchanged.

        Raises:
            InputError: The exchange is finished, or the array does not fit the proposals.

        >>> import clearswap as cs
        >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
        >>> answers = np.array([[cs.Answer.ACCEPT, cs.Answer.SILENT]])
        >>> cs.Exchange.start(pool).close(answers).history
        <History: clear, 1 round, 0 swaps>
        """
        if self.finished:
            raise InputError("the exchange is finished; there is no round to decide")
        closed = Round(self.proposals, answers, tuple(refusals))
        return self.resume(self.history.extended(closed), self.protocol)


def plan(instance: Instance, protocol: str | Protocol | None = None) -> History:
    """Run the protocol to its end, assuming that every proposal is accepted.

    The default is CLEAR, Algorithm 1 of Yang and Kandasamy, arXiv:2603.12403. Where the goods
    differ in value it is `MaxSwaps`. Where they have sizes, or some were received in an earlier
    exchange, it is `clear-even`.

    Args:
        instance: Who holds what, and how hard each pair competes.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        A history in which every answer is only assumed.

    Raises:
        InputError: The protocol is unknown, or breaks a rule of the game.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> print(*cs.plan(pool).swaps)
    Alder gives assay to Birch for imaging
    """
    exchange = Exchange.start(instance, protocol)
    while not exchange.finished:
        exchange = exchange.close(np.full((len(exchange.proposals), 2), Answer.ASSUMED, np.int8))
    return exchange.history


def play(
    instance: Instance,
    strategies: Mapping[str, Strategy] | None = None,
    *,
    protocol: str | Protocol | None = None,
    refusals: Iterable[Refusal] = (),
    on_round: Callable[[History], object] | None = None,
) -> History:
    """Play an exchange to its end.

    Args:
        instance: Who holds what, and how hard each pair competes.
        strategies: Each member's strategy; `"*"` stands for all the others. The default accepts.
        protocol: A built-in protocol's name, a function, or None for the default.
        refusals: Standing refusals, declared with the answers to round 1.
        on_round: Called with the history after each round, to show progress.

    Returns:
        Every round, with both sides' answers.

    Raises:
        InputError: A name is unknown, a strategy answers neither yes nor no, or the protocol breaks
            a rule of the game.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.play(pool, {"Birch": cs.reject_all}).rejected
    <1 swap: Alder gives assay to Birch for imaging>
    """
    profile = strategy_profile(instance, strategies)
    declared = [refusal.checked(instance) for refusal in refusals]
    exchange = Exchange.start(instance, protocol)
    while not exchange.finished:
        exchange = exchange.close(collect_answers(exchange, profile), declared)
        declared = []
        if on_round is not None:
            on_round(exchange.history)
    return exchange.history


def strategy_profile(
    instance: Instance, strategies: Mapping[str, Strategy] | None
) -> list[Strategy]:
    """Return each member's strategy, in member order."""
    strategies = strategies or {}
    profile = [strategies.get(EVERYONE, accept_all)] * len(instance.members)
    for member, strategy in strategies.items():
        if not callable(strategy):
            raise InputError(f"the strategy of {quote(member)} is not a function; give one")
        if member != EVERYONE:
            profile[instance.members.find(member)] = strategy
    return profile


def collect_answers(exchange: Exchange, profile: list[Strategy]) -> NDArray[np.int8]:
    """Return both sides' answers to the open round. `profile` has each member's strategy."""
    proposals, members = exchange.proposals, exchange.history.instance.members
    answers = np.full((len(proposals), 2), Answer.ACCEPT, dtype=np.int8)
    for i, strategy in enumerate(profile):
        if strategy is accept_all or not len(proposals.sides_by_member[i]):
            continue
        own = proposals.select(rows_of_member(proposals, i))
        rejects = ~accepts(strategy, View(members[i], own, proposals, exchange.history))
        answers.flat[proposals.sides_by_member[i][rejects]] = Answer.REJECT
    return answers


def _check_rules(history: History, proposals: Swaps) -> None:
    if breach := breach_by_next_round(history, proposals):
        raise InputError(
            f"the protocol {history.protocol} breaks a rule. {escape_invisible(breach.text)} "
            "Make it leave that swap out"
        )
