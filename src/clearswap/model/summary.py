"""The figures that every presentation of a history shows."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from clearswap.model.history import History
from clearswap.model.swaps import OwnSide, Swaps

# A net change below this share of all added value may be rounding error, and is computed exactly.
_FLOAT_NOISE = 1e-9


@dataclass(frozen=True)
class MemberRow:
    """One member's result. The utilities are the floats nearest to the exact ones."""

    member: str
    takes_part: bool
    swaps: int
    goods_before: int
    goods_after: int
    utility_before: float
    utility_after: float


@dataclass(frozen=True)
class _MemberRowWithVolumes(MemberRow):
    """Where goods have sizes, the counts of goods include only complete ones."""

    volume_before: int | float
    volume_after: int | float


def member_columns(history: History) -> tuple[str, ...]:
    """The names of the fields of `member_row`."""
    kind = _MemberRowWithVolumes if history.instance.valuation.is_divisible else MemberRow
    return tuple(field.name for field in fields(kind))


def member_row(history: History, member: str) -> MemberRow:
    i = history.instance.members.find(member)
    row = MemberRow(
        member=member,
        takes_part=i not in history.instance.absent,
        swaps=int(history.swaps.pair_counts[i].sum()),
        goods_before=int(history.initial.counts[i]),
        goods_after=int(history.final.counts[i]),
        utility_before=float(history.initial.utility(member)),
        utility_after=float(history.final.utility(member)),
    )
    if (sizes := history.instance.sizes) is None:
        return row
    before, after = (sizes.as_number(at.worth[i]) for at in (history.initial, history.final))
    return _MemberRowWithVolumes(**vars(row), volume_before=before, volume_after=after)


def member_rows(history: History) -> list[MemberRow]:
    """Each member's result, in member order."""
    return [member_row(history, member) for member in history.instance.members]


class PartnerTotals(NamedTuple):
    """The worth of all that a member gives one partner and gets from it, at the member's values.

    `GoodsModel.describe` puts each number into words, and `values.unit` converts it to a value.
    """

    given: int
    received: int


def partner_totals(swaps: Swaps, member: str) -> dict[int, PartnerTotals]:
    """A member's totals with each of its partners, by the partner's position, in member order."""
    instance, own = swaps.instance, OwnSide.of(swaps, member)
    values, i = instance.valuation.values, instance.members.find(member)
    totals = np.zeros((2, len(instance.members)), object)
    for row, goods in zip(totals, (own.goods_given, own.goods_received), strict=True):
        np.add.at(row, own.partners, values.units[values.ranks_of(i, goods)] * own.amounts)
    return {j: PartnerTotals(*map(int, totals[:, j])) for j in np.unique(own.partners).tolist()}


def net_change_summary(history: History) -> str | None:
    """One sentence on the participants' net changes in utility, or None if there are no swaps."""
    if not history.swaps:
        return None
    instance, added = history.instance, history.final.worth - history.initial.worth
    rough = instance.valuation.rough_utilities(added)
    noise = _FLOAT_NOISE * float(added.sum() * instance.valuation.values.unit)
    changes = [
        rough[i] if abs(rough[i]) > noise else instance.valuation.utility(i, added)
        for i in range(len(rough))
        if i not in instance.absent
    ]
    worse_off = sum(change < 0 for change in changes)
    if all(change > 0 for change in changes):
        return "Every participant ends better off than at the start."
    if worse_off == len(changes):
        return (
            "Competition is so high that every participant ends worse off than at the start: "
            "its rivals' new goods cost it more than its own new goods bring it."
        )
    if worse_off:
        verb = "ends" if worse_off == 1 else "end"
        return (
            f"{worse_off:,} of {len(changes):,} participants {verb} worse off than at the start, "
            "because rivals gain goods too."
        )
    return "No participant ends worse off than at the start."


def headline(history: History) -> dict[str, str | int | float]:
    """The counts that sum up a history."""
    instance = history.instance
    counts: dict[str, str | int | float] = {
        "protocol": history.protocol,
        "members": len(instance.members),
        "participants": len(instance.participants),
        "goods": len(instance.goods),
        "swaps": len(history.swaps),
        "rejected": len(history.rejected),
        "rounds": len(history.rounds),
        "members_with_everything": len(history.final.complete_members()),
    }
    if instance.sizes is not None:
        counts["volume"] = instance.sizes.as_number(total_volume(history))
        counts["unit"] = instance.sizes.unit
    return counts


def total_volume(history: History) -> int:
    """The steps of all swaps together. Each swap is counted once, although both sides give."""
    return int(history.swaps.amounts.sum())
