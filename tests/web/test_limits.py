"""One member cannot fill the database, or everyone's record."""

import gzip

from clearswap.consortium import own_lists, rate_limit
from tests.web.clients import GOODS


def test_list_changes_are_rate_limited_for_each_member(enrolling, monkeypatch):
    monkeypatch.setattr(rate_limit, "MAX_CHANGES_PER_HOUR", 2)
    for member in ("Alder", "Birch"):
        replies = [
            enrolling[member].post("/api/me/list/corrections", json=[{"good": good}])
            for good in ("one", "two", "three")
        ]
        assert [reply.status_code for reply in replies] == [200, 200, 429]


def test_changes_of_place_are_rate_limited(finished, monkeypatch):
    monkeypatch.setattr(rate_limit, "MAX_CHANGES_PER_HOUR", 2)
    for shelf in range(6):
        reply = finished["Alder"].post("/api/me/handovers/1", json={"where": f"Shelf {shelf}"})
    assert reply.status_code == 429


def test_a_small_file_of_very_many_answers_is_refused(started):
    [first, *_] = started["Alder"].read("/api/me/rounds/1")
    row = f"1,Alder,{first['gives']},{first['partner_name']},{first['gets']},accepted\n"

    def send(rows):
        file = "answers.csv.gz", gzip.compress(row.encode() * rows)
        return started["Alder"].post("/api/me/rounds/1/workbook", files={"file": file})

    assert "10,004" in send(100_000).json()["detail"]
    assert started["Alder"].read("/api/me")["receipt"] is None
    assert send(2).status_code == 200


def test_a_list_that_is_too_long_is_refused(enrolling, monkeypatch):
    monkeypatch.setattr(own_lists, "MAX_ENTRIES", 2)
    reply = enrolling["Alder"].post("/api/me/list/corrections", json=[{"good": "third"}])
    assert reply.status_code == 400
    assert enrolling["Alder"].read("/api/me")["holdings"] == GOODS["Alder"]
