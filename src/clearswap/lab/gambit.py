"""The accept/reject game as a Gambit `.efg` file, for tools that know nothing of clearswap."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

from clearswap.model import Answer, InputError, Instance
from clearswap.protocols import Exchange, Protocol

MAX_NODES = 50_000
_MAX_OPEN_SWAPS = 12


def to_efg(instance: Instance, protocol: str | Protocol = "clear") -> str:
    """The whole game in extensive form, with exact payoffs. Each first action accepts all.

    Members answer a round one after another, but a member's information set holds every way in
    which the others may have answered it, so the moves are simultaneous. Closed rounds are public.
    """
    if not instance.participants:
        raise InputError("a game needs a participant; add one")
    if len(list(islice(instance.initial.open_swaps(), _MAX_OPEN_SWAPS + 1))) > _MAX_OPEN_SWAPS:
        raise _too_large()
    players = " ".join(_label(member) for member in instance.participants)
    lines = list(islice(_Writer().nodes(Exchange.start(instance, protocol)), MAX_NODES + 1))
    if len(lines) > MAX_NODES:
        raise _too_large()
    return "\n".join([f'EFG 2 R "clearswap" {{ {players} }}', '""', "", *lines, ""])


class _Writer:
    """Lists nodes in prefix order, and numbers information sets and outcomes."""

    def __init__(self) -> None:
        self._numbers: Counter[str | None] = Counter()

    def nodes(self, exchange: Exchange) -> Iterator[str]:
        players = exchange.history.instance.participants
        if exchange.finished:
            payoffs = " ".join(str(exchange.history.final.utility(member)) for member in players)
            yield f't "" {self._next(None)} "" {{ {payoffs} }}'
            return
        movers = []
        for player, member in enumerate(players, 1):
            if own := exchange.proposals.involving(member):
                number = self._next(member)
                choices = list(product((Answer.ACCEPT, Answer.REJECT), repeat=len(own)))
                actions = " ".join(_label("".join(a.name[0] for a in each)) for each in choices)
                name = _label(f"{member} {number}: {'; '.join(map(str, own))}")
                movers.append((member, choices, f'p "" {player} {number} {name} {{ {actions} }} 0'))
        yield from self._moves(exchange, movers, np.zeros((len(exchange.proposals), 2), np.int8))

    def _moves(
        self,
        exchange: Exchange,
        movers: list[tuple[str, list[tuple[Answer, ...]], str]],
        answers: NDArray[np.int8],
    ) -> Iterator[str]:
        if not movers:
            yield from self.nodes(exchange.close(answers))
            return
        member, choices, line = movers[0]
        yield line
        for choice in choices:
            answers[exchange.proposals.sides_of(member)] = choice
            yield from self._moves(exchange, movers[1:], answers)

    def _next(self, member: str | None) -> int:
        self._numbers[member] += 1
        return self._numbers[member]


def _label(text: str) -> str:
    """Readers of the format differ on escapes, so use only characters that need none."""
    return '"' + re.sub(r'["\\]|[^ -~]', "_", text) + '"'


def _too_large() -> InputError:
    return InputError(
        f"the game is too large to export (the limit is {_MAX_OPEN_SWAPS} possible swaps and "
        f"{MAX_NODES:,} nodes); use fewer members or goods"
    )
