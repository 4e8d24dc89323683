"""A confirmation does what its page showed, or nothing. A member's own word stands."""

import re

import pytest

from tests.support import cli
from tests.web.clients import NUMBER, PARTICIPANTS, hidden_fields


def check_is_refused_after(change, client, path, consortium):
    form = hidden_fields(client.page(path))
    change()
    before = consortium.planner.read(consortium.api)
    refusal = client.submit(path, form, status=409)
    assert f'href="{path}"' in refusal.text
    assert consortium.planner.read(consortium.api) == before
    client.confirm(path)


@pytest.mark.parametrize("query", ["", "?enrol_all=true"])
@pytest.mark.parametrize("change", ["list", "list and join", "join", "decline"])
def test_start(enrolling, change, query):
    def make_change():
        if "list" in change:
            enrolling.correct_list("Alder", {"good": "unreviewed"})
        if "join" in change:
            enrolling.join("Alder" if "list" in change else "Dogwood")
        if change == "decline":
            enrolling["Alder"].change("/api/me/enrolment", {"joins": False})

    enrolling.join(*PARTICIPANTS)
    path = f"{enrolling.path}/start{query}"
    check_is_refused_after(make_change, enrolling.planner, path, enrolling)


@pytest.mark.parametrize("action", ["rounds/1/close", "cancel"])
def test_ending_a_round(started, action):
    def accept():
        started.answer("Birch", everything="accept")

    started.answer("Alder", everything="accept")
    check_is_refused_after(accept, started.planner, f"{started.path}/{action}", started)


def test_a_withdrawal_that_has_become_final(started):
    def others_submit():
        started.answer("Alder", everything="accept", submit=True)
        started.answer("Birch", everything="accept", submit=True)

    path = f"{started.path}/rounds/1/members/{NUMBER['Cedar']}/withdraw"
    check_is_refused_after(others_submit, started.planner, path, started)


def test_deleting(finished):
    def report():
        finished.report_problem("Alder", "Birch", "The archive is empty")

    check_is_refused_after(report, finished.planner, f"{finished.path}/delete", finished)


def test_submitting(started):
    def colleague_answers():
        started.answer("Alder", proposals={0: "reject"})

    path = "/me/rounds/1/submit?accepts_rest=true"
    check_is_refused_after(colleague_answers, started["Alder"], path, started)


def test_a_rivals_answer_does_not_show_by_refusing_a_submission(started):
    path = "/me/rounds/1/submit?accepts_rest=true"
    form = hidden_fields(started["Alder"].page(path))
    started.answer("Birch", everything="reject")
    started["Alder"].submit(path, form)
    started["Alder"].submit(path, form)
    assert started["Alder"].read("/api/me")["submitted"]


@pytest.mark.parametrize("change", ["list", "escrow"])
def test_joining(enrolling, change):
    alder = enrolling["Alder"]
    form = hidden_fields(alder.page("/me")) | {"joins": "true"}
    if change == "list":
        enrolling.correct_list("Alder", {"good": "unseen"})
    else:
        enrolling.planner.change(f"{enrolling.api}/set-up", {"escrow": True})
    assert 'href="/me"' in alder.submit("/me/enrolment", form, status=409).text
    assert alder.read("/api/me")["enrolment"] == "undecided"
    alder.submit("/me/enrolment", form | {"joins": "false"})


def test_accepting_the_rest_of_a_filtered_page_first_shows_every_partner(started):
    alder = started["Alder"]
    form = {"view": f"?partner={NUMBER['Birch']}", "line.0": "pairing", "finish": "accept"}
    page = alder.page(alder.submit("/me/rounds/1", form).headers["location"])
    rows = re.findall(r'>(\w+)</a></th>\s*.*"You accept">(\d)</td>\s*.*"You reject">(\d)', page)
    assert rows == [("Birch", "1", "1"), ("Cedar", "2", "0")]
    assert [partner["accepted"] for partner in alder.read("/api/me")["partners"]] == [0, 0]
    assert not alder.read("/api/me")["submitted"]


@pytest.mark.parametrize(("joins", "options"), [(False, []), (True, ["--decline"])])
def test_the_planner_cannot_change_a_members_own_reply(service, enrolling, joins, options):
    enrolling["Alder"].change("/api/me/enrolment", {"joins": joins})
    reply = enrolling["Alder"].read("/api/me")["enrolment"]
    command = "consortium", "enrol", "Pool", "Alder", *options, "--db", service.database_path
    assert f"has {reply} itself" in cli(*command, code=2).stderr
    assert enrolling["Alder"].read("/api/me")["enrolment"] == reply


def test_a_withdrawn_member_is_told_and_comes_back_by_any_answer(started):
    cedar = started["Cedar"]
    started.planner.confirm(f"{started.path}/rounds/1/members/{NUMBER['Cedar']}/withdraw")
    assert "The planner has withdrawn you" in cedar.page("/me")
    cedar.submit("/me/rounds/1/refusals", {"rule": "never-with", "subject": "Alder"})
    started.answer("Cedar", everything="accept")
    assert [partner["accepted"] for partner in cedar.read("/api/me")["partners"]] == [0, 2]
    assert "The planner has withdrawn you" not in cedar.page("/me")


@pytest.mark.parametrize(
    ("answers", "waiting_for"),
    [({"proposals": {0: "accept"}}, ["Cedar"]), ({"everything": "accept"}, [])],
)
def test_a_round_waits_for_a_withdrawn_member_that_is_back_and_still_answering(
    started, answers, waiting_for
):
    started.planner.change(f"{started.api}/rounds/1/members/{NUMBER['Cedar']}/withdraw")
    started.answer("Cedar", **answers)
    for member in ("Alder", "Birch"):
        started.answer(member, everything="accept", submit=True)
    status = started.planner.read(started.api)
    assert status["round"] == 1
    assert status["waiting_for"] == waiting_for
