"""The accept/reject game as a Gambit `.efg` file, for tools that know nothing of clearswap."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

from clearswap.model import Answer, InputError, Instance, Swaps
from clearswap.protocols import Exchange, Protocol

MAX_NODES = 50_000
_MAX_OPEN_SWAPS = 12
_UNSAFE = re.compile(r'["\\]|[^ -~]|<(?=U\+)')
_ACTION_LETTERS = {Answer.ACCEPT: "A", Answer.REJECT: "R"}


def to_efg(instance: Instance, protocol: str | Protocol | None = None) -> str:
    """The whole game in Gambit's extensive form, with exact payoffs.

    Members answer a round one after another, but a member's information set holds every way in
    which the others may have answered it, so the moves are simultaneous. Closed rounds are public.
    Each first action accepts all.

    Args:
        instance: Who holds what, and how hard each pair competes.
        protocol: A built-in protocol's name, a function, or None for the default.

    Returns:
        The text of an `.efg` file.

    Raises:
        InputError: Nobody takes part, or the game has over 12 possible swaps or 50,000 nodes.

    >>> from clearswap import lab
    >>> lab.to_efg(lab.example("one-round")).splitlines()[0]
    'EFG 2 R "clearswap" { "i" "j" "k" }'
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


@dataclass(frozen=True)
class _Move:
    """One member's turn in a round: the ways she can answer, and the line of her nodes."""

    member: str
    choices: list[tuple[Answer, ...]]
    line: str


class _Writer:
    """Lists nodes in prefix order, and numbers information sets and outcomes."""

    def __init__(self) -> None:
        self._outcomes = 0
        self._information_sets: Counter[str] = Counter()

    def nodes(self, exchange: Exchange) -> Iterator[str]:
        players = exchange.history.instance.participants
        if exchange.finished:
            self._outcomes += 1
            payoffs = " ".join(str(exchange.history.final.utility(member)) for member in players)
            yield f't "" {self._outcomes} "" {{ {payoffs} }}'
            return
        moves = [
            self._move(player, member, own)
            for player, member in enumerate(players, 1)
            if (own := exchange.proposals.involving(member))
        ]
        yield from self._play(exchange, moves, np.zeros((len(exchange.proposals), 2), np.int8))

    def _move(self, player: int, member: str, own: Swaps) -> _Move:
        self._information_sets[member] += 1
        number = self._information_sets[member]
        choices = list(product(_ACTION_LETTERS, repeat=len(own)))
        spelt = ("".join(_ACTION_LETTERS[answer] for answer in choice) for choice in choices)
        actions = " ".join(map(_label, spelt))
        name = _label(f"{member} {number}: {'; '.join(map(str, own))}")
        return _Move(member, choices, f'p "" {player} {number} {name} {{ {actions} }} 0')

    def _play(
        self, exchange: Exchange, moves: list[_Move], answers: NDArray[np.int8]
    ) -> Iterator[str]:
        if not moves:
            yield from self.nodes(exchange.close(answers))
            return
        move, *later_moves = moves
        yield move.line
        for choice in move.choices:
            answers[exchange.proposals.sides_of(move.member)] = choice
            yield from self._play(exchange, later_moves, answers)


def _label(text: str) -> str:
    """Readers of the format differ on escapes and encodings, so spell out what would need one.

    >>> print(_label('Юг "1"'))
    "<U+042E><U+0433> <U+0022>1<U+0022>"
    """
    return '"' + _UNSAFE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text) + '"'


def _too_large() -> InputError:
    return InputError(
        f"the game is too large to export (the limit is {_MAX_OPEN_SWAPS} possible swaps and "
        f"{MAX_NODES:,} nodes); use fewer members or goods"
    )
