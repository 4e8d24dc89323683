"""The live service, on loopback. Set CLEARSWAP_BENCH_DB to use an empty PostgreSQL database."""

import http.client
import json
import os
import subprocess
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np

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
from clearswap.consortium import drafts, invitations
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from clearswap.lab import Cell

MEMBERS = 200


def service() -> Figures:
    """Time many members answering at once, and then one very large round."""
    for old in WORK.glob("bench.db*"):
        old.unlink()
    db = os.environ.get("CLEARSWAP_BENCH_DB", str(WORK / "bench.db"))
    yield _simultaneous_answers(db)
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


def _simultaneous_answers(db: str) -> Figure:
    with closing(Store(db)) as store:
        pool = Cell(MEMBERS, 200, 0.1, 1).instance(0, 0)
        key = drafts.create(store, uuid.uuid4().hex, pool, start_now=True)
        with opened(store, key, write=True) as consortium:
            issued = [invitation.token for invitation in invitations.invite(consortium)]
    barrier, body = threading.Barrier(MEMBERS), json.dumps({"everything": "accept", "submit": True})

    def answer(token: str) -> tuple[int, float]:
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
            barrier.wait()
            began = time.perf_counter()
            connection.request("POST", "/api/me/rounds/1/answers", body, headers)
            return connection.getresponse().status, time.perf_counter() - began

    serve = [*CLEARSWAP, "serve", "--db", db, "--port", "0"]
    with subprocess.Popen(
        serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            port = urlsplit(server.stdout.readline().split()[-1]).port
            with ThreadPoolExecutor(MEMBERS) as threads:
                statuses, latencies = zip(*threads.map(answer, issued), strict=True)
        finally:
            server.terminate()
    errors, p95 = sum(status != 200 for status in statuses), np.percentile(latencies, 95)
    detail = (
        f"{errors} errors; 95th percentile {duration(p95)}, median {duration(np.median(latencies))}"
    )
    return Figure(f"{MEMBERS} members answering at the same instant", detail)
