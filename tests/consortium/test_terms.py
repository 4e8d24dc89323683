"""Terms, and who enrolled whom."""

import hashlib

import pytest

import clearswap as cs
from clearswap.consortium import (
    drafts,
    enrolment,
    invitations,
    member_overview,
    planner_status,
    receipts,
)
from clearswap.consortium.enrolment import Terms, set_terms
from clearswap.consortium.errors import ConflictError
from tests.consortium.support import ALDER, BIRCH, CEDAR, only_sqlite, record, runner
from tests.support import trio

pytestmark = only_sqlite
DIGEST = hashlib.sha256("§1 No resale.\n§2 Nothing else.".encode()).hexdigest()


@pytest.fixture
def do(store):
    terms = Terms("The Trust", "desk@trust.test", "§1 No resale.\r\n§2 Nothing else.")
    run = runner(store, drafts.create(store, "Trio", trio(), terms=terms))
    run(invitations.invite)
    return run


def test_joining_accepts_the_terms_by_their_hash(do):
    do(enrolment.enrol, ALDER, True, terms_seen=DIGEST)
    assert do(receipts.list_receipts, ALDER)[-1].event["data"]["terms"] == DIGEST
    assert do(member_overview.overview, BIRCH).organiser == "The Trust"


def test_new_terms_end_enrolments_and_cannot_be_accepted_unseen(do):
    do(enrolment.enrol, ALDER, True)
    do(enrolment.enrol, BIRCH, False)
    do(set_terms, Terms(organiser="Another Trust"))
    assert do(member_overview.overview, ALDER).enrolment == "joined"
    with pytest.warns(cs.InputWarning, match="1 member must join again"):
        do(set_terms, Terms(terms="Resale is free."))
    replies = [member.enrolment for member in do(planner_status.status).members]
    assert replies == ["undecided", "declined", "undecided"]
    with pytest.raises(ConflictError, match="terms have changed"):
        do(enrolment.enrol, ALDER, True, terms_seen=DIGEST)
    do(enrolment.start, enrol_all=True)
    with pytest.raises(ConflictError, match="change the terms"):
        do(set_terms, Terms(terms=""))
    do(set_terms, Terms(organiser_contact="new@trust.test"))
    assert cs.verify_record(do(record)).ok


def test_members_enrolled_by_the_planner_are_shown_as_such(do):
    do(enrolment.enrol, ALDER, True, "A note")
    assert do(enrolment.enrol, ALDER, True, by="planner") is None
    do(enrolment.enrol, BIRCH, True, by="planner")
    assert do(member_overview.overview, BIRCH).on_planners_word == ["Birch"]
    assert do(member_overview.overview, CEDAR).on_planners_word == []
    assert do(enrolment.enrol, BIRCH, True)
    do(enrolment.start, enrol_all=True)
    members = do(planner_status.status).members
    assert [member.enrolled_by for member in members] == ["member", "member", "planner"]
    assert do(member_overview.overview, ALDER).on_planners_word == ["Cedar"]
    assert members[ALDER].note == "A note"
    assert b"A note" not in do(record).data
