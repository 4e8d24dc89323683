"""Databases that release bd085e2 made open whole, and their exchanges go on."""

import json
from contextlib import closing

import pytest

import clearswap as cs
from clearswap.consortium import (
    answers,
    drafts,
    enrolment,
    handover,
    planner_status,
    rounds,
    tokens,
)
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from tests.consortium.support import ALDER, YES, record, runner
from tests.consortium.test_store import held_to_permissions
from tests.released.support import load_dump
from tests.support import EXAMPLES, FIXTURES, alder_and_birch, trio

V1 = FIXTURES / "v1"
ALDERS_TOKEN = "tJStLNGGxrB8aay4-WwXCibfHAufwQwRikr-uq3-vOA"


@pytest.fixture
def old_store(db):
    """The stored database of this kind, and the record that its finished consortium had."""
    load_dump(db, V1)
    exported = V1 / ("record.json" if db.startswith("sqlite") else "postgresql-record.json")
    with closing(Store(db)) as store:
        yield store, exported


def test_a_finished_consortium_is_whole(old_store):
    store, exported = old_store
    with opened(store, "Finished") as finished:
        assert cs.verify_record(record(finished), key=str(store.signer.key)).ok
        now = json.loads(record(finished).data)
        del now["consortium"]["key"], now["consortium"]["signed"]
        assert now == json.loads(exported.read_bytes())
        assert handover.checklist(finished, ALDER)[0].confirmed
    assert cs.verify_record(exported).ok


def test_a_running_consortium_goes_on_beside_a_new_one(old_store):
    store, _ = old_store
    with opened(store, "Running", write=True) as running:
        answers.answer(running, 1, ALDER, everything=YES)
        rounds.close(running, 1)
    with opened(store, "Running") as running:
        assert len(running.history.swaps) == 1
        assert cs.verify_record(record(running)).ok
    assert drafts.create(store, "New", trio(), start_now=True) > running.id


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_old_links_and_cancelled_consortia_stay(old_store):
    store, _ = old_store
    assert tokens.identify(store, ALDERS_TOKEN, "here") == tokens.Identity(2, ALDER)
    with opened(store, "Cancelled") as cancelled:
        assert cancelled.state == "cancelled"
        assert cs.verify_record(record(cancelled)).ok


def test_an_old_database_keeps_clear_and_takes_values(old_store):
    store, _ = old_store
    drafts.create(store, "Valued", alder_and_birch(), start_now=True)
    with opened(store, "Running") as running, opened(store, "Valued") as valued:
        assert running.protocol == "clear"
        assert valued.protocol == "max-swaps"
        assert valued.instance == alder_and_birch()


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_an_old_database_runs_an_exchange_by_volume(db, release):
    load_dump(db, FIXTURES / release)
    options = cs.ReadOptions(size_column="rows")
    pool = cs.read_instance(EXAMPLES / "sizes.csv", 0.1, options=options)
    with closing(Store(db)) as store:
        do = runner(store, drafts.create(store, "Sized", pool, start_now=True))
        for member in range(3):
            do(answers.answer, 1, member, everything=YES, submit=True)
        exported = do(record)
        assert cs.verify_record(exported, key=store.key).ok
    assert list(cs.read_record(exported).swaps) == list(cs.plan(pool).swaps)


def test_an_old_database_that_is_read_only_is_read_and_left_alone(tmp_path):
    path = tmp_path / "old.db"
    load_dump(f"sqlite:///{path}", V1)
    path.chmod(0o444)
    before, out = path.read_bytes(), tmp_path / "record.json"
    exported = held_to_permissions("consortium", "export", "Finished", "--db", path, "--out", out)
    assert exported.stderr == ""
    assert out.read_bytes() == (V1 / "record.json").read_bytes()
    assert (
        "read-only" in held_to_permissions("consortium", "cancel", "Running", "--db", path).stderr
    )
    assert path.read_bytes() == before


def test_the_planner_is_warned_of_what_an_old_record_gives_away(old_store):
    store, _ = old_store
    with opened(store, "Finished") as finished:
        status = planner_status.status(finished)
    about_tables, about_notes = status.warnings
    assert "Fir" in about_tables
    assert "goods" in about_tables
    assert "Fir" in about_notes
    assert "note" in about_notes
    with opened(store, drafts.create(store, "New", trio().without("Cedar"), start_now=True)) as new:
        assert planner_status.status(new).warnings == []


def test_old_enrolments_say_who_entered_them(old_store):
    store, _ = old_store
    with opened(store, "Finished") as finished, opened(store, "Running") as running:
        assert enrolment.enrolled_by_planner(running) == list(running.instance.participants)
        assert planner_status.status(finished).members[ALDER].enrolled_by == "member"
