"""Nobody acts for another, and no link outlives what it was made for."""

import datetime

import pytest

import clearswap as cs
from clearswap.consortium import answers, clock, drafts, enrolment, rate_limit, tokens
from clearswap.consortium.errors import ConflictError, TooOftenError
from clearswap.files.tables.swaps import read_swaps_file
from tests.consortium.support import ALDER, BIRCH, CEDAR, NO, YES, invite_all, runner
from tests.support import trio, upload


@pytest.fixture
def do(store):
    drafts.create(store, "Trio", trio())
    return runner(store, "Trio")


def reply(row):
    text = f"round,member_a,good_a,member_b,good_b,status\n1,{row}\n"
    return read_swaps_file(upload(text), trio())


def test_nobody_declares_a_refusal_for_another(do):
    do(enrolment.start, enrol_all=True)
    cedars = [cs.Refusal("Cedar", "withdraw")]
    with pytest.raises(cs.InputError, match="another member"):
        do(answers.answer, 1, ALDER, refusals=cedars)
    with pytest.raises(cs.InputError, match="another member"):
        do(
            answers.enter_file_as_planner,
            reply("Alder,trial,Birch,imaging,accepted"),
            "Alder",
            cedars,
        )


def test_adding_to_a_members_answers_does_not_let_the_planner_overrule_them(do):
    do(enrolment.start, enrol_all=True)
    do(answers.answer, 1, BIRCH, partners={CEDAR: NO})
    do(answers.enter_file_as_planner, reply("Alder,trial,Birch,imaging,accepted"), "Birch")
    with pytest.raises(ConflictError, match="has answered"):
        do(answers.enter_file_as_planner, reply("Birch,imaging,Cedar,assay,accepted"), "Birch")


def test_a_member_who_only_declared_a_refusal_is_not_silent(do):
    do(enrolment.start, enrol_all=True)
    do(answers.answer, 1, ALDER, refusals=[cs.Refusal("Alder", "never-give", "assay")])
    with pytest.raises(ConflictError, match="has answered"):
        do(answers.withdraw_silent, 1, ALDER)


def test_new_tables_end_the_links_and_cannot_come_after_the_start(do, store):
    link = do(invite_all)[ALDER]
    do(drafts.revise, trio())
    assert tokens.identify(store, link, "client") is None
    do(enrolment.start, enrol_all=True)
    with pytest.raises(ConflictError, match="replace the tables"):
        do(drafts.revise, trio())


def test_revoking_the_planners_links_leaves_the_members(do, store):
    old, members_token = tokens.issue_for_planner(store), do(invite_all)[BIRCH]
    tokens.issue_for_planner(store, revoke_others=True)
    assert tokens.identify(store, old, "client") is None
    assert tokens.identify(store, members_token, "client").member == BIRCH


def test_wrong_tokens_slow_only_wrong_tokens_from_that_address(store):
    token = tokens.issue_for_planner(store)
    for _ in range(tokens.MAX_FAILURES):
        tokens.identify(store, "replaced", "office")
    with pytest.raises(TooOftenError):
        tokens.identify(store, "replaced", "office")
    assert tokens.identify(store, token, "office") == tokens.Identity(None, None)
    assert tokens.identify(store, "replaced", "elsewhere") is None


def test_a_member_can_change_its_answers_often_but_not_without_end(do, monkeypatch):
    monkeypatch.setattr(rate_limit, "MAX_CHANGES_PER_HOUR", 4)
    do(enrolment.start, enrol_all=True)
    for given in [YES, NO, YES, NO, YES]:  # It has one proposal.
        receipt = do(answers.answer, 1, ALDER, everything=given)
    with pytest.raises(TooOftenError, match=r"5 changes within an hour.* in 6[01] minutes"):
        do(answers.answer, 1, ALDER, everything=NO)
    assert do(answers.answer, 1, ALDER, everything=YES) == receipt
    assert do(answers.answer, 1, BIRCH, everything=NO)
    later = clock.now() + datetime.timedelta(hours=1)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert do(answers.answer, 1, ALDER, everything=NO) != receipt
