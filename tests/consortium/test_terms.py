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
from clearswap.consortium.service import opened
from tests.consortium.support import ALDER, BIRCH, CEDAR, record
from tests.support import trio

DIGEST = hashlib.sha256("§1 No resale.\n§2 Nothing else.".encode()).hexdigest()


@pytest.fixture
def pool(store):
    terms = Terms("The Trust", "desk@trust.test", "§1 No resale.\r\n§2 Nothing else.")
    with opened(store, drafts.create(store, "Trio", trio(), terms=terms), write=True) as consortium:
        invitations.invite(consortium)
        yield consortium


def test_joining_accepts_the_terms_by_their_hash(pool):
    enrolment.enrol(pool, ALDER, True, terms_seen=DIGEST)
    assert receipts.list_receipts(pool, ALDER)[-1].event["data"]["terms"] == DIGEST
    assert member_overview.overview(pool, BIRCH).organiser == "The Trust"


def test_new_terms_end_enrolments_and_cannot_be_accepted_unseen(pool):
    enrolment.enrol(pool, ALDER, True)
    enrolment.enrol(pool, BIRCH, False)
    set_terms(pool, Terms(organiser="Another Trust"))
    assert member_overview.overview(pool, ALDER).enrolment == "joined"
    with pytest.warns(cs.InputWarning, match="1 member must join again"):
        set_terms(pool, Terms(terms="Resale is free."))
    replies = [member.enrolment for member in planner_status.status(pool).members]
    assert replies == ["undecided", "declined", "undecided"]
    with pytest.raises(ConflictError, match="terms have changed"):
        enrolment.enrol(pool, ALDER, True, terms_seen=DIGEST)
    enrolment.start(pool, enrol_all=True)
    with pytest.raises(ConflictError, match="change the terms"):
        set_terms(pool, Terms(terms=""))
    set_terms(pool, Terms(organiser_contact="new@trust.test"))
    assert cs.verify_record(record(pool)).ok


def test_members_enrolled_by_the_planner_are_shown_as_such(pool):
    enrolment.enrol(pool, ALDER, True, "A note")
    assert enrolment.enrol(pool, ALDER, True, by="planner") is None
    enrolment.enrol(pool, BIRCH, True, by="planner")
    assert member_overview.overview(pool, BIRCH).on_planners_word == ["Birch"]
    assert member_overview.overview(pool, CEDAR).on_planners_word == []
    assert enrolment.enrol(pool, BIRCH, True)
    enrolment.start(pool, enrol_all=True)
    members = planner_status.status(pool).members
    assert [member.enrolled_by for member in members] == ["member", "member", "planner"]
    assert member_overview.overview(pool, ALDER).on_planners_word == ["Cedar"]
    assert members[ALDER].note == "A note"
    assert b"A note" not in record(pool).data
