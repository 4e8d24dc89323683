"""Planning as a job: who waits for it, what is refused meanwhile, and what a failure loses."""

import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import anyio
import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import clock, drafts, jobs, rounds, workers
from clearswap.consortium.jobs import JobKind
from clearswap.consortium.service import opened
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.store import Store
from clearswap.model.progress import report_progress
from clearswap.protocols import Exchange
from clearswap.web import waiting
from tests.consortium.support import advance_clock, record
from tests.support import cli, cli_json, trio, upload
from tests.web.clients import PARTICIPANTS, Service, hidden_fields
from tests.web.servers import bearer, wait_until

ACCEPT = {"everything": "accept", "submit": True}


class Gate:
    """Holds the server's jobs back until it is opened, and counts them."""

    def __init__(self):
        self.is_open, self.is_reached, self.calls = threading.Event(), threading.Event(), 0

    def __call__(self, function):
        self.calls += 1
        self.is_reached.set()
        assert self.is_open.wait(60)
        return workers.call_in_worker(function)


@contextmanager
def held_jobs(monkeypatch):
    gate = Gate()
    with monkeypatch.context() as patch, ThreadPoolExecutor(60) as gate.threads:
        patch.setattr(waiting, "call_in_worker", gate)
        patch.setattr(waiting, "PAGE_SECONDS", 0)
        try:
            yield gate
        finally:
            gate.is_open.set()


def verified_kinds(consortium, *receipts):
    exported = consortium.planner.get(f"{consortium.api}/export.json")
    assert cs.verify_record(upload(exported.content), receipts).failures == ()
    return [event["kind"] for event in exported.json()["consortium"]["events"]]


def test_the_server_itself_never_plans(enrolling, monkeypatch):
    monkeypatch.setattr(Exchange, "resume", None)
    enrolling.start()
    assert "Your gain from joining is" in enrolling["Alder"].page("/me")
    assert enrolling["Alder"].read("/api/me/why?partner=Birch")["text"]
    assert "Alder" in enrolling.planner.page(f"{enrolling.path}/export.html")
    enrolling.accept_all()
    assert enrolling.planner.read(enrolling.api)["state"] == "finished"


def test_while_the_start_is_planned(enrolling, monkeypatch):
    planner, start = enrolling.planner, f"{enrolling.path}/start"
    enrolling.join(*PARTICIPANTS)
    form = hidden_fields(planner.page(start))
    with held_jobs(monkeypatch) as gate:
        planner.submit(start, form)
        planner.submit(start, form)
        by_api = gate.threads.submit(planner.change, f"{enrolling.api}/start")
        assert gate.is_reached.wait(60)
        for reply in (planner.get(enrolling.path), enrolling["Alder"].get("/me")):
            assert "Round 1 is being planned" in reply.text
            assert "<progress" in reply.text
            assert "refresh" in reply.headers
        assert planner.read(enrolling.api)["state"] == "enrolling"
        for path, body in (("enrolment", {"joins": False}), ("list/corrections", [{"good": "x"}])):
            assert enrolling["Alder"].post(f"/api/me/{path}", json=body).status_code == 409
        assert planner.post(f"{enrolling.api}/set-up", json={"terms": "New"}).status_code == 409
        verified_kinds(enrolling)
        assert not by_api.done()
    assert by_api.result().json()["state"] == "round open"
    planner.submit(start, form)
    assert verified_kinds(enrolling).count("round-opened") == 1
    assert "refresh" not in planner.get(enrolling.path).headers


def test_progress_is_stored_and_only_the_planner_reads_its_stage(enrolling, monkeypatch):
    def half_done(function):
        report_progress("7 swaps so far", 0.5)
        return gate(function)

    monkeypatch.setattr(jobs, "RENEWAL_SECONDS", 0.01)
    with held_jobs(monkeypatch) as gate, monkeypatch.context() as patch:
        patch.setattr(waiting, "call_in_worker", half_done)
        starting = gate.threads.submit(enrolling.start)
        wait_until(lambda: "7 swaps so far" in enrolling.planner.page(enrolling.path))
        for member in ("Alder", "Dogwood"):
            assert 'value="0.5"' in enrolling[member].page("/me")
            assert "7 swaps" not in enrolling[member].page("/me")
    starting.result()


def test_a_rounds_time_starts_when_it_opens(service, monkeypatch):
    pool = service.invite(round_hours=1)
    with held_jobs(monkeypatch) as gate:
        starting = gate.threads.submit(pool.planner.change, f"{pool.api}/start?enrol_all=true")
        assert gate.is_reached.wait(60)
        advance_clock(monkeypatch, hours=5)
    assert starting.result().json()["deadline"] == clock.timestamp(3600)


def test_cancelling_while_the_next_round_is_planned_keeps_the_closed_rounds_swaps(
    started, monkeypatch
):
    started.answer("Alder", everything="accept")
    started.answer("Birch", everything="accept")
    with held_jobs(monkeypatch) as gate:
        closing = gate.threads.submit(started.planner.change, f"{started.api}/rounds/1/close")
        assert gate.is_reached.wait(60)
        assert started["Cedar"].post("/api/me/rounds/1/answers", json=ACCEPT).status_code == 409
        assert "remain valid: 2" in started.planner.page(f"{started.path}/cancel")
        started.planner.confirm(f"{started.path}/cancel")
        assert closing.result().json()["state"] == "cancelled"
    assert started.planner.read(started.api)["swaps"] == 2
    assert verified_kinds(started)[-2:] == ["round-closed", "cancelled"]


@pytest.mark.parametrize(
    ("compute", "cause"),
    [
        (partial(bytearray, sys.maxsize // 2), "there was not enough memory"),
        (partial(os._exit, 9), "its process ended unexpectedly"),
        (partial(int, "x"), "an unexpected RuntimeError"),
    ],
)
def test_a_failed_job_is_shown_loses_no_answer_and_can_be_retried(
    started, monkeypatch, compute, cause
):
    prepare = rounds.prepare_next
    with monkeypatch.context() as patch:
        patch.setattr(rounds, "prepare_next", lambda *job: replace(prepare(*job), compute=compute))
        replies = [started[m].change("/api/me/rounds/1/answers", ACCEPT) for m in PARTICIPANTS]
        assert cause in started.planner.page(started.path)
        assert cause in started.planner.post(f"{started.api}/retry").json()["detail"]
    assert "Planning has stopped" in started["Alder"].page("/me")
    assert cause not in started["Alder"].page("/me")
    started.planner.submit(f"{started.path}/retry")
    status = started.planner.read(started.api)
    assert (status["state"], status["swaps"], status["failed_jobs"]) == ("finished", 6, [])
    verified_kinds(started, *(reply.json()["receipt"] for reply in replies))


def test_a_start_that_fails_changes_nothing(enrolling, monkeypatch):
    before = enrolling.planner.read(enrolling.api)["head"]
    with monkeypatch.context() as patch:
        patch.setattr(waiting, "call_in_worker", lambda _: bytearray(sys.maxsize // 2))
        reply = enrolling.planner.post(f"{enrolling.api}/start?enrol_all=true")
    assert "could not start: there was not enough memory" in reply.json()["detail"]
    assert enrolling.planner.read(enrolling.api)["head"] == before
    enrolling.start()
    assert enrolling.planner.read(enrolling.api)["failed_jobs"] == []


def test_first_pages_start_no_plan_and_show_the_rest_without_the_gain(started, monkeypatch):
    with held_jobs(monkeypatch) as gate:
        pages = list(gate.threads.map(lambda m: started[m].page("/me"), PARTICIPANTS * 3))
        assert all("has not been worked out yet" in page for page in pages)
        assert all("Answer your 4 proposals" in page for page in pages)
        gate.is_open.set()
        gains = [started[m].read("/api/me/outlook")["gain_from_joining"] for m in PARTICIPANTS]
    exported = upload(started.planner.get(f"{started.api}/export.json").content)
    history = cs.plan(cs.read_record(exported).instance, "clear-even")
    assert gains == [float(gain) for gain in cs.joining_gains(history).values()]
    assert gate.calls == 1


def test_the_report_is_written_once_and_its_page_asks_again(started, monkeypatch):
    with held_jobs(monkeypatch) as gate:
        reply = started.planner.get(f"{started.path}/export.html")
        assert reply.status_code == 202
        assert "refresh" in reply.headers
        gate.is_open.set()
        report = started.planner.page(f"{started.api}/export.html")
        assert started.planner.page(f"{started.path}/export.html") == report
    assert gate.calls == 1


def test_only_so_many_rounds_are_planned_at_once(service, monkeypatch):
    pools = [service.invite(name=name) for name in "ABC"]
    with held_jobs(monkeypatch) as gate:
        paths = [f"{pool.api}/start?enrol_all=true" for pool in pools]
        starts = gate.threads.map(service.planner.change, paths)
        wait_until(
            lambda: all(row["is_planning"] for row in service.planner.read("/api/consortia"))
        )
        wait_until(lambda: gate.calls == 2)
        service.app.state.runner.wake(JobKind.START)
        service.planner.read("/api/consortia")
        assert gate.calls == 2
    assert [reply.json()["round"] for reply in starts] == [1, 1, 1]


def test_requests_that_wait_for_a_round_hold_no_thread(started, service, monkeypatch):
    monkeypatch.setattr(waiting, "_WRITING_THREADS", 1)
    service = Service(service.app.state.store, None)
    planner = service.planner
    with planner, held_jobs(monkeypatch) as gate:
        close = partial(planner.change, f"{started.api}/rounds/1/close")
        closes = [gate.threads.submit(close) for _ in range(3)]
        wait_until(lambda: planner.read(started.api)["planning"])
        planner.change(f"{started.api}/set-up", {"organiser": "The Trust"})
        assert not any(each.done() for each in closes)
        gate.is_open.set()
        assert [each.result().json()["round"] for each in closes] == [2, 2, 2]


def test_answers_that_wait_past_the_deadline_count_and_block_no_reader(store, monkeypatch):
    service = Service(store, None)
    pool, runner = service.invite(round_hours=1), service.app.state.runner
    pool.start()
    alder, body = bearer(pool["Alder"].token), {"everything": "accept"}

    async def use_two_threads():
        anyio.to_thread.current_default_thread_limiter().total_tokens = 2

    with TestClient(service.app) as client, ThreadPoolExecutor(16) as threads:
        client.portal.call(use_two_threads)
        send = partial(client.post, "/api/me/rounds/1/answers", headers=alder)
        with opened(store, "Pool", write=True):
            in_time = [threads.submit(send, json=body) for _ in range(14)]
            wait_until(lambda: len(runner.answers_in_progress) == 14)
            assert client.head("/health").status_code == 200
            assert client.get("/api/me", headers=alder).json()["round"] == 1
            advance_clock(monkeypatch, hours=2)
            late = threads.submit(send, json={"everything": "reject"})
        assert {each.result().status_code for each in in_time} == {200}
        assert late.result().status_code == 409
        assert client.get("/api/me", headers=alder).json()["round"] == 2
    assert {row["answer"] for row in pool["Alder"].read("/api/me/rounds/1")} == {"accept"}
    verified_kinds(pool, in_time[0].result().json()["receipt"])


@pytest.mark.parametrize("closer", ["the deadline", "the planner"])
def test_an_answer_that_arrived_in_time_outranks_a_closing_by_another_process(
    service, monkeypatch, closer
):
    """The closing gets the lock first, and its plan is under way before the answer is stored."""
    pool = service.invite(round_hours=1)
    pool.start()
    pool.answer("Birch", everything="accept")
    arrived = clock.unix_time()
    with held_jobs(monkeypatch) as gate:
        if closer == "the deadline":
            advance_clock(monkeypatch, hours=2)
            opening = gate.threads.submit(pool.planner.get, pool.api)
        else:
            opening = gate.threads.submit(pool.planner.post, f"{pool.api}/rounds/1/close")
        assert gate.is_reached.wait(60)
        with monkeypatch.context() as patch:
            patch.setattr(clock, "arrival", lambda: arrived)
            receipt = pool["Alder"].change("/api/me/rounds/1/answers", {"everything": "accept"})
    assert opening.result().json()["swaps"] == 2
    offered = {row["partner_name"] for row in pool["Alder"].read("/api/me/rounds/2")}
    assert offered == {"Cedar"}
    verified_kinds(pool, receipt.json()["receipt"])


def test_a_change_of_mind_that_arrived_before_the_last_submission_keeps_the_round_open(
    started, monkeypatch
):
    arrived = clock.unix_time()
    with held_jobs(monkeypatch) as gate:
        accepting = gate.threads.submit(started.accept_all)
        assert gate.is_reached.wait(60)
        with monkeypatch.context() as patch:
            patch.setattr(clock, "arrival", lambda: arrived)
            started.answer("Alder", submit=False)
        accepting.result()
    assert started.planner.read(started.api)["waiting_for"] == ["Alder"]
    assert "round-closed" not in verified_kinds(started)


def closed_but_unplanned(store):
    key = drafts.create(store, "T", trio(), round_hours=1, start_now=True)
    with jobs.deferred(), opened(store, key, write=True) as consortium:
        rounds.close(consortium, 1)


def change_job(store, **values):
    with store.transaction(write=True) as connection:
        connection.execute(sa.update(schema.jobs).filter_by(kind="round").values(values))


def test_after_a_deadline_other_processes_get_time_to_store_their_answers(store, monkeypatch):
    drafts.create(store, "T", trio(), round_hours=1, start_now=True)
    advance_clock(monkeypatch, hours=1, seconds=1)
    monkeypatch.setattr(rounds, "GRACE_SECONDS", 600)
    with jobs.deferred(), opened(store, "T", write=True) as consortium:
        assert consortium.planning_job
    assert not jobs.run_next(store, jobs.PLANNING)


def test_a_plan_whose_lease_was_taken_over_is_not_committed(store, db):
    closed_but_unplanned(store)

    def slowly(compute):
        with closing(Store(db)) as other:
            assert not jobs.run_next(other, jobs.PLANNING)
            wait_until(
                lambda: change_job(other, leased_until=0) or jobs.run_next(other, jobs.PLANNING)
            )
        return compute()

    assert jobs.run_next(store, jobs.PLANNING, call=slowly)
    with opened(store, "T") as consortium:
        assert consortium.round == 2
        assert not jobs.failed(consortium)
        assert cs.verify_record(record(consortium)).ok


def test_commands_resume_a_job_after_a_crash_but_not_for_ever(desk):
    with closing(Store("clearswap.db")) as store:
        closed_but_unplanned(store)
        change_job(store, lease="another", leased_until=time.time() + 600)
        assert "Round 2 is being planned" in cli("consortium", "status", "T").stdout
        change_job(store, leased_until=0, attempts=jobs.MAX_ATTEMPTS)
        assert "lost 3 times; try again with" in cli("consortium", "status", "T").stderr
        assert cli_json("consortium", "retry", "T")["round"] == 2
        with jobs.deferred(), opened(store, "T", write=True) as consortium:
            rounds.close(consortium, 2)
        change_job(store, lease="another", leased_until=0, attempts=1)
    assert cli_json("consortium", "status", "T")["planning"] is None
