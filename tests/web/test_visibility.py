"""What a signed-in member may learn and do, by its part in the exchange and by its state."""

import pytest
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import drafts, tokens
from clearswap.consortium.service import opened
from clearswap.web.app import create_app
from tests.consortium.support import invite_all
from tests.support import upload
from tests.web.servers import bearer

# Alder and Birch both want Cedar's imaging and have only assay to give. Alder comes first.
HOLDINGS = {
    "Alder": ["assay"],
    "Birch": ["assay"],
    "Cedar": ["imaging"],
    "Declines": ["survey"],
    "Undecided": ["trial"],
}
ACCEPT_ALL = {"everything": "accept", "submit": True}


@pytest.fixture
def users(store):
    """A client for the planner and one for each member, before the start."""
    pool = cs.Instance.from_holdings(HOLDINGS, 0.1)
    key = drafts.create(store, "Pool", pool)
    with opened(store, key, write=True) as consortium:
        issued = dict(zip(pool.members, invite_all(consortium), strict=True))
    issued["planner"] = tokens.issue_for_planner(store)
    app = create_app(store)
    clients = {
        name: TestClient(app, headers=bearer(token), cookies={"clearswap": token})
        for name, token in issued.items()
    }
    for name in ("Alder", "Birch", "Cedar", "Declines"):
        clients[name].post("/api/me/enrolment", json={"joins": name != "Declines"})
    return clients


def start(users):
    users["planner"].post("/api/consortia/1/start").raise_for_status()


def finish(users):
    for name in ("Alder", "Cedar"):
        users[name].post("/api/me/rounds/1/answers", json=ACCEPT_ALL).raise_for_status()


def cancel(users):
    users["planner"].post("/api/consortia/1/cancel").raise_for_status()


def who_gets(users, path):
    statuses = {name: users[name].get(path).status_code for name in HOLDINGS}
    assert set(statuses.values()) <= {200, 409}
    return [name for name, status in statuses.items() if status == 200]


@pytest.mark.parametrize("path", ["/api/me/record.json", "/me/record.json"])
@pytest.mark.parametrize("end", [finish, cancel])
def test_the_record_goes_only_to_participants_and_only_at_the_end(users, path, end):
    assert who_gets(users, path) == []
    start(users)
    assert who_gets(users, path) == []
    end(users)
    assert who_gets(users, path) == ["Alder", "Birch", "Cedar"]
    assert cs.verify_record(upload(users["Birch"].get(path).content)).ok


def test_an_exchange_cancelled_before_its_start_has_no_record(users):
    cancel(users)
    assert who_gets(users, "/api/me/record.json") == []


@pytest.mark.parametrize("path", ["/api/me/why?good=assay", "/api/me/outlook", "/api/me/rounds/1"])
def test_only_participants_can_ask_about_the_plan(users, path):
    assert who_gets(users, path) == []
    start(users)
    assert who_gets(users, path) == ["Alder", "Birch", "Cedar"]


def test_only_participants_can_answer(users):
    start(users)
    for name in ("Declines", "Undecided"):
        assert users[name].post("/api/me/rounds/1/answers", json=ACCEPT_ALL).status_code == 409
        assert users[name].post("/api/me/enrolment", json={"joins": True}).status_code == 409


def test_why_does_not_say_whom_a_partner_swaps_with_until_the_end(users):
    def birch_asks():
        return users["Birch"].get("/api/me/why?partner=Cedar").json()

    start(users)
    assert birch_asks()["code"] == "gave-everything"
    assert birch_asks()["members"] == ["Cedar"]
    assert "Alder" not in birch_asks()["text"]
    finish(users)
    assert birch_asks()["code"] == "tight"
    assert birch_asks()["members"] == ["Birch", "Alder"]


def test_a_members_lists_hold_only_what_concerns_it(users):
    start(users)
    rules = [{"rule": "never-with", "subject": "Birch"}]
    users["Alder"].post("/api/me/rounds/1/answers", json={"refusals": rules}).raise_for_status()
    finish(users)
    birch = users["Birch"]
    receipts = birch.get("/api/me/receipts").json()
    assert [entry["text"] for entry in receipts] == ["Birch: link-issued", "Birch: joined"]
    assert birch.get("/api/me").json()["standing_refusals"] == []
    assert birch.get("/api/me/deliveries").json() == []
    assert len(birch.get("/api/me/swaps.csv").text.splitlines()) == 1


def test_a_member_can_tick_off_only_its_own_copies(users):
    start(users)
    finish(users)
    ticks = {"partner": 2, "step": "delivered", "goods": ["assay"]}
    assert users["Birch"].post("/api/me/deliveries", json=ticks).status_code == 400
    assert users["Alder"].post("/api/me/deliveries", json=ticks).status_code == 200


def test_a_new_link_ends_the_old_one_and_no_other(users):
    users["planner"].post("/api/consortia/1/invitations?member=0").raise_for_status()
    assert users["Alder"].get("/api/me").status_code == 401
    assert users["Birch"].get("/api/me").status_code == 200
