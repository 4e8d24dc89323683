"""Who organises a consortium, and the terms that members accept by joining."""

from dataclasses import dataclass

from clearswap.consortium.log.events import TermsSet
from clearswap.consortium.states import BEFORE_START, Enrolment
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.consortium.texts import clean_line, clean_text
from clearswap.files.formats.decoding import decode
from clearswap.files.source import Source, load
from clearswap.model import InputError
from clearswap.model.errors import warn
from clearswap.model.formatting import counted

LONGEST_TERMS = 100_000
_NOT_PLAIN_TEXT = b"%PDF", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf"


@dataclass(frozen=True)
class Terms:
    """What is None stays as it is."""

    organiser: str | None = None
    organiser_contact: str | None = None
    terms: str | None = None


def read_terms(source: Source) -> str:
    """The text of a file of terms."""
    upload = load(source)
    if upload.data.startswith(_NOT_PLAIN_TEXT):
        raise InputError(f"{upload.name}: the terms must be plain text; save them as a .txt file")
    decoded = decode(upload, None)
    if decoded.warnings:
        warn(f"{upload.name} was read as {decoded.encoding}; if that is wrong, save it as UTF-8")
    return clean_text(decoded.text, upload.name, LONGEST_TERMS)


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
        if joined := len(consortium.select(schema.members, enrolment=Enrolment.JOINED)):
            consortium.end_enrolments()
            warn(f"the terms have changed, so {counted(joined, 'member')} must join again")
    consortium.change(organiser=organiser, organiser_contact=contact, terms=terms)
    consortium.log(TermsSet(organiser, contact, terms))


def _stored(consortium: Consortium) -> tuple[str, str, str]:
    return consortium.organiser, consortium.organiser_contact, consortium.terms
