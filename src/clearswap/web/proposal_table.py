"""Search, sort and group a member's proposals for the table on its page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field

from clearswap.consortium.proposals import Proposal
from clearswap.web.requests import ROWS_PER_PAGE

_NAMES = {"partner": "partner_name", "gives": "gives", "gets": "gets"}


class ProposalFilter(BaseModel):
    """Her place among her proposals, as the page's address gives it."""

    q: str = ""
    sort: Literal["partner", "gives", "gets", "gain"] = "partner"
    group: Literal["", "none", "partner", "gives", "gets"] = ""
    """By default, a list that does not fit one page is grouped by partner."""
    partner: int | None = None
    gives: str = ""
    gets: str = ""
    page: int = Field(default=1, ge=1)
    group_page: int = Field(default=1, ge=1)
    """Within a group, the page of groups to go back to."""

    @property
    def is_within_group(self) -> bool:
        """Whether she has opened one partner or one good."""
        return self.partner is not None or bool(self.gives or self.gets)

    def query(self, **changes: object) -> str:
        """The address of this view with some changes, from its question mark on."""
        return "?" + urlencode(self.model_copy(update=changes).model_dump(exclude_defaults=True))

    def shown(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        """Those that match, on all pages. Each word of the search must stand in some name."""
        words = self.q.casefold().split()

        def matches(row: Proposal) -> bool:
            text = f"{row.partner_name} {row.gives} {row.gets}".casefold()
            is_in_group = self.gives in ("", row.gives) and self.gets in ("", row.gets)
            return (
                self.partner in (None, row.partner)
                and is_in_group
                and all(w in text for w in words)
            )

        return list(filter(matches, proposals))

    def grouping(self, proposals: Sequence[Proposal]) -> str:
        """What a line stands for: `none` for one proposal."""
        if self.is_within_group:
            return "none"
        return self.group or ("partner" if len(proposals) > ROWS_PER_PAGE else "none")

    def lines(self, proposals: Sequence[Proposal]) -> list["ProposalGroup"]:
        """The lines of all pages, in order."""
        grouping = self.grouping(proposals)
        groups: dict[object, list[Proposal]] = {}
        for row in self.shown(proposals):
            groups.setdefault(getattr(row, _NAMES.get(grouping, "number")), []).append(row)
        lines = list(map(ProposalGroup, groups.values()))
        if self.sort == "gain":
            return sorted(lines, key=lambda line: -line.gain)
        first_by = self.sort if grouping == "none" else grouping
        return sorted(
            lines,
            key=lambda line: [n.casefold() for by in (first_by, "gives") for n in line.names(by)],
        )


@dataclass(frozen=True)
class ProposalGroup:
    """One proposal, or a group of them that she answers at once."""

    proposals: list[Proposal]

    @property
    def first(self) -> Proposal:
        """The proposal whose number stands for the line."""
        return self.proposals[0]

    @property
    def gain(self) -> float:
        """What all of them would add to her utility."""
        return sum(row.gain for row in self.proposals)

    @property
    def is_refused(self) -> bool:
        """Whether her refusals leave nothing in it to answer."""
        return all(row.refused and row.answer == "reject" for row in self.proposals)

    def names(self, of: str) -> list[str]:
        """Its distinct partners, goods that she gives, or goods that she gets."""
        return sorted({getattr(row, _NAMES[of]) for row in self.proposals}, key=str.casefold)

    def count(self, field: str) -> Counter[str]:
        """How often each answer or status comes up."""
        return Counter(getattr(row, field) for row in self.proposals)
