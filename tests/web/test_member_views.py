"""Each member is shown its own side of the exchange, and not another member's."""

import io

import openpyxl
import pytest

from tests.web.clients import GOODS, MEMBERS, PAIRS, PARTICIPANTS, partners_of

LEVELS = {("Alder", "Birch"): "1/10", ("Alder", "Cedar"): "1/5", ("Birch", "Cedar"): "3/10"}
ANSWERS = {"Alder": "accept", "Birch": "reject", "Cedar": "unanswered"}


def level(member, partner):
    return LEVELS[min(member, partner), max(member, partner)]


@pytest.fixture
def with_levels(service):
    rows = "".join(f"{a},{b},{text}\n" for (a, b), text in LEVELS.items())
    files = {"competition_file": f"member_a,member_b,level\n{rows}"}
    consortium = service.invite(files=files, default_competition="0.5")
    consortium.start()
    return consortium


@pytest.fixture
def answered(started):
    for member, word in ANSWERS.items():
        started.answer(member, everything=word)
    return started


def test_each_member_sees_its_own_levels(with_levels):
    for member in PARTICIPANTS:
        expected = {partner: level(member, partner) for partner in partners_of(member)}
        assert with_levels[member].read("/api/me")["levels"] == expected
    assert with_levels["Dogwood"].read("/api/me")["levels"] == {}


def test_each_member_sees_its_own_gain_from_joining(with_levels):
    # Each gains four goods, and each of its two competitors gains two more than without it.
    expected = {"Alder": 4 - 2 * 0.3, "Birch": 4 - 2 * 0.4, "Cedar": 4 - 2 * 0.5}
    for member in PARTICIPANTS:
        gains = with_levels[member].read("/api/me/outlook")
        assert gains["gain_from_joining"] == pytest.approx(expected[member])


def test_each_member_sees_its_own_values(service):
    values = {"Alder": "2", "Birch": "3", "Cedar": "4", "Dogwood": "5"}
    rows = "".join(f"{member},{GOODS[member][0]},{value}\n" for member, value in values.items())
    consortium = service.invite(files={"values": f"member,good,value\n{rows}"}, default_value="1")
    for member in MEMBERS:
        expected = dict.fromkeys(GOODS[member], "1") | {GOODS[member][0]: values[member]}
        assert consortium[member].read("/api/me")["values"] == expected
        assert f">{values[member]}.00<" in consortium[member].page("/me")
    consortium.start()
    for member in PARTICIPANTS:
        shown = consortium[member].read("/api/me")["values"]
        not_one = {good: value for good, value in shown.items() if value != "1"}
        assert not_one == {GOODS[member][0]: values[member]}
    assert consortium["Dogwood"].read("/api/me")["values"] is None


def test_each_member_gives_its_own_goods_and_gets_its_partners(started):
    for member in PARTICIPANTS:
        for proposal in started[member].read("/api/me/rounds/1"):
            assert proposal["gives"] in GOODS[member]
            assert proposal["gets"] in GOODS[proposal["partner_name"]]
        for tally in started[member].read("/api/me")["partners"]:
            assert GOODS[member][0] in tally["gives"]
            assert GOODS[tally["name"]][0] in tally["gets"]
        gains = started[member].read("/api/me/outlook")
        assert gains["gives"] == GOODS[member]
        assert gains["gets"] == [good for other in partners_of(member) for good in GOODS[other]]


def test_a_member_that_stayed_out_does_not_learn_who_takes_part(enrolling):
    enrolling["Cedar"].change("/api/me/enrolment", {"joins": False})
    enrolling["Dogwood"].change("/api/me/enrolment", {"joins": False})
    enrolling.planner.change(f"{enrolling.api}/start?enrol_all=true")
    for member in ("Cedar", "Dogwood"):
        overview = enrolling[member].read("/api/me")
        assert overview["others"] == [name for name in MEMBERS if name != member]
        assert overview["on_planners_word"] == []
        assert overview["fingerprint"] == ""


def test_partners_answers_are_shown_once_the_round_is_closed(answered):
    for member in PARTICIPANTS:
        proposals = answered[member].read("/api/me/rounds/1")
        assert {proposal["partner_answer"] for proposal in proposals} == {None}
    answered.planner.change(f"{answered.api}/rounds/1/close")
    for member, partner in PAIRS:
        proposals = answered[member].read("/api/me/rounds/1")
        with_partner = [proposal for proposal in proposals if proposal["partner_name"] == partner]
        assert {proposal["answer"] for proposal in with_partner} == {ANSWERS[member]}
        assert {proposal["partner_answer"] for proposal in with_partner} == {ANSWERS[partner]}


def test_the_recap_says_why_each_members_proposals_failed(answered):
    answered.planner.change(f"{answered.api}/rounds/1/close")
    reasons = {"Alder": "not accepted", "Birch": "rejected", "Cedar": "left unanswered"}
    for member, reason in reasons.items():
        assert f"4 {reason}" in answered[member].page("/me")


def test_the_workbook_holds_the_members_own_answers(answered):
    statuses = {"Alder": "accepted", "Birch": "rejected", "Cedar": "proposed"}
    for member, status in statuses.items():
        content = answered[member].get("/api/me/rounds/1/workbook").content
        rows = openpyxl.load_workbook(io.BytesIO(content))["Swaps"].iter_rows(min_row=2)
        assert [row[5].value for row in rows] == [status] * 4


def test_receipts_show_only_the_members_own_addresses(service):
    rows = "".join(f"{member},desk@{member.lower()}.test\n" for member in MEMBERS)
    consortium = service.invite(files={"contacts": f"member,email\n{rows}"})
    consortium.join(*MEMBERS)
    for member in MEMBERS:
        addresses = {entry["email"] for entry in consortium[member].read("/api/me/receipts")}
        assert addresses == {f"desk@{member.lower()}.test"}


@pytest.mark.parametrize(("competition", "shown"), [("0.25", "1/4"), ("overlap", None)])
def test_levels_are_shown_before_joining_unless_they_follow_from_lists(service, competition, shown):
    consortium = service.invite(competition=competition)
    assert consortium["Alder"].read("/api/me")["levels"].get("Birch") == shown
    assert ("25.0%" in consortium["Alder"].page("/me")) == bool(shown)


def test_the_why_page_gives_no_reason_before_a_question(started):
    assert "does have" not in started["Alder"].page("/me/why")
