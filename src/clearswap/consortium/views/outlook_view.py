"""What the exchange is worth to a member, and why she does not get more."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from clearswap.audit import Explanation, joining_gains
from clearswap.audit.explanation import Questions, Reason
from clearswap.consortium.answering.rounds import protocol_of
from clearswap.consortium.storage.ledger import Consortium
from clearswap.consortium.views.member_view import has_record
from clearswap.model.swaps import OwnSide


@dataclass(frozen=True)
class Outlook:
    """What the exchange is worth to her, if the open round is accepted in full."""

    summary: list[str]
    utility_start: float
    utility_end: float
    gain_from_joining: float | None
    gets: list[str]
    gives: list[str]
    """Each good once, however many partners get a copy."""
    partners: int


def outlook(consortium: Consortium, member: int) -> Outlook:
    """Her utility, and her gain against staying out."""
    consortium.require_part(member)
    prospect, name = consortium.prospect, consortium.instance.members[member]
    utility = prospect.utility(name)

    def utility_outside() -> Fraction:
        return (
            utility.total - joining_gains(prospect, [name], protocol=protocol_of(consortium))[name]
        )

    # It takes a whole plan, and no round changes it.
    key = "staying out", consortium.fingerprint, consortium.protocol, member
    gain = utility.total - consortium.store.remember(key, utility_outside)
    hers, goods = OwnSide.of(prospect.swaps, name), consortium.instance.goods
    explanation = Explanation(prospect, name, utility, gain)
    return Outlook(
        summary=list(explanation.summary),
        utility_start=float(utility.start),
        utility_end=float(utility.total),
        gain_from_joining=float(gain),
        gets=[goods[good] for good in np.unique(hers.goods_received).tolist()],
        gives=[goods[good] for good in np.unique(hers.goods_given).tolist()],
        partners=len(np.unique(hers.partners)),
    )


def why(consortium: Consortium, member: int, good: str | None, partner: str | None) -> Reason:
    """Why she does not get a good, has no more with a partner or, given neither, gets nothing."""
    consortium.require_part(member)
    name, discreet = consortium.instance.members[member], not has_record(consortium, member)
    questions = Questions(consortium.prospect, name, discreet=discreet)
    if good:
        return questions.why_not(good)
    return questions.why_no_more(partner) if partner else questions.why_nothing()
