"""What comes of planning as if all goods were worth the same, when they are not."""

from dataclasses import dataclass, replace
from fractions import Fraction

from clearswap.audit.promises import unhelpful, worse_side
from clearswap.model import History, Refusal, Swaps
from clearswap.model.arrays import Indices
from clearswap.protocols import Protocol, play, reject_listed


@dataclass(frozen=True)
class IgnoringValues:
    """A protocol that is shown the history without its values."""

    protocol: Protocol

    def __call__(self, history: History) -> Indices:
        """Its next proposals."""
        plain = replace(history.instance, values=None)
        rounds = (
            replace(closed, proposals=Swaps(plain, closed.proposals.array))
            for closed in history.rounds
        )
        return Swaps.of(plain, self.protocol(History(plain, rounds=tuple(rounds)))).array


def gain_by_rejecting_harm(plan: History, protocol: Protocol) -> tuple[str, Fraction] | None:
    """A member who gains by rejecting just the swaps that hurt her, and then withdrawing.

    Only the member who is hurt most is tried, so None proves nothing.
    """
    harmful = plan.swaps.select(unhelpful(plan.swaps))
    losses: dict[str, Fraction] = {}
    sides = [worse_side(harmful, at) for at in range(len(harmful))]
    for side, gain in sides:
        losses[side.member_a] = losses.get(side.member_a, Fraction(0)) - gain
    if not losses:
        return None
    member = max(losses, key=losses.__getitem__)
    strategies = {member: reject_listed(side for side, _ in sides if side.member_a == member)}
    game = play(
        plan.instance, strategies, protocol=protocol, refusals=[Refusal(member, "withdraw")]
    )
    gain = game.final.utility(member) - plan.final.utility(member)
    return (member, gain) if gain > 0 else None
