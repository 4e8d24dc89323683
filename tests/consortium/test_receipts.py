"""Each member's signed receipt is for its own event, and gives away no other event."""

import json

import pytest

import clearswap as cs
from clearswap.consortium import answers, invitations, member_overview
from clearswap.consortium.log.signatures import parse_checkpoint
from tests.consortium import five_members as five
from tests.consortium.five_members import PARTICIPANTS
from tests.consortium.support import YES, only_sqlite, record

pytestmark = only_sqlite


@pytest.fixture
def do(store):
    run = five.draft(store)
    run(five.start)
    return run


def test_each_member_is_shown_the_signed_receipt_of_its_own_answers(do, store):
    receipts = {member: do(answers.answer, 1, member, everything=YES) for member in PARTICIPANTS}
    for member, receipt in receipts.items():
        do(invitations.invite, member)  # Its answer is no longer its latest event.
        signed = do(member_overview.overview, member).signed
        assert parse_checkpoint(signed).hash == receipt
        assert cs.verify_record(do(record), [signed], store.key).ok


def test_each_event_has_its_own_salt_so_that_its_hash_cannot_be_guessed(do):
    salts = [event["salt"] for event in json.loads(do(record).data)["consortium"]["events"]]
    assert len(set(salts)) == len(salts)
    assert min(map(len, salts)) >= 32
