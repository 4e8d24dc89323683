"""What each two partners owe each other: their agreement, and their checklists."""

from itertools import permutations

import pytest

import clearswap as cs
from clearswap.consortium import agreements, handover, rounds
from clearswap.consortium.errors import NotFoundError
from tests.consortium import five_members as five
from tests.consortium.five_members import HOLDINGS, NAMES, PARTICIPANTS
from tests.consortium.support import ALDER, BIRCH, CEDAR, only_sqlite

pytestmark = only_sqlite


@pytest.fixture
def do(store):
    run = five.draft(store)
    run(five.start)
    return run


def test_both_partners_get_the_same_agreement_in_which_each_gives_its_own_good(do):
    do(five.accept_all)
    for member, partner in permutations(PARTICIPANTS, 2):
        agreement = do(agreements.agreement, member, partner)
        assert agreement == do(agreements.agreement, partner, member)
        assert set(agreement.parties) == {NAMES[member], NAMES[partner]}
        [(_, *goods)] = agreement.swaps
        for party, good in zip(agreement.parties, goods, strict=True):
            assert good in HOLDINGS[party]


def test_a_rejected_or_unanswered_swap_is_in_no_agreement(do):
    do(five.reject_one_swap)
    do(rounds.close, 2)
    assert list(do(agreements.agreements)) == [(ALDER, CEDAR), (BIRCH, CEDAR)]
    for member, partner in ((ALDER, BIRCH), (BIRCH, ALDER)):
        with pytest.raises(NotFoundError):
            do(agreements.agreement, member, partner)


def test_a_confirmation_shows_only_on_the_checklists_of_its_two_partners(do):
    do(five.accept_all)
    do(handover.mark, ALDER, BIRCH, "confirmed", None)
    confirmed = [
        (member, copy.partner, copy.good)
        for member in PARTICIPANTS
        for copy in do(handover.checklist, member)
        if copy.confirmed
    ]
    assert confirmed == [(ALDER, BIRCH, "biopsy"), (BIRCH, ALDER, "biopsy")]


def test_a_good_cannot_be_confirmed_from_a_partner_that_does_not_give_it(do):
    do(five.accept_all)
    with pytest.raises(cs.InputError, match="no completed swap"):
        do(handover.mark, ALDER, BIRCH, "confirmed", ["census"])
