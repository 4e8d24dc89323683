"""Nobody takes part without having joined, or having been enrolled by the planner."""

import pytest

import clearswap as cs
from clearswap.consortium import answers, drafts, enrolment
from clearswap.consortium.enrolment import Terms, set_terms
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.planner_status import status
from clearswap.consortium.receipts import list_receipts
from clearswap.consortium.service import opened
from tests.consortium import five_members as five
from tests.consortium.five_members import OUTSIDERS
from tests.consortium.support import ALDER, YES, only_sqlite, runner

pytestmark = only_sqlite


def participants(consortium):
    return list(consortium.instance.participants)


def test_a_member_that_declined_or_never_replied_stays_out(store):
    do = five.draft(store)
    do(five.start)
    assert do(participants) == ["Alder", "Birch", "Cedar"]
    for member in OUTSIDERS:
        with pytest.raises(ConflictError):
            do(answers.answer, 1, member, everything=YES)


def test_enrolling_everyone_leaves_out_a_member_that_declined(store):
    do = five.draft(store)
    do(five.reply_to_invitations)
    do(enrolment.start, enrol_all=True)
    assert do(participants) == ["Alder", "Birch", "Cedar", "Elm"]


def test_enrolling_everyone_leaves_out_a_member_that_the_tables_mark_as_absent(store):
    drafts.create(store, "Pool", five.instance().without("Birch"), start_now=True)
    with opened(store, "Pool") as consortium:
        assert participants(consortium) == ["Alder", "Cedar", "Dogwood", "Elm"]


def test_a_member_that_was_shown_no_terms_does_not_accept_terms_added_since(store):
    do = five.draft(store)
    do(enrolment.open_enrolment)
    do(set_terms, Terms(terms="Resale is free."))
    with pytest.raises(ConflictError, match="terms"):
        do(enrolment.enrol, ALDER, True, terms_seen="")


def test_a_decline_keeps_its_receipt_when_new_tables_respell_the_member(store):
    do = five.draft(store)
    do(enrolment.open_enrolment)
    receipt = do(enrolment.enrol, ALDER, False)
    do(drafts.revise, five.instance({"ALDER": ["assay"], "Birch": ["biopsy"]}))
    assert [each.receipt for each in do(list_receipts, ALDER)] == [receipt]


def test_a_decline_does_not_pass_to_a_namesake(store):
    holdings = {"ACME": ["assay"], "Acme": ["atlas"], "Birch": ["biopsy"]}
    drafts.create(store, "Pool", cs.Instance.from_holdings(holdings, 0.1, case_sensitive=True))
    do = runner(store, "Pool")
    do(enrolment.open_enrolment)
    do(enrolment.enrol, do(lambda pool: pool.instance.members.find("ACME")), False)
    do(drafts.revise, five.instance({"Acme": ["atlas"], "Birch": ["biopsy"]}))
    assert do(status).members[0].enrolment == "undecided"
