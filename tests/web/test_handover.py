"""After the last round: agreements, and handing goods over."""

import html
import io
import zipfile

import pytest
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import drafts, tokens
from clearswap.consortium.enrolment import Terms
from clearswap.consortium.service import opened
from clearswap.web.app import create_app
from tests.consortium.support import invite_all, only_sqlite
from tests.support import cli, trio, upload
from tests.web.servers import bearer

SUM = "AB" * 32


@pytest.fixture
def users(store):
    """The planner, Alder, Birch and Cedar. Only Cedar has yet to accept."""
    key = drafts.create(
        store, "T", trio(), terms=Terms("<Trust>", "", "No <b>resale"), start_now=True
    )
    with opened(store, key, write=True) as consortium:
        issued = invite_all(consortium)
    app = create_app(store)
    clients = [
        TestClient(app, headers=bearer(t)) for t in (tokens.issue_for_planner(store), *issued)
    ]
    accept(*clients[1:3])
    return clients


def accept(*members):
    for member in members:
        member.post("/api/me/rounds/1/answers", json={"everything": "accept", "submit": True})


def enter(member, partner, where, **more):
    return member.post(f"/api/me/handovers/{partner}", json={"where": where} | more)


def test_each_side_sees_the_others_place_only_when_both_have_entered(users):
    planner, alder, birch, cedar = users
    assert enter(alder, 1, "Too early").status_code == 409
    accept(cedar)
    receipt = enter(alder, 1, "https://alder.test/x", sums={"trial.zip": SUM}).json()
    with_alder = birch.get("/api/me/handovers").json()[0]
    assert with_alder["partner_has_entered"]
    assert with_alder["partner_place"] is None
    enter(birch, 2, "For Cedar")
    assert "alder.test" not in birch.get("/api/me/handovers").text
    assert enter(birch, 0, " ").status_code == 400
    assert enter(birch, 0, "x", sums={"f": "12"}).status_code == 400
    assert enter(cedar, 0, "x").status_code == 404
    enter(birch, 0, "Shelf 9")
    place = {"where": "https://alder.test/x", "sums": {"trial.zip": SUM.lower()}}
    assert birch.get("/api/me/handovers").json()[0]["partner_place"] == place
    assert alder.get("/api/me/handovers").json()[0]["partner_place"]["where"] == "Shelf 9"

    birch.post("/api/me/handovers/0/problem", json={"text": "Wrong sum"}).raise_for_status()
    assert alder.get("/api/me/handovers").json()[0]["partner_problem"] == "Wrong sum"
    progress = planner.get("/api/consortia/1/handover")
    assert progress.json()["problems"] == [
        {"member": "Birch", "partner": "Alder", "text": "Wrong sum"}
    ]
    record = cedar.get("/api/me/record.json")
    assert cs.verify_record(
        upload(record.content), [receipt["signed"]], planner.get("/api/key").text
    )
    assert not any(
        text in record.text for text in ("alder.test", "Shelf", SUM.lower(), "Wrong sum")
    )
    assert "Shelf" not in progress.text
    for member, partner in ((alder, 1), (birch, 0)):
        member.post("/api/me/deliveries", json={"partner": partner, "step": "confirmed"})
    progress = planner.get("/api/consortia/1/handover").json()
    assert progress["pairs"] == 2
    assert progress["both_entered"] == 1
    assert progress["both_confirmed"] == 1
    assert progress["problems"] == []


@only_sqlite
def test_both_parties_and_the_planner_get_the_same_agreement(users, db, desk):
    planner, alder, birch, cedar = users
    assert alder.get("/api/me/agreements/1").status_code == 409
    accept(cedar)
    page = alder.get("/api/me/agreements/1").text
    assert page == birch.get("/api/me/agreements/0").text
    assert cedar.get("/api/me/agreements/0").status_code == 404
    archive = zipfile.ZipFile(io.BytesIO(planner.get("/api/consortia/1/agreements.zip").content))
    assert archive.namelist() == ["Alder+Birch.html", "Birch+Cedar.html"]
    cli("consortium", "handover", "T", "--agreements", "papers", "--db", db)
    assert archive.read("Alder+Birch.html") == page.encode()
    assert (desk / "papers/Alder+Birch.html").read_bytes() == page.encode()
    wanted = "<td>trial</td><td>imaging</td>", "pass them on", html.escape("No <b>resale")
    assert all(
        text in page for text in (*wanted, cs.fingerprint(trio()), "enrolled by the planner")
    )
    assert "Cedar" not in page


def test_a_deleted_consortium_is_gone_for_everyone(users):
    planner, alder, _, cedar = users
    assert planner.post("/api/consortia/1/delete").status_code == 409
    accept(cedar)
    enter(alder, 1, "Shelf 9")
    assert planner.post("/api/consortia/1/delete").status_code == 204
    assert alder.get("/api/me").status_code == 401
    assert planner.get("/api/consortia/1").status_code == 404
