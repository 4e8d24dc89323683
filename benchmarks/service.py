"""The live service, on loopback. Set CLEARSWAP_BENCH_DB to use an empty PostgreSQL database."""

import http.client
import json
import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import cycle
from urllib.parse import urlsplit

import numpy as np

import clearswap as cs
from benchmarks.measure import (
    CLEARSWAP,
    WORK,
    Figure,
    Figures,
    against,
    duration,
    process,
    table,
)
from clearswap.consortium import cancellation, drafts, invitations, tokens
from clearswap.consortium.service import opened
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.store import Store
from clearswap.lab import Cell
from clearswap.model.errors import collect_warnings

MEMBERS, IDLE_ANSWERS = 200, 200
VALUED_TABLE = "wells.csv"
_ANSWERS = "/api/me/rounds/1/answers"


def service() -> Figures:
    """Time many members answering at once, answers during a long plan, and one very large round."""
    for old in WORK.glob("bench.db*"):
        old.unlink()
    db = os.environ.get("CLEARSWAP_BENCH_DB", str(WORK / "bench.db"))
    yield _simultaneous_answers(db)
    if path := table(VALUED_TABLE):
        with collect_warnings():
            valued = cs.read_instance(path, "overlap", options=cs.ReadOptions(value_column="value"))
        yield from _during_a_plan(db, valued)
    if path := table("drug-patents.csv"):
        given, name = [path, "--competition", "overlap"], uuid.uuid4().hex
        planned, _ = process(*CLEARSWAP, "plan", *given, "--out", "open.csv")
        (WORK / "filled.csv").write_text(
            (WORK / "open.csv").read_text().replace(",proposed", ",accepted")
        )
        steps = [
            process(*CLEARSWAP, "consortium", *step, "--db", db, repeats=1)
            for step in (["create", name, *given, "--start"], ["decide", name, "filled.csv"])
        ]
        seconds, memory = sum(step[0] for step in steps), max(step[1] for step in steps)
        work = "A round of `drug-patents.csv` opened, answered and closed, against `plan`"
        yield Figure(work, against(seconds, planned), seconds / planned, most=10)
        yield Figure("Its peak memory, against 2,000 MB", f"{memory:.0f} MB", memory / 2000, most=1)


@contextmanager
def _serving(db: str) -> Iterator[int]:
    """Run a server, and yield its port."""
    serve = [*CLEARSWAP, "serve", "--db", db, "--port", "0"]
    with subprocess.Popen(
        serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            yield urlsplit(server.stdout.readline().split()[-1]).port
        finally:
            server.terminate()


def _request(port: int, token: str, path: str, body: object = None) -> tuple[bool, float]:
    """Post `body`, or get the path if there is none. Returns whether that failed, and its time."""
    headers = {
        "Authorization": f"Bearer {token}",
        "Cookie": f"clearswap={token}",
        "Content-Type": "application/json",
    }
    method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=1800)) as connection:
        began = time.perf_counter()
        connection.request(method, path, data, headers)
        reply = connection.getresponse()
        reply.read()
        return reply.status != 200, time.perf_counter() - began


def _all_at_once(port: int, issued: list[str], path: str, body: object = None) -> str:
    barrier = threading.Barrier(len(issued))

    def send(token: str) -> tuple[bool, float]:
        barrier.wait()
        return _request(port, token, path, body)

    with ThreadPoolExecutor(len(issued)) as threads:
        errors, times = zip(*threads.map(send, issued), strict=True)
    median, p95 = map(duration, np.percentile(times, [50, 95]))
    return f"{sum(errors)} errors; 95th percentile {p95}, median {median}"


def _invited(store: Store, instance: cs.Instance, start_now: bool) -> tuple[int, list[str]]:
    """Store a consortium, and return its number and its members' tokens."""
    key = drafts.create(store, uuid.uuid4().hex, instance, start_now=start_now)
    with opened(store, key, write=True) as consortium:
        consortium.delete(schema.jobs)  # So that the server begins idle.
        return key, [invitation.token for invitation in invitations.invite(consortium)]


def _simultaneous_answers(db: str) -> Figure:
    with closing(Store(db)) as store:
        _, issued = _invited(store, Cell(MEMBERS, 200, 0.1, 1).instance(0, 0), start_now=True)
    with _serving(db) as port:
        detail = _all_at_once(port, issued, _ANSWERS, {"everything": "accept", "submit": True})
    return Figure(f"{MEMBERS} members answering at the same instant", detail)


def _during_a_plan(db: str, valued: cs.Instance) -> Figures:
    """Answer in a small consortium while a large one is planned, and then open all its pages."""
    with closing(Store(db)) as store, _serving(db) as port, ThreadPoolExecutor() as threads:
        _, others = _invited(store, Cell(20, 50, 0.3, 1).instance(0, 0), start_now=True)
        key, issued = _invited(store, valued, start_now=False)
        changes = ((token, word) for word in cycle(["accept", "reject"]) for token in others)

        def answer() -> float:
            token, word = next(changes)
            has_failed, seconds = _request(port, token, _ANSWERS, {"everything": word})
            if has_failed:
                sys.exit("An answer was refused.")
            time.sleep(0.02)
            return seconds

        def stored_jobs() -> list[object]:
            with opened(store, key) as consortium:
                return list(consortium.select(schema.jobs, "kind", "subject", "queued"))

        idle = np.percentile([answer() for _ in range(IDLE_ANSWERS)][len(others) :], 95)
        path = f"/api/consortia/{key}/start?enrol_all=true"
        starting = threads.submit(_request, port, tokens.issue_for_planner(store), path, {})
        times = []
        while not starting.done():
            times.append(answer())
        busy = np.percentile(times, 95)
        work = f"Answers while `{VALUED_TABLE}` is planned, against idle: 95th percentile"
        yield Figure(work, against(busy, idle), busy / idle, most=3)
        before = stored_jobs()
        detail = _all_at_once(port, issued, "/me")
        started = len(set(stored_jobs()) - set(before))
        yield Figure(f"Its {len(issued)} first pages at once", f"{detail}; {started} plans started")
        with opened(store, key, write=True) as consortium:
            cancellation.cancel(consortium)
        cancellation.delete(store, key)
