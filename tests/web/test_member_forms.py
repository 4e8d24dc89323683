"""A form on a member's page stores what the member chose, and consents to nothing more."""

from tests.web.clients import hidden_fields


def answers(client):
    """In round 1, where the first two proposals of Alder are with Birch."""
    return [proposal["answer"] for proposal in client.read("/api/me/rounds/1")]


def refused_partners(client):
    return [refusal["subject"] for refusal in client.read("/api/me")["pending_refusals"]]


def values(client):
    return {entry["good"]: entry["value"] for entry in client.read("/api/me/list")["entries"]}


def test_declining_on_the_page_declines(enrolling):
    enrolling["Alder"].submit("/me/enrolment", {"joins": "false"})
    assert enrolling["Alder"].read("/api/me")["enrolment"] == "declined"


def test_joining_from_a_page_with_old_terms_is_refused(enrolling):
    alder = enrolling["Alder"]
    old_form = hidden_fields(alder.page("/me"))
    enrolling.planner.change(f"{enrolling.api}/set-up", {"terms": "No resale"})
    alder.submit("/me/enrolment", old_form | {"joins": "true"}, status=409)
    assert alder.read("/api/me")["enrolment"] == "undecided"
    alder.submit("/me/enrolment", hidden_fields(alder.page("/me")) | {"joins": "true"})
    assert alder.read("/api/me")["enrolment"] == "joined"


def test_clearing_the_tick_removes_a_good_with_its_value(enrolling):
    enrolling.correct_list("Alder", {"good": "assay", "value": 3})
    row = {"good.1": "assay", "was_held.1": "1", "value.1": "3"}
    enrolling["Alder"].submit("/me/list/corrections", row)
    assert values(enrolling["Alder"]) == {"atlas": None}


def test_typing_a_listed_good_again_keeps_its_value(enrolling):
    enrolling.correct_list("Alder", {"good": "assay", "value": 3})
    enrolling["Alder"].submit("/me/list/corrections", {"more": "assay"})
    assert values(enrolling["Alder"])["assay"] == "3"


def test_submitting_without_the_rest_accepts_nothing_more(started):
    reply = started["Alder"].submit("/me/rounds/1", {"line.0": "accept", "finish": "leave"})
    started["Alder"].confirm(reply.headers["location"])
    assert answers(started["Alder"]) == ["accept", "unanswered", "unanswered", "unanswered"]
    assert started["Alder"].read("/api/me")["submitted"]


def test_accepting_the_rest_keeps_a_rejection(started):
    reply = started["Alder"].submit("/me/rounds/1", {"line.0": "pairing", "finish": "accept"})
    started["Alder"].confirm(reply.headers["location"])
    assert answers(started["Alder"]) == ["reject", "accept", "accept", "accept"]


def test_one_answer_for_all_covers_only_what_the_search_matches(started):
    started["Alder"].submit("/me/rounds/1", {"view": "?q=Birch", "all": "accept"})
    assert answers(started["Alder"]) == ["accept", "accept", "unanswered", "unanswered"]


def test_a_refusal_stays_until_the_member_takes_it_back(started):
    alder = started["Alder"]
    for partner in ("Birch", "Cedar"):
        alder.submit("/me/rounds/1/refusals", {"rule": "never-with", "subject": partner})
    alder.submit("/me/rounds/1/answers", {"everything": "accept"})
    assert refused_partners(alder) == ["Birch", "Cedar"]
    assert answers(alder) == ["reject"] * 4
    alder.submit("/me/rounds/1/refusals", {"rule": "never-with", "subject": "Birch", "undo": True})
    assert refused_partners(alder) == ["Cedar"]


def test_the_next_page_shows_only_the_receipt_of_that_form(enrolling):
    alder = enrolling["Alder"]
    page = alder.page(alder.submit("/me/enrolment", {"joins": "true"}).headers["location"])
    receipts = [entry["receipt"] for entry in alder.read("/api/me/receipts")]
    assert [receipt for receipt in receipts if receipt in page] == receipts[-1:]
