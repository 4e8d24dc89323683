"""What the database keeps and drops, and that one consortium never touches another's rows."""

import time
from pathlib import Path

import pytest

from clearswap.consortium import cancellation, drafts, handover, invitations, rounds
from clearswap.consortium.enrolment import Terms
from clearswap.consortium.mail import outbox
from clearswap.consortium.storage import schema, uploads
from clearswap.consortium.storage.backends import TIMEOUT_SECONDS
from tests.consortium import five_members as five
from tests.consortium.five_members import SITE
from tests.consortium.support import ALDER, BIRCH, advance_clock, only_sqlite, stored_rows
from tests.support import upload

FORM = uploads.Batch({"name": "Pool"}, {"holdings": upload("Dogwood,diary")})


def keep_upload(store, batch=FORM, consortium=None):
    with store.transaction(write=True) as connection:
        return uploads.keep(connection, batch, consortium)


def run_to_the_hand_over(do):
    do(drafts.revise, five.instance())
    do(invitations.invite)
    do(invitations.invite_by_mail, site=SITE)
    do(invitations.revoke, BIRCH, 1)
    do(five.start)
    do(rounds.set_deadline, 1, 5)
    do(five.accept_all)
    do(handover.enter_place, ALDER, BIRCH, "Locker 17", {})
    do(handover.mark, BIRCH, ALDER, "confirmed", None)


def rows_of(store, number):
    """The rows of one consortium, by table. A table that has none is left out."""
    tables = {
        table: [row for row in rows if row._asdict().get(owner_column(table)) == number]
        for table, rows in stored_rows(store).items()
    }
    return {table: rows for table, rows in tables.items() if rows}


def owner_column(table):
    return "id" if table == "consortia" else "consortium"


def test_a_consortium_runs_and_is_deleted_without_touching_another(store):
    other = five.draft(store, "Other", round_hours=72)
    other(invitations.invite)
    other(five.start)
    before = rows_of(store, 1)
    do = five.draft(store)
    run_to_the_hand_over(do)
    cancellation.delete(store, "Pool")
    assert rows_of(store, 1) == before


@only_sqlite
def test_a_round_waits_only_for_the_members_of_its_own_consortium(store):
    five.draft(store, "Other")(five.start)
    do = five.draft(store)
    do(five.start)
    do(five.accept_all)
    assert do(outbox.awaited_members) == set()
    assert do(rounds.closing_reason, 1) == "all submitted"


@only_sqlite
def test_deleting_leaves_only_the_consortiums_number(store):
    terms = Terms("The Trust", "desk@trust.test", "No resale.")
    run_to_the_hand_over(five.draft(store, terms=terms))
    cancellation.delete(store, "Pool")
    assert list(rows_of(store, 1)) == ["consortia"]
    left = str(stored_rows(store)["consortia"])
    for text in ("Pool", "The Trust", "desk@trust.test", "No resale.", SITE):
        assert text not in left


@only_sqlite
@pytest.mark.parametrize("step", [five.start, cancellation.cancel])
def test_the_planners_files_are_dropped_at_the_start_or_on_cancelling(store, step):
    do = five.draft(store)
    keep_upload(store, consortium=1)
    do(step)
    assert uploads.find(store, consortium=1) == uploads.Batch()


@only_sqlite
def test_an_upload_is_dropped_when_replaced_or_old_unless_a_draft_needs_it(store, monkeypatch):
    five.draft(store)
    needed, replaced = keep_upload(store, consortium=1), keep_upload(store)
    keep_upload(store, needed)
    abandoned = keep_upload(store, replaced)
    uploads.tidy_up(store)
    assert uploads.find(store, batch=replaced.id) == uploads.Batch()
    assert uploads.find(store, batch=abandoned.id) == abandoned
    advance_clock(monkeypatch, hours=25)
    uploads.tidy_up(store)
    assert uploads.find(store, batch=abandoned.id) == uploads.Batch()
    assert uploads.find(store, consortium=1) == needed


@only_sqlite
@pytest.mark.parametrize("step", [five.start, cancellation.cancel])
def test_a_slow_reader_delays_no_writer_and_the_log_is_emptied_later(store, step):
    other = five.draft(store, "Other")
    other(five.start)
    do = five.draft(store)
    with store.transaction(write=True) as connection:
        own_list = {"consortium": 2, "member": five.DOGWOOD, "entries": [], "preview": []}
        connection.execute(schema.lists.insert().values(own_list))
    log = Path(f"{store.name}-wal")
    with store.transaction(write=False) as reader:
        reader.execute(schema.consortia.select()).all()
        began = time.monotonic()
        do(step)
        other(five.accept_all)
        assert time.monotonic() - began < TIMEOUT_SECONDS / 4
    assert log.stat().st_size > 0
    uploads.tidy_up(store)
    assert log.stat().st_size == 0


@only_sqlite
def test_a_start_empties_the_log_at_once_if_nobody_is_reading(store):
    five.draft(store)(five.start)
    assert Path(f"{store.name}-wal").stat().st_size == 0


@only_sqlite
def test_connections_wait_for_locks_as_long_after_a_purge_as_before(store):
    store.purge_deleted()
    with store.transaction(write=False) as connection:
        assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == TIMEOUT_SECONDS * 1000
