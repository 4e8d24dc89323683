"""A refusal binds the open round too, and a rejection can say what it is against."""

from contextlib import closing
from operator import attrgetter

import openpyxl
import pytest

import clearswap as cs
from clearswap.consortium import answers, drafts, member_overview, proposals, rounds
from clearswap.consortium.mail import outbox
from clearswap.consortium.service import opened
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model.refusals import Objection
from tests.consortium.support import YES, record, runner
from tests.support import EXAMPLES, cli, cli_json, trio, upload


@pytest.fixture
def do(tmp_path):
    with closing(Store(str(tmp_path / "test.db"))) as store:
        pool = cs.read_instance(EXAMPLES / "airlines.csv", "overlap")
        yield runner(store, drafts.create(store, "Air", pool, start_now=True))


def others_accept(consortium, member):
    for i in outbox.awaited_members(consortium) - {member}:
        answers.answer(consortium, consortium.round, i, everything=YES, submit=True)


def busiest(consortium):
    """The member with the most proposals: its number, its name and its first proposal."""
    i = int(consortium.proposals(1).pair_counts.sum(axis=1).argmax())
    return i, consortium.instance.members[i], proposals.list_proposals(consortium, i, 1)[0]


@pytest.mark.parametrize("accept_all", [{"everything": YES}, {"unanswered": YES}])
def test_accepting_everything_spares_what_the_member_refuses(do, accept_all):
    (i, name, first), plan = do(busiest), do(Consortium.proposals, 1)
    rules = [
        cs.Refusal(name, "never-with", first.partner_name),
        cs.Refusal(name, "never-give", do(proposals.list_proposals, i, 1)[-1].gives),
    ]
    do(answers.answer, 1, i, refusals=rules)
    do(answers.answer, 1, i, **accept_all, partners={first.partner: YES}, submit=True)
    do(others_accept, i)
    history = do(attrgetter("history"))
    own = [swap.seen_by(name) for swap in plan.involving(name)]
    wanted = [s for s in own if s.member_b != rules[0].subject and s.good_a != rules[1].subject]
    assert [swap.seen_by(name) for swap in history.swaps.involving(name)] == wanted
    assert 0 < len(wanted) < len(own) - 1
    assert history.rounds[0].proposals == plan
    assert cs.verify_record(do(record)).ok


def answers_of(consortium, member):
    return [row.answer for row in proposals.list_proposals(consortium, member, 1)]


def test_a_refusal_also_takes_back_what_the_member_had_accepted(do):
    i, name, _ = do(busiest)
    do(answers.answer, 1, i, everything=YES)
    do(answers.answer, 1, i, refusals=[cs.Refusal(name, "withdraw")])
    assert set(do(answers_of, i)) == {"reject"}


@pytest.mark.parametrize("first", [{}, {"submit": True}, {"objections": {0: Objection.PAIRING}}])
def test_whatever_a_member_first_says_ends_a_withdrawal_for_silence(do, first):
    do(answers.withdraw_silent, 1, 0)
    do(answers.answer, 1, 0, **first)
    assert do(answers_of, 0).count("reject") == len(first.get("objections", ()))
    do(answers.answer, 1, 0, everything=YES)
    assert set(do(answers_of, 0)) == {"accept"}
    assert do(member_overview.overview, 0).pending_refusals == []
    do(rounds.close, 1)
    assert cs.verify_record(do(record)).ok


def is_finished_within_three_rounds(do, objection):
    i, _, first = do(busiest)

    def play_round(consortium):
        others_accept(consortium, i)
        rows = proposals.list_proposals(consortium, i, consortium.round)
        against = {row.number: objection for row in rows if row.partner == first.partner}
        said = {"everything": YES, "objections": against, "submit": True}
        if rows:
            answers.answer(consortium, consortium.round, i, **said)

    for _ in range(3):
        do(play_round)
        if do(attrgetter("state")) == "finished":
            return True
    return False


def test_objecting_to_the_partner_ends_it_within_three_rounds(do):
    assert is_finished_within_three_rounds(do, Objection.PARTNER)


def test_objecting_to_pairings_alone_drags_on(do):
    assert not is_finished_within_three_rounds(do, Objection.PAIRING)


@pytest.mark.parametrize(
    ("word", "refusals"),
    [
        ("the Partner", ["Birch never swaps with Alder"]),
        ("giving", ["Birch never gives imaging"]),
        ("getting", ["Birch does not want trial"]),
        ("only this pairing", []),
    ],
)
def test_a_members_workbook_asks_for_the_objection(desk, word, refusals):
    cli("consortium", "create", "T", "holdings.csv", "--competition", "levels.csv", "--start")
    cli("consortium", "proposals", "T", "--per-member", "each", "--per-member-format", "xlsx")
    book = openpyxl.load_workbook("each/Birch.xlsx")
    assert [cell.value for cell in book["Swaps"][1]][-2:] == ["status", "objection"]
    book["Swaps"]["G2"] = word
    book.save("reply.xlsx")
    assert "whose objection" in cli("consortium", "decide", "T", "reply.xlsx", code=2).stderr
    assert cli_json("consortium", "decide", "T", "reply.xlsx", "--member", "Birch")["receipts"]
    with closing(Store("clearswap.db")) as store, opened(store, "T") as consortium:
        assert list(map(str, member_overview.overview(consortium, 1).pending_refusals)) == refusals
        first, second = proposals.list_proposals(consortium, 1, 1)
    assert first.answer == "reject"
    assert second.answer == ("reject" if word == "giving" else "unanswered")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,Alder,trial,Birch,imaging,rejected,legal", '"legal" is not an objection'),
        ("1,Alder,trial,Birch,imaging,accepted,partner", "accepted and objected to"),
        ("2,Alder,trial,Birch,imaging,accepted,", "not of round 1"),
        ("1,Alder,trial,Birch,imaging,,", "no status"),
        # Whether or not a swap of two others is proposed, the member is told the same.
        ("1,Birch,imaging,Cedar,assay,accepted,", "is not a proposal"),
        ("1,Birch,trial,Cedar,assay,accepted,", "is not a proposal"),
    ],
)
def test_a_members_own_file_is_checked(store, row, message):
    text = f"round,member_a,good_a,member_b,good_b,status,objection\n{row}"
    key = drafts.create(store, "T", trio(), start_now=True)
    with opened(store, key, write=True) as consortium, pytest.raises(cs.InputError, match=message):
        answers.answer_from_file(consortium, 1, 0, read_swaps_file(upload(text), trio()))
