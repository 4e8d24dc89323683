"""The rules of a live exchange, on both databases."""

import datetime
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import clearswap as cs
from clearswap.consortium import (
    answers,
    cancellation,
    clock,
    drafts,
    enrolment,
    gains,
    handover,
    member_overview,
    planner_status,
    proposals,
    receipts,
    rounds,
    tokens,
)
from clearswap.consortium.errors import ConflictError, StoreError
from clearswap.consortium.service import opened
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.store import Store
from tests.consortium.support import (
    ALDER,
    BIRCH,
    CEDAR,
    NO,
    SILENT,
    YES,
    invite_all,
    record,
    runner,
)
from tests.support import awkward, trio


@pytest.fixture
def do(store):
    """Run one operation on a started consortium with a deadline, in a transaction of its own."""
    drafts.create(store, "Trio", trio(), round_hours=1, start_now=True)
    return runner(store, "Trio")


def history(consortium):
    return consortium.history


def test_a_swap_needs_both_and_the_last_submission_closes_the_round(do):
    do(answers.answer, 1, ALDER, everything=YES, submit=True)
    do(answers.answer, 1, BIRCH, everything=YES, submit=True)
    do(answers.answer, 1, BIRCH, partners={CEDAR: NO})
    assert do(planner_status.status).waiting_for == ["Cedar"]
    receipt = do(answers.answer, 1, CEDAR, everything=YES, submit=True)
    assert do(planner_status.status).state == "finished"
    assert (
        do(history).rounds
        == cs.Exchange.start(trio()).decide({"Birch": do(history).rejected}).history.rounds
    )
    assert cs.verify_record(do(record), [receipt]).ok


def test_silence_counts_as_rejection_and_is_recorded_as_silence(do):
    do(answers.answer, 1, BIRCH, everything=YES)
    do(rounds.close, 1)
    assert do(history).rounds[0].answers.tolist() == [[SILENT, YES], [YES, SILENT]]
    assert not do(history).swaps


def test_repeats_are_harmless_and_late_answers_are_refused(do):
    first = do(answers.answer, 1, ALDER, everything=YES)
    assert do(answers.answer, 1, ALDER, everything=YES) == first == do(planner_status.status).head
    assert do(rounds.close, 1)
    assert not do(rounds.close, 1)
    assert do(planner_status.status).round == 2
    for number, message in ((1, "round 1 .* is closed; turn to round 2"), (3, "not open")):
        with pytest.raises(ConflictError, match=message):
            do(answers.answer, number, ALDER, everything=YES)


def test_the_answer_that_closed_a_round_can_be_sent_again(do):
    receipts = [do(answers.answer, 1, i, everything=NO, submit=True) for i in (0, 1, 2, 2)]
    assert receipts[-1] == receipts[-2]
    with pytest.raises(ConflictError, match="is closed"):
        do(answers.answer, 1, CEDAR, everything=YES)


def test_a_deadline_holds_though_nothing_was_running(do, monkeypatch):
    later = clock.now() + datetime.timedelta(days=30)
    monkeypatch.setattr(clock, "now", lambda: later)
    with pytest.raises(ConflictError, match="is closed"):
        do(answers.answer, 1, ALDER, everything=YES)
    assert do(rounds.closing_reason, 1) == "deadline"
    assert do(planner_status.status).round == 2
    assert do(planner_status.status).deadline == clock.timestamp(3600)


def test_only_a_silent_member_can_be_withdrawn(do):
    do(answers.answer, 1, BIRCH, everything=YES)
    with pytest.raises(ConflictError, match="has answered"):
        do(answers.withdraw_silent, 1, BIRCH)
    do(answers.withdraw_silent, 1, ALDER)
    do(rounds.close, 1)
    assert do(history).refusals == (cs.Refusal("Alder", "withdraw"),)
    assert do(planner_status.status).state == "finished"
    assert cs.verify_record(do(record)).ok


def test_nobody_sees_anothers_open_answers(do):
    def seen_by_alder(consortium):
        views = (
            member_overview.overview,
            gains.gain_summary,
            receipts.list_receipts,
            handover.checklist,
        )
        return [view(consortium, ALDER) for view in views], proposals.list_proposals(
            consortium, ALDER, 1
        )

    do(gains.gain_summary, ALDER)  # The gain from joining is known from the next call on.
    before = do(seen_by_alder)
    do(
        answers.answer,
        1,
        BIRCH,
        everything=NO,
        refusals=[cs.Refusal("Birch", "withdraw")],
        submit=True,
    )
    assert do(seen_by_alder) == before
    do(rounds.close, 1)
    assert do(proposals.list_proposals, ALDER, 1)[0].partner_answer == "reject"


def test_a_change_and_its_event_stand_or_fall_together(do):
    def half_done(consortium):
        answers.answer(consortium, 1, ALDER, everything=YES)
        raise KeyboardInterrupt

    before = do(record)
    with pytest.raises(KeyboardInterrupt):
        do(half_done)
    assert do(record) == before
    assert do(answers.load_ballot, 1, ALDER).answers.tolist() == [SILENT]


def test_deliveries(do):
    for i in range(3):
        do(answers.answer, 1, i, everything=YES, submit=True)
    assert do(handover.mark, ALDER, BIRCH, "delivered", ["trial"])
    assert do(handover.mark, ALDER, BIRCH, "delivered", None) is None
    do(handover.mark, BIRCH, ALDER, "confirmed", None)
    assert [
        (c.good, c.outgoing, c.delivered, c.confirmed) for c in do(handover.checklist, ALDER)
    ] == [
        ("trial", True, True, True),
        ("imaging", False, False, False),
    ]
    with pytest.raises(cs.InputError, match="no completed swap"):
        do(handover.mark, ALDER, BIRCH, "confirmed", ["trial"])


def test_from_draft_to_cancelled(store):
    key = drafts.create(store, "x'; --", trio())
    with pytest.raises(ConflictError, match="exists already"):
        drafts.create(store, "x'; --", trio())
    with opened(store, key, write=True) as consortium:
        old = invite_all(consortium)[ALDER]
        drafts.revise(consortium, awkward())
        assert consortium.state == "draft"
        assert receipts.list_receipts(consortium, ALDER) == []
        invite_all(consortium)
        enrolment.enrol(consortium, 0, True)
        with pytest.raises(ConflictError, match="fewer than two"):
            enrolment.start(consortium)
        enrolment.enrol(consortium, 1, True)
        enrolment.enrol(consortium, 2, False, "not for us")
        enrolment.start(consortium)
    with opened(store, key, write=True) as consortium:
        assert consortium.instance.participants == awkward().members[:2]
        for late in (
            lambda: enrolment.enrol(consortium, 2, True),
            lambda: enrolment.start(consortium),
        ):
            with pytest.raises(ConflictError, match='"round open"'):
                late()
        assert cs.verify_record(record(consortium)).ok
        cancellation.cancel(consortium)
        assert cs.verify_record(record(consortium)).ok
    assert tokens.identify(store, old, "here") is None


def test_stored_proposals_outlive_a_change_of_engine(do, db, monkeypatch):
    monkeypatch.setattr(rounds, "Exchange", None)
    with closing(Store(db)) as fresh, opened(fresh, "Trio") as consortium:
        assert consortium.history_if_accepted == cs.plan(trio())


def test_the_migrations_build_the_schema(store):
    with store.transaction(write=False) as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_newer_database_is_left_alone(store, db):
    with store.transaction(write=True) as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '99'"))
    with pytest.raises(StoreError, match="upgrade clearswap"):
        Store(db)
