"""A live exchange of goods of different value, by files and through the API."""

import json

import pytest
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import drafts, enrolment, tokens
from clearswap.consortium.service import opened
from clearswap.web.app import create_app
from tests.consortium.support import ALDER, BIRCH, invite_all, record
from tests.consortium.test_record import fault
from tests.support import EXAMPLES, alder_and_birch, cli, cli_json, trio
from tests.web.servers import bearer


def test_a_member_sees_its_gain_and_what_rejecting_closes(store):
    client, planner = TestClient(create_app(store)), bearer(tokens.issue_for_planner(store))
    files = {"holdings": (EXAMPLES / "values.csv").read_bytes()}
    form = {"name": "V", "competition": "0.1", "value_column": "value"}
    refused = client.post(
        "/api/consortia", headers=planner, files=files, data=form | {"protocol": "clear"}
    )
    assert '"max-swaps" in the field protocol' in refused.json()["detail"]
    made = client.post("/api/consortia", headers=planner, files=files, data=form).json()
    assert made["protocol"] == "max-swaps"
    assert made["fingerprint"] == cs.fingerprint(alder_and_birch())
    with opened(store, "V", write=True) as consortium:
        issued = invite_all(consortium)
    alder, birch = bearer(issued[ALDER]), bearer(issued[BIRCH])
    assert client.get("/api/me", headers=birch).json()["values"] == {"mid": "2"}

    client.post("/api/consortia/1/start?enrol_all=true", headers=planner).raise_for_status()
    overview = client.get("/api/me", headers=birch).json()
    assert overview["closed_by_rejecting"] == ["small"]
    assert overview["partners"][0]["gain"] == 2.8
    [proposal] = client.get("/api/me/rounds/1", headers=alder).json()
    assert proposal["gives"] == "big"
    assert proposal["gain"] == 1.7
    for who, word in ((alder, "reject"), (birch, "accept")):
        answer = {"everything": word, "submit": True}
        client.post("/api/me/rounds/1/answers", headers=who, json=answer).raise_for_status()
    assert client.get("/api/me/why?good=mid", headers=alder).json()["code"] == "ceiling"
    with opened(store, "V") as consortium:
        assert consortium.state == "finished"
        assert len(consortium.history.rounds) == 1
        assert cs.verify_record(record(consortium)).ok


def test_new_tables_can_change_the_protocol_and_the_record_says_so(store):
    drafts.create(store, "T", trio())
    with opened(store, "T", write=True) as consortium:
        drafts.revise(consortium, alder_and_birch())
        drafts.revise(consortium, trio())
        enrolment.start(consortium, enrol_all=True)
    with opened(store, "T") as consortium:
        assert consortium.history.protocol == "max-swaps"
        assert cs.verify_record(record(consortium)).ok
        data = json.loads(record(consortium).data)
    changes = [event["data"].pop("protocol", None) for event in data["consortium"]["events"][1:3]]
    assert changes == ["max-swaps", None]
    assert "a different protocol" in fault(data)


def test_two_consortia_on_one_instance_keep_their_own_protocols(desk, db):
    given = EXAMPLES / "airlines-top5.csv", "--competition=overlap", "--start", "--db", db
    assert cli_json("consortium", "create", "A", *given)["proposals"] == 101
    assert cli_json("consortium", "create", "B", *given, "--protocol=max-swaps")["proposals"] == 118
    error = cli("consortium", "create", "C", *given, "--protocol=os:getcwd", code=2).stderr
    assert "give --protocol clear, clear-fast, clear-even or max-swaps" in error


@pytest.mark.parametrize(("who", "code"), [([], 2), (["--member=Alder"], 0)])
def test_a_rejection_by_file_must_say_whose_it_is(desk, who, code):
    given = EXAMPLES / "values.csv", "--competition=0.1", "--value-column=value"
    cli("consortium", "create", "V", *given, "--start")
    (desk / "r.csv").write_text(
        "member_a,good_a,member_b,good_b,status\nAlder,big,Birch,mid,rejected"
    )
    result = cli("consortium", "decide", "V", "r.csv", *who, code=code)
    assert ("sets ceilings" in result.stderr) == bool(code)
