"""With the planner as escrow, a place is shown only once both places of its pair are approved."""

import pytest

from tests.web.clients import NUMBER, PARTICIPANTS, hidden_fields


@pytest.fixture
def ended(service):
    consortium = service.invite(escrow="true")
    consortium.start()
    consortium.accept_all()
    return consortium


def waiting(consortium):
    places = consortium.planner.read(f"{consortium.api}/places")
    return {place["member_name"]: place for place in places}


def decide(consortium, place, approve=True, reason=""):
    body = {key: place[key] for key in ("member", "partner", "seen")}
    body |= {"approve": approve, "reason": reason}
    return consortium.planner.post(f"{consortium.api}/places", json=body)


def all_shown_to(consortium, member):
    paths = ["/api/me/handovers", "/me/deliveries", "/api/me/record.json", "/me/history"]
    paths += [f"/me/handovers/{number}" for number in NUMBER.values()]
    return " ".join(consortium[member].get(path).text for path in paths)


def test_a_false_place_reveals_nothing(ended):
    ended.enter_place("Alder", "Birch", "vault-of-Alder")
    ended.enter_place("Birch", "Alder", "x")
    assert "vault-of-Alder" not in all_shown_to(ended, "Birch")
    decide(ended, waiting(ended)["Alder"]).raise_for_status()
    assert "vault-of-Alder" not in all_shown_to(ended, "Birch")
    decide(ended, waiting(ended)["Birch"], False, "Nothing is there").raise_for_status()
    assert "vault-of-Alder" not in all_shown_to(ended, "Birch")
    assert waiting(ended) == {}
    told = [name for name in PARTICIPANTS if "Nothing is there" in all_shown_to(ended, name)]
    assert told == ["Birch"]
    ended.enter_place("Birch", "Alder", "vault-of-Birch")
    form = hidden_fields(ended.planner.page(f"{ended.path}/places")) | {"approve": "true"}
    ended.planner.submit(f"{ended.path}/places", form)
    assert ended.handover("Birch", "Alder")["partner_place"]["where"] == "vault-of-Alder"
    assert ended.handover("Alder", "Birch")["partner_place"]["where"] == "vault-of-Birch"
    assert "vault" not in all_shown_to(ended, "Cedar")


def test_an_approval_covers_only_the_place_that_the_planner_saw(ended):
    ended.enter_place("Birch", "Alder", "vault-of-Birch")
    seen = waiting(ended)["Birch"]
    ended.enter_place("Birch", "Alder", "x")
    assert decide(ended, seen).status_code == 409
    assert decide(ended, waiting(ended)["Birch"], approve=False).status_code == 400
    assert ended.planner.read(f"{ended.api}/handover")["places_to_check"] == 1


def test_a_member_cannot_take_back_an_approved_place_by_correcting_it(ended):
    for member, partner in (("Alder", "Birch"), ("Birch", "Alder")):
        ended.enter_place(member, partner, f"vault-of-{member}")
        decide(ended, waiting(ended)[member]).raise_for_status()
    ended.enter_place("Birch", "Alder", "x")
    assert ended.handover("Alder", "Birch")["partner_place"]["where"] == "vault-of-Birch"
    assert list(waiting(ended)) == ["Birch"]


def test_without_escrow_the_planner_sees_no_place_and_the_page_states_the_risk(finished):
    finished.enter_place("Alder", "Birch", "vault-of-Alder")
    assert finished.planner.get(f"{finished.api}/places").status_code == 409
    switched = finished.planner.post(f"{finished.api}/set-up", json={"escrow": True})
    assert switched.status_code == 409
    assert "could take your goods and give nothing" in finished["Birch"].page("/me/handovers/0")


def test_members_join_again_after_being_told_of_a_new_escrow_or_date(enrolling):
    for change, words in (
        ({"escrow": True}, "sees each place that you enter"),
        ({"delivery_date": "2031-03-05"}, "5 March 2031"),
    ):
        enrolling.join("Alder")
        assert words not in enrolling["Alder"].page("/me")
        enrolling.planner.change(f"{enrolling.api}/set-up", change)
        assert words in enrolling["Alder"].page("/me")
        assert enrolling["Alder"].read("/api/me")["enrolment"] == "undecided"
    bad = enrolling.planner.post(f"{enrolling.api}/set-up", json={"delivery_date": "5/3/31"})
    assert "year-month-day" in bad.json()["detail"]
