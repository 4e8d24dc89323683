"""A consortium in which three members join, one declines and one never replies.

No two members hold the same good, so a good's name shows whose data has reached whom.
"""

import clearswap as cs
from clearswap.consortium import answers, drafts, enrolment
from clearswap.consortium.drafts import Intake
from clearswap.files.tables.contacts import Contact
from tests.consortium.support import ALDER, BIRCH, CEDAR, NO, YES, runner

HOLDINGS = {
    "Alder": ["assay", "atlas"],
    "Birch": ["biopsy"],
    "Cedar": ["census"],
    "Dogwood": ["diary"],
    "Elm": ["enzymes"],
}
NAMES = list(HOLDINGS)
DOGWOOD, ELM = 3, 4
PARTICIPANTS, OUTSIDERS = (ALDER, BIRCH, CEDAR), (DOGWOOD, ELM)
MEMBERS = (*PARTICIPANTS, *OUTSIDERS)
CONTACTS = [(member, contact) for member in MEMBERS for contact in (1, 2)]
SITE = "https://swaps.test"


def address(member, contact):
    return f"desk{contact}@{NAMES[member].lower()}.test"


def instance(holdings=HOLDINGS):
    return cs.Instance.from_holdings(holdings, 0.1)


def draft(store, name="Pool", **options):
    """Store the draft, with two contacts for each member, and return its `runner`."""
    contacts = [Contact(NAMES[member], address(member, contact)) for member, contact in CONTACTS]
    drafts.create(store, name, instance(), intake=Intake(contacts=contacts), **options)
    return runner(store, name)


def reply_to_invitations(consortium):
    enrolment.open_enrolment(consortium)
    for member in PARTICIPANTS:
        enrolment.enrol(consortium, member, True)
    enrolment.enrol(consortium, DOGWOOD, False)


def start(consortium):
    """Open round 1, in which each two participants have one proposal."""
    reply_to_invitations(consortium)
    enrolment.start(consortium)


def accept_all(consortium):
    """Finish the exchange in round 1."""
    for member in PARTICIPANTS:
        answers.answer(consortium, 1, member, everything=YES, submit=True)


def reject_one_swap(consortium):
    """Alder rejects its swap with Birch, so round 2 opens with a proposal for those two alone."""
    answers.answer(consortium, 1, ALDER, everything=YES, partners={BIRCH: NO}, submit=True)
    for member in (BIRCH, CEDAR):
        answers.answer(consortium, 1, member, everything=YES, submit=True)
