"""The printable agreement between each two partners."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from clearswap.consortium.claims import stored_claims
from clearswap.consortium.clock import format_time
from clearswap.consortium.enrolment import enrolled_by_planner
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.log.events import BallotEvent, decode_event, terms_digest
from clearswap.consortium.parts import Part, pair_total, parts_given
from clearswap.consortium.settings import format_date, load_settings
from clearswap.consortium.states import ENDED, Actor
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.strict_json import Json
from clearswap.files.writers.output import file_stems
from clearswap.model import Answer
from clearswap.model.arrays import Indices
from clearswap.model.swaps import other_side, rows_of_member
from clearswap.report.templating import template_environment

if TYPE_CHECKING:
    import jinja2

Pair = tuple[int, int]
"""The numbers of two members, the lower one first."""
Rows = list[tuple[int, Part | str, Part | str]]
"""For each swap: its round, what the first party gives, and what the second gives."""


@dataclass(frozen=True)
class Acceptance:
    """The event that completed one party's acceptance of its swaps with a partner in one round."""

    party: str
    round: int
    time: str
    event: int
    receipt: str
    by_planner: bool
    """Whether the planner entered any of these answers."""


@dataclass(frozen=True)
class Agreement:
    """The agreement of one pair. Both parties get the same text, which names them in order."""

    consortium: str
    organiser: str
    organiser_contact: str
    parties: tuple[str, str]
    on_planners_word: list[str]
    swaps: Rows
    has_parts: bool
    total: str
    """How much each party gives in all. Swaps are one for one, so it is the same for both."""
    claimed: dict[str, list[str]]
    """For each party, the goods here whose holding or size only a holder has stated."""
    delivery_date: str | None
    terms: str
    terms_digest: str | None
    acceptances: list[Acceptance]
    key: str | None
    fingerprint: str
    file_name: str

    def page(self) -> bytes:
        """Render the agreement as a self-contained HTML file."""
        return _template().render(agreement=self).encode()


@cache
def _template() -> "jinja2.Template":
    return template_environment("clearswap.consortium").get_template("agreement-file.html")


def agreements(consortium: Consortium, only: Pair | None = None) -> dict[Pair, Agreement]:
    """Return the agreement of each pair that has swaps, or of the pair `only`."""
    consortium.require(*ENDED, to="get agreements")
    history, names = consortium.history, consortium.instance.members
    rows_of = _rows_by_pair(consortium, only)
    acceptances = {i: _acceptances(consortium, i) for i in {i for pair in rows_of for i in pair}}
    rounds = np.repeat(range(len(history.rounds)), [len(r.accepted) for r in history.rounds]) + 1
    planner_enrolled, stems = set(enrolled_by_planner(consortium)), file_stems(names)
    date, claims = load_settings(consortium).delivery_date, stored_claims(consortium)
    has_parts, digest = history.instance.valuation.is_divisible, terms_digest(consortium.terms)

    def goods_given(row: int) -> list[str]:
        return [history.instance.goods[good] for good in history.swaps.goods_given[row]]

    def line(row: int) -> tuple[int, Part | str, Part | str]:
        first, second = parts_given(history, row) or goods_given(row)
        return int(rounds[row]), first, second

    def claimed(party: str, goods: Iterable[str]) -> list[str]:
        return [
            good
            for good in dict.fromkeys(goods)
            if party in claims.holders.get(good, ()) or (has_parts and good in claims.amounts)
        ]

    return {
        (a, b): Agreement(
            consortium=consortium.name,
            organiser=consortium.organiser,
            organiser_contact=consortium.organiser_contact,
            parties=(names[a], names[b]),
            on_planners_word=[names[i] for i in (a, b) if names[i] in planner_enrolled],
            swaps=list(map(line, rows)),
            has_parts=has_parts,
            total=pair_total(history, a, b),
            claimed={
                names[i]: claimed(names[i], (goods_given(row)[side] for row in rows))
                for side, i in enumerate((a, b))
            },
            delivery_date=date and format_date(date),
            terms=consortium.terms,
            terms_digest=digest,
            acceptances=acceptances[a].get(b, []) + acceptances[b].get(a, []),
            key=consortium.key,
            fingerprint=consortium.fingerprint,
            file_name=f"{stems[a]}+{stems[b]}.html",
        )
        for (a, b), rows in sorted(rows_of.items())
    }


def agreement(consortium: Consortium, member: int, partner: int) -> Agreement:
    """Return a participant's agreement with one partner."""
    consortium.require_participant(member)
    pair = min(member, partner), max(member, partner)
    found = agreements(consortium, pair).get(pair)
    if found is None:
        raise no_such_partner(partner)
    return found


def _rows_by_pair(consortium: Consortium, only: Pair | None) -> dict[Pair, list[int]]:
    """Return the positions of each pair's swaps among all the swaps that were made."""
    swaps = consortium.history.swaps
    rows: Indices
    if only is None:
        rows = np.arange(len(swaps))
    elif 0 <= only[0] < len(consortium.instance.members):
        rows = rows_of_member(swaps, only[0])
    else:
        return {}
    found: dict[Pair, list[int]] = {}
    for row, (a, b) in zip(rows.tolist(), swaps.parties[rows].tolist(), strict=True):
        if only in (None, (a, b)):
            found.setdefault((a, b), []).append(row)
    return found


def _acceptances(consortium: Consortium, member: int) -> dict[int, list[Acceptance]]:
    """Return the member's acceptance in each round that made swaps with a partner, by partner."""
    logged: dict[int, list[tuple[BallotEvent, Json]]] = {}
    for entry in consortium.stored_events(member=member):
        if isinstance(event := decode_event(entry), BallotEvent):
            logged.setdefault(event.round, []).append((event, entry))
    found: dict[int, list[Acceptance]] = {}
    for number, closed in enumerate(consortium.history.rounds, 1):
        if number not in logged:
            continue
        ballots = [event for event, _ in logged[number]]
        rows, sides = np.divmod(closed.proposals.sides_by_member[member], 2)
        is_made = closed.made[rows]
        partners = other_side(closed.proposals.parties)[rows, sides][is_made]
        # For each swap, the position in `ballots` from which on its answer was always "accept".
        is_accepted = np.array([ballot.answers == Answer.ACCEPT for ballot in ballots])[:, is_made]
        since = len(ballots) - np.logical_and.accumulate(is_accepted[::-1]).sum(axis=0)
        for partner in np.unique(partners).tolist():
            positions = np.unique(since[partners == partner]).tolist()
            _, entry = logged[number][positions[-1]]
            found.setdefault(partner, []).append(
                Acceptance(
                    party=ballots[0].member,
                    round=number,
                    time=format_time(entry["time"]),
                    event=entry["number"],
                    receipt=entry["hash"],
                    by_planner=any(ballots[at].by == Actor.PLANNER for at in positions),
                )
            )
    return found
