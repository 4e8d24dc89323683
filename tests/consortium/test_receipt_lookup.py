"""A receipt is signed only if it is the hash of one of the member's own events."""

import pytest

import clearswap as cs
from clearswap.consortium import drafts, enrolment, invitations
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.log.signatures import parse_checkpoint
from clearswap.consortium.receipts import signed_receipt
from tests.consortium.support import ALDER, BIRCH, runner


@pytest.fixture
def run(store):
    drafts.create(store, "Pool", cs.Instance.from_holdings({"Alder": ["a"], "Birch": ["b"]}, 0.1))
    run = runner(store, "Pool")
    run(invitations.invite)
    return run


def test_older_and_latest_receipts_are_signed(run):
    receipts = [run(enrolment.enrol, ALDER, joins) for joins in (True, False, True)]
    for receipt in receipts:
        assert parse_checkpoint(run(signed_receipt, ALDER, receipt)).hash == receipt


def test_another_members_receipt_is_not_signed(run):
    receipt = run(enrolment.enrol, ALDER, True)
    with pytest.raises(NotFoundError, match="you have no receipt"):
        run(signed_receipt, BIRCH, receipt)
