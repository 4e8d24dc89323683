"""What each member is shown of the others, and what the record says of those that stay out."""

import json

import pytest

import clearswap as cs
from clearswap.consortium import (
    agreements,
    answers,
    cancellation,
    enrolment,
    exports,
    gains,
    handover,
    invitations,
    member_overview,
    receipts,
    rounds,
)
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.receipts import list_receipts
from tests.consortium import five_members as five
from tests.consortium.five_members import HOLDINGS, MEMBERS, NAMES, OUTSIDERS, PARTICIPANTS
from tests.consortium.support import ALDER, BIRCH, only_sqlite, record

pytestmark = only_sqlite


@pytest.fixture
def do(store):
    return five.draft(store)


def check_sees_only_its_own_list(overview):
    assert not overview.takes_part
    assert not overview.has_record
    assert overview.fingerprint == ""
    foreign = [good for name in NAMES if name != overview.member for good in HOLDINGS[name]]
    assert [good for good in foreign if good in str(overview)] == []


def test_before_the_start_each_member_sees_only_its_own_list(do):
    do(five.reply_to_invitations)
    for member in MEMBERS:
        overview = do(member_overview.overview, member)
        assert overview.holdings == HOLDINGS[NAMES[member]]
        assert set(overview.levels) == set(NAMES) - {NAMES[member]}
        check_sees_only_its_own_list(overview)


def test_a_member_that_stayed_out_is_shown_nothing_of_the_exchange(do):
    do(five.start)
    do(five.accept_all)
    for member in OUTSIDERS:
        overview = do(member_overview.overview, member)
        check_sees_only_its_own_list(overview)
        assert overview.levels == {}
        for operation, *arguments in (
            (gains.gain_summary,),
            (gains.questions,),
            (handover.handovers,),
            (agreements.agreement, ALDER),
            (handover.mark, ALDER, "confirmed", ["assay"]),
        ):
            with pytest.raises(ConflictError):
                do(operation, member, *arguments)


def test_only_participants_get_the_record_and_only_at_the_end(do):
    do(five.start)
    assert [i for i in MEMBERS if do(exports.has_record, i)] == []
    do(five.accept_all)
    assert [i for i in MEMBERS if do(exports.has_record, i)] == list(PARTICIPANTS)


def test_nobody_gets_the_record_of_a_consortium_that_never_started(do):
    do(five.reply_to_invitations)
    do(cancellation.cancel)
    assert [i for i in MEMBERS if do(exports.has_record, i)] == []


def test_the_record_has_no_good_of_those_that_stayed_out_and_no_hash_of_their_lists(do):
    do(five.start)
    do(five.accept_all)
    text = do(record).data.decode()
    assert json.loads(text)["instance"]["goods"] == ["assay", "atlas", "biopsy", "census"]
    for secret in ("diary", "enzymes", cs.fingerprint(five.instance())):
        assert secret not in text


def test_each_member_sees_only_its_own_standing_refusals(do):
    do(five.start)
    refusals = {
        i: [cs.Refusal(NAMES[i], "never-give", HOLDINGS[NAMES[i]][0])] for i in PARTICIPANTS
    }
    for member, own in refusals.items():
        do(answers.answer, 1, member, refusals=own)
    do(rounds.close, 1)
    for member in MEMBERS:
        assert do(member_overview.overview, member).standing_refusals == refusals.get(member, [])


def test_each_member_sees_only_its_own_receipts_and_addresses(do):
    do(invitations.invite)
    do(five.start)
    for member in MEMBERS:
        receipts = do(list_receipts, member)
        assert {each.event["data"]["member"] for each in receipts} == {NAMES[member]}
        addresses = [each.email for each in receipts if each.email]
        assert addresses == [five.address(member, 1), five.address(member, 2)]


def test_a_receipt_says_which_contact_acted(do):
    def join_as_contact_2(consortium):
        consortium.acting_contact = 2
        enrolment.enrol(consortium, BIRCH, True)

    do(invitations.invite)
    do(join_as_contact_2)
    assert do(receipts.list_receipts, BIRCH)[-1].email == five.address(BIRCH, 2)
