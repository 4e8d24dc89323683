"""Databases that release 524464e made open whole, and their exchanges go on.

`tests/fixtures/v2/README.md` says what they hold.
"""

import datetime
import json
import re

import pytest

import clearswap as cs
from tests.consortium.postoffice import post_office
from tests.released.support import load_dump, run_sql, service_on
from tests.support import FIXTURES, cli_json, upload
from tests.web.servers import bearer, serving, wait_until

V2 = FIXTURES / "v2"
KEY = (V2 / "key.txt").read_text(encoding="utf-8").strip()
LINKS = json.loads((V2 / "links.json").read_bytes())
REPLIES = json.loads((V2 / "replies.json").read_bytes())
PLANNER = LINKS["planner"]
NUMBERS = {"Finished": 1, "Running": 2, "Enrolling": 3}
MEMBERS = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
QUEUED_AT = "2026-01-05T09:00:00Z"
# These fields hold stored data, so a new key in them is a change and not an addition to the API.
DATA_FIELDS = {"event", "levels", "sums", "values"}


@pytest.fixture
def service(db):
    load_dump(db, V2)
    with service_on(db) as opened:
        yield opened


def token_of(consortium, member):
    return next(iter(LINKS["members"][consortium][member].values()))


def assert_same_facts(now, released, where):
    """A reply may gain fields, but each field that the release gave must be the same."""
    if isinstance(released, dict):
        for name, value in released.items():
            assert name in now, where
            if name in DATA_FIELDS:
                assert now[name] == value, f"{where} {name}"
            else:
                assert_same_facts(now[name], value, f"{where} {name}")
    elif isinstance(released, list):
        assert len(now) == len(released), where
        for position, value in enumerate(released):
            assert_same_facts(now[position], value, f"{where} {position}")
    elif isinstance(released, float):
        assert now == pytest.approx(released), where
    else:
        assert now == released, where


def assert_same_replies(service, token, released_replies, user):
    for path, released in released_replies.items():
        reply, where = service.client.get(path, headers=bearer(token)), f"{user} {path}"
        assert reply.status_code == released["status"], where
        if reply.is_success:
            body = reply.text if path.endswith(".csv") else reply.json()
            assert_same_facts(body, released["body"], where)


def export(service, consortium):
    return service.get(PLANNER, f"/api/consortia/{NUMBERS[consortium]}/export.json")


def assert_old_receipts_verify(service, consortium):
    """Check today's export against every receipt that the release gave, signed and bare."""
    receipts = [
        receipt[form]
        for replies in REPLIES["members"][consortium].values()
        for receipt in replies["/api/me/receipts"]["body"]
        for form in ("receipt", "signed")
    ]
    assert receipts
    verdict = cs.verify_record(upload(export(service, consortium).content), receipts, KEY)
    assert list(verdict.failures) == []


def finished_history(service, consortium):
    assert (
        service.get(PLANNER, f"/api/consortia/{NUMBERS[consortium]}").json()["state"] == "finished"
    )
    return cs.read_record(upload(export(service, consortium).content))


def handover(service, member, partner):
    handovers = service.get(token_of("Finished", member), "/api/me/handovers").json()
    [found] = (each for each in handovers if each["partner_name"] == partner)
    return found


def test_the_planner_sees_the_same(service):
    assert_same_replies(service, PLANNER, REPLIES["planner"], "planner")


@pytest.mark.parametrize("consortium", NUMBERS)
def test_every_link_shows_its_member_the_same(service, consortium):
    for member in MEMBERS:
        released = REPLIES["members"][consortium][member]
        for holder, token in LINKS["members"][consortium][member].items():
            assert_same_replies(service, token, released, f"{member} ({holder})")


def test_every_link_signs_in_to_its_page(service):
    for consortium in NUMBERS:
        for member in MEMBERS:
            page = service.client.post("/sign-in", data={"token": token_of(consortium, member)})
            assert page.status_code == 200
            assert page.url.path == "/me"
            assert member in page.text


def test_an_ended_link_stays_ended(service):
    [token] = LINKS["ended"]
    assert service.client.get("/api/me", headers=bearer(token)).status_code == 401


def test_the_key_and_the_records_are_the_same(service):
    finished = json.loads((V2 / "signed-record.json").read_bytes())
    running = json.loads((V2 / "running-record.json").read_bytes())
    assert service.verifier_key() == KEY
    assert export(service, "Finished").json() == finished
    assert export(service, "Running").json() == running
    for member in ("Alder", "Birch", "Cedar", "Elm"):
        assert service.get(token_of("Finished", member), "/api/me/record.json").json() == finished
    declined = bearer(token_of("Finished", "Fir"))
    assert service.client.get("/api/me/record.json", headers=declined).status_code == 409


def test_the_uploaded_files_and_their_previews_are_kept(service):
    service.client.post("/sign-in", data={"token": PLANNER})
    form = service.client.get("/consortia/3/tables").text
    assert "first-lists.csv" in form
    assert "people.csv" in form
    assert "first-lists.csv" in str(service.get(PLANNER, "/api/consortia/3").json()["preview"])
    own_list = service.get(token_of("Enrolling", "Alder"), "/api/me/list").json()
    assert "ours.csv" in str(own_list["preview"])


def test_queued_mail_reaches_the_right_addresses_with_their_own_links(db, monkeypatch):
    load_dump(db, V2)
    # Mail that has waited for a week is dropped, so date the queue as if it had just been left.
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    run_sql(db, f"UPDATE messages SET due = '{now}' WHERE due = '{QUEUED_AT}'")

    def is_all_sent():
        for consortium in NUMBERS:
            mail = cli_json("consortium", "status", consortium, "--db", db)["mail"]
            if mail["waiting"] or any(failure["will_retry"] for failure in mail["failures"]):
                return False
        return len(inbox) >= 7

    with post_office(monkeypatch) as inbox, serving(db):
        wait_until(is_all_sent)
    delivered = []
    with service_on(db) as service:
        for message in inbox:
            [token] = re.findall(r"https://swaps\.test/sign-in#(\S+)", message.get_content())
            overview = service.get(token, "/api/me").json()
            delivered.append(f"{message['To']}: {overview['member']} in {overview['consortium']}")
    assert sorted(delivered) == [
        "desk@birch.test: Birch in Enrolling",
        "desk@birch.test: Birch in Finished",
        "desk@birch.test: Birch in Running",
        "desk@cedar.test: Cedar in Enrolling",  # The invitation that had to wait.
        "desk@cedar.test: Cedar in Enrolling",  # The reminder.
        "desk@elm.test: Elm in Finished",
        "desk@elm.test: Elm in Running",
    ]


def test_the_hand_over_goes_on_to_its_end(service):
    birch = token_of("Finished", "Birch")
    assert handover(service, "Birch", "Alder")["partner_place"] is None
    service.post(birch, "/api/me/handovers/0", {"where": "https://birch.test/for-alder"})
    alders_place = handover(service, "Birch", "Alder")["partner_place"]
    birchs_place = handover(service, "Alder", "Birch")["partner_place"]
    assert alders_place["where"] == "https://files.alder.test/for-birch"
    assert birchs_place["where"] == "https://birch.test/for-alder"

    service.post(birch, "/api/me/handovers/3/problem", {"text": ""})
    for member, partner in [
        ("Alder", "Birch"),
        ("Birch", "Alder"),
        ("Birch", "Elm"),
        ("Elm", "Birch"),
    ]:
        confirmation = {"partner": MEMBERS.index(partner), "step": "confirmed"}
        service.post(token_of("Finished", member), "/api/me/deliveries", confirmation)
    progress = service.get(PLANNER, "/api/consortia/1/handover").json()
    assert progress["both_entered"] == 3
    assert progress["both_confirmed"] == 3
    assert progress["problems"] == []
    assert_old_receipts_verify(service, "Finished")


def test_the_open_round_goes_on_to_the_end(service):
    answers = "/api/me/rounds/2/answers"
    service.post(token_of("Running", "Elm"), answers, {"everything": "accept", "submit": True})
    service.post(token_of("Running", "Birch"), answers, {"partners": {3: "accept"}, "submit": True})
    history = finished_history(service, "Running")
    assert list(history.swaps) == [
        cs.Swap("Alder", "cohort", "Cedar", "trial"),
        cs.Swap("Alder", "cohort", "Birch", "assay"),
        cs.Swap("Birch", "assay", "Elm", "survey"),
    ]
    assert set(history.refusals) == {
        cs.Refusal("Cedar", "never-give", "genome"),
        cs.Refusal("Birch", "never-give", "imaging"),
    }
    assert_old_receipts_verify(service, "Running")


def test_a_round_that_fell_due_before_the_upgrade_closes_with_its_stored_answers(db):
    load_dump(db, V2)
    run_sql(db, f"UPDATE consortia SET deadline = '{QUEUED_AT}' WHERE name = 'Running'")
    with service_on(db) as service:
        birch = token_of("Running", "Birch")
        before = REPLIES["members"]["Running"]["Birch"]["/api/me/rounds/2"]["body"]
        now = service.get(birch, "/api/me/rounds/2").json()
        assert [row["answer"] for row in now] == [row["answer"] for row in before]
        assert "proposed" not in [row["status"] for row in now]
        assert service.get(birch, "/api/me/outlook").json()["gain_from_joining"] is not None
        assert_old_receipts_verify(service, "Running")


def test_enrolment_goes_on_to_the_end_with_the_members_own_lists(service):
    for member in ("Birch", "Cedar", "Elm"):
        terms_digest = REPLIES["members"]["Enrolling"][member]["/api/me"]["body"]["terms_digest"]
        joining = {"joins": True, "terms_digest": terms_digest}
        service.post(token_of("Enrolling", member), "/api/me/enrolment", joining)
    status = service.post(PLANNER, "/api/consortia/3/start").json()
    for member in status["waiting_for"]:
        answers = {"everything": "accept", "submit": True}
        service.post(token_of("Enrolling", member), "/api/me/rounds/1/answers", answers)
    history = finished_history(service, "Enrolling")
    assert cs.fingerprint(history.instance) == (
        "c25190a8ed0fc455496d9e175f94fab1c11213c75ed375fe1099234397a3c337"
    )
    assert list(history.swaps) == [
        cs.Swap("Alder", "assay", "Birch", "imaging"),
        cs.Swap("Alder", "Müller cohort", "Birch", "genome"),
        cs.Swap("Alder", "Müller cohort", "Elm", "survey"),
        cs.Swap("Birch", "genome", "Elm", "survey"),
        cs.Swap("Cedar", "assay", "Elm", "survey"),
    ]
    assert "herbarium" not in export(service, "Enrolling").text  # Only Fir listed it.
    assert_old_receipts_verify(service, "Enrolling")


def test_a_new_consortium_starts_beside_the_old_ones(db, desk):
    load_dump(db, V2)
    tables = "holdings.csv", "--competition", "levels.csv"
    status = cli_json("consortium", "create", "New", *tables, "--start", "--db", db)
    assert status["id"] == 4
    assert status["state"] == "round open"
