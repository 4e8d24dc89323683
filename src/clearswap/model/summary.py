"""The figures that every presentation of a history shows."""

from dataclasses import dataclass, fields

from clearswap.model.history import History


@dataclass(frozen=True)
class MemberRow:
    """One member's result. Her utilities are the floats nearest to the exact ones."""

    member: str
    takes_part: bool
    swaps: int
    goods_before: int
    goods_after: int
    utility_before: float
    utility_after: float


MEMBER_COLUMNS = tuple(field.name for field in fields(MemberRow))


def member_row(history: History, member: str) -> MemberRow:
    """One member's result."""
    i = history.instance.members.find(member)
    return MemberRow(
        member=member,
        takes_part=i not in history.instance.absent,
        swaps=int(history.swaps.pair_counts[i].sum()),
        goods_before=int(history.initial.counts[i]),
        goods_after=int(history.final.counts[i]),
        utility_before=float(history.initial.utility(member)),
        utility_after=float(history.final.utility(member)),
    )


def member_rows(history: History) -> list[MemberRow]:
    """Each member's result, in member order."""
    return [member_row(history, member) for member in history.instance.members]


def somebody_ends_lower(history: History) -> bool:
    """Whether the member who fares worst ends below her starting utility."""
    if not history.swaps:
        return False
    valuation, added = history.instance.valuation, history.final.worth - history.initial.worth
    worst = int(valuation.rough_utilities(added).argmin())
    return valuation.utility(worst, added) < 0


def headline(history: History) -> dict[str, str | int]:
    """The counts that sum up a history."""
    instance = history.instance
    return {
        "protocol": history.protocol,
        "members": len(instance.members),
        "participants": len(instance.participants),
        "goods": len(instance.goods),
        "swaps": len(history.swaps),
        "rejected": len(history.rejected),
        "rounds": len(history.rounds),
        "members_with_everything": len(history.final.complete_members()),
    }
