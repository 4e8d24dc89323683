"""The printable agreement between each two partners."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from clearswap.consortium.enrolment import enrolled_by_planner
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.log.events import terms_digest
from clearswap.consortium.states import ENDED
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.writers.output import file_stems
from clearswap.report.templating import template_environment

Rows = list[tuple[int, str, str]]
"""For each swap: its round, what the first party gives, and what the second gives."""


if TYPE_CHECKING:
    import jinja2


@dataclass(frozen=True)
class Agreement:
    """The agreement of one pair. Both parties get the same text, which names them in order."""

    consortium: str
    organiser: str
    organiser_contact: str
    parties: tuple[str, str]
    on_planners_word: list[str]
    swaps: Rows
    terms: str
    terms_digest: str | None
    fingerprint: str
    file_name: str

    def page(self) -> bytes:
        """Render the agreement as a self-contained HTML file."""
        return _template().render(agreement=self).encode()


@cache
def _template() -> "jinja2.Template":
    return template_environment("clearswap.consortium").get_template("agreement-file.html")


def agreements(
    consortium: Consortium, member: int | None = None
) -> dict[tuple[int, int], Agreement]:
    """Return the agreement of each pair that has swaps, or only those of `member`.

    Each key holds the numbers of the two members, the lower one first.
    """
    consortium.require(*ENDED, to="get agreements")
    names, goods = consortium.instance.members, consortium.instance.goods
    by_pair: dict[tuple[int, int], Rows] = {}
    for number, closed in enumerate(consortium.history.rounds, 1):
        swaps = closed.accepted if member is None else closed.accepted.involving(names[member])
        for a, good_a, b, good_b in swaps.array.tolist():
            by_pair.setdefault((a, b), []).append((number, goods[good_a], goods[good_b]))
    planner_enrolled, stems = set(enrolled_by_planner(consortium)), file_stems(names)
    digest = terms_digest(consortium.terms)
    return {
        (a, b): Agreement(
            consortium=consortium.name,
            organiser=consortium.organiser,
            organiser_contact=consortium.organiser_contact,
            parties=(names[a], names[b]),
            on_planners_word=[names[i] for i in (a, b) if names[i] in planner_enrolled],
            swaps=by_pair[a, b],
            terms=consortium.terms,
            terms_digest=digest,
            fingerprint=consortium.fingerprint,
            file_name=f"{stems[a]}+{stems[b]}.html",
        )
        for a, b in sorted(by_pair)
    }


def agreement(consortium: Consortium, member: int, partner: int) -> Agreement:
    """Return a participant's agreement with one partner."""
    consortium.require_participant(member)
    found = agreements(consortium, member).get((min(member, partner), max(member, partner)))
    if found is None:
        raise no_such_partner(partner)
    return found
