"""Who organises a consortium, and the terms that members accept by joining."""

from dataclasses import dataclass

from clearswap.consortium.log.events import TermsSet
from clearswap.consortium.states import BEFORE_START, Enrolment
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.consortium.texts import clean_line, clean_text

LONGEST_TERMS = 100_000


@dataclass(frozen=True)
class Terms:
    """What is None stays as it is."""

    organiser: str | None = None
    organiser_contact: str | None = None
    terms: str | None = None


def set_terms(consortium: Consortium, new: Terms) -> None:
    """Store them. If the text of the terms changes, whoever has joined must join again."""
    organiser, contact, terms = old = _stored(consortium)
    if new.organiser is not None:
        organiser = clean_line(new.organiser, "the organiser")
    if new.organiser_contact is not None:
        contact = clean_line(new.organiser_contact, "the organiser's contact")
    if new.terms is not None:
        terms = clean_text(new.terms, "the terms", LONGEST_TERMS)
    if (organiser, contact, terms) == old:
        return
    if terms != consortium.terms:
        consortium.require(*BEFORE_START, to="change the terms")
        lapsed = {"enrolment": Enrolment.UNDECIDED, "enrolled_by": None}
        consortium.update(schema.members, lapsed, enrolment=Enrolment.JOINED)
    consortium.change(organiser=organiser, organiser_contact=contact, terms=terms)
    consortium.log(TermsSet(organiser, contact, terms))


def _stored(consortium: Consortium) -> tuple[str, str, str]:
    return consortium.organiser, consortium.organiser_contact, consortium.terms
