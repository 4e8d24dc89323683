"""The figures that every presentation of a history shows. Utilities here are floats."""

from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

from clearswap.model.display import html_table

if TYPE_CHECKING:
    from clearswap.model.history import History


@dataclass(frozen=True)
class MemberRow:
    """One member's result, for display. `History.utility` has the exact values."""

    member: str
    takes_part: bool
    swaps: int
    goods_before: int
    goods_after: int
    utility_before: float
    utility_after: float


MEMBER_COLUMNS = tuple(field.name for field in fields(MemberRow))


def member_rows(history: "History") -> list[MemberRow]:
    """Each member's result, in member order."""
    instance = history.instance
    before, after = history.initial.counts, history.final.counts
    levels = instance.levels.approximate
    columns = (
        instance.taking_part,
        history.swaps.pair_counts.sum(axis=1),
        before,
        after,
        before - levels @ before,
        after - levels @ after,
    )
    rows = zip(instance.members, *(column.tolist() for column in columns), strict=True)
    return [MemberRow(*row) for row in rows]


def headline(history: "History") -> dict[str, str | int]:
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


def history_html(history: "History") -> str:
    """A history as a notebook shows it."""
    caption = ", ".join(f"{key.replace('_', ' ')}: {n}" for key, n in headline(history).items())
    return html_table(caption, MEMBER_COLUMNS, map(astuple, member_rows(history)))
