"""Search, sort and group a member's proposals for the table on its page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field

from clearswap.consortium.proposals import Proposal
from clearswap.web.requests import ROWS_PER_PAGE

_FIELD_OF_COLUMN = {"partner": "partner_name", "gives": "gives", "gets": "gets"}


class ProposalFilter(BaseModel):
    """The search, order, grouping and page of the table, as given in the query string."""

    q: str = ""
    sort: Literal["partner", "gives", "gets", "gain"] = "partner"
    group: Literal["", "none", "partner", "gives", "gets"] = ""
    """By default, a list that does not fit one page is grouped by partner."""
    partner: int | None = None
    gives: str = ""
    gets: str = ""
    page: int = Field(default=1, ge=1)
    group_page: int = Field(default=1, ge=1)
    """While one group is open, the page of the grouped table to go back to."""

    @property
    def is_within_group(self) -> bool:
        """Whether the table shows only the proposals with one partner or one good."""
        return self.partner is not None or bool(self.gives or self.gets)

    def query(self, **changes: object) -> str:
        """Return this filter as a query string, with the given fields changed."""
        return "?" + urlencode(self.model_copy(update=changes).model_dump(exclude_defaults=True))

    def shown(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        """Return the matching proposals of all pages. Each search word must occur in a name."""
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
        """Return what the table is grouped by, or `none` if each line is one proposal."""
        if self.is_within_group:
            return "none"
        return self.group or ("partner" if len(proposals) > ROWS_PER_PAGE else "none")

    def lines(self, proposals: Sequence[Proposal]) -> list["ProposalGroup"]:
        """Return the table's lines for all pages, in order."""
        grouping = self.grouping(proposals)
        groups: dict[object, list[Proposal]] = {}
        for row in self.shown(proposals):
            groups.setdefault(getattr(row, _FIELD_OF_COLUMN.get(grouping, "number")), []).append(
                row
            )
        lines = list(map(ProposalGroup, groups.values()))
        if self.sort == "gain":
            return sorted(lines, key=lambda line: -line.gain)
        column = self.sort if grouping == "none" else grouping

        def by_name(line: ProposalGroup) -> list[str]:
            return [name.casefold() for name in line.names(column) + line.names("gives")]

        return sorted(lines, key=by_name)


@dataclass(frozen=True)
class ProposalGroup:
    """One line of the table: a proposal, or several that the member answers together."""

    proposals: list[Proposal]

    @property
    def first(self) -> Proposal:
        """The first proposal, whose number identifies the line in the form."""
        return self.proposals[0]

    @property
    def gain(self) -> float:
        """The member's total gain from these proposals."""
        return sum(row.gain for row in self.proposals)

    @property
    def unchecked(self) -> int:
        """How many of these proposals offer a good on its holder's word alone."""
        return sum(bool(row.unchecked) for row in self.proposals)

    def only(self, *answers: str) -> "ProposalGroup":
        """Return the proposals that have one of these answers."""
        return ProposalGroup([row for row in self.proposals if row.answer in answers])

    @property
    def is_refused(self) -> bool:
        """Whether the member's standing refusals have rejected all of these proposals."""
        return all(row.refused and row.answer == "reject" for row in self.proposals)

    def names(self, of: str) -> list[str]:
        """Return the distinct names in one column: `partner`, `gives` or `gets`."""
        return sorted(
            {getattr(row, _FIELD_OF_COLUMN[of]) for row in self.proposals}, key=str.casefold
        )

    def count(self, field: str) -> Counter[str]:
        """Count how often each value of a field, such as `answer` or `status`, occurs."""
        return Counter(getattr(row, field) for row in self.proposals)
