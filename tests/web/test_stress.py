"""Separate server processes that race, and one that is killed while it writes."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

import clearswap as cs
from clearswap.consortium import drafts
from clearswap.consortium.service import opened
from tests.consortium.support import invite_all
from tests.support import upload
from tests.web.servers import bearer, client_for, forked

MEMBERS = 12


def start(store, name):
    pool = cs.Instance.from_holdings({f"m{i:02}": [f"{i}a", f"{i}b"] for i in range(MEMBERS)}, 0.01)
    key = drafts.create(store, name, pool, start_now=True)
    with opened(store, key, write=True) as consortium:
        return key, invite_all(consortium)


def test_answers_and_two_closes_race_in_two_processes(store, db):
    with (
        forked(db) as (_, one),
        forked(db) as (_, two),
        client_for(one) as a,
        client_for(two) as b,
    ):
        for race in range(6):
            key, members = start(store, f"race {race}")
            gate = threading.Barrier(MEMBERS + 2)

            def act(i, key=key, members=members, gate=gate, race=race):
                client = (a, b)[i % 2]
                gate.wait()
                if i >= MEMBERS:
                    time.sleep(0.02 * race)
                    return client.post(f"/api/consortia/{key}/rounds/1/close")
                body = {"everything": "accept", "proposals": {0: "reject", 1: "reject"}}
                return client.post(
                    "/api/me/rounds/1/answers", headers=bearer(members[i]), json=body
                )

            with ThreadPoolExecutor(MEMBERS + 2) as pool:
                *answers, first, second = pool.map(act, range(MEMBERS + 2))
            assert first.json()["round"] == 2
            assert second.json()["round"] == 2
            record = a.get(f"/api/consortia/{key}/export.json")
            kinds = [event["kind"] for event in record.json()["consortium"]["events"]]
            assert kinds.count("round-closed") == 1
            assert kinds.count("round-opened") == 2
            receipts = [reply.json()["receipt"] for reply in answers if reply.status_code == 200]
            assert cs.verify_record(upload(record.content), receipts).ok
            [closed] = cs.read_record(upload(record.content)).rounds
            for i, reply in enumerate(answers):
                own = closed.answers[closed.proposals.sides_of(f"m{i:02}")]
                assert reply.status_code == (409 if (own == cs.Answer.SILENT).all() else 200)


def write_until_killed(client, token, receipts, writing):
    with suppress(httpx.TransportError):
        for word in itertools.islice(itertools.cycle(["accept", "reject"]), 10_000):
            reply = client.post(
                "/api/me/rounds/1/answers", headers=bearer(token), json={"everything": word}
            )
            # The first answer after a restart may repeat the stored one, and write nothing.
            if (receipt := reply.json()["receipt"]) not in receipts:
                receipts.append(receipt)
                writing.set()


def test_fifty_kills_lose_no_acknowledged_answer(store, db):
    (key, members), receipts, delays = start(store, "kills"), [], random.Random(0)
    for _ in range(50):
        with (
            forked(db) as (server, link),
            client_for(link) as client,
            ThreadPoolExecutor(4) as pool,
        ):
            writing = threading.Event()
            writers = [
                pool.submit(write_until_killed, client, members[i], receipts, writing)
                for i in range(4)
            ]
            assert writing.wait(60)
            time.sleep(delays.uniform(0, 0.03))
            server.kill()
            assert [writer.result() for writer in writers] == [None] * 4
    with forked(db) as (_, link), client_for(link) as client:
        client.post(f"/api/consortia/{key}/rounds/1/close").raise_for_status()
        record = client.get(f"/api/consortia/{key}/export.json").content
    assert len(receipts) >= 50
    assert cs.verify_record(upload(record), receipts).ok
