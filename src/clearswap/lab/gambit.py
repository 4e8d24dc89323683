"""Export the game of accepting and rejecting as a Gambit `.efg` file, for game theory tools."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray

from clearswap.model import Answer, InputError, Instance, Swaps
from clearswap.protocols import Exchange, Protocol

_MAX_NODES = 50_000
_MAX_OPEN_SWAPS = 12
_NEEDS_ESCAPE = re.compile(r'["\\]|[^ -~]|<(?=U\+)')
_ACTION_LETTERS = {Answer.ACCEPT: "A", Answer.REJECT: "R"}


def to_efg(instance: Instance, protocol: str | Protocol | None = None) -> str:
    """Write the whole game in Gambit's extensive form, with exact payoffs.

    In the file, members answer a round one after another. A member's information set holds every
    way in which the others may have answered that round, so the moves are in effect simultaneous.
    Closed rounds are public. The first action at each node accepts every proposal.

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
    open_swaps = list(islice(instance.initial.open_swaps(), _MAX_OPEN_SWAPS + 1))
    if len(open_swaps) > _MAX_OPEN_SWAPS:
        raise _too_large()
    players = " ".join(_label(member) for member in instance.participants)
    lines = list(islice(_Writer().nodes(Exchange.start(instance, protocol)), _MAX_NODES + 1))
    if len(lines) > _MAX_NODES:
        raise _too_large()
    return "\n".join([f'EFG 2 R "clearswap" {{ {players} }}', '""', "", *lines, ""])


@dataclass(frozen=True)
class _Move:
    """One member's turn in a round: its possible answers, and the line written for each node."""

    member: str
    choices: list[tuple[Answer, ...]]
    line: str


class _Writer:
    """Writes the game's nodes in prefix order, and numbers its information sets and outcomes."""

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
        action_names = ("".join(_ACTION_LETTERS[answer] for answer in choice) for choice in choices)
        actions = " ".join(map(_label, action_names))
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
    """Quote a label, and write quotes, backslashes and all but printable ASCII as `<U+XXXX>`.

    Programs that read the format disagree about escapes and encodings, so a label uses neither.

    >>> print(_label('Юг "1"'))
    "<U+042E><U+0433> <U+0022>1<U+0022>"
    """
    return '"' + _NEEDS_ESCAPE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text) + '"'


def _too_large() -> InputError:
    return InputError(
        f"the game is too large to export (the limit is {_MAX_OPEN_SWAPS} possible swaps and "
        f"{_MAX_NODES:,} nodes); use fewer members or goods"
    )
