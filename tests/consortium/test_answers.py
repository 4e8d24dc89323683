"""A member's answers change only as it says, and only while the round is open."""

import pytest

import clearswap as cs
from clearswap.consortium import answers, cancellation, planner_status, rounds
from clearswap.consortium.errors import ConflictError
from clearswap.files.tables.swaps import read_swaps_file
from tests.consortium import five_members as five
from tests.consortium.five_members import PARTICIPANTS
from tests.consortium.support import (
    ALDER,
    BIRCH,
    CEDAR,
    NO,
    SILENT,
    YES,
    advance_clock,
    only_sqlite,
)
from tests.support import upload

pytestmark = only_sqlite


@pytest.fixture
def do(store):
    run = five.draft(store, round_hours=1)
    run(five.start)
    return run


def stored_answers(consortium, member, number=1):
    return answers.load_ballot(consortium, number, member).answers.tolist()


def file_on_birch_and_cedar(consortium, status):
    """A file that answers the last proposal of Birch and of Cedar, which they have together."""
    text = f"round,member_a,good_a,member_b,good_b,status\n1,Birch,biopsy,Cedar,census,{status}"
    return read_swaps_file(upload(text), consortium.instance)


def test_an_answer_changes_no_other_members_answers(do):
    expected = {member: [SILENT, SILENT] for member in PARTICIPANTS}
    for member, given in ((CEDAR, [YES, NO]), (BIRCH, [NO, YES]), (ALDER, [YES, YES])):
        do(answers.answer, 1, member, proposals=dict(enumerate(given)))
        expected[member] = given
        assert {i: do(stored_answers, i) for i in PARTICIPANTS} == expected


def test_an_answer_changes_no_earlier_round(do):
    do(five.reject_one_swap)
    before = [do(stored_answers, member) for member in PARTICIPANTS]
    do(answers.answer, 2, ALDER, everything=YES)
    assert [do(stored_answers, member) for member in PARTICIPANTS] == before


def test_accepting_the_rest_keeps_a_rejection(do):
    do(answers.answer, 1, BIRCH, partners={ALDER: NO})
    do(answers.answer, 1, BIRCH, unanswered=YES)
    assert do(stored_answers, BIRCH) == [NO, YES]


@pytest.mark.parametrize("number", [-1, 2])
def test_a_proposal_number_must_be_one_of_the_members_own(do, number):
    with pytest.raises(cs.InputError, match="no proposal"):
        do(answers.answer, 1, BIRCH, proposals={number: YES})


def test_accepting_does_not_end_a_withdrawal_that_the_member_declared(do):
    do(answers.answer, 1, BIRCH, refusals=[cs.Refusal("Birch", "withdraw")])
    do(answers.answer, 1, BIRCH, everything=YES)
    assert do(stored_answers, BIRCH) == [NO, NO]


def withdraw_birch_by_file(do):
    reply, rule = do(file_on_birch_and_cedar, "rejected"), cs.Refusal("Birch", "withdraw")
    do(answers.enter_file_as_planner, reply, "Birch", [rule])


@pytest.mark.parametrize("rejects_first", ["before", "after", "never"])
def test_accepting_ends_a_withdrawal_that_the_planner_entered_from_a_file(do, rejects_first):
    if rejects_first == "before":
        do(answers.answer, 1, BIRCH, partners={ALDER: NO})
    withdraw_birch_by_file(do)
    if rejects_first == "after":
        do(answers.answer, 1, BIRCH, partners={ALDER: NO}, submit=False)
    assert do(answers.load_ballot, 1, BIRCH).refusals == (cs.Refusal("Birch", "withdraw"),)
    do(answers.answer, 1, BIRCH, everything=YES)
    assert do(stored_answers, BIRCH) == [YES, YES]
    assert do(answers.load_ballot, 1, BIRCH).refusals == ()


def test_a_members_file_that_accepts_ends_the_planners_withdrawal_too(do):
    withdraw_birch_by_file(do)
    do(answers.answer_from_file, 1, BIRCH, do(file_on_birch_and_cedar, "accepted"))
    assert do(stored_answers, BIRCH) == [NO, YES]


def test_a_member_that_withdraws_itself_after_coming_back_stays_withdrawn(do):
    withdraw_birch_by_file(do)
    do(answers.answer, 1, BIRCH, everything=YES)
    do(answers.answer, 1, BIRCH, refusals=[cs.Refusal("Birch", "withdraw")])
    do(answers.answer, 1, BIRCH, everything=YES)
    assert do(stored_answers, BIRCH) == [NO, NO]


def test_a_file_keeps_the_answers_and_refusals_that_it_does_not_mention(do):
    refusal = cs.Refusal("Birch", "never-give", "census")
    do(answers.answer, 1, BIRCH, partners={ALDER: YES}, refusals=[refusal])
    do(answers.answer_from_file, 1, BIRCH, do(file_on_birch_and_cedar, "rejected"))
    assert do(stored_answers, BIRCH) == [YES, NO]
    assert do(answers.load_ballot, 1, BIRCH).refusals == (refusal,)


def test_the_planner_cannot_overrule_a_file_that_the_member_uploaded(do):
    do(answers.answer_from_file, 1, BIRCH, do(file_on_birch_and_cedar, "rejected"))
    with pytest.raises(ConflictError):
        do(answers.enter_file_as_planner, do(file_on_birch_and_cedar, "accepted"), "Birch")
    assert do(stored_answers, BIRCH) == [SILENT, NO]


def test_a_cancelled_round_takes_no_answer_and_makes_no_swap_at_its_deadline(do, monkeypatch):
    for member in PARTICIPANTS:
        do(answers.answer, 1, member, everything=YES)
    do(cancellation.cancel)
    with pytest.raises(ConflictError):
        do(answers.answer, 1, ALDER, everything=NO)
    advance_clock(monkeypatch, hours=2)
    assert do(rounds.closing_reason, 1) is None
    assert do(planner_status.status).swaps == 0


def test_a_finished_exchange_cannot_be_cancelled(do):
    do(five.accept_all)
    with pytest.raises(ConflictError):
        do(cancellation.cancel)
